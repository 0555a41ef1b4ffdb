//! How every label of the index stands to a mixture: one pass over all classes, which is most of the estimate's time.

use std::collections::BTreeMap;

use super::counts::Counts;
use super::evidence::{Evidence, apart};
use super::mixture::Mixture;
use super::tally::TieClass;
use crate::classify::ties::{Ties, ones};
use crate::store::with_cpu;

/// A number for each label of a word of a bitmap.
type Lanes = [f64; 64];

/// A member that ties with a label in some of the reads that it is given.
#[derive(Clone, Copy)]
pub struct Relative {
    pub member: usize,
    pub tied: f64,
}

pub struct Survey {
    /// For each member, what it is given of the reads that fit it.
    pub given: Vec<Counts<f64>>,
    /// This and the rest are by label.
    pub relatives: Vec<Vec<Relative>>,
    /// From the reads that fit it and no member.
    pub evidence: Vec<Evidence>,
    /// The sum, over the other reads that fit it, of 1 / their members' rates. A label would raise the likelihood if this
    /// is more than its length.
    pub pull: Vec<f64>,
}

/// Counts, for each label, the reads of some classes that have it in one of their sets.
struct LabelCounter {
    /// For each word, the reads that count for all its labels, and what each label has more or less than that.
    words: Vec<(i64, [i64; 64])>,
    is_used: Vec<bool>,
    used: Vec<usize>,
}

impl LabelCounter {
    fn new(labels: usize) -> Self {
        let words = labels.div_ceil(64);
        Self { words: vec![(0, [0; 64]); words], is_used: vec![false; words], used: Vec::new() }
    }

    /// Passes `visit` the number and the counts of each word that has any.
    fn count<'a>(
        &mut self,
        classes: &[TieClass<'a>],
        labels_of: impl Fn(&TieClass<'a>) -> Ties<'a>,
        mut visit: impl FnMut(usize, &Lanes),
    ) {
        with_cpu!(|_| for class in classes {
            let reads = class.counts.reads as i64;
            labels_of(class).for_each_word(|word, bits| {
                if !std::mem::replace(&mut self.is_used[word], true) {
                    self.used.push(word);
                }
                let (all, each) = &mut self.words[word];
                // Among close strains most words are nearly full, so the labels that they lack are the fewer.
                let (bits, change) =
                    if bits.count_ones() > 32 { (!bits, -reads) } else { (bits, reads) };
                *all += (-change).max(0);
                ones(bits).for_each(|bit| each[bit] += change);
            });
        });
        for word in self.used.drain(..) {
            let (all, each) = std::mem::replace(&mut self.words[word], (0, [0; 64]));
            self.is_used[word] = false;
            visit(word, &each.map(|more| (all + more) as f64));
        }
    }
}

fn add_times(sums: &mut [f64], counts: &Lanes, factor: f64) {
    sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += factor * count);
}

impl Survey {
    pub fn new(mixture: &Mixture, labels: usize) -> Self {
        let mut counter = LabelCounter::new(labels);
        let mut evidence = vec![Evidence::default(); labels];
        counter.count(
            &mixture.orphans,
            |class| class.ties,
            |word, counts| {
                evidence[64 * word..]
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(own, &reads)| own.reads = reads);
            },
        );
        let mut pull = vec![0.0; labels];
        // For each member and word, its reads in which each label ties, and those in which it only comes close.
        let mut shared = vec![BTreeMap::<usize, Box<[Lanes; 2]>>::new(); mixture.members.len()];
        for group in &mixture.groups {
            let shares = Vec::from_iter(mixture.shares(mixture.owners(group)));
            let mut share_out = |kind: usize, word: usize, counts: &Lanes| {
                for &(member, share) in &shares {
                    let sums =
                        shared[member].entry(word).or_insert_with(|| Box::new([[0.0; 64]; 2]));
                    add_times(&mut sums[kind], counts, share);
                }
            };
            let rate = mixture.rate_of(&group.members);
            counter.count(
                &group.classes,
                |class| class.ties,
                |word, counts| {
                    if rate > 0.0 {
                        add_times(&mut pull[64 * word..], counts, 1.0 / rate);
                        share_out(0, word, counts);
                    } else {
                        evidence[64 * word..]
                            .iter_mut()
                            .zip(counts)
                            .for_each(|(own, reads)| own.contested += reads);
                    }
                },
            );
            counter.count(
                &group.classes,
                |class| class.close,
                |word, counts| share_out(1, word, counts),
            );
        }

        let given = mixture.given();
        let each_pair = |visit: &mut dyn FnMut(usize, usize, f64, f64)| {
            for (member, words) in shared.iter().enumerate() {
                for (word, sums) in words {
                    for (label, lane) in (64 * word..labels).zip(0..64) {
                        visit(member, label, sums[0][lane], sums[1][lane]);
                    }
                }
            }
        };
        let (mut relatives, mut least_apart) = (vec![Vec::new(); labels], vec![1.0; labels]);
        each_pair(&mut |member, label, tied, _| {
            relatives[label].extend((tied > 0.0).then_some(Relative { member, tied }));
            least_apart[label] = apart(given[member].reads, tied).min(least_apart[label]);
        });
        let error_rates = Vec::from_iter(given.iter().map(|given| 1.0 - given.identity()));
        each_pair(&mut |member, label, tied, close| {
            evidence[label].add_relative(
                &given[member],
                error_rates[member],
                tied,
                close,
                least_apart[label],
            );
        });
        Self { given, relatives, evidence, pull }
    }

    /// The member that ties with a label in the greatest share of its reads.
    pub fn nearest(&self, label: usize) -> Option<Relative> {
        let share = |relative: &Relative| relative.tied / self.given[relative.member].reads;
        self.relatives[label].iter().copied().max_by(|a, b| share(a).total_cmp(&share(b)))
    }

    /// A bitmap of the labels that tie with any member.
    pub fn related(&self) -> Vec<u64> {
        let labels = self.relatives.len();
        super::mixture::bitmap(
            (0..labels).filter(|&label| !self.relatives[label].is_empty()),
            labels,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::ties::tests::packed;

    #[test]
    fn the_counter_agrees_with_counting_label_by_label() {
        let mut rng = fastrand::Rng::with_seed(6);
        let mut counter = LabelCounter::new(300);
        for _ in 0..50 {
            let mut expected = vec![0.0; 300];
            let mut sets = Vec::new();
            for _ in 0..rng.usize(..6) {
                let (density, reads) = (rng.f64().powi(2), rng.u64(1..1000));
                let labels: Vec<usize> =
                    (0..rng.usize(..=300)).filter(|_| rng.f64() < density).collect();
                labels.iter().for_each(|&label| expected[label] += reads as f64);
                sets.push((packed(&labels), Counts { reads, ..Counts::default() }));
            }
            let classes = Vec::from_iter(sets.iter().map(|(words, counts)| TieClass {
                ties: Ties(words),
                close: Ties(&[]),
                counts,
            }));
            let mut found = vec![0.0; 300];
            counter.count(
                &classes,
                |class| class.ties,
                |word, counts| add_times(&mut found[64 * word..], counts, 1.0),
            );
            assert_eq!(found, expected);
        }
    }
}
