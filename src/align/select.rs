//! Which of a read's chains are aligned: the best for each part of the read, and those that may rival it.
//!
//! A part's best candidate so far is its *leader*. Another chain is skipped if its seeds show that it is too far behind
//! that to lower the mapping quality. The work for both is bounded by the read's length.

use std::cmp::Reverse;
use std::ops::Range;

use super::anchor::Anchor;
use super::candidate::Candidate;
use super::chain::{Chain, Chains};
use super::extend::ChainExtender;
use super::fragment_length::UNPAIRED;
use super::quality::REACH;
use super::read::{EncodedRead, compete};
use super::scores::Scores;
use super::seed::is_reseed_length;
use crate::store::mix;

/// Rivals are aligned until they have so many letters, and so many times the read's.
const RIVAL_LETTERS: usize = 10_000;
const RIVAL_LENGTHS: usize = 4;
/// So many chains are looked at, and one more for each [`LETTERS_PER_CHAIN`] of the read.
const MIN_CHAINS: usize = 256;
const LETTERS_PER_CHAIN: usize = 100;
/// The least score of an alignment of part of a read, as in bwa, and of a noisy read.
const MIN_SCORE: i64 = 30;
const MIN_NOISY_SCORE: i64 = 40;

pub struct ChainSelection {
    /// The shortest seed.
    pub min_length: usize,
    /// The secondary alignments that are wanted. With any, rivals are aligned however far behind they are.
    pub secondary: usize,
    /// Whether every seed is rare. Few such reads have any rival, which is worth as much as one more difference.
    pub is_unrepeated: bool,
    pub hash: u64,
}

/// The best candidate so far for its part of the read, and its chain.
struct Leader<'a> {
    anchors: &'a [Anchor],
    chain: &'a Chain,
    part: Range<usize>,
    merit: i64,
}

impl Leader<'_> {
    /// The least merit with which a chain's alignment matters.
    fn floor(&self, rival: &Chain) -> i64 {
        let is_apart = self.chain.is_beside_mate && !rival.is_beside_mate;
        self.merit - REACH + if is_apart { UNPAIRED } else { 0 }
    }

    /// Whether a much weaker chain lacks so many of its seeds as to be out of reach, or
    /// one that is no stronger would have to score more.
    fn is_out_of_reach(&self, read: &EncodedRead, rival: &[Anchor], chain: &Chain) -> bool {
        if self.floor(chain) > self.merit && chain.score <= self.chain.score {
            return true;
        } else if 4 * chain.score > 3 * self.chain.score {
            return false;
        }
        let part_of =
            |anchor: &Anchor| read.orient(anchor.strand, anchor.read_start..anchor.read_end());
        let mut deficit = 0;
        self.anchors.iter().filter(|anchor| anchor.certainty > 0).any(|anchor| {
            let ours = part_of(anchor);
            let is_shared = |theirs: Range<usize>| {
                is_reseed_length(
                    ours.end.min(theirs.end).saturating_sub(ours.start.max(theirs.start)),
                    ours.len(),
                )
            };
            if !rival.iter().map(part_of).any(is_shared) {
                deficit += i64::from(anchor.certainty) * read.scores.difference();
            }
            deficit > REACH
        })
    }
}

impl ChainSelection {
    /// Appends the read's candidates.
    pub fn align(
        &self,
        read: &EncodedRead,
        chains: &mut Chains,
        extender: &mut ChainExtender,
        found: &mut Vec<Candidate>,
    ) {
        let Chains { chains, anchors: all, .. } = chains;
        let tie_break =
            |first: &Anchor| mix(mix(first.start ^ mix(first.sequence as u64)) ^ self.hash);
        chains.sort_unstable_by_key(|chain| {
            (Reverse((chain.is_beside_mate, chain.score)), tie_break(&all[chain.anchors.start]))
        });
        let mut rival_letters = RIVAL_LETTERS + (RIVAL_LENGTHS + self.secondary) * read.len();
        let mut leaders: Vec<Leader> = Vec::new();
        for chain in
            chains.iter().take(MIN_CHAINS + self.secondary + read.len() / LETTERS_PER_CHAIN)
        {
            let anchors = &all[chain.anchors.clone()];
            let last = anchors[anchors.len() - 1];
            let part = read.orient(last.strand, anchors[0].read_start..last.read_end());
            let leader = leaders.iter().find(|leader| compete(&leader.part, &part));
            let mut floor = i64::MIN;
            if let Some(leader) = leader {
                let longest = anchors.iter().max_by_key(|anchor| anchor.len).unwrap_or(&last);
                if rival_letters == 0
                    || self.secondary == 0 && leader.is_out_of_reach(read, anchors, chain)
                    || found.iter().any(|known| known.passes(longest))
                {
                    continue;
                }
                rival_letters = rival_letters.saturating_sub(leader.part.len());
                if self.secondary == 0 {
                    floor = leader.floor(chain);
                }
            }
            let first = found.len();
            extender.align(read, anchors, all, floor, found);
            let certainty: i64 = anchors.iter().map(|anchor| i64::from(anchor.certainty)).sum();
            let certainty = certainty + i64::from(self.is_unrepeated);
            for candidate in &mut found[first..] {
                // A place without a seed scores under L, or hardly more.
                let over_chance = candidate.score - self.min_length as i64;
                candidate.lead = over_chance.min(certainty * read.scores.difference());
            }
            admit(read, self.min_length, found, first);
            for candidate in &found[first..] {
                let part = candidate.part.clone();
                let leader = Leader { anchors, chain, part, merit: candidate.merit() };
                match leaders.iter_mut().find(|known| compete(&known.part, &leader.part)) {
                    Some(known) if known.floor(chain) + REACH < leader.merit => *known = leader,
                    Some(_) => {}
                    None => leaders.push(leader),
                }
            }
        }
    }
}

/// Of the candidates from `first` on, drops those that are too weak, and the worse of two at one place.
/// `min_length` is that of a seed.
pub fn admit(read: &EncodedRead, min_length: usize, found: &mut Vec<Candidate>, first: usize) {
    for number in (first..found.len()).rev() {
        let candidate = &found[number];
        let least = match read.scores {
            Scores::NOISY => MIN_NOISY_SCORE,
            _ if candidate.part.len() == read.len() => MIN_SCORE.min(min_length as i64),
            _ => MIN_SCORE,
        };
        let duplicate = found[..first].iter().position(|known| known.coincides_with(candidate));
        if duplicate.is_some() || candidate.score < least {
            let candidate = found.remove(number);
            if let Some(duplicate) =
                duplicate.filter(|&duplicate| found[duplicate].merit() < candidate.merit())
            {
                found[duplicate] = Candidate { lead: found[duplicate].lead, ..candidate };
            }
        }
    }
}
