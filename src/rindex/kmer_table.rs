//! The rows of every k-mer, which replace the first k steps of a search.

use super::{Bwt, Rows};
use crate::store::{Decoder, Encoder, Ints, IntsBuilder, Persist};

pub struct KmerTable {
    k: u64,
    /// `first row << 1`, plus 1 where the rows stop short of the next k-mer's. Suffixes that reach
    /// a separator within k letters lie in such gaps.
    starts: Ints,
}

impl KmerTable {
    pub const MAX_K: u64 = 14;

    pub fn new(bwt: &Bwt, k: u64) -> Self {
        // Each level is in row order, so these steps read the BWT from top to bottom.
        let mut shorter = vec![bwt.all_rows()];
        let longer = |level: &[Rows], index: usize| {
            bwt.step((index / level.len()) as u8, level[index % level.len()])
        };
        for _ in 1..k {
            shorter = (0..4 * shorter.len()).map(|index| longer(&shorter, index)).collect();
        }
        let mut starts = IntsBuilder::new(bwt.len() << 1 | 1);
        let end = Rows::new(bwt.len(), 0);
        let mut all =
            (0..4 * shorter.len()).map(|index| longer(&shorter, index)).chain([end]).peekable();
        while let Some(rows) = all.next() {
            starts
                .push(rows.lo << 1 | u64::from(all.peek().is_some_and(|next| next.lo != rows.hi)));
        }
        Self { k, starts: starts.finish() }
    }

    pub fn k(&self) -> u64 {
        self.k
    }

    #[inline(always)]
    fn index(&self, window: u64) -> usize {
        (window & ((1 << (2 * self.k)) - 1)) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, window: u64) {
        self.starts.prefetch(self.index(window));
    }

    /// The rows of the last k letters of `window`, if the table has them exactly.
    #[inline(always)]
    pub fn get(&self, window: u64) -> Option<Rows> {
        let span = self.starts.span(self.index(window));
        (span.start & 1 == 0).then_some(Rows { lo: span.start >> 1, hi: span.end >> 1 })
    }
}

impl Persist for KmerTable {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.k);
        self.starts.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { k: from.number_in(1..=Self::MAX_K)?, starts: Ints::decode(from)? })
    }
}
