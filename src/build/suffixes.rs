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
use crate::store::with_cpu;

/// A bucket of this size is sorted within a core's cache.
const SUFFIXES_PER_BUCKET: u64 = 1 << 14;
/// A pass writes to all of its buckets at once, and their last cache lines must stay in the cache.
const MAX_BUCKET_BITS: u32 = 18;
/// Fills the 17 bits that a [`Suffix`] has for its count. A count this large is looked up in the parse's BWT.
const MAX_COUNT: u64 = (1 << 17) - 1;

/// A suffix of a phrase. Comparing two compares their keys, and puts the shorter first if those are equal.
///
/// ```text
/// 127                 64 63    52 51          49 48                    32 31     0
/// | key: next 32 letters | length | letter before | count, up to MAX_COUNT | phrase |
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suffix(u128);

impl Suffix {
    #[inline(always)]
    pub fn key(self) -> u64 {
        (self.0 >> 64) as u64
    }

    #[inline(always)]
    pub fn set_key(&mut self, key: u64) {
        self.0 = u128::from(key) << 64 | u128::from(self.0 as u64);
    }

    #[inline(always)]
    pub fn len(self) -> u64 {
        self.0 as u64 >> 52
    }

    /// The suffix's letter in the BWT.
    #[inline(always)]
    pub fn letter(self) -> u8 {
        (self.0 >> 49) as u8 & 7
    }

    #[inline(always)]
    pub fn phrase(self) -> u32 {
        self.0 as u32
    }

    /// The occurrences of its phrase.
    #[inline(always)]
    pub fn count(self, parse: &ParseBwt) -> u64 {
        match (self.0 >> 32) as u64 & MAX_COUNT {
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
                for offset in form.suffixes() {
                    let key = dictionary.key(start + offset, u64::from(form.len) - offset);
                    sizes[(key >> (64 - bits)) as usize] += 1;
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
                while found != 0 {
                    self.put(id, first + u64::from(found.trailing_zeros()), buckets.start, places);
                    found &= found - 1;
                }
            }
            for offset in long_end..offsets.end {
                self.put(id, offset, buckets.start, places);
            }
        }
    }

    /// Puts a suffix into its bucket's next place, if that is among those from `first_bucket`.
    #[inline(always)]
    fn put(
        &self,
        id: usize,
        offset: u64,
        first_bucket: usize,
        places: &mut [std::slice::IterMut<Suffix>],
    ) {
        let Phrase { start, form } = self.dictionary.phrases[id];
        let letters = self.dictionary.letters.packed();
        let len = u64::from(form.len) - offset;
        let key = self.dictionary.key(start + offset, len);
        let bucket = ((key >> (64 - self.bits)) as usize).wrapping_sub(first_bucket);
        if let Some(place) = places.get_mut(bucket).and_then(Iterator::next) {
            let letter = if offset == 0 { SEPARATOR } else { letters.letter(start + offset - 1) };
            let rest =
                len << 52 | u64::from(letter) << 49 | u64::from(self.counts[id]) << 32 | id as u64;
            *place = Suffix(u128::from(key) << 64 | u128::from(rest));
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
