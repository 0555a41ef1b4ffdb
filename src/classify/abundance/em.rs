//! The most likely rates of some labels, by expectation-maximisation (EM).
//!
//! A label's *rate* is its reads for each base of its genome. Reads start at random, so up to a constant the
//! log-likelihood is the sum, over the reads, of ln(the rates of their labels), less the reads that the rates predict.
//!
//! A step of EM moves a near twin's share by only the few reads that tell it apart, and so takes thousands of steps.
//! SQUAREM (Varadhan and Roland) extrapolates from two steps instead.

/// The search ends once the log-likelihood is surely within this of its maximum, or after so many extrapolations.
const TOLERANCE: f64 = 0.05;
const MAX_CYCLES: usize = 300;
/// An extrapolation leaves a rate at least this part of what it was, since EM cannot bring one back from 0.
const LEAST_KEPT: f64 = 0.05;

/// Reads that fit the same labels.
struct Row {
    reads: f64,
    /// The rates of those of its labels that are held fixed.
    fixed: f64,
    /// Where its other labels end in [`Likelihood::labels`].
    end: usize,
}

pub struct Likelihood {
    /// Each label's genome length.
    lengths: Vec<f64>,
    rows: Vec<Row>,
    labels: Vec<u32>,
    reads: f64,
}

impl Likelihood {
    pub fn new(lengths: Vec<f64>) -> Self {
        Self { lengths, rows: Vec::new(), labels: Vec::new(), reads: 0.0 }
    }

    /// Adds reads that fit some labels, and others whose rates add up to `fixed`.
    pub fn push(&mut self, reads: f64, fixed: f64, labels: impl IntoIterator<Item = u32>) {
        self.labels.extend(labels);
        self.rows.push(Row { reads, fixed, end: self.labels.len() });
        self.reads += reads;
    }

    /// Passes `visit` each row's reads, its labels, and the sum of their rates.
    #[inline(always)]
    fn for_each_row(&self, rates: &[f64], mut visit: impl FnMut(f64, &[u32], f64)) {
        let mut start = 0;
        for row in &self.rows {
            let labels = &self.labels[std::mem::replace(&mut start, row.end)..row.end];
            let rate: f64 = labels.iter().map(|&label| rates[label as usize]).sum();
            visit(row.reads, labels, (row.fixed + rate).max(1e-200));
        }
    }

    pub fn log(&self, rates: &[f64]) -> f64 {
        let mut sum = -rates.iter().zip(&self.lengths).map(|(rate, len)| rate * len).sum::<f64>();
        self.for_each_row(rates, |reads, _, rate| sum += reads * rate.ln());
        sum
    }

    /// The rates after one step of EM, and a bound on what any rates gain over those before it.
    fn step(&self, rates: &[f64]) -> (Vec<f64>, f64) {
        let mut next = vec![0.0; rates.len()];
        self.for_each_row(rates, |reads, labels, rate| {
            let weight = reads / rate;
            labels.iter().for_each(|&label| next[label as usize] += weight);
        });
        // The log-likelihood is concave, so it lies under its tangent, and the best rates predict at most all the reads.
        let (mut steepest, mut here) = (0.0f64, 0.0);
        for ((next, &rate), len) in next.iter_mut().zip(rates).zip(&self.lengths) {
            let slope = *next / len - 1.0;
            steepest = steepest.max(if rate > 0.0 { slope } else { 0.0 });
            here += slope * rate * len;
            *next = rate * (slope + 1.0);
        }
        (next, steepest * self.reads - here)
    }

    /// Makes the rates the most likely ones, and returns their log-likelihood. A rate of 0 stays 0.
    pub fn maximise(&self, rates: &mut Vec<f64>) -> f64 {
        self.maximise_until(rates, |_, _| false)
    }

    /// The same, but it ends as soon as `is_enough` accepts a lower and an upper bound on the maximum.
    pub fn maximise_until(
        &self,
        rates: &mut Vec<f64>,
        is_enough: impl Fn(f64, f64) -> bool,
    ) -> f64 {
        let mut log = self.log(rates);
        let mut max_stride = 4.0f64;
        for _ in 0..MAX_CYCLES {
            let (first, gap) = self.step(rates);
            if gap < TOLERANCE || is_enough(log, log + gap) {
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
            likelihood.push(10_000.0, 0.0, 0..count);
            for _ in 0..rng.usize(..20) {
                let some: Vec<u32> = (0..count).filter(|_| rng.bool()).collect();
                let fixed = if some.is_empty() || rng.u8(..4) == 0 { 0.1 } else { 0.0 };
                likelihood.push(rng.u32(1..30).into(), fixed, some);
            }
            let mut rates = vec![1.0; count as usize];
            let plain = (0..20_000).fold(rates.clone(), |rates, _| likelihood.step(&rates).0);
            let log = likelihood.maximise(&mut rates);
            assert_eq!(log, likelihood.log(&rates));
            assert!(log > likelihood.log(&plain) - TOLERANCE);
        }
    }
}
