//! Listing the occurrences in some sequences before all others.
//!
//! Every occurrence of a MEM is located. The preferred ones go out as they come, and the others wait until the MEM's
//! last. Where more would wait than are located at a time, the MEM is located twice instead, once for either kind.

use super::matches::Hit;
use super::positions::Occurrence;

/// Turns the stream of all occurrences of some hits into that of the listed ones.
pub struct Preferring<'a> {
    /// For each sequence, whether it is preferred.
    preferred: &'a [bool],
    /// Those that are not done, and the most occurrences that may wait.
    hits: &'a [Hit],
    slice: u64,
    /// How many occurrences of the first hit have come, and how many have gone out.
    seen: u64,
    listed: u64,
    waiting: Vec<Occurrence>,
}

/// How often the stream must have a hit's occurrences.
pub fn passes(hit: &Hit, slice: u64) -> u64 {
    if hit.listed > slice { 2 } else { 1 }
}

impl<'a> Preferring<'a> {
    pub fn new(preferred: &'a [bool], hits: &'a [Hit], slice: u64) -> Self {
        Self { preferred, hits, slice, seen: 0, listed: 0, waiting: Vec::new() }
    }

    /// Takes the next occurrences, and returns those that can be listed by now.
    pub fn sort(&mut self, mut occurrences: &[Occurrence]) -> Vec<Occurrence> {
        let mut listed = Vec::new();
        while let Some(hit) = self.hits.first().filter(|_| !occurrences.is_empty()) {
            let passes = passes(hit, self.slice);
            let is_second_pass = self.seen >= hit.count;
            let len = (hit.count - self.seen % hit.count).min(occurrences.len() as u64);
            let before = listed.len();
            for &occurrence in occurrences.split_off(..len as usize).unwrap_or_default() {
                if self.preferred[occurrence.sequence] != is_second_pass {
                    listed.push(occurrence);
                } else if passes == 1 && (self.waiting.len() as u64) < hit.listed {
                    self.waiting.push(occurrence);
                }
            }
            self.seen += len;
            let is_done = self.seen == passes * hit.count;
            if is_done {
                listed.append(&mut self.waiting);
            }
            listed.truncate(before + (hit.listed - self.listed) as usize);
            self.listed += (listed.len() - before) as u64;
            if is_done {
                self.hits = &self.hits[1..];
                self.seen = 0;
                self.listed = 0;
            }
        }
        listed
    }
}
