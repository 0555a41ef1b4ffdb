//! Backward searches: from the k-mer table, then by steps and jumps.

mod extension;
mod jump;

use std::ops::Range;

use extension::Extension;
pub use extension::{Extended, Pausing};
use jump::{Exits, Jumper};

use super::queue::{PerLane, Queue};
use crate::accel::{CONTEXT, Jumps, Phrase};
use crate::index::Side;
use crate::rindex::{Stepper, with_bwt};
use crate::seq::Packed;
use crate::store::with_cpu;

/// Without jumps, a search asks whether to pause after every so many steps.
const STEPS_AT_A_TIME: u64 = 16;

/// The step loop fetches a search's blocks this many turns before its step, which covers the latency of
/// memory. Spread among the steps, the prefetches overlap with their arithmetic.
const FETCH_AHEAD: usize = 32;
/// It prefetches for a search's next step this many turns after the last. A prefetch holds up the
/// instructions behind it until its page is found, so it should not have to wait for its address too.
const PREFETCH_LAG: usize = 4;

/// Searches, at most one for each lane, and queues of them by what they wait for.
pub struct Extender {
    min_count: u64,
    pausing: Pausing,
    searches: PerLane<Extension>,
    new: Queue,
    stepping: Queue,
    jumper: Jumper,
    /// Those that wait for a decision on what comes next.
    undecided: Queue,
}

impl Extender {
    pub fn new(min_count: u64, pausing: Pausing) -> Self {
        let (searches, new, stepping, jumper, undecided) = Default::default();
        Self { min_count, pausing, searches, new, stepping, jumper, undecided }
    }

    #[inline(always)]
    pub fn add(
        &mut self,
        side: &Side,
        letters: Packed,
        lane: u8,
        part: Range<u64>,
        may_pause: bool,
    ) {
        let search = &mut self.searches[lane];
        (search.stop, search.end, search.letters) =
            (part.start, part.end, letters.before(part.end));
        (search.may_pause, search.is_paused) = (may_pause, false);
        if let Some(kmers) = &side.kmers {
            kmers.prefetch(search.letters);
        }
        self.new.push(lane);
    }

    #[inline(always)]
    pub fn result(&self, lane: u8) -> Extended {
        self.searches[lane].result()
    }

    /// Starts a round by fetching the blocks for its first steps.
    pub fn fetch(&mut self, side: &Side) {
        if self.stepping.len() > 0 {
            with_bwt!(
                side.rindex.bwt,
                |bwt| for place in 0..self.stepping.len().min(FETCH_AHEAD) {
                    self.searches[self.stepping.get(place)].fetch(bwt);
                }
            );
        }
    }

    /// Ends a round with one memory access of every search. Returns how many were steps, jumps or starts.
    pub fn advance(&mut self, side: &Side, letters: Packed, ready: &mut Queue) -> u64 {
        let steps = self.stepping.len() + self.new.len() + self.jumper.record.len();
        if self.stepping.len() > 0 {
            self.step_all(side, ready);
        }
        let prefetched = self.stepping.len().saturating_sub(PREFETCH_LAG);
        if let Some(jumps) = side.jumps.as_ref().filter(|_| self.jumper.len() > 0) {
            self.jump_all(jumps, letters, ready);
        }
        if self.new.len() + self.undecided.len() + self.stepping.len() > 0 {
            with_bwt!(side.rindex.bwt, |bwt| {
                self.start(side);
                self.decide(side, letters, ready);
                for place in prefetched..self.stepping.len() {
                    bwt.prefetch_both(self.searches[self.stepping.get(place)].rows);
                }
            });
        }
        steps as u64
    }

    fn jump_all(&mut self, jumps: &Jumps, letters: Packed, ready: &mut Queue) {
        let Self { searches, stepping, jumper, undecided, .. } = self;
        with_cpu!(|_| {
            let exits = Exits { stepping, undecided, ready };
            jumper.jump(jumps, letters, (self.min_count, self.pausing), searches, exits);
            jumper.look_up(jumps, letters, searches, stepping);
        });
    }

    fn step_all(&mut self, side: &Side, ready: &mut Queue) {
        with_bwt!(side.rindex.bwt, |bwt| self.step(bwt, ready));
    }

    #[inline(always)]
    fn step(&mut self, bwt: impl Stepper, ready: &mut Queue) {
        let (lanes, min_count) = (std::mem::take(&mut self.stepping), self.min_count);
        for place in 0..lanes.len() {
            if place + FETCH_AHEAD < lanes.len() {
                self.searches[lanes.get(place + FETCH_AHEAD)].fetch(bwt);
            }
            let lane = lanes.get(place);
            let search = &mut self.searches[lane];
            let blocks = [search.blocks[0] as usize, search.blocks[1] as usize];
            let rows = bwt.step(search.letters as u8 & 3, search.rows, blocks);
            if rows.count() < min_count {
                ready.push(lane);
                continue;
            }
            search.move_to(rows, search.at - 1);
            search.letters >>= 2;
            if search.at == search.steps_end {
                self.undecided.push(lane);
                continue;
            }
            if let Some(earlier) = self.stepping.len().checked_sub(PREFETCH_LAG) {
                bwt.prefetch_both(self.searches[self.stepping.get(earlier)].rows);
            }
            self.stepping.push(lane);
        }
    }

    #[inline(always)]
    fn start(&mut self, side: &Side) {
        for lane in self.new.drain() {
            let search = &mut self.searches[lane];
            let kmers = side.kmers.as_ref().filter(|kmers| search.end - search.stop >= kmers.k());
            (search.rows, search.at) = kmers
                .and_then(|kmers| Some((kmers.get(search.letters)?, search.end - kmers.k())))
                .filter(|(rows, _)| rows.count() >= self.min_count)
                .unwrap_or((side.rindex.bwt.all_rows(), search.end));
            search.narrowed = (search.rows.lo, search.at);
            self.undecided.push(lane);
        }
    }

    #[inline(always)]
    fn decide(&mut self, side: &Side, letters: Packed, ready: &mut Queue) {
        for lane in self.undecided.drain() {
            let search = &mut self.searches[lane];
            let (matched, room) = (search.end - search.at, search.at - search.stop);
            search.is_paused = matched > 0 && room > 0 && search.should_pause(self.pausing);
            if room == 0 || search.is_paused {
                ready.push(lane);
                continue;
            }
            let steps = match &side.jumps {
                None => STEPS_AT_A_TIME,
                Some(_) if matched < CONTEXT => CONTEXT - matched,
                Some(jumps) => {
                    let phrase = Phrase::before(letters, search.at);
                    if phrase.ends_at_anchor() && phrase.len <= room {
                        self.jumper.add(jumps, lane, search, &phrase);
                        continue;
                    }
                    phrase.len
                }
            };
            search.start_stepping(letters, steps);
            self.stepping.push(lane);
        }
    }
}
