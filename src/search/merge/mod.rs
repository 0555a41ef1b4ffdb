//! Merging the MEMs of several shards into those of their union.
//!
//! The MEMs of a union are the shards' MEMs that no other contains, and the counts of equal
//! intervals add up. That holds only for a minimum count of 1. Merging sorts each read's MEMs, and with one shard only
//! passes over them.
//!
//! | of one index | of all shards together |
//! | --- | --- |
//! | [`Matches`], which owns its MEMs | [`MergedMatches`], which borrows each shard's `Matches` |
//! | [`Mem`], which knows its occurrences | [`MergedMem`], which is a few numbers, with a [`MergedPart`] for each shard that has it |
//!
//! The commands read the merged types even for one index, as those take no allocation for each MEM. The library's users
//! get `Matches` again, from [`MergedMatches::into_matches`].

mod prefer;

use std::cmp::Reverse;
use std::ops::Range;

use prefer::Preferring;

use super::local::Local;
use super::matches::{Found, Matches, Mem, ShardMem, Stats};
use super::options::{Goal, Search};
use super::positions::{Occurrence, Selection, in_slices};
use super::shards::Shards;
use crate::rindex::Locator;

/// A MEM of all shards together.
#[derive(Clone, Copy)]
pub struct MergedMem {
    pub start: u64,
    pub end: u64,
    pub count: u64,
    /// How many of its occurrences [`MergedMatches::occurrences`] yields.
    pub listed: u64,
    /// The number of shards in which it occurs, each of which has a [`MergedPart`].
    pub(super) parts: usize,
}

/// One shard's share of a [`MergedMem`].
#[derive(Clone, Copy)]
pub(super) struct MergedPart<'a> {
    pub shard: usize,
    /// That shard's MEM with the same start and end.
    pub mem: &'a Mem,
    /// How many of the listed occurrences are in this shard.
    listed: u64,
}

/// The MEMs of a list of reads, in all shards together.
pub struct MergedMatches<'a> {
    pub(super) shards: &'a Shards,
    pub(super) mems: Vec<MergedMem>,
    /// Where each read's MEMs start in `mems`, and where the last end.
    starts: Vec<usize>,
    /// Those of each MEM in turn.
    pub(super) parts: Vec<MergedPart<'a>>,
    /// The most occurrences to locate at a time.
    pub(super) slice: u64,
    pub stats: Stats,
}

impl Shards {
    /// The MEMs of the union, from each shard's `matches`, with up to `positions` occurrences listed for each.
    pub(crate) fn merge<'a>(
        &'a self,
        matches: &'a [Matches],
        search: &Search,
        positions: u64,
    ) -> MergedMatches<'a> {
        let first = &matches[0];
        let reads = first.per_read().len();
        let goal = search.goal;
        let mut all = MergedMatches {
            shards: self,
            mems: Vec::with_capacity(first.mems.len()),
            starts: Vec::with_capacity(reads + 1),
            parts: Vec::with_capacity(first.mems.len()),
            slice: first.slice,
            stats: Stats::default(),
        };
        matches.iter().for_each(|matches| all.stats += matches.stats);
        let mut candidates: Vec<ShardMem<&Mem>> = Vec::new();
        for read in 0..reads {
            all.starts.push(all.mems.len());
            candidates.clear();
            for (shard, matches) in matches.iter().enumerate() {
                candidates.extend(matches.of(read).iter().map(|mem| ShardMem { shard, mem }));
            }
            if matches.len() > 1 {
                candidates.sort_by_key(|ShardMem { mem, .. }| {
                    let longest_first = if goal == Goal::All { 0 } else { usize::MAX - mem.len() };
                    (longest_first, mem.start, Reverse(mem.end))
                });
            }
            let lens = candidates.iter().map(|candidate| candidate.mem.len() as u64);
            let least = search.greatest_only.then(|| lens.max()).flatten();
            let mut covered = 0;
            for equal in
                candidates.chunk_by(|a, b| a.mem.start == b.mem.start && a.mem.end == b.mem.end)
            {
                let mut merged = MergedMem {
                    start: equal[0].mem.start.into(),
                    end: equal[0].mem.end.into(),
                    count: equal.iter().map(|part| part.mem.count).sum(),
                    listed: 0,
                    parts: equal.len(),
                };
                if merged.end <= covered {
                    continue;
                }
                covered = if goal == Goal::All { merged.end } else { u64::MAX };
                if merged.count > search.max_count || Some(merged.end - merged.start) < least {
                    continue;
                }
                for &ShardMem { shard, mem } in equal {
                    let listed = mem.count.min(positions - merged.listed);
                    merged.listed += listed;
                    all.parts.push(MergedPart { shard, mem, listed });
                }
                all.mems.push(merged);
            }
        }
        all.starts.push(all.mems.len());
        all
    }

    /// The local matches of some reads, each as a MEM with one occurrence.
    pub(crate) fn merge_local<'a>(
        &'a self,
        matches: &'a [Local],
        reads: Range<usize>,
        search: &Search,
    ) -> MergedMatches<'a> {
        let merged = |Local { mem, .. }: &Local| MergedMem {
            start: mem.start.into(),
            end: mem.end.into(),
            count: 1,
            listed: 1,
            parts: 1,
        };
        MergedMatches {
            shards: self,
            mems: matches.iter().map(merged).collect(),
            starts: (reads.start..=reads.end)
                .map(|read| matches.partition_point(|local| local.read < read))
                .collect(),
            parts: matches
                .iter()
                .map(|local| MergedPart { shard: local.shard, mem: &local.mem, listed: 1 })
                .collect(),
            slice: search.tuning.slice,
            stats: Stats::default(),
        }
    }

    /// The occurrences of each selection in turn, whose tag is the number of its shard.
    fn locate(&self, locators: &mut [Locator], selections: &[Selection]) -> Vec<Occurrence> {
        let mut in_shard = |shard: usize| {
            let selections = selections.iter().filter(move |selection| selection.tag == shard);
            self.indexes[shard].locate_selections(&mut locators[shard], selections.cloned())
        };
        if self.indexes.len() == 1 {
            return in_shard(0);
        }
        let mut located: Vec<_> =
            (0..self.indexes.len()).map(|shard| in_shard(shard).into_iter()).collect();
        let next = |shard: usize| {
            let occurrence = located[shard].next()?;
            let sequence = self.sequences.first_of(shard) + occurrence.sequence;
            Some(Occurrence { sequence, ..occurrence })
        };
        selections.iter().flat_map(Selection::tags).filter_map(next).collect()
    }
}

impl MergedMatches<'_> {
    pub fn len(&self) -> usize {
        self.mems.len()
    }

    pub fn per_read(&self) -> impl Iterator<Item = &[MergedMem]> {
        self.starts.array_windows().map(|&[start, end]| &self.mems[start..end])
    }

    /// The listed occurrences of all MEMs, in order. Many are located at a time.
    pub fn occurrences(&self) -> impl Iterator<Item = Occurrence> {
        let mut locators: Vec<_> = self.shards.indexes.iter().map(|_| Locator::default()).collect();
        let mut preferring = self
            .shards
            .preferred
            .as_ref()
            .map(|preferred| Preferring::new(preferred, &self.mems, self.slice));
        let mut whole_parts = Vec::new();
        if preferring.is_some() {
            let mut parts = &self.parts[..];
            for mem in &self.mems {
                let parts = parts.split_off(..mem.parts).unwrap_or_default();
                let all = parts.iter().map(|&part| MergedPart { listed: part.mem.count, ..part });
                whole_parts.extend((0..prefer::passes(mem, self.slice)).flat_map(|_| all.clone()));
            }
        }
        let listed_parts = if preferring.is_some() { &[] } else { &self.parts[..] };
        let selections = listed_parts
            .iter()
            .copied()
            .chain(whole_parts)
            .map(|part| Selection::first(part.listed, part.mem, part.shard));
        in_slices(selections, self.slice).flat_map(move |selections| {
            let occurrences = self.shards.locate(&mut locators, &selections);
            preferring
                .as_mut()
                .map(|preferring| preferring.sort(&occurrences))
                .unwrap_or(occurrences)
        })
    }

    /// As the library gives them.
    pub(super) fn into_matches(self) -> Matches {
        let mut parts =
            self.parts.iter().map(|part| ShardMem { shard: part.shard, mem: part.mem.clone() });
        let owned = |merged: &MergedMem| Mem {
            start: merged.start as u32,
            end: merged.end as u32,
            count: merged.count,
            found: Found::InShards(parts.by_ref().take(merged.parts).collect()),
            index: 0,
        };
        let mems = self.mems.iter().map(owned).collect();
        Matches { mems, starts: self.starts, stats: self.stats, slice: self.slice }
    }
}
