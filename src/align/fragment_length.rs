//! How far apart mates are: the insert size, as a normal distribution that is estimated from the first pairs.

use std::ops::{Range, RangeInclusive};

use super::candidate::Candidate;
use super::quality::PHRED_PER_POINT;
use crate::search::Strand;

/// A proper pair is within so many standard deviations of the mean.
const PROPER_DEVIATIONS: f64 = 5.0;
/// The cost, in points of score, of not being a proper pair, as in bwa.
pub const UNPAIRED: i64 = 17;
/// Real lengths have long tails, so no proper one costs more than this.
const MAX_COST: f64 = 6.0;
/// An estimate takes so many pairs at least, none longer than this.
const MIN_PAIRS: usize = 20;
const MAX_ESTIMATED: u64 = 20_000;

/// The lengths of the fragments whose ends the mates are.
#[derive(Clone)]
pub struct FragmentLengths {
    pub mean: f64,
    pub deviation: f64,
    pub proper: RangeInclusive<u64>,
}

impl FragmentLengths {
    /// What is assumed where there are too few pairs for an estimate.
    pub const UNKNOWN: Self = Self { mean: 400.0, deviation: 400.0, proper: 1..=1000 };

    pub fn new(mean: f64, deviation: f64) -> Self {
        let reach = PROPER_DEVIATIONS * deviation;
        Self {
            mean,
            deviation,
            proper: (mean - reach).max(1.0) as u64..=(mean + reach).ceil() as u64,
        }
    }

    /// From the lengths of pairs that are surely placed, without those far outside the quartiles. Any shorter fragment
    /// is proper too, since most libraries have some.
    pub fn estimate(mut lengths: Vec<u64>) -> Option<Self> {
        lengths.retain(|&len| len <= MAX_ESTIMATED);
        if lengths.len() < MIN_PAIRS {
            return None;
        }
        lengths.sort_unstable();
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
        let estimate = Self::new(mean, deviation);
        Some(Self { proper: 1..=*estimate.proper.end(), ..estimate })
    }

    /// The strand and the part of its sequence in which the longest proper fragment of a candidate lies.
    pub fn partners_of(&self, mate: &Candidate) -> (Strand, Range<u64>) {
        let longest = *self.proper.end();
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
        Some((phred / PHRED_PER_POINT).min(MAX_COST))
    }
}

/// From the first letter of one mate to that of the other, if they face each other. They may overlap or dovetail.
pub fn length_of(one: &Candidate, other: &Candidate) -> Option<u64> {
    let (forward, reverse) =
        if one.strand == Strand::Forward { (one, other) } else { (other, one) };
    let are_opposite = one.sequence == other.sequence && one.strand != other.strand;
    reverse.span.end.checked_sub(forward.span.start).filter(|&len| are_opposite && len > 0)
}
