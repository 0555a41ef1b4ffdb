//! Stage 1: a read's seeds, which are its MEMs and, within the longest, the matches that occur more often.
//!
//! A MEM hides every place where the read matches a little worse. So, as in bwa (Li 2013), the longest is searched again
//! for long parts with more occurrences, which such a place has unless it differs in several letters. A read that is
//! [settled](super::settle) is spared that.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::read::flipped;
use super::settle::{SingleCopies, settled};
use super::target::AlignTarget;
use super::{FragmentLetters, count_within};
use crate::search::{Matches, Mem, Search};

/// A MEM with more occurrences is not searched again.
const MAX_RESEEDED_COPIES: u64 = 16;
/// Up to `RESEEDED` MEMs of a read are searched again: the longest, and others of `LONG_MEM` letters or more, as in a split read.
const RESEEDED: usize = 3;
pub const LONG_MEM: usize = 100;
/// A MEM of this length is searched again even in a settled read, or beyond [`RESEEDED`]. It may be all of one part of a split
/// read, with nothing else to tell of that part's rivals. A hasty alignment guesses that a settled read is not split.
const WHOLE_PART: usize = 400;

/// Whether a second search finds a part of `part` letters in a MEM of `whole` letters. Two differences always leave such a part.
pub fn is_reseed_length(part: usize, whole: usize) -> bool {
    3 * part + 2 >= whole
}

pub struct MemSeed<'a> {
    pub mem: &'a Mem,
    /// Where it is in the read.
    pub part: Range<usize>,
    pub source: SeedSource,
    /// If it is part of a MEM, which of the read's seeds that is.
    pub parent: Option<usize>,
    /// Whether it was searched again.
    pub is_reseeded: bool,
    /// Whether it mostly lies over the MEMs that settle its read.
    pub is_overlaid: bool,
}

impl MemSeed<'_> {
    pub fn is_unique(&self) -> bool {
        self.mem.count() == 1
    }
}

/// One search of the reads.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SeedSource {
    pub shard: usize,
    /// Whether it is of their reverse complements, which a forward-only index does not find by itself.
    pub is_flipped: bool,
}

/// The seeds of a batch of reads.
pub struct Seeding {
    lengths: Vec<usize>,
    searches: Vec<Searched>,
    /// For each read, whether it is settled.
    pub is_settled: Vec<bool>,
    /// For each fragment, whether a guess has settled it.
    pub is_guessed: Vec<bool>,
}

/// What one source found.
struct Searched {
    source: SeedSource,
    mems: Matches,
    singles: Vec<SingleCopies>,
    reseeds: Vec<Reseed>,
}

/// A second search.
struct Reseed {
    /// The MEMs that were its patterns.
    parents: Vec<Parent>,
    found: Matches,
}

/// What a second search asks for.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Minimums {
    count: u64,
    length: usize,
}

/// A MEM, by its read and its number among that read's.
#[derive(Clone, Copy)]
struct Parent {
    read: usize,
    number: usize,
}

impl Seeding {
    pub fn new(
        target: &AlignTarget,
        fragments: &[FragmentLetters],
        min_length: usize,
        is_hasty: bool,
    ) -> Self {
        let reads = fragments.concat();
        let is_forward_only = target.index.is_forward_only();
        let flipped: Vec<_> =
            reads.iter().filter(|_| is_forward_only).map(|read| flipped(read)).collect();
        let flipped: Vec<_> = flipped.iter().map(Vec::as_slice).collect();
        let patterns = |source: SeedSource| if source.is_flipped { &flipped } else { &reads };

        let mut searches = Vec::new();
        for shard in 0..target.index.shards.len() {
            for is_flipped in std::iter::once(false).chain(is_forward_only.then_some(true)) {
                let source = SeedSource { shard, is_flipped };
                let mems = target.index.find_in_shard(
                    shard,
                    patterns(source).iter().copied(),
                    &Search::new(min_length),
                    true,
                );
                let singles = mems
                    .per_read()
                    .zip(&reads)
                    .map(|(mems, read)| SingleCopies::new(mems, read.len(), is_hasty))
                    .collect();
                searches.push(Searched { source, mems, singles, reseeds: Vec::new() });
            }
        }
        let mut is_settled = Vec::with_capacity(reads.len());
        let mut is_guessed = Vec::with_capacity(fragments.len());
        for fragment in fragments {
            let (mut singles, mut letters) = ([SingleCopies::default(); 2], [0; 2]);
            for (side, read) in (is_settled.len()..).take(fragment.len()).enumerate() {
                for search in &searches {
                    singles[side] = singles[side].max(search.singles[read]);
                    letters[side] += search.mems.of(read).iter().map(Mem::len).sum::<usize>();
                }
            }
            let settled = settled(singles, letters);
            let is_long = fragment.iter().any(|read| read.len() >= WHOLE_PART);
            let is_guess = is_hasty && is_long || singles.iter().any(|found| found.is_guess);
            is_guessed.push(settled.contains(&true) && is_guess);
            is_settled.extend(&settled[..fragment.len()]);
        }
        for search in &mut searches {
            search.reseed(target, patterns(search.source), &is_settled, min_length, is_hasty);
        }
        Self {
            lengths: reads.iter().map(|read| read.len()).collect(),
            searches,
            is_settled,
            is_guessed,
        }
    }

    /// The seeds of each read.
    pub fn per_read(&self) -> Vec<Vec<MemSeed<'_>>> {
        let mut all: Vec<Vec<MemSeed>> = self.lengths.iter().map(|_| Vec::new()).collect();
        for Searched { source, mems, singles, reseeds } in &self.searches {
            let seed = |read: usize, mem, offset: usize, parent| {
                let len = self.lengths[read];
                let start = offset + Mem::start(mem);
                let end = offset + Mem::end(mem);
                let part = if source.is_flipped { len - end..len - start } else { start..end };
                MemSeed {
                    mem,
                    part,
                    source: *source,
                    parent,
                    is_reseeded: false,
                    is_overlaid: false,
                }
            };
            let firsts: Vec<usize> = all.iter().map(Vec::len).collect();
            for (read, mems) in mems.per_read().enumerate() {
                let overlaid = if self.is_settled[read] { singles[read].overlaid } else { 0 };
                all[read].extend(mems.iter().zip(0..).map(|(mem, number)| MemSeed {
                    is_overlaid: overlaid.unbounded_shr(number) & 1 == 1,
                    ..seed(read, mem, 0, None)
                }));
            }
            for Reseed { parents, found } in reseeds {
                for (&Parent { read, number }, parts) in parents.iter().zip(found.per_read()) {
                    let parent = firsts[read] + number;
                    all[read][parent].is_reseeded = true;
                    let whole = all[read][parent].mem;
                    let parts =
                        parts.iter().filter(|part| is_reseed_length(part.len(), whole.len()));
                    all[read]
                        .extend(parts.map(|part| seed(read, part, whole.start(), Some(parent))));
                }
            }
        }
        all
    }
}

impl Searched {
    fn reseed(
        &mut self,
        target: &AlignTarget,
        reads: &[&[u8]],
        is_settled: &[bool],
        min_length: usize,
        is_hasty: bool,
    ) {
        let shard = self.source.shard;
        // The MEMs that take the same second search are a batch.
        let mut batches = BTreeMap::<Minimums, Vec<Parent>>::new();
        let mut by_length = Vec::new();
        for (read, mems) in self.mems.per_read().enumerate() {
            let least = match is_settled[read] {
                true if is_hasty => continue,
                true => WHOLE_PART,
                false => 3 * min_length / 2 + 1,
            };
            by_length.clear();
            by_length.extend(mems.iter().enumerate().filter(|(_, mem)| mem.len() >= least));
            by_length.sort_by_key(|(_, mem)| Reverse(mem.len()));
            let long = by_length.iter().filter(|(_, mem)| mem.len() >= LONG_MEM).count();
            let whole_parts = by_length.iter().filter(|(_, mem)| mem.len() >= WHOLE_PART).count();
            // In a tandem repeat, the MEMs together are far longer than the read.
            let lengths = by_length.iter().map(|(_, mem)| mem.len() as u64);
            let affordable = count_within(lengths, (RESEEDED * reads[read].len()) as u64);
            let count = long.clamp(1, RESEEDED).max(whole_parts.min(affordable));
            for &(number, mem) in by_length.iter().take(count) {
                let lengths =
                    std::iter::successors(Some(min_length), |len| Some(len + len.div_ceil(4)));
                let length =
                    lengths.take_while(|&len| !is_reseed_length(len - 1, mem.len())).last();
                if mem.count() <= MAX_RESEEDED_COPIES {
                    // Rounding up keeps the batches few.
                    let count = mem.count().next_power_of_two() + 1;
                    let minimums = Minimums { count, length: length.unwrap_or(min_length) };
                    batches.entry(minimums).or_default().push(Parent { read, number });
                }
            }
        }
        for (Minimums { count, length }, parents) in batches {
            let letters = |parent: &Parent| {
                let mem = &self.mems.of(parent.read)[parent.number];
                &reads[parent.read][mem.start()..mem.end()]
            };
            let search = Search { is_within_matches: true, ..Search::new(length).min_count(count) };
            let found =
                target.index.find_in_shard(shard, parents.iter().map(letters), &search, true);
            self.reseeds.push(Reseed { parents, found });
        }
    }
}
