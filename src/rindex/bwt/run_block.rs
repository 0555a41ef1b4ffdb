//! One cache line of a run-length BWT. Each takes the form that covers the most rows where it stands.

use bytemuck::{Pod, Zeroable};

use super::lengths::{LocalRun, MAX_RUNS, PlainLengths, RunLengths};
use super::stepper::SEPARATOR;
use crate::store::cpu::Portable;

/// The 16-bit words of a block's body.
const BODY: usize = 24;
const LONG_RUN_SLOTS: usize = 16;

/// What a block's body holds. A list of runs fills its unused slots with empty runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// The low 16 bits of 16 ends, and then 16 bytes: `end >> 16 << 3 | letter`. An end counts rows from the
    /// block's first.
    LongEnds = 1,
    /// Three planes of 128 bits: each row's low bit, its high bit, and whether it is a base.
    Letters,
    /// 24 words: `length << 3 | letter`.
    Lengths,
    /// 32 runs as `length << 3 | letter`, in 12 bits each: their high bytes, and then 16 bytes whose low halves end the first 16, and whose
    /// high halves end the others.
    ShortLengths,
}

/// The most that a form holds.
pub struct Capacity {
    pub runs: usize,
    /// A longer run takes several slots.
    pub run_len: u32,
    pub rows: u32,
}

impl Form {
    pub const fn capacity(self) -> Capacity {
        let (runs, run_len, rows) = match self {
            Self::LongEnds => (LONG_RUN_SLOTS, u32::MAX, (1 << 21) - 1),
            Self::Letters => (128, u32::MAX, 128),
            Self::Lengths => (BODY, (1 << 13) - 1, (1 << 16) - 1),
            Self::ShortLengths => (MAX_RUNS, (1 << 9) - 1, (1 << 16) - 1),
        };
        Capacity { runs, run_len, rows }
    }
}

/// Counts and offsets are relative to the block's region, which has at most 2^24 rows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct RunBlock {
    /// The occurrences of each base before the block, in three bytes each.
    counts: [u8; 12],
    /// `first row << 8 | form`
    head: u32,
    pub body: [u16; BODY],
}

/// The arithmetic on blocks, for one instruction set.
pub trait RankKernel: Copy {
    /// Unpacks a block for which [`RunBlock::has_lengths`].
    fn lengths(self, block: &RunBlock) -> impl RunLengths;
}

impl RankKernel for Portable {
    #[inline(always)]
    fn lengths(self, block: &RunBlock) -> impl RunLengths {
        let mut runs = [0; MAX_RUNS];
        if block.form() == Form::Lengths {
            runs[..BODY].copy_from_slice(&block.body);
        } else {
            let bytes: &[u8; 2 * BODY] = bytemuck::cast_ref(&block.body);
            for (slot, run) in runs.iter_mut().enumerate() {
                let low = bytes[MAX_RUNS + slot % 16] >> (slot / 16 * 4) & 15;
                *run = u16::from(bytes[slot]) << 4 | u16::from(low);
            }
        }
        PlainLengths::new(runs)
    }
}

impl RunBlock {
    /// `runs` gives each run's letter and end. They must fit the form.
    pub fn new(form: Form, first_row: u32, counts: [u32; 4], runs: &[(u8, u32)]) -> Self {
        let mut block = Self { head: first_row << 8 | form as u32, ..Self::zeroed() };
        for (bytes, count) in block.counts.chunks_mut(3).zip(counts) {
            bytes.copy_from_slice(&count.to_le_bytes()[..3]);
        }
        let run = |slot: usize| runs[slot.min(runs.len() - 1)];
        let with_length = |slot: usize| {
            let start = slot.checked_sub(1).map_or(0, |before| run(before).1);
            ((run(slot).1 - start) as u16) << 3 | u16::from(run(slot).0)
        };
        match form {
            Form::LongEnds => {
                let (low, high) = block.body.split_at_mut(LONG_RUN_SLOTS);
                let high: &mut [u8] = bytemuck::cast_slice_mut(high);
                for (slot, (low, high)) in low.iter_mut().zip(high).enumerate() {
                    let (letter, end) = run(slot);
                    *low = end as u16;
                    *high = ((end >> 16) as u8) << 3 | letter;
                }
            }
            Form::Letters => {
                let mut planes = [0u128; 3];
                let mut start = 0;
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
            Form::Lengths => block.body = std::array::from_fn(with_length),
            Form::ShortLengths => {
                let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut block.body);
                for slot in 0..MAX_RUNS {
                    bytes[slot] = (with_length(slot) >> 4) as u8;
                    bytes[MAX_RUNS + slot % 16] |=
                        (with_length(slot) as u8 & 15) << (slot / 16 * 4);
                }
            }
        }
        block
    }

    #[inline(always)]
    pub fn form(&self) -> Form {
        match self.head as u8 {
            ..=1 => Form::LongEnds,
            2 => Form::Letters,
            3 => Form::Lengths,
            _ => Form::ShortLengths,
        }
    }

    /// Whether it is of one of the two forms that nearly all blocks have.
    #[inline(always)]
    pub fn has_lengths(&self) -> bool {
        self.head as u8 >= Form::Lengths as u8
    }

    #[inline(always)]
    pub fn first_row(&self) -> u32 {
        self.head >> 8
    }

    /// The occurrences of a base before the block.
    #[inline(always)]
    pub fn count(&self, letter: u8) -> u32 {
        let bytes: &[u8; 64] = bytemuck::cast_ref(self);
        let first = 3 * usize::from(letter & 3);
        bytemuck::pod_read_unaligned::<u32>(&bytes[first..first + 4]) & 0xff_ffff
    }

    /// The occurrences of a base in the block before an offset, and whether the row at that has it too.
    #[inline(always)]
    pub fn rank(&self, cpu: impl RankKernel, letter: u8, offset: u32) -> (u32, bool) {
        let next = offset.wrapping_add(1);
        let [rank, next_rank] = match self.form() {
            Form::Lengths | Form::ShortLengths => {
                let [rank, next] = cpu.lengths(self).ranks(letter, [offset as u16, next as u16]);
                [rank.into(), next.into()]
            }
            Form::LongEnds => [self.long_rank(letter, offset), self.long_rank(letter, next)],
            Form::Letters => {
                let rows = self.rows_of(letter) << (127 - offset % 128);
                [(rows << 1).count_ones(), rows.count_ones()]
            }
        };
        (rank, next_rank > rank)
    }

    #[inline(always)]
    pub fn run_at(&self, cpu: impl RankKernel, offset: u32) -> LocalRun {
        match self.form() {
            Form::Lengths | Form::ShortLengths => cpu.lengths(self).run_at(offset as u16),
            Form::LongEnds => {
                let passed = |&slot: &usize| self.long_run(slot).1 <= offset;
                let slot = (0..LONG_RUN_SLOTS).filter(passed).count().min(LONG_RUN_SLOTS - 1);
                let (letter, end) = self.long_run(slot);
                LocalRun { letter, rank: self.long_rank(letter, offset), end }
            }
            Form::Letters => {
                let offset = offset % 128;
                let [low, high, _] = self.planes();
                let letter = (low >> offset & 1 | (high >> offset & 1) << 1) as u8;
                let rows = self.rows_of(letter);
                let rank = (rows & ((1 << offset) - 1)).count_ones();
                let len = (rows >> offset).trailing_ones();
                let letter = if len == 0 { SEPARATOR } else { letter };
                LocalRun { letter, rank, end: offset + len }
            }
        }
    }

    /// The letter and end of a slot of [`Form::LongEnds`].
    #[inline(always)]
    fn long_run(&self, slot: usize) -> (u8, u32) {
        let high = bytemuck::cast_ref::<_, [u8; 48]>(&self.body)[2 * LONG_RUN_SLOTS + slot];
        (high & 7, u32::from(high >> 3) << 16 | u32::from(self.body[slot]))
    }

    #[inline(always)]
    fn long_rank(&self, letter: u8, offset: u32) -> u32 {
        let mut rank = 0u32;
        let mut start = 0;
        for slot in 0..LONG_RUN_SLOTS {
            let (run_letter, end) = self.long_run(slot);
            let len = end.min(offset).wrapping_sub(start);
            rank = rank.wrapping_add(len * u32::from(run_letter == letter));
            start = end.min(offset);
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
        let [low, high, is_base] = self.planes();
        let flip = |bit: u8| u128::from(bit & 1).wrapping_sub(1);
        (low ^ flip(letter)) & (high ^ flip(letter >> 1)) & is_base
    }
}
