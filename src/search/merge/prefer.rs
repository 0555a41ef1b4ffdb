//! Listing the occurrences in some sequences before all others.
//!
//! Every occurrence of a MEM is located. The preferred ones go out as they come, and the others wait until the MEM's
//! last. Where more would wait than are located at a time, the MEM is located twice instead, once for either kind.

use super::MergedMem;
use crate::search::positions::Occurrence;

/// Turns the stream of all occurrences of some MEMs into that of the listed ones.
pub struct Preferring<'a> {
    /// For each sequence, whether it is preferred.
    preferred: &'a [bool],
    /// Those that are not done, and the most occurrences that may wait.
    mems: &'a [MergedMem],
    slice: u64,
    /// How many occurrences of the first MEM have come, and how many have gone out.
    seen: u64,
    listed: u64,
    waiting: Vec<Occurrence>,
}

/// How often the stream must have a MEM's occurrences.
pub fn passes(mem: &MergedMem, slice: u64) -> u64 {
    if mem.listed > slice { 2 } else { 1 }
}

impl<'a> Preferring<'a> {
    pub fn new(preferred: &'a [bool], mems: &'a [MergedMem], slice: u64) -> Self {
        Self { preferred, mems, slice, seen: 0, listed: 0, waiting: Vec::new() }
    }

    /// Takes the next occurrences, and returns those that can be listed by now.
    pub fn sort(&mut self, mut occurrences: &[Occurrence]) -> Vec<Occurrence> {
        let mut listed = Vec::new();
        while let Some(mem) = self.mems.first().filter(|_| !occurrences.is_empty()) {
            let passes = passes(mem, self.slice);
            let is_second_pass = self.seen >= mem.count;
            let len = (mem.count - self.seen % mem.count).min(occurrences.len() as u64);
            let before = listed.len();
            for &occurrence in occurrences.split_off(..len as usize).unwrap_or_default() {
                if self.preferred[occurrence.sequence] != is_second_pass {
                    listed.push(occurrence);
                } else if passes == 1 && (self.waiting.len() as u64) < mem.listed {
                    self.waiting.push(occurrence);
                }
            }
            self.seen += len;
            let is_done = self.seen == passes * mem.count;
            if is_done {
                listed.append(&mut self.waiting);
            }
            listed.truncate(before + (mem.listed - self.listed) as usize);
            self.listed += (listed.len() - before) as u64;
            if is_done {
                self.mems = &self.mems[1..];
                self.seen = 0;
                self.listed = 0;
            }
        }
        listed
    }
}
