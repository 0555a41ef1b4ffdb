//! Aligning reads, with mismatches and gaps, from their MEMs.
//!
//! | stage | file | what it gives |
//! | --- | --- | --- |
//! | 1 | [`seed`] | *Seeds*: MEMs, and the parts of them that occur more often |
//! | 2 | [`anchor`] | *Anchors*: the seeds' occurrences |
//! | 3 | [`vote`] | The few assemblies of a pangenome that are worth aligning to |
//! | 4 | [`chain`] | *Chains* of anchors |
//! | 5 | [`select`], [`extend`], [`kernel`], [`wavefront`] | *Candidates*: the alignments of the best chains |
//! | 6 | [`pair`], [`rescue`], [`quality`] | The primary candidate, and its mapping quality |
//! | 7 | [`alignment`] | What is reported |
//!
//! The first two work on many reads at once, so that cache misses overlap. Each stage bounds its work by the read's length.

mod alignment;
mod anchor;
mod candidate;
mod chain;
mod cigar;
mod extend;
mod fragment_length;
mod kernel;
mod pair;
mod placer;
mod quality;
mod read;
mod rescue;
mod scores;
mod seed;
mod select;
mod target;
#[cfg(test)]
mod tests;
mod vote;
mod wavefront;

use std::ops::Range;

pub use alignment::{Alignment, AlignmentKind};
use anchor::Located;
pub use fragment_length::FragmentLengths;
pub use placer::Placement;
use placer::Placer;
use seed::{Seed, Seeding};
use target::Target;

use crate::error::Error;
use crate::index::Index;

/// The default of [`Aligner::min_length`].
pub const MIN_SEED: usize = 19;
/// So many reads or pairs, or so many letters, are seeded at a time. Their seeds then stay in the processor's cache.
const BATCH_FRAGMENTS: usize = 2048;
const BATCH_LETTERS: usize = 1 << 19;
/// About so many occurrences are located at a time.
const BATCH_OCCURRENCES: u64 = 1 << 15;

/// The letters of a read, or of two mates.
pub type Fragment<'a> = &'a [&'a [u8]];

pub struct Aligner<'a> {
    target: Target<'a>,
    /// The shortest seed.
    pub min_length: usize,
    /// The secondary alignments to list for a read.
    pub secondary: usize,
    pub lengths: FragmentLengths,
}

/// A read's seeds, and which occurrences of each are wanted.
struct Allotted<'a> {
    seeds: Vec<Seed<'a>>,
    wanted: Vec<Range<u64>>,
}

impl<'a> Aligner<'a> {
    /// Sequences are numbered through all the indexes.
    pub fn new(indexes: &'a [Index]) -> Self {
        Self {
            target: Target::new(indexes),
            min_length: MIN_SEED,
            secondary: 0,
            lengths: FragmentLengths::UNKNOWN,
        }
    }

    /// Passes `visit` the alignments of each fragment in turn.
    pub fn align<E: From<Error>>(
        &self,
        fragments: &[Fragment],
        mut visit: impl FnMut(Placement) -> Result<(), E>,
    ) -> Result<(), E> {
        self.for_each(fragments, |placer| visit(placer.place()))
    }

    /// Estimates the fragments' lengths from those pairs whose mates are each sure of their place.
    pub fn estimate_lengths(&self, pairs: &[Fragment]) -> Result<Option<FragmentLengths>, Error> {
        let mut lengths = Vec::new();
        self.for_each(pairs, |placer| -> Result<(), Error> {
            lengths.extend(placer.sure_length());
            Ok(())
        })?;
        Ok(FragmentLengths::estimate(lengths))
    }

    /// Passes `visit` a placer that holds the candidates of each fragment in turn.
    fn for_each<E: From<Error>>(
        &self,
        mut fragments: &[Fragment],
        mut visit: impl FnMut(&mut Placer) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut placer = Placer::new(self);
        while !fragments.is_empty() {
            let letters =
                fragments.iter().map(|reads| reads.iter().map(|read| read.len() as u64).sum());
            let count = count_within(letters.take(BATCH_FRAGMENTS), BATCH_LETTERS as u64);
            let batch = fragments.split_off(..count).unwrap_or_default();
            let seeding = Seeding::new(&self.target, batch, self.min_length)?;
            self.locate_batch(batch, &seeding, |fragment, hash, seeds| {
                placer.find_candidates(fragment, hash, seeds);
                visit(&mut placer)
            })?;
        }
        Ok(())
    }

    /// Passes `visit` each fragment, with its hash and the located seeds of each of its reads.
    fn locate_batch<E>(
        &self,
        batch: &[Fragment],
        seeding: &Seeding,
        mut visit: impl FnMut(Fragment, u64, &[Vec<Located>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut seeds = seeding.per_read().into_iter().zip(&seeding.is_settled);
        let allot = |&fragment: &Fragment| {
            let hash = read::hash_of(fragment);
            let reads =
                fragment.iter().zip(&mut seeds).map(|(read, (seeds, &is_settled))| Allotted {
                    wanted: anchor::allot(&self.target, &seeds, read.len(), is_settled, hash),
                    seeds,
                });
            (hash, reads.collect::<Vec<_>>())
        };
        let allotted: Vec<_> = batch.iter().map(allot).collect();
        let mut done = 0;
        while done < batch.len() {
            let size = |(_, reads): &(u64, Vec<Allotted>)| {
                reads
                    .iter()
                    .flat_map(|read| &read.wanted)
                    .map(|wanted| wanted.end - wanted.start)
                    .sum()
            };
            let group =
                done..done + count_within(allotted[done..].iter().map(size), BATCH_OCCURRENCES);
            let reads = allotted[group.clone()].iter().flat_map(|(_, reads)| reads);
            let wanted = reads.flat_map(|read| read.seeds.iter().zip(&read.wanted));
            let in_shard = |(number, shard): (usize, &target::Shard)| {
                let wanted = wanted.clone().filter(|(seed, _)| seed.source.shard == number);
                shard.index.locate_ranges(wanted.map(|(seed, wanted)| (seed.mem, wanted.clone())))
            };
            let occurrences: Vec<_> = self.target.shards.iter().enumerate().map(in_shard).collect();
            let mut rest: Vec<_> = occurrences.iter().map(Vec::as_slice).collect();
            let mut located: [Vec<Located>; 2] = Default::default();
            for (&fragment, (hash, reads)) in
                batch[group.clone()].iter().zip(&allotted[group.clone()])
            {
                for (located, read) in located.iter_mut().zip(reads) {
                    located.clear();
                    located.extend(read.seeds.iter().zip(&read.wanted).map(|(seed, wanted)| {
                        let count = (wanted.end - wanted.start) as usize;
                        Located {
                            seed,
                            occurrences: rest[seed.source.shard]
                                .split_off(..count)
                                .unwrap_or_default(),
                        }
                    }));
                }
                visit(fragment, *hash, &located[..reads.len()])?;
            }
            done = group.end;
        }
        Ok(())
    }
}

/// How many of the first sizes it takes to reach a total, or all if they do not.
fn count_within(sizes: impl Iterator<Item = u64>, total: u64) -> usize {
    let before = sizes.scan(0, |sum, size| Some(std::mem::replace(sum, *sum + size)));
    before.take_while(|&sum| sum < total).count()
}

impl Index {
    /// Aligns a read, with mismatches and gaps, as `memfind align` does by default. See [`Alignment`] for an example.
    ///
    /// The primary alignment comes first, and then any supplementary ones. A read that aligns nowhere has none.
    ///
    /// # Errors
    /// As for [`Self::search`].
    pub fn align(&self, read: impl AsRef<[u8]>) -> Result<Vec<Alignment>, Error> {
        let mut alignments = Vec::new();
        Aligner::new(std::slice::from_ref(self)).align(
            &[&[read.as_ref()]],
            |placement| -> Result<(), Error> {
                [alignments, _] = placement.alignments;
                Ok(())
            },
        )?;
        Ok(alignments)
    }
}
