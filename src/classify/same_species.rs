//! `--min-coverage auto`: the least score of a read that is from the same species as its label.
//!
//! If each base of a read agrees with a genome with probability p, then a share p^L (1 + (L - 1)(1 - p)) of its bases
//! lies in exact matches of L letters or more. Here p is the read's accuracy times the identity of a distant strain.
//! A read passes if its score is at most one standard deviation under that, which matters only for short reads.

use std::sync::LazyLock;

use super::read::WithQualities;
use crate::search::{Mem, most_of};
use crate::seq::{DustMask, unmasked_bases};

/// Strains of a species are at least 95% identical over their genomes. Parts of those genomes are less so.
const STRAIN_IDENTITY: f64 = 0.93;
/// A read of up to this many bases that has no qualities is taken to be accurate, as those of short-read sequencers are.
const SHORT_READ: usize = 400;
/// A longer one is taken to differ from its genome at no more than this share of its bases.
const WORST_ERROR_RATE: f64 = 0.2;

/// A read, or one mate of a pair, with its L and all its MEMs.
#[derive(Clone, Copy)]
pub struct MatchedRead<'a> {
    pub read: WithQualities<'a>,
    pub min_length: u64,
    pub mems: &'a [Mem],
}

/// Whether the top score of a read or pair is high enough. With `dust`, masked letters are not expected to match.
pub fn is_plausible(mates: &[MatchedRead], score: u64, dust: bool) -> bool {
    let reaches = |expected: &dyn Fn(&MatchedRead) -> (usize, Coverage)| {
        let (mut mean, mut variance) = (0.0, 0.0);
        for (bases, per_base) in mates.iter().map(expected) {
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
    (reaches(&|mate| (mate.read.letters.len(), Coverage::at(STRAIN_IDENTITY, mate.min_length)))
        || reaches(&|mate| (bases(mate.read.letters), mate.expected_coverage())))
        && (!dust || mates.iter().any(MatchedRead::is_more_than_a_patchwork))
}

impl MatchedRead<'_> {
    /// Short pieces of a genome's simple repeats can cover a simple repeat of any other. So some MEM must be of ordinary
    /// complexity, or twice as long as L, or most of the read.
    fn is_more_than_a_patchwork(&self) -> bool {
        let long = most_of(self.read.letters).min(2 * self.min_length);
        let mut mask = DustMask::new(self.read.letters);
        self.mems.iter().any(|mem| mem.end - mem.start >= long)
            || self.mems.iter().any(|mem| mask.leaves(mem.start..mem.end, self.min_length))
    }

    fn expected_coverage(&self) -> Coverage {
        static ERROR_OF: LazyLock<[f64; 256]> = LazyLock::new(|| {
            std::array::from_fn(|byte| 10f64.powf(byte.saturating_sub(b'!'.into()) as f64 / -10.0))
        });
        let WithQualities { letters, qualities } = self.read;
        // PacBio's Sequel gives every base the quality 0, which tells nothing.
        if qualities.iter().any(|&quality| quality > b'!') {
            let errors: f64 = qualities.iter().map(|&quality| ERROR_OF[usize::from(quality)]).sum();
            let accuracy = 1.0 - errors / qualities.len() as f64;
            return Coverage::at(STRAIN_IDENTITY * accuracy, self.min_length);
        } else if letters.len() <= SHORT_READ {
            return Coverage::at(STRAIN_IDENTITY, self.min_length);
        }
        // Past its first L letters, a match ends at each further letter with the error rate as its chance. Errors
        // spread matches of such lengths all along a read, where another species has them in a few conserved genes.
        let windows: u64 =
            self.mems.iter().map(|mem| mem.end - mem.start + 1 - self.min_length).sum();
        let error_rate = (self.mems.len() as f64 / windows as f64).min(WORST_ERROR_RATE);
        Coverage { mean: Coverage::at(1.0 - error_rate, self.min_length).mean / 2.0, variance: 0.0 }
    }
}

/// What each base of a read adds to the mean and to the variance of the number that MEMs cover.
struct Coverage {
    mean: f64,
    variance: f64,
}

impl Coverage {
    /// The variance is that of a renewal-reward process, in which the stretches between mismatches have exponential lengths.
    fn at(identity: f64, min_length: u64) -> Self {
        let min_length = min_length as f64;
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
            let expected = Coverage::at(identity, min_length as u64);
            assert!((mean / LEN as f64 / expected.mean - 1.0).abs() < 0.05);
            assert!((variance / LEN as f64 / expected.variance - 1.0).abs() < 0.25);
        }
    }
}
