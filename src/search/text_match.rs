//! Finding the longest match among a few places in the text, by comparing them all.

use std::cmp::Reverse;

use super::forward_backward::Occurrences;
use super::matches::Found;
use crate::grammar::{Comparer, HashedPattern};
use crate::index::{FlatComparer, Reference};
use crate::seq::{Place, Position};
use crate::store::with_cpu;

/// Places where a match may start, each with the number of letters that agree there.
#[derive(Default)]
pub struct Candidates {
    /// `(letters, position)`
    list: Vec<(u64, Position)>,
    /// Whether the end of a segment, and not a mismatch, has cut any short.
    is_cut: bool,
}

impl Candidates {
    /// Compares up to `limit` letters from `start` with the text at each position, where the first `known`
    /// agree for certain. Returns how many letters that took.
    pub fn compare(
        &mut self,
        (reference, positions): (&Reference, &[Position]),
        (pattern, start): (&HashedPattern, Place),
        known: u64,
        limit: u64,
    ) -> u64 {
        let start = start + known;
        let limit = limit - known;
        self.is_cut = false;
        self.list.clear();
        self.list.extend(positions.iter().map(|&position| (known, position)));
        let list = &mut self.list[..];
        with_cpu!(|_| match FlatComparer::new(reference, pattern, start) {
            Some(comparer) => {
                for (len, position) in &mut *list {
                    *len += comparer.lcp(*position + known, limit);
                }
            }
            None => {
                let comparer = Comparer::new(&reference.grammar, pattern, u64::MAX);
                for (len, position) in &mut *list {
                    *len += reference.lcp(&comparer, start, *position + known, limit);
                }
            }
        });
        self.list.iter().map(|candidate| candidate.0 - known).sum()
    }

    /// The length and occurrences of the longest match that `min_count` of them have, unless it is
    /// shorter than `least`.
    #[inline(always)]
    pub fn longest(
        &mut self,
        reference: &Reference,
        min_count: u64,
        least: u64,
    ) -> Option<(u64, Occurrences)> {
        // A comparison may have run past its segment's end. Only the longest are checked for that, and cut back.
        loop {
            let len = self.lead(min_count).filter(|&len| len >= least)?;
            let mut count = 0;
            let mut last = Position(0);
            for (own, position) in self.list.iter_mut().filter(|candidate| candidate.0 >= len) {
                let room = reference.within_segment(*position, *own);
                if room < *own {
                    *own = room;
                    self.is_cut = true;
                }
                if *own >= len {
                    count = count + 1;
                    last = *position;
                }
            }
            if count >= min_count {
                let all = || {
                    let mut all = Vec::with_capacity(count as usize);
                    all.extend(self.list.iter().filter(|own| own.0 >= len).map(|own| own.1));
                    all.into()
                };
                let found = if count == 1 { Found::At(last) } else { Found::Among(all()) };
                return Some((len, Occurrences { count, found }));
            }
        }
    }

    /// The most letters that `min_count` of them have.
    #[inline(always)]
    fn lead(&mut self, min_count: u64) -> Option<u64> {
        if min_count == 1 {
            return self.list.iter().map(|candidate| candidate.0).max();
        }
        let last = Some(min_count as usize - 1).filter(|&last| last < self.list.len())?;
        Some(self.list.select_nth_unstable_by_key(last, |candidate| Reverse(candidate.0)).1.0)
    }

    /// For how many starts, from the match's own on and up to `most`, no candidate would reach further
    /// than it does now: those up to the earliest of their mismatches.
    #[inline(always)]
    pub fn futile_starts(&self, most: u64) -> u64 {
        let shortest = self.list.iter().map(|candidate| candidate.0).min().unwrap_or(u64::MAX);
        // A match may well start where a segment has ended.
        shortest.saturating_add(u64::from(!self.is_cut)).clamp(1, most)
    }
}
