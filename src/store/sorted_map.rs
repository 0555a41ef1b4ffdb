//! A static map from integers to integers that finds a key, or the last one before it, in two memory accesses.
//!
//! A key's high bits choose a bucket of about eight entries, whose low bits are compared all at once. An entry
//! takes 19 bits besides its value.

use std::ops::Range;

use wide::u16x8;

use super::{Array, Ints, IntsBuilder, persist, prefetch};

const ENTRIES_PER_BUCKET: u64 = 8;
/// The keys that are compared at a time, in two SIMD vectors.
const KEYS_AT_ONCE: usize = 16;
/// A bucket with more entries is bisected first. Beside a long repeat, most keys crowd into a few buckets.
const CROWDED: usize = 4 * KEYS_AT_ONCE;

pub struct SortedMap {
    /// The low bits of a key, at most 16.
    shift: u32,
    /// Where each bucket starts among the entries, and where the last ends.
    buckets: Ints,
    /// Each entry's low bits, and then [`KEYS_AT_ONCE`] of padding.
    keys: Array<u16>,
    values: Ints,
}

impl SortedMap {
    /// Prefetches what [`Self::bucket`] reads.
    #[inline(always)]
    pub fn prefetch(&self, key: u64) {
        self.buckets.prefetch((key >> self.shift) as usize);
    }

    /// The entries of a key's bucket. Prefetches them.
    #[inline(always)]
    pub fn bucket(&self, key: u64) -> Range<usize> {
        let span = self.buckets.span((key >> self.shift) as usize);
        prefetch(&self.keys, span.start as usize);
        prefetch(&self.keys, span.start as usize + KEYS_AT_ONCE - 1);
        span.start as usize..span.end as usize
    }

    /// The bits of each value.
    #[inline(always)]
    pub fn value_bits(&self) -> u64 {
        self.values.width()
    }

    #[inline(always)]
    fn low_bits(&self, key: u64) -> u16 {
        (key & ((1 << self.shift) - 1)) as u16
    }

    /// The number of entries whose keys are at most `key`.
    #[inline(always)]
    fn rank(&self, key: u64, bucket: &Range<usize>) -> usize {
        let low = u16x8::splat(self.low_bits(key));
        let passed =
            |keys| u16x8::from_array(keys).saturating_sub(low).simd_eq(u16x8::ZERO).to_bitmask();
        let mut rank = bucket.start;
        if bucket.len() > CROWDED {
            let keys = self.keys.get(bucket.clone()).unwrap_or_default();
            let turns = keys.as_chunks::<KEYS_AT_ONCE>().0;
            rank += KEYS_AT_ONCE * turns.partition_point(|[.., last]| *last <= self.low_bits(key));
        }
        while let Some(keys) = self.keys.get(rank..).and_then(<[u16]>::first_chunk::<KEYS_AT_ONCE>)
        {
            let [first, second]: [[u16; 8]; 2] = bytemuck::cast(*keys);
            let count = (passed(first) | passed(second) << 8).trailing_ones() as usize;
            rank += count;
            if (count < KEYS_AT_ONCE) | (rank >= bucket.end) {
                break;
            }
        }
        rank.min(bucket.end)
    }

    /// The entry of the greatest key that is at most `key`, which there must be. Prefetches its value.
    #[inline(always)]
    pub fn at_or_before(&self, key: u64, bucket: &Range<usize>) -> usize {
        let entry = self.rank(key, bucket).saturating_sub(1);
        self.values.prefetch(entry);
        entry
    }

    #[inline(always)]
    pub fn value(&self, entry: usize) -> u64 {
        self.values.get(entry)
    }

    #[inline(always)]
    pub fn prefetch_value(&self, entry: usize) {
        self.values.prefetch(entry);
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The entry of a key, if it has one.
    #[inline(always)]
    pub fn find(&self, key: u64, bucket: &Range<usize>) -> Option<usize> {
        let entry = self.rank(key, bucket).wrapping_sub(1);
        let is_found =
            bucket.contains(&entry) & (self.keys.get(entry) == Some(&self.low_bits(key)));
        is_found.then_some(entry)
    }

    #[inline(always)]
    pub fn get(&self, key: u64, bucket: &Range<usize>) -> Option<u64> {
        self.find(key, bucket).map(|entry| self.values.get(entry))
    }
}

persist!(SortedMap { shift in 0..=16, buckets, keys, values });

/// Takes entries in increasing order of their keys.
pub struct SortedMapBuilder {
    shift: u32,
    last_key: u64,
    buckets: IntsBuilder,
    started: u64,
    keys: Vec<u16>,
    values: IntsBuilder,
}

impl SortedMapBuilder {
    /// For `len` entries, with keys up to `last_key` and values up to `largest`.
    pub fn new(len: u64, last_key: u64, largest: u64) -> Self {
        Self {
            shift: (last_key * ENTRIES_PER_BUCKET / len.max(1)).max(1).ilog2().min(16),
            last_key,
            buckets: IntsBuilder::new(len),
            started: 0,
            keys: Vec::with_capacity(len as usize + KEYS_AT_ONCE),
            values: IntsBuilder::new(largest),
        }
    }

    #[inline]
    pub fn push(&mut self, key: u64, value: u64) {
        self.start_buckets_to(key >> self.shift);
        self.keys.push((key & ((1 << self.shift) - 1)) as u16);
        self.values.push(value);
    }

    #[inline]
    fn start_buckets_to(&mut self, last: u64) {
        while self.started <= last {
            self.buckets.push(self.keys.len() as u64);
            self.started += 1;
        }
    }

    pub fn finish(mut self) -> SortedMap {
        self.start_buckets_to((self.last_key >> self.shift) + 1);
        self.keys.extend([u16::MAX; KEYS_AT_ONCE]);
        SortedMap {
            shift: self.shift,
            buckets: self.buckets.finish(),
            keys: self.keys.into(),
            values: self.values.finish(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_finds_what_a_tree_does() {
        let mut rng = fastrand::Rng::with_seed(18);
        for (len, last_key) in [(0, 9), (50, 60), (300, 5000), (3000, 1 << 34)] {
            // Keys crowd near 0, so that some buckets are long.
            let random_key = |rng: &mut fastrand::Rng| rng.u64(..=last_key) >> rng.u32(..20);
            let tree: BTreeMap<u64, u64> =
                (0..len).map(|_| (random_key(&mut rng), rng.u64(..1 << 45))).collect();
            let mut builder = SortedMapBuilder::new(tree.len() as u64, last_key, 1 << 45);
            tree.iter().for_each(|(&key, &value)| builder.push(key, value));
            let map = builder.finish();
            for key in tree.keys().copied().chain((0..2000).map(|_| random_key(&mut rng))) {
                let bucket = map.bucket(key);
                assert_eq!(map.get(key, &bucket), tree.get(&key).copied());
                if let Some((_, &value)) = tree.range(..=key).next_back() {
                    assert_eq!(map.value(map.at_or_before(key, &bucket)), value);
                }
            }
        }
    }
}
