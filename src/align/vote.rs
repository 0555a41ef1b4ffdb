//! Stage 3: the few assemblies of a pangenome that a read or pair is aligned to.
//!
//! Each MEM votes, with its length, for the assemblies that hold it. The winner is taken. If it lacks some MEMs, so is the
//! best assembly that has the longest of those, and so on. Time is linear in the occurrences, and a locus is aligned a few
//! times, not once for each haplotype.

use std::cmp::Reverse;

use super::FragmentLetters;
use super::anchor::LocatedSeed;
use super::read::covered;
use super::target::AlignTarget;
use crate::store::mix;

/// So many assemblies are tried at most, besides the runners-up.
const MAX_CHOSEN: usize = 4;
/// So many runners-up are tried too, for a read with a stretch that no MEM covers.
const BLIND_TRIES: usize = 2;

/// Among assemblies that fit a read equally well, the read goes to the one with the greatest tie-break.
pub fn tie_break(hash: u64, assembly: usize) -> u64 {
    mix(hash ^ mix(assembly as u64 + 1))
}

#[derive(Clone, Copy, Default)]
struct AssemblyVotes {
    votes: u64,
    /// The last seed that voted for it, counting from 1.
    voter: u32,
    is_chosen: bool,
}

pub struct Ballot {
    tallies: Vec<AssemblyVotes>,
    /// The assemblies with any vote.
    voted: Vec<usize>,
}

impl Ballot {
    pub fn new(target: &AlignTarget) -> Self {
        Self { tallies: vec![AssemblyVotes::default(); target.assemblies()], voted: Vec::new() }
    }

    pub fn is_chosen(&self, assembly: usize) -> bool {
        self.tallies[assembly].is_chosen
    }

    /// Chooses by the seeds of a read or pair. `runners_up` more assemblies are taken by their votes alone.
    pub fn choose(
        &mut self,
        target: &AlignTarget,
        fragment: FragmentLetters,
        seeds: &[Vec<LocatedSeed>],
        hash: u64,
        runners_up: usize,
    ) {
        if let [only] = &mut self.tallies[..] {
            only.is_chosen = true;
            return;
        }
        self.voted.drain(..).for_each(|assembly| self.tallies[assembly] = AssemblyVotes::default());
        let mut mems: Vec<_> =
            seeds.iter().flatten().filter(|located| located.seed.parent.is_none()).collect();
        for (voter, mem) in (1..).zip(&mems) {
            for assembly in assemblies_of(target, mem) {
                let tally = &mut self.tallies[assembly];
                if tally.voter == 0 {
                    self.voted.push(assembly);
                }
                tally.votes += if tally.voter == voter { 0 } else { mem.seed.part.len() as u64 };
                tally.voter = voter;
            }
        }

        let standing = |tallies: &[AssemblyVotes], assembly: usize| {
            (tallies[assembly].votes, tie_break(hash, assembly))
        };
        let is_covered = fragment.iter().zip(seeds).all(|(read, seeds)| {
            covered(seeds.iter().map(|located| located.seed.part.clone())) + seeds.len()
                >= read.len()
        });
        // Among equals, one may have a variant where no MEM can tell.
        let runners_up = if is_covered { runners_up } else { runners_up.max(BLIND_TRIES) };
        let mut ranking: Vec<_> = self
            .voted
            .iter()
            .map(|&assembly| (Reverse(standing(&self.tallies, assembly)), assembly))
            .collect();
        if runners_up < ranking.len() {
            ranking.select_nth_unstable(runners_up);
        }
        ranking
            .iter()
            .take(1 + runners_up)
            .for_each(|&(_, assembly)| self.tallies[assembly].is_chosen = true);
        mems.sort_by_key(|mem| Reverse(mem.seed.part.len()));
        let mut chosen = 1;
        for mem in mems {
            let holders = || assemblies_of(target, mem);
            if chosen < MAX_CHOSEN && !holders().any(|assembly| self.is_chosen(assembly)) {
                let best = holders().max_by_key(|&assembly| standing(&self.tallies, assembly));
                best.into_iter().for_each(|assembly| self.tallies[assembly].is_chosen = true);
                chosen += 1;
            }
        }
    }
}

/// The assembly of each of a seed's located occurrences.
fn assemblies_of<'a>(
    target: &'a AlignTarget,
    located: &'a LocatedSeed,
) -> impl Iterator<Item = usize> {
    located.occurrences.iter().map(|place| target.assembly_of(place.sequence))
}
