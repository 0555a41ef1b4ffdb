//! The r-index of one text: a run-length BWT, suffix-array samples and thresholds, with two tables
//! that save backward steps.
//!
//! The text is a list of segments of A, C, G and T, each followed by a separator. A *row* is a rank
//! among its sorted suffixes, and a *position* is a place in the text, not counting separators.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod blocks;
mod bwt;
mod dense;
mod jumps;
mod kmer_table;
mod locate;
mod locate_all;
mod runs;
mod samples;
mod thresholds;

pub use bwt::{Bwt, Kernel, RunList, SEPARATOR, Stepper};
pub use jumps::{CONTEXT, Jumps, Phrase};
pub use kmer_table::KmerTable;
pub use locate::Locator;
pub use samples::{Samples, Sampling};
pub use thresholds::{Thresholds, ThresholdsBuilder};

/// A range of rows: the suffixes that start with some string.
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
}

/// Everything that answers backward searches over one text.
pub struct RIndex {
    pub bwt: Bwt,
    pub samples: Samples,
    pub thresholds: Thresholds,
    pub kmers: KmerTable,
    /// Only repetitive texts have jumps.
    pub jumps: Option<Jumps>,
}
