//! Whether the reads that only one label fits are more than sequencing errors would make.
//!
//! An error can turn a read of one label into a perfect read of a relative, if the two differ at just one base of it.
//! Say that they tie in a share t of the first label's reads. With differences at random, a share -t ln t then has
//! exactly one. Differences that cluster make that fewer, so the estimate errs on the safe side.
//!
//! In a long read, one such error can outweigh several differences, so any label that comes close might have won. If one
//! does, the true label is close in its turn, and the read is *contested*.

use super::counts::Counts;

/// The chance that an error gives one particular letter. It would be a third if all three were equally likely.
const GIVES_THE_LETTER: f64 = 0.5;
/// Errors are taken to make at least this many reads of any relative, however seldom it ties.
const LEAST_NOISE: f64 = 0.01;
/// A label needs a log-likelihood ratio of this much more than the logarithm of the number of labels.
const BEYOND_CHANCE: f64 = 4.0;

/// The log-likelihood ratio from which the reads give evidence of one among so many labels.
pub fn threshold(labels: usize) -> f64 {
    (labels as f64).ln() + BEYOND_CHANCE
}

/// At most what share of a member's reads tell it from a label, if it has so many and the label ties in `tied` of them.
pub fn apart(reads: f64, tied: f64) -> f64 {
    // Three more allow for chance, when the reads are few.
    (((reads - tied).max(0.0) + 3.0) / reads).min(1.0)
}

/// The reads that one label fits and no other member does, and what the members' errors would make of them.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    pub reads: f64,
    /// Those of them in which a member came close.
    pub contested: f64,
    /// What errors would make of the uncontested reads, and of the contested ones.
    noise: f64,
    contested_noise: f64,
}

impl Evidence {
    /// Allows for the errors of a member, given its reads, those in which the label ties, and those in which it comes close.
    /// `apart` is the least [`apart`] of any member: where that one agrees with the label, an error makes no read of its own.
    pub fn add_relative(
        &mut self,
        given: &Counts<f64>,
        error_rate: f64,
        tied: f64,
        close: f64,
        apart: f64,
    ) {
        let chance = GIVES_THE_LETTER * error_rate;
        if tied > 0.0 && tied < given.reads {
            let share = tied / given.reads;
            let one_off = -share * share.ln();
            // Even there, the rest of this member's read must be the label's, but for at most one base.
            let near = (share.max(one_off) / (1.0 - apart)).min(1.0);
            self.noise += chance * given.short_reads * one_off.min(apart * near);
        }
        let close = close.min(apart * given.reads);
        self.contested_noise += chance * close;
        // It takes a second such error to leave the member far behind.
        self.noise += chance * chance * close;
    }

    /// The log-likelihood ratio of the label against errors: from the uncontested reads, or from all if that is more.
    pub fn weight(&self) -> f64 {
        let uncontested = above_noise(self.reads - self.contested, self.noise);
        uncontested.max(above_noise(self.reads, self.noise + self.contested_noise))
    }
}

/// The log-likelihood ratio of a Poisson count of `reads` against the `noise` that is expected.
fn above_noise(reads: f64, noise: f64) -> f64 {
    let noise = noise.max(LEAST_NOISE);
    if reads > noise { reads * (reads / noise).ln() - reads + noise } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The counts are of COL among 17 genomes, in noisy long reads of USA300 at depth 50, with and without COL at 0.5.
    #[test]
    fn a_rare_strain_stands_out_from_a_close_relative_s_errors() {
        let weight = |reads, contested| {
            let mut evidence = Evidence { reads, contested, ..Evidence::default() };
            let given = Counts { reads: 17_500.0, ..Counts::default() };
            evidence.add_relative(&given, 0.0486, 4974.0, 10_700.0, 1.0);
            evidence.weight()
        };
        assert!(weight(308.0, 286.0) > threshold(17));
        assert_eq!(weight(183.0, 183.0), 0.0);
    }
}
