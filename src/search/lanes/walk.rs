//! Backward searches: from the k-mer table, then by steps and jumps.

use std::ops::Range;

use super::Mail;
use super::harvest::{Harvest, Harvester};
use super::jump::{Jump, Jumper};
use super::queue::{PerLane, Queue};
use crate::index::Index;
use crate::rindex::{CONTEXT, Kernel, Phrase, RIndex, Rows, Stepper};
use crate::seq::Packed;

/// The fewest letters ahead for which finishing in the text can pay.
const MIN_AHEAD: u64 = 16;

/// How a search ended. In each case, the letters from `at` to its end match.
#[derive(Clone, Copy)]
pub enum Walked {
    /// At a mismatch or at its stop. The rows are those of the match without its first `short_by`
    /// letters, which precede them all.
    Ended { at: u64, rows: Rows, short_by: u8 },
    /// Early, to be finished in the text. The mailbox has the match's positions.
    Located { at: u64 },
    /// The same, with too many rows to have located them on the way.
    Paused { at: u64, rows: Rows },
}

impl Walked {
    #[inline(always)]
    pub(super) fn ended(at: u64, rows: Rows) -> Self {
        Self::Ended { at, rows, short_by: 0 }
    }
}

impl Default for Walked {
    fn default() -> Self {
        Self::Located { at: 0 }
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Walk {
    pub rows: Rows,
    /// The letters to step with, the next one lowest, and how many of them are left.
    letters: u64,
    steps: u32,
    /// Whether it may end early, to be finished in the text.
    may_leave: bool,
    /// For [`Stepper::waits`].
    waited: bool,
    /// Stepping stops at this many rows or fewer.
    floor: u64,
    /// Where it has got to or, while it steps, where the steps lead.
    pub goal: u64,
    /// The search runs back from `end`, at most to `stop`.
    pub stop: u64,
    end: u64,
}

/// Searches, at most one for each lane, and queues of them by what they wait for.
#[derive(Default)]
pub struct Walker {
    pub min_count: u64,
    /// A search leaves for the text once it has 2^this letters per row, both behind it and ahead.
    /// Where it has to step anyway, it does so as soon as its rows can be harvested.
    pub text_shift: u32,
    walks: PerLane<Walk>,
    jumper: Jumper,
    harvester: Harvester,
    table: Queue,
    block: Queue,
    /// Those that wait for a decision on what comes next.
    undecided: Queue,
}

impl Walker {
    #[inline(always)]
    pub fn add(
        &mut self,
        rindex: &RIndex,
        letters: Packed,
        lane: u8,
        part: Range<u64>,
        may_leave: bool,
    ) {
        let walk = &mut self.walks[lane];
        (walk.stop, walk.end, walk.letters) = (part.start, part.end, letters.before(part.end));
        walk.may_leave = may_leave;
        rindex.kmers.prefetch(walk.letters);
        self.table.push(lane);
    }

    pub fn advance(&mut self, index: &Index, rindex: &RIndex, letters: Packed, mail: &mut Mail) {
        let Self { harvester, walks, .. } = self;
        let (samples, min_count) = (&rindex.samples, self.min_count);
        mail.steps += (self.block.len()
            + self.table.len()
            + self.jumper.record.len()
            + harvester.block.len()) as u64;
        harvester.deliver(walks, index, samples, mail);
        if harvester.block.len() > 0 {
            rindex.bwt.run(Harvest { harvester, walks, min_count, samples, letters, mail });
        }
        if self.block.len() > 0 {
            rindex.bwt.run(Step { walker: self, mail });
        }
        if self.table.len() + self.jumper.len() + self.undecided.len() > 0 {
            rindex.bwt.run(Route { walker: self, rindex, letters, mail });
        }
    }
}

/// One backward step of every search that is stepping.
struct Step<'a> {
    walker: &'a mut Walker,
    mail: &'a mut Mail,
}

impl Kernel for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Walker { min_count, walks, block, undecided, .. } = self.walker;
        let mut lanes = block.sift();
        while let Some(lane) = lanes.take() {
            let walk = &mut walks[lane];
            if bwt.waits(walk.rows.lo, &mut walk.waited) {
                self.mail.steps -= 1;
                lanes.keep(lane);
                continue;
            }
            let rows = bwt.step(walk.letters as u8 & 3, walk.rows);
            let count = rows.hi.wrapping_sub(rows.lo);
            if count > walk.floor && walk.steps > 1 {
                (walk.rows, walk.letters, walk.steps) = (rows, walk.letters >> 2, walk.steps - 1);
                bwt.prefetch(rows.lo);
                bwt.prefetch(rows.hi);
                lanes.keep(lane);
            } else if rows.count() < *min_count {
                let at = walk.goal + u64::from(walk.steps);
                self.mail.deliver(lane).walked = Walked::ended(at, walk.rows);
            } else {
                (walk.rows, walk.goal) = (rows, walk.goal + u64::from(walk.steps - 1));
                undecided.push(lane);
            }
        }
    }
}

/// Reads the table entries and jump records that have arrived, and decides what comes next.
struct Route<'a> {
    walker: &'a mut Walker,
    rindex: &'a RIndex,
    letters: Packed<'a>,
    mail: &'a mut Mail,
}

impl Kernel for Route<'_> {
    type Output = ();

    #[inline(always)]
    fn run(mut self, bwt: impl Stepper) {
        let (walker, kmers) = (&mut *self.walker, &self.rindex.kmers);
        for lane in walker.table.drain() {
            let walk = &mut walker.walks[lane];
            (walk.rows, walk.goal) = match kmers.get(walk.letters) {
                Some(rows)
                    if rows.count() >= walker.min_count && walk.end - walk.stop >= kmers.k() =>
                {
                    (rows, walk.end - kmers.k())
                }
                _ => (self.rindex.bwt.all_rows(), walk.end),
            };
            walker.undecided.push(lane);
        }
        if let Some(jumps) = &self.rindex.jumps {
            let Walker { jumper, walks, block, undecided, min_count, text_shift, .. } = walker;
            let (min_count, text_shift, letters, mail) =
                (*min_count, *text_shift, self.letters, &mut *self.mail);
            Jump { jumper, jumps, walks, block, undecided, min_count, text_shift, letters, mail }
                .run(bwt);
        }
        self.decide(bwt);
    }
}

impl Route<'_> {
    #[inline(always)]
    fn decide(&mut self, bwt: impl Stepper) {
        let walker = &mut *self.walker;
        let capacity = Harvester::capacity(self.rindex.samples.sampling);
        let free_rows = if self.rindex.jumps.is_none() { capacity } else { 0 };
        for lane in walker.undecided.drain() {
            let walk = &mut walker.walks[lane];
            let (at, room, rows) = (walk.goal, walk.goal - walk.stop, walk.rows);
            let worth_it = walk.rows_worth_locating(walker.text_shift).max(free_rows);
            let few = if walk.may_leave && room >= MIN_AHEAD { worth_it } else { 0 };
            if room == 0 {
                self.mail.deliver(lane).walked = Walked::ended(at, rows);
                continue;
            } else if (walker.min_count..=few.min(capacity)).contains(&rows.count()) {
                bwt.prefetch(rows.lo);
                walker.harvester.add(lane, rows.count());
                continue;
            } else if (walker.min_count..=few).contains(&rows.count()) {
                self.mail.deliver(lane).walked = Walked::Paused { at, rows };
                continue;
            }
            walk.floor = few.max(walker.min_count - 1);
            let steps = match &self.rindex.jumps {
                None => room,
                Some(_) if at + CONTEXT > walk.end => at + CONTEXT - walk.end,
                Some(jumps) => {
                    let phrase = Phrase::before(self.letters, at);
                    if phrase.ends_at_anchor() && phrase.len <= room {
                        walker.jumper.add(jumps, lane, &phrase);
                        continue;
                    }
                    phrase.len
                }
            };
            walk.start_stepping(bwt, self.letters, steps.min(room));
            walker.block.push(lane);
        }
    }
}

impl Walk {
    /// The most rows for which it would now pay to finish in the text.
    #[inline(always)]
    pub fn rows_worth_locating(&self, text_shift: u32) -> u64 {
        (self.end - self.goal).min(self.goal - self.stop) >> text_shift
    }

    #[inline(always)]
    pub fn start_stepping(&mut self, bwt: impl Stepper, letters: Packed, steps: u64) {
        let (at, steps) = (self.goal, steps.min(32));
        (self.letters, self.steps, self.goal) = (letters.before(at), steps as u32, at - steps);
        bwt.prefetch(self.rows.lo);
        bwt.prefetch(self.rows.hi);
    }
}
