//! Takes one read or pair after another through the stages that follow locating.

use super::alignment::{Alignment, AlignmentKind};
use super::anchor::{Anchor, ReadAnchors};
use super::candidate::{Candidate, Candidates};
use super::chain::Chains;
use super::extend::ChainExtender;
use super::lifted::novel;
use super::pair::{self, Primary};
use super::parts::Parts;
use super::read::EncodedRead;
use super::scores::LONG_READ;
use super::select::ChainSelection;
use super::split::report;
use super::{Aligner, FragmentLetters, quality};
use crate::search::Mem;

/// The mapping quality from which a read counts as sure of its place.
const SURE: u8 = 20;
/// With this quality, any rival is over two differences behind, and a search for rivals could change nothing.
const BEYOND_DOUBT: u8 = 50;

/// Where a read or pair goes.
#[derive(Default)]
pub struct Placement {
    /// Each mate's alignments, the primary one first. A read without a mate has the first list.
    pub alignments: [Vec<Alignment>; 2],
    pub is_proper_pair: bool,
    /// For each mate without a lifted alignment, its alignment to a haplotype, if it has one.
    pub novel: [Option<Alignment>; 2],
}

impl Placement {
    /// Whether one of its reads may belong elsewhere, or is long and split.
    pub(super) fn is_in_doubt(&self, fragment: FragmentLetters) -> bool {
        self.alignments.iter().zip(fragment).any(|(all, read)| {
            all.first().is_none_or(|primary| primary.mapping_quality < BEYOND_DOUBT)
                || all.len() > 1 && read.len() >= LONG_READ
        })
    }
}

#[derive(Default)]
struct MateCandidates {
    read: EncodedRead,
    /// The best first.
    candidates: Candidates,
    crowd: u32,
    /// Its alignments to haplotypes, where those are novel. The best is first.
    novel: Candidates,
    /// As [`ReadAnchors::longest`].
    longest: Option<(Mem, bool)>,
}

impl MateCandidates {
    fn rank(&mut self, aligner: &Aligner, hash: u64) {
        if let Some(best) = self.novel.first() {
            novel::weigh(aligner.target.coordinates, best, &mut self.candidates);
        }
        self.candidates.rank(&self.read, hash, self.crowd);
    }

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
            leaders: Parts::default(),
            chains: Chains::default(),
            extender: ChainExtender::new(aligner.target.coordinates),
        }
    }

    /// Goes on to another fragment, and aligns each of its reads on its own.
    pub fn find_candidates(
        &mut self,
        fragment: FragmentLetters,
        hash: u64,
        found: &mut [ReadAnchors; 2],
    ) {
        let Aligner { min_length, secondary, ref lengths, .. } = *self.aligner;
        self.is_pair = fragment.len() == 2;
        self.hash = hash;
        for mate in &mut self.mates {
            mate.candidates.clear();
            mate.novel.clear();
        }
        // The mate with the fewer anchors goes first, since its place may spare the other its rivals.
        let first = usize::from(self.is_pair && found[1].anchors.len() < found[0].anchors.len());
        for side in [first, 1 - first].into_iter().take(fragment.len()) {
            let [mate, other] =
                self.mates.get_disjoint_mut([side, 1 - side]).expect("there are two");
            let ReadAnchors { anchors, is_unrepeated, crowd, novel, longest } = &mut found[side];
            mate.read.set(fragment[side]);
            (mate.crowd, mate.longest) = (*crowd, longest.take());
            let is_unrepeated = *is_unrepeated;
            let mut align =
                |anchors: &mut Vec<Anchor>, secondary, has_mate, found: &mut Candidates| {
                    std::mem::swap(&mut self.chains.anchors, anchors);
                    self.chains.find(&mate.read);
                    pair::mark_chains(&mut self.chains, &other.candidates, lengths);
                    let selection =
                        ChainSelection { min_length, secondary, is_unrepeated, has_mate, hash };
                    selection.align(
                        &mate.read,
                        &mut self.chains,
                        &mut self.extender,
                        &mut self.leaders,
                        found,
                    );
                };
            align(anchors, secondary, self.is_pair, &mut mate.candidates);
            if !novel.is_empty() {
                align(novel, 0, false, &mut mate.novel);
                mate.novel.rank(&mate.read, hash, 0);
            }
            mate.rank(self.aligner, hash);
        }
    }

    /// The best candidates of both mates, if each is sure of its place on its own. Among haplotypes, where hardly any is, it will
    /// do that both are on one sequence.
    pub fn sure_mates(&self) -> Option<[&Candidate; 2]> {
        let [one, other] = self.mates.each_ref().map(|mate| {
            mate.best_alone()
                .filter(|best| best.quality >= SURE || self.aligner.is_among_haplotypes())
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
        let novel = [0, 1].map(|side| {
            let mate = &self.mates[side];
            let best = mate.novel.first().filter(|_| alignments[side].is_empty())?;
            Some(Alignment::new(
                AlignmentKind::Primary,
                best,
                0,
                &mate.read,
                &mut self.extender.window,
            ))
        });
        let is_proper_pair = pair.is_some() || self.is_proper_on_a_haplotype(&alignments).is_some();
        Placement { alignments, is_proper_pair, novel }
    }

    /// SAM's tools take a pair for proper only if its mates still face each other on the reference.
    fn is_proper_on_a_haplotype(&self, alignments: &[Vec<Alignment>; 2]) -> Option<()> {
        let mut primaries = [alignments[0].first()?, alignments[1].first()?];
        primaries.sort_by_key(|primary| primary.strand);
        let [forward, reverse] = primaries;
        let are_facing = forward.sequence == reverse.sequence
            && forward.strand != reverse.strand
            && forward.start < reverse.end;
        let [one, other] =
            self.mates.each_ref().map(|mate| Some((mate.longest.as_ref()?, mate.read.len())));
        let Aligner { target, lengths, .. } = self.aligner;
        (are_facing && novel::are_proper_on_a_haplotype(target.index, [one?, other?], lengths))
            .then_some(())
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
            mate.rank(self.aligner, self.hash);
        }
        pair::best_pair(self.mates.each_ref().map(|mate| &mate.candidates), lengths, self.hash)
    }
}
