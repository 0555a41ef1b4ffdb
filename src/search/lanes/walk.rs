//! Backward searches: from the k-mer table, then by steps and jumps.

use std::ops::Range;

use super::Mail;
use super::queue::{PerLane, Queue};
use crate::rindex::{CONTEXT, Jump, Jumps, Kernel, Phrase, RIndex, Rows, Stepper};
use crate::seq::Packed;

/// Without jumps, the steps after which a search weighs up finishing in the text again.
const STRETCH: u64 = 12;

/// Where a search ended.
#[derive(Clone, Copy, Default)]
pub struct Walked {
    /// The letters from here to the search's end match, at `rows`.
    pub at: u64,
    pub rows: Rows,
    /// Whether it stopped early, to be finished in the text.
    pub paused: bool,
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Walk {
    rows: Rows,
    /// The letters to step with, the next one lowest, and how many of them are left.
    letters: u64,
    steps: u32,
    /// See [`Walker::text_shift`].
    text_shift: u32,
    /// Stepping stops at this many rows or fewer.
    floor: u64,
    /// Where the steps or the jump lead.
    goal: u64,
    stop: u64,
    end: u64,
}

/// Searches, at most one for each lane, and queues of them by what they wait for.
#[derive(Default)]
pub struct Walker {
    pub min_count: u64,
    /// A search pauses once it has 2^this letters per row, both behind it and ahead.
    pub text_shift: u32,
    walks: PerLane<Walk>,
    jumps: PerLane<Jump>,
    table: Queue,
    block: Queue,
    bucket: Queue,
    record: Queue,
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
        may_pause: bool,
    ) {
        let walk = &mut self.walks[lane];
        (walk.stop, walk.end, walk.letters) = (part.start, part.end, letters.before(part.end));
        walk.text_shift = if may_pause { self.text_shift } else { u64::BITS - 1 };
        rindex.kmers.prefetch(walk.letters);
        self.table.push(lane);
    }

    pub fn advance(&mut self, rindex: &RIndex, letters: Packed, mail: &mut Mail) {
        let accesses = self.block.len() + self.table.len() + self.record.len();
        mail.steps += accesses as u64;
        if accesses + self.bucket.len() > 0 {
            rindex.bwt.run(Step { walker: self, mail });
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
            let rows = bwt.step(walk.letters as u8 & 3, walk.rows);
            let count = rows.hi.wrapping_sub(rows.lo);
            if count > walk.floor && walk.steps > 1 {
                (walk.rows, walk.letters, walk.steps) = (rows, walk.letters >> 2, walk.steps - 1);
                bwt.prefetch(rows.lo);
                bwt.prefetch(rows.hi);
                lanes.keep(lane);
            } else if rows.count() < *min_count {
                let at = walk.goal + u64::from(walk.steps);
                self.mail.deliver(lane).walked = Walked { at, rows: walk.rows, paused: false };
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
            self.jump(bwt, jumps);
        }
        self.decide(bwt);
    }
}

impl Route<'_> {
    #[inline(always)]
    fn jump(&mut self, bwt: impl Stepper, jumps: &Jumps) {
        let walker = &mut *self.walker;
        for lane in walker.record.drain() {
            let (walk, jump) = (&mut walker.walks[lane], &walker.jumps[lane]);
            let rows = jumps.apply(jump, walk.rows);
            if rows.count() >= walker.min_count {
                walk.rows = rows;
                walker.undecided.push(lane);
            } else {
                walk.start_stepping(bwt, self.letters, walk.goal + jump.len, jump.len);
                walker.block.push(lane);
            }
        }
        for lane in walker.bucket.drain() {
            jumps.prefetch_records(&mut walker.jumps[lane]);
            walker.record.push(lane);
        }
    }

    #[inline(always)]
    fn decide(&mut self, bwt: impl Stepper) {
        let walker = &mut *self.walker;
        for lane in walker.undecided.drain() {
            let walk = &mut walker.walks[lane];
            let (at, room) = (walk.goal, walk.goal - walk.stop);
            let few = (walk.end - at).min(room) >> walk.text_shift;
            if room == 0 || walk.rows.count() <= few {
                self.mail.deliver(lane).walked = Walked { at, rows: walk.rows, paused: room > 0 };
                continue;
            }
            walk.floor = few.max(walker.min_count - 1);
            let steps = match &self.rindex.jumps {
                None => STRETCH,
                Some(_) if at + CONTEXT > walk.end => at + CONTEXT - walk.end,
                Some(jumps) => {
                    let phrase = Phrase::before(self.letters, at);
                    if phrase.ends_at_anchor && phrase.len <= room {
                        (walker.jumps[lane], walk.goal) =
                            (jumps.prefetch_bucket(&phrase), at - phrase.len);
                        walker.bucket.push(lane);
                        continue;
                    }
                    phrase.len
                }
            };
            walk.start_stepping(bwt, self.letters, at, steps.min(room));
            walker.block.push(lane);
        }
    }
}

impl Walk {
    #[inline(always)]
    fn start_stepping(&mut self, bwt: impl Stepper, letters: Packed, at: u64, steps: u64) {
        let steps = steps.min(32);
        (self.letters, self.steps, self.goal) = (letters.before(at), steps as u32, at - steps);
        bwt.prefetch(self.rows.lo);
        bwt.prefetch(self.rows.hi);
    }
}
