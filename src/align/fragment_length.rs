//! How far apart mates are: the insert size, as a normal distribution that is estimated from a sample of the pairs.

use std::ops::{Range, RangeInclusive};

use super::candidate::Candidate;
use super::quality::phred_per_point;
use super::scores::Scores;
use crate::search::Strand;

/// A proper pair is within so many standard deviations of the mean.
const PROPER_DEVIATIONS: f64 = 5.0;
/// The cost, in points of score, of not being a proper pair, as in bwa.
pub const UNPAIRED: i64 = 17;
/// Real lengths have long tails, so no proper one costs more than this.
const MAX_COST: f64 = 6.0;
/// An estimate takes at least `MIN_PAIRS` pairs, none longer than `MAX_ESTIMATED`.
const MIN_PAIRS: usize = 20;
const MAX_ESTIMATED: u64 = 20_000;
/// By an estimate, a fragment up to this length is always proper, as in minimap2: a sample may miss a rare amplicon.
const ALWAYS_PROPER: u64 = 800;
/// A *cluster* of lengths within a quarter of each other, as of a second library or a long amplicon, is proper too.
/// It must hold one in `PAIRS_PER_CLUSTER` of the sampled pairs, and at least `MIN_CLUSTER`.
const PAIRS_PER_CLUSTER: usize = 100;
const MIN_CLUSTER: usize = 4;

/// The lengths of the fragments whose ends the mates are.
#[derive(Clone, Debug)]
pub struct FragmentLengths {
    pub mean: f64,
    pub deviation: f64,
    pub proper: RangeInclusive<u64>,
    /// The longest that the sample leads one to expect. A read is looked for no further from its mate.
    pub longest_likely: u64,
}

impl FragmentLengths {
    /// What is assumed where there are too few pairs for an estimate.
    pub const UNKNOWN: Self =
        Self { mean: 400.0, deviation: 400.0, proper: 1..=1000, longest_likely: 1000 };

    pub fn new(mean: f64, deviation: f64) -> Self {
        let reach = PROPER_DEVIATIONS * deviation;
        let longest_likely = (mean + reach).ceil() as u64;
        Self {
            mean,
            deviation,
            proper: (mean - reach).max(1.0) as u64..=longest_likely,
            longest_likely,
        }
    }

    /// The strand and the part of its sequence in which a candidate's fragment lies, if that is no longer than `longest`.
    pub fn partners_of(mate: &Candidate, longest: u64) -> (Strand, Range<u64>) {
        match mate.strand {
            Strand::Forward => (Strand::Reverse, mate.span.start..mate.span.start + longest),
            Strand::Reverse => {
                (Strand::Forward, mate.span.end.saturating_sub(longest)..mate.span.end)
            }
        }
    }

    /// What it costs, in points of score, that two candidates are mates, if they are a proper pair.
    pub fn cost(&self, one: &Candidate, other: &Candidate) -> Option<f64> {
        let len = length_of(one, other).filter(|len| self.proper.contains(len))?;
        let deviations = (len as f64 - self.mean) / self.deviation.max(1.0);
        let phred = 10.0 * std::f64::consts::LOG10_E * deviations * deviations / 2.0;
        Some((phred / phred_per_point(Scores::of_read(one.read_len))).min(MAX_COST))
    }
}

/// From the first letter of the forward mate to that of the reverse one, if they are on the two strands of one sequence.
fn distance(one: &Candidate, other: &Candidate) -> Option<i64> {
    let (forward, reverse) =
        if one.strand == Strand::Forward { (one, other) } else { (other, one) };
    let are_opposite = one.sequence == other.sequence && one.strand != other.strand;
    are_opposite.then_some(reverse.span.end as i64 - forward.span.start as i64)
}

/// The length of the fragment of two mates that face each other. They may overlap or dovetail.
fn length_of(one: &Candidate, other: &Candidate) -> Option<u64> {
    distance(one, other).filter(|&len| len > 0).map(|len| len as u64)
}

/// The lengths of some pairs that face each other, and the number of those that face away.
#[derive(Default)]
pub struct LengthSample {
    lengths: Vec<u64>,
    outward: usize,
}

impl LengthSample {
    pub(super) fn add(&mut self, one: &Candidate, other: &Candidate) {
        match distance(one, other).filter(|len| len.unsigned_abs() <= MAX_ESTIMATED) {
            Some(len @ 1..) => self.lengths.push(len as u64),
            Some(_) => self.outward += 1,
            None => {}
        }
    }

    pub fn faces_outward(&self) -> bool {
        self.outward > self.lengths.len()
    }

    /// The mean and the deviation leave out the lengths far outside the quartiles. Any shorter fragment is proper too, since
    /// most libraries have some.
    pub fn estimate(self) -> Option<FragmentLengths> {
        let mut lengths = Some(self.lengths).filter(|lengths| lengths.len() >= MIN_PAIRS)?;
        lengths.sort_unstable();
        let cluster = MIN_CLUSTER.max(lengths.len() / PAIRS_PER_CLUSTER);
        let widened = |len: u64| len + len / 4;
        let longest = lengths.windows(cluster).rfind(|near| near[cluster - 1] <= widened(near[0]));
        let longest = longest.map_or(0, |near| widened(near[cluster - 1]));
        let low = lengths[lengths.len() / 4];
        let high = lengths[lengths.len() * 3 / 4];
        let fence = 3 * (high - low);
        lengths.retain(|len| (low.saturating_sub(fence)..=high + fence).contains(len));
        let mean_of = |value: &dyn Fn(f64) -> f64| {
            lengths.iter().map(|&len| value(len as f64)).sum::<f64>() / lengths.len() as f64
        };
        let mean = mean_of(&|len| len);
        // Amplicons have one length, but for their indels.
        let deviation = mean_of(&|len| (len - mean).powi(2)).sqrt().max(mean / 50.0);
        let normal = FragmentLengths::new(mean, deviation);
        let longest_likely = longest.max(normal.longest_likely);
        Some(FragmentLengths {
            proper: 1..=longest_likely.max(ALWAYS_PROPER),
            longest_likely,
            ..normal
        })
    }
}
