//! What either layout of the BWT answers.

use crate::rindex::{Row, Rows};

/// The code of the letter that ends a segment. It sorts first, and no pattern holds it.
pub const SEPARATOR: u8 = 4;

/// What the BWT says of one row.
#[derive(Clone, Copy)]
pub struct Run {
    /// The letter before the row's suffix.
    pub letter: u8,
    /// The row of the suffix that starts with that letter. It means nothing for a separator.
    pub lf: Row,
    /// A later row, before which all rows have that letter. It is not always the last such row.
    pub end: Row,
}

/// The result of a backward step.
#[derive(Clone, Copy)]
pub struct Step {
    pub rows: Rows,
    /// Whether the first row had the letter. If not, the new first row is LF of the start of a run.
    pub keeps_first: bool,
}

/// One layout of the BWT, read with one instruction set.
///
/// A *block* is a cache line that describes some consecutive rows, and the row after the last has one
/// too. Finding it may take a look in a directory. So a loop over many searches calls [`Self::prefetch`],
/// [`Self::fetch`] and a query in three turns, and none of them waits for memory.
pub trait Stepper: Copy {
    /// Prefetches the first cache line on the way to a row's block.
    fn prefetch(self, row: Row);

    /// The number of a row's block. Prefetches that block, if [`Self::prefetch`] has not.
    fn fetch(self, row: Row) -> usize;

    /// The number of suffixes that sort before `letter` followed by the suffix of `row`.
    fn lf(self, letter: u8, row: Row, block: usize) -> Row;

    fn run_at(self, row: Row, block: usize) -> Run;

    /// One backward step: from the rows of a string to those of `letter` followed by it.
    fn step_with_toehold(self, letter: u8, rows: Rows, blocks: [usize; 2]) -> Step;

    #[inline(always)]
    fn step(self, letter: u8, rows: Rows, blocks: [usize; 2]) -> Rows {
        self.step_with_toehold(letter, rows, blocks).rows
    }

    /// [`Self::lf`] for each base.
    #[inline(always)]
    fn lf_of_all(self, row: Row, block: usize) -> [Row; 4] {
        [
            self.lf(0, row, block),
            self.lf(1, row, block),
            self.lf(2, row, block),
            self.lf(3, row, block),
        ]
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
    fn separators_above(self, row: Row) -> u64 {
        std::hint::cold_path();
        let firsts = self.lf_of_all(Row(0), 0);
        let ends = self.lf_of_all(row, self.fetch(row));
        (0..4).fold(row.0, |rest, letter| rest.saturating_sub(ends[letter].after(firsts[letter])))
    }
}
