//! Backward search in the BWT: the first letters from the k-mer table if there is one, and then a step for each letter.
//!
//! A step takes two rank queries, which read a block of the BWT each.

use std::ops::Range;

use super::queue::{PerLane, Queue};
use crate::accel::KmerTable;
use crate::rindex::{BackwardSearch, Bwt, Interval, Rows, Stepper, with_bwt};
use crate::seq::{Pattern, Place};

/// A search asks whether to pause after every so many steps.
const STEPS_AT_A_TIME: u64 = 16;
/// The step loop fetches a search's blocks this many turns before its step, which covers the latency of
/// memory. Spread among the steps, the prefetches overlap with their arithmetic.
const FETCH_AHEAD: usize = 32;
/// The step loop prefetches for a search's next step this many turns after the last. A prefetch holds up the
/// instructions behind it until its page is found, so it should not have to wait for its address too.
const PREFETCH_LAG: usize = 4;

/// When a search *pauses*, so that its few rows can be located and the rest compared with the text.
#[derive(Clone, Copy)]
pub struct Pausing {
    /// A search needs this many letters for each row, both matched and still to come. That weighs the cost
    /// of locating a row against that of stepping on, for a match as long again as it is.
    pub letters_per_row: u64,
    /// Comparing more rows than this is slower, letter for letter, than stepping.
    pub max_rows: u64,
}

/// How a search ended. The letters from `at` to its end match.
#[derive(Clone, Copy)]
pub struct Extended {
    pub at: Place,
    pub interval: Interval,
    /// Whether the search has paused, rather than met a mismatch or run out of letters.
    pub is_paused: bool,
}

#[derive(Default)]
#[repr(align(64))]
struct Extension {
    /// The search of the letters from `at` to `end`, which goes no further than `stop`.
    search: BackwardSearch,
    blocks: [usize; 2],
    /// The letters to come, with the next one lowest.
    letters: u64,
    /// The steps until `at` is reached, where the search decides whether to go on.
    steps_left: u64,
    at: Place,
    stop: Place,
    end: Place,
    may_pause: bool,
    is_paused: bool,
}

/// Searches, at most one for each lane, and queues of them by what they wait for.
pub struct BackwardSearcher {
    min_count: u64,
    pausing: Pausing,
    extensions: PerLane<Extension>,
    new: Queue,
    stepping: Queue,
    /// The searches that have used up their `steps_left`, and wait to pause, end or go on.
    undecided: Queue,
}

impl BackwardSearcher {
    pub fn new(min_count: u64, pausing: Pausing) -> Self {
        Self {
            min_count,
            pausing,
            extensions: PerLane::default(),
            new: Queue::default(),
            stepping: Queue::default(),
            undecided: Queue::default(),
        }
    }

    #[inline(always)]
    pub fn add(
        &mut self,
        table: Option<&KmerTable>,
        letters: Pattern,
        lane: u8,
        part: Range<Place>,
        may_pause: bool,
    ) {
        let extension = &mut self.extensions[lane];
        extension.stop = part.start;
        extension.end = part.end;
        extension.letters = letters.before(part.end);
        extension.steps_left = 0;
        extension.may_pause = may_pause;
        extension.is_paused = false;
        if let Some(table) = table {
            table.prefetch(extension.letters);
        }
        self.new.push(lane);
    }

    #[inline(always)]
    pub fn result(&self, lane: u8) -> Extended {
        let &Extension { search, at, steps_left, is_paused, .. } = &self.extensions[lane];
        Extended { at: at + steps_left, interval: search.interval(), is_paused }
    }

    /// Starts a round by fetching the blocks for its first steps.
    #[inline]
    pub fn fetch(&mut self, bwt: &Bwt) {
        if self.stepping.len() > 0 {
            with_bwt!(bwt, |bwt| for place in 0..self.stepping.len().min(FETCH_AHEAD) {
                let extension = &mut self.extensions[self.stepping.get(place)];
                extension.blocks = bwt.fetch_both(extension.search.rows);
            });
        }
    }

    /// Ends a round with one memory access of every search. Returns how many were steps or starts.
    #[inline]
    pub fn advance(
        &mut self,
        bwt: &Bwt,
        table: Option<&KmerTable>,
        letters: Pattern,
        ready: &mut Queue,
    ) -> u64 {
        let steps = self.stepping.len() + self.new.len();
        if self.stepping.len() > 0 {
            self.step_all(bwt, ready);
        }
        let all_rows = bwt.all_rows();
        let prefetched = self.stepping.len().saturating_sub(PREFETCH_LAG);
        if self.new.len() + self.undecided.len() + self.stepping.len() > 0 {
            with_bwt!(bwt, |bwt| {
                self.start(table, all_rows);
                self.decide(letters, ready);
                for place in prefetched..self.stepping.len() {
                    bwt.prefetch_both(self.extensions[self.stepping.get(place)].search.rows);
                }
            });
        }
        steps as u64
    }

    fn step_all(&mut self, bwt: &Bwt, ready: &mut Queue) {
        with_bwt!(bwt, |bwt| self.step(bwt, ready));
    }

    #[inline(always)]
    fn step(&mut self, bwt: impl Stepper, ready: &mut Queue) {
        let lanes = std::mem::take(&mut self.stepping);
        let min_count = self.min_count;
        for place in 0..lanes.len() {
            if place + FETCH_AHEAD < lanes.len() {
                let later = &mut self.extensions[lanes.get(place + FETCH_AHEAD)];
                later.blocks = bwt.fetch_both(later.search.rows);
            }
            let lane = lanes.get(place);
            let extension = &mut self.extensions[lane];
            let stepped = extension.search.step(bwt, extension.letters as u8 & 3, extension.blocks);
            if stepped.rows.count() < min_count {
                ready.push(lane);
                continue;
            }
            extension.search = stepped;
            extension.letters >>= 2;
            extension.steps_left -= 1;
            if extension.steps_left == 0 {
                self.undecided.push(lane);
                continue;
            }
            if let Some(earlier) = self.stepping.len().checked_sub(PREFETCH_LAG) {
                bwt.prefetch_both(self.extensions[self.stepping.get(earlier)].search.rows);
            }
            self.stepping.push(lane);
        }
    }

    #[inline(always)]
    fn start(&mut self, table: Option<&KmerTable>, all_rows: Rows) {
        for lane in self.new.drain() {
            let extension = &mut self.extensions[lane];
            let kmers = table.filter(|kmers| extension.end - extension.stop >= kmers.k());
            let (rows, len) = kmers
                .and_then(|kmers| Some((kmers.get(extension.letters)?, kmers.k())))
                .filter(|(rows, _)| rows.count() >= self.min_count)
                .unwrap_or((all_rows, 0));
            extension.search = BackwardSearch::new(rows);
            extension.at = extension.end - len;
            self.undecided.push(lane);
        }
    }

    #[inline(always)]
    fn decide(&mut self, letters: Pattern, ready: &mut Queue) {
        for lane in self.undecided.drain() {
            let extension = &mut self.extensions[lane];
            let room = extension.at - extension.stop;
            let worth = room.min(extension.end - extension.at);
            let rows = extension.search.rows.count();
            extension.is_paused = (rows <= self.pausing.max_rows)
                && extension.may_pause
                && worth > 0
                && rows * self.pausing.letters_per_row <= worth;
            if room == 0 || extension.is_paused {
                ready.push(lane);
                continue;
            }
            extension.letters = letters.before(extension.at);
            extension.steps_left = STEPS_AT_A_TIME.min(room);
            extension.at -= extension.steps_left;
            self.stepping.push(lane);
        }
    }
}
