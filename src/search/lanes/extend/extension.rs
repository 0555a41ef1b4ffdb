//! The state of one backward search.

use std::hint::select_unpredictable;

use crate::rindex::{Rows, Stepper};
use crate::seq::Packed;

/// When a search *pauses*, so that its few rows can be located and the rest compared with the text.
#[derive(Clone, Copy)]
pub struct Pausing {
    /// It needs this many letters for each row, both matched and still to come. That weighs the cost
    /// of locating a row against that of stepping on, for a match as long again as it is.
    pub letters_per_row: u64,
    /// Comparing more rows than this is slower, letter for letter, than stepping.
    pub max_rows: u64,
}

/// How a search ended. The letters from `at` to its end match.
#[derive(Clone, Copy)]
pub struct Extended {
    pub at: u64,
    /// The interval of the letters from `rows_at`, where the search last lost rows. So it has the
    /// match's count, and each of its rows is an occurrence of the match's end.
    pub rows: Rows,
    pub rows_at: u64,
    /// Whether it has paused, rather than met a mismatch or its stop.
    pub is_paused: bool,
}

#[derive(Default)]
#[repr(align(64))]
pub struct Extension {
    /// The interval of the letters from `at` to `end`. The search goes no further than `stop`.
    pub rows: Rows,
    pub at: u64,
    /// While it steps: the blocks of its rows, the letters to come with the next one lowest, and
    /// the value of `at` at which it next decides whether to step, jump or pause.
    pub blocks: [u32; 2],
    pub letters: u64,
    pub steps_end: u64,
    /// The first row, and `at`, just after it last lost rows.
    pub narrowed: (u64, u64),
    pub stop: u64,
    pub end: u64,
    pub may_pause: bool,
    pub is_paused: bool,
    /// While it jumps: its slot and bucket in the table of records, and the record that it waits for.
    pub slot: usize,
    pub bucket: std::ops::Range<usize>,
    pub record: u32,
    /// Whether that record is long, and its ranges have been prefetched too.
    pub has_ranges: bool,
    /// The length of the phrase that was looked up, or `None` if the record is a successor.
    pub phrase_len: Option<u8>,
}

impl Extension {
    #[inline(always)]
    pub fn move_to(&mut self, rows: Rows, at: u64) {
        let is_same = rows.hi.wrapping_sub(rows.lo) == self.rows.hi.wrapping_sub(self.rows.lo);
        self.narrowed.0 = select_unpredictable(is_same, self.narrowed.0, rows.lo);
        self.narrowed.1 = select_unpredictable(is_same, self.narrowed.1, at);
        (self.rows, self.at) = (rows, at);
    }

    #[inline(always)]
    pub fn should_pause(&self, pausing: Pausing) -> bool {
        let (rows, letters) = (self.rows.count(), (self.end - self.at).min(self.at - self.stop));
        (rows <= pausing.max_rows) && self.may_pause && rows * pausing.letters_per_row <= letters
    }

    /// Readies it for from 1 to 32 steps.
    #[inline(always)]
    pub fn start_stepping(&mut self, letters: Packed, steps: u64) {
        (self.letters, self.steps_end) =
            (letters.before(self.at), self.at - steps.min(self.at - self.stop));
    }

    #[inline(always)]
    pub fn fetch(&mut self, bwt: impl Stepper) {
        let [upper, lower] = bwt.fetch_both(self.rows);
        self.blocks = [upper as u32, lower as u32];
    }

    #[inline(always)]
    pub fn result(&self) -> Extended {
        let (first, rows_at) = self.narrowed;
        Extended {
            at: self.at,
            rows: Rows::new(first, self.rows.count()),
            rows_at,
            is_paused: self.is_paused,
        }
    }
}
