//! Reading a node slot by slot: where each passage of the text comes from, how far it stays, and where it goes.
//!
//! A search needs none of this. It serves to tell which sequences the slots belong to.

use std::ops::Range;

use wide::{u8x32, u16x16};

use super::node::{Location, Node};
use super::runs::{Runs, Slots};
use crate::rindex::{Bwt, Interval, SEPARATOR, ShortString};

/// The slots that enter a node at one offset from one k-mer.
#[derive(Clone, Copy)]
pub struct Entry {
    pub offset: u64,
    pub slots: Slots,
    /// The k-mer at that offset, and the letter after it. That is a separator where the slots' segments end.
    kmer: ShortString,
    next_letter: u8,
    source: Location,
}

impl Entry {
    /// The k-mer that the slots come from, and the letter of their exit there. `None` where their segments end.
    pub fn source(&self) -> Option<(Location, u8)> {
        let first_letter = (self.kmer.letters >> (2 * self.kmer.len - 2)) as u8;
        (self.next_letter < SEPARATOR).then_some((self.source, first_letter))
    }

    /// The rows that the slots of each entry have where they enter.
    pub fn intervals(bwt: &Bwt, entries: &[Self]) -> Vec<Interval> {
        let string = |&Self { kmer, next_letter, .. }: &Self| match next_letter {
            // A separator sorts first.
            SEPARATOR.. => kmer,
            _ => ShortString {
                letters: kmer.letters << 2 | u64::from(next_letter),
                len: kmer.len + 1,
            },
        };
        let found = bwt.search_short(&entries.iter().map(string).collect::<Vec<_>>());
        let first_rows = |(interval, entry): (Interval, &Self)| {
            interval.part(0, interval.rows.count().min(entry.slots.count()))
        };
        found.into_iter().zip(entries).map(first_rows).collect()
    }
}

/// The slots of some consecutive rows of a k-mer. Those of the k-mer's other rows lie outside `outer`, and those of these rows
/// inside `inner`. The slots between the two have exited before the k-mer.
#[derive(Clone, Copy, Default)]
pub struct SlotBounds {
    pub inner: Slots,
    pub outer: Slots,
}

impl From<Slots> for SlotBounds {
    #[inline(always)]
    fn from(slots: Slots) -> Self {
        Self { inner: slots, outer: slots }
    }
}

impl Node<'_> {
    pub fn slot_count(&self) -> u64 {
        self.slot_at(self.entry_slot(self.entries))
    }

    pub fn short_string(&self, offset: u64) -> ShortString {
        ShortString { letters: self.kmer(offset), len: self.format.k as u32 }
    }

    /// The entries, in the order of their slots.
    pub fn all_entries(&self) -> impl Iterator<Item = Entry> {
        (0..self.entries).map(|number| self.entry(number))
    }

    #[inline(always)]
    pub fn entry_offsets(&self) -> impl Iterator<Item = u64> {
        (0..self.entries).map(|entry| self.key_at(self.entry_key(entry)).0)
    }

    #[inline(always)]
    pub fn exit_offsets(&self) -> impl Iterator<Item = u64> {
        (0..self.exits).map(|exit| self.key_at(self.exit_key(exit)).0)
    }

    #[inline]
    pub fn entry(&self, number: u64) -> Entry {
        let (offset, next_letter) = self.key_at(self.entry_key(number));
        Entry {
            offset,
            slots: Slots { lo: self.slot_at(self.entry_slot(number)), hi: self.entry_end(number) },
            kmer: self.short_string(offset),
            next_letter,
            source: self.location_at(self.entry_link(number)),
        }
    }

    /// The slot after an entry's last.
    #[inline]
    pub fn entry_end(&self, number: u64) -> u64 {
        self.slot_at(self.entry_slot(number + 1))
    }

    #[inline]
    pub fn run_slots(&self, run: u64) -> Slots {
        Slots { lo: self.slot_at(self.run_start(run)), hi: self.slot_at(self.run_start(run + 1)) }
    }

    /// The offset at which a run's slots exit.
    #[inline]
    pub fn run_reach(&self, run: u64) -> u64 {
        self.key_at(self.exit_key(self.exit_of(run).into())).0
    }

    /// The offset at which a slot exits, and its location and slot in the next node unless its segment starts there.
    pub fn next_of(&self, slot: u64) -> (u64, Option<(Location, u64)>) {
        let only = Slots { lo: slot, hi: slot + 1 };
        let run = self.runs_of(only, self.guide(only)).first;
        let exit = self.exit_of(run);
        let (offset, letter) = self.key_at(self.exit_key(exit.into()));
        let (location, first) = self.target(exit);
        let rank = self.slot_at(self.run_rank(run)) + slot.saturating_sub(self.run_slots(run).lo);
        (offset, (letter < SEPARATOR).then_some((location, first + rank)))
    }

    /// Of the slots that take an exit, the one that comes after `rank` others: its run, and the slots from it to that run's end.
    /// The run is `from` or a later one.
    #[inline(always)]
    pub fn select(&self, exit: u8, rank: u64, from: u64) -> Option<(u64, Slots)> {
        let rank_of = |run| self.slot_at(self.run_rank(run));
        let mut last = self.runs.checked_sub(1)?;
        let near = (!self.is_wide).then(|| self.last_near_run(exit, rank, from)).flatten();
        let mut run = near.or_else(|| self.first_run_to(exit, Runs { first: from, last }))?;
        while rank >= rank_of(run) + self.run_slots(run).count() && run < last {
            let middle = (run + last).div_ceil(2);
            match self.first_run_to(exit, Runs { first: middle, last }) {
                Some(later) if rank_of(later) <= rank => run = later,
                _ => last = middle - 1,
            }
        }
        let slots = self.run_slots(run);
        Some((run, Slots { lo: slots.lo + rank.checked_sub(rank_of(run))?, ..slots }))
    }

    /// Of the 32 runs from one on in a narrow node, the last that takes an exit after at most `rank` other slots have.
    #[inline(always)]
    fn last_near_run(&self, exit: u8, rank: u64, from: u64) -> Option<u64> {
        let exits = u8x32::from_array(self.bytes.load(self.run_exit(from)));
        let [near, far]: [u16x16; 2] = bytemuck::cast(self.bytes.load::<64>(self.run_rank(from)));
        let most = u16x16::splat(rank as u16);
        let are_early = near.min(most).simd_eq(near).to_bitmask()
            | far.min(most).simd_eq(far).to_bitmask() << 16;
        let exist = (1u64 << self.runs.saturating_sub(from).min(32)) - 1;
        let found = exits.simd_eq(u8x32::splat(exit)).to_bitmask() & are_early & exist as u32;
        Some(from + u64::from(found.checked_ilog2()?))
    }

    /// The slots of some rows of the k-mer at an offset, given how many of its rows come before each. It takes O(runs).
    pub fn slots_of(&self, offset: u64, ranks: Range<u64>) -> SlotBounds {
        let entered = self.entered_by(offset);
        let first_exit = self.first_exit_from(offset);
        let mut bounds = SlotBounds::from(entered);
        let mut rank = 0;
        for run in (0..self.runs).filter(|&run| self.exit_of(run) >= first_exit) {
            let all = self.run_slots(run);
            let slots = Slots { lo: all.lo.max(entered.lo), hi: all.hi.min(entered.hi) };
            let here = rank..rank + slots.count();
            let slot_of = |rank: u64| here.contains(&rank).then(|| slots.lo + (rank - here.start));
            if let Some(before) = ranks.start.checked_sub(1).and_then(slot_of) {
                bounds.outer.lo = before + 1;
            }
            bounds.inner.lo = slot_of(ranks.start).unwrap_or(bounds.inner.lo);
            if let Some(last) = ranks.end.checked_sub(1).and_then(slot_of) {
                bounds.inner.hi = last + 1;
            }
            if let Some(after) = slot_of(ranks.end) {
                bounds.outer.hi = after;
                break;
            }
            rank = here.end;
        }
        bounds
    }
}
