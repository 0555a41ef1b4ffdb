//! Bounds on each label's longest match, from the matches that the sweep passes.
//!
//! Those are only parts of the true matches: they are cut off where a portion or a span of rare windows ends, and
//! among frequent windows they are single windows. So each is a lower bound, as is one window of a trail. The parts of one true match overlap, and a
//! *chain* is the union of such overlapping parts. Every match lies within a chain of its label.

use std::ops::Range;

use super::portions::QueryPortion;

/// Letters of a query in which a label may have a match that is longer than any that is known.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Chain {
    pub label: u32,
    pub start: u32,
    pub end: u32,
    /// Whether it may go on in a neighbouring portion.
    pub is_cut: bool,
}

impl Chain {
    pub fn len(self) -> u32 {
        self.end - self.start
    }
}

/// A label's longest part so far in a portion, and its last chain there.
#[derive(Clone, Copy, Default)]
pub struct OpenChain {
    pub longest: u32,
    start: u32,
    end: u32,
    /// A part that starts before this may belong to the same match as an earlier one.
    links_before: u32,
}

impl OpenChain {
    /// Takes in the next part, which the part after it in a match overlaps by at least `overlap` letters. The part is
    /// known to hold a match of `proven` letters, or to be one. Returns the last chain if this part starts another.
    #[inline]
    pub fn add(&mut self, part: Range<u32>, overlap: u32, proven: u32) -> Option<Self> {
        let ended = (part.start >= self.links_before).then_some(*self);
        if ended.is_some() {
            (self.start, self.end) = (part.start, part.end);
        }
        self.end = self.end.max(part.end);
        self.links_before = self.links_before.max((part.end + 1).saturating_sub(overlap));
        self.longest = self.longest.max(proven.min(part.end - part.start));
        ended
    }

    /// The chain's place in the query, unless it plainly has no longer match than `longest`.
    #[inline]
    pub fn close(self, label: u32, portion: &QueryPortion) -> Option<Chain> {
        let Self { start, end, longest, .. } = self;
        let is_cut = start == 0 && end > 0 && portion.offset > 0
            || end as usize == portion.letters.len() && !portion.is_last;
        let offset = portion.offset as u32;
        let chain = Chain { label, start: offset + start, end: offset + end, is_cut };
        (is_cut || end - start > longest).then_some(chain)
    }
}

/// Joins the chains that portions have cut, and sorts all by their labels.
pub fn join(chains: &mut Vec<Chain>, min_length: u64) {
    chains.sort_unstable();
    chains.dedup_by(|later, earlier| {
        let overlaps = later.label == earlier.label
            && u64::from(later.start) + min_length <= u64::from(earlier.end) + 1;
        if overlaps {
            earlier.end = earlier.end.max(later.end);
        }
        overlaps
    });
}
