//! Which of a read's chains are aligned: the best for each part of the read, and those that may rival it.
//!
//! A part's best candidate so far is its *leader*. Another chain is skipped if its seeds show that it is too far behind
//! that to lower the mapping quality. The work for both is bounded by the read's length.

use std::cmp::Reverse;
use std::ops::Range;

use super::anchor::Anchor;
use super::candidate::Candidates;
use super::chain::{Chain, Chains};
use super::extend::ChainExtender;
use super::fragment_length::UNPAIRED;
use super::parts::{Parts, compete, overlap};
use super::quality::reach;
use super::read::EncodedRead;
use super::seed::is_reseed_length;
use crate::store::mix;

/// Rivals are aligned until their letters add up to `RIVAL_LETTERS` plus `RIVAL_LENGTHS` times the read's length.
const RIVAL_LETTERS: usize = 10_000;
const RIVAL_LENGTHS: usize = 4;
/// So many chains are looked at, and one more for each [`LETTERS_PER_CHAIN`] of the read.
const MIN_CHAINS: usize = 256;
const LETTERS_PER_CHAIN: usize = 40;

pub struct ChainSelection {
    /// The shortest seed.
    pub min_length: usize,
    /// The secondary alignments that are wanted. With any, rivals are aligned however far behind they are.
    pub secondary: usize,
    /// Whether every seed occurs once. Few such reads have any rival, which is worth as much as one more difference.
    pub is_unrepeated: bool,
    /// Whether the read has a mate, which may vouch for an alignment that is too weak on its own.
    pub has_mate: bool,
    pub hash: u64,
}

/// A candidate that was the best so far for its part of the read, and its chain.
struct Leader<'a> {
    anchors: &'a [Anchor],
    chain: &'a Chain,
    part: Range<usize>,
    merit: i64,
}

impl Leader<'_> {
    /// The merit that a chain's alignment must pass to be the better choice.
    fn bar(&self, rival: &Chain) -> i64 {
        let is_apart = self.chain.is_beside_mate && !rival.is_beside_mate;
        self.merit + if is_apart { UNPAIRED } else { 0 }
    }

    /// Whether a rival chain cannot matter to the mapping quality: it is much weaker and lacks too many of the leader's seeds, or
    /// it is no stronger, and lies apart from the mate that the leader lies beside.
    fn is_out_of_reach(&self, read: &EncodedRead, rival: &[Anchor], chain: &Chain) -> bool {
        let reach = reach(read.scores);
        if self.bar(chain) - reach > self.merit && chain.score <= self.chain.score {
            return true;
        } else if 4 * chain.score > 3 * self.chain.score {
            return false;
        }
        let part_of =
            |anchor: &Anchor| read.orient(anchor.strand, anchor.read_start..anchor.read_end());
        let mut deficit = 0;
        self.anchors.iter().filter(|anchor| anchor.certainty > 0).any(|anchor| {
            let ours = part_of(anchor);
            if !rival
                .iter()
                .any(|theirs| is_reseed_length(overlap(&ours, &part_of(theirs)), ours.len()))
            {
                deficit += i64::from(anchor.certainty) * read.scores.difference();
            }
            deficit > reach
        })
    }
}

impl ChainSelection {
    /// Finds the read's candidates. `leaders_parts` is memory that is kept from read to read.
    pub fn align(
        &self,
        read: &EncodedRead,
        chains: &mut Chains,
        extender: &mut ChainExtender,
        leaders_parts: &mut Parts,
        found: &mut Candidates,
    ) {
        let Chains { chains, chained, anchors: all, .. } = chains;
        let tie_break =
            |first: &Anchor| mix(mix(first.start ^ mix(first.sequence as u64)) ^ self.hash);
        chains.sort_unstable_by_key(|chain| {
            (Reverse((chain.is_beside_mate, chain.score)), tie_break(&chained[chain.anchors.start]))
        });
        let mut rival_letters = RIVAL_LETTERS + (RIVAL_LENGTHS + self.secondary) * read.len();
        let mut leaders: Vec<Leader> = Vec::new();
        leaders_parts.clear();
        for chain in
            chains.iter().take(MIN_CHAINS + self.secondary + read.len() / LETTERS_PER_CHAIN)
        {
            let leader_of = |leaders: &[Leader], parts: &Parts, part: &Range<usize>| {
                let standing = |&number: &usize| {
                    (compete(&leaders[number].part, part), leaders[number].bar(chain))
                };
                parts.overlapping(part).max_by_key(standing).filter(|_| parts.cover(part))
            };
            let anchors = &chained[chain.anchors.clone()];
            let last = anchors[anchors.len() - 1];
            let part = read.orient(last.strand, anchors[0].read_start..last.read_end());
            let mut floor = i64::MIN;
            if let Some(leader) =
                leader_of(&leaders, leaders_parts, &part).map(|number| &leaders[number])
            {
                let longest = anchors.iter().max_by_key(|anchor| anchor.len).unwrap_or(&last);
                if rival_letters == 0
                    || self.secondary == 0 && leader.is_out_of_reach(read, anchors, chain)
                    || found.overlapping(&part).any(|known| known.passes(longest))
                {
                    continue;
                }
                rival_letters = rival_letters.saturating_sub(leader.part.len());
                if self.secondary == 0 {
                    floor = leader.bar(chain) - reach(read.scores);
                }
            }
            let certainty: i64 = anchors.iter().map(|anchor| i64::from(anchor.certainty)).sum();
            let certainty = certainty + i64::from(self.is_unrepeated);
            for mut candidate in extender.align(read, anchors, all, floor) {
                // A place without a seed scores as L matches do, or hardly more.
                let over_chance = candidate.score - read.scores.perfect(self.min_length);
                candidate.lead = over_chance.min(certainty * read.scores.difference());
                let leader = Leader {
                    anchors,
                    chain,
                    part: candidate.part.clone(),
                    merit: candidate.merit(),
                };
                let known = leader_of(&leaders, leaders_parts, &leader.part);
                if found.admit(candidate, self.min_length, self.has_mate)
                    && known.is_none_or(|number| leaders[number].bar(chain) < leader.merit)
                {
                    leaders_parts.push(leader.part.clone());
                    leaders.push(leader);
                }
            }
        }
    }
}
