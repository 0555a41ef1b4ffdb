//! Aligning a piece of an assembly to the reference, which gives its lift.
//!
//! A sampled k-mer that the reference has once starts an anchor, and its diagonal is then followed from mismatch to mismatch. So
//! a repeat is entered from its flanks, and lifts to its own copy. The anchors are chained and aligned as a long read's are, the best
//! chain first, and each later one gets only the letters that are left. Where the blocks on both sides of a gap are in order, a second round
//! takes k-mers that occur once between them, however often they occur elsewhere.

use std::cmp::Reverse;
use std::ops::Range;

use super::blocks::Runs;
use super::packed::PackedRead;
use super::placed::{Gap, Placed};
use crate::accel::landmarks_in;
use crate::align::anchor::Anchor;
use crate::align::candidate::Candidate;
use crate::align::chain::Chains;
use crate::align::extend::ChainExtender;
use crate::align::read::{EncodedRead, orient};
use crate::align::scores::Scores;
use crate::align::target::TextWindow;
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

/// An alignment of fewer letters that is out of order with its neighbours has moved, or else is of another copy of a repeat. It counts
/// as moved if it loses no more for each letter than `MOVED_LOSS` and twice what the piece's first alignment does.
pub const LONG_PART: usize = 20_000;
const MOVED_LOSS: f64 = 0.1;

/// One alignment of part of a piece. Its blocks are in no order.
pub struct AlignedPart {
    pub score: i64,
    pub blocks: Vec<Block>,
}

/// The alignments of a piece of a sequence, the best first. No letter is in two.
pub fn align(coordinates: Coordinates, sequence: usize, piece: Range<u64>) -> Vec<AlignedPart> {
    let letters = coordinates.sequences.references[0].packed(sequence, piece.clone());
    let packed = PackedRead::new(coordinates, letters);
    let mut chains = Chains::default();
    find_anchors(&packed, Gap { part: 0..packed.len(), between: None }, &mut chains.anchors);
    if chains.anchors.is_empty() {
        return Vec::new();
    }
    let mut aligner = PieceAligner {
        read: EncodedRead::default(),
        extender: ChainExtender::new(coordinates),
        placed: Placed::new(packed.len()),
        parts: Vec::new(),
        first_loss: None,
    };
    aligner.read.set_codes(|codes| coordinates.sequences.codes(sequence, piece.clone(), codes));
    aligner.read.scores = Scores::ASSEMBLY;
    aligner.align(&mut chains);
    chains.anchors.clear();
    for gap in aligner.placed.gaps() {
        if gap.between.as_ref().is_some_and(|(_, span)| {
            (span.end - span.start).min(gap.part.len() as u64) >= MIN_MATCHES as u64
        }) {
            find_anchors(&packed, gap, &mut chains.anchors);
        }
    }
    aligner.align(&mut chains);
    let mut parts = aligner.parts;
    parts.iter_mut().flat_map(|part| &mut part.blocks).for_each(|block| block.start += piece.start);
    parts.sort_by_key(|part| Reverse(part.score));
    parts
}

struct PieceAligner<'a> {
    read: EncodedRead,
    extender: ChainExtender<'a>,
    placed: Placed,
    parts: Vec<AlignedPart>,
    first_loss: Option<f64>,
}

impl PieceAligner<'_> {
    /// Chains some anchors, and aligns what each chain has in each gap.
    fn align(&mut self, chains: &mut Chains) {
        chains.find(&self.read);
        chains.chains.sort_by_key(|chain| Reverse(chain.score));
        let least = self.read.scores.perfect(MIN_MATCHES.min(self.read.len() / 2));
        for chain in &chains.chains {
            let anchors = chains.chained[chain.anchors.clone()].iter();
            let left: Vec<_> = anchors.filter_map(|anchor| self.in_gap(anchor)).collect();
            for same in left.chunk_by(|(one, _), (next, _)| one == next) {
                let (gap, anchors) =
                    (&same[0].0, Vec::from_iter(same.iter().map(|&(_, anchor)| anchor)));
                let letters = anchors.iter().map(|anchor| anchor.len).sum::<usize>();
                let is_in_order =
                    self.is_between(gap, anchors[0].sequence, anchors[0].start) == Some(true);
                if letters >= MIN_LETTERS.min(self.read.len()) || is_in_order {
                    self.extender.within = Some(gap.part.clone());
                    let found = self.extender.align(&self.read, &anchors, &chains.anchors, least);
                    found.iter().filter(|one| one.score >= least).for_each(|one| self.keep(one));
                }
            }
        }
    }

    /// What an anchor has of the gap that holds its middle, with that gap.
    fn in_gap(&self, anchor: &Anchor) -> Option<(Gap, Anchor)> {
        let part = self.read.orient(anchor.strand, anchor.read_start..anchor.read_end());
        let gap = self.placed.gap_at(part.start.midpoint(part.end))?;
        let kept = self
            .read
            .orient(anchor.strand, part.start.max(gap.part.start)..part.end.min(gap.part.end));
        let start = anchor.start + (kept.start - anchor.read_start) as u64;
        Some((gap, Anchor { start, read_start: kept.start, len: kept.len(), ..*anchor }))
    }

    /// Whether a place on the reference lies between the blocks around a gap, if those are in order.
    fn is_between(&self, gap: &Gap, sequence: usize, at: u64) -> Option<bool> {
        let (target, span) = gap.between.as_ref()?;
        Some(
            self.extender.window.coordinates.sequence_of(*target) == sequence && span.contains(&at),
        )
    }

    fn keep(&mut self, candidate: &Candidate) {
        let Candidate { sequence, ref span, ref part, score, .. } = *candidate;
        let Runs { blocks, loss } = runs_of(candidate, &self.read, &mut self.extender.window);
        let first_loss = *self.first_loss.get_or_insert(loss);
        let gap = self.placed.gap_at(part.start.midpoint(part.end));
        let is_in_order =
            gap.and_then(|gap| self.is_between(&gap, sequence, span.start.midpoint(span.end)));
        if is_in_order != Some(false)
            || part.len() >= LONG_PART
            || loss <= MOVED_LOSS + 2.0 * first_loss
        {
            let blocks = blocks.iter().filter_map(|block| self.placed.add(block)).collect();
            self.parts.push(AlignedPart { score, blocks });
        }
    }
}

/// Appends the anchors of the letters in a gap. If that is between two blocks in order, only those that lie between them count.
fn find_anchors(read: &PackedRead, Gap { part, between }: Gap, anchors: &mut Vec<Anchor>) {
    let table = read.coordinates.tables().next().expect("they are lifted");
    let k = table.landmarks.k() as usize;
    let is_wanted = |hit: &Anchor| {
        between.as_ref().is_none_or(|(target, span)| {
            read.coordinates.sequence_of(*target) == hit.sequence && span.contains(&hit.start)
        })
    };
    // The letters before `done` have their anchors, and the k-mers that start before `tried` have been looked up.
    let (mut done, mut tried) = (part.start, part.start);
    while tried < part.end {
        let stride = tried as u64..part.end.min(tried + STRIDE + k - 1) as u64;
        landmarks_in(read.on(Strand::Forward), stride, k as u64, |start, kmer| {
            let start = start as usize;
            if start + k / 2 < done {
                return;
            }
            let hit = |entry| read.hit(table, (start, kmer), entry, 0);
            let mut hits = table.entries_of(kmer.hash).filter_map(hit).filter(is_wanted);
            if let (Some(only), None) = (hits.next(), hits.next()) {
                let within =
                    orient(read.len(), only.strand, done.saturating_sub(MAX_OVERLAP)..part.end);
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

fn runs_of(candidate: &Candidate, read: &EncodedRead, window: &mut TextWindow) -> Runs {
    let Candidate { sequence, strand, .. } = *candidate;
    let target = window.coordinates.target_of(sequence).unwrap_or(0);
    let ours = &read.on(strand)[candidate.left_clip()..][..candidate.part.len()];
    let mut runs =
        Runs::new(&candidate.cigar, ours, window.codes(sequence, candidate.span.clone()));
    for block in &mut runs.blocks {
        let at = candidate.left_clip() + block.start as usize;
        let start = read.orient(strand, at..at + block.len as usize).start as u64;
        let target_start = candidate.span.start + block.target_start;
        *block =
            Block { start, target, target_start, is_reverse: strand == Strand::Reverse, ..*block };
    }
    runs
}
