//! Aligning a piece of an assembly to the reference, which gives its lift.
//!
//! A sampled k-mer that the reference has once starts an anchor, and its diagonal is then followed from mismatch to mismatch. So
//! a repeat is entered from its flanks, and lifts to its own copy. The anchors are chained and aligned as a long read's are, the best
//! chain first, and each later one gets only the letters that are left.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::packed::PackedRead;
use crate::accel::landmarks_in;
use crate::align::anchor::Anchor;
use crate::align::candidate::Candidate;
use crate::align::chain::Chains;
use crate::align::cigar::CigarStep;
use crate::align::extend::ChainExtender;
use crate::align::read::{EncodedRead, orient};
use crate::index::{Block, Coordinates};
use crate::search::Strand;

/// A diagonal is left once it has lost this much, at 1 for a match and `MISMATCH` for a mismatch.
const MAX_DROP: i64 = 12;
const MISMATCH: i64 = 4;
/// Shorter matches on a diagonal are no anchors.
const MIN_ANCHOR: usize = 12;
/// A diagonal is followed back by so many letters into those that have their anchors.
const MAX_OVERLAP: usize = 256;
/// The k-mers of so many letters are listed at a time, since the first one mostly makes the others needless.
const STRIDE: usize = 64;
/// A chain needs so many letters in anchors, and its alignment the score of `MIN_MATCHES`, or of half the piece.
const MIN_LETTERS: usize = 30;
const MIN_MATCHES: usize = 60;
/// A stretch of an alignment is unrelated letters if it scores under `NOISE`, with no gap counted as longer than `NOISY_GAP`.
const NOISE: i64 = -60;
const NOISY_GAP: u64 = 4;

/// One alignment of part of a piece. Its blocks are in no order.
pub struct AlignedPart {
    pub score: i64,
    pub blocks: Vec<Block>,
}

/// The alignments of a piece of a sequence, the best first. No letter is in two.
pub fn align(coordinates: Coordinates, sequence: usize, piece: Range<u64>) -> Vec<AlignedPart> {
    let letters = coordinates.sequences.references[0].packed(sequence, piece.clone());
    let mut chains = Chains::default();
    find_anchors(&PackedRead::new(coordinates, letters), &mut chains.anchors);
    if chains.anchors.is_empty() {
        return Vec::new();
    }
    let mut read = EncodedRead::default();
    read.set_codes(|codes| coordinates.sequences.codes(sequence, piece.clone(), codes));
    chains.find(&read);
    chains.chains.sort_by_key(|chain| Reverse(chain.score));

    let least = read.scores.perfect(MIN_MATCHES.min(read.len() / 2));
    let mut extender = ChainExtender::new(coordinates);
    let mut free = FreeStretches([(0, read.len())].into());
    let mut parts = Vec::new();
    for chain in &chains.chains {
        let anchors = chains.chained[chain.anchors.clone()].iter();
        let left: Vec<_> = anchors.filter_map(|anchor| free.cut(anchor, read.len())).collect();
        for same in left.chunk_by(|(one, _), (next, _)| one == next) {
            let anchors: Vec<_> = same.iter().map(|&(_, anchor)| anchor).collect();
            if anchors.iter().map(|anchor| anchor.len).sum::<usize>() < MIN_LETTERS.min(read.len())
            {
                continue;
            }
            extender.within = Some(same[0].0.clone());
            for candidate in extender.align(&read, &anchors, &chains.anchors, least) {
                if candidate.score >= least {
                    let blocks = blocks_of(&candidate, &read, &mut extender);
                    let mut blocks: Vec<_> =
                        blocks.iter().flat_map(|block| free.take(block)).collect();
                    blocks.iter_mut().for_each(|block| block.start += piece.start);
                    parts.push(AlignedPart { score: candidate.score, blocks });
                }
            }
        }
    }
    parts.sort_by_key(|part| Reverse(part.score));
    parts
}

fn find_anchors(read: &PackedRead, anchors: &mut Vec<Anchor>) {
    let table = read.coordinates.tables().next().expect("they are lifted");
    let k = table.landmarks.k() as usize;
    // The letters before `done` have their anchors, and the k-mers that start before `tried` have been looked up.
    let (mut done, mut tried) = (0usize, 0);
    while tried < read.len() {
        let part = tried as u64..read.len().min(tried + STRIDE + k - 1) as u64;
        landmarks_in(read.on(Strand::Forward), part, k as u64, |start, kmer| {
            let start = start as usize;
            if start + k / 2 < done {
                return;
            }
            let mut hits = table
                .entries_of(kmer.hash)
                .filter_map(|entry| read.hit(table, (start, kmer), entry, 0));
            if let (Some(only), None) = (hits.next(), hits.next()) {
                let within =
                    orient(read.len(), only.strand, done.saturating_sub(MAX_OVERLAP)..read.len());
                let followed = follow(read, read.widened(only), within, anchors);
                done = done.max(orient(read.len(), only.strand, followed).end);
            }
        });
        tried = (tried + STRIDE).max(done.saturating_sub(k / 2));
    }
}

/// Appends an exact match, and the others on its diagonal as far as that is worth following. Returns the letters that they span.
fn follow(
    read: &PackedRead,
    first: Anchor,
    within: Range<usize>,
    anchors: &mut Vec<Anchor>,
) -> Range<usize> {
    let end = read.coordinates.len_of(first.sequence);
    let before = |anchor: &Anchor| {
        let has_room = anchor.read_start > within.start && anchor.start > 0;
        let empty = has_room.then(|| Anchor { len: 0, ..anchor.lengthened_left(1) })?;
        Some(empty.lengthened_left(read.equal_beside(&empty)[0]))
    };
    let after = |anchor: &Anchor| {
        let empty = Anchor {
            start: anchor.end() + 1,
            read_start: anchor.read_end() + 1,
            len: 0,
            ..*anchor
        };
        let has_room = empty.read_start < within.end && empty.start < end;
        has_room.then(|| Anchor { len: read.equal_beside(&empty)[1], ..empty })
    };
    let mut span = first.read_start..first.read_end();
    anchors.push(first);
    for next in [&before as &dyn Fn(&Anchor) -> Option<Anchor>, &after] {
        let mut drop = 0;
        for anchor in std::iter::successors(next(&first), next) {
            drop = (drop + MISMATCH - anchor.len as i64).max(0);
            if drop > MAX_DROP {
                break;
            } else if anchor.len >= MIN_ANCHOR {
                span = span.start.min(anchor.read_start)..span.end.max(anchor.read_end());
                anchors.push(anchor);
            }
        }
    }
    span
}

/// An alignment's runs of pairs, with its gaps left-aligned, and without the stretches that pair unrelated letters.
fn blocks_of(
    candidate: &Candidate,
    read: &EncodedRead,
    extender: &mut ChainExtender,
) -> Vec<Block> {
    let Candidate { sequence, strand, .. } = *candidate;
    let target = extender.window.coordinates.target_of(sequence).unwrap_or(0);
    let (mut at, mut target_start) = (candidate.left_clip(), candidate.span.start);
    let ours = &read.on(strand)[at..at + candidate.part.len()];
    let theirs = extender.window.codes(sequence, candidate.span.clone());
    let mut blocks = Vec::new();
    // The score since the alignment was at its best, and the blocks up to then; the least of those scores, and its blocks.
    let (mut drop, mut best) = (0, 0);
    let (mut least, mut worst) = (0, 0);
    for letters in candidate.cigar.left_aligned(ours, theirs).over(ours, theirs) {
        let len = letters.read.len();
        if letters.step == CigarStep::Match {
            let start = read.orient(strand, at..at + len).start as u64;
            let is_reverse = strand == Strand::Reverse;
            blocks.push(Block { start, len: len as u64, target, target_start, is_reverse });
            drop += read.scores.ungapped(letters.read, letters.text);
        } else {
            drop -= read.scores.gap(NOISY_GAP.min((len + letters.text.len()) as u64));
        }
        at += len;
        target_start += letters.text.len() as u64;
        if drop < least {
            (least, worst) = (drop, blocks.len());
        }
        if drop >= 0 || drop - least > -NOISE || at == candidate.left_clip() + ours.len() {
            if least < NOISE {
                blocks.drain(best..worst);
            }
            (drop, least, best) = (0, 0, blocks.len());
        }
    }
    blocks
}

/// The stretches of a piece that no alignment has yet, from their starts to their ends.
struct FreeStretches(BTreeMap<usize, usize>);

impl FreeStretches {
    /// What an anchor has of the free stretch that holds its middle, with that stretch.
    fn cut(&self, anchor: &Anchor, read_len: usize) -> Option<(Range<usize>, Anchor)> {
        let part = orient(read_len, anchor.strand, anchor.read_start..anchor.read_end());
        let middle = part.start.midpoint(part.end);
        let (&start, &end) =
            self.0.range(..=middle).next_back().filter(|&(_, &end)| middle < end)?;
        let kept = orient(read_len, anchor.strand, part.start.max(start)..part.end.min(end));
        let start_there = anchor.start + (kept.start - anchor.read_start) as u64;
        Some((
            start..end,
            Anchor { start: start_there, read_start: kept.start, len: kept.len(), ..*anchor },
        ))
    }

    /// What is free of a block, which then no longer is.
    fn take(&mut self, block: &Block) -> Vec<Block> {
        let (from, to) = (block.start as usize, block.end() as usize);
        let touched = self.0.range(..to).rev().take_while(|&(_, &end)| end > from);
        let touched: Vec<_> = touched.map(|(&start, &end)| start..end).collect();
        for stretch in &touched {
            self.0.remove(&stretch.start);
            let rests = [(stretch.start, from), (to, stretch.end)];
            self.0.extend(rests.into_iter().filter(|(start, end)| start < end));
        }
        touched.iter().map(|free| block.cut_to(&(free.start as u64..free.end as u64))).collect()
    }
}
