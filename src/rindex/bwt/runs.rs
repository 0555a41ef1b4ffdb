//! The BWT as blocks of runs, at two or three bytes per run. It suits a repetitive text.
//!
//! A block covers as many rows as fit it, so the layout follows the local density of runs. The rows are cut into
//! a few thousand *regions*, and each of those into *granules* of 64 rows or more. Blocks start at granules, and a bitmap
//! marks which. A region whose runs are so long that its bitmap would outgrow its blocks has none, and its blocks
//! are found by binary search. So the directory is O(r) too.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::lengths::RunLengths;
use super::region::{GRANULE_SHIFT, GRANULES_PER_WORD, Region};
use super::run_block::{RankKernel, RunBlock};
use super::run_list::RunList;
use super::stepper::{Run, SEPARATOR, Step, Stepper};
use super::{MAX_ROWS, too_many_runs};
use crate::error::Result;
use crate::rindex::{Row, Rows};
use crate::store::{Array, Clamped, huge_vec, persist, prefetch};

/// The sizes of a region, as powers of two. The largest is what a block's counts allow.
pub const REGION_SHIFTS: std::ops::RangeInclusive<u32> = 7..=24;
/// The directory numbers blocks in 32 bits.
pub const MAX_BLOCKS: u64 = u32::MAX as u64;
/// The rows that a thread lays out at a time, unless a region has more.
const TASK_ROWS: u64 = 1 << 22;

pub struct RunBlocks {
    rows: u64,
    region_shift: u32,
    regions: Array<RegionEntry>,
    /// For each region, LF of each letter at its first row.
    lf_starts: Array<[u64; 4]>,
    /// A word for 32 granules: `the blocks before them << 32 | a bit for each that starts a block`.
    /// A region without a bitmap has one word: `the blocks before it << 32 | its blocks`.
    directory: Array<u64>,
    blocks: Array<RunBlock>,
}

/// ```text
/// 63                                60 59                             1 0
/// | doublings of the granules of 64 rows | first word in the directory   | has no bitmap |
/// ```
#[derive(Clone, Copy, bytemuck::Pod, Zeroable)]
#[repr(transparent)]
struct RegionEntry(u64);

impl RegionEntry {
    fn new(first_word: usize, granule_shift: Option<u32>) -> Self {
        let flags = granule_shift.map_or(1, |shift| u64::from(shift - GRANULE_SHIFT) << 60);
        Self((first_word as u64) << 1 | flags)
    }

    #[inline(always)]
    fn has_bitmap(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline(always)]
    fn first_word(self) -> usize {
        (self.0 << 4 >> 5) as usize
    }

    /// The granule at an offset of the region.
    #[inline(always)]
    fn granule(self, offset: u32) -> u32 {
        offset >> GRANULE_SHIFT >> (self.0 >> 60)
    }
}

impl RunBlocks {
    pub(super) fn new(list: &RunList, region_shift: u32, bitmap_percent: u64) -> Result<Self> {
        let rows = list.rows();
        let size = 1u64 << region_shift;
        let end = (rows + 1).next_multiple_of(size);
        let task_rows = TASK_ROWS.max(size);
        let task = |task: u64| {
            let task_rows = task * task_rows..end.min((task + 1) * task_rows);
            let mut reader = list.reader(task_rows.clone())?;
            let region = |_| Region::new(&mut reader, size as u32, bitmap_percent);
            Ok(task_rows.step_by(size as usize).map(region).collect::<Vec<_>>())
        };
        let tasks = (0..end.div_ceil(task_rows)).into_par_iter().map(task);
        let laid_out: Vec<_> = tasks.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();

        let count: usize = laid_out.iter().map(|region| region.blocks.len()).sum();
        if count as u64 > MAX_BLOCKS {
            return Err(too_many_runs());
        }
        let mut regions = Vec::new();
        let mut lf_starts = Vec::new();
        let mut directory = Vec::new();
        let mut blocks = huge_vec(count, RunBlock::zeroed);
        let mut before = 0;
        for region in laid_out {
            regions.push(RegionEntry::new(directory.len(), region.granule_shift));
            region.describe(size as u32, before as u64, &mut directory);
            lf_starts.push(region.lf_starts);
            blocks[before..][..region.blocks.len()].copy_from_slice(&region.blocks);
            before += region.blocks.len();
        }
        let regions = regions.into();
        let lf_starts = lf_starts.into();
        let directory = directory.into();
        Ok(Self { rows, region_shift, regions, lf_starts, directory, blocks: blocks.into() })
    }

    #[inline(always)]
    pub fn stepper(&self, cpu: impl RankKernel) -> impl Stepper {
        RunStepper {
            region_shift: self.region_shift,
            regions: Clamped::new(&self.regions),
            lf_starts: Clamped::new(&self.lf_starts),
            directory: &self.directory,
            blocks: Clamped::new(&self.blocks),
            cpu,
        }
    }
}

persist!(RunBlocks {
    rows in 1..=MAX_ROWS, region_shift in REGION_SHIFTS, regions, lf_starts, directory, blocks
} if |bwt| {
    bwt.regions.len() as u64 == (bwt.rows >> bwt.region_shift) + 1
        && bwt.lf_starts.len() == bwt.regions.len()
        && bwt.lf_starts.as_flattened().iter().all(|&start| start <= bwt.rows)
        && !bwt.blocks.is_empty()
});

/// The block at an offset of a region without a bitmap, from that region's word of the directory.
#[cold]
fn search(blocks: &[RunBlock], word: u64, offset: u32) -> usize {
    let first = (word >> 32) as usize;
    let later = blocks.get(first + 1..first + word as u32 as usize).unwrap_or_default();
    first + later.partition_point(|block| block.first_row() <= offset)
}

/// [`RunBlocks`], in a form that a loop keeps in registers.
#[derive(Clone, Copy)]
struct RunStepper<'a, R> {
    region_shift: u32,
    regions: Clamped<'a, RegionEntry>,
    lf_starts: Clamped<'a, [u64; 4]>,
    directory: &'a [u64],
    blocks: Clamped<'a, RunBlock>,
    cpu: R,
}

impl<'a, R: RankKernel> RunStepper<'a, R> {
    #[inline(always)]
    fn region(self, row: Row) -> usize {
        (row.0 >> self.region_shift) as usize
    }

    /// A row's offset in its region.
    #[inline(always)]
    fn offset(self, row: Row) -> u32 {
        row.0 as u32 & ((1 << self.region_shift) - 1)
    }

    #[inline(always)]
    fn entry(self, row: Row) -> RegionEntry {
        *self.regions.get(self.region(row))
    }

    /// A block, and a row's offset in it.
    #[inline(always)]
    fn block(self, row: Row, block: usize) -> (&'a RunBlock, u32) {
        let block = self.blocks.get(block);
        (block, self.offset(row).wrapping_sub(block.first_row()))
    }

    /// LF at the first row of the block of `row`.
    #[inline(always)]
    fn first_lf(self, letter: u8, row: Row, block: &RunBlock) -> Row {
        let lf_starts = self.lf_starts.get(self.region(row));
        Row(lf_starts[usize::from(letter & 3)] + u64::from(block.count(letter)))
    }
}

impl<R: RankKernel> Stepper for RunStepper<'_, R> {
    #[inline(always)]
    fn prefetch(self, row: Row) {
        let entry = self.entry(row);
        let word = entry.granule(self.offset(row)) / GRANULES_PER_WORD;
        prefetch(self.directory, entry.first_word() + word as usize);
    }

    #[inline(always)]
    fn prefetch_both(self, rows: Rows) {
        /// A cache line of the directory covers 256 granules, so an interval of up to 8 seldom needs a second.
        const WIDE: u64 = 8 << GRANULE_SHIFT;
        self.prefetch(rows.lo);
        if rows.hi.0.wrapping_sub(rows.lo.0) > WIDE {
            self.prefetch(rows.hi);
        }
    }

    #[inline(always)]
    fn fetch(self, row: Row) -> usize {
        let entry = self.entry(row);
        let read = |word: u32| {
            self.directory.get(entry.first_word() + word as usize).copied().unwrap_or(0)
        };
        if !entry.has_bitmap() {
            return search(self.blocks.all(), read(0), self.offset(row));
        }
        let granule = entry.granule(self.offset(row));
        let word = read(granule / GRANULES_PER_WORD);
        let started =
            ((word as u32) << (GRANULES_PER_WORD - 1 - granule % GRANULES_PER_WORD)).count_ones();
        let block = ((word >> 32) as u32).wrapping_add(started).wrapping_sub(1) as usize;
        prefetch(self.blocks.all(), block);
        block
    }

    #[inline(always)]
    fn lf(self, letter: u8, row: Row, block: usize) -> Row {
        let (block, offset) = self.block(row, block);
        self.first_lf(letter, row, block) + u64::from(block.rank(self.cpu, letter, offset).0)
    }

    #[inline(always)]
    fn lf_of_all(self, row: Row, number: usize) -> [Row; 4] {
        let (block, offset) = self.block(row, number);
        let mut all = [Row(0); 4];
        if block.has_lengths() {
            let lengths = self.cpu.lengths(block);
            for (letter, lf) in (0..4).zip(&mut all) {
                let rank = lengths.ranks(letter, [offset as u16; 2])[0];
                *lf = self.first_lf(letter, row, block) + u64::from(rank);
            }
        } else {
            for (letter, lf) in (0..4).zip(&mut all) {
                *lf = self.lf(letter, row, number);
            }
        }
        all
    }

    #[inline(always)]
    fn step_with_toehold(self, letter: u8, rows: Rows, blocks: [usize; 2]) -> Step {
        let (upper, offset) = self.block(rows.lo, blocks[0]);
        let first = self.first_lf(letter, rows.lo, upper);
        let end = offset.wrapping_add(rows.hi.0.wrapping_sub(rows.lo.0) as u32);
        let offsets = [offset as u16, end as u16];
        if (blocks[0] == blocks[1]) & upper.has_lengths() {
            let lengths = self.cpu.lengths(upper);
            let [lo, hi] = lengths.ranks(letter, offsets);
            let rows = Rows { lo: first + lo.into(), hi: first + hi.into() };
            return Step { rows, keeps_first: lengths.has(letter, offsets[0]) };
        }
        let (rank, keeps_first) = upper.rank(self.cpu, letter, offset);
        let rows = Rows { lo: first + rank.into(), hi: self.lf(letter, rows.hi, blocks[1]) };
        Step { rows, keeps_first }
    }

    #[inline(always)]
    fn run_at(self, row: Row, block: usize) -> Run {
        let (block, offset) = self.block(row, block);
        let run = block.run_at(self.cpu, offset);
        Run {
            letter: run.letter.min(SEPARATOR),
            lf: self.first_lf(run.letter, row, block) + u64::from(run.rank),
            end: row + u64::from(run.end.saturating_sub(offset).max(1)),
        }
    }
}
