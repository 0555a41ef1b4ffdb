//! Searching one or more indexes as if they were one.
//!
//! The MEMs of a union are the shards' MEMs that no other contains, and the counts of equal
//! intervals add up. That holds only for a minimum count of 1.

use std::cmp::Reverse;
use std::ops::Range;

use super::driver;
use super::local::Local;
use super::matches::{Found, Hit, Matches, Mem, Stats};
use super::options::{Goal, Search};
use super::positions::{Occurrence, Wanted, in_slices};
use super::prefer::{self, Preferring};
use crate::error::{Error, Result};
use crate::index::{Index, Sequences};
use crate::rindex::Locator;

/// Indexes that are searched as if they were one, such as the parts of a collection too large to build at once.
///
/// ```
/// use memfind::{IndexBuilder, Search, Shards};
///
/// let shard = |name, letters| IndexBuilder::new().add_sequence(name, letters)?.build();
/// let shards = Shards::new(vec![shard("a", "GATTACAT")?, shard("b", "CCGATTACATT")?])?;
/// let matches = shards.search(&["GATTACATT"], &Search::new(5))?;
/// let mem = &matches.per_read().next().unwrap()[0];
/// let (index, part) = shards.parts(mem).next().unwrap();
/// let place = index.locate(part).next().unwrap();
/// assert_eq!((mem.len(), index.sequence_name(place.sequence), place.start), (9, Some(&b"b"[..]), 2));
/// # Ok::<(), memfind::Error>(())
/// ```
pub struct Shards {
    pub(crate) indexes: Vec<Index>,
    /// Those of all the indexes, numbered in one list.
    pub(crate) sequences: Sequences,
    /// For each of those, whether its occurrences are listed before others.
    pub(crate) preferred: Option<Vec<bool>>,
}

impl std::fmt::Debug for Shards {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Shards").field(&self.indexes).finish()
    }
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
    /// Joins one index or more.
    ///
    /// # Errors
    /// [`Error::Input`] if there is none, or if some are forward-only and others are not.
    pub fn new(indexes: Vec<Index>) -> Result<Self> {
        if indexes.chunk_by(|a, b| a.is_forward_only() == b.is_forward_only()).count() != 1 {
            return Err(Error::Input(
                "shards must be one index or more that cover the same strands".into(),
            ));
        }
        let references = indexes.iter().map(|index| index.reference.clone()).collect();
        Ok(Self { indexes, sequences: Sequences::new(references), preferred: None })
    }

    /// The indexes, in their order.
    pub fn indexes(&self) -> &[Index] {
        &self.indexes
    }

    /// Each index in which a MEM from [`Self::search`] occurs, with the MEM as that index has it: for its
    /// count there, [`Index::locate`] and [`Index::labels`].
    pub fn parts<'a>(&'a self, mem: &'a Mem) -> impl Iterator<Item = (&'a Index, &'a Mem)> {
        let parts = if let Found::InShards(parts) = &mem.found { &parts[..] } else { &[] };
        let parts =
            parts.iter().filter_map(|(shard, part)| Some((self.indexes.get(*shard)?, part)));
        parts.filter(|(index, part)| index.count_of(part) > 0)
    }

    /// Each shard's matches, for [`Self::merge`].
    pub(crate) fn search_each<'a>(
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
    pub(crate) fn merge<'a>(
        &'a self,
        matches: &'a [Matches],
        search: &Search,
        positions: u64,
    ) -> Hits<'a> {
        let reads = matches[0].per_read().len();
        let size = matches[0].mems.len();
        let hits = Vec::with_capacity(size);
        let parts = Vec::with_capacity(size);
        let goal = search.goal;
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
                        if goal == Goal::All { 0 } else { usize::MAX - mem.len() },
                        mem.start,
                        Reverse(mem.end),
                    )
                });
            }
            let lens = mems.iter().map(|(_, mem)| mem.len() as u64);
            let least = search.greatest_only.then(|| lens.max()).flatten();
            let mut covered = 0;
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

    /// The local matches of some reads, each as a hit of its own.
    pub(crate) fn local_hits<'a>(
        &'a self,
        matches: &'a [Local],
        reads: Range<usize>,
        search: &Search,
    ) -> Hits<'a> {
        let hit = |Local { mem, .. }: &Local| Hit {
            start: mem.start.into(),
            end: mem.end.into(),
            count: 1,
            listed: 1,
            parts: 1,
        };
        Hits {
            shards: self,
            hits: matches.iter().map(hit).collect(),
            starts: (reads.start..=reads.end)
                .map(|read| matches.partition_point(|own| own.read < read))
                .collect(),
            parts: matches
                .iter()
                .map(|own| Part { shard: own.shard, mem: &own.mem, listed: 1 })
                .collect(),
            slice: search.tuning.slice,
            stats: Stats::default(),
        }
    }

    /// For each shard and MEM in turn, the wanted occurrences.
    fn locate(&self, locators: &mut [Locator], parts: &[(usize, &Mem, Wanted)]) -> Vec<Occurrence> {
        let mut in_shard = |shard: usize| {
            let own = parts.iter().filter(move |part| part.0 == shard);
            self.indexes[shard]
                .locate_parts(&mut locators[shard], own.map(|(_, mem, part)| (*mem, part.clone())))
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
        let mut locators: Vec<_> = self.shards.indexes.iter().map(|_| Locator::default()).collect();
        let mut preferring = self
            .shards
            .preferred
            .as_ref()
            .map(|preferred| Preferring::new(preferred, &self.hits, self.slice));
        let mut all_parts = Vec::new();
        if preferring.is_some() {
            let mut parts = &self.parts[..];
            for hit in &self.hits {
                let parts = parts.split_off(..hit.parts).unwrap_or_default();
                let all = parts.iter().map(|part| (part.shard, part.mem, part.mem.count));
                all_parts.extend((0..prefer::passes(hit, self.slice)).flat_map(|_| all.clone()));
            }
        }
        let listed_parts = if preferring.is_some() { &[] } else { &self.parts[..] };
        let listed =
            listed_parts.iter().map(|part| (part.shard, part.mem, part.listed)).chain(all_parts);
        in_slices(listed, self.slice).flat_map(move |parts| {
            let occurrences = self.shards.locate(&mut locators, &parts);
            preferring
                .as_mut()
                .map(|preferring| preferring.sort(&occurrences))
                .unwrap_or(occurrences)
        })
    }

    /// As the library gives them.
    pub(super) fn into_matches(self) -> Matches {
        let mut parts = self.parts.iter().map(|part| (part.shard, part.mem.clone()));
        let mem = |hit: &Hit| {
            let found = Found::InShards(parts.by_ref().take(hit.parts).collect());
            Mem { start: hit.start as u32, end: hit.end as u32, count: hit.count, found, index: 0 }
        };
        let mems = self.hits.iter().map(mem).collect();
        Matches { mems, starts: self.starts, stats: self.stats, slice: self.slice }
    }
}
