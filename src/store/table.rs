//! A static hash table that keeps only a few *check bits* of each key.
//!
//! A look-up takes two loads: a bucket's bounds, then its entries. It gives all the values of a key,
//! and now and then those of another key with the same bucket and check bits, so whoever makes it
//! must test them.

use std::ops::Range;

use super::{Decoder, Encoder, Ints, IntsBuilder, Persist, reduce};

/// How hashes are spread over a table.
#[derive(Clone, Copy)]
pub struct TableShape {
    pub buckets: usize,
    pub check_bits: u32,
}

impl TableShape {
    pub fn slots(self) -> usize {
        self.buckets << self.check_bits
    }

    /// A hash's bucket in the high bits, and its check bits in the low ones.
    #[inline(always)]
    pub fn slot(self, hash: u64) -> usize {
        reduce(hash, self.slots())
    }

    #[inline(always)]
    fn check(self, word: u64) -> u64 {
        word & ((1 << self.check_bits) - 1)
    }
}

#[derive(Clone)]
pub struct Table {
    shape: TableShape,
    /// Where each bucket starts in `entries`, and where the last ends.
    buckets: Ints,
    /// `value << check_bits | check`
    entries: Ints,
}

impl Table {
    /// The slot of a hash. Prefetches what [`Self::bucket`] reads.
    #[inline(always)]
    pub fn slot(&self, hash: u64) -> usize {
        let slot = self.shape.slot(hash);
        self.buckets.prefetch(slot >> self.shape.check_bits);
        slot
    }

    /// The entries of a slot's bucket. Prefetches them.
    #[inline(always)]
    pub fn bucket(&self, slot: usize) -> Range<usize> {
        let span = self.buckets.span(slot >> self.shape.check_bits);
        let entries = span.start as usize..self.entries.len().min(span.end as usize);
        self.entries.prefetch_all(entries.clone());
        entries
    }

    /// The value of an entry, and whether its check bits are those of a slot.
    #[inline(always)]
    pub fn entry(&self, entry: usize, slot: usize) -> (u64, bool) {
        let entry = self.entries.get(entry);
        (entry >> self.shape.check_bits, self.shape.check(entry ^ slot as u64) == 0)
    }
}

impl Persist for Table {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.shape.check_bits.into());
        self.buckets.encode(out);
        self.entries.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let check_bits = from.number_in(0..=16)? as u32;
        let buckets = Ints::decode(from).filter(|buckets| buckets.len() >= 2)?;
        let shape = TableShape { buckets: buckets.len() - 1, check_bits };
        Some(Self { shape, buckets, entries: Ints::decode(from)? })
    }
}

/// Takes values in order of their slots.
pub struct TableBuilder {
    shape: TableShape,
    buckets: IntsBuilder,
    started: usize,
    entries: IntsBuilder,
    len: u64,
}

impl TableBuilder {
    /// For at most `len` values of at most `largest`.
    pub fn new(shape: TableShape, len: u64, largest: u64) -> Self {
        let entries = IntsBuilder::new((largest | 1) << shape.check_bits);
        Self { shape, buckets: IntsBuilder::new(len), started: 0, entries, len: 0 }
    }

    #[inline]
    pub fn push(&mut self, slot: usize, value: u64) {
        self.start_buckets_to(slot >> self.shape.check_bits);
        self.entries.push(value << self.shape.check_bits | self.shape.check(slot as u64));
        self.len += 1;
    }

    #[inline]
    fn start_buckets_to(&mut self, last: usize) {
        while self.started <= last {
            self.buckets.push(self.len);
            self.started += 1;
        }
    }

    pub fn finish(mut self) -> Table {
        self.start_buckets_to(self.shape.buckets);
        Table { shape: self.shape, buckets: self.buckets.finish(), entries: self.entries.finish() }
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
            let shape = TableShape { buckets: hashes.len(), check_bits: 8 };
            let mut builder = TableBuilder::new(shape, len, len << 30);
            pairs.iter().for_each(|&(hash, value)| builder.push(shape.slot(hash), value));
            let table = builder.finish();
            let mut strays = 0;
            for &hash in &hashes {
                let slot = table.slot(hash);
                let found: Vec<u64> = table
                    .bucket(slot)
                    .map(|entry| table.entry(entry, slot))
                    .filter_map(|(value, is_checked)| is_checked.then_some(value))
                    .collect();
                let expected = || pairs.iter().filter(|&&(other, _)| other == hash);
                assert!(expected().all(|(_, value)| found.contains(value)));
                strays += found.len() - expected().count();
            }
            assert!(strays <= hashes.len() / 20);
        }
    }
}
