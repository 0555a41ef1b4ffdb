//! Samples of the suffix array for a few genomes, whose BWT has nearly as many runs as rows.
//!
//! The rows are cut into equal *groups*, and one pseudo-random row of each is sampled. So it takes no memory
//! access to tell whether a row is sampled, a wide interval always holds a sample, and a walk by LF
//! meets one after about as many steps as a group has rows, however periodic the text.

mod convoy;
mod locate;
mod walk;

pub use locate::RowLocator;

use super::{BLOCK_ROWS, Row, Rows};
use crate::store::{Decoder, Encoder, Ints, Persist};

/// Which rows are sampled.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// Each block of [`BLOCK_ROWS`] rows has 2^this groups.
    pub shift: u32,
}

/// The sample of a group.
pub struct Sample {
    /// The sample's index in [`RowSamples::positions`].
    pub number: usize,
    pub row: Row,
}

impl Sampling {
    /// The largest `shift` whose groups fill a block exactly.
    const MAX_SHIFT: u32 = 6;

    #[inline(always)]
    pub fn group_rows(self) -> u64 {
        BLOCK_ROWS >> self.shift
    }

    /// The samples of a BWT of so many rows.
    pub fn count(self, rows: u64) -> u64 {
        (rows / BLOCK_ROWS + 1) << self.shift
    }

    /// The bytes of the samples of so many rows, if positions go up to `largest`.
    pub fn size(self, rows: u64, largest: u64) -> u64 {
        self.count(rows) * u64::from(largest.ilog2() + 1) / 8
    }

    /// The number of the group that holds a row.
    #[inline(always)]
    pub fn group(self, row: Row) -> u64 {
        (row.0 << self.shift) / BLOCK_ROWS
    }

    /// The samples of the groups that some rows touch. Those at either end may lie outside the rows.
    #[inline(always)]
    pub fn around(self, rows: Rows) -> impl Iterator<Item = Sample> {
        (self.group(rows.lo)..self.group(rows.hi - 1) + 1).map(move |group| self.sample(group))
    }

    #[inline(always)]
    pub fn sample(self, group: u64) -> Sample {
        /// 2^64 over the golden ratio, for multiplicative hashing. It is part of the file format.
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let half_mixed = group.wrapping_mul(ODD);
        let fraction = (half_mixed ^ half_mixed >> 32).wrapping_mul(ODD) >> 32;
        let size = self.group_rows();
        Sample { number: group as usize, row: Row(group * size + ((fraction * size) >> 32)) }
    }
}

pub struct RowSamples {
    pub sampling: Sampling,
    pub positions: Ints,
    /// The positions of the rows whose BWT letter is a separator, in row order.
    pub segment_starts: Ints,
}

impl Persist for RowSamples {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.sampling.shift.into());
        // The format has a number here that nothing reads.
        out.number(0);
        self.positions.encode(out);
        self.segment_starts.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let shift = from.number_in(0..=Sampling::MAX_SHIFT.into())? as u32;
        from.number()?;
        Some(Self {
            sampling: Sampling { shift },
            positions: Ints::decode(from)?,
            segment_starts: Ints::decode(from)?,
        })
    }
}
