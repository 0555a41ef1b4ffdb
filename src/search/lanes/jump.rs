//! Jumping from phrase to phrase.
//!
//! A search looks its first phrase up, and then follows each record's successor for as long as the
//! pattern agrees with it.

use std::ops::Range;

use super::Mail;
use super::queue::{PerLane, Queue};
use super::walk::{Walk, Walked};
use crate::rindex::{Jumps, Kernel, Phrase, Stepper};
use crate::seq::Packed;

#[derive(Default)]
struct Lookup {
    hash: u64,
    bucket: Range<usize>,
    address: u32,
    /// The length of the phrase that was looked up, or `None` if the record is a successor.
    len: Option<u8>,
}

/// The searches that are jumping, by what they wait for.
#[derive(Default)]
pub struct Jumper {
    lookups: PerLane<Lookup>,
    bucket: Queue,
    entries: Queue,
    pub record: Queue,
}

impl Jumper {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.bucket.len() + self.entries.len() + self.record.len()
    }

    /// Takes over a search that stands at an anchor.
    #[inline(always)]
    pub fn add(&mut self, jumps: &Jumps, lane: u8, phrase: &Phrase) {
        let lookup = &mut self.lookups[lane];
        (lookup.hash, lookup.len) = (phrase.hash(), Some(phrase.len as u8));
        jumps.table.prefetch(lookup.hash);
        self.bucket.push(lane);
    }
}

/// One memory access of every search that is jumping.
pub struct Jump<'a> {
    pub jumper: &'a mut Jumper,
    pub jumps: &'a Jumps,
    pub walks: &'a mut PerLane<Walk>,
    /// These take the searches that have to step, and those that need a new decision.
    pub block: &'a mut Queue,
    pub undecided: &'a mut Queue,
    pub min_count: u64,
    pub text_shift: u32,
    pub letters: Packed<'a>,
    pub mail: &'a mut Mail,
}

impl Kernel for Jump<'_> {
    type Output = ();

    #[inline(always)]
    fn run(mut self, bwt: impl Stepper) {
        self.apply_records(bwt);
        let Jumper { lookups, bucket, entries, record } = self.jumper;
        for lane in entries.drain() {
            let lookup = &mut lookups[lane];
            if let Some(address) =
                self.jumps.table.values(lookup.hash, lookup.bucket.clone()).next()
            {
                lookup.address = address as u32;
                self.jumps.prefetch(lookup.address);
                record.push(lane);
            } else {
                self.walks[lane].start_stepping(bwt, self.letters, lookup.len.unwrap_or(1).into());
                self.block.push(lane);
            }
        }
        for lane in bucket.drain() {
            lookups[lane].bucket = self.jumps.table.bucket(lookups[lane].hash);
            entries.push(lane);
        }
    }
}

impl Jump<'_> {
    #[inline(always)]
    fn apply_records(&mut self, bwt: impl Stepper) {
        let mut lanes = self.jumper.record.sift();
        while let Some(lane) = lanes.take() {
            let (walk, lookup) = (&mut self.walks[lane], &mut self.jumper.lookups[lane]);
            let (record, at) = (self.jumps.record(lookup.address), walk.goal);
            let (rows, len) = (record.apply(walk.rows), record.len());
            let agreed = record.agreement(self.letters.before(at)).min(at - walk.stop);
            if agreed >= len && rows.count() >= self.min_count {
                (walk.rows, walk.goal) = (rows, at - len);
                let goes_on = walk.goal > walk.stop
                    && rows.count() > walk.rows_worth_locating(self.text_shift);
                if let Some(address) = record.successor().filter(|_| goes_on) {
                    (lookup.address, lookup.len) = (address, None);
                    self.jumps.prefetch(address);
                    self.letters.prefetch(at.wrapping_sub(320));
                    lanes.keep(lane);
                } else {
                    self.undecided.push(lane);
                }
            } else if agreed < len && rows.count() == walk.rows.count() {
                // Every occurrence goes on as the record does, and the pattern does not.
                self.mail.deliver(lane).walked =
                    Walked::Ended { at: at - agreed, rows: walk.rows, short_by: agreed as u8 };
            } else if agreed < len && lookup.len.is_none() {
                self.undecided.push(lane);
            } else {
                walk.start_stepping(bwt, self.letters, lookup.len.map_or(len, u64::from));
                self.block.push(lane);
            }
        }
    }
}
