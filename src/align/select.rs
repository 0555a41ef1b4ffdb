//! Which of a read's chains are aligned: the best for each part of the read, and those that may rival it.
//!
//! The work for both is bounded by the read's length.

use std::cmp::Reverse;
use std::ops::Range;

use super::anchor::Anchor;
use super::candidate::Candidate;
use super::chain::Chains;
use super::extend::Extender;
use super::read::{Read, compete};
use super::scores::Scores;
use super::seed::is_reseed_length;
use crate::store::mix;

/// A rival that is further behind leaves the mapping quality at its greatest, and cannot make the best pair.
const REACH: i64 = 17;
/// Rivals are aligned until they have so many letters, and so many times the read's.
const RIVAL_LETTERS: usize = 10_000;
const RIVAL_LENGTHS: usize = 4;
/// So many chains are looked at, and one more for each [`LETTERS_PER_CHAIN`] of the read.
const MIN_CHAINS: usize = 256;
const LETTERS_PER_CHAIN: usize = 100;
/// The least score of an alignment of part of a read, as in bwa, and of a noisy read.
const MIN_SCORE: i64 = 30;
const MIN_NOISY_SCORE: i64 = 40;

pub struct Selection {
    /// The shortest seed.
    pub min_length: usize,
    /// Whether rivals are wanted for their own sake, also beyond [`REACH`].
    pub keeps_all: bool,
    pub hash: u64,
}

/// The first candidate for its part of the read, and its chain.
struct Leader<'a> {
    anchors: &'a [Anchor],
    chain_score: i64,
    part: Range<usize>,
    merit: i64,
    lead: i64,
}

impl Leader<'_> {
    /// Whether a much weaker chain lacks so many of its seeds as to be no closer than the places without any anchor.
    fn is_out_of_reach(&self, read: &Read, rival: &[Anchor], chain_score: i64) -> bool {
        if 4 * chain_score > 3 * self.chain_score {
            return false;
        }
        let part_of =
            |anchor: &Anchor| read.orient(anchor.strand, anchor.read_start..anchor.read_end());
        let needed = self.lead.clamp(1, REACH);
        let mut deficit = 0;
        self.anchors.iter().any(|anchor| {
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
            deficit >= needed
        })
    }
}

impl Selection {
    /// Appends the read's candidates.
    pub fn align(
        &self,
        read: &Read,
        chains: &mut Chains,
        extender: &mut Extender,
        found: &mut Vec<Candidate>,
    ) {
        let Chains { chains, anchors, .. } = chains;
        let lot = |first: &Anchor| mix(mix(first.start ^ mix(first.sequence as u64)) ^ self.hash);
        chains.sort_unstable_by_key(|chain| {
            (Reverse(chain.score), lot(&anchors[chain.anchors.start]))
        });
        let mut rival_letters = RIVAL_LETTERS + RIVAL_LENGTHS * read.len();
        let mut leaders: Vec<Leader> = Vec::new();
        for chain in chains.iter().take(MIN_CHAINS + read.len() / LETTERS_PER_CHAIN) {
            let anchors = &anchors[chain.anchors.clone()];
            let last = anchors[anchors.len() - 1];
            let part = read.orient(last.strand, anchors[0].read_start..last.read_end());
            let leader = leaders.iter().find(|leader| compete(&leader.part, &part));
            let mut floor = i64::MIN;
            if let Some(leader) = leader {
                let longest = anchors.iter().max_by_key(|anchor| anchor.len).unwrap_or(&last);
                if rival_letters == 0
                    || !self.keeps_all && leader.is_out_of_reach(read, anchors, chain.score)
                    || found.iter().any(|known| known.passes(longest))
                {
                    continue;
                }
                rival_letters = rival_letters.saturating_sub(leader.part.len());
                if !self.keeps_all {
                    floor = leader.merit - REACH;
                }
            }
            let first = found.len();
            extender.align(read, anchors, floor, found);
            let certainty: i64 = anchors.iter().map(|anchor| i64::from(anchor.certainty)).sum();
            for candidate in &mut found[first..] {
                // A place without a seed scores under L, or hardly more.
                let over_chance = candidate.score - self.min_length as i64;
                candidate.lead = over_chance.min(certainty * read.scores.difference());
            }
            self.admit(read, found, first);
            for candidate in &found[first..] {
                if !leaders.iter().any(|leader| compete(&leader.part, &candidate.part)) {
                    let part = candidate.part.clone();
                    leaders.push(Leader {
                        anchors,
                        chain_score: chain.score,
                        part,
                        merit: candidate.merit(),
                        lead: candidate.lead,
                    });
                }
            }
        }
    }

    /// Of the candidates from `first` on, drops those that are too weak, and the worse of two at one place.
    pub fn admit(&self, read: &Read, found: &mut Vec<Candidate>, first: usize) {
        for number in (first..found.len()).rev() {
            let candidate = &found[number];
            let least = match read.scores {
                Scores::NOISY => MIN_NOISY_SCORE,
                _ if candidate.part.len() == read.len() => MIN_SCORE.min(self.min_length as i64),
                _ => MIN_SCORE,
            };
            let twin = found[..first].iter().position(|known| known.coincides_with(candidate));
            if twin.is_some() || candidate.score < least {
                let candidate = found.remove(number);
                if let Some(twin) = twin.filter(|&twin| found[twin].merit() < candidate.merit()) {
                    found[twin] = Candidate { lead: found[twin].lead, ..candidate };
                }
            }
        }
    }
}
