//! BWT blocks of runs. They suit repetitive texts.
//!
//! A block lists up to 24 runs, each as its letter and the offset where it ends. The rare block
//! with more runs is *split*: it points to spill blocks of the same form, at a second cache miss.

use bytemuck::{Pod, Zeroable};

use super::blocks::{self, Blocks};
use super::{Rows, RunList, SEPARATOR, Stepper};
use crate::store::{Array, Decoder, Encoder, Persist, prefetch};

pub(super) const SLOTS: usize = 24;
/// The blocks that share a base, so that their counts fit 31 bits.
const SPAN: usize = 1 << 18;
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

impl Block {
    #[inline(always)]
    fn first_spill(&self) -> usize {
        (u64::from(self.counts[3]) << 32 | u64::from(self.counts[2])) as usize
    }
}

const EMPTY: Block = Block { counts: [0; 4], runs: [UNUSED; SLOTS] };

/// The arithmetic inside a block.
pub(super) trait Scan: Copy {
    /// The occurrences of `letter` in a block's runs before each of two offsets.
    fn ranks(self, letter: u8, block: &Block, offsets: [u16; 2]) -> [u16; 2];

    /// The number of runs that end at or before `offset`.
    fn runs_before(self, block: &Block, offset: u16) -> usize;

    /// The run at `offset`, and the occurrences of its letter in the block's runs before there.
    #[inline(always)]
    fn own_rank(self, block: &Block, offset: u16) -> (u16, u16) {
        let run = block.runs[self.runs_before(block, offset).min(SLOTS - 1)];
        (run, self.ranks(run as u8 & 7, block, [offset; 2])[0])
    }
}

/// [`Scan`] for any processor.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Scan for Portable {
    #[inline(always)]
    fn ranks(self, letter: u8, block: &Block, offsets: [u16; 2]) -> [u16; 2] {
        std::array::from_fn(|side| {
            let runs = &block.runs;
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
    blocks: Blocks<Block, SPAN>,
    spills: Array<Block>,
}

impl RunBlocks {
    pub fn new(list: &RunList, width: u64) -> Self {
        let width = width.clamp(2, MAX_WIDTH);

        let mut spills = Vec::new();
        let blocks = Blocks::new(list, width, |mut counts, runs| {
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
                return fill(runs, 0);
            }
            let first = spills.len();
            spills.extend(runs.chunks(SLOTS - 1).map(|runs| fill(runs, 1)));
            let counts =
                [SPLIT, (spills.len() - first) as u32, first as u32, (first as u64 >> 32) as u32];
            let mut split = Block { counts, ..EMPTY };
            for (slot, spill) in split.runs.iter_mut().zip(&spills[first + 1..]) {
                *slot = spill.runs[0];
            }
            split
        });
        Self::from_parts(width, blocks, spills.into())
    }

    fn from_parts(width: u64, blocks: Blocks<Block, SPAN>, spills: Array<Block>) -> Self {
        let reciprocal = u64::MAX / width + 1;
        Self { width, reciprocal, blocks, spills }
    }

    #[inline(always)]
    pub fn stepper(&self, scan: impl Scan) -> impl Stepper {
        View {
            width: self.width,
            reciprocal: self.reciprocal,
            blocks: self.blocks.view(),
            spills: &self.spills,
            scan,
        }
    }
}

impl Persist for RunBlocks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.width);
        self.blocks.encode(out);
        out.array(&self.spills);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let width = from.number_in(2..=MAX_WIDTH)?;
        Some(Self::from_parts(width, Blocks::decode(from)?, from.array()?))
    }
}

#[derive(Clone, Copy)]
struct View<'a, S> {
    width: u64,
    reciprocal: u64,
    blocks: blocks::View<'a, Block, SPAN>,
    spills: &'a Array<Block>,
    scan: S,
}

impl<'a, S: Scan> View<'a, S> {
    #[inline(always)]
    fn index(self, row: u64) -> usize {
        ((u128::from(row) * u128::from(self.reciprocal)) >> 64) as usize
    }

    /// The block of `row`, its bases, and the row's offset in it.
    #[inline(always)]
    fn find(self, row: u64) -> (&'a Block, &'a [u64; 4], u64) {
        let index = self.index(row);
        let (block, bases) = self.blocks.get(index);
        (block, bases, row.wrapping_sub((index as u64).wrapping_mul(self.width)))
    }

    /// The block itself, or if it is split the spill that holds the run at `offset`.
    #[inline(always)]
    fn resolve(self, block: &'a Block, offset: u16) -> &'a Block {
        if block.counts[0] != SPLIT {
            return block;
        }
        let spills = self.spills.get(block.first_spill()..).unwrap_or_default();
        let mut spill = self.scan.runs_before(block, offset);
        if spill == SLOTS {
            let own = spills.get(1..block.counts[1] as usize).unwrap_or_default();
            spill = own.partition_point(|spill| spill.runs[0] >> 3 <= offset);
        }
        spills.get(spill).unwrap_or(&EMPTY)
    }

    /// LF at two offsets of a block that is not split.
    #[inline(always)]
    fn lf_pair(self, letter: u8, block: &Block, bases: &[u64; 4], offsets: [u16; 2]) -> Rows {
        let first =
            bases[usize::from(letter & 3)] + u64::from(block.counts[usize::from(letter & 3)]);
        let [lo, hi] = self.scan.ranks(letter, block, offsets);
        Rows { lo: first + u64::from(lo), hi: first + u64::from(hi) }
    }
}

impl<S: Scan> Stepper for View<'_, S> {
    #[inline(always)]
    fn lf(self, letter: u8, row: u64) -> u64 {
        let (block, bases, offset) = self.find(row);
        self.lf_pair(letter, self.resolve(block, offset as u16), bases, [offset as u16; 2]).lo
    }

    #[inline(always)]
    fn step(self, letter: u8, rows: Rows) -> Rows {
        let (block, bases, offset) = self.find(rows.lo);
        let end = offset.wrapping_add(rows.hi.wrapping_sub(rows.lo));
        if end <= self.width && block.counts[0] != SPLIT {
            return self.lf_pair(letter, block, bases, [offset as u16, end as u16]);
        }
        Rows { lo: self.lf(letter, rows.lo), hi: self.lf(letter, rows.hi) }
    }

    #[inline(always)]
    fn step_own(self, rows: Rows) -> Option<Rows> {
        let (block, bases, offset) = self.find(rows.lo);
        let block = self.resolve(block, offset as u16);
        let (run, rank) = self.scan.own_rank(block, offset as u16);
        let (letter, count) = (usize::from(run & 7), rows.hi.wrapping_sub(rows.lo));
        let first = bases.get(letter)? + u64::from(block.counts[letter]) + u64::from(rank);
        if offset.wrapping_add(count) > u64::from(run >> 3) {
            std::hint::cold_path();
            return Some(Rows { lo: first, hi: self.lf(letter as u8, rows.hi) });
        }
        Some(Rows { lo: first, hi: first.wrapping_add(count) })
    }

    #[inline(always)]
    fn run_at(self, row: u64) -> (u8, u64) {
        let (block, _, offset) = self.find(row);
        let (block, offset) = (self.resolve(block, offset as u16), offset as u16);
        let run = block.runs.get(self.scan.runs_before(block, offset)).unwrap_or(&UNUSED);
        let rest = (run >> 3).saturating_sub(offset).max(1);
        ((*run as u8 & 7).min(SEPARATOR), row + u64::from(rest))
    }

    #[inline(always)]
    fn waits(self, row: u64, waited: &mut bool) -> bool {
        let (block, ..) = self.find(row);
        if block.counts[0] != SPLIT {
            return false;
        }
        prefetch(self.spills, block.first_spill());
        prefetch(self.spills, block.first_spill().wrapping_add(1));
        *waited = !*waited;
        *waited
    }

    #[inline(always)]
    fn prefetch(self, row: u64) {
        self.blocks.prefetch_block(self.index(row));
    }
}
