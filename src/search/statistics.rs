//! Matching statistics: for each place of a read, the length of the longest match that starts there.
//!
//! That match ends where the last MEM that starts at or before the place does. A read that matches little has a MEM at
//! nearly every letter, so the MEMs are found a few jobs at a time, and only their ends are kept.

use super::driver;
use super::lanes::LANES;
use super::options::Search;
use super::patterns::Patterns;
use crate::index::Index;
use crate::seq::Place;

/// The places whose MEMs each thread holds at a time.
const STARTS_AT_A_TIME: u64 = 1 << 18;

/// The matching statistics of each read. Long reads use the current rayon pool.
pub fn matching_statistics(index: &Index, reads: &[&[u8]]) -> Vec<Vec<u32>> {
    let is_long = |read: &&[u8]| read.len() as u64 >= 4 * STARTS_AT_A_TIME;
    let threads = if reads.iter().any(is_long) { rayon::current_num_threads() as u64 } else { 1 };
    in_groups(index, reads, STARTS_AT_A_TIME, threads)
}

/// [`matching_statistics`], with the MEMs of `share` places at a time on each of some threads.
pub(super) fn in_groups(index: &Index, reads: &[&[u8]], share: u64, threads: u64) -> Vec<Vec<u32>> {
    let mut search = Search::new(1);
    search.tuning.share = share;
    search.tuning.job_len = share.div_ceil(LANES as u64);
    let patterns = Patterns::new(reads.iter().copied(), 1, search.tuning.job_len);
    // At each MEM's start, its end.
    let mut ends: Vec<Vec<u32>> = reads.iter().map(|read| vec![0; read.len()]).collect();
    for shard in &index.shards {
        let mut jobs = &patterns.jobs[..];
        let mut reach = Place(0);
        while let Some(first) = jobs.first() {
            // A group takes in the rest of a long MEM, which every group within it would otherwise follow to its end.
            let stop = reach.max(first.starts.start + share * threads);
            let group;
            (group, jobs) = jobs.split_at(jobs.partition_point(|job| job.starts.start < stop));
            let matches = driver::run_jobs(shard, &patterns, group, &search, threads > 1);
            for (ends, mems) in ends.iter_mut().zip(matches.per_read()) {
                mems.iter()
                    .for_each(|mem| ends[mem.start()] = ends[mem.start()].max(mem.end as u32));
            }
            let last = &group[group.len() - 1];
            reach = last.origin + matches.of(last.read).last().map_or(0, |mem| mem.end);
        }
    }
    for ends in &mut ends {
        let mut end = 0;
        for (at, value) in (0..).zip(ends) {
            end = end.max(*value);
            *value = end.saturating_sub(at);
        }
    }
    ends
}
