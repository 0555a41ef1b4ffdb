//! The BWT as plain letters, at 2.7 bits per row. It suits a text with short runs, and needs no directory.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::run_list::RunList;
use super::stepper::{Run, SEPARATOR, Step, Stepper};
use crate::error::Result;
use crate::rindex::{Row, Rows};
use crate::store::{Array, Clamped, Ints, huge_vec, persist, prefetch};

const WORDS: usize = 3;
pub const BLOCK_ROWS: u64 = 64 * WORDS as u64;
/// The blocks in a *span*, or superblock. They count from its 64-bit values in `lf_starts`, so their own counts fit
/// 16 bits.
const SPAN: usize = 256;
/// The spans that a thread lays out at a time.
const TASK: usize = 32;
const HAS_SEPARATOR: u32 = 1 << 23;

/// Three words of 64 rows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct LetterBlock {
    /// For each letter c, its occurrences in three stretches of rows, and a flag that is about word c instead:
    ///
    /// ```text
    /// 31               24  23                22         16  15                      0
    /// | in words 0 and 1 | word c has a separator | in word 0 | from its span to the block |
    /// ```
    counts: [u32; 4],
    /// For each word, the low bits of its letters and the high ones. A separator looks like an A.
    planes: [[u64; 2]; WORDS],
}

impl LetterBlock {
    /// LF of a letter at the start of a word, less that at the start of its span.
    #[inline(always)]
    fn count_before(&self, letter: usize, word: usize) -> u64 {
        let counts = self.counts[letter];
        u64::from((counts & 0xffff) + ((counts >> 8 & 0xff_7f00) >> (8 * word) & 0xff))
    }
}

/// The rows of some bit planes that have a letter.
#[inline(always)]
fn rows_of([low, high]: [u64; 2], letter: u8) -> u64 {
    let flip = |bit: u8| u64::from(bit & 1).wrapping_sub(1);
    (low ^ flip(letter)) & (high ^ flip(letter >> 1))
}

pub struct LetterBlocks {
    rows: u64,
    /// There is at least one block.
    blocks: Array<LetterBlock>,
    /// LF of each letter at the start of each span.
    lf_starts: Array<[u64; 4]>,
    /// The rows that have a separator.
    separators: Ints,
}

impl LetterBlocks {
    pub(super) fn new(list: &RunList) -> Result<Self> {
        let rows = list.rows();
        let mut blocks = huge_vec((rows / BLOCK_ROWS) as usize + 1, LetterBlock::zeroed);
        let mut lf_starts = vec![[0; 4]; blocks.len().div_ceil(SPAN)];
        let tasks =
            blocks.par_chunks_mut(TASK * SPAN).zip(lf_starts.par_chunks_mut(TASK)).enumerate();
        let separators = tasks.map(|(task, (blocks, lf_starts))| {
            fill(list, (task * TASK * SPAN) as u64 * BLOCK_ROWS, blocks, lf_starts)
        });
        let separators = separators.collect::<Result<Vec<_>>>()?;
        let separators = Ints::collect(separators.iter().flatten().copied());
        Ok(Self { rows, blocks: blocks.into(), lf_starts: lf_starts.into(), separators })
    }

    #[inline(always)]
    pub fn stepper(&self) -> impl Stepper {
        LetterStepper {
            blocks: Clamped::new(&self.blocks),
            lf_starts: Clamped::new(&self.lf_starts),
            rows: self.rows,
            all: self,
        }
    }

    /// The rows of a word that have a separator, as bits.
    #[cold]
    fn separators_in(&self, block: usize, word: usize) -> u64 {
        let block = block.min(self.blocks.len() - 1);
        let first_row = block as u64 * BLOCK_ROWS + 64 * word as u64;
        let above = |letter: usize| {
            let lf_start =
                self.lf_starts[block / SPAN][letter].wrapping_sub(self.lf_starts[0][letter]);
            lf_start.wrapping_add(self.blocks[block].count_before(letter, word))
        };
        let first = (0..4).map(above).fold(first_row, u64::saturating_sub) as usize;
        let offsets = (first..self.separators.len().min(first + 64))
            .map(|number| self.separators.get(number).wrapping_sub(first_row));
        offsets.take_while(|&offset| offset < 64).fold(0, |bits, offset| bits | 1 << offset)
    }
}

/// Lays out some spans from `row` on, and returns the rows of their separators.
fn fill(
    list: &RunList,
    mut row: u64,
    blocks: &mut [LetterBlock],
    lf_starts: &mut [[u64; 4]],
) -> Result<Vec<u64>> {
    let mut reader = list.reader(row..row + blocks.len() as u64 * BLOCK_ROWS)?;
    let mut separators = Vec::new();
    for (blocks, lf_start) in blocks.chunks_mut(SPAN).zip(lf_starts) {
        *lf_start = reader.lf();
        for LetterBlock { counts, planes } in blocks {
            let first = reader.lf();
            for (word, [low, high]) in planes.iter_mut().enumerate() {
                let (from, shift) = [(*lf_start, 0), (first, 16), (first, 24)][word];
                for (letter, lf) in reader.lf().into_iter().enumerate() {
                    counts[letter] |= ((lf - from[letter]) as u32) << shift;
                }
                reader.take(64, |letter, len| {
                    let bits = u64::MAX >> (64 - len) << (row % 64);
                    *low |= bits * u64::from(letter & 1);
                    *high |= bits * u64::from(letter >> 1 & 1);
                    if letter == SEPARATOR {
                        counts[word] |= HAS_SEPARATOR;
                        separators.extend(row..list.rows().min(row + len));
                    }
                    row += len;
                });
            }
        }
    }
    Ok(separators)
}

persist!(LetterBlocks { rows, blocks, lf_starts, separators } if |bwt| {
    bwt.blocks.len() as u64 == bwt.rows / BLOCK_ROWS + 1
        && bwt.lf_starts.len() == bwt.blocks.len().div_ceil(SPAN)
});

/// [`LetterBlocks`], in a form that a loop keeps in registers.
#[derive(Clone, Copy)]
struct LetterStepper<'a> {
    blocks: Clamped<'a, LetterBlock>,
    lf_starts: Clamped<'a, [u64; 4]>,
    rows: u64,
    all: &'a LetterBlocks,
}

/// A word of a block.
struct BlockWord<'a> {
    block: &'a LetterBlock,
    lf_starts: &'a [u64; 4],
    /// The block's number, and the word's in it.
    block_number: usize,
    number: usize,
}

impl<'a> LetterStepper<'a> {
    #[inline(always)]
    fn word(self, Row(row): Row, block: usize) -> BlockWord<'a> {
        let word = ((row / 64) as usize).wrapping_sub(block.wrapping_mul(WORDS)).min(WORDS - 1);
        let lf_starts = self.lf_starts.get(block / SPAN);
        BlockWord { block: self.blocks.get(block), lf_starts, block_number: block, number: word }
    }

    /// The word's rows that have `letter`, as bits. Separators do not count as A.
    #[inline(always)]
    fn rows_with(self, word: &BlockWord, letter: u8) -> u64 {
        let rows = rows_of(word.block.planes[word.number], letter);
        if (word.block.counts[word.number] & HAS_SEPARATOR != 0) & (letter == 0) {
            return rows & !self.all.separators_in(word.block_number, word.number);
        }
        rows
    }

    /// LF at a row, given the `rows` of its word that have the letter.
    #[inline(always)]
    fn rank(self, word: &BlockWord, letter: u8, rows: u64, Row(row): Row) -> Row {
        let letter = usize::from(letter & 3);
        let above = rows & ((1 << (row % 64)) - 1);
        let in_span = word.block.count_before(letter, word.number) + u64::from(above.count_ones());
        Row(word.lf_starts[letter].wrapping_add(in_span).min(self.rows))
    }
}

impl Stepper for LetterStepper<'_> {
    #[inline(always)]
    fn prefetch(self, row: Row) {
        prefetch(self.blocks.all(), self.fetch(row));
        prefetch(self.lf_starts.all(), self.fetch(row) / SPAN);
    }

    #[inline(always)]
    fn fetch(self, row: Row) -> usize {
        (row.0 / BLOCK_ROWS) as usize
    }

    #[inline(always)]
    fn lf(self, letter: u8, row: Row, block: usize) -> Row {
        let word = self.word(row, block);
        self.rank(&word, letter, self.rows_with(&word, letter), row)
    }

    #[inline(always)]
    fn step_with_toehold(self, letter: u8, rows: Rows, blocks: [usize; 2]) -> Step {
        let word = self.word(rows.lo, blocks[0]);
        let with_letter = self.rows_with(&word, letter);
        let lo = self.rank(&word, letter, with_letter, rows.lo);
        Step {
            rows: Rows { lo, hi: self.lf(letter, rows.hi, blocks[1]) },
            keeps_first: with_letter >> (rows.lo.0 % 64) & 1 == 1,
        }
    }

    #[inline(always)]
    fn run_at(self, row: Row, block: usize) -> Run {
        let word = self.word(row, block);
        let offset = row.0 % 64;
        let [low, high] = word.block.planes[word.number];
        let letter = (low >> offset & 1 | (high >> offset & 1) << 1) as u8;
        let rows = self.rows_with(&word, letter);
        match (rows >> offset).trailing_ones() {
            0 => Run { letter: SEPARATOR, lf: Row(0), end: row + 1 },
            len => {
                Run { letter, lf: self.rank(&word, letter, rows, row), end: row + u64::from(len) }
            }
        }
    }
}
