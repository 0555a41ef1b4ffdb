//! Finding the longest match among a few positions in the text, by comparing the pattern with them all.
//!
//! Each takes time in step with the letters that agree there, which are compared 32 at a time and never by hashes.

use std::cmp::Reverse;

use super::forward_backward::Occurrences;
use super::matches::Found;
use crate::grammar::{Comparer, HashedPattern};
use crate::index::{FlatComparer, Reference};
use crate::seq::{Place, Position};
use crate::store::with_cpu;

/// The longest match from some start.
pub struct LongestMatch {
    pub len: u64,
    pub occurrences: Occurrences,
}

/// A text position where a match may start, and the number of letters that agree there.
struct TextCandidate {
    len: u64,
    position: Position,
}

/// The candidates for one match. A lane keeps their memory from job to job.
#[derive(Default)]
pub struct Candidates {
    list: Vec<TextCandidate>,
    /// The letters that agree at all of them for certain.
    known: u64,
    /// Whether the end of a segment of the text, and not a mismatch, has cut any short.
    is_cut: bool,
}

impl Candidates {
    /// Starts afresh with some positions, at which the first `known` letters agree.
    #[inline(always)]
    pub fn reset(&mut self, positions: impl Iterator<Item = Position>, known: u64) {
        self.known = known;
        self.is_cut = false;
        self.list.clear();
        self.list.extend(positions.map(|position| TextCandidate { len: known, position }));
    }

    /// Prefetches the text that [`Self::compare`] reads first.
    #[inline(always)]
    pub fn prefetch(&self, reference: &Reference) {
        self.list.iter().for_each(|candidate| reference.prefetch(candidate.position + self.known));
    }

    /// Compares up to `limit` letters from `start` with the text at each position. Returns how many letters that took.
    pub fn compare(
        &mut self,
        reference: &Reference,
        pattern: &HashedPattern,
        start: Place,
        limit: u64,
    ) -> u64 {
        let known = self.known;
        let start = start + known;
        let limit = limit - known;
        let list = &mut self.list[..];
        with_cpu!(|_| match FlatComparer::new(reference, pattern, start) {
            Some(comparer) => {
                for TextCandidate { len, position } in &mut *list {
                    *len += comparer.lcp(*position + known, limit);
                }
            }
            None => {
                let comparer = Comparer::new(&reference.grammar, pattern, u64::MAX);
                for TextCandidate { len, position } in &mut *list {
                    *len += reference.lcp(&comparer, start, *position + known, limit);
                }
            }
        });
        self.list.iter().map(|candidate| candidate.len - known).sum()
    }

    /// The longest match that `min_count` of them have, unless it is shorter than `least`. One of under `listed_from` letters keeps
    /// only its first position.
    #[inline(always)]
    pub fn longest(
        &mut self,
        reference: &Reference,
        min_count: u64,
        least: u64,
        listed_from: u64,
    ) -> Option<LongestMatch> {
        // A comparison may have run past its segment's end. Only the longest are checked for that, and cut back.
        loop {
            let len = self.lead(min_count).filter(|&len| len >= least)?;
            let mut count = 0;
            let mut first = Position(0);
            for candidate in self.list.iter_mut().rev().filter(|candidate| candidate.len >= len) {
                let room = reference.within_segment(candidate.position, candidate.len);
                if room < candidate.len {
                    candidate.len = room;
                    self.is_cut = true;
                }
                if candidate.len >= len {
                    count += 1;
                    first = candidate.position;
                }
            }
            if count >= min_count {
                let all = || {
                    let mut all = Vec::with_capacity(count as usize);
                    let longest = self.list.iter().filter(|candidate| candidate.len >= len);
                    all.extend(longest.map(|candidate| candidate.position));
                    all.into()
                };
                let found = if count == 1 || len < listed_from {
                    Found::At(first)
                } else {
                    Found::Among(all())
                };
                return Some(LongestMatch { len, occurrences: Occurrences { count, found } });
            }
        }
    }

    /// The most letters that `min_count` of them have.
    #[inline(always)]
    fn lead(&mut self, min_count: u64) -> Option<u64> {
        if min_count == 1 {
            return self.list.iter().map(|candidate| candidate.len).max();
        }
        let last = Some(min_count as usize - 1).filter(|&last| last < self.list.len())?;
        let (_, nth, _) =
            self.list.select_nth_unstable_by_key(last, |candidate| Reverse(candidate.len));
        Some(nth.len)
    }

    /// For how many starts, from the match's own on and up to `most`, no candidate would reach further
    /// than it does now: those up to the earliest of their mismatches.
    #[inline(always)]
    pub fn futile_starts(&self, most: u64) -> u64 {
        let shortest = self.list.iter().map(|candidate| candidate.len).min().unwrap_or(u64::MAX);
        // A match may well start where a segment has ended.
        shortest.saturating_add(u64::from(!self.is_cut)).clamp(1, most)
    }
}
