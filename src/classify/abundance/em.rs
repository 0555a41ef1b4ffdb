//! The most likely rates of some labels, by expectation-maximisation (EM).
//!
//! A label's *rate* is its reads for each base of its genome. Reads start at random, so up to a constant the
//! log-likelihood is the sum, over the reads, of ln(the rates of their labels), less the reads that the rates predict.
//!
//! A step of EM moves a near twin's share by only the few reads that tell it apart, and so takes thousands of steps.
//! SQUAREM (Varadhan and Roland) extrapolates from two steps instead.

use super::subsets::Subsets;

/// The search ends once the log-likelihood is surely within this of its maximum.
pub const TOLERANCE: f64 = 0.05;
/// That bound stays loose among many labels. So the search also ends once so many extrapolations in a row gain little.
const PATIENCE: usize = 5;
/// A gain is little if it is under this part of the one that matters.
const LITTLE: f64 = 0.05;
const MAX_CYCLES: usize = 300;
/// An extrapolation leaves a rate at least this part of what it was, since EM cannot bring one back from 0.
const LEAST_KEPT: f64 = 0.05;

pub struct Likelihood {
    /// Each label's genome length.
    lengths: Vec<f64>,
    /// This and the next two have a row for the reads that fit the same labels.
    labels: Subsets,
    reads: Vec<f64>,
    /// The rates of those of its labels that are held fixed.
    fixed: Vec<f64>,
    all_reads: f64,
}

impl Likelihood {
    pub fn new(lengths: Vec<f64>) -> Self {
        let labels = Subsets::new(lengths.len());
        Self { lengths, labels, reads: Vec::new(), fixed: Vec::new(), all_reads: 0.0 }
    }

    /// Adds reads that fit some labels, as the words of a bitmap, and others whose rates add up to `fixed`.
    pub fn push(&mut self, reads: f64, fixed: f64, labels: impl IntoIterator<Item = (usize, u64)>) {
        self.labels.push(labels);
        self.reads.push(reads);
        self.fixed.push(fixed);
        self.all_reads += reads;
    }

    /// Each row's reads, and the sum of all its labels' rates.
    fn rows(&self, rates: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let sums = self.labels.sums(rates).into_iter().zip(&self.fixed);
        self.reads.iter().copied().zip(sums.map(|(sum, fixed)| (sum + fixed).max(1e-200)))
    }

    pub fn log(&self, rates: &[f64]) -> f64 {
        let predicted: f64 = rates.iter().zip(&self.lengths).map(|(rate, len)| rate * len).sum();
        self.rows(rates).map(|(reads, rate)| reads * rate.ln()).sum::<f64>() - predicted
    }

    /// The rates after one step of EM, and a bound on what any rates gain over those before it.
    fn step(&self, rates: &[f64]) -> (Vec<f64>, f64) {
        let weights = Vec::from_iter(self.rows(rates).map(|(reads, rate)| reads / rate));
        let mut next = self.labels.spread(&weights);
        // The log-likelihood is concave, so it lies under its tangent, and the best rates predict at most all the reads.
        let (mut steepest, mut here) = (0.0f64, 0.0);
        for ((next, &rate), len) in next.iter_mut().zip(rates).zip(&self.lengths) {
            let slope = *next / len - 1.0;
            steepest = steepest.max(if rate > 0.0 { slope } else { 0.0 });
            here += slope * rate * len;
            *next = rate * (slope + 1.0);
        }
        (next, steepest * self.all_reads - here)
    }

    /// Makes the rates about the most likely ones, and returns their log-likelihood. That is wanted to within
    /// `precision`. A rate of 0 stays 0.
    pub fn maximise(&self, rates: &mut Vec<f64>, precision: f64) -> f64 {
        self.climb(rates, |_, _| Some(precision))
    }

    /// Whether some rates have a log-likelihood above `goal`. `rates` is left at the best that were found.
    pub fn reaches(&self, rates: &mut Vec<f64>, goal: f64) -> bool {
        self.climb(rates, |least, most| (least..most).contains(&goal).then_some(goal - least))
            > goal
    }

    /// `matters` takes a lower and an upper bound on the maximum, and tells the gain that would matter, if any.
    fn climb(&self, rates: &mut Vec<f64>, matters: impl Fn(f64, f64) -> Option<f64>) -> f64 {
        let mut logs = Vec::new();
        let mut log = self.log(rates);
        let mut max_stride = 4.0f64;
        for _ in 0..MAX_CYCLES {
            let (first, gap) = self.step(rates);
            logs.push(log);
            let gained = logs.iter().nth_back(PATIENCE).map_or(f64::INFINITY, |then| log - then);
            if gap < TOLERANCE || matters(log, log + gap).is_none_or(|gain| gained < LITTLE * gain)
            {
                break;
            }
            let second = self.step(&first).0;
            let moves = |label: usize| {
                let velocity = first[label] - rates[label];
                (velocity, second[label] - first[label] - velocity)
            };
            let (mut speed, mut bend) = (0.0, 0.0);
            for label in (0..rates.len()).filter(|&label| rates[label] > 0.0) {
                let ((velocity, change), weight) =
                    (moves(label), self.lengths[label] / rates[label]);
                speed += velocity * velocity * weight;
                bend += change * change * weight;
            }
            let stride = (speed / bend).sqrt().min(max_stride).max(1.0);
            let ahead = |label: usize| {
                let (velocity, change) = moves(label);
                let rate = rates[label] + stride * (2.0 * velocity + stride * change);
                rate.max(LEAST_KEPT * second[label])
            };
            let ahead = self.step(&Vec::from_iter((0..rates.len()).map(ahead))).0;
            let log_ahead = self.log(&ahead);
            if log_ahead >= log {
                (*rates, log) = (ahead, log_ahead);
                max_stride = max_stride.max(4.0 * stride);
            } else {
                log = self.log(&second);
                *rates = second;
                max_stride = (stride / 4.0).max(1.0);
            }
        }
        log
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gets_as_far_as_very_many_plain_steps() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..40 {
            let count = rng.u32(1..8);
            let lengths = (0..count).map(|_| 1e4 + rng.f64() * 100.0).collect();
            let mut likelihood = Likelihood::new(lengths);
            // Most reads fit every label, as among strains.
            likelihood.push(10_000.0, 0.0, [(0, (1 << count) - 1)]);
            for _ in 0..rng.usize(..20) {
                let fixed = if rng.u8(..4) == 0 { 0.1 } else { 0.0 };
                likelihood.push(rng.u32(1..30).into(), fixed, [(0, rng.u64(1..1 << count))]);
            }
            let mut rates = vec![1.0; count as usize];
            let plain = (0..20_000).fold(rates.clone(), |rates, _| likelihood.step(&rates).0);
            let log = likelihood.maximise(&mut rates, TOLERANCE);
            assert_eq!(log, likelihood.log(&rates));
            assert!(log > likelihood.log(&plain) - TOLERANCE);
        }
    }
}
