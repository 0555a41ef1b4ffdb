//! A hash table that keeps a few bits of each key. A look-up takes two loads, and whoever makes it
//! checks the values that it gives.

use std::ops::Range;

use super::{Decoder, Encoder, Ints, IntsBuilder, Persist, reduce};

const ENTRIES_PER_BUCKET: usize = 2;
/// The bits of its hash that an entry keeps, to tell most other keys of its bucket apart.
const CHECK_BITS: u32 = 8;

pub struct Table {
    /// Where each bucket starts in `entries`, and where the last ends.
    buckets: Ints,
    /// A value above its check bits.
    entries: Ints,
}

#[inline(always)]
fn check(word: u64) -> u64 {
    word & ((1 << CHECK_BITS) - 1)
}

impl Table {
    /// The table of some `(hash, value)` pairs, which are in order of their hashes.
    pub fn new(pairs: impl Iterator<Item = (u64, u64)> + Clone) -> Self {
        let (len, largest) =
            pairs.clone().fold((0, 0), |(len, largest), (_, value)| (len + 1, value.max(largest)));
        let bucket_count = len / ENTRIES_PER_BUCKET + 1;
        let (mut buckets, mut entries) =
            (Vec::new(), IntsBuilder::new((largest | 1) << CHECK_BITS));
        for (index, (hash, value)) in (0..).zip(pairs) {
            buckets.resize(reduce(hash, bucket_count) + 1, index);
            entries.push(value << CHECK_BITS | check(hash >> 8));
        }
        buckets.resize(bucket_count + 1, len as u64);
        Self { buckets: Ints::from_slice(&buckets), entries: entries.finish() }
    }

    /// Asks for what [`Self::bucket`] reads.
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        self.buckets.prefetch(reduce(hash, self.buckets.len() - 1));
    }

    /// The entries of a hash's bucket. Asks for them.
    #[inline(always)]
    pub fn bucket(&self, hash: u64) -> Range<usize> {
        let span = self.buckets.span(reduce(hash, self.buckets.len() - 1));
        let entries = span.start as usize..self.entries.len().min(span.end as usize);
        self.entries.prefetch(entries.start);
        self.entries.prefetch(entries.end);
        entries
    }

    /// All the values of a hash, and now and then another's.
    #[inline(always)]
    pub fn values(&self, hash: u64, bucket: Range<usize>) -> impl Iterator<Item = u64> {
        let own = move |&entry: &u64| check(entry) == check(hash >> 8);
        bucket.map(|index| self.entries.get(index)).filter(own).map(|entry| entry >> CHECK_BITS)
    }
}

impl Persist for Table {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.buckets.encode(out);
        self.entries.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let buckets = Ints::decode(from).filter(|buckets| buckets.len() >= 2)?;
        Some(Self { buckets, entries: Ints::decode(from)? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_gives_all_its_values_and_few_others() {
        let mut rng = fastrand::Rng::with_seed(8);
        for len in [0, 1, 7, 3000] {
            let hashes: Vec<u64> = (0..len / 2 + 1).map(|_| rng.u64(..)).collect();
            let mut pairs: Vec<_> =
                (0..len).map(|value| (hashes[rng.usize(..hashes.len())], value << 30)).collect();
            pairs.sort_unstable();
            let (table, mut strays) = (Table::new(pairs.iter().copied()), 0);
            for &hash in &hashes {
                let found: Vec<u64> = table.values(hash, table.bucket(hash)).collect();
                let own = || pairs.iter().filter(|pair| pair.0 == hash);
                assert!(own().all(|pair| found.contains(&pair.1)));
                strays += found.len() - own().count();
            }
            assert!(strays <= hashes.len() / 20);
        }
    }
}
