//! Backward search with a toehold, as in the r-index (Gagie, Navarro and Prezza, 2020).
//!
//! If a step keeps an interval's first row, its position falls by one. If not, the new first row is LF of the start of
//! a run, which is near a sample. So a search only has to remember the last step of the second kind.
//!
//! A string of m letters takes m steps, of one or two cache lines each.

use std::hint::select_unpredictable;

use super::{Bwt, IN_FLIGHT, Interval, Row, Rows, Stepper, Toehold, with_bwt};

/// A backward search under way.
#[derive(Clone, Copy, Default)]
pub struct BackwardSearch {
    pub rows: Rows,
    /// The first row after the last step that did not keep it, and the steps since.
    toehold: Row,
    steps: u32,
}

impl BackwardSearch {
    /// Row 0 starts a run, so the empty string's rows have a toehold.
    #[inline(always)]
    pub fn new(rows: Rows) -> Self {
        Self { rows, toehold: rows.lo, steps: 0 }
    }

    /// The search after one more step.
    #[inline(always)]
    pub fn step(self, bwt: impl Stepper, letter: u8, blocks: [usize; 2]) -> Self {
        let step = bwt.step_with_toehold(letter, self.rows, blocks);
        Self {
            rows: step.rows,
            toehold: select_unpredictable(step.keeps_first, self.toehold, step.rows.lo),
            steps: select_unpredictable(step.keeps_first, self.steps.wrapping_add(1), 0),
        }
    }

    #[inline(always)]
    pub fn interval(self) -> Interval {
        Interval { rows: self.rows, toehold: Toehold::Via { row: self.toehold, steps: self.steps } }
    }
}

/// Up to 32 letters, the last of them lowest.
#[derive(Clone, Copy, Default)]
pub struct ShortString {
    pub letters: u64,
    pub len: u32,
}

impl Bwt {
    /// The interval of each string. One that does not occur gets an empty one, where it would be.
    pub fn search_all(&self, strings: &[ShortString]) -> Vec<Interval> {
        let start = BackwardSearch::new(self.all_rows());
        let mut intervals = Vec::with_capacity(strings.len());
        for strings in strings.chunks(IN_FLIGHT) {
            let mut searches = vec![(start, [0; 2]); strings.len()];
            let longest = strings.iter().map(|string| string.len).max().unwrap_or(0);
            with_bwt!(self, |bwt| for done in 0..longest {
                for (search, blocks) in &mut searches {
                    *blocks = bwt.fetch_both(search.rows);
                }
                for ((search, blocks), string) in searches.iter_mut().zip(strings) {
                    if done < string.len {
                        *search =
                            search.step(bwt, (string.letters >> (2 * done)) as u8 & 3, *blocks);
                        bwt.prefetch_both(search.rows);
                    }
                }
            });
            intervals.extend(searches.iter().map(|(search, _)| search.interval()));
        }
        intervals
    }
}
