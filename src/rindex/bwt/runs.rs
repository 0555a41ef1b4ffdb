//! The BWT as blocks of runs, at three or four bytes per run. It suits a repetitive text.
//!
//! A block covers as many rows as fit it, so the layout follows the local density of runs. Blocks start
//! at *cells* of 64 rows, and a bitmap marks which. The rows are also cut into a few thousand *regions*.
//! One whose runs are so long that its bitmap would outgrow its blocks has none, and its blocks are
//! found by binary search. So the directory is O(r) too.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::run_block::{Block, Form, RankKernel};
use super::run_list::{RunList, RunReader};
use super::stepper::{Run, SEPARATOR, Stepper};
use crate::error::{Error, Result};
use crate::rindex::Rows;
use crate::store::{Array, Decoder, Encoder, Persist, huge_vec, prefetch};

/// The rows of a cell. However many runs they have, they fit a block of [`Form::Letters`].
const CELL: u32 = 64;
const CELLS_PER_WORD: u32 = 32;
/// The sizes of a region, as powers of two. The largest is what a block's counts allow.
pub const REGION_SHIFTS: std::ops::RangeInclusive<u32> = 7..=24;
/// The rows that a thread lays out at a time, unless a region has more.
const TASK_ROWS: u64 = 1 << 22;

pub struct RunBlocks {
    rows: u64,
    region_shift: u32,
    /// For each region, `its first word in the directory << 1`, plus 1 if it has no bitmap.
    regions: Array<u64>,
    /// For each region, LF of each letter at its first row.
    lf_starts: Array<[u64; 4]>,
    /// A word for 32 cells: `the blocks before them << 32 | a bit for each that starts a block`.
    /// A region without a bitmap has one word: `the blocks before it << 32 | its blocks`.
    directory: Array<u64>,
    blocks: Array<Block>,
}

/// A region before it has its place among the others.
struct Region {
    lf_starts: [u64; 4],
    blocks: Vec<Block>,
}

impl Region {
    /// Lays out the next `rows` rows in blocks of at most `max_width`.
    fn new(reader: &mut RunReader, rows: u32, max_width: u32) -> Self {
        // Each run's letter and end.
        let (lf_starts, mut runs) = (reader.lf(), Vec::<(u8, u32)>::new());
        reader.take(rows.into(), |letter, len| match runs.last_mut() {
            Some(last) if last.0 == letter => last.1 += len as u32,
            last => {
                let end = last.map_or(0, |last| last.1) + len as u32;
                runs.push((letter, end));
            }
        });
        let (mut blocks, mut counts, mut own) = (Vec::new(), [0; 5], Vec::new());
        let (mut start, mut runs) = (0, &runs[..]);
        while start < rows {
            let reach = |form: Form| {
                let (slots, width) = form.capacity();
                let end = runs[slots.min(runs.len()) - 1].1.min(start + width.min(max_width));
                end / CELL * CELL
            };
            // Of equals this takes the last, which is the quickest to read.
            let forms = [Form::LongRuns, Form::Letters, Form::Runs];
            let form = forms.into_iter().max_by_key(|&form| reach(form)).unwrap_or(Form::Runs);
            let end = reach(form);
            let touched = runs.iter().take_while(|run| run.1 < end).count() + 1;
            own.clear();
            own.extend(runs[..touched].iter().map(|run| (run.0, run.1.min(end) - start)));
            blocks.push(Block::new(form, start, std::array::from_fn(|base| counts[base]), &own));
            own.iter().fold(0, |from, &(letter, to)| {
                counts[usize::from(letter)] += to - from;
                to
            });
            (start, runs) = (end, &runs[touched - usize::from(runs[touched - 1].1 > end)..]);
        }
        blocks.shrink_to_fit();
        Self { lf_starts, blocks }
    }

    /// Appends its words to the directory, after `before` blocks. Returns whether they are a bitmap.
    fn describe(&self, rows: u64, mut before: u64, directory: &mut Vec<u64>) -> bool {
        let (first, words) =
            (directory.len(), rows.div_ceil((CELL * CELLS_PER_WORD).into()) as usize);
        if words * size_of::<u64>() > size_of_val(&self.blocks[..]) {
            directory.push(before << 32 | self.blocks.len() as u64);
            return false;
        }
        directory.resize(first + words, 0);
        for cell in self.blocks.iter().map(|block| block.first_row() / CELL) {
            directory[first + (cell / CELLS_PER_WORD) as usize] |= 1 << (cell % CELLS_PER_WORD);
        }
        for word in &mut directory[first..] {
            (*word, before) = (before << 32 | *word, before + u64::from(word.count_ones()));
        }
        true
    }
}

impl RunBlocks {
    pub(super) fn new(list: &RunList, region_shift: u32, max_width: u32) -> Result<Self> {
        let (rows, size) = (list.rows(), 1u64 << region_shift);
        let (end, task_rows) = ((rows + 1).next_multiple_of(size), TASK_ROWS.max(size));
        let task = |task: u64| {
            let own = task * task_rows..end.min((task + 1) * task_rows);
            let mut reader = list.reader(own.clone())?;
            let region = |_| Region::new(&mut reader, size as u32, max_width);
            Ok(own.step_by(size as usize).map(region).collect::<Vec<_>>())
        };
        let tasks = (0..end.div_ceil(task_rows)).into_par_iter().map(task);
        let laid_out: Vec<_> = tasks.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();

        let count = laid_out.iter().map(|region| region.blocks.len()).sum();
        if u32::try_from(count).is_err() {
            return Err(Error::Input(
                "the BWT has too many runs; index the reference in shards".into(),
            ));
        }
        let (mut regions, mut lf_starts, mut directory) = (Vec::new(), Vec::new(), Vec::new());
        let (mut blocks, mut before) = (huge_vec(count, Block::zeroed), 0);
        for region in laid_out {
            let first_word = directory.len() as u64;
            let has_bitmap = region.describe(size, before as u64, &mut directory);
            regions.push(first_word << 1 | u64::from(!has_bitmap));
            lf_starts.push(region.lf_starts);
            blocks[before..][..region.blocks.len()].copy_from_slice(&region.blocks);
            before += region.blocks.len();
        }
        let (regions, lf_starts, directory) = (regions.into(), lf_starts.into(), directory.into());
        Ok(Self { rows, region_shift, regions, lf_starts, directory, blocks: blocks.into() })
    }

    pub(super) fn len(&self) -> usize {
        self.blocks.len()
    }

    #[inline(always)]
    pub fn stepper(&self, cpu: impl RankKernel) -> impl Stepper {
        let Self { rows, region_shift, ref regions, ref lf_starts, ref directory, ref blocks } =
            *self;
        View { rows, region_shift, regions, lf_starts, directory, blocks, cpu }
    }
}

impl Persist for RunBlocks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.rows);
        out.number(self.region_shift.into());
        out.array(&self.regions);
        out.array(&self.lf_starts);
        out.array(&self.directory);
        out.array(&self.blocks);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let own = Self {
            rows: from.number_in(1..=1 << 42)?,
            region_shift: from.number()?.try_into().ok().filter(|s| REGION_SHIFTS.contains(s))?,
            regions: from.array()?,
            lf_starts: from.array()?,
            directory: from.array()?,
            blocks: from.array()?,
        };
        let whole = own.regions.len() as u64 == (own.rows >> own.region_shift) + 1
            && own.lf_starts.len() == own.regions.len()
            && own.lf_starts.as_flattened().iter().all(|&base| base <= own.rows)
            && !own.blocks.is_empty();
        whole.then_some(own)
    }
}

/// The block at an offset of a region without a bitmap, from that region's word of the directory.
#[cold]
fn search(blocks: &[Block], word: u64, offset: u32) -> usize {
    let first = (word >> 32) as usize;
    let later = blocks.get(first + 1..first + word as u32 as usize).unwrap_or_default();
    first + later.partition_point(|block| block.first_row() <= offset)
}

/// [`RunBlocks`], in a form that a loop keeps in registers.
#[derive(Clone, Copy)]
struct View<'a, R> {
    rows: u64,
    region_shift: u32,
    regions: &'a [u64],
    lf_starts: &'a [[u64; 4]],
    directory: &'a [u64],
    blocks: &'a [Block],
    cpu: R,
}

impl<'a, R: RankKernel> View<'a, R> {
    /// A row's region, and its offset in that. Only a damaged index asks for a row past the end.
    #[inline(always)]
    fn region(self, row: u64) -> (usize, u32) {
        let region = (row.min(self.rows) >> self.region_shift) as usize;
        (region, row as u32 & ((1 << self.region_shift) - 1))
    }

    /// The entry of a row's region, and its word of the directory if that region has a bitmap.
    #[inline(always)]
    fn word(self, row: u64) -> (u64, usize) {
        let (region, offset) = self.region(row);
        // SAFETY: `new` and `decode` make sure of a region for every row up to `self.rows`.
        let entry = unsafe { *self.regions.get_unchecked(region) };
        (entry, (entry >> 1) as usize + (offset / (CELL * CELLS_PER_WORD)) as usize)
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
        // SAFETY: as in `word`; there are as many lf_starts as regions.
        let lf_starts = unsafe { self.lf_starts.get_unchecked(self.region(row).0) };
        lf_starts[usize::from(letter & 3)] + u64::from(block.count(letter))
    }
}

impl<R: RankKernel> Stepper for View<'_, R> {
    #[inline(always)]
    fn prefetch(self, row: u64) {
        prefetch(self.directory, self.word(row).1);
    }

    #[inline(always)]
    fn prefetch_both(self, rows: Rows) {
        /// A cache line of the directory covers 256 cells, so an interval of up to 8 seldom needs a second.
        const WIDE: u64 = 8 * CELL as u64;
        self.prefetch(rows.lo);
        if rows.hi.wrapping_sub(rows.lo) > WIDE {
            self.prefetch(rows.hi);
        }
    }

    #[inline(always)]
    fn fetch(self, row: u64) -> usize {
        let ((entry, word), offset) = (self.word(row), self.region(row).1);
        let read = |word: usize| self.directory.get(word).copied().unwrap_or(0);
        if entry & 1 != 0 {
            return search(self.blocks, read((entry >> 1) as usize), offset);
        }
        let (word, cell) = (read(word), offset / CELL % CELLS_PER_WORD);
        let started = ((word as u32) << (CELLS_PER_WORD - 1 - cell)).count_ones();
        let block = ((word >> 32) as u32).wrapping_add(started).wrapping_sub(1) as usize;
        prefetch(self.blocks, block);
        block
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
