//! Sums by label, a word of a bitmap at a time, in time and memory that follow the words in use.

use crate::classify::ties::{Ties, ones};
use crate::store::with_cpu;

/// A number for each label, which is 0 outside some words.
#[derive(Clone, Default)]
pub struct LabelSums {
    /// In order.
    words: Vec<usize>,
    sums: Vec<[f64; 64]>,
}

impl LabelSums {
    /// Adds a multiple of other sums, and takes in all their words.
    pub fn add(&mut self, other: &Self, factor: f64) {
        let mut at = 0;
        with_cpu!(|_| for (word, more) in other.words.iter().zip(&other.sums) {
            if self.words.get(at) != Some(word) {
                at = self.words.binary_search(word).unwrap_or_else(|place| {
                    self.words.insert(place, *word);
                    self.sums.insert(place, [0.0; 64]);
                    place
                });
            }
            self.sums[at].iter_mut().zip(more).for_each(|(sum, more)| *sum += factor * more);
            at += 1;
        });
    }

    /// Each place of its words, as a label, and its sum. The last may lie past the labels.
    pub fn lanes(&self) -> impl Iterator<Item = (usize, f64)> {
        self.words.iter().zip(&self.sums).flat_map(|(word, &sums)| (64 * word..).zip(sums))
    }

    /// Each label with a sum other than 0, and that sum.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        self.lanes().filter(|&(_, sum)| sum != 0.0)
    }
}

/// Counts, for each label, the reads that have it in their set.
pub struct LabelCounter {
    /// For each word, the reads that count for all its labels, and what each label has more or less than that.
    /// They are whole numbers, and so exact.
    words: Vec<(f64, [f64; 64])>,
    is_used: Vec<bool>,
    counts: LabelSums,
}

impl LabelCounter {
    pub fn new(labels: usize) -> Self {
        let words = labels.div_ceil(64);
        Self {
            words: vec![(0.0, [0.0; 64]); words],
            is_used: vec![false; words],
            counts: LabelSums::default(),
        }
    }

    /// Takes sets of labels, each with its reads.
    pub fn count<'a>(&mut self, sets: impl Iterator<Item = (Ties<'a>, u64)>) -> &LabelSums {
        let Self { words, is_used, counts } = self;
        counts.words.clear();
        counts.sums.clear();
        with_cpu!(|_| {
            for (labels, reads) in sets {
                let reads = reads as f64;
                labels.for_each_word(
                    #[inline(always)]
                    |word, bits| {
                        if !std::mem::replace(&mut is_used[word], true) {
                            counts.words.push(word);
                        }
                        let (all, each) = &mut words[word];
                        // Among close strains most words are nearly full, so the labels that they lack are the fewer.
                        let (bits, change) =
                            if bits.count_ones() > 32 { (!bits, -reads) } else { (bits, reads) };
                        *all += (-change).max(0.0);
                        ones(bits).for_each(|bit| each[bit] += change);
                    },
                );
            }
            counts.words.sort_unstable();
            for &word in &counts.words {
                let (all, each) = std::mem::replace(&mut words[word], (0.0, [0.0; 64]));
                is_used[word] = false;
                counts.sums.push(std::array::from_fn(|lane| all + each[lane]));
            }
        });
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::ties::tests::packed;

    #[test]
    fn the_sums_agree_with_counting_label_by_label() {
        let mut rng = fastrand::Rng::with_seed(6);
        let mut counter = LabelCounter::new(300);
        for _ in 0..50 {
            let (mut sums, mut expected) = (LabelSums::default(), vec![0.0; 300]);
            for factor in [2.0, -1.0, 0.5] {
                let mut sets = Vec::new();
                for _ in 0..rng.usize(..4) {
                    let (density, reads) = (rng.f64(), rng.u64(1..1000));
                    let span = rng.usize(..300)..rng.usize(..=300);
                    let labels: Vec<usize> = span.filter(|_| rng.f64() < density).collect();
                    labels.iter().for_each(|&label| expected[label] += factor * reads as f64);
                    sets.push((packed(&labels), reads));
                }
                sums.add(
                    counter.count(sets.iter().map(|(words, reads)| (Ties(words), *reads))),
                    factor,
                );
            }
            assert!(
                sums.iter().eq(expected.into_iter().enumerate().filter(|&(_, sum)| sum != 0.0))
            );
        }
    }
}
