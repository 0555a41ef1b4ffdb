//! Samples of the suffix array: the text positions of a fixed number of rows in every BWT block.
//!
//! There are O(r) blocks and so O(r) samples, and they are dense where the runs are. A block's rows
//! are cut into equal *groups*, and one pseudo-random row of each is sampled. So it takes no memory
//! access to tell whether a row is sampled, a wide interval always holds a sample, and a walk by LF
//! meets one after about as many steps as a group has rows, however periodic the text.
//!
//! A repetitive text also has *toeholds*: samples at the last rows of some runs.

use super::{Bwt, RUN_SLOTS, Rows};
use crate::store::{Decoder, Encoder, Ints, Persist};

/// Which rows are sampled.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// A block has 2^this samples.
    pub shift: u32,
    /// One run in 2^this has a toehold, if any has.
    pub toehold_shift: Option<u32>,
}

/// The sample of a group.
pub struct Sample {
    /// Its place in [`Samples::positions`].
    pub number: usize,
    /// Its row. In a block's last group, that may lie past the block, and then there is no sample.
    pub row: u64,
    /// The row after its group.
    pub group_end: u64,
}

impl Sampling {
    /// The largest `shift` that an index file may have.
    const MAX_SHIFT: u32 = 6;
    /// The largest shift for which 2^shift divides a block's slots, so that all blocks have equally many toeholds.
    const MAX_TOEHOLD_SHIFT: u32 = RUN_SLOTS.trailing_zeros();

    pub fn toeholds_per_block(self) -> usize {
        self.toehold_shift.map_or(0, |shift| RUN_SLOTS >> shift)
    }

    /// The bytes that the samples of some blocks take, if positions go up to `largest`.
    pub fn size(self, blocks: u64, largest: u64) -> u64 {
        let per_block = (1 << self.shift) + self.toeholds_per_block() as u64;
        blocks * per_block * u64::from(largest.ilog2() + 1) / 8
    }

    /// The place in [`Samples::toeholds`] of the run in a slot of a block, if it has one.
    #[inline(always)]
    pub fn toehold(self, block: usize, slot: Option<usize>) -> Option<usize> {
        let (shift, number) = (self.toehold_shift?, block * RUN_SLOTS + slot.unwrap_or(0));
        (slot.is_some() & (number & ((1 << shift) - 1) == 0)).then_some(number >> shift)
    }

    /// The sample of the group that holds `row`, given its block and all the rows of that.
    #[inline(always)]
    pub fn sample(self, row: u64, block: usize, rows: Rows) -> Sample {
        /// 2^64 over the golden ratio, for multiplicative hashing. It is part of the file format.
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let size = ((rows.hi.wrapping_sub(rows.lo) as u32).wrapping_sub(1) >> self.shift)
            .saturating_add(1);
        let group = row.wrapping_sub(rows.lo) as u32 / size;
        let number = (block << self.shift) + group as usize;
        let half_mixed = (number as u64).wrapping_mul(ODD);
        let fraction = (half_mixed ^ half_mixed >> 32).wrapping_mul(ODD) >> 32;
        let (first, size) = (rows.lo + u64::from(group * size), u64::from(size));
        Sample { number, row: first + ((fraction * size) >> 32), group_end: first + size }
    }
}

pub struct Samples {
    pub sampling: Sampling,
    pub positions: Ints,
    /// The positions of the rows whose BWT letter is a separator, in row order.
    pub segment_starts: Ints,
    /// The positions of the last rows of some runs: the *toeholds* of Gagie, Navarro and Prezza's r-index.
    /// A rare variant's few rows would walk far to meet a sample among the long runs of a deep
    /// collection. But just after a search has parted them from the rest, they are runs of their own.
    pub toeholds: Ints,
}

/// What counts and locates strings in one text.
pub struct RIndex {
    pub bwt: Bwt,
    pub samples: Samples,
}

impl Samples {
    /// The rows for each sample: about how many LF steps it takes to locate one row.
    pub fn spacing(&self, bwt: &Bwt) -> u64 {
        (bwt.len() / self.positions.len().max(1) as u64).max(1)
    }
}

impl Persist for Samples {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.sampling.shift.into());
        out.number(self.sampling.toehold_shift.map_or(0, |shift| u64::from(shift) + 1));
        for ints in [&self.positions, &self.segment_starts, &self.toeholds] {
            ints.encode(out);
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self {
            sampling: Sampling {
                shift: from.number_in(0..=Sampling::MAX_SHIFT.into())? as u32,
                toehold_shift: (from.number_in(0..=u64::from(Sampling::MAX_TOEHOLD_SHIFT) + 1)?
                    as u32)
                    .checked_sub(1),
            },
            positions: Ints::decode(from)?,
            segment_starts: Ints::decode(from)?,
            toeholds: Ints::decode(from)?,
        })
    }
}
