//! Sorts the suffixes of one bucket, a key at a time, and only as far as the BWT needs.
//!
//! Ties that are all of one [`Class`](super::suffixes::Class) give the same rows in any order, and are left as they are.

use std::ops::Range;

use super::dictionary::Dictionary;
use super::suffixes::{KEY_LETTERS, Suffix, key};
use crate::store::prefetch;

/// How far ahead a loop with random access prefetches.
const AHEAD: usize = 24;
/// The bins' counters must stay in the cache.
const MAX_BIN_BITS: u32 = 15;
/// A larger bucket is a satellite's, whose keys the bins would hardly divide.
const MAX_BINNED: usize = 1 << 20;
/// A bin of up to this many suffixes is sorted by insertion.
const SMALL_BIN: u32 = 16;

/// Keeps its memory from bucket to bucket.
pub struct BucketSorter<'a> {
    dictionary: &'a Dictionary,
    /// The leading bits that all keys of a bucket share.
    shared_bits: u32,
    binned: Vec<Suffix>,
    bins: Vec<u32>,
    equal: Vec<Range<usize>>,
}

impl<'a> BucketSorter<'a> {
    pub fn new(dictionary: &'a Dictionary, shared_bits: u32) -> Self {
        Self { dictionary, shared_bits, binned: Vec::new(), bins: Vec::new(), equal: Vec::new() }
    }

    /// The suffixes in order, with their first keys, and the groups of equal ones that are of different classes.
    pub fn sort<'s>(&'s mut self, bucket: &'s mut [Suffix]) -> (&'s [Suffix], &'s [Range<usize>]) {
        let sorted = if bucket.len() > MAX_BINNED {
            bucket.sort_unstable_by_key(|suffix| suffix.key);
            bucket
        } else {
            self.binned.resize(bucket.len().max(self.binned.len()), Suffix::default());
            let sorted = &mut self.binned[..bucket.len()];
            sort_by_keys(bucket, self.shared_bits, &mut self.bins, sorted);
            sorted
        };
        self.equal.clear();
        refine(self.dictionary, sorted, &mut self.equal);
        self.equal.sort_unstable_by_key(|group| group.start);
        (sorted, &self.equal)
    }
}

/// A round of radix sort leaves a suffix or none in most bins, and one pass of insertions then orders nearly all the rest.
fn sort_by_keys(bucket: &[Suffix], shared_bits: u32, bins: &mut Vec<u32>, sorted: &mut [Suffix]) {
    let bits = (bucket.len().max(1).ilog2() + 1).min(MAX_BIN_BITS);
    let bin = |suffix: &Suffix| (suffix.key << shared_bits >> (64 - bits)) as usize;
    bins.clear();
    bins.resize(1 << bits, 0);
    bucket.iter().for_each(|suffix| bins[bin(suffix)] += 1);
    let mut large = Vec::new();
    let mut start = 0;
    for bin in bins.iter_mut() {
        let size = std::mem::replace(bin, start);
        if size > SMALL_BIN {
            large.push(start as usize..(start + size) as usize);
        }
        start += size;
    }
    for suffix in bucket {
        let next = &mut bins[bin(suffix)];
        sorted[*next as usize] = *suffix;
        *next += 1;
    }
    large.into_iter().for_each(|bin| sorted[bin].sort_unstable_by_key(|suffix| suffix.key));
    for mut place in 1..sorted.len() {
        let suffix = sorted[place];
        if sorted[place - 1].key > suffix.key {
            while place > 0 && sorted[place - 1].key > suffix.key {
                sorted[place] = sorted[place - 1];
                place -= 1;
            }
            sorted[place] = suffix;
        }
    }
}

/// Passes `visit` each group of suffixes in a sorted part that have the same key but not the same class.
#[inline(always)]
fn mixed_ties(suffixes: &[Suffix], part: Range<usize>, mut visit: impl FnMut(Range<usize>)) {
    let mut place = part.start + 1;
    while place < part.end {
        let (before, suffix) = (suffixes[place - 1], suffixes[place]);
        if (before.key == suffix.key) & (before.class() != suffix.class()) {
            let ties = |other: &&Suffix| other.key == suffix.key;
            let start = place - suffixes[part.start..place].iter().rev().take_while(ties).count();
            place += suffixes[place..part.end].iter().take_while(ties).count();
            visit(start..place);
        }
        place += 1;
    }
}

/// Sorts mixed ties by their next keys, all together so that their cache misses overlap, until they differ or are `equal`.
fn refine(dictionary: &Dictionary, suffixes: &mut [Suffix], equal: &mut Vec<Range<usize>>) {
    let mut sorted = vec![0..suffixes.len(); 1];
    let mut first_keys = Vec::new();
    let mut tied = Vec::new();
    let mut depth = 0;
    while !sorted.is_empty() {
        depth += KEY_LETTERS;
        let mut ties = Vec::new();
        for part in sorted {
            mixed_ties(suffixes, part, |group| {
                if suffixes[group.start].len() > depth { &mut ties } else { &mut *equal }
                    .push(group)
            });
        }
        if depth == KEY_LETTERS {
            first_keys.extend(ties.iter().map(|group| (group.clone(), suffixes[group.start].key)));
        }
        tied.clear();
        ties.iter().for_each(|group| tied.extend(group.clone()));
        let later = |number: usize| tied.get(number + AHEAD).copied();
        // For a moment, a key holds the place in the dictionary where the next one starts.
        for (number, &place) in tied.iter().enumerate() {
            if let Some(later) = later(number) {
                prefetch(&dictionary.phrases, suffixes[later].phrase() as usize);
            }
            let suffix = &mut suffixes[place];
            let phrase = dictionary.phrases[suffix.phrase() as usize];
            suffix.key = phrase.start + u64::from(phrase.form.len) - suffix.len() + depth;
        }
        let letters = dictionary.letters.packed();
        for (number, &place) in tied.iter().enumerate() {
            if let Some(later) = later(number) {
                letters.prefetch(suffixes[later].key);
            }
            let suffix = &mut suffixes[place];
            suffix.key = key(letters, suffix.key, suffix.len() - depth);
        }
        for group in &ties {
            suffixes[group.clone()].sort_unstable_by_key(|suffix| suffix.key);
        }
        sorted = ties;
    }
    for (group, key) in first_keys {
        suffixes[group].iter_mut().for_each(|suffix| suffix.key = key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::dictionary::{Phrase, PhraseForm};
    use crate::build::parse_bwt::ParseBwtBuilder;
    use crate::build::suffixes::Buckets;
    use crate::testing::{awkward_text, mutated, packed};

    #[test]
    fn classes_come_in_the_order_of_a_plain_sort() {
        let mut rng = fastrand::Rng::with_seed(42);
        for _ in 0..60 {
            let founder = awkward_text(&mut rng, 200);
            let texts: Vec<_> =
                (0..rng.usize(1..30)).map(|_| mutated(&mut rng, &founder, 90, b"ACGT")).collect();
            let mut dictionary = Dictionary::default();
            let mut parse = ParseBwtBuilder::default();
            let mut plain = Vec::new();
            for (text, id) in texts.iter().zip(0..) {
                let form = PhraseForm { len: text.len() as u16, overlap: 0, initial: true };
                dictionary.phrases.push(Phrase { start: dictionary.letters.len(), form });
                dictionary.letters.append(packed(text).packed(), 0, text.len() as u64);
                parse.push(id, 1);
                plain.extend((0..=text.len()).map(|start| (&text[start..], text[..start].last())));
            }
            plain.sort_unstable();

            let buckets = Buckets::new(&dictionary, &parse.finish(texts.len()));
            let mut room = vec![Suffix::default(); plain.len()];
            let mut sorter = BucketSorter::new(&dictionary, buckets.bits);
            let mut letters = Vec::new();
            for pass in buckets.passes(rng.usize(..plain.len())) {
                for bucket in buckets.collect(pass, &mut room) {
                    let (suffixes, equal) = sorter.sort(bucket);
                    let first = letters.len();
                    letters.extend(
                        suffixes
                            .iter()
                            .map(|suffix| b"ACGT".get(usize::from(suffix.class().letter()))),
                    );
                    equal.iter().for_each(|group| letters[first..][group.clone()].sort_unstable());
                }
            }
            assert_eq!(letters, Vec::from_iter(plain.iter().map(|&(_, letter)| letter)));
        }
    }
}
