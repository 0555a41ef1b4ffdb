//! BWT blocks of plain letters, ranked by popcount. They suit texts with short runs.

use bytemuck::{Pod, Zeroable};

use super::bwt::Bases;
use super::{Rows, RunList, SEPARATOR, Stepper};
use crate::store::{Array, Decoder, Encoder, Persist, prefetch};

const WIDTH: u64 = 128;

/// 128 rows, as one bit per row in each of three planes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Block {
    counts: [u32; 4],
    low: u128,
    high: u128,
    is_base: u128,
}

impl Block {
    #[inline(always)]
    fn rows_of(&self, letter: u8) -> u128 {
        let flip = |bit: u8| {
            let half = u64::from(bit & 1).wrapping_sub(1);
            u128::from(half) << 64 | u128::from(half)
        };
        (self.low ^ flip(letter)) & (self.high ^ flip(letter >> 1)) & self.is_base
    }
}

pub(super) struct DenseBlocks {
    blocks: Array<Block>,
    bases: Bases,
}

impl DenseBlocks {
    pub fn new(list: &RunList) -> Self {
        let mut blocks = Vec::with_capacity((list.rows() / WIDTH) as usize + 1);
        let bases = list.for_each_block(WIDTH, |counts, runs| {
            let (mut block, mut at) = (Block { counts, ..Block::zeroed() }, 0);
            for &(letter, len) in runs {
                let rows = u128::MAX >> (WIDTH - len) << at;
                block.low |= rows * u128::from(letter & 1);
                block.high |= rows * u128::from(letter >> 1 & 1);
                block.is_base |= rows * u128::from(letter != SEPARATOR);
                at += len;
            }
            blocks.push(block);
        });
        Self { blocks: blocks.into(), bases }
    }

    #[inline(always)]
    pub fn stepper(&self) -> impl Stepper {
        View { blocks: &self.blocks, bases: &self.bases.0 }
    }
}

impl Persist for DenseBlocks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.array(&self.blocks);
        out.array(&self.bases.0);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { blocks: from.array()?, bases: Bases(from.array()?) })
    }
}

#[derive(Clone, Copy)]
struct View<'a> {
    blocks: &'a [Block],
    bases: &'a [[u64; 4]],
}

impl Stepper for View<'_> {
    #[inline(always)]
    fn lf(self, letter: u8, row: u64) -> u64 {
        let index = (row / WIDTH) as usize;
        let Some(block) = self.blocks.get(index) else { return 0 };
        let above = block.rows_of(letter) & !(u128::MAX << (row % WIDTH));
        let within =
            u64::from(block.counts[usize::from(letter & 3)]) + u64::from(above.count_ones());
        Bases::get(self.bases, index, letter) + within
    }

    #[inline(always)]
    fn step(self, letter: u8, rows: Rows) -> Rows {
        Rows { lo: self.lf(letter, rows.lo), hi: self.lf(letter, rows.hi) }
    }

    #[inline(always)]
    fn run_at(self, row: u64) -> (u8, u64) {
        let Some(block) = self.blocks.get((row / WIDTH) as usize) else {
            return (SEPARATOR, row + 1);
        };
        let offset = row % WIDTH;
        if block.is_base >> offset & 1 == 0 {
            return (SEPARATOR, row + 1);
        }
        let letter = (block.low >> offset & 1 | (block.high >> offset & 1) << 1) as u8;
        (letter, row + u64::from((block.rows_of(letter) >> offset).trailing_ones()))
    }

    #[inline(always)]
    fn prefetch(self, row: u64) {
        prefetch(self.blocks, (row / WIDTH) as usize);
    }
}
