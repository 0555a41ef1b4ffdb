//! Sorts the suffixes of the dictionary's phrases, without a suffix array of the whole.
//!
//! Suffixes fall into buckets by their first letters. A pass over the dictionary collects some of
//! the buckets, and threads sort those a word at a time. Phrases are short, so ties end soon.

use std::ops::Range;

use rayon::prelude::*;

use super::dictionary::{Dictionary, Phrase};
use crate::rindex::SEPARATOR;

/// Passes over a large dictionary. Memory holds one pass's suffixes, at 16 bytes each.
const PASSES: u64 = 12;
const SUFFIXES_PER_BUCKET: u64 = 1 << 16;
const COUNT_BITS: u32 = 20;

/// A suffix of a phrase.
#[derive(Clone, Copy)]
pub struct Suffix {
    /// While sorting, its next 32 letters. Afterwards, the letters shared with the one before.
    key: u64,
    pub phrase: u32,
    /// Its length (9 bits), the letter before it (3) and the phrase's count, saturated.
    packed: u32,
}

/// In place of an LCP, marks a suffix that equals the one before.
const EQUAL: u64 = u64::MAX;

impl Suffix {
    #[inline]
    pub fn len(self) -> u64 {
        u64::from(self.packed >> (COUNT_BITS + 3))
    }

    /// Its letter in the BWT.
    #[inline]
    pub fn letter(self) -> u8 {
        (self.packed >> COUNT_BITS) as u8 & 7
    }

    /// The letters that it shares with the suffix sorted before it, or `None` if they are equal.
    #[inline]
    pub fn lcp(self) -> Option<u64> {
        (self.key != EQUAL).then_some(self.key)
    }
}

/// Suffixes with the same first letters.
#[derive(Clone, Copy, Default)]
pub struct Bucket {
    suffixes: u64,
    /// The BWT row of its first text suffix.
    pub first_row: u64,
}

pub struct Sorter<'a> {
    dictionary: &'a Dictionary,
    counts: Vec<u64>,
    /// The leading bits of a word that choose its bucket.
    bucket_bits: u32,
    pub buckets: Vec<Bucket>,
    pub rows: u64,
}

/// The first 32 of `len` letters from `start`, padded with zeros.
#[inline(always)]
fn word(dictionary: &Dictionary, start: u64, len: u64) -> u64 {
    let spare = u64::MAX.checked_shr(2 * len as u32).unwrap_or(0);
    dictionary.letters.packed().after(start) & !spare
}

impl<'a> Sorter<'a> {
    /// `counts` holds the occurrences of each phrase.
    pub fn new(dictionary: &'a Dictionary, counts: Vec<u64>) -> Self {
        let bucket_bits = (dictionary.letters.len() / SUFFIXES_PER_BUCKET).max(4).ilog2().min(20);
        let mut sorter = Self { dictionary, counts, bucket_bits, buckets: Vec::new(), rows: 0 };
        let tally = |phrases| {
            let mut tally = vec![(0, 0); 1 << bucket_bits];
            sorter.scan(phrases, |bucket, phrase, _, _| {
                tally[bucket] = (tally[bucket].0 + 1, tally[bucket].1 + sorter.counts[phrase])
            });
            tally
        };
        let add = |a: Vec<(u64, u64)>, b: Vec<(u64, u64)>| {
            a.iter().zip(b).map(|(a, b)| (a.0 + b.0, a.1 + b.1)).collect()
        };
        let tally = sorter.shares().map(tally).reduce_with(add);
        for (suffixes, rows) in tally.unwrap_or_default() {
            sorter.buckets.push(Bucket { suffixes, first_row: sorter.rows });
            sorter.rows += rows;
        }
        sorter
    }

    /// The occurrences of a suffix's phrase.
    #[inline]
    pub fn count(&self, suffix: Suffix) -> u64 {
        const SATURATED: u32 = (1 << COUNT_BITS) - 1;
        match suffix.packed & SATURATED {
            SATURATED => self.counts[suffix.phrase as usize],
            count => count.into(),
        }
    }

    /// The buckets of each pass.
    pub fn passes(&self) -> Vec<Range<usize>> {
        let limit = self.buckets.iter().map(|bucket| bucket.suffixes).sum::<u64>().div_ceil(PASSES);
        let (mut passes, mut start, mut held) = (Vec::new(), 0, 0);
        for (index, bucket) in self.buckets.iter().enumerate() {
            held += bucket.suffixes;
            if held >= limit || index + 1 == self.buckets.len() {
                passes.push(start..index + 1);
                (start, held) = (index + 1, 0);
            }
        }
        passes
    }

    /// The unsorted suffixes of each of some buckets, in parts.
    pub fn collect(&self, buckets: Range<usize>) -> Vec<Vec<Vec<Suffix>>> {
        let shares = self.shares().len() as u64;
        let share = |phrases| {
            let room =
                |bucket: &Bucket| Vec::with_capacity((bucket.suffixes / shares * 9 / 8) as usize);
            let mut parts: Vec<Vec<Suffix>> =
                self.buckets[buckets.clone()].iter().map(room).collect();
            self.scan(phrases, |bucket, id, offset, key| {
                let Some(part) = parts.get_mut(bucket.wrapping_sub(buckets.start)) else { return };
                let Phrase { start, form } = self.dictionary.phrases[id];
                let letter = if offset == 0 {
                    SEPARATOR
                } else {
                    self.dictionary.letters.packed().letter(start + offset - 1)
                };
                let count = self.counts[id].min((1 << COUNT_BITS) - 1) as u32;
                let packed = ((u32::from(form.len) - offset as u32) << 3 | u32::from(letter))
                    << COUNT_BITS
                    | count;
                part.push(Suffix { key, phrase: id as u32, packed });
            });
            parts
        };
        let mut collected = vec![Vec::new(); buckets.len()];
        for parts in self.shares().map(share).collect::<Vec<_>>() {
            collected.iter_mut().zip(parts).for_each(|(bucket, part)| bucket.push(part));
        }
        collected
    }

    /// Sorts a bucket and finds its LCPs. The first is left for [`Self::lcp`] to tell.
    pub fn sort(&self, parts: Vec<Vec<Suffix>>) -> Vec<Suffix> {
        let mut suffixes = parts.concat();
        drop(parts);
        self.refine(&mut suffixes, 0, 0);
        suffixes
    }

    /// The common prefix of any two suffixes.
    pub fn lcp(&self, a: Suffix, b: Suffix) -> u64 {
        let letters = self.dictionary.letters.packed();
        letters.lcp(self.start(a), letters, self.start(b), a.len().min(b.len()))
    }

    #[inline]
    fn start(&self, suffix: Suffix) -> u64 {
        let phrase = self.dictionary.phrases[suffix.phrase as usize];
        phrase.start + u64::from(phrase.form.len) - suffix.len()
    }

    /// Sorts suffixes that share `depth` letters and hold the next 32 as their key.
    fn refine(&self, suffixes: &mut [Suffix], depth: u64, first_lcp: u64) {
        // Padding looks like A, so of equal keys the one that ends first is the smaller.
        let reach = |suffix: &Suffix| (suffix.len() - depth).min(33);
        suffixes.sort_unstable_by_key(|suffix| suffix.key);
        let mut above: Option<(u64, u64)> = None;
        for same_key in suffixes.chunk_by_mut(|a, b| a.key == b.key) {
            same_key.sort_unstable_by_key(reach);
            for ties in same_key.chunk_by_mut(|a, b| reach(a) == reach(b)) {
                let own = (ties[0].key, reach(&ties[0]));
                let shared = |(key, reach): (u64, u64)| {
                    depth + u64::from((key ^ own.0).leading_zeros() / 2).min(reach).min(own.1)
                };
                let lcp = above.replace(own).map_or(first_lcp, shared);
                if ties.len() > 1 && own.1 > 32 {
                    for suffix in ties.iter_mut() {
                        suffix.key = word(
                            self.dictionary,
                            self.start(*suffix) + depth + 32,
                            suffix.len() - depth - 32,
                        );
                    }
                    self.refine(ties, depth + 32, lcp);
                } else {
                    ties.iter_mut().for_each(|suffix| suffix.key = EQUAL);
                    ties[0].key = lcp;
                }
            }
        }
    }

    /// The phrases, divided among threads.
    fn shares(&self) -> impl IndexedParallelIterator<Item = Range<usize>> {
        let phrases = self.dictionary.phrases.len();
        let share = phrases.div_ceil(2 * rayon::current_num_threads());
        (0..phrases)
            .into_par_iter()
            .step_by(share)
            .map(move |start| start..phrases.min(start + share))
    }

    /// Passes `visit` the bucket, phrase, offset and first word of each suffix.
    #[inline(always)]
    fn scan(&self, phrases: Range<usize>, mut visit: impl FnMut(usize, usize, u64, u64)) {
        for id in phrases {
            let Phrase { start, form } = self.dictionary.phrases[id];
            for offset in form.suffixes().map(u64::from) {
                let key = word(self.dictionary, start + offset, u64::from(form.len) - offset);
                visit((key >> (64 - self.bucket_bits)) as usize, id, offset, key);
            }
        }
    }
}
