//! From a tally to the rows of the table.

use hashbrown::HashSet;

use super::Abundance;
use super::choose::choose;
use super::counts::Counts;
use super::mixture::{Mixture, bitmap};
use super::survey::Survey;
use super::tally::Tally;
use crate::index::Sequences;
use crate::store::Strings;

/// A label is a member's *twin* if it fits all but this many of the member's reads, and if the difference in their
/// lengths would have made fewer reads than the second figure.
const MAX_UNFIT: f64 = 0.5;
const MAX_UNSEEN: f64 = 2.0;

/// For each label, the mean length of its genomes, and the mean number of places in them where a read may start.
///
/// Between two close strains, a small error in the second moves many reads, so a draft's contig ends are left out of it.
fn genome_lengths(sequences: &Sequences, read_len: u64) -> (Vec<f64>, Vec<f64>) {
    let labels = &sequences.labels().all;
    let mut sums = vec![[0; 3]; labels.names.len()];
    let mut seen = HashSet::new();
    for (sequence, entry) in sequences.entries().enumerate() {
        let label = labels.number_of(sequence);
        let [bases, starts, genomes] = &mut sums[label];
        *bases += entry.len;
        // A read may be as long as its sequence, as with an amplicon, or longer.
        *starts += entry.len - read_len.min(entry.len / 2);
        *genomes += u64::from(seen.insert((label, entry.genome)));
    }
    let mean = |sum: u64, genomes: u64| (sum as f64 / genomes as f64).max(1.0);
    sums.into_iter()
        .map(|[bases, starts, genomes]| (mean(bases, genomes), mean(starts, genomes)))
        .unzip()
}

/// The labels that the reads give evidence of, the most abundant first.
pub fn estimate<'a>(
    tally: &Tally,
    sequences: &Sequences,
    names: &'a Strings,
) -> Vec<Abundance<'a>> {
    let classes = tally.classes();
    let mut all = Counts::<u64>::default();
    classes.iter().for_each(|class| all += *class.counts);
    let (lengths, starts) = genome_lengths(sequences, all.bases / all.mates.max(1));
    let (mixture, survey) = choose(&classes, &starts);
    let mut rows = Vec::new();
    for (given, twins) in
        with_orphans(&mixture, &survey).iter().zip(twins(&mixture, &survey, &starts))
    {
        let length: f64 = twins.iter().map(|&label| lengths[label]).sum();
        let (depth, identity) = (given.bases / length, given.identity());
        rows.extend(twins.into_iter().map(|label| Abundance {
            label: names.get(label),
            share: 0.0,
            reads: given.reads * lengths[label] / length,
            depth,
            identity,
        }));
    }
    let all: f64 = rows.iter().map(|row| row.depth).sum();
    rows.iter_mut().for_each(|row| row.share = row.depth / all);
    rows.sort_by(|a, b| b.depth.total_cmp(&a.depth).then(a.label.cmp(b.label)));
    rows
}

/// What each member is given once the reads that fit none go to the members that came close, or else to those
/// that their labels tie with.
fn with_orphans(mixture: &Mixture, survey: &Survey) -> Vec<Counts<f64>> {
    // Such a read differs from a member at least once more than from its own labels.
    let with_difference =
        |counts: Counts| Counts { hidden: counts.hidden + counts.reads, ..counts };
    let mut given = survey.given.clone();
    for group in mixture.groups.iter().filter(|group| group.members.is_empty()) {
        let counts = with_difference(group.counts);
        mixture
            .shares(&group.close)
            .for_each(|(member, share)| given[member] += counts.times(share));
    }
    let tied = |label: usize| survey.relatives[label].iter().map(|relative| relative.tied).sum();
    let tied: Vec<f64> = (0..survey.relatives.len()).map(tied).collect();
    let mut by_label = vec![Counts::default(); tied.len()];
    let related = survey.related();
    let members = bitmap(mixture.members.iter().map(|member| member.label), tied.len());
    for class in mixture.orphans.iter().filter(|class| !class.close.meets(&members)) {
        let mut closest = None;
        class.ties.for_each_among(&related, |label| {
            closest = closest.filter(|&closest| tied[closest] >= tied[label]).or(Some(label));
        });
        if let Some(label) = closest {
            by_label[label] += with_difference(*class.counts);
        }
    }
    for ((counts, relatives), all) in by_label.into_iter().zip(&survey.relatives).zip(tied) {
        relatives
            .iter()
            .for_each(|relative| given[relative.member] += counts.times(relative.tied / all));
    }
    given
}

/// For each member, its own label and those that the reads cannot tell from it.
fn twins(mixture: &Mixture, survey: &Survey, lengths: &[f64]) -> Vec<Vec<usize>> {
    let mut twins: Vec<_> = mixture.members.iter().map(|member| vec![member.label]).collect();
    for (label, length) in lengths.iter().enumerate().filter(|&(label, _)| !mixture.has(label)) {
        let Some(nearest) = survey.nearest(label) else { continue };
        let (member, reads) = (mixture.members[nearest.member], survey.given[nearest.member].reads);
        if reads - nearest.tied < MAX_UNFIT * reads.min(1.0)
            && member.rate * (length - member.length).abs() < MAX_UNSEEN
        {
            twins[nearest.member].push(label);
        }
    }
    twins
}
