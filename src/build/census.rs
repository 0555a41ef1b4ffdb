//! A quick look at how repetitive a reference is, from a sample of its k-mers.
//!
//! It reads the grammar's leaves and cuts once, and holds about 65,000 counts.

use hashbrown::HashMap;
use rayon::prelude::*;

use crate::accel::{MAX_OCCURRENCES, for_each_hash};
use crate::index::Reference;
use crate::seq::DnaBuf;
use crate::store::with_cpu;

/// The length of the k-mers: that of the longest landmarks, so that their counts tell whether landmarks would be rare.
const K: u64 = 20;
/// About how many distinct k-mers are counted, at most. They are chosen by their hashes.
const SAMPLE: u64 = 1 << 16;

/// Estimates for 20-mers. A k-mer and its reverse complement count as the same.
#[derive(Clone, Copy)]
pub struct Census {
    pub distinct: u64,
    /// The share of the text's places whose k-mer is rare enough to be a landmark.
    pub rare_percent: u64,
}

impl Census {
    pub fn new(reference: &Reference) -> Self {
        let n = reference.len();
        let shift = (reference.grammar.leaf_letters() / SAMPLE).max(1).ilog2();
        let count = |mut counts: HashMap<u64, u64>, (letters, occurrences): (DnaBuf, u64)| {
            let mut sample = Vec::new();
            with_cpu!(|_| for_each_hash(&letters, K, |hash| sample
                .extend((hash <= u64::MAX >> shift).then_some(hash))));
            sample.into_iter().for_each(|hash| *counts.entry(hash).or_default() += occurrences);
            counts
        };
        let add = |mut all: HashMap<u64, u64>, more: HashMap<u64, u64>| {
            more.into_iter().for_each(|(hash, count)| *all.entry(hash).or_default() += count);
            all
        };
        let counts = reference
            .grammar
            .counted_contexts(K)
            .fold(HashMap::new, count)
            .reduce(HashMap::new, add);
        let rare: u64 = counts.values().filter(|&&count| count <= MAX_OCCURRENCES as u64).sum();
        Self {
            distinct: (counts.len() as u64).max(1) << shift,
            rare_percent: ((rare << shift) * 100 / n).min(100),
        }
    }

    /// About how many runs the BWT of one strand has: in random text, three in four k-mers start one.
    pub fn runs(self) -> u64 {
        (self.distinct * 3).div_ceil(4)
    }
}
