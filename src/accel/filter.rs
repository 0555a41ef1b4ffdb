//! A Bloom filter of the reference's k-mers, which rules out stretches of a read without a search.
//!
//! A k-mer and its reverse complement share four bits of one word, so a probe is one memory access.
//! It takes five to nine bits for each distinct k-mer.
//!
//! Filtering reads by k-mers before a search for MEMs is KeBaB's idea.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use crate::grammar::Grammar;
use crate::seq::{DnaBuf, Pattern, Place, revcomp_word};
use crate::store::{Array, huge_vec, mix, persist, prefetch, reduce, with_cpu};

/// The bits that each k-mer sets: the Bloom filter's number of hash functions.
const BITS_SET: u32 = 4;

#[derive(Clone, Copy)]
pub struct FilterPlan {
    pub k: u64,
    /// The size of the whole filter.
    pub bits: u64,
}

pub struct KmerFilter {
    k: u64,
    words: Array<u64>,
}

/// The hash that the k-mer at `start` shares with its reverse complement.
#[inline(always)]
fn canonical_hash(letters: Pattern, start: Place, k: u64) -> u64 {
    let window = letters.after(start);
    mix((window >> (64 - 2 * k)).min(revcomp_word(window) & (u64::MAX >> (64 - 2 * k))))
}

/// Passes `visit` the strand-independent hash of every k-mer of a string in turn.
#[inline(always)]
pub fn for_each_hash(string: &DnaBuf, k: u64, mut visit: impl FnMut(u64)) {
    let mut forward = 0;
    let mut reverse = 0;
    let mask = u64::MAX >> (64 - 2 * k);
    for first in (0..string.len()).step_by(32) {
        let mut word = string.packed().after(first);
        for at in first..string.len().min(first + 32) {
            word = word.rotate_left(2);
            forward = (forward << 2 | word & 3) & mask;
            reverse = reverse >> 2 | (!word & 3) << (2 * k - 2);
            if at + 1 >= k {
                visit(mix(forward.min(reverse)));
            }
        }
    }
}

/// Words with four bits set. Rotating one of these is cheaper than choosing four bits.
static PATTERNS: [u64; 512] = {
    let mut patterns = [0u64; 512];
    let mut index = 0;
    let mut draw = 0;
    while index < patterns.len() {
        patterns[index] |= 1 << (mix(draw) >> 58);
        draw += 1;
        index += (patterns[index].count_ones() == BITS_SET) as usize;
    }
    patterns
};

/// A k-mer's bits in its word. The hash's low 6 bits rotate the word of `PATTERNS` that its next 9 choose.
#[inline(always)]
fn bits(hash: u64) -> u64 {
    PATTERNS[(hash >> 6) as usize % PATTERNS.len()].rotate_left(hash as u32)
}

impl KmerFilter {
    pub fn new(grammar: &Grammar, plan: FilterPlan) -> Self {
        let k = plan.k;
        let words = huge_vec(plan.bits.div_ceil(64) as usize, || AtomicU64::new(0));
        grammar.contexts(k).for_each_init(Vec::new, |hashes, context| {
            with_cpu!(|_| {
                for_each_hash(&context, k, |hash| {
                    prefetch(&words, reduce(hash, words.len()));
                    hashes.push(hash);
                });
                for hash in hashes.drain(..) {
                    let word = &words[reduce(hash, words.len())];
                    let bits = bits(hash);
                    if word.load(Ordering::Relaxed) & bits != bits {
                        word.fetch_or(bits, Ordering::Relaxed);
                    }
                }
            });
        });
        Self { k, words: words.into_iter().map(AtomicU64::into_inner).collect::<Vec<_>>().into() }
    }

    #[inline(always)]
    pub fn k(&self) -> u64 {
        self.k
    }

    /// Prefetches the word of the k-mer at `start`, and returns the hash to test it with.
    #[inline(always)]
    pub fn prefetch(&self, letters: Pattern, start: Place) -> u64 {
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

persist!(KmerFilter { k in 1..=32, words });
