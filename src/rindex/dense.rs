//! BWT blocks of plain letters, ranked by popcount. They suit texts with short runs.

use bytemuck::{Pod, Zeroable};

use super::blocks::{Blocks, View};
use super::{Rows, RunList, SEPARATOR, Stepper};
use crate::store::{Decoder, Encoder, Persist};

const WIDTH: u64 = 64;
/// The blocks that share a base, so that their counts fit 16 bits.
const SPAN: usize = 1 << 10;

/// 64 rows, as one bit per row in each of three planes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
struct Block {
    counts: [u16; 4],
    low: u64,
    high: u64,
    is_base: u64,
}

impl Block {
    #[inline(always)]
    fn rows_of(&self, letter: u8) -> u64 {
        let flip = |bit: u8| u64::from(bit & 1).wrapping_sub(1);
        (self.low ^ flip(letter)) & (self.high ^ flip(letter >> 1)) & self.is_base
    }
}

pub(super) struct DenseBlocks(Blocks<Block, SPAN>);

impl DenseBlocks {
    pub fn new(list: &RunList) -> Self {
        Self(Blocks::new(list, WIDTH, |counts, runs| {
            let (mut block, mut at) =
                (Block { counts: counts.map(|count| count as u16), ..Block::zeroed() }, 0);
            for &(letter, len) in runs {
                let rows = u64::MAX >> (WIDTH - len) << at;
                block.low |= rows * u64::from(letter & 1);
                block.high |= rows * u64::from(letter >> 1 & 1);
                block.is_base |= rows * u64::from(letter != SEPARATOR);
                at += len;
            }
            block
        }))
    }

    #[inline(always)]
    pub fn stepper(&self) -> impl Stepper {
        self.0.view()
    }
}

impl Persist for DenseBlocks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.0.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Blocks::decode(from).map(Self)
    }
}

impl Stepper for View<'_, Block, SPAN> {
    #[inline(always)]
    fn lf(self, letter: u8, row: u64) -> u64 {
        let (block, bases) = self.get((row / WIDTH) as usize);
        let (above, letter) =
            (block.rows_of(letter) & ((1 << (row % WIDTH)) - 1), usize::from(letter & 3));
        bases[letter] + u64::from(block.counts[letter]) + u64::from(above.count_ones())
    }

    #[inline(always)]
    fn step(self, letter: u8, rows: Rows) -> Rows {
        Rows { lo: self.lf(letter, rows.lo), hi: self.lf(letter, rows.hi) }
    }

    #[inline(always)]
    fn run_at(self, row: u64) -> (u8, u64) {
        let (block, offset) = (self.get((row / WIDTH) as usize).0, row % WIDTH);
        if block.is_base >> offset & 1 == 0 {
            return (SEPARATOR, row + 1);
        }
        let letter = (block.low >> offset & 1 | (block.high >> offset & 1) << 1) as u8;
        (letter, row + u64::from((block.rows_of(letter) >> offset).trailing_ones()))
    }

    #[inline(always)]
    fn prefetch(self, row: u64) {
        self.prefetch_block((row / WIDTH) as usize);
    }
}
