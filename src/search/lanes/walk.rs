//! Backward searches: from the k-mer table, then by steps and jumps.

use std::ops::Range;

use super::{Mail, retain};
use crate::rindex::{CONTEXT, Jump, RIndex, Rows, Stepper};
use crate::seq::Packed;

/// Where a search ended.
#[derive(Clone, Copy, Default)]
pub struct Walked {
    /// The letters from here to the search's end match, at `rows`.
    pub at: u64,
    pub rows: Rows,
    /// Whether it stopped early, to be finished in the text.
    pub paused: bool,
}

#[derive(Clone, Copy)]
struct Walk {
    rows: Rows,
    at: u64,
    /// Where stepping is next interrupted: at `stop`, or at an anchor.
    checkpoint: u64,
    stop: u64,
    end: u64,
    /// See [`Walker::text_weight`].
    weight: u32,
    lane: u32,
}

impl Walk {
    #[inline(always)]
    fn wants_text(&self) -> bool {
        self.rows.count().saturating_mul(self.weight.into())
            <= (self.end - self.at).min(self.at - self.stop)
    }

    #[inline(always)]
    fn finish(self, paused: bool, mail: &mut Mail) {
        mail.deliver(self.lane as usize).walked = Walked { at: self.at, rows: self.rows, paused };
    }
}

/// Searches, by what they wait for.
pub struct Walker {
    min_count: u64,
    /// A search pauses once it has this many letters per row, both behind it and ahead.
    text_weight: u32,
    table: Vec<Walk>,
    block: Vec<Walk>,
    bucket: Vec<(Walk, Jump)>,
    record: Vec<(Walk, Jump)>,
    /// Those that wait for a decision on what comes next.
    undecided: Vec<Walk>,
}

impl Walker {
    pub fn new(min_count: u64, text_weight: u64) -> Self {
        let (table, block, bucket, record, undecided) = Default::default();
        Self { min_count, text_weight: text_weight as u32, table, block, bucket, record, undecided }
    }

    #[inline(always)]
    pub fn add(
        &mut self,
        rindex: &RIndex,
        letters: Packed,
        lane: usize,
        part: Range<u64>,
        may_pause: bool,
    ) {
        let weight = if may_pause { self.text_weight } else { u32::MAX };
        let (rows, lane) = (rindex.bwt.all_rows(), lane as u32);
        rindex.kmers.prefetch(letters.before(part.end));
        self.table.push(Walk {
            rows,
            at: part.end,
            checkpoint: part.start,
            stop: part.start,
            end: part.end,
            weight,
            lane,
        });
    }

    #[inline(always)]
    pub fn advance(
        &mut self,
        bwt: impl Stepper,
        rindex: &RIndex,
        letters: Packed,
        mail: &mut Mail,
    ) {
        mail.steps += (self.block.len() + self.table.len() + self.record.len()) as u64;
        let min_count = self.min_count;
        retain!(self.block, |walk| {
            let rows = bwt.step(letters.letter(walk.at - 1), walk.rows);
            if rows.count() < min_count {
                walk.finish(false, mail);
                continue;
            }
            (walk.rows, walk.at) = (rows, walk.at - 1);
            if (walk.at == walk.checkpoint) | walk.wants_text() {
                self.undecided.push(walk);
                continue;
            }
            bwt.prefetch(rows.lo);
            bwt.prefetch(rows.hi);
            true
        });
        let k = rindex.kmers.k();
        for mut walk in self.table.drain(..) {
            let rows = rindex.kmers.get(letters.before(walk.end));
            if let Some(rows) =
                rows.filter(|rows| rows.count() >= min_count && walk.end - walk.stop >= k)
            {
                (walk.rows, walk.at) = (rows, walk.end - k);
            }
            self.undecided.push(walk);
        }
        if let Some(jumps) = &rindex.jumps {
            for (mut walk, jump) in self.record.drain(..) {
                let rows = jumps.apply(&jump, walk.rows);
                if rows.count() >= min_count {
                    (walk.rows, walk.at) = (rows, walk.checkpoint);
                    self.undecided.push(walk);
                } else {
                    bwt.prefetch(walk.rows.lo);
                    bwt.prefetch(walk.rows.hi);
                    self.block.push(walk);
                }
            }
            for (_, jump) in &self.bucket {
                jumps.prefetch_records(jump);
            }
            std::mem::swap(&mut self.bucket, &mut self.record);
        }
        for mut walk in self.undecided.drain(..) {
            if walk.at == walk.stop || walk.wants_text() {
                walk.finish(walk.at != walk.stop, mail);
                continue;
            }
            if let Some(jumps) = &rindex.jumps {
                let room = walk.at - walk.stop;
                if walk.at + CONTEXT > walk.end {
                    walk.checkpoint = walk.at - room.min(walk.at + CONTEXT - walk.end);
                } else {
                    let (is_anchor, jump) = Jump::at(letters, walk.at);
                    walk.checkpoint = walk.at - room.min(jump.len.into());
                    if is_anchor && u64::from(jump.len) <= room {
                        jumps.prefetch_bucket(&jump);
                        self.bucket.push((walk, jump));
                        continue;
                    }
                }
            }
            bwt.prefetch(walk.rows.lo);
            bwt.prefetch(walk.rows.hi);
            self.block.push(walk);
        }
    }
}
