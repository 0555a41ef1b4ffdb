//! What either layout of the BWT answers.

use crate::rindex::Rows;

/// The code of the letter that ends a segment. It sorts first, and no pattern holds it.
pub const SEPARATOR: u8 = 4;

/// What the BWT says of one row.
#[derive(Clone, Copy)]
pub struct Run {
    /// The letter before the row's suffix.
    pub letter: u8,
    /// The row of the suffix that starts with that letter. It means nothing for a separator.
    pub lf: u64,
    /// A later row, before which all rows have that letter. It is not always the last such row.
    pub end: u64,
    /// The run's *slot*: its number in its block, if that is a list of runs. Then `end` is where it ends there.
    pub slot: Option<usize>,
}

/// One layout of the BWT, read with one instruction set.
///
/// A *block* is a cache line that describes some consecutive rows, and the row after the last has one
/// too. Finding it may take a look in a directory. So a loop over many searches calls [`Self::prefetch`],
/// [`Self::fetch`] and a query in three turns, and none of them waits for memory.
pub trait Stepper: Copy {
    /// Prefetches the first cache line on the way to a row's block.
    fn prefetch(self, row: u64);

    /// The number of a row's block. Prefetches that block, if [`Self::prefetch`] has not.
    fn fetch(self, row: u64) -> usize;

    /// All the rows of the block of `row`.
    fn block_rows(self, row: u64, block: usize) -> Rows;

    /// The number of suffixes that sort before `letter` followed by the suffix of `row`.
    fn lf(self, letter: u8, row: u64, block: usize) -> u64;

    fn run_at(self, row: u64, block: usize) -> Run;

    /// One backward step: from the rows of a string to those of `letter` followed by it.
    #[inline(always)]
    fn step(self, letter: u8, rows: Rows, blocks: [usize; 2]) -> Rows {
        Rows { lo: self.lf(letter, rows.lo, blocks[0]), hi: self.lf(letter, rows.hi, blocks[1]) }
    }

    /// [`Self::prefetch`] for a step from some rows.
    #[inline(always)]
    fn prefetch_both(self, rows: Rows) {
        self.prefetch(rows.lo);
        self.prefetch(rows.hi);
    }

    /// [`Self::fetch`] for a step from some rows.
    #[inline(always)]
    fn fetch_both(self, rows: Rows) -> [usize; 2] {
        [self.fetch(rows.lo), self.fetch(rows.hi)]
    }

    /// The number of separators in the rows above `row`.
    #[inline(always)]
    fn separators_above(self, row: u64) -> u64 {
        std::hint::cold_path();
        let (above, mut rest) = (Rows::new(0, row), row);
        let blocks = self.fetch_both(above);
        for letter in 0..4 {
            rest = rest.saturating_sub(self.step(letter, above, blocks).count());
        }
        rest
    }
}
