//! Takes one read or pair after another through the stages that follow locating.

use super::alignment::Alignment;
use super::anchor::{self, LocatedSeed};
use super::candidate::{Candidate, Candidates};
use super::chain::Chains;
use super::extend::ChainExtender;
use super::pair::{self, Primary};
use super::parts::Parts;
use super::read::EncodedRead;
use super::select::ChainSelection;
use super::split::report;
use super::vote::Ballot;
use super::{Aligner, FragmentLetters, quality};

/// The mapping quality from which a read counts as sure of its place.
const SURE: u8 = 20;

/// Where a read or pair goes.
#[derive(Default)]
pub struct Placement {
    /// Each mate's alignments, the primary one first. A read without a mate has the first list.
    pub alignments: [Vec<Alignment>; 2],
    pub is_proper_pair: bool,
}

#[derive(Default)]
struct MateCandidates {
    read: EncodedRead,
    /// The best first.
    candidates: Candidates,
}

impl MateCandidates {
    fn best_alone(&self) -> Option<Primary> {
        let number = self.candidates.iter().position(|candidate| !candidate.is_weak)?;
        Some(Primary {
            number,
            quality: quality::alone(&self.candidates[number], &self.candidates),
        })
    }
}

/// The fragment at hand, and the memory that each stage keeps for the next.
pub struct Placer<'a> {
    aligner: &'a Aligner<'a>,
    mates: [MateCandidates; 2],
    is_pair: bool,
    hash: u64,
    ballot: Ballot,
    leaders: Parts,
    chains: Chains,
    extender: ChainExtender<'a>,
}

impl<'a> Placer<'a> {
    pub fn new(aligner: &'a Aligner) -> Self {
        Self {
            aligner,
            mates: Default::default(),
            is_pair: false,
            hash: 0,
            ballot: Ballot::new(&aligner.target),
            leaders: Parts::default(),
            chains: Chains::default(),
            extender: ChainExtender::new(&aligner.target),
        }
    }

    /// Goes on to another fragment, and aligns each of its reads on its own.
    pub fn find_candidates(
        &mut self,
        fragment: FragmentLetters,
        hash: u64,
        seeds: &[Vec<LocatedSeed>],
    ) {
        let Aligner { min_length, secondary, .. } = *self.aligner;
        self.is_pair = fragment.len() == 2;
        self.hash = hash;
        self.ballot.choose(fragment, seeds, hash, secondary);
        self.mates.iter_mut().for_each(|mate| mate.candidates.clear());
        // The mate with the fewer occurrences goes first, since its place may spare the other its rivals.
        let occurrences = |seeds: &Vec<LocatedSeed>| {
            seeds.iter().map(|seed| seed.occurrences.len()).sum::<usize>()
        };
        let first =
            usize::from(matches!(seeds, [one, other] if occurrences(other) < occurrences(one)));
        for side in [first, 1 - first].into_iter().take(fragment.len()) {
            let [mate, other] =
                self.mates.get_disjoint_mut([side, 1 - side]).expect("there are two");
            mate.read.set(fragment[side]);
            self.chains.anchors.clear();
            let is_chosen = |sequence| self.ballot.is_chosen(sequence);
            anchor::collect(&mate.read, &seeds[side], is_chosen, &mut self.chains.anchors);
            self.chains.find(&mate.read);
            pair::mark_chains(&mut self.chains, &other.candidates, &self.aligner.lengths);
            let is_unrepeated = seeds[side].iter().all(|located| located.seed.is_unique());
            let selection = ChainSelection {
                min_length,
                secondary,
                is_unrepeated,
                has_mate: self.is_pair,
                hash,
            };
            selection.align(
                &mate.read,
                &mut self.chains,
                &mut self.extender,
                &mut self.leaders,
                &mut mate.candidates,
            );
            mate.candidates.rank(&mate.read, hash, self.ballot.crowd);
        }
    }

    /// The best candidates of both mates, if each is sure of its place on its own. In a pangenome, where hardly any is, it will
    /// do that both are on one sequence.
    pub fn sure_mates(&self) -> Option<[&Candidate; 2]> {
        let [one, other] = self.mates.each_ref().map(|mate| {
            mate.best_alone()
                .filter(|best| best.quality >= SURE || self.aligner.target.copies > 1)
                .map(|best| &mate.candidates[best.number])
        });
        Some([one?, other?])
    }

    pub fn place(&mut self) -> Placement {
        let pair = self.is_pair.then(|| self.best_pair()).flatten();
        let alignments = [0, 1].map(|side| {
            let mate = &self.mates[side];
            let Some(primary) = pair.map(|pair| pair[side]).or_else(|| mate.best_alone()) else {
                return Vec::new();
            };
            report(
                &mate.read,
                &mate.candidates,
                primary,
                self.aligner.secondary,
                &mut self.extender.window,
            )
        });
        Placement { alignments, is_proper_pair: pair.is_some() }
    }

    fn best_pair(&mut self) -> Option<[Primary; 2]> {
        let Aligner { ref lengths, min_length, .. } = *self.aligner;

        for sides in [[0, 1], [1, 0]] {
            let [mate, other] = self.mates.get_disjoint_mut(sides).expect("there are two");
            pair::rescue(
                &mate.read,
                &mut mate.candidates,
                &other.candidates,
                lengths,
                min_length,
                &mut self.extender,
            );
            mate.candidates.rank(&mate.read, self.hash, self.ballot.crowd);
        }
        pair::best_pair(self.mates.each_ref().map(|mate| &mate.candidates), lengths, self.hash)
    }
}
