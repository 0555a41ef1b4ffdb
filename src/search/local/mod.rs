//! Local matches: pairs of places in a read and in the text that agree for at least L letters, and
//! cannot both be extended. Every occurrence of a MEM is one, and so is a shorter copy elsewhere.
//!
//! [`starts`] finds them in the BWT, from the rows of [`windows`] of L letters, and [`lengths`] compares their
//! letters. A [`scan`] first rules out most windows. That takes a few backward steps for each letter of the read,
//! O(log L) for each letter of the windows that are left, and locating one row for each match. These are the
//! matches of MUMmer's `-maxmatch`.

mod lengths;
mod scan;
mod starts;
mod windows;

pub use lengths::Lengths;
pub use scan::{BackwardScan, SpareTables, windows_per_search};
pub use starts::{Start, Starts};
#[cfg(test)]
pub use windows::search_windows;

use std::ops::Range;

use super::matches::{Found, Matches, Mem, Stats};
use super::options::Search;
use super::patterns::Patterns;
use crate::grammar::Comparer;
use crate::index::{FlatComparer, Index};

/// A local match, as a MEM with one occurrence.
pub struct Local {
    pub read: usize,
    pub mem: Mem,
}

impl Matches {
    /// Takes the local matches of some reads from the front of `locals`, each as a MEM.
    pub(crate) fn take_local(
        locals: &mut Vec<Local>,
        reads: Range<usize>,
        search: &Search,
    ) -> Self {
        let before = |read| locals.partition_point(|local| local.read < read);
        let starts: Vec<_> = (reads.start..=reads.end).map(before).collect();
        let mems = locals.drain(..starts[reads.len()]).map(|local| local.mem).collect();
        Self { mems, starts, stats: Stats::default(), slice: search.tuning.slice }
    }
}

/// Gives the local matches of some reads a slice at a time, in order of their reads and starts.
pub struct LocalSearch<'a> {
    index: &'a Index,
    patterns: Patterns,
    starts: Starts,
    /// For each shard, the long matches that are remembered.
    lengths: Vec<Lengths>,
}

impl<'a> LocalSearch<'a> {
    pub fn new<'r>(
        index: &'a Index,
        reads: impl Iterator<Item = &'r [u8]> + Clone,
        search: &Search,
    ) -> Self {
        let patterns = Patterns::new(reads, search.min_length, search.tuning.job_len);
        Self::of_patterns(index, patterns, SpareTables::default(), search)
    }

    pub(super) fn of_patterns(
        index: &'a Index,
        patterns: Patterns,
        tables: SpareTables,
        Search { min_length, tuning, .. }: &Search,
    ) -> Self {
        Self {
            index,
            patterns,
            starts: Starts::new(*min_length, tuning.slice).with_tables(tables),
            lengths: index.shards.iter().map(|_| Lengths::new(tuning.long_match)).collect(),
        }
    }
}

impl Iterator for LocalSearch<'_> {
    type Item = Vec<Local>;

    fn next(&mut self) -> Option<Vec<Local>> {
        let Patterns { letters: pattern, jobs, .. } = &self.patterns;
        let starts = self.starts.next_slice(self.index, pattern.letters(), jobs)?;
        let measure = |Start { job, at, shard, position }| {
            let job = &jobs[job];
            let index = &self.index.shards[shard];
            let reference = &index.reference;
            let lcp = |at, position, limit| match FlatComparer::new(reference, pattern, at) {
                Some(comparer) => comparer.lcp(position, limit),
                None => {
                    let comparer = Comparer::new(&reference.grammar, pattern, u64::MAX);
                    reference.lcp(&comparer, at, position, limit)
                }
            };
            let limit = (job.end - at).min(reference.segment_around(position).end.after(position));
            let len = self.lengths[shard].measure(pattern.letters(), at, position, limit, lcp);
            let (start, found) = (at - job.origin, Found::At(position));
            let fingerprint = index.fingerprint;
            let mem =
                Mem { start, end: start + len, count: 1, found, shard: shard as u32, fingerprint };
            Local { read: job.read, mem }
        };
        Some(starts.into_iter().map(measure).collect())
    }
}
