//! The occurrences that a command lists for each MEM: so many at most, and those in some sequences before all others.
//!
//! With such a preference, every occurrence of a MEM is located. The preferred ones go out as they come, and the others wait until the MEM's
//! last. Where more would wait than are located at a time, the MEM is located twice instead, once for either kind.

use super::matches::{Matches, Mem};
use super::positions::Occurrence;
use crate::index::Index;

/// Which occurrences are listed.
#[derive(Clone, Copy, Default)]
pub struct Listed<'a> {
    /// The most for each MEM.
    pub positions: u64,
    /// For each sequence, whether its occurrences come before others.
    pub preferred: Option<&'a [bool]>,
}

/// The MEMs of some reads, with all that it takes to write them out.
pub struct Listing<'a> {
    pub index: &'a Index,
    pub matches: Matches,
    pub listed: Listed<'a>,
}

impl Listed<'_> {
    /// How many of a MEM's occurrences are listed.
    #[inline]
    pub fn of(self, mem: &Mem) -> u64 {
        mem.count.min(self.positions)
    }
}

impl Listing<'_> {
    pub fn per_read(&self) -> impl Iterator<Item = &[Mem]> {
        self.matches.per_read()
    }

    /// The listed occurrences of all MEMs, in order. Many are located at a time.
    pub fn occurrences(&self) -> impl Iterator<Item = Occurrence> {
        let Self { index, matches: Matches { ref mems, slice, .. }, listed } = *self;
        let mut preferring = listed.preferred.map(|preferred| Preferring {
            preferred,
            wanted: listed,
            mems,
            slice,
            seen: 0,
            listed: 0,
            waiting: Vec::new(),
        });
        let limit = if preferring.is_some() { u64::MAX } else { listed.positions };
        let located = mems
            .iter()
            .flat_map(move |mem| std::iter::repeat_n(mem, passes(listed, mem, slice) as usize));
        index.locate_in_slices(located, limit, slice).flat_map(move |(_, occurrences)| {
            match &mut preferring {
                Some(preferring) => preferring.sort(&occurrences),
                None => occurrences,
            }
        })
    }
}

/// Turns the stream of all occurrences of some MEMs into that of the listed ones.
struct Preferring<'a> {
    /// For each sequence, whether it is preferred.
    preferred: &'a [bool],
    wanted: Listed<'a>,
    /// The MEMs that are not done.
    mems: &'a [Mem],
    /// The most occurrences that may wait.
    slice: u64,
    /// How many occurrences of the first MEM have come, and how many have gone out.
    seen: u64,
    listed: u64,
    waiting: Vec<Occurrence>,
}

/// How often the stream must have a MEM's occurrences.
#[inline]
fn passes(listed: Listed, mem: &Mem, slice: u64) -> u64 {
    if listed.preferred.is_some() && listed.of(mem) > slice { 2 } else { 1 }
}

impl Preferring<'_> {
    /// Takes the next occurrences, and returns those that can be listed by now.
    fn sort(&mut self, mut occurrences: &[Occurrence]) -> Vec<Occurrence> {
        let mut listed = Vec::new();
        while let Some(mem) = self.mems.first().filter(|_| !occurrences.is_empty()) {
            let passes = passes(self.wanted, mem, self.slice);
            let is_second_pass = self.seen >= mem.count;
            let len = (mem.count - self.seen % mem.count).min(occurrences.len() as u64);
            let before = listed.len();
            for &occurrence in occurrences.split_off(..len as usize).unwrap_or_default() {
                if self.preferred[occurrence.sequence] != is_second_pass {
                    listed.push(occurrence);
                } else if passes == 1 && (self.waiting.len() as u64) < self.wanted.of(mem) {
                    self.waiting.push(occurrence);
                }
            }
            self.seen += len;
            let is_done = self.seen == passes * mem.count;
            if is_done {
                listed.append(&mut self.waiting);
            }
            listed.truncate(before + (self.wanted.of(mem) - self.listed) as usize);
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
