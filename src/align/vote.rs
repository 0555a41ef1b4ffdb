//! Stage 3: the few sequences of a pangenome that a read or pair is aligned to.
//!
//! Each seed votes, with its length, for the sequences that hold it. The winner and the runner-up are taken. If they lack
//! some MEMs, so are the two best sequences that have the longest of those, and so on. Time is linear in the occurrences, and a
//! locus is aligned a few times, not once for each haplotype.

use std::cmp::Reverse;

use super::FragmentLetters;
use super::anchor::LocatedSeed;
use super::parts::covered;
use super::target::AlignTarget;
use crate::store::mix;

/// A *sponsor* is a MEM that brings in more sequences. A read may have `MAX_SPONSORS`, and one more for each `LETTERS_PER_SPONSOR`.
const MAX_SPONSORS: usize = 3;
const LETTERS_PER_SPONSOR: usize = 1000;
/// So many runners-up are tried for a read with a stretch that no MEM covers.
const BLIND_TRIES: usize = 2;

/// Among sequences that fit a read equally well, the read goes to the one with the greatest tie-break.
pub fn tie_break(hash: u64, sequence: usize) -> u64 {
    mix(hash ^ mix(sequence as u64 + 1))
}

#[derive(Clone, Copy, Default)]
struct Tally {
    votes: u64,
    /// The last seed that voted for the sequence, counting from 1.
    voter: u32,
    is_chosen: bool,
}

pub struct Ballot {
    /// One for each sequence. There are none, and every sequence is aligned to, unless the reference has many near copies.
    tallies: Vec<Tally>,
    /// The sequences with any vote.
    voted: Vec<usize>,
    /// How many of those are not chosen, though they have half of the runner-up's votes or more.
    pub crowd: u32,
}

impl Ballot {
    pub fn new(target: &AlignTarget) -> Self {
        let sequences = if target.copies > 1 && !target.coordinates.is_lifted() {
            target.index.sequence_count()
        } else {
            0
        };
        Self { tallies: vec![Tally::default(); sequences], voted: Vec::new(), crowd: 0 }
    }

    pub fn is_chosen(&self, sequence: usize) -> bool {
        self.tallies.get(sequence).is_none_or(|tally| tally.is_chosen)
    }

    /// Chooses by the seeds of a read or pair. At least `runners_up` more sequences than the winner are taken.
    pub fn choose(
        &mut self,
        fragment: FragmentLetters,
        seeds: &[Vec<LocatedSeed>],
        hash: u64,
        runners_up: usize,
    ) {
        if self.tallies.is_empty() {
            return;
        }
        self.voted.drain(..).for_each(|sequence| self.tallies[sequence] = Tally::default());
        for (voter, located) in (1..).zip(seeds.iter().flatten()) {
            for sequence in holders(located) {
                let tally = &mut self.tallies[sequence];
                if tally.voter == 0 {
                    self.voted.push(sequence);
                }
                tally.votes +=
                    if tally.voter == voter { 0 } else { located.seed.part.len() as u64 };
                tally.voter = voter;
            }
        }
        let is_covered = fragment.iter().zip(seeds).all(|(read, seeds)| {
            covered(seeds.iter().map(|located| located.seed.part.clone())) + seeds.len()
                >= read.len()
        });
        // Among equals, one may have a variant where no MEM can tell.
        let runners_up = runners_up.max(if is_covered { 1 } else { BLIND_TRIES });
        let least_votes = self.take_best(self.voted.clone(), 1 + runners_up, hash);

        let mut mems: Vec<_> =
            seeds.iter().flatten().filter(|located| located.seed.parent.is_none()).collect();
        mems.sort_by_key(|mem| Reverse(mem.seed.part.len()));
        let mut sponsors = MAX_SPONSORS + fragment[0].len() / LETTERS_PER_SPONSOR;
        for mem in mems {
            if sponsors > 0 && !holders(mem).any(|sequence| self.is_chosen(sequence)) {
                self.take_best(holders(mem).collect(), 2, hash);
                sponsors -= 1;
            }
        }
        let tallies = self.voted.iter().map(|&sequence| self.tallies[sequence]);
        self.crowd = tallies
            .filter(|tally| !tally.is_chosen && 2 * tally.votes >= least_votes)
            .count() as u32;
    }

    /// Chooses the best few of some sequences, and returns the fewest votes among those.
    fn take_best(&mut self, mut sequences: Vec<usize>, count: usize, hash: u64) -> u64 {
        if count < sequences.len() {
            let standing = |&sequence: &usize| {
                Reverse((self.tallies[sequence].votes, tie_break(hash, sequence)))
            };
            sequences.select_nth_unstable_by_key(count, standing);
            sequences.truncate(count);
        }
        sequences.iter().for_each(|&sequence| self.tallies[sequence].is_chosen = true);
        sequences.iter().map(|&sequence| self.tallies[sequence].votes).min().unwrap_or(0)
    }
}

/// The sequence of each of a seed's located occurrences.
fn holders(located: &LocatedSeed) -> impl Iterator<Item = usize> {
    located.occurrences.iter().map(|place| place.sequence)
}
