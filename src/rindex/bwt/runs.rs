//! The BWT as blocks of runs, at three or four bytes per run. It suits a repetitive text.
//!
//! A block covers as many rows as fit it, so the layout follows the local density of runs. To find a
//! row's block, the rows are cut into at most a few thousand *regions*, and each of those into
//! *cells* of a size of its own. Blocks start at cells, and a bitmap marks which.

use std::io;

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::run_block::{Block, Form, Ranker};
use super::run_list::{RunList, RunReader};
use super::stepper::{Run, SEPARATOR, Stepper};
use crate::rindex::Rows;
use crate::store::{Array, Decoder, Encoder, Persist, huge_vec, prefetch};

/// A cell has at least 2^this rows, which fit a block of letters whatever they are.
const MIN_CELL_SHIFT: u32 = 6;
/// A larger cell has at most about this many runs, so that blocks can be filled nearly to the brim.
const RUNS_PER_CELL: usize = 6;
/// The sizes of a region, as powers of two. The largest is what a block's counts allow.
pub const REGION_SHIFTS: std::ops::RangeInclusive<u32> = 7..=24;
/// The rows that a thread lays out at a time, unless a region has more.
const TASK_ROWS: u64 = 1 << 22;

pub struct RunBlocks {
    rows: u64,
    region_shift: u32,
    /// For each region, `its first word in the directory << 8 | log2 of its cells' size`.
    regions: Array<u64>,
    /// For each region, LF of each letter at its first row.
    bases: Array<[u64; 4]>,
    /// A word for 32 cells: `the blocks before them << 32 | a bit for each that starts a block`.
    directory: Array<u64>,
    blocks: Array<Block>,
}

/// A region before it has its place among the others.
struct Region {
    bases: [u64; 4],
    cell_shift: u32,
    block_starts: Vec<u32>,
    blocks: Vec<Block>,
}

impl Region {
    /// Lays out the next `rows` rows in blocks of at most `max_width`.
    fn new(reader: &mut RunReader, rows: u32, max_width: u32) -> Self {
        // Each run's letter and end.
        let (bases, mut runs) = (reader.lf(), Vec::<(u8, u32)>::new());
        reader.take(rows.into(), |letter, len| match runs.last_mut() {
            Some(last) if last.0 == letter => last.1 += len as u32,
            last => {
                let end = last.map_or(0, |last| last.1) + len as u32;
                runs.push((letter, end));
            }
        });
        let spans = runs.iter().zip(runs.iter().skip(RUNS_PER_CELL)).map(|(a, b)| b.1 - a.1);
        let cell_shift = spans.fold(rows.min(max_width / 4), u32::min).ilog2().max(MIN_CELL_SHIFT);

        let mut block_starts = vec![0; ((rows >> cell_shift) as usize).div_ceil(32)];
        let (mut blocks, mut counts, mut own) = (Vec::new(), [0; 5], Vec::new());
        let (mut start, mut runs) = (0, &runs[..]);
        while start < rows {
            let reach = |form: Form| {
                let (slots, width) = form.capacity();
                let end = runs[slots.min(runs.len()) - 1].1.min(start + width.min(max_width));
                end >> cell_shift << cell_shift
            };
            // Of equals this takes the last, which is the quickest to read.
            let forms = [Form::LongRuns, Form::Letters, Form::Runs];
            let form = forms.into_iter().max_by_key(|&form| reach(form)).unwrap_or(Form::Runs);
            let end = reach(form);
            let touched = runs.iter().take_while(|run| run.1 < end).count() + 1;
            own.clear();
            own.extend(runs[..touched].iter().map(|run| (run.0, run.1.min(end) - start)));
            blocks.push(Block::new(form, start, std::array::from_fn(|base| counts[base]), &own));
            block_starts[(start >> cell_shift) as usize / 32] |= 1 << ((start >> cell_shift) % 32);
            own.iter().fold(0, |from, &(letter, to)| {
                counts[usize::from(letter)] += to - from;
                to
            });
            (start, runs) = (end, &runs[touched - usize::from(runs[touched - 1].1 > end)..]);
        }
        blocks.shrink_to_fit();
        Self { bases, cell_shift, block_starts, blocks }
    }
}

impl RunBlocks {
    pub(super) fn new(list: &RunList, region_shift: u32, max_width: u32) -> io::Result<Self> {
        let (rows, size) = (list.rows(), 1u64 << region_shift);
        let (end, task_rows) = ((rows + 1).next_multiple_of(size), TASK_ROWS.max(size));
        let task = |task: u64| {
            let own = task * task_rows..end.min((task + 1) * task_rows);
            let mut reader = list.reader(own.clone())?;
            let region = |_| Region::new(&mut reader, size as u32, max_width);
            Ok(own.step_by(size as usize).map(region).collect::<Vec<_>>())
        };
        let tasks = (0..end.div_ceil(task_rows)).into_par_iter().map(task);
        let laid_out: Vec<_> =
            tasks.collect::<io::Result<Vec<_>>>()?.into_iter().flatten().collect();

        let count = laid_out.iter().map(|region| region.blocks.len()).sum();
        if u32::try_from(count).is_err() {
            return Err(io::Error::other(
                "the BWT has too many runs; index the reference in shards",
            ));
        }
        let (mut regions, mut bases, mut directory) = (Vec::new(), Vec::new(), Vec::new());
        let (mut blocks, mut before) = (huge_vec(count, Block::zeroed), 0);
        for region in laid_out {
            regions.push((directory.len() as u64) << 8 | u64::from(region.cell_shift));
            bases.push(region.bases);
            blocks[before..][..region.blocks.len()].copy_from_slice(&region.blocks);
            for starts in region.block_starts {
                directory.push((before as u64) << 32 | u64::from(starts));
                before += starts.count_ones() as usize;
            }
        }
        let (regions, bases, directory) = (regions.into(), bases.into(), directory.into());
        Ok(Self { rows, region_shift, regions, bases, directory, blocks: blocks.into() })
    }

    pub(super) fn len(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn stepper(&self, cpu: impl Ranker) -> impl Stepper {
        let Self { rows, region_shift, ref regions, ref bases, ref directory, ref blocks } = *self;
        View { rows, region_shift, regions, bases, directory, blocks, cpu }
    }
}

impl Persist for RunBlocks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.rows);
        out.number(self.region_shift.into());
        out.array(&self.regions);
        out.array(&self.bases);
        out.array(&self.directory);
        out.array(&self.blocks);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let own = Self {
            rows: from.number_in(1..=1 << 42)?,
            region_shift: from.number()?.try_into().ok().filter(|s| REGION_SHIFTS.contains(s))?,
            regions: from.array()?,
            bases: from.array()?,
            directory: from.array()?,
            blocks: from.array()?,
        };
        let whole = own.regions.len() as u64 == (own.rows >> own.region_shift) + 1
            && own.bases.len() == own.regions.len()
            && own.bases.as_flattened().iter().all(|&base| base <= own.rows)
            && !own.blocks.is_empty();
        whole.then_some(own)
    }
}

/// [`RunBlocks`], in a form that a loop keeps in registers.
#[derive(Clone, Copy)]
struct View<'a, R> {
    rows: u64,
    region_shift: u32,
    regions: &'a [u64],
    bases: &'a [[u64; 4]],
    directory: &'a [u64],
    blocks: &'a [Block],
    cpu: R,
}

impl<'a, R: Ranker> View<'a, R> {
    /// A row's region, and its offset in that. Only a damaged index asks for a row past the end.
    #[inline(always)]
    fn region(self, row: u64) -> (usize, u32) {
        let region = (row.min(self.rows) >> self.region_shift) as usize;
        (region, row as u32 & ((1 << self.region_shift) - 1))
    }

    /// A row's word of the directory, and its cell's bit in that.
    #[inline(always)]
    fn cell(self, row: u64) -> (usize, u32) {
        let (region, offset) = self.region(row);
        // SAFETY: `new` and `decode` make sure of a region for every row up to `self.rows`.
        let region = unsafe { *self.regions.get_unchecked(region) };
        let cell = offset.wrapping_shr(region as u32);
        ((region >> 8) as usize + cell as usize / 32, cell % 32)
    }

    /// A block, and a row's offset in it.
    #[inline(always)]
    fn block(self, row: u64, block: usize) -> (&'a Block, u32) {
        // SAFETY: `new` and `decode` make sure that there is a block.
        let block = unsafe { self.blocks.get_unchecked(block.min(self.blocks.len() - 1)) };
        (block, self.region(row).1.wrapping_sub(block.first_row()))
    }

    /// LF at the first row of the block of `row`.
    #[inline(always)]
    fn first_lf(self, letter: u8, row: u64, block: &Block) -> u64 {
        // SAFETY: as in `cell`; there are as many bases as regions.
        let bases = unsafe { self.bases.get_unchecked(self.region(row).0) };
        bases[usize::from(letter & 3)] + u64::from(block.count(letter))
    }

    /// The number of the block that covers a cell. Prefetches that block.
    #[inline(always)]
    fn block_of(self, (word, bit): (usize, u32)) -> usize {
        let word = self.directory.get(word).copied().unwrap_or(0);
        let started = ((word as u32) << (31 - bit)).count_ones();
        let block = ((word >> 32) as u32).wrapping_add(started).wrapping_sub(1) as usize;
        prefetch(self.blocks, block);
        block
    }
}

impl<R: Ranker> Stepper for View<'_, R> {
    #[inline(always)]
    fn prefetch(self, row: u64) {
        prefetch(self.directory, self.cell(row).0);
    }

    #[inline(always)]
    fn prefetch_both(self, rows: Rows) {
        /// A cache line of the directory covers 256 cells, so a narrower interval seldom needs a second.
        const WIDE: u64 = 8 << MIN_CELL_SHIFT;
        self.prefetch(rows.lo);
        if rows.hi.wrapping_sub(rows.lo) > WIDE {
            self.prefetch(rows.hi);
        }
    }

    #[inline(always)]
    fn fetch(self, row: u64) -> usize {
        self.block_of(self.cell(row))
    }

    #[inline(always)]
    fn block_rows(self, row: u64, block: usize) -> Rows {
        let (block, offset) = self.block(row, block);
        let room = (1u32 << self.region_shift).saturating_sub(block.first_row());
        Rows::new(row.saturating_sub(offset.into()), block.width().min(room).into())
    }

    #[inline(always)]
    fn lf(self, letter: u8, row: u64, block: usize) -> u64 {
        let (block, offset) = self.block(row, block);
        self.first_lf(letter, row, block) + u64::from(block.rank(self.cpu, letter, offset))
    }

    #[inline(always)]
    fn step(self, letter: u8, rows: Rows, blocks: [usize; 2]) -> Rows {
        let (upper, offset) = self.block(rows.lo, blocks[0]);
        let first = self.first_lf(letter, rows.lo, upper);
        if (blocks[0] == blocks[1]) & (upper.form() == Form::Runs) {
            let end = offset.wrapping_add(rows.hi.wrapping_sub(rows.lo) as u32);
            let [lo, hi] = self.cpu.ranks(letter, [upper; 2], [offset as u16, end as u16]);
            return Rows { lo: first + u64::from(lo), hi: first + u64::from(hi) };
        }
        let (lower, end) = self.block(rows.hi, blocks[1]);
        let [lo, hi] = if (upper.form() == Form::Runs) & (lower.form() == Form::Runs) {
            let [lo, hi] = self.cpu.ranks(letter, [upper, lower], [offset as u16, end as u16]);
            [lo.into(), hi.into()]
        } else {
            [upper.rank(self.cpu, letter, offset), lower.rank(self.cpu, letter, end)]
        };
        Rows {
            lo: first + u64::from(lo),
            hi: self.first_lf(letter, rows.hi, lower) + u64::from(hi),
        }
    }

    #[inline(always)]
    fn run_at(self, row: u64, block: usize) -> Run {
        let (block, offset) = self.block(row, block);
        let run = block.run_at(self.cpu, offset);
        Run {
            letter: run.letter.min(SEPARATOR),
            lf: self.first_lf(run.letter, row, block) + u64::from(run.rank),
            end: row + u64::from(run.end.saturating_sub(offset).max(1)),
            slot: run.slot,
        }
    }
}
