//! One node of the graph: a path of k-mers, each a backward step from the one before, and the occurrences on it.
//!
//! A k-mer's *offset* is its number in the path. Each stretch of the text that runs along the path has a *slot*, which
//! it keeps from the offset where it *enters* to that where it *exits*. Slots are in the order of their rows, so those
//! of a match are a range that does not change within the node. A *run* is some consecutive slots with the same exit.
//!
//! | part | bytes | holds |
//! | --- | --- | --- |
//! | header | 8 | The numbers of runs (4 bytes), the last offset, the numbers of exits and entries, the bits of a slot |
//! | letters | 1 for 4 | Those of the first k-mer from its end backwards, and then one for each step; lowest bits first |
//! | exits | 2, then 10 | `offset << 3 \| letter` in increasing order; then the [`Location`] and slot that each leads to |
//! | runs | 1 | The number of each one's exit |
//! | slots | packed | For each run its first, and how many before it share its exit; then the end of all |
//! | guide | packed | If the runs are many: the run at each of some evenly spaced slots |
//! | toeholds | packed | For each run, the position of its first slot at offset 0 |
//! | entries | packed, then 2, then 6 | In the order of their slots: the first of each; `offset << 3 \| the letter after the k-mer`; where it comes from |
//!
//! A node without runs is *opaque*: its k-mer has too many rows, and is left to backward search.

use std::hint::select_unpredictable;
use std::ops::Range;

use wide::{u8x16, u16x8};

use super::NodeFormat;
use crate::seq::{Pattern, Place};
use crate::store::Padded;

pub(super) const HEADER: u64 = 8;
pub(super) const KEY_BYTES: u64 = 2;
pub(super) const LOCATION_BYTES: u64 = 6;
pub(super) const EXIT_BYTES: u64 = LOCATION_BYTES + 4;
/// A node with this many runs has a guide, with a part for every four to eight.
const GUIDED: u64 = 32;
/// The letters that one load gives.
const LETTERS_PER_LOAD: u64 = 28;

/// A node's address in bytes, below 2^40, and an offset in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Location(pub u64);

impl Location {
    pub(super) const MAX_ADDRESS: u64 = (1 << 40) - 1;

    #[inline(always)]
    pub fn new(address: u64, offset: u64) -> Self {
        Self(address << 8 | offset & 0xff)
    }

    #[inline(always)]
    pub fn address(self) -> u64 {
        self.0 >> 8
    }

    #[inline(always)]
    pub fn offset(self) -> u64 {
        self.0 & 0xff
    }
}

#[derive(Clone, Copy, Default)]
pub struct Slots {
    pub lo: u64,
    pub hi: u64,
}

/// Those of some slots that take one exit, or that reach one offset.
#[derive(Clone, Copy)]
pub struct Survivors {
    /// For an exit, how many earlier slots take it too. For an offset, the first slot itself.
    pub first: u64,
    pub count: u64,
    /// The run that the first of them starts, unless it starts none.
    pub run: Option<u64>,
}

/// The first and the last of some runs.
#[derive(Clone, Copy, Default)]
pub struct Runs {
    pub first: u64,
    pub last: u64,
}

/// The runs among which the first of some slots lies, and those for the last.
#[derive(Clone, Copy, Default)]
pub struct Guide {
    pub for_first: Runs,
    pub for_last: Runs,
}

#[inline(always)]
pub(super) fn key(offset: u64, letter: u8) -> u16 {
    (offset as u16) << 3 | u16::from(letter)
}

/// A view of a node. In a damaged index it gives wrong answers, in time that the node's size bounds.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    bytes: Padded<'a>,
    format: NodeFormat,
    pub address: u64,
    pub runs: u64,
    pub last_offset: u64,
    pub(super) exits: u64,
    pub(super) entries: u64,
    slot_bits: u64,
}

impl<'a> Node<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: Padded<'a>, address: u64, format: NodeFormat) -> Self {
        let node = Self::with_header(bytes.load(address), format);
        Self { bytes, address, runs: node.runs.min(bytes.len()), ..node }
    }

    /// One without its bytes, at address 0. It tells where its parts are.
    #[inline(always)]
    pub(super) fn with_header(header: [u8; HEADER as usize], format: NodeFormat) -> Self {
        let header = u64::from_le_bytes(header);
        Self {
            bytes: Padded::new(&[]),
            format,
            address: 0,
            runs: header & 0xffff_ffff,
            last_offset: header >> 32 & 0xff,
            exits: header >> 40 & 0xff,
            entries: header >> 48 & 0xff,
            slot_bits: (header >> 56).min(32),
        }
    }

    #[inline(always)]
    pub fn is_opaque(&self) -> bool {
        self.runs == 0
    }

    // Where its parts start, in bytes.

    #[inline(always)]
    pub(super) fn exit_keys(&self) -> u64 {
        self.address + HEADER + (self.format.k + self.last_offset).div_ceil(4)
    }

    #[inline(always)]
    pub(super) fn exit_link(&self, exit: u64) -> u64 {
        self.exit_keys() + KEY_BYTES * self.exits + EXIT_BYTES * exit
    }

    #[inline(always)]
    fn run_exits(&self) -> u64 {
        self.exit_link(self.exits)
    }

    #[inline(always)]
    pub(super) fn entry_keys(&self) -> u64 {
        self.entry_slot(self.entries).div_ceil(8)
    }

    #[inline(always)]
    pub(super) fn entry_link(&self, entry: u64) -> u64 {
        self.entry_keys() + KEY_BYTES * self.entries + LOCATION_BYTES * entry
    }

    /// The address after it.
    #[inline(always)]
    pub fn end(&self) -> u64 {
        self.entry_link(self.entries)
    }

    // And in bits.

    #[inline(always)]
    pub(super) fn run_slot(&self, run: u64) -> u64 {
        8 * (self.run_exits() + self.runs) + 2 * run * self.slot_bits
    }

    #[inline(always)]
    pub(super) fn guide_part(&self, part: u64) -> u64 {
        self.run_slot(self.runs) + self.slot_bits + part * self.run_bits()
    }

    /// The bit at which a run's toehold is.
    #[inline(always)]
    pub fn toehold(&self, run: u64) -> u64 {
        self.guide_part(self.guide_len()) + run * self.format.position_bits
    }

    #[inline(always)]
    pub(super) fn entry_slot(&self, entry: u64) -> u64 {
        self.toehold(self.runs) + entry * self.slot_bits
    }

    #[inline(always)]
    fn run_bits(&self) -> u64 {
        u64::from((self.runs | GUIDED).ilog2() + 1)
    }

    #[inline(always)]
    pub fn has_guide(&self) -> bool {
        self.runs >= GUIDED
    }

    /// Its parts, and one more for the end of the last.
    #[inline(always)]
    pub(super) fn guide_len(&self) -> u64 {
        select_unpredictable(self.has_guide(), (1 << (self.run_bits() - 3)) + 1, 0)
    }

    /// A part of the guide has 2^this slots.
    #[inline(always)]
    pub(super) fn guide_shift(&self) -> u64 {
        (self.slot_bits + 3).saturating_sub(self.run_bits()).min(63)
    }

    /// The bytes that a step through it may read, if it has no guide.
    #[inline(always)]
    pub fn searched_len(&self) -> u64 {
        self.run_slot(self.runs) / 8 - self.address
    }

    #[inline(always)]
    fn prefetch(&self, byte: u64) {
        self.bytes.prefetch(byte);
    }

    /// Prefetches what [`Self::source`] and [`Self::entered_by`] read first.
    #[inline(always)]
    pub fn prefetch_entries(&self) {
        let bytes = self.entry_slot(0) / 8..self.entry_link(0);
        (0..=3)
            .for_each(|third| self.prefetch(bytes.start + (bytes.end - bytes.start) * third / 3));
    }

    #[inline(always)]
    pub fn prefetch_exit(&self, exit: u64) {
        self.prefetch(self.exit_link(exit));
        self.prefetch(self.exit_link(exit + 1));
    }

    /// Prefetches what [`Self::guide`] reads.
    #[inline(always)]
    pub fn prefetch_guide(&self, slots: Slots) {
        self.prefetch(self.guide_part(slots.lo >> self.guide_shift()) / 8);
        self.prefetch(self.guide_part(slots.hi >> self.guide_shift()) / 8 + 8);
    }

    /// Prefetches the first and the last of some runs.
    #[inline(always)]
    pub fn prefetch_runs(&self, Runs { first, last }: Runs) {
        self.prefetch(self.run_exits() + first);
        self.prefetch(self.run_slot(first) / 8);
        self.prefetch(self.run_slot(last + 1) / 8 + 8);
    }

    /// Prefetches all of some runs, as far as a few cache lines hold them.
    #[inline(always)]
    pub fn prefetch_all_runs(&self, Runs { first, last }: Runs) {
        const MOST_RUNS: u64 = 512;
        let last = last.min(first + MOST_RUNS);
        (self.run_exits() + first..self.run_exits() + last)
            .step_by(64)
            .for_each(|byte| self.prefetch(byte));
        (self.run_slot(first) / 8..self.run_slot(last) / 8)
            .step_by(64)
            .for_each(|byte| self.prefetch(byte));
    }

    #[inline(always)]
    pub(super) fn slot_at(&self, bit: u64) -> u64 {
        self.bytes.bits_at(bit) & ((1 << self.slot_bits) - 1)
    }

    /// The first slot of a run, or for the run after the last, the end of all slots.
    #[inline(always)]
    fn run_start(&self, run: u64) -> u64 {
        self.slot_at(self.run_slot(run))
    }

    #[inline(always)]
    fn run_rank(&self, run: u64) -> u64 {
        self.slot_at(self.run_slot(run) + self.slot_bits)
    }

    #[inline(always)]
    fn run_exit(&self, run: u64) -> u8 {
        self.bytes.load::<1>(self.run_exits() + run)[0]
    }

    #[inline(always)]
    pub(super) fn key_at(&self, keys: u64, number: u64) -> (u64, u8) {
        let key = u16::from_le_bytes(self.bytes.load(keys + KEY_BYTES * number));
        (u64::from(key >> 3), key as u8 & 7)
    }

    #[inline(always)]
    fn location_at(&self, byte: u64) -> Location {
        Location(u64::from_le_bytes(self.bytes.load(byte)) & ((1 << (8 * LOCATION_BYTES)) - 1))
    }

    /// At least 28 letters from one of its own on, that one lowest.
    #[inline(always)]
    pub(super) fn letters(&self, first: u64) -> u64 {
        self.bytes.bits_at(8 * (self.address + HEADER) + 2 * first)
    }

    #[inline(always)]
    pub fn kmer(&self, offset: u64) -> u64 {
        self.letters(offset) & self.format.kmer_mask()
    }

    /// Whether the k-mer at an offset is the end of a window.
    #[inline(always)]
    pub fn has_kmer(&self, offset: u64, window: u64) -> bool {
        self.kmer(offset) == window & self.format.kmer_mask()
    }

    /// How many steps, up to `limit`, the path takes from an offset as the pattern does from `at`.
    #[inline(always)]
    pub fn steps_ahead(&self, offset: u64, pattern: Pattern, at: Place, limit: u64) -> u64 {
        let limit = limit.min(self.last_offset.saturating_sub(offset));
        let mut steps = 0;
        loop {
            let difference =
                self.letters(offset + self.format.k + steps) ^ pattern.before(at - steps);
            let same = u64::from((difference | 1 << (2 * LETTERS_PER_LOAD)).trailing_zeros() / 2);
            steps += same;
            if (same < LETTERS_PER_LOAD) | (steps >= limit) {
                return steps.min(limit);
            }
        }
    }

    /// The same against the path's direction, for a k-mer that ends at `end` in the pattern.
    #[inline(always)]
    pub fn steps_back(&self, offset: u64, pattern: Pattern, end: Place, limit: u64) -> u64 {
        let limit = limit.min(offset);
        let mut steps = 0;
        loop {
            let len = (limit - steps).min(LETTERS_PER_LOAD);
            let difference = self.letters(offset - steps - len) ^ pattern.before(end + steps + len);
            let same = u64::from((difference << 1 << (63 - 2 * len)).leading_zeros() / 2).min(len);
            steps += same;
            if (same < len) | (steps == limit) {
                return steps;
            }
        }
    }

    /// The first of `count` keys for which `test` sets the lane, or at least `count`.
    #[inline(always)]
    fn find_key(&self, keys: u64, count: u64, test: impl Fn(u16x8) -> u16x8) -> u64 {
        let mut number = 0;
        loop {
            let [first, second] = bytemuck::cast(self.bytes.load::<32>(keys + KEY_BYTES * number));
            let found = test(first).to_bitmask() | test(second).to_bitmask() << 8;
            number += u64::from((found | 1 << 16).trailing_zeros());
            if (found != 0) | (number >= count) {
                return number;
            }
        }
    }

    /// The k-mer before the one at an offset, given the letter after that, unless it is the path's own.
    #[inline(always)]
    pub fn source(&self, offset: u64, letter: u8) -> Option<Location> {
        let wanted = u16x8::splat(key(offset, letter));
        let entry = self.find_key(self.entry_keys(), self.entries, |keys| keys.simd_eq(wanted));
        (entry < self.entries).then(|| self.location_at(self.entry_link(entry)))
    }

    /// The slots that have entered by an offset. Later ones lie on either side of earlier ones.
    #[inline(always)]
    pub fn entered_by(&self, offset: u64) -> Slots {
        let later = u16x8::splat(key(offset, 7));
        let is_early = |keys: u16x8| keys.saturating_sub(later).simd_eq(u16x8::ZERO);
        let first = self.find_key(self.entry_keys(), self.entries, is_early);
        let rest = self.entries.saturating_sub(first);
        let end = first
            + self.find_key(self.entry_keys() + KEY_BYTES * first, rest, |keys| !is_early(keys));
        let end = select_unpredictable(
            end < self.entries,
            self.entry_slot(end),
            self.run_slot(self.runs),
        );
        Slots { lo: self.slot_at(self.entry_slot(first)), hi: self.slot_at(end) }
    }

    /// The number of the exit at an offset with a letter, if there is one.
    #[inline(always)]
    pub fn exit(&self, offset: u64, letter: u8) -> Option<u64> {
        let wanted = u16x8::splat(key(offset, letter));
        Some(self.find_key(self.exit_keys(), self.exits, |keys| keys.simd_eq(wanted)))
            .filter(|&exit| exit < self.exits)
    }

    /// Where an exit leads, and the slot there of the first that takes it.
    #[inline(always)]
    pub fn target(&self, exit: u64) -> (Location, u64) {
        let link = self.exit_link(exit);
        (self.location_at(link), u32::from_le_bytes(self.bytes.load(link + LOCATION_BYTES)).into())
    }

    /// The guide that leaves all its runs to be searched.
    #[inline(always)]
    pub fn unguided(&self) -> Guide {
        let all = Runs { first: 0, last: self.runs.saturating_sub(1) };
        Guide { for_first: all, for_last: all }
    }

    #[inline(always)]
    pub fn guide(&self, slots: Slots) -> Guide {
        let last = self.runs.saturating_sub(1);
        if !self.has_guide() {
            return self.unguided();
        }
        let run = |part| {
            (self.bytes.bits_at(self.guide_part(part)) & ((1 << self.run_bits()) - 1)).min(last)
        };
        let first_part = slots.lo >> self.guide_shift();
        let last_part = slots.hi.saturating_sub(1) >> self.guide_shift();
        Guide {
            for_first: Runs { first: run(first_part), last: run(first_part + 1) },
            for_last: Runs { first: run(last_part), last: run(last_part + 1) },
        }
    }

    /// The runs that hold the first and the last of some slots, given the [`Self::guide`] to them.
    #[inline(always)]
    pub fn runs_of(&self, slots: Slots, guide: Guide) -> Runs {
        let Runs { mut first, last: first_end } = guide.for_first;
        let Runs { first: mut last, last: last_end } = guide.for_last;
        let mut len = first_end.saturating_sub(first).max(last_end.saturating_sub(last)) + 1;
        while len > 1 {
            let half = len / 2;
            let first_probe = (first + half).min(first_end);
            let last_probe = (last + half).min(last_end);
            first =
                select_unpredictable(self.run_start(first_probe) <= slots.lo, first_probe, first);
            last = select_unpredictable(self.run_start(last_probe) < slots.hi, last_probe, last);
            len -= half;
        }
        Runs { first, last }
    }

    /// The exits of the 16 runs before one.
    #[inline(always)]
    fn exits_before(&self, end: u64) -> u8x16 {
        u8x16::from_array(self.bytes.load((self.run_exits() + end).wrapping_sub(16)))
    }

    /// The first of some runs for whose exit `test` sets the lane.
    #[inline(always)]
    fn find_run(
        &self,
        Runs { mut first, last }: Runs,
        test: impl Fn(u8x16) -> u8x16,
    ) -> Option<u64> {
        loop {
            let found = test(self.exits_before(first + 16)).to_bitmask();
            first += u64::from((found | 1 << 16).trailing_zeros());
            if (found != 0) | (first > last) {
                return (first <= last).then_some(first);
            }
        }
    }

    /// Those of some slots, which lie in `runs`, that take an exit. `None` if none does.
    #[inline(always)]
    pub fn follow(&self, slots: Slots, runs: Runs, exit: u64) -> Option<Survivors> {
        let wanted = u8x16::splat(exit as u8);
        let first = self.find_run(runs, |exits| exits.simd_eq(wanted))?;
        let mut last = runs.last;
        loop {
            let found = self.exits_before(last + 1).simd_eq(wanted).to_bitmask();
            last = last.saturating_sub((found as u16).leading_zeros().into());
            if (found != 0) | (last <= first) {
                break;
            }
        }
        let start = self.run_start(first);
        let lo = self.run_rank(first) + slots.lo.saturating_sub(start);
        let in_last = slots.hi.min(self.run_start(last + 1)).saturating_sub(self.run_start(last));
        let count = (self.run_rank(last) + in_last).saturating_sub(lo);
        Some(Survivors { first: lo, count, run: (start >= slots.lo).then_some(first) })
    }

    /// Sets the lanes of those exits that are at an offset or later.
    #[inline(always)]
    fn reaches(&self, offset: u64) -> impl Fn(u8x16) -> u8x16 + Copy {
        let least = u16x8::splat(key(offset, 0));
        let is_late = |keys| least.saturating_sub(keys).simd_eq(u16x8::ZERO);
        let first_exit = u8x16::splat(self.find_key(self.exit_keys(), self.exits, is_late) as u8);
        move |exits| first_exit.saturating_sub(exits).simd_eq(u8x16::ZERO)
    }

    /// The greatest offset, up to `limit`, that `min_count` of some slots reach, unless they are too few.
    #[inline(always)]
    pub fn reach(&self, slots: Slots, runs: Runs, limit: u64, min_count: u64) -> Option<u64> {
        let exit = if min_count > 1 {
            self.last_exit_of_many(slots, runs.first..runs.last + 1, min_count)?
        } else if self.find_run(runs, self.reaches(limit)).is_some() {
            return Some(limit);
        } else {
            (runs.first..runs.last + 1).map(|run| self.run_exit(run)).max()?
        };
        Some(self.key_at(self.exit_keys(), exit.into()).0.min(limit))
    }

    /// The last exit that, with the later ones, `min_count` of some slots take.
    fn last_exit_of_many(&self, slots: Slots, runs: Range<u64>, min_count: u64) -> Option<u8> {
        let mut counts = vec![0u64; self.exits as usize];
        for run in runs {
            let end = self.run_start(run + 1).min(slots.hi);
            let count = counts.get_mut(usize::from(self.run_exit(run)))?;
            *count = count.saturating_add(end.saturating_sub(self.run_start(run).max(slots.lo)));
        }
        let mut missing = min_count;
        let last = counts.iter().rposition(|&count| {
            missing = missing.saturating_sub(count);
            missing == 0
        });
        last.map(|exit| exit as u8)
    }

    /// Those of some slots, which lie in `runs`, that reach an offset. `None` if none does.
    #[inline(always)]
    pub fn survivors(&self, slots: Slots, runs: Runs, offset: u64) -> Option<Survivors> {
        let reaches = self.reaches(offset);
        let first = self.find_run(runs, reaches)?;
        let start = self.run_start(first);
        let mut count = slots.hi.saturating_sub(start.max(slots.lo));
        let mut from = first;
        while from < runs.last {
            // Most runs do reach it, so the others are taken away.
            let mut lost = !reaches(self.exits_before(from + 17)).to_bitmask()
                & ((1 << (runs.last - from).min(16)) - 1);
            while lost != 0 {
                let run = from + 1 + u64::from(lost.trailing_zeros());
                count = count.saturating_sub(
                    self.run_start(run + 1).min(slots.hi).saturating_sub(self.run_start(run)),
                );
                lost &= lost - 1;
            }
            from += 16;
        }
        Some(Survivors {
            first: start.max(slots.lo),
            count,
            run: (start >= slots.lo).then_some(first),
        })
    }
}
