//! Jumping from phrase to phrase.
//!
//! A search looks its first phrase up, and then follows each record's successor for as long as the
//! pattern agrees with it.

use super::extension::{Extension, Pausing};
use crate::accel::{Jumps, Phrase};
use crate::search::lanes::queue::{PerLane, Queue};
use crate::seq::Packed;

/// How many letters ahead the pattern is prefetched: a little over a cache line of 256, which jumps get through
/// in a dozen rounds.
const PATTERN_AHEAD: u64 = 320;

/// The searches that are jumping, by what they wait for.
#[derive(Default)]
pub struct Jumper {
    bucket: Queue,
    entries: Queue,
    pub record: Queue,
}

/// Where the searches go that stop jumping.
pub struct Exits<'a> {
    pub stepping: &'a mut Queue,
    pub undecided: &'a mut Queue,
    pub ready: &'a mut Queue,
}

impl Jumper {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.bucket.len() + self.entries.len() + self.record.len()
    }

    /// Takes over a search that stands at an anchor.
    #[inline(always)]
    pub fn add(&mut self, jumps: &Jumps, lane: u8, search: &mut Extension, phrase: &Phrase) {
        (search.slot, search.phrase_len) =
            (jumps.table.slot(phrase.hash()), Some(phrase.len as u8));
        self.bucket.push(lane);
    }

    /// One memory access of every look-up in the table.
    #[inline(always)]
    pub fn look_up(
        &mut self,
        jumps: &Jumps,
        letters: Packed,
        searches: &mut PerLane<Extension>,
        stepping: &mut Queue,
    ) {
        for lane in self.entries.drain() {
            let search = &mut searches[lane];
            if let Some(address) = jumps.table.values(search.slot, search.bucket.clone()).next() {
                search.record = address as u32;
                jumps.prefetch(search.record);
                self.record.push(lane);
            } else {
                search.start_stepping(letters, search.phrase_len.unwrap_or(1).into());
                stepping.push(lane);
            }
        }
        for lane in self.bucket.drain() {
            searches[lane].bucket = jumps.table.bucket(searches[lane].slot);
            self.entries.push(lane);
        }
    }

    /// Applies the records that have arrived.
    #[inline(always)]
    pub fn jump(
        &mut self,
        jumps: &Jumps,
        letters: Packed,
        (min_count, pausing): (u64, Pausing),
        searches: &mut PerLane<Extension>,
        exits: Exits,
    ) {
        let mut lanes = self.record.sift();
        while let Some(lane) = lanes.take() {
            let search = &mut searches[lane];
            let (record, at) = (jumps.record(search.record), search.at);
            search.has_ranges = record.is_long() && !search.has_ranges;
            if search.has_ranges {
                record.prefetch_ranges(search.rows);
                lanes.keep(lane);
                continue;
            }
            let (rows, len) = (record.apply(search.rows), record.len());
            let agreed = record.agreement(letters.before(at)).min(at - search.stop);
            if agreed >= len && rows.count() >= min_count {
                search.move_to(rows, at - len);
                let goes_on = search.at > search.stop && !search.should_pause(pausing);
                if let Some(address) = record.successor().filter(|_| goes_on) {
                    (search.record, search.phrase_len) = (address, None);
                    jumps.prefetch(address);
                    letters.prefetch(at.wrapping_sub(PATTERN_AHEAD));
                    lanes.keep(lane);
                } else {
                    exits.undecided.push(lane);
                }
            } else if agreed < len && rows.count() == search.rows.count() {
                // Every occurrence goes on as the record does, and the pattern does not.
                search.at -= agreed;
                exits.ready.push(lane);
            } else if agreed < len && search.phrase_len.is_none() {
                // The pattern's own phrase may have a record.
                exits.undecided.push(lane);
            } else {
                search.start_stepping(letters, search.phrase_len.map_or(len, u64::from));
                exits.stepping.push(lane);
            }
        }
    }
}
