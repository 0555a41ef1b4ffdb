//! Chooses the labels that a sample holds, a few at a time.
//!
//! EM over all labels would be slow, and would give each relative of a true label the reads whose errors happen to match
//! it. So a mixture starts empty. Each round tries the labels that promise most, and drops the members that are then needless.

use super::evidence::{self, Evidence};
use super::mixture::{Member, Mixture, bitmap};
use super::prune::without_the_needless;
use super::survey::Survey;
use super::tally::TieClass;

/// A round tries as many labels for the orphans as there are members, and at least this many.
const LEAST_TRIED: usize = 4;
/// A label that has been dropped this often is not tried again, unless its reads have nowhere else to go.
const MAX_TRIES: u8 = 2;
/// After so many rounds that add at most an eighth to the members, only labels whose reads have nowhere else to go are tried.
const MAX_SLOW_ROUNDS: usize = 5;
/// Once few labels have enough evidence from orphans, a round also tries others: up to this many, or a quarter as many as
/// there are members if that is more.
const LEAST_REFINED: usize = 32;
const MAX_ROUNDS: usize = 60;
/// A newcomer starts with at least this part of its nearest member's rate.
const HEAD_START: f64 = 0.1;

/// The mixture that the reads give evidence of, given each label's length.
pub fn choose<'a>(classes: &[TieClass<'a>], lengths: &[f64]) -> (Mixture<'a>, Survey) {
    let labels = lengths.len();
    let threshold = evidence::threshold(labels);
    let mut mixture = Mixture::fit(classes, Vec::new(), labels);
    let mut survey = Survey::new(&mixture, labels);
    let mut tries = vec![0u8; labels];
    let mut slow_rounds = 0;
    for _ in 0..MAX_ROUNDS {
        let mut newcomers = for_orphans(&mixture, &survey, lengths, &tries, threshold);
        let is_refinement = newcomers.is_empty();
        if 2 * newcomers.len() <= mixture.members.len() {
            newcomers.extend(for_refinement(&mixture, &survey, lengths, &tries));
            newcomers.sort_unstable();
            newcomers.dedup();
        }
        if newcomers.is_empty() {
            break;
        }
        let newcomer = |&label: &usize| {
            let near = survey.nearest(label).map_or(0.0, |near| mixture.members[near.member].rate);
            let rate = (survey.evidence[label].reads / lengths[label]).max(HEAD_START * near);
            Member { label, length: lengths[label], rate }
        };
        let tried = mixture.members.iter().copied().chain(newcomers.iter().map(newcomer)).collect();
        let tried = Mixture::fit(classes, tried, labels);
        let kept = without_the_needless(tried, threshold);
        let label_of = |member: &Member| member.label;
        let is_same = kept.iter().map(label_of).eq(mixture.members.iter().map(label_of));
        for label in newcomers {
            tries[label] = if is_same { MAX_TRIES } else { tries[label] + 1 };
        }
        slow_rounds += usize::from(8 * kept.len() <= 9 * mixture.members.len());
        if slow_rounds == MAX_SLOW_ROUNDS {
            tries.fill(MAX_TRIES);
        }
        if !is_same {
            mixture = Mixture::fit(classes, kept, labels);
            survey = Survey::new(&mixture, labels);
        } else if is_refinement {
            break;
        }
    }
    (mixture, survey)
}

/// Labels for the reads that fit no member: for the largest such classes, the label with the most evidence in each.
/// A class that an earlier choice fits is passed over, so that the choices are not all near twins.
fn for_orphans(
    mixture: &Mixture,
    survey: &Survey,
    lengths: &[f64],
    tries: &[u8],
    threshold: f64,
) -> Vec<usize> {
    let labels = lengths.len();
    let weights: Vec<f64> = survey.evidence.iter().map(Evidence::weight).collect();
    let is_promising = |&label: &usize| weights[label] >= threshold && tries[label] < MAX_TRIES;
    let promising = bitmap((0..labels).filter(is_promising), labels);
    let (related, any) = (survey.related(), vec![u64::MAX; labels.div_ceil(64)]);
    let members = bitmap(mixture.members.iter().map(|member| member.label), labels);
    let mut is_chosen = bitmap([], labels);
    let mut chosen = Vec::new();
    for class in &mixture.orphans {
        if chosen.len() == mixture.members.len().max(LEAST_TRIED) {
            break;
        } else if class.ties.meets(&is_chosen) {
            continue;
        }
        // Reads that have nothing to do with any member are not errors of one, however few they are.
        let among = if class.ties.meets(&related) || class.close.meets(&members) {
            &promising
        } else {
            &any
        };
        let merit = |label: usize| (weights[label], -lengths[label]);
        let mut best = None;
        class.ties.for_each_among(among, |label| {
            best = best.filter(|&best| merit(best) >= merit(label)).or(Some(label));
        });
        if let Some(label) = best {
            is_chosen[label / 64] |= 1 << (label % 64);
            chosen.push(label);
        }
    }
    chosen
}

/// Labels that might stand beside a member, or in its place. Of those nearest to each member, these are the one that
/// best explains how many reads fit each set of members, and the one with the most evidence from orphans, however little.
fn for_refinement(mixture: &Mixture, survey: &Survey, lengths: &[f64], tries: &[u8]) -> Vec<usize> {
    // Both are log-likelihoods that a label might gain. Under 1 is not worth a try.
    let mut best = vec![[(1.0, None); 2]; mixture.members.len()];
    for label in (0..lengths.len()).filter(|&label| tries[label] < MAX_TRIES && !mixture.has(label))
    {
        let Some(nearest) = survey.nearest(label) else { continue };
        let balance =
            (survey.pull[label] / lengths[label] - 1.0) * survey.given[nearest.member].reads;
        for (best, gain) in
            best[nearest.member].iter_mut().zip([balance, survey.evidence[label].weight()])
        {
            if gain > best.0 {
                *best = (gain, Some(label));
            }
        }
    }
    let mut best =
        Vec::from_iter(best.into_iter().flatten().filter_map(|(gain, label)| Some((gain, label?))));
    best.sort_by(|a, b| b.0.total_cmp(&a.0));
    best.truncate((mixture.members.len() / 4).max(LEAST_REFINED));
    best.into_iter().map(|(_, label)| label).collect()
}
