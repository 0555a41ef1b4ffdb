//! A hash table of the k-mers at every `step`-th position of the text. It takes 12 to 16 bytes for each k-mer.

use rayon::prelude::*;

use crate::index::FlatReference;
use crate::seq::{Packed, Position};
use crate::store::{huge_vec, prefetch};

#[derive(Clone, Copy)]
pub struct KmerSampling {
    /// From 1 to 32. A window of `k + step - 1` letters, which is L, holds exactly one sample.
    pub k: u64,
    pub step: u64,
    /// A k-mer with more samples is frequent. This bounds the comparisons for each letter of a query.
    pub max_samples: usize,
    /// Whether a k-mer is also frequent if it recurs between two samples. With a long step, a tandem array has
    /// few samples, yet each is found at every unit of the query and compared for a whole step.
    pub finds_arrays: bool,
}

/// From this step on, comparing the letters around a hit takes longer than its look-up.
const LONG_STEP: u64 = 128;

impl KmerSampling {
    /// Shorter k-mers make for fewer samples, but for more hits that are not in a match.
    pub fn new(n: u64, min_length: u64) -> Self {
        let beyond_chance = u64::from(n.ilog(4)) + 3;
        let k = (min_length / 2).max(beyond_chance).min(32).min(min_length);
        let step = min_length - k + 1;
        Self { k, step, max_samples: 64, finds_arrays: step >= LONG_STEP }
    }

    /// For each of `count` samples, whether its k-mer recurs before the next sample. Empty without `finds_arrays`.
    fn recurring(self, text: Packed, count: usize) -> Vec<bool> {
        let recurs = |number: usize| {
            let position = number as u64 * self.step;
            let kmer = text.after(position);
            let mut places = (position + 1..position + self.step).step_by(32);
            places.any(|at| starts_within_word(text, at, kmer, self.k))
        };
        let count = if self.finds_arrays { count } else { 0 };
        (0..count).into_par_iter().map(recurs).collect()
    }
}

/// Whether the first `k` letters of `kmer` occur at any of the 32 places from `at`. All places are tried at once.
#[inline(always)]
fn starts_within_word(text: Packed, at: u64, kmer: u64, k: u64) -> bool {
    /// The low bit of each letter.
    const LOW: u64 = u64::MAX / 3;
    let mut places = LOW;
    for offset in 0..k {
        let letter = kmer >> (62 - 2 * offset) & 3;
        let differences = text.after(at + offset) ^ (letter * LOW);
        places &= !(differences | differences >> 1);
        // Testing at every letter would be mispredicted.
        if offset >= 4 && places == 0 {
            break;
        }
    }
    places != 0
}

/// A range of keys.
#[derive(Clone, Copy, Default)]
struct KeyBucket {
    /// Each key that has entries sets two of these bits.
    filter: u32,
    /// The first entry with a key in this range.
    first: u32,
}

pub struct KmerSamples {
    pub sampling: KmerSampling,
    /// `key | number`, in order: the high bits of a k-mer's hash, and the number of a sample. A frequent
    /// k-mer has one entry, in which the number's bits are all set.
    entries: Vec<u64>,
    number_mask: u64,
    /// There is a bucket for every one or two entries. It is chosen by a key's bits from `bucket_shift` on.
    buckets: Vec<KeyBucket>,
    bucket_shift: u32,
    /// How many low bits [`KeyBucket::first`] lacks. It is 0 below 2^32 samples.
    first_shift: u32,
    /// A bit for each sample, which is set if the sample is frequent.
    frequent: Vec<u64>,
}

impl KmerSamples {
    pub fn new(reference: &FlatReference, sampling: KmerSampling) -> Self {
        let count =
            (reference.len() + 1).saturating_sub(sampling.k).div_ceil(sampling.step) as usize;
        let bits = (count as u64 + 1).next_power_of_two().ilog2().max(2);
        let mut table = Self {
            sampling,
            entries: Vec::new(),
            number_mask: (1 << bits) - 1,
            buckets: huge_vec(1 << (bits - 1), KeyBucket::default),
            bucket_shift: 64 - (bits - 1),
            first_shift: bits.saturating_sub(32),
            frequent: vec![0; count.div_ceil(64)],
        };
        let mut entries = huge_vec(count + 1, || 0);
        entries[..count].par_iter_mut().enumerate().for_each(|(number, entry)| {
            *entry = table.key_of(reference.letters().after(number as u64 * sampling.step))
                | number as u64;
        });
        entries[..count].par_sort_unstable();

        let mask = table.number_mask;
        let mut kept = 0;
        let mut first = 0;
        let recurring = sampling.recurring(reference.letters(), count);
        // The k-mer of an array's last sample does not recur, but that of the sample before does.
        let is_in_array = |entry: &u64| {
            let number = (entry & mask) as usize;
            sampling.finds_arrays && (recurring[number] || recurring[number.saturating_sub(1)])
        };
        while first < count {
            let key = entries[first] & !mask;
            let mut len =
                entries[first..count].iter().take_while(|&&entry| entry & !mask == key).count();
            let same = first..first + len;
            if len > sampling.max_samples || entries[same.clone()].iter().any(is_in_array) {
                for number in entries[same.clone()].iter().map(|entry| entry & mask) {
                    table.frequent[number as usize / 64] |= 1 << (number % 64);
                }
                entries[first] = key | mask;
                len = 1;
            }
            let (bucket, bits) = table.bucket_of(key);
            let bucket = &mut table.buckets[bucket];
            bucket.first =
                if bucket.filter == 0 { (kept >> table.first_shift) as u32 } else { bucket.first };
            bucket.filter |= bits;
            for entry in first..first + len {
                entries[kept] = entries[entry];
                kept += 1;
            }
            first = same.end;
        }
        entries.truncate(kept);
        Self { entries, ..table }
    }

    /// The key of the k-mer that a word starts with.
    #[inline(always)]
    pub fn key_of(&self, word: u64) -> u64 {
        (word >> (64 - 2 * self.sampling.k)).wrapping_mul(0x9e37_79b9_7f4a_7c15) & !self.number_mask
    }

    /// A key's bucket, and its bits in that bucket's filter.
    #[inline(always)]
    fn bucket_of(&self, key: u64) -> (usize, u32) {
        let below = (key >> (self.bucket_shift - 10)) as u32;
        ((key >> self.bucket_shift) as usize, 1 << (below % 32) | 1 << (below / 32 % 32))
    }

    #[inline(always)]
    pub fn prefetch_bucket(&self, key: u64) {
        prefetch(&self.buckets, self.bucket_of(key).0);
    }

    /// False only if a key has no entries.
    #[inline(always)]
    pub fn may_hold(&self, key: u64) -> bool {
        let (bucket, bits) = self.bucket_of(key);
        self.buckets[bucket].filter & bits == bits
    }

    /// Where the search for a key's entries starts. Prefetches that entry.
    #[inline(always)]
    pub fn first_entry(&self, key: u64) -> usize {
        let first = (self.buckets[self.bucket_of(key).0].first as usize) << self.first_shift;
        prefetch(&self.entries, first);
        first
    }

    /// The text positions of a key's samples, from the entry that its bucket gave; or one `None` if its k-mer is frequent.
    #[inline(always)]
    pub fn positions(&self, key: u64, entry: usize) -> impl Iterator<Item = Option<Position>> {
        let from_key = self.entries[entry..].iter().skip_while(move |&&entry| entry < key);
        let numbers =
            from_key.map(move |entry| entry ^ key).take_while(|&number| number <= self.number_mask);
        numbers.map(|number| {
            (number < self.number_mask).then_some(Position(number * self.sampling.step))
        })
    }

    /// Whether the sample at a text position is frequent.
    #[inline(always)]
    pub fn is_frequent(&self, position: Position) -> bool {
        let number = position.0 / self.sampling.step;
        self.frequent[number as usize / 64] >> (number % 64) & 1 == 1
    }

    /// The text positions of the frequent samples, in order.
    pub fn frequent(&self) -> impl Iterator<Item = u64> {
        let words = (0..).zip(&self.frequent).filter(|&(_, &word)| word != 0);
        let bits = |(first, &word): (u64, &u64)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * first + bit)
        };
        words.flat_map(bits).map(|number| number * self.sampling.step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{packed, random_text};

    #[test]
    fn a_kmer_is_found_within_a_word_as_by_comparing_each_place() {
        let rng = &mut fastrand::Rng::with_seed(9);
        for _ in 0..3000 {
            let letters = random_text(rng, 200);
            let text = packed(&letters);
            let k = rng.usize(1..=32);
            let at = rng.usize(..80);
            let source = rng.usize(..120);
            let expected =
                letters[at..].windows(k).take(32).any(|kmer| *kmer == letters[source..][..k]);
            let kmer = text.packed().after(source as u64);
            assert_eq!(starts_within_word(text.packed(), at as u64, kmer, k as u64), expected);
        }
    }
}
