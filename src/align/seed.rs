//! Stage 1: a read's seeds, which are its MEMs and, within the longest, the matches that occur more often.
//!
//! A MEM hides every place where the read matches a little worse. So, as in bwa (Li 2013), the longest MEMs are
//! searched again for parts with more occurrences, here of a third of their length or more. A place that differs from the
//! read in one or two of the MEM's letters has such a part.
//!
//! In a pangenome, one occurrence more is mostly the same locus in another assembly. So the count must pass the next multiple
//! of the number of assemblies. A MEM that few assemblies have may be repeated in those alone, so its count is also
//! raised by a little.

use std::collections::BTreeMap;
use std::ops::Range;

use super::target::Target;
use crate::error::Result;
use crate::search::{Matches, Mem, Search};
use crate::seq::complement;

/// So many of a read's longest MEMs are searched again, unless they have more copies in each assembly than this.
const RESEEDED: usize = 2;
const MAX_RESEEDED_COPIES: u64 = 10;
/// The parts that are looked for have at least one in so many of the MEM's letters.
const RESEED_SHARE: usize = 3;

pub struct Seed<'a> {
    pub mem: &'a Mem,
    /// Where it is in the read.
    pub part: Range<usize>,
    pub source: Source,
    /// If it is part of a MEM, which of the read's seeds that is.
    pub parent: Option<usize>,
    /// Whether it was searched again.
    pub is_reseeded: bool,
}

/// One search of the reads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Source {
    pub shard: usize,
    /// Whether it is of their reverse complements, which a forward-only index does not find by itself.
    pub is_flipped: bool,
}

/// The seeds of a batch of reads.
pub struct Seeding {
    lengths: Vec<usize>,
    searches: Vec<Searched>,
}

/// What one source found.
struct Searched {
    source: Source,
    mems: Matches,
    /// For each second search, the MEMs that were its patterns, and what it found.
    reseeds: Vec<(Vec<Parent>, Matches)>,
}

/// A MEM, by its read and its number among that read's.
#[derive(Clone, Copy)]
struct Parent {
    read: usize,
    number: usize,
}

impl Seeding {
    pub fn new(target: &Target, reads: &[&[u8]], min_length: usize) -> Result<Self> {
        let mut searches = Vec::new();
        for (shard, index) in target.shards.iter().map(|shard| shard.index).enumerate() {
            let source = Source { shard, is_flipped: false };
            searches.push(Searched::new(target, source, reads, min_length)?);
            if index.is_forward_only() {
                let flip = |read: &&[u8]| -> Vec<u8> {
                    read.iter()
                        .rev()
                        .map(|letter| complement(letter.to_ascii_uppercase()))
                        .collect()
                };
                let flipped: Vec<_> = reads.iter().map(flip).collect();
                let flipped: Vec<_> = flipped.iter().map(Vec::as_slice).collect();
                let source = Source { shard, is_flipped: true };
                searches.push(Searched::new(target, source, &flipped, min_length)?);
            }
        }
        Ok(Self { lengths: reads.iter().map(|read| read.len()).collect(), searches })
    }

    /// The seeds of each read.
    pub fn per_read(&self) -> Vec<Vec<Seed<'_>>> {
        let mut all: Vec<Vec<Seed>> = self.lengths.iter().map(|_| Vec::new()).collect();
        for Searched { source, mems, reseeds } in &self.searches {
            let seed = |read: usize, mem, offset: usize, parent| {
                let len = self.lengths[read];
                let (start, end) = (offset + Mem::start(mem), offset + Mem::end(mem));
                let part = if source.is_flipped { len - end..len - start } else { start..end };
                Seed { mem, part, source: *source, parent, is_reseeded: false }
            };
            let firsts: Vec<usize> = all.iter().map(Vec::len).collect();
            for (read, mems) in mems.per_read().enumerate() {
                all[read].extend(mems.iter().map(|mem| seed(read, mem, 0, None)));
            }
            for (parents, found) in reseeds {
                for (&Parent { read, number }, parts) in parents.iter().zip(found.per_read()) {
                    let parent = firsts[read] + number;
                    all[read][parent].is_reseeded = true;
                    let whole = all[read][parent].mem;
                    let parts =
                        parts.iter().filter(|part| part.len() * RESEED_SHARE >= whole.len());
                    all[read]
                        .extend(parts.map(|part| seed(read, part, whole.start(), Some(parent))));
                }
            }
        }
        all
    }
}

impl Searched {
    fn new(target: &Target, source: Source, reads: &[&[u8]], min_length: usize) -> Result<Self> {
        let shard = &target.shards[source.shard];
        let mems = shard.index.search(reads, &Search::new(min_length))?;

        // The MEMs that take the same second search are a batch, by its minimum count and length.
        let mut batches = BTreeMap::<(u64, usize), Vec<Parent>>::new();
        for (read, mems) in mems.per_read().enumerate() {
            for number in longest(mems).filter(|&number| 2 * mems[number].len() > 3 * min_length) {
                let mem = &mems[number];
                let lengths =
                    std::iter::successors(Some(min_length), |len| Some(len + len.div_ceil(2)));
                let length = lengths.take_while(|len| len * RESEED_SHARE <= mem.len()).last();
                for count in higher_counts(mem.count(), shard.assembly_count()) {
                    let batch = batches.entry((count, length.unwrap_or(min_length))).or_default();
                    batch.push(Parent { read, number });
                }
            }
        }
        let mut reseeds = Vec::new();
        for ((count, length), parents) in batches {
            let letters = |parent: &Parent| {
                let mem = &mems.of(parent.read)[parent.number];
                &reads[parent.read][mem.start()..mem.end()]
            };
            let patterns: Vec<&[u8]> = parents.iter().map(letters).collect();
            let found = shard.index.search(&patterns, &Search::new(length).min_count(count))?;
            reseeds.push((parents, found));
        }
        Ok(Self { source, mems, reseeds })
    }
}

/// The numbers of the [`RESEEDED`] longest MEMs.
fn longest(mems: &[Mem]) -> impl Iterator<Item = usize> {
    let mut longest = [None; RESEEDED];
    for (number, mem) in mems.iter().enumerate() {
        let is_shorter =
            |rival: &Option<usize>| rival.is_none_or(|rival| mems[rival].len() < mem.len());
        if let Some(rank) = longest.iter().position(is_shorter) {
            longest[rank..].rotate_right(1);
            longest[rank] = Some(number);
        }
    }
    longest.into_iter().flatten()
}

/// The minimum counts for which a MEM is searched again.
fn higher_counts(count: u64, assemblies: u64) -> impl Iterator<Item = u64> {
    let copies = count.div_ceil(assemblies);
    let one_more_copy = (copies <= MAX_RESEEDED_COPIES).then_some(copies * assemblies + 1);
    // Rounding up keeps the batches few.
    let a_little = (2 * count <= assemblies).then_some(count.next_power_of_two() + 1);
    one_more_copy.into_iter().chain(a_little)
}
