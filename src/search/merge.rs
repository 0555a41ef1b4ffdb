//! Searching each shard of an index, and merging their MEMs into those of the whole.
//!
//! The MEMs of a union are the shards' MEMs that no other contains, and the counts of equal
//! intervals add up. That holds only for a minimum count of 1.

use std::cmp::Reverse;

use super::matches::{Matches, Mem, Stats};
use super::options::{Goal, Search};
use super::{auto_length, driver};
use crate::index::Index;

impl Index {
    /// The MEMs of reads whose letters have been checked. With `parallel`, a large batch uses the current rayon pool.
    pub(crate) fn find<'a>(
        &self,
        reads: impl Iterator<Item = &'a [u8]> + Clone,
        search: &Search,
        parallel: bool,
    ) -> Matches {
        let in_shard = |shard| self.find_in_shard(shard, reads.clone(), search, parallel);
        if self.shards.len() == 1 && !search.greatest_only && search.max_count == u64::MAX {
            return in_shard(0);
        }
        merge((0..self.shards.len()).map(in_shard).collect(), search)
    }

    /// As [`Self::find`], for the MEMs that one shard has by itself. The whole index can locate them.
    pub(crate) fn find_in_shard<'a>(
        &self,
        shard: usize,
        reads: impl Iterator<Item = &'a [u8]> + Clone,
        search: &Search,
        parallel: bool,
    ) -> Matches {
        let mut matches = match search.auto_length {
            Some(_) => auto_length::run(&self.shards[shard], reads, search, parallel),
            None => driver::run(&self.shards[shard], reads, search, parallel),
        };
        matches.mems.iter_mut().for_each(|mem| mem.shard = shard as u32);
        matches
    }

    /// The number of the shard that found one of a MEM's parts. A shard that is an index by itself knows no other.
    #[inline]
    pub(super) fn shard_of(&self, part: &Mem) -> usize {
        (part.shard as usize).min(self.shards.len() - 1)
    }
}

fn merge(each: Vec<Matches>, search: &Search) -> Matches {
    let reads = each[0].per_read().len();
    let mut all = Matches {
        mems: Vec::with_capacity(each[0].mems.len()),
        starts: vec![0],
        stats: Stats::default(),
        slice: search.tuning.slice,
    };
    each.iter().for_each(|matches| all.stats += matches.stats);
    let mut each: Vec<_> =
        each.into_iter().map(|shard| (shard.starts, shard.mems.into_iter())).collect();
    let mut candidates = Vec::new();
    for read in 0..reads {
        for (starts, mems) in &mut each {
            candidates.extend(mems.take(starts[read + 1] - starts[read]));
        }
        candidates.sort_by_key(|mem| {
            let longest_first = if search.goal == Goal::All { 0 } else { usize::MAX - mem.len() };
            (longest_first, mem.start, Reverse(mem.end))
        });
        let least = search.greatest_only.then(|| candidates.iter().map(Mem::len).max()).flatten();
        let mut covered = 0;
        let mut sorted = candidates.drain(..);
        while let Some(mut mem) = sorted.find(|mem| mem.end > covered) {
            let (start, end) = (mem.start, mem.end);
            let is_equal = |other: &&Mem| (other.start, other.end) == (start, end);
            if let equal @ 1.. = sorted.as_slice().iter().take_while(is_equal).count() {
                let mut parts = Vec::with_capacity(1 + equal);
                parts.push(mem);
                parts.extend(sorted.by_ref().take(equal));
                mem = Mem::of_parts(parts);
            }
            covered = if search.goal == Goal::All { end } else { u64::MAX };
            if mem.count <= search.max_count && Some(mem.len()) >= least {
                all.mems.push(mem);
            }
        }
        all.starts.push(all.mems.len());
    }
    all
}
