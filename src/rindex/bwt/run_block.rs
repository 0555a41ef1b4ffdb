//! One cache line of a run-length BWT. Each takes the form that covers the most rows where it stands.

use bytemuck::{Pod, Zeroable};

use super::stepper::SEPARATOR;
use crate::store::cpu::Portable;

/// The most runs in a block.
pub const RUN_SLOTS: usize = 24;
const LONG_RUN_SLOTS: usize = 16;

/// What a block's body holds. A list of runs fills its unused slots with empty runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// 24 words of 16 bits: `end << 3 | letter`, where `end` counts rows from the block's first.
    Runs,
    /// The low 16 bits of 16 ends, and then 16 bytes: `end >> 16 << 3 | letter`.
    LongRuns,
    /// Three planes of 128 bits: each row's low bit, its high bit, and whether it is a base.
    Letters,
}

impl Form {
    /// The most runs and rows that it holds.
    pub const fn capacity(self) -> (usize, u32) {
        match self {
            Self::Runs => (RUN_SLOTS, (1 << 13) - 1),
            Self::LongRuns => (LONG_RUN_SLOTS, (1 << 21) - 1),
            Self::Letters => (128, 128),
        }
    }
}

/// Counts and offsets are relative to the block's region, which has at most 2^24 rows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block {
    /// The occurrences of each base before the block, in three bytes each.
    counts: [u8; 12],
    /// `first row << 8 | form`
    head: u32,
    pub body: [u16; RUN_SLOTS],
}

/// The arithmetic on bodies of the form [`Form::Runs`], for one instruction set.
pub trait RankKernel: Copy {
    /// For two blocks, the occurrences of `letter` before an offset in each.
    fn ranks(self, letter: u8, blocks: [&Block; 2], offsets: [u16; 2]) -> [u16; 2];

    /// The slot of the run at `offset`, and the occurrences of its letter before there.
    fn own_rank(self, block: &Block, offset: u16) -> (usize, u16);
}

#[inline(always)]
fn rank(letter: u8, runs: &[u16; RUN_SLOTS], offset: u16) -> u16 {
    let mut ends = [0; RUN_SLOTS + 1];
    for slot in 0..RUN_SLOTS {
        ends[slot + 1] = (runs[slot] >> 3).min(offset);
    }
    (0..RUN_SLOTS).fold(0u16, |rank, slot| {
        let len = ends[slot + 1].wrapping_sub(ends[slot]);
        rank.wrapping_add(if runs[slot] & 7 == u16::from(letter) { len } else { 0 })
    })
}

impl RankKernel for Portable {
    #[inline(always)]
    fn ranks(self, letter: u8, blocks: [&Block; 2], offsets: [u16; 2]) -> [u16; 2] {
        [rank(letter, &blocks[0].body, offsets[0]), rank(letter, &blocks[1].body, offsets[1])]
    }

    #[inline(always)]
    fn own_rank(self, block: &Block, offset: u16) -> (usize, u16) {
        let slot = block.body.iter().filter(|&&run| run >> 3 <= offset).count().min(RUN_SLOTS - 1);
        (slot, rank(block.body[slot] as u8 & 7, &block.body, offset))
    }
}

/// The run at an offset of a block.
pub struct LocalRun {
    pub letter: u8,
    /// The occurrences of the letter in the block before the offset.
    pub rank: u32,
    pub end: u32,
    pub slot: Option<usize>,
}

impl Block {
    /// `runs` gives each run's letter and end. They must fit the form.
    pub fn new(form: Form, first_row: u32, counts: [u32; 4], runs: &[(u8, u32)]) -> Self {
        let mut block = Self { head: first_row << 8 | form as u32, ..Self::zeroed() };
        for (bytes, count) in block.counts.chunks_mut(3).zip(counts) {
            bytes.copy_from_slice(&count.to_le_bytes()[..3]);
        }
        let run = |slot: usize| runs[slot.min(runs.len() - 1)];
        match form {
            Form::Runs => {
                block.body =
                    std::array::from_fn(|slot| (run(slot).1 as u16) << 3 | u16::from(run(slot).0));
            }
            Form::LongRuns => {
                let (low, high) = block.body.split_at_mut(LONG_RUN_SLOTS);
                let high: &mut [u8] = bytemuck::cast_slice_mut(high);
                for (slot, (low, high)) in low.iter_mut().zip(high).enumerate() {
                    let (letter, end) = run(slot);
                    (*low, *high) = (end as u16, ((end >> 16) as u8) << 3 | letter);
                }
            }
            Form::Letters => {
                let (mut planes, mut start) = ([0u128; 3], 0);
                for &(letter, end) in runs {
                    let rows = u128::MAX >> (128 - (end - start)) << start;
                    let bits = [letter & 1 != 0, letter & 2 != 0, letter != SEPARATOR];
                    for (plane, bit) in planes.iter_mut().zip(bits) {
                        *plane |= rows * u128::from(bit);
                    }
                    start = end;
                }
                block.body = bytemuck::cast(planes);
            }
        }
        block
    }

    #[inline(always)]
    pub fn form(&self) -> Form {
        match self.head as u8 {
            0 => Form::Runs,
            1 => Form::LongRuns,
            _ => Form::Letters,
        }
    }

    #[inline(always)]
    pub fn first_row(&self) -> u32 {
        self.head >> 8
    }

    /// Its number of rows. A block of letters at the end of a region may have fewer.
    #[inline(always)]
    pub fn width(&self) -> u32 {
        match self.form() {
            Form::Runs => u32::from(self.body[RUN_SLOTS - 1] >> 3),
            Form::LongRuns => self.long_run(LONG_RUN_SLOTS - 1).1,
            Form::Letters => 128,
        }
    }

    /// The occurrences of a base before the block.
    #[inline(always)]
    pub fn count(&self, letter: u8) -> u32 {
        let bytes: &[u8; 64] = bytemuck::cast_ref(self);
        let first = 3 * usize::from(letter & 3);
        bytemuck::pod_read_unaligned::<u32>(&bytes[first..first + 4]) & 0xff_ffff
    }

    /// The occurrences of a base in the block before an offset.
    #[inline(always)]
    pub fn rank(&self, cpu: impl RankKernel, letter: u8, offset: u32) -> u32 {
        match self.form() {
            Form::Runs => cpu.ranks(letter, [self; 2], [offset as u16; 2])[0].into(),
            Form::LongRuns => self.long_rank(letter, offset),
            Form::Letters => (self.rows_of(letter) & ((1 << (offset % 128)) - 1)).count_ones(),
        }
    }

    #[inline(always)]
    pub fn run_at(&self, cpu: impl RankKernel, offset: u32) -> LocalRun {
        match self.form() {
            Form::Runs => {
                let (slot, rank) = cpu.own_rank(self, offset as u16);
                let (letter, end) = (self.body[slot] as u8 & 7, u32::from(self.body[slot] >> 3));
                LocalRun { letter, rank: rank.into(), end, slot: Some(slot) }
            }
            Form::LongRuns => {
                let passed = |&slot: &usize| self.long_run(slot).1 <= offset;
                let slot = (0..LONG_RUN_SLOTS).filter(passed).count().min(LONG_RUN_SLOTS - 1);
                let (letter, end) = self.long_run(slot);
                LocalRun { letter, rank: self.long_rank(letter, offset), end, slot: Some(slot) }
            }
            Form::Letters => {
                let offset = offset % 128;
                let [low, high, _] = self.planes();
                let letter = (low >> offset & 1 | (high >> offset & 1) << 1) as u8;
                let (rank, len) = (
                    self.rank(cpu, letter, offset),
                    (self.rows_of(letter) >> offset).trailing_ones(),
                );
                let letter = if len == 0 { SEPARATOR } else { letter };
                LocalRun { letter, rank, end: offset + len, slot: None }
            }
        }
    }

    /// The letter and end of a slot of [`Form::LongRuns`].
    #[inline(always)]
    fn long_run(&self, slot: usize) -> (u8, u32) {
        let high = bytemuck::cast_ref::<_, [u8; 48]>(&self.body)[2 * LONG_RUN_SLOTS + slot];
        (high & 7, u32::from(high >> 3) << 16 | u32::from(self.body[slot]))
    }

    #[inline(always)]
    fn long_rank(&self, letter: u8, offset: u32) -> u32 {
        let (mut rank, mut start) = (0u32, 0);
        for slot in 0..LONG_RUN_SLOTS {
            let (own, end) = self.long_run(slot);
            let len = end.min(offset).wrapping_sub(start);
            (rank, start) = (rank.wrapping_add(len * u32::from(own == letter)), end.min(offset));
        }
        rank
    }

    #[inline(always)]
    fn planes(&self) -> [u128; 3] {
        bytemuck::cast(self.body)
    }

    /// The rows of [`Form::Letters`] that have `letter`, as bits. Separators do not count as A.
    #[inline(always)]
    fn rows_of(&self, letter: u8) -> u128 {
        let ([low, high, is_base], flip) =
            (self.planes(), |bit: u8| u128::from(bit & 1).wrapping_sub(1));
        (low ^ flip(letter)) & (high ^ flip(letter >> 1)) & is_base
    }
}
