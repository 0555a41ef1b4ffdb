//! Reading a node's path: how far its letters agree with a pattern, and the edges that join and leave it.
//!
//! It compares 128 letters at a time, or the keys of 32 edges.

use wide::{u8x16, u16x16, u64x2};

use super::node::{HEADER, KEY_BYTES, LOCATION_BYTES, Location, Node, key};
use super::runs::Slots;
use crate::seq::{Pattern, Place};

/// The letters that a load of a word gives, wherever they start.
const LETTERS_PER_LOAD: u64 = 28;
/// The letters that are compared at a time.
const LETTERS_AT_ONCE: u64 = 128;

impl Node<'_> {
    /// At least 28 of the node's letters, from letter `first` on, which is in the lowest bits.
    #[inline(always)]
    pub(super) fn letters(&self, first: u64) -> u64 {
        self.bytes.bits_at(8 * (self.address + HEADER) + 2 * first)
    }

    #[inline(always)]
    pub fn kmer(&self, offset: u64) -> u64 {
        self.letters(offset) & self.format.kmer_mask()
    }

    /// Whether the k-mer at an offset is the end of a word.
    #[inline(always)]
    pub fn has_kmer(&self, offset: u64, word: u64) -> bool {
        self.kmer(offset) == word & self.format.kmer_mask()
    }

    /// How many steps, up to `limit`, the path takes from an offset as the pattern does from `at`, where that k-mer starts.
    #[inline(always)]
    pub fn steps_ahead(&self, offset: u64, pattern: Pattern, at: Place, limit: u64) -> u64 {
        let limit = limit.min(self.last_offset.saturating_sub(offset));
        // The comparison starts at a whole byte, and so with up to three letters of the k-mer.
        let known = (offset + self.format.k) % 4;
        let first_byte = self.address + HEADER + (offset + self.format.k) / 4;
        let mut same = 0;
        loop {
            let ours: [u64x2; 2] = bytemuck::cast(self.bytes.load::<32>(first_byte + same / 4));
            let theirs = pattern.four_words_before(at + known - same);
            let differences: [u8x16; 2] =
                bytemuck::cast([ours[0] ^ theirs[0], ours[1] ^ theirs[1]]);
            let [near, far] = differences.map(|half| half.simd_eq(u8x16::ZERO).to_bitmask());
            let bytes = (near | far << 16).trailing_ones() as usize;
            let difference = bytemuck::cast_ref::<_, [u8; 32]>(&differences)[bytes % 32];
            let found = 4 * bytes as u64 + u64::from(difference.trailing_zeros() / 2 % 4);
            same += found;
            if (found < LETTERS_AT_ONCE) | (same >= limit + known) {
                return same.saturating_sub(known).min(limit);
            }
        }
    }

    /// As [`Self::steps_ahead`] but against the path's direction, for a k-mer that ends at `end` in the pattern.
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

    /// The first of `count` keys from some byte on for which `test` sets the bit, or at least `count`.
    #[inline(always)]
    fn find_key(&self, keys: u64, count: u64, test: impl Fn(u16x16) -> u32) -> u64 {
        let mut number = 0;
        loop {
            let [near, far] = bytemuck::cast(self.bytes.load::<64>(keys + KEY_BYTES * number));
            let found = test(near) & 0xffff | test(far) << 16;
            number += u64::from(found.trailing_zeros());
            if (found != 0) | (number >= count) {
                return number;
            }
        }
    }

    /// The k-mer before the one at an offset, given the letter after that, unless it is the path's own.
    #[inline(always)]
    pub fn source(&self, offset: u64, letter: u8) -> Option<Location> {
        let entry = self.find_key(self.entry_key(0), self.entries, equal_to(key(offset, letter)));
        (entry < self.entries).then(|| self.location_at(self.entry_link(entry)))
    }

    /// The slots that have entered by an offset. Later ones lie on either side of earlier ones.
    #[inline(always)]
    pub fn entered_by(&self, offset: u64) -> Slots {
        let are_early = below(key(offset + 1, 0));
        let first = self.find_key(self.entry_key(0), self.entries, are_early);
        let rest = self.entries.saturating_sub(first);
        let end = first + self.find_key(self.entry_key(first), rest, |keys| !are_early(keys));
        let slot = |entry: u64| self.slot_at(self.entry_slot(entry));
        Slots { lo: slot(first), hi: slot(end.min(self.entries)) }
    }

    /// The number of the exit at an offset with a letter, if there is one.
    #[inline(always)]
    pub fn exit(&self, offset: u64, letter: u8) -> Option<u8> {
        let exit = self.find_key(self.exit_key(0), self.exits, equal_to(key(offset, letter)));
        (exit < self.exits).then_some(exit as u8)
    }

    /// The number of the first exit at an offset or later.
    #[inline(always)]
    pub(super) fn first_exit_from(&self, offset: u64) -> u8 {
        let are_early = below(key(offset, 0));
        self.find_key(self.exit_key(0), self.exits, |keys| !are_early(keys)) as u8
    }

    /// Where an exit leads, and the slot there of the first that takes it.
    #[inline(always)]
    pub fn target(&self, exit: u8) -> (Location, u64) {
        let link = self.exit_link(exit.into());
        (self.location_at(link), u32::from_le_bytes(self.bytes.load(link + LOCATION_BYTES)).into())
    }

    /// Prefetches what [`Self::source`] and [`Self::entered_by`] read first.
    #[inline(always)]
    pub fn prefetch_entries(&self) {
        let bytes = self.entry_key(0)..self.entry_link(0);
        for quarter in 0..=4 {
            self.bytes.prefetch(bytes.start + (bytes.end - bytes.start) * quarter / 4);
        }
    }

    #[inline(always)]
    pub fn prefetch_exit(&self, exit: u8) {
        self.bytes.prefetch(self.exit_link(exit.into()));
        self.bytes.prefetch(self.exit_link(u64::from(exit) + 1));
    }
}

/// A test that sets a bit for each of 16 keys that is this one.
#[inline(always)]
fn equal_to(key: u16) -> impl Fn(u16x16) -> u32 + Copy {
    #[inline(always)]
    move |keys| keys.simd_eq(u16x16::splat(key)).to_bitmask()
}

/// Keys are far below 2^15, and signed numbers are quicker to compare.
#[inline(always)]
fn below(key: u16) -> impl Fn(u16x16) -> u32 + Copy {
    #[inline(always)]
    move |keys| keys.cast_signed().simd_lt(u16x16::splat(key).cast_signed()).to_bitmask()
}
