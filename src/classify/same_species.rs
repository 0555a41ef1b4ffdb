//! `--min-coverage auto`: the least score of a read that is from the same species as its label.
//!
//! If each base of a read agrees with a genome with probability p, then a share p^L (1 + (L - 1)(1 - p)) of its bases
//! lies in exact matches of L letters or more. Here p is the read's accuracy times the identity of a distant strain.
//! A read passes if its score is at most one standard deviation under that, which matters only for short reads.

use std::sync::LazyLock;

use super::read::WithQualities;
use crate::seq::unmasked_bases;

/// Strains of a species are at least 95% identical over their genomes. Parts of those genomes are less so.
const STRAIN_IDENTITY: f64 = 0.93;
/// A read of up to this many bases that has no qualities is taken to be accurate, as those of short-read sequencers are.
const SHORT_READ: usize = 400;
/// A longer one is taken to have at most this error rate, which is that of PacBio's raw reads.
const WORST_ERROR_RATE: f64 = 0.15;

/// What a read or a pair shows of how well it could have matched.
#[derive(Default)]
pub struct Evidence<'a> {
    /// Each mate, and its L.
    pub reads: Vec<(WithQualities<'a>, u64)>,
    /// The MEMs that count, and their windows of L letters.
    pub mems: u64,
    pub windows: u64,
}

impl Evidence<'_> {
    pub fn clear(&mut self) {
        self.reads.clear();
        (self.mems, self.windows) = (0, 0);
    }

    /// Whether the top score is high enough. With `dust`, masked letters are not expected to match.
    pub fn allows(&self, score: u64, dust: bool) -> bool {
        let is_enough = |bases_and_accuracy: &dyn Fn(WithQualities) -> (usize, f64)| {
            let (mut mean, mut variance) = (0.0, 0.0);
            for &(read, min_length) in &self.reads {
                let (bases, accuracy) = bases_and_accuracy(read);
                let per_base = Coverage::at(STRAIN_IDENTITY * accuracy, min_length as f64);
                mean += bases as f64 * per_base.mean;
                variance += bases as f64 * per_base.variance;
            }
            score as f64 >= mean - variance.sqrt()
        };
        let bases = |letters: &[u8]| match dust {
            true => unmasked_bases(letters),
            false => letters.iter().filter(|letter| b"ACGTUacgtu".contains(letter)).count(),
        };
        // Most reads would pass even if they were flawless, and then their letters and qualities need no look.
        is_enough(&|read| (read.letters.len(), 1.0))
            || is_enough(&|read| (bases(read.letters), 1.0 - self.error_rate(read)))
    }

    fn error_rate(&self, read: WithQualities) -> f64 {
        static ERROR_OF: LazyLock<[f64; 256]> = LazyLock::new(|| {
            std::array::from_fn(|byte| 10f64.powf(byte.saturating_sub(b'!'.into()) as f64 / -10.0))
        });
        // PacBio's Sequel gives every base the quality 0.
        if read.qualities.iter().any(|&quality| quality > b'!') {
            let errors = read.qualities.iter().map(|&quality| ERROR_OF[usize::from(quality)]);
            errors.sum::<f64>() / read.qualities.len() as f64
        } else if read.letters.len() <= SHORT_READ {
            0.0
        } else {
            // Past its first L letters, a match ends at each further letter with the error rate as its chance.
            (self.mems as f64 / self.windows as f64).min(WORST_ERROR_RATE)
        }
    }
}

/// What each base of a read adds to the mean and to the variance of the number that MEMs cover.
struct Coverage {
    mean: f64,
    variance: f64,
}

impl Coverage {
    /// The variance is that of a renewal-reward process, in which the stretches between mismatches have exponential lengths.
    fn at(identity: f64, min_length: f64) -> Self {
        let rate = -identity.ln();
        let mismatches = rate * min_length;
        let is_long = (-mismatches).exp();
        let mean = is_long * (1.0 + (min_length - 1.0) * (1.0 - identity));
        let long_squares = is_long * (mismatches * mismatches + 2.0 * mismatches + 2.0);
        let squares = (1.0 - mean).powi(2) * long_squares + mean * mean * (2.0 - long_squares);
        Self { mean, variance: squares / rate }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formulas_agree_with_simulated_reads() {
        const LEN: usize = 3000;
        const READS: usize = 400;
        let mut rng = fastrand::Rng::with_seed(3);
        for (identity, min_length) in [(0.93, 22), (0.93, 31), (0.86, 25)] {
            let covered = |_| {
                let agrees: Vec<bool> = (0..LEN).map(|_| rng.f64() < identity).collect();
                let stretches = agrees.split(|&agrees| !agrees).map(<[_]>::len);
                stretches.filter(|&len| len >= min_length).sum::<usize>() as f64
            };
            let all: Vec<f64> = (0..READS).map(covered).collect();
            let mean = all.iter().sum::<f64>() / READS as f64;
            let variance = all.iter().map(|one| (one - mean).powi(2)).sum::<f64>() / READS as f64;
            let expected = Coverage::at(identity, min_length as f64);
            assert!((mean / LEN as f64 / expected.mean - 1.0).abs() < 0.05);
            assert!((variance / LEN as f64 / expected.variance - 1.0).abs() < 0.25);
        }
    }
}
