//! Samples of the suffix array for a few genomes: the text positions of a fixed number of rows in every BWT block.
//!
//! There are O(r) blocks and so O(r) samples, and they are dense where the runs are. A block's rows
//! are cut into equal *groups*, and one pseudo-random row of each is sampled. So it takes no memory
//! access to tell whether a row is sampled, a wide interval always holds a sample, and a walk by LF
//! meets one after about as many steps as a group has rows, however periodic the text.
//!
//! That is 24 steps in a block of letters. In a block of runs it grows with n/r, so from format version 3 on a
//! repetitive text has [`RunSamples`](super::RunSamples) instead.

mod convoy;
mod locate;
mod walk;

pub use locate::RowLocator;

use super::{Row, Rows};
use crate::store::{Decoder, Encoder, Ints, Persist};

/// Which rows are sampled.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// A block has 2^this samples.
    pub shift: u32,
}

/// The sample of a group.
pub struct Sample {
    /// Its place in [`RowSamples::positions`].
    pub number: usize,
    /// Its row. In a block's last group, that may lie past the block, and then there is no sample.
    pub row: Row,
    /// The row after its group.
    pub group_end: Row,
}

impl Sampling {
    /// The largest `shift` that an index file may have.
    const MAX_SHIFT: u32 = 6;

    /// The bytes that the samples of some blocks take, if positions go up to `largest`.
    pub fn size(self, blocks: u64, largest: u64) -> u64 {
        (blocks << self.shift) * u64::from(largest.ilog2() + 1) / 8
    }

    /// The sample of the group that holds `row`, given its block and all the rows of that.
    #[inline(always)]
    pub fn sample(self, row: Row, block: usize, rows: Rows) -> Sample {
        /// 2^64 over the golden ratio, for multiplicative hashing. It is part of the file format.
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let size = ((rows.hi.0.wrapping_sub(rows.lo.0) as u32).wrapping_sub(1) >> self.shift)
            .saturating_add(1);
        let group = row.0.wrapping_sub(rows.lo.0) as u32 / size;
        let number = (block << self.shift) + group as usize;
        let half_mixed = (number as u64).wrapping_mul(ODD);
        let fraction = (half_mixed ^ half_mixed >> 32).wrapping_mul(ODD) >> 32;
        let first = rows.lo + u64::from(group * size);
        let size = u64::from(size);
        Sample { number, row: first + ((fraction * size) >> 32), group_end: first + size }
    }
}

pub struct RowSamples {
    pub sampling: Sampling,
    pub positions: Ints,
    /// The positions of the rows whose BWT letter is a separator, in row order.
    pub segment_starts: Ints,
}

/// Version 2 may have samples at some runs too, which a number tells of and which follow these. They are not read.
impl Persist for RowSamples {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.sampling.shift.into());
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
