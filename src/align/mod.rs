//! Aligning reads, with mismatches and gaps, from their MEMs.
//!
//! | stage | file | what it gives |
//! | --- | --- | --- |
//! | 1 | [`seed`], [`settle`] | *Seeds*: MEMs, and the parts of them that occur more often |
//! | 2 | [`anchor`], [`locate`] | *Anchors*: the seeds' occurrences |
//! | 3 | [`vote`] | The few sequences of a pangenome that are worth aligning to |
//! | 1 to 3 | [`lifted`] | In a pangenome with a reference, anchors on that |
//! | 4 | [`chain`] | *Chains* of anchors |
//! | 5 | [`select`], [`trust`], [`extend`], [`kernel`], [`long_gaps`], [`wavefront`], [`least_loss`] | *Candidates*: the alignments of the best chains |
//! | 6 | [`pair`], [`rescue`], [`quality`] | The primary candidate, and its mapping quality |
//! | 7 | [`split`], [`alignment`] | What is reported |
//!
//! The first two stages work on many reads at once, so that cache misses overlap. A [`placer`] takes each read or pair through the rest,
//! and [`entry`] has the library's methods.
//! Each stage bounds its work by the read's length. Short reads' scores and the reseeding are bwa's, long reads' scores and the chaining
//! minimap2's, and most of the dynamic programming ksw2's.
//!
//! A *fragment* is a read or a pair of mates. A read's *codes* are its
//! letters as 0 to 3, or 4 if unknown. A *place* is here a locus of the reference, not a coordinate in a read.
//! A candidate's *merit* is its score less the penalty for clipping, and its *rivals*
//! are the other candidates for the same part of the read.

mod alignment;
mod anchor;
mod candidate;
mod chain;
mod cigar;
mod entry;
mod extend;
mod fragment_length;
mod kernel;
mod least_loss;
mod lifted;
mod locate;
mod long_gaps;
mod pair;
mod parts;
mod placer;
mod quality;
mod read;
mod rescue;
mod scores;
mod seed;
mod select;
mod settle;
mod split;
mod target;
#[cfg(test)]
mod tests;
mod trust;
mod vote;
mod wavefront;

pub use alignment::{Alignment, AlignmentKind};
use anchor::ReadAnchors;
pub use entry::{AlignOptions, AlignedPair};
pub use fragment_length::FragmentLengths;
use fragment_length::LengthSample;
pub use lifted::assembly::{AlignedPart, LONG_PART, align as align_piece};
pub use lifted::blocks::of_allele as lift_allele;
pub use lifted::max_mismatches;
pub use placer::Placement;
use placer::Placer;
pub use scores::LONG_READ;
use seed::Seeding;
use target::AlignTarget;
use vote::Ballot;

use crate::error::Error;
use crate::index::{Coordinates, Index};
use crate::search::check_read;

/// The default of [`Aligner::min_length`].
pub const MIN_SEED: usize = 19;
/// So many reads or pairs, or so many letters, are seeded at a time. Their seeds then stay in the processor's cache.
const BATCH_FRAGMENTS: usize = 2048;
const BATCH_LETTERS: usize = 1 << 19;

/// The letters of a read, or of two mates.
pub type FragmentLetters<'a> = &'a [&'a [u8]];

#[derive(Clone)]
pub struct Aligner<'a> {
    target: AlignTarget<'a>,
    /// The shortest seed.
    pub min_length: usize,
    /// The secondary alignments to list for a read.
    pub secondary: usize,
    pub lengths: FragmentLengths,
}

impl<'a> Aligner<'a> {
    pub fn new(index: &'a Index, coordinates: Coordinates<'a>) -> Self {
        Self {
            target: AlignTarget::new(index, coordinates),
            min_length: MIN_SEED,
            secondary: 0,
            lengths: FragmentLengths::UNKNOWN,
        }
    }

    /// Whether reads go to haplotypes of which the index has several, and are not lifted.
    pub fn is_among_haplotypes(&self) -> bool {
        self.target.copies > 1 && !self.target.coordinates.is_lifted()
    }

    /// Passes `visit` the alignments of each fragment in turn.
    pub fn align<E: From<Error>>(
        &self,
        fragments: &[FragmentLetters],
        mut visit: impl FnMut(Placement) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut placer = Placer::new(self);
        let mut ballot = Ballot::new(&self.target);
        for batch in batches(fragments) {
            let mut placed = Vec::with_capacity(batch.len());
            let is_guessed =
                self.for_each(batch, self.secondary == 0, &mut placer, &mut ballot, |placer| {
                    placed.push(placer.place())
                })?;
            let is_doubtful = |&number: &usize| {
                is_guessed.get(number) == Some(&true) && placed[number].is_in_doubt(batch[number])
            };
            let doubtful: Vec<_> = (0..batch.len()).filter(is_doubtful).collect();
            if !doubtful.is_empty() {
                let again: Vec<_> = doubtful.iter().map(|&number| batch[number]).collect();
                let mut numbers = doubtful.into_iter();
                self.for_each(&again, false, &mut placer, &mut ballot, |placer| {
                    placed[numbers.next().expect("each has one")] = placer.place();
                })?;
            }
            placed.into_iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// The fragments' lengths in those pairs whose mates are each sure of their place.
    pub fn sample_lengths(&self, pairs: &[FragmentLetters]) -> Result<LengthSample, Error> {
        let mut sample = LengthSample::default();
        let (mut placer, mut ballot) = (Placer::new(self), Ballot::new(&self.target));
        for batch in batches(pairs) {
            self.for_each(batch, true, &mut placer, &mut ballot, |placer| {
                placer.sure_mates().into_iter().for_each(|[one, other]| sample.add(one, other));
            })?;
        }
        Ok(sample)
    }

    /// Passes `visit` the placer with the candidates of each fragment in turn. Returns [`Seeding::is_guessed`], if any may be.
    fn for_each(
        &self,
        batch: &[FragmentLetters],
        is_hasty: bool,
        placer: &mut Placer,
        ballot: &mut Ballot,
        mut visit: impl FnMut(&mut Placer),
    ) -> Result<Vec<bool>, Error> {
        let reads = batch.iter().copied().flatten();
        reads.enumerate().try_for_each(|(number, read)| check_read(number, read))?;
        if self.target.coordinates.is_lifted() {
            lifted::for_each(&self.target, batch, self.min_length, |fragment, found| {
                placer.find_candidates(fragment, read::hash_of(fragment), found);
                visit(placer);
            });
            return Ok(Vec::new());
        }
        let seeding = Seeding::new(&self.target, batch, self.min_length, is_hasty);
        let mut found: [ReadAnchors; 2] = Default::default();
        locate::for_each(&self.target, batch, &seeding, |fragment, hash, seeds| {
            ballot.choose(fragment, seeds, hash, self.secondary);
            for ((read, seeds), found) in fragment.iter().zip(seeds).zip(&mut found) {
                anchor::collect(read.len(), seeds, |sequence| ballot.is_chosen(sequence), found);
                found.crowd = ballot.crowd;
            }
            placer.find_candidates(fragment, hash, &mut found);
            visit(placer);
        });
        Ok(seeding.is_guessed)
    }
}

fn batches<'a, 'b>(
    mut fragments: &'a [FragmentLetters<'b>],
) -> impl Iterator<Item = &'a [FragmentLetters<'b>]> {
    std::iter::from_fn(move || {
        let letters =
            fragments.iter().map(|reads| reads.iter().map(|read| read.len() as u64).sum());
        let count = count_within(letters.take(BATCH_FRAGMENTS), BATCH_LETTERS as u64);
        fragments.split_off(..count).filter(|batch| !batch.is_empty())
    })
}

/// How many of the first sizes it takes to reach a total, or all if they do not.
fn count_within(sizes: impl Iterator<Item = u64>, total: u64) -> usize {
    let before = sizes.scan(0, |sum, size| Some(std::mem::replace(sum, *sum + size)));
    before.take_while(|&sum| sum < total).count()
}
