//! Suffix-array samples: the text position of one row in every group of s, and of each segment start.
//!
//! With s near n/r there are O(r) samples. Whether a row is sampled takes no memory access to
//! decide, and a wide range of rows always holds a sample. The sampled row of each group is
//! pseudo-random, so a walk by LF meets one after s steps on average, however periodic the text.

use crate::store::{Decoder, Encoder, Ints, Persist};

/// Which rows are sampled.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// The base-2 logarithm of s.
    pub shift: u32,
}

impl Sampling {
    pub const MAX_SHIFT: u32 = 9;

    /// The sampled row of a group.
    #[inline(always)]
    pub fn row(self, group: u64) -> u64 {
        group << self.shift | self.offset(group)
    }

    /// The place of the sampled row in its group.
    #[inline(always)]
    pub fn offset(self, group: u64) -> u64 {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let half_mixed = group.wrapping_mul(ODD);
        (half_mixed ^ half_mixed >> 32).wrapping_mul(ODD) >> 40 & ((1 << self.shift) - 1)
    }

    /// Whether a row is sampled.
    #[inline(always)]
    pub fn has(self, row: u64) -> bool {
        self.offset(row >> self.shift) == row % (1 << self.shift)
    }

    /// The first sampled row at or after `row`.
    #[inline(always)]
    pub fn at_or_after(self, row: u64) -> u64 {
        let (own, next) = (self.row(row >> self.shift), self.row((row >> self.shift) + 1));
        std::hint::select_unpredictable(own >= row, own, next)
    }
}

pub struct Samples {
    pub sampling: Sampling,
    /// By group.
    pub positions: Ints,
    /// The positions of the rows whose BWT letter is a separator, in row order.
    pub segment_starts: Ints,
}

impl Persist for Samples {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.sampling.shift.into());
        self.positions.encode(out);
        self.segment_starts.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let shift = from.number_in(0..=Sampling::MAX_SHIFT.into())? as u32;
        Some(Self {
            sampling: Sampling { shift },
            positions: Ints::decode(from)?,
            segment_starts: Ints::decode(from)?,
        })
    }
}
