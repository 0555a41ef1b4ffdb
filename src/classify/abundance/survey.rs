//! How every label of the index stands to a mixture: one pass over all classes, which is most of the estimate's time.

use super::counts::Counts;
use super::evidence::{Evidence, apart};
use super::label_sums::{LabelCounter, LabelSums};
use super::mixture::{Mixture, rounded};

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

impl Survey {
    pub fn new(mixture: &Mixture, labels: usize) -> Self {
        let mut counter = LabelCounter::new(labels);
        let mut evidence = vec![Evidence::default(); labels];
        for (label, reads) in counter
            .count(mixture.orphans.iter().map(|class| (class.ties, class.counts.reads)))
            .iter()
        {
            evidence[label].reads = reads;
        }
        // For each member, its reads in which each label ties, and those in which it only comes close, over its rate.
        let mut shared = vec![[LabelSums::default(), LabelSums::default()]; mixture.members.len()];
        // A group that has most members is added here, and taken from those that it lacks.
        let mut common = [LabelSums::default(), LabelSums::default()];
        let (mut pull, mut contested) = (LabelSums::default(), LabelSums::default());
        for group in &mixture.groups {
            let owners = mixture.owners(group);
            let weight = 1.0 / mixture.rate_of(owners).max(f64::MIN_POSITIVE);
            let lacking = group.lacking.as_ref().filter(|_| owners == group.members);
            let mut share_out = |kind: usize, counts: &LabelSums| {
                let (listed, factor) =
                    lacking.map_or((owners, weight), |lacking| (lacking, -weight));
                lacking.inspect(|_| common[kind].add(counts, weight));
                listed.iter().for_each(|&member| shared[member as usize][kind].add(counts, factor));
            };
            let classes = group.classes.iter();
            let tied = counter.count(classes.clone().map(|class| (class.ties, class.counts.reads)));
            if owners == group.members {
                pull.add(tied, weight);
                share_out(0, tied);
            } else {
                contested.add(tied, 1.0);
            }
            share_out(1, counter.count(classes.map(|class| (class.close, class.counts.reads))));
        }
        contested.iter().for_each(|(label, reads)| evidence[label].contested = reads);
        for [tied, close] in &mut shared {
            tied.add(&common[0], 1.0);
            close.add(&common[1], 1.0);
            // So that it has every label of either.
            tied.add(close, 0.0);
            close.add(tied, 0.0);
        }

        let given = mixture.given();
        let each_pair = |visit: &mut dyn FnMut(usize, usize, f64, f64)| {
            for (member, [tied, close]) in shared.iter().enumerate() {
                let reads = |sum: f64| rounded(sum * mixture.members[member].rate);
                for ((label, tied), (_, close)) in tied.lanes().zip(close.lanes()) {
                    if reads(tied) + reads(close) > 0.0 {
                        visit(member, label, reads(tied), reads(close));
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
        let mut pulls = vec![0.0; labels];
        pull.iter().for_each(|(label, sum)| pulls[label] = sum);
        Self { given, relatives, evidence, pull: pulls }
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
