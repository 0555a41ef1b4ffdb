//! A Bloom filter of the reference's k-mers, which rules out stretches of a read without a search.
//!
//! A k-mer and its reverse complement share five bits of one word, so a probe is one memory access.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::grammar::Grammar;
use crate::seq::{DnaBuf, Packed, revcomp_word};
use crate::store::{Array, Decoder, Encoder, Persist, mix, prefetch, reduce};

const BITS_PER_KMER: u64 = 9;

pub struct KmerFilter {
    k: u64,
    words: Array<u64>,
}

#[inline(always)]
fn canonical_hash(letters: Packed, start: u64, k: u64) -> u64 {
    let window = letters.after(start);
    mix((window >> (64 - 2 * k)).min(revcomp_word(window) & (u64::MAX >> (64 - 2 * k))))
}

fn hashes(context: &DnaBuf, k: u64) -> impl Iterator<Item = u64> {
    (0..(context.len() + 1).saturating_sub(k))
        .map(move |start| canonical_hash(context.packed(), start, k))
}

/// Words with five bits set. Turning one of these is cheaper than choosing five bits.
static PATTERNS: [u64; 512] = {
    let (mut patterns, mut index, mut seed) = ([0u64; 512], 0, 0);
    while index < patterns.len() {
        patterns[index] |= 1 << (mix(seed) >> 58);
        seed += 1;
        index += (patterns[index].count_ones() == 5) as usize;
    }
    patterns
};

#[inline(always)]
fn bits(hash: u64) -> u64 {
    PATTERNS[(hash >> 6) as usize % PATTERNS.len()].rotate_left(hash as u32)
}

impl KmerFilter {
    /// Estimates the number of distinct 20-mers, a k-mer and its reverse complement counting once.
    pub fn estimate_distinct(grammar: &Grammar) -> u64 {
        const K: u64 = 20;
        let shift = if grammar.len() < 1 << 16 { 0 } else { 8 };
        let sample = |mut sample: Vec<u64>, context| {
            sample.extend(hashes(&context, K).filter(|&hash| hash <= u64::MAX >> shift));
            sample
        };
        let mut sample: Vec<u64> =
            grammar.contexts(K).fold(Vec::new, sample).flatten_iter().collect();
        sample.par_sort_unstable();
        sample.dedup();
        (sample.len() as u64).max(1) << shift
    }

    pub fn new(grammar: &Grammar, k: u64, distinct: u64) -> Self {
        let words: Vec<AtomicU64> =
            (0..(distinct * BITS_PER_KMER).div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        grammar.contexts(k).for_each_init(Vec::new, |batch, context| {
            batch.extend(
                hashes(&context, k).inspect(|&hash| prefetch(&words, reduce(hash, words.len()))),
            );
            for hash in batch.drain(..) {
                let (word, bits) = (&words[reduce(hash, words.len())], bits(hash));
                if word.load(Ordering::Relaxed) & bits != bits {
                    word.fetch_or(bits, Ordering::Relaxed);
                }
            }
        });
        Self { k, words: words.into_iter().map(AtomicU64::into_inner).collect::<Vec<_>>().into() }
    }

    #[inline(always)]
    pub fn k(&self) -> u64 {
        self.k
    }

    /// Asks for the word of the k-mer at `start`, and returns the hash to test it with.
    #[inline(always)]
    pub fn prefetch(&self, letters: Packed, start: u64) -> u64 {
        let hash = canonical_hash(letters, start, self.k);
        prefetch(&self.words, reduce(hash, self.words.len()));
        hash
    }

    /// False only if the k-mer occurs on neither strand.
    #[inline(always)]
    pub fn may_contain(&self, hash: u64) -> bool {
        let bits = bits(hash);
        self.words.get(reduce(hash, self.words.len())).is_none_or(|word| word & bits == bits)
    }
}

impl Persist for KmerFilter {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.k);
        out.array(&self.words);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { k: from.number_in(1..=32)?, words: from.array()? })
    }
}
