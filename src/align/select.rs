//! Which of a read's chains are aligned: the best for each part of the read, and those that may rival it.
//!
//! The work for both is bounded by the read's length.

use std::cmp::Reverse;

use super::anchor::Anchor;
use super::candidate::Candidate;
use super::chain::Chains;
use super::extend::Extender;
use super::read::{Read, compete};
use super::scores::Scores;
use crate::store::mix;

/// A rival's chain has half the score of the best, less this much.
const RIVAL_SLACK: i64 = 40;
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
    /// Whether every occurrence of every seed was located.
    pub is_complete: bool,
    pub hash: u64,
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
        for chain in chains.iter().take(MIN_CHAINS + read.len() / LETTERS_PER_CHAIN) {
            let anchors = &anchors[chain.anchors.clone()];
            let last = anchors[anchors.len() - 1];
            let part = read.orient(last.strand, anchors[0].read_start..last.read_end());
            let is_in_part = |candidate: &&Candidate| compete(&candidate.part, &part);
            // Candidates are in the order of their chains.
            if let Some(leader) = found.iter().find(is_in_part) {
                let is_weak = 2 * (chain.score + RIVAL_SLACK) < leader.chain_score;
                let longest = anchors.iter().max_by_key(|anchor| anchor.len).unwrap_or(&last);
                if is_weak || rival_letters == 0 || found.iter().any(|known| known.passes(longest))
                {
                    continue;
                }
                rival_letters = rival_letters.saturating_sub(leader.part.len());
            }
            let first = found.len();
            extender.align(read, anchors, found);
            let certainty: i64 = anchors.iter().map(|anchor| i64::from(anchor.certainty)).sum();
            for candidate in &mut found[first..] {
                candidate.chain_score = chain.score;
                // A place without a seed scores under L, or hardly more.
                candidate.lead = candidate.score - self.min_length as i64;
                if !self.is_complete {
                    candidate.lead = candidate.lead.min(certainty * read.scores.difference());
                }
            }
            self.admit(read, found, first);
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
                    let Candidate { chain_score, lead, .. } = found[twin];
                    found[twin] = Candidate { chain_score, lead, ..candidate };
                }
            }
        }
    }
}
