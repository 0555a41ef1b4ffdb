//! The r-index of one text: a run-length BWT, and samples of the suffix array, in O(r) words.
//!
//! The text is a list of *segments*, the reference's stretches of A, C, G and T, each followed by a separator.
//! A *row* is a rank among its sorted suffixes, and a *position* is a place in the text, not counting separators.
//! A collection is *deep* if it has so many similar genomes that the BWT's runs average hundreds of rows.

mod bwt;
mod locate;
mod samples;

pub(crate) use bwt::with_bwt;
pub use bwt::{Bwt, BwtShape, Layout, RUN_SLOTS, RunChunk, RunList, SEPARATOR, Stepper};
pub use locate::Locator;
pub use samples::{Samples, Sampling};

/// A suffix-array interval: the rows of the suffixes that start with some string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    pub lo: u64,
    pub hi: u64,
}

impl Rows {
    #[inline(always)]
    pub fn new(lo: u64, count: u64) -> Self {
        Self { lo, hi: lo + count }
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        self.hi.saturating_sub(self.lo)
    }

    #[inline(always)]
    pub fn contains(self, row: u64) -> bool {
        row.wrapping_sub(self.lo) < self.hi.wrapping_sub(self.lo)
    }
}

/// What counts and locates strings in one text.
pub struct RIndex {
    pub bwt: Bwt,
    pub samples: Samples,
}
