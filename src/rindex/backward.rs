//! Backward search with a toehold, as in the r-index (Gagie, Navarro and Prezza, 2020).
//!
//! If an interval's first row has the step's letter, the new first row's position is one less. If not, the new first row is LF of the start of
//! a run, which is near a sample. So a search only has to remember the last step of the second kind.
//!
//! A string of m letters takes m steps, of one or two cache lines each.

use std::hint::select_unpredictable;

use super::{Bwt, IN_FLIGHT, Interval, Row, Rows, SEPARATOR, Step, Stepper, Toehold, with_bwt};

/// A backward search under way.
#[derive(Clone, Copy, Default)]
pub struct BackwardSearch {
    pub rows: Rows,
    /// The first row just after the last step whose letter the old first row lacked, and the steps since.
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
        self.after(bwt.step_with_toehold(letter, self.rows, blocks))
    }

    #[inline(always)]
    fn after(self, step: Step) -> Self {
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

impl Interval {
    /// Takes every row one step on by LF. Passes `visit` the interval that each letter leads to, and true; and then the rows at the
    /// starts of segments, which stay where they are, and false.
    #[inline(always)]
    pub fn step_on(self, bwt: impl Stepper, blocks: [usize; 2], mut visit: impl FnMut(Self, bool)) {
        let rows = self.rows;
        let toehold = match self.toehold {
            Toehold::Known(position) => Toehold::Known(position.saturating_sub(1)),
            Toehold::Via { row, steps } => Toehold::Via { row, steps: steps.wrapping_add(1) },
        };
        let first = bwt.run_at(rows.lo, blocks[0]);
        if first.letter != SEPARATOR && first.end >= rows.hi {
            return visit(Self { rows: Rows::new(first.lf, rows.count()), toehold }, true);
        }
        // Most often all the rows still have the first row's letter.
        let mut missing = rows.count();
        for letter in (first.letter..first.letter + 4).map(|letter| letter % 4) {
            let rows = bwt.step(letter, rows, blocks);
            if (1..=missing).contains(&rows.count()) {
                missing -= rows.count();
                visit(
                    if letter == first.letter { Self { rows, toehold } } else { rows.into() },
                    true,
                );
            }
            if missing == 0 {
                return;
            }
        }
        let mut row = rows.lo;
        while row < rows.hi {
            let run = bwt.run_at(row, bwt.fetch(row));
            if run.letter == SEPARATOR {
                visit(Rows { lo: row, hi: run.end.min(rows.hi) }.into(), false);
            }
            row = run.end.max(row + 1);
        }
    }
}

/// Up to 32 letters, the last of them lowest.
#[derive(Clone, Copy, Default)]
pub struct ShortString {
    pub letters: u64,
    pub len: u32,
}

impl Bwt {
    /// Runs a batch of backward searches, many at a time so that their cache misses overlap.
    ///
    /// `next` gives the rows and the letter of a search's next step. `take` gives the search that step's result, and
    /// returns whether it goes on.
    #[inline(always)]
    pub fn interleave<S: Copy>(
        &self,
        mut waiting: impl Iterator<Item = S>,
        next: impl Fn(&S) -> (Rows, u8),
        mut take: impl FnMut(&mut S, Step) -> bool,
    ) {
        let mut searches: Vec<S> = Vec::new();
        let mut blocks = [[0; 2]; IN_FLIGHT];
        with_bwt!(self, |bwt| loop {
            searches.extend(waiting.by_ref().take(IN_FLIGHT - searches.len()));
            if searches.is_empty() {
                break;
            }
            for search in &searches {
                bwt.prefetch_both(next(search).0);
            }
            for (search, blocks) in searches.iter().zip(&mut blocks) {
                *blocks = bwt.fetch_both(next(search).0);
            }
            let mut kept = 0;
            for (number, &blocks) in (0..searches.len()).zip(&blocks) {
                let mut search = searches[number];
                let (rows, letter) = next(&search);
                let goes_on = take(&mut search, bwt.step_with_toehold(letter, rows, blocks));
                searches[kept] = search;
                kept += usize::from(goes_on);
            }
            searches.truncate(kept);
        });
    }

    /// The interval of each of some strings, given their lengths and the letter that each takes after so many steps.
    /// One that does not occur gets an empty interval, where it would be.
    pub fn search_all<T>(
        &self,
        strings: &[T],
        len: impl Fn(&T) -> u64,
        letter: impl Fn(&T, u64) -> u8,
    ) -> Vec<Interval> {
        let start = BackwardSearch::new(self.all_rows());
        let mut intervals = vec![start.interval(); strings.len()];
        self.interleave(
            (0..strings.len())
                .filter(|&number| len(&strings[number]) > 0)
                .map(|number| (number, 0, start)),
            |&(number, done, search)| (search.rows, letter(&strings[number], done)),
            |(number, done, search), step| {
                *search = search.after(step);
                *done += 1;
                let goes_on = *done < len(&strings[*number]);
                if !goes_on {
                    intervals[*number] = search.interval();
                }
                goes_on
            },
        );
        intervals
    }

    pub fn search_short(&self, strings: &[ShortString]) -> Vec<Interval> {
        let letter = |string: &ShortString, done| (string.letters >> (2 * done)) as u8 & 3;
        self.search_all(strings, |string| string.len.into(), letter)
    }
}
