//! Gathers the suffixes of the dictionary's phrases, without a suffix array of the whole.
//!
//! Suffixes fall into *buckets* by their first letters. A *pass* over the dictionary collects as many
//! consecutive buckets as fit the memory that it may take.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;
use wide::u8x16;

use super::dictionary::{Dictionary, Phrase};
use super::parse_bwt::ParseBwt;
use crate::rindex::SEPARATOR;
use crate::seq::Packed;
use crate::store::{prefetch, with_cpu};

/// A bucket of this size is sorted within a core's cache.
const SUFFIXES_PER_BUCKET: u64 = 1 << 14;
/// A pass writes to all of its buckets at once, and their last cache lines must stay in the cache.
const MAX_BUCKET_BITS: u32 = 18;
/// Fills the 16 bits that a [`Suffix`] has for its count. A count this large is looked up in the parse's BWT.
const MAX_COUNT: u64 = (1 << 16) - 1;
/// The letters of a key: more than a k-mer of the graph has.
pub const KEY_LETTERS: u64 = 29;
/// The suffixes that are screened before any is put into its bucket.
const SCREENED: usize = 512;

/// `the first letters of a string, padded with zeros << 6 | its length, or one more than those letters`. Keys compare as their strings do.
#[inline(always)]
pub fn key(letters: Packed, start: u64, len: u64) -> u64 {
    letters.after(start) & !(u64::MAX >> (2 * len.min(KEY_LETTERS))) | len.min(KEY_LETTERS + 1)
}

/// What tells a suffix's rows from others: `whether it is its phrase's end << 3 | its letter in the BWT`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Class(pub u8);

impl Class {
    #[inline(always)]
    pub fn letter(self) -> u8 {
        self.0 & 7
    }

    #[inline(always)]
    pub fn is_end(self) -> bool {
        self.0 & 8 != 0
    }
}

/// A suffix of a phrase.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Suffix {
    pub key: u64,
    /// ```text
    /// 63    52 51   48 47                    32 31     0
    /// | length | class | count, up to MAX_COUNT | phrase |
    /// ```
    rest: u64,
}

impl Suffix {
    /// The first letters of its key.
    #[inline(always)]
    pub fn prefix(self, len: u64) -> u64 {
        self.key >> (64 - 2 * len)
    }

    #[inline(always)]
    pub fn len(self) -> u64 {
        self.rest >> 52
    }

    #[inline(always)]
    pub fn class(self) -> Class {
        Class((self.rest >> 48) as u8 & 15)
    }

    #[inline(always)]
    pub fn phrase(self) -> u32 {
        self.rest as u32
    }

    /// The occurrences of its phrase.
    #[inline(always)]
    pub fn count(self, parse: &ParseBwt) -> u64 {
        match self.rest >> 32 & MAX_COUNT {
            MAX_COUNT => parse.count(self.phrase()),
            count => count,
        }
    }
}

/// The leading bits of a key that choose its bucket, for a dictionary of so many letters.
pub fn bucket_bits(letters: u64) -> u32 {
    (letters / SUFFIXES_PER_BUCKET).max(4).ilog2().min(MAX_BUCKET_BITS)
}

/// The phrases of one parallel task, and how many of their suffixes each bucket has.
struct TaskShare {
    phrases: Range<usize>,
    sizes: Vec<usize>,
}

pub struct Buckets<'a> {
    dictionary: &'a Dictionary,
    /// The occurrences of each phrase, up to [`MAX_COUNT`].
    counts: Vec<u32>,
    /// The leading bits of a key that choose its bucket.
    pub bits: u32,
    shares: Vec<TaskShare>,
    pub sizes: Vec<usize>,
}

impl<'a> Buckets<'a> {
    pub fn new(dictionary: &'a Dictionary, parse: &ParseBwt) -> Self {
        let bits = bucket_bits(dictionary.letters.len());
        let phrases = dictionary.phrases.len();
        let share = phrases.div_ceil(2 * rayon::current_num_threads());
        let tally = |first: usize| {
            let part = first..phrases.min(first + share);
            let mut sizes = vec![0; 1 << bits];
            for &Phrase { start, form } in &dictionary.phrases[part.clone()] {
                let offsets = form.suffixes();
                // One key holds the first letters of sixteen suffixes.
                for first in offsets.clone().step_by(16) {
                    let len = u64::from(form.len) - first;
                    let mut word = key(dictionary.letters.packed(), start + first, len);
                    for _ in first..offsets.end.min(first + 16) {
                        sizes[(word >> (64 - bits)) as usize] += 1;
                        word <<= 2;
                    }
                }
            }
            TaskShare { phrases: part, sizes }
        };
        let shares: Vec<_> = (0..phrases).into_par_iter().step_by(share).map(tally).collect();
        let size = |bucket: usize| shares.iter().map(|share| share.sizes[bucket]).sum();
        let count = |phrase: usize| parse.count(phrase as u32).min(MAX_COUNT) as u32;
        let counts = (0..phrases).into_par_iter().map(count).collect();
        Self { dictionary, counts, bits, sizes: (0..1 << bits).map(size).collect(), shares }
    }

    /// The buckets of each pass. One has at most `limit` suffixes, unless it is a single bucket.
    pub fn passes(&self, limit: usize) -> Vec<Range<usize>> {
        let mut passes = Vec::new();
        let mut start = 0;
        let mut held = 0;
        for (bucket, &size) in self.sizes.iter().enumerate() {
            if held > 0 && held + size > limit {
                passes.push(start..bucket);
                start = bucket;
                held = 0;
            }
            held += size;
        }
        passes.push(start..self.sizes.len());
        passes
    }

    /// Fills the start of `room` with the unsorted suffixes of some buckets, and returns each one's part.
    pub fn collect<'r>(
        &self,
        buckets: Range<usize>,
        room: &'r mut [Suffix],
    ) -> Vec<&'r mut [Suffix]> {
        let mut rest = &mut *room;
        let mut places: Vec<Vec<_>> = self.shares.iter().map(|_| Vec::new()).collect();
        for bucket in buckets.clone() {
            for (places, share) in places.iter_mut().zip(&self.shares) {
                let part = rest.split_off_mut(..share.sizes[bucket]).expect("room for the pass");
                places.push(part.iter_mut());
            }
        }
        places.into_par_iter().zip(&self.shares).for_each(|(mut places, share)| {
            with_cpu!(|_| self.scan(share.phrases.clone(), buckets.clone(), &mut places));
        });
        let mut rest = room;
        self.sizes[buckets].iter().filter_map(|&size| rest.split_off_mut(..size)).collect()
    }

    /// Puts each suffix of some phrases that is in one of the buckets into that bucket's next place.
    #[inline(always)]
    fn scan(
        &self,
        phrases: Range<usize>,
        buckets: Range<usize>,
        places: &mut [std::slice::IterMut<Suffix>],
    ) {
        let letters = self.dictionary.letters.packed();
        let shift = 64 - self.bits;
        let first_byte = |key: u64| (key >> 56) as u8;
        let last_key = ((buckets.end - 1) as u64) << shift | u64::MAX >> self.bits;
        let bytes = first_byte((buckets.start as u64) << shift)..=first_byte(last_key);
        // Each as `phrase << 16 | offset`.
        let mut screened = [0; SCREENED + 64 + 8];
        let mut count = 0;
        for (id, &phrase) in phrases.clone().zip(&self.dictionary.phrases[phrases]) {
            // Suffixes are screened by their first four letters. Shorter ones have padding there, and go unscreened.
            let offsets = phrase.form.suffixes();
            let long_end =
                u64::from(phrase.form.len).saturating_sub(3).clamp(offsets.start, offsets.end);
            for first in (offsets.start..long_end).step_by(64) {
                let at = phrase.start + first;
                let mut found = starting_within(letters, at, &bytes)
                    | starting_within(letters, at + 32, &bytes) << 32;
                found &= u64::MAX >> 64u64.saturating_sub(long_end - first);
                let end = count + found.count_ones() as usize;
                // Eight are taken at a time, however many there are, so that this loop's length is foreseen.
                loop {
                    for suffix in &mut screened[count..count + 8] {
                        *suffix = (id as u64) << 16 | (first + u64::from(found.trailing_zeros()));
                        found &= found.wrapping_sub(1);
                    }
                    count += 8;
                    if found == 0 {
                        break;
                    }
                }
                count = end;
                if count >= SCREENED {
                    self.put(&screened[..std::mem::take(&mut count)], buckets.start, places);
                }
            }
            for offset in long_end..offsets.end {
                self.put(&[(id as u64) << 16 | offset], buckets.start, places);
            }
        }
        self.put(&screened[..count], buckets.start, places);
    }

    /// Puts each of some suffixes into its bucket's next place, if that is among those from `first_bucket`.
    #[inline(always)]
    fn put(
        &self,
        suffixes: &[u64],
        first_bucket: usize,
        places: &mut [std::slice::IterMut<Suffix>],
    ) {
        let letters = self.dictionary.letters.packed();
        for &suffix in suffixes {
            let (id, offset) = (suffix >> 16, suffix & 0xffff);
            let Phrase { start, form } = self.dictionary.phrases[id as usize];
            let len = u64::from(form.len) - offset;
            let key = key(letters, start + offset, len);
            let bucket = ((key >> (64 - self.bits)) as usize).wrapping_sub(first_bucket);
            let Some(places) = places.get_mut(bucket) else { continue };
            let letter = if offset == 0 { SEPARATOR } else { letters.letter(start + offset - 1) };
            let class = u64::from(len == u64::from(form.overlap)) << 3 | u64::from(letter);
            let rest = len << 52 | class << 48 | u64::from(self.counts[id as usize]) << 32 | id;
            prefetch(places.as_slice(), 8);
            *places.next().expect("it was counted") = Suffix { key, rest };
        }
    }
}

/// Sets bit i, for i below 32, if the four letters from `at + i`, read as a byte, lie in a range.
#[inline(always)]
fn starting_within(letters: Packed, at: u64, bytes: &RangeInclusive<u8>) -> u64 {
    let word = letters.after(at);
    let later = letters.after(at + 3);
    let shifted = |letters: u32| -> u8x16 {
        bytemuck::cast([(word << (2 * letters) | later >> (6 - 2 * letters)).swap_bytes(), 0])
    };
    let even = u8x16::interleave_low(shifted(0), shifted(2));
    let odd = u8x16::interleave_low(shifted(1), shifted(3));
    let within = |sixteen: u8x16| {
        let excess = (sixteen - u8x16::splat(*bytes.start()))
            .saturating_sub(u8x16::splat(bytes.end() - bytes.start()));
        u64::from(excess.simd_eq(u8x16::ZERO).to_bitmask())
    };
    within(u8x16::interleave_low(even, odd)) | within(u8x16::interleave_high(even, odd)) << 16
}
