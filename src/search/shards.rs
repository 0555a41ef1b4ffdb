//! Searching one or more indexes as if they were one.
//!
//! The MEMs of a union are the shards' MEMs that no other contains, and the counts of equal
//! intervals add up. That holds only for a minimum count of 1.

use std::cmp::Reverse;

use super::driver;
use super::matches::{Matches, Mem, Stats};
use super::options::{Goal, Search};
use super::positions::{Occurrence, Wanted};
use crate::index::{Index, Sequences};

/// Indexes whose sequences are numbered in one list.
pub struct Shards {
    pub indexes: Vec<Index>,
    pub sequences: Sequences,
}

/// A MEM of the union.
#[derive(Clone, Copy)]
pub struct Hit {
    pub start: u64,
    pub end: u64,
    pub count: u64,
    /// How many of its occurrences [`Hits::occurrences`] yields.
    pub listed: u64,
    /// The shards in which it occurs.
    pub(super) parts: usize,
}

/// A hit's occurrences in one shard.
pub(super) struct Part<'a> {
    pub shard: usize,
    pub mem: &'a Mem,
    listed: u64,
}

/// The MEMs of a list of reads.
pub struct Hits<'a> {
    pub(super) shards: &'a Shards,
    pub(super) hits: Vec<Hit>,
    /// Where each read's hits start, and where the last end.
    starts: Vec<usize>,
    /// Those of each hit in turn.
    pub(super) parts: Vec<Part<'a>>,
    /// The most occurrences to locate at a time.
    pub(super) slice: u64,
    pub stats: Stats,
}

impl Shards {
    pub fn new(indexes: Vec<Index>) -> Self {
        let sequences =
            Sequences::new(indexes.iter().map(|index| index.reference.clone()).collect());
        Self { indexes, sequences }
    }

    /// Each shard's matches, for [`Self::merge`].
    pub fn search<'a>(
        &self,
        reads: impl Iterator<Item = &'a [u8]> + Clone,
        search: &Search,
        parallel: bool,
    ) -> Vec<Matches> {
        self.indexes
            .iter()
            .map(|index| driver::run(index, reads.clone(), search, parallel))
            .collect()
    }

    /// The MEMs of the union, with up to `positions` occurrences listed for each.
    pub fn merge<'a>(
        &'a self,
        matches: &'a [Matches],
        search: &Search,
        positions: u64,
    ) -> Hits<'a> {
        let (reads, size) = (matches[0].per_read().len(), matches[0].mems.len());
        let (hits, parts, goal) = (Vec::with_capacity(size), Vec::with_capacity(size), search.goal);
        let mut all = Hits {
            shards: self,
            hits,
            starts: Vec::with_capacity(reads + 1),
            parts,
            slice: matches[0].slice,
            stats: Stats::default(),
        };
        matches.iter().for_each(|matches| all.stats += matches.stats);
        let mut mems: Vec<(usize, &Mem)> = Vec::new();
        for read in 0..reads {
            all.starts.push(all.hits.len());
            mems.clear();
            for (shard, matches) in matches.iter().enumerate() {
                mems.extend(matches.of(read).iter().map(|mem| (shard, mem)));
            }
            if matches.len() > 1 {
                mems.sort_by_key(|(_, mem)| {
                    (
                        if goal == Goal::All { 0 } else { u64::MAX - mem.len() },
                        mem.start,
                        Reverse(mem.end),
                    )
                });
            }
            let lens = mems.iter().map(|(_, mem)| mem.len());
            let (least, mut covered) = (search.greatest_only.then(|| lens.max()).flatten(), 0);
            for equal in mems.chunk_by(|a, b| (a.1.start, a.1.end) == (b.1.start, b.1.end)) {
                let mut hit = Hit {
                    start: equal[0].1.start.into(),
                    end: equal[0].1.end.into(),
                    count: equal.iter().map(|(_, mem)| mem.count).sum(),
                    listed: 0,
                    parts: equal.len(),
                };
                if hit.end <= covered {
                    continue;
                }
                covered = if goal == Goal::All { hit.end } else { u64::MAX };
                if hit.count > search.max_count || Some(hit.end - hit.start) < least {
                    continue;
                }
                for &(shard, mem) in equal {
                    let listed = mem.count.min(positions - hit.listed);
                    hit.listed += listed;
                    all.parts.push(Part { shard, mem, listed });
                }
                all.hits.push(hit);
            }
        }
        all.starts.push(all.hits.len());
        all
    }

    /// For each shard and MEM in turn, the wanted occurrences.
    fn locate(&self, parts: &[(usize, &Mem, Wanted)]) -> Vec<Occurrence> {
        let in_shard = |shard: usize| {
            let own = parts.iter().filter(move |part| part.0 == shard);
            self.indexes[shard].locate_parts(own.map(|(_, mem, part)| (*mem, part.clone())))
        };
        if self.indexes.len() == 1 {
            return in_shard(0);
        }
        let mut located: Vec<_> =
            (0..self.indexes.len()).map(|shard| in_shard(shard).into_iter()).collect();
        let shards = parts.iter().flat_map(|(shard, _, part)| (0..part.len()).map(move |_| *shard));
        let next = |shard: usize| {
            let own = located[shard].next()?;
            Some(Occurrence { sequence: self.sequences.first_of(shard) + own.sequence, ..own })
        };
        shards.filter_map(next).collect()
    }
}

impl Hits<'_> {
    pub fn len(&self) -> usize {
        self.hits.len()
    }

    pub fn per_read(&self) -> impl Iterator<Item = &[Hit]> {
        self.starts.windows(2).map(|bounds| &self.hits[bounds[0]..bounds[1]])
    }

    /// The listed occurrences of all hits, in order. Many are located at a time.
    pub fn occurrences(&self) -> impl Iterator<Item = Occurrence> {
        let (mut wanted, mut done) = (&self.parts[..], 0);
        let next_slice = move || {
            let (mut parts, mut room) = (Vec::with_capacity(wanted.len()), self.slice);
            while let (1.., Some(&Part { shard, mem, listed })) = (room, wanted.first()) {
                let end = listed.min(done + room);
                let own = if listed == 1 { Wanted::Any } else { Wanted::Numbers(done..end) };
                parts.extend((listed > 0).then_some((shard, mem, own)));
                (room, done) = (room - (end - done), end);
                if end == listed {
                    (wanted, done) = (&wanted[1..], 0);
                }
            }
            (!parts.is_empty()).then(|| self.shards.locate(&parts))
        };
        std::iter::from_fn(next_slice).flatten()
    }
}
