//! BWT blocks of runs. They suit repetitive texts.
//!
//! A block lists up to 24 runs, each as its letter and the offset where it ends. The rare block
//! with more runs is *split*: it points to spill blocks of the same form, at a second cache miss.

use bytemuck::{Pod, Zeroable};

use super::bwt::Bases;
use super::{Rows, RunList, SEPARATOR, Stepper};
use crate::store::{Array, Decoder, Encoder, Persist, prefetch};

pub(super) const SLOTS: usize = 24;
/// Offsets have 13 bits.
const MAX_WIDTH: u64 = 8191;
/// The first count of a split block. The others are its number of spills, and the index of the first.
const SPLIT: u32 = u32::MAX;
/// Fills unused slots: it ends after every row and has no letter.
const UNUSED: u16 = u16::MAX;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Block {
    counts: [u32; 4],
    /// `end << 3 | letter`. A spill opens with a letterless run that ends where the spill starts,
    /// and a split block repeats those of its spills after the first, as far as they fit.
    pub runs: [u16; SLOTS],
}

const EMPTY: Block = Block { counts: [0; 4], runs: [UNUSED; SLOTS] };

/// The arithmetic inside a block.
pub(super) trait Scan: Copy {
    /// For each of two blocks, the occurrences of `letter` in its runs before an offset.
    fn ranks(self, letter: u8, blocks: [&Block; 2], offsets: [u16; 2]) -> [u16; 2];

    /// The number of runs that end at or before `offset`.
    fn runs_before(self, block: &Block, offset: u16) -> usize;
}

/// [`Scan`] for any processor.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Scan for Portable {
    #[inline(always)]
    fn ranks(self, letter: u8, blocks: [&Block; 2], offsets: [u16; 2]) -> [u16; 2] {
        std::array::from_fn(|side| {
            let runs = &blocks[side].runs;
            let mut ends = [0; SLOTS + 1];
            for slot in 0..SLOTS {
                ends[slot + 1] = (runs[slot] >> 3).min(offsets[side]);
            }
            (0..SLOTS).fold(0u16, |rank, slot| {
                let len = ends[slot + 1].wrapping_sub(ends[slot]);
                rank.wrapping_add(if runs[slot] & 7 == u16::from(letter) { len } else { 0 })
            })
        })
    }

    #[inline(always)]
    fn runs_before(self, block: &Block, offset: u16) -> usize {
        block.runs.iter().filter(|&&run| run >> 3 <= offset).count()
    }
}

pub(super) struct RunBlocks {
    width: u64,
    /// Multiplying by this divides by `width`, exactly for rows below 2^51.
    reciprocal: u64,
    blocks: Array<Block>,
    spills: Array<Block>,
    bases: Bases,
}

impl RunBlocks {
    pub fn new(list: &RunList, width: u64) -> Self {
        let width = width.clamp(2, MAX_WIDTH);
        let mut blocks = Vec::with_capacity((list.rows() / width) as usize + 1);
        let mut spills = Vec::new();
        let bases = list.for_each_block(width, |mut counts, runs| {
            let mut end = 0;
            let mut fill = |runs: &[(u8, u64)], first_slot: usize| {
                let mut block = Block { counts, ..EMPTY };
                block.runs[..first_slot].fill(end << 3 | 7);
                for (slot, &(letter, len)) in block.runs[first_slot..].iter_mut().zip(runs) {
                    end += len as u16;
                    *slot = end << 3 | u16::from(letter);
                    if letter != SEPARATOR {
                        counts[usize::from(letter)] += len as u32;
                    }
                }
                block
            };
            if runs.len() <= SLOTS {
                return blocks.push(fill(runs, 0));
            }
            let first = spills.len();
            spills.extend(runs.chunks(SLOTS - 1).map(|runs| fill(runs, 1)));
            let counts =
                [SPLIT, (spills.len() - first) as u32, first as u32, (first as u64 >> 32) as u32];
            let mut split = Block { counts, ..EMPTY };
            for (slot, spill) in split.runs.iter_mut().zip(&spills[first + 1..]) {
                *slot = spill.runs[0];
            }
            blocks.push(split);
        });
        Self::from_parts(width, blocks.into(), spills.into(), bases)
    }

    fn from_parts(width: u64, blocks: Array<Block>, spills: Array<Block>, bases: Bases) -> Self {
        let reciprocal = u64::MAX / width + 1;
        Self { width, reciprocal, blocks, spills, bases }
    }

    #[inline(always)]
    pub fn stepper(&self, scan: impl Scan) -> impl Stepper {
        View {
            width: self.width,
            reciprocal: self.reciprocal,
            blocks: &self.blocks,
            spills: &self.spills,
            bases: &self.bases.0,
            scan,
        }
    }
}

impl Persist for RunBlocks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.width);
        out.array(&self.blocks);
        out.array(&self.spills);
        out.array(&self.bases.0);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let width = from.number_in(2..=MAX_WIDTH)?;
        Some(Self::from_parts(width, from.array()?, from.array()?, Bases(from.array()?)))
    }
}

#[derive(Clone, Copy)]
struct View<'a, S> {
    width: u64,
    reciprocal: u64,
    blocks: &'a [Block],
    spills: &'a [Block],
    bases: &'a [[u64; 4]],
    scan: S,
}

impl<'a, S: Scan> View<'a, S> {
    #[inline(always)]
    fn index(self, row: u64) -> usize {
        ((u128::from(row) * u128::from(self.reciprocal)) >> 64) as usize
    }

    /// The index of the block of `row`, the block or spill that holds its run, and its offset.
    #[inline(always)]
    fn find(self, row: u64) -> (usize, &'a Block, u16) {
        let index = self.index(row);
        let offset = row.wrapping_sub((index as u64).wrapping_mul(self.width)) as u16;
        let block = self.blocks.get(index).unwrap_or(&EMPTY);
        if block.counts[0] != SPLIT {
            return (index, block, offset);
        }
        let first = (u64::from(block.counts[3]) << 32 | u64::from(block.counts[2])) as usize;
        let spills = self.spills.get(first..).unwrap_or_default();
        let mut spill = self.scan.runs_before(block, offset);
        if spill == SLOTS {
            let own = spills.get(1..block.counts[1] as usize).unwrap_or_default();
            spill = own.partition_point(|spill| spill.runs[0] >> 3 <= offset);
        }
        (index, spills.get(spill).unwrap_or(&EMPTY), offset)
    }
}

impl<S: Scan> Stepper for View<'_, S> {
    #[inline(always)]
    fn step(self, letter: u8, rows: Rows) -> Rows {
        let (lo, hi) = (self.find(rows.lo), self.find(rows.hi));
        let ranks = self.scan.ranks(letter, [lo.1, hi.1], [lo.2, hi.2]);
        let lf = |(index, block, _): (usize, &Block, u16), rank: u16| {
            let within = u64::from(block.counts[usize::from(letter & 3)]) + u64::from(rank);
            Bases::get(self.bases, index, letter) + within
        };
        Rows { lo: lf(lo, ranks[0]), hi: lf(hi, ranks[1]) }
    }

    #[inline(always)]
    fn run_at(self, row: u64) -> (u8, u64) {
        let (_, block, offset) = self.find(row);
        let run = block.runs.get(self.scan.runs_before(block, offset)).unwrap_or(&UNUSED);
        let rest = (run >> 3).saturating_sub(offset).max(1);
        ((*run as u8 & 7).min(SEPARATOR), row + u64::from(rest))
    }

    #[inline(always)]
    fn prefetch(self, row: u64) {
        prefetch(self.blocks, self.index(row));
    }
}
