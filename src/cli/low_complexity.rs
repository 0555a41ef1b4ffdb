//! The note that suggests `--dust`, when many of a run's first matches are of low complexity.

use std::sync::Mutex;

use super::console;
use crate::input::{Record, lock};
use crate::search::{MergedMatches, MergedMem};

/// The sample ends with this many matching reads, or with this many of their bases.
const SAMPLED_READS: usize = 1000;
const SAMPLED_BASES: usize = 2 << 20;
/// "Many" is at least this many reads, and this share of the sample.
const LEAST_READS: usize = 5;
const LEAST_PERCENT: usize = 5;

#[derive(Default)]
struct SampleCounts {
    reads: usize,
    bases: usize,
    /// The reads that would not match with `--dust`.
    simple: usize,
}

/// The first reads of a run that have a MEM.
#[derive(Default)]
pub struct FirstMatches(Mutex<SampleCounts>);

impl FirstMatches {
    /// Takes in matching reads while there is room. `is_simple` tells whether `--dust` would leave one without a MEM.
    pub fn sample(
        &self,
        records: &[Record],
        merged: &MergedMatches,
        is_simple: impl Fn(&Record, &[MergedMem]) -> bool,
    ) {
        let mut matching =
            records.iter().zip(merged.per_read()).filter(|(_, mems)| !mems.is_empty());
        let counts = &mut *lock(&self.0);
        while counts.reads < SAMPLED_READS
            && counts.bases < SAMPLED_BASES
            && let Some((read, mems)) = matching.next()
        {
            counts.reads += 1;
            counts.bases += read.letters.len();
            counts.simple += usize::from(is_simple(read, mems));
        }
    }

    pub fn suggest_dust(&self) {
        let SampleCounts { reads, simple, .. } = *lock(&self.0);
        if simple >= LEAST_READS && 100 * simple >= LEAST_PERCENT * reads {
            console::note(format_args!(
                "{simple} of the first {reads} matching reads match only in sequence of low complexity, such as runs of A and T, which unrelated genomes share; --dust ignores such matches"
            ));
        }
    }
}
