//! Stage 5: from a chain to base-level alignments.
//!
//! Only what lies between the anchors is aligned, and the read's ends. A chain is cut where what lies between is unrelated, as
//! in an inversion, or costs more than one side gains. All dynamic programming is banded, so time follows the
//! letters outside anchors, times the band.

use std::cmp::Reverse;
use std::ops::Range;

use super::anchor::Anchor;
use super::candidate::Candidate;
use super::cigar::{Cigar, CigarStep, Operation};
use super::kernel::{Kernel, band};
use super::parts::Parts;
use super::read::EncodedRead;
use super::target::TextWindow;
use super::trust;
use crate::index::Coordinates;
use crate::search::Strand;
use crate::seq::UNKNOWN;

/// Letters between anchors are unrelated if, besides their gap and any unknown letters, they cost what so many matches gain.
const UNRELATED: usize = 200;
/// So many letters or more are unrelated too, if they score under a quarter of what they could, and hold an anchor of the other strand.
const MIN_INVERSION: usize = 50;
/// An end is extended by so many letters at a time, which lets the band follow the path.
const STRIDE: usize = 1000;
/// A long read's text is fetched with up to so many letters on either side.
const MAX_MARGIN: usize = 1000;

/// The letters of the text that an end of so many letters is extended over.
fn text_for(len: usize) -> usize {
    len + band(len).min(len)
}

/// The alignment between two anchors.
struct Bridge {
    /// Its part of [`ChainExtender::operations`].
    operations: Range<usize>,
    score: i64,
    is_unrelated: bool,
}

/// Consecutive anchors that are worth aligning as one.
struct AnchorRun {
    /// Its part of [`ChainExtender::anchors`].
    anchors: Range<usize>,
    /// The score of the anchors and of the bridges between them.
    score: i64,
}

/// The side of an anchor that is extended, and how far in the read at most.
#[derive(Clone, Copy)]
enum Flank {
    Left { from: usize },
    Right { to: usize },
}

pub struct ChainExtender<'a> {
    pub window: TextWindow<'a>,
    /// The part of the read beyond which no end is extended, if it is not the whole.
    pub within: Option<Range<usize>>,
    kernel: Kernel,
    /// The chain at hand, without overlaps, and what follows each anchor but the last.
    anchors: Vec<Anchor>,
    bridges: Vec<Bridge>,
    operations: Vec<Operation>,
    /// The latest result of the kernel, and its reversed input.
    part: Cigar,
    reversed: [Vec<u8>; 2],
}

impl<'a> ChainExtender<'a> {
    pub fn new(coordinates: Coordinates<'a>) -> Self {
        Self {
            window: TextWindow::new(coordinates),
            within: None,
            kernel: Kernel::default(),
            anchors: Vec::new(),
            bridges: Vec::new(),
            operations: Vec::new(),
            part: Cigar::default(),
            reversed: Default::default(),
        }
    }

    /// The alignments of a chain, which is among `all` the read's anchors, in their order in the reference. It may leave out
    /// those with a merit under `floor`.
    pub fn align(
        &mut self,
        read: &EncodedRead,
        chain: &[Anchor],
        all: &[Anchor],
        floor: i64,
    ) -> Vec<Candidate> {
        self.fetch_around(read, chain);
        let trusted = read.is_long().then(|| trust::around_jumps(chain));
        trust::without_detours(trusted.as_deref().unwrap_or(chain), &mut self.anchors);
        self.bridges.clear();
        self.operations.clear();
        for number in 1..self.anchors.len() {
            self.bridge(read, self.anchors[number - 1], self.anchors[number], all);
        }
        let runs = self.runs(read);
        if let [only] = &runs[..] {
            return self.complete(read, only.anchors.clone(), floor).into_iter().collect();
        }
        let mut found: Vec<Candidate> = Vec::new();
        let mut taken = Parts::default();
        for run in &runs {
            let start = self.anchors[run.anchors.start];
            let end = self.anchors[run.anchors.end - 1];
            // The extension of a better run may have passed through it.
            if !taken.cover(&read.orient(start.strand, start.read_start..end.read_end()))
                && let Some(candidate) = self.complete(read, run.anchors.clone(), floor)
            {
                taken.push(candidate.part.clone());
                found.push(candidate);
            }
        }
        // With what lies beyond its anchors, the weaker side may outweigh the gap after all.
        if runs.len() == 2
            && !self.bridges.iter().any(|bridge| bridge.is_unrelated)
            && let Some(whole) = self.complete(read, 0..self.anchors.len(), floor)
            && found.iter().all(|side| side.merit() < whole.merit())
        {
            return vec![whole];
        }
        found
    }

    /// Fetches all the text that a short read's alignment may take. A long read's is fetched as it is needed, with a margin.
    fn fetch_around(&mut self, read: &EncodedRead, chain: &[Anchor]) {
        self.window.margin = if read.is_long() { read.len().min(MAX_MARGIN) as u64 } else { 0 };
        let (first, last) = (chain[0], chain[chain.len() - 1]);
        if !read.is_long() && first.len < read.len() {
            let [left, right] =
                [first.read_start, read.len() - last.read_end()].map(|len| text_for(len) as u64);
            self.window.codes(first.sequence, first.start.saturating_sub(left)..last.end() + right);
        }
    }

    fn bridge(&mut self, read: &EncodedRead, from: Anchor, to: Anchor, all: &[Anchor]) {
        let scores = read.scores;
        let ours = &read.on(from.strand)[from.read_end()..to.read_start];
        let first = self.operations.len();
        // One letter between two exact matches differs, and needs no look at the text.
        if ours.len() == 1
            && from.shift_to(&to) == 0
            && ours[0] != UNKNOWN
            && self.window.coordinates.is_lifted()
        {
            self.operations.push(Operation { step: CigarStep::Match, len: 1 });
            let operations = first..first + 1;
            return self.bridges.push(Bridge {
                operations,
                score: -scores.mismatch,
                is_unrelated: false,
            });
        }
        let theirs = self.window.codes(from.sequence, from.end()..to.start);
        self.kernel.global(scores, ours, theirs, &mut self.part);
        let score = match to.is_known_after(&from) {
            true => scores.perfect(ours.len()),
            false => scores.of(&self.part, ours, theirs),
        };
        let shorter = ours.len().min(theirs.len());
        let besides_gap = score + scores.gap(from.shift_to(&to));
        let unknown = || ours.iter().chain(theirs).filter(|&&code| code == UNKNOWN).count() as i64;
        let is_poor = shorter >= MIN_INVERSION && 4 * besides_gap < scores.perfect(shorter);
        let is_inverted = || {
            let between = read.orient(from.strand, from.read_end()..to.read_start);
            let strand =
                if from.strand == Strand::Forward { Strand::Reverse } else { Strand::Forward };
            let before = |start: u64| {
                all.partition_point(|other| {
                    (other.sequence, other.strand, other.start) < (from.sequence, strand, start)
                })
            };
            all[before(from.start)..before(to.start)].iter().any(|other| {
                let half = other.len / 2;
                (from.end()..to.start).contains(&(other.start + half as u64))
                    && read.orient(strand, between.clone()).contains(&(other.read_start + half))
            })
        };
        let is_unrelated =
            is_poor && (besides_gap + unknown() < -scores.perfect(UNRELATED) || is_inverted());
        self.operations.extend(self.part.operations());
        self.bridges.push(Bridge { operations: first..self.operations.len(), score, is_unrelated });
    }

    /// Cuts the chain into runs, the best first.
    fn runs(&self, read: &EncodedRead) -> Vec<AnchorRun> {
        let mut runs = Vec::new();
        let mut first = 0;
        while let Some(anchor) = self.anchors.get(first) {
            let mut score = read.scores.perfect(anchor.len);
            let mut best = AnchorRun { anchors: first..first + 1, score };
            for (number, bridge) in self.bridges.iter().enumerate().skip(first) {
                score += bridge.score;
                if bridge.is_unrelated || score <= 0 {
                    break;
                }
                score += read.scores.perfect(self.anchors[number + 1].len);
                if score > best.score {
                    best = AnchorRun { anchors: first..number + 2, score };
                }
            }
            first = best.anchors.end;
            runs.push(best);
        }
        runs.sort_by_key(|run| Reverse(run.score));
        runs
    }

    /// The alignment of a run of anchors, extended at both ends.
    fn complete(&mut self, read: &EncodedRead, run: Range<usize>, floor: i64) -> Option<Candidate> {
        let letters = self.anchors[run.clone()].iter().map(|anchor| anchor.len).sum();
        let bridges = self.bridges[run.start..run.end - 1].iter().map(|bridge| bridge.score);
        let mut score = read.scores.perfect(letters) + bridges.sum::<i64>();
        let first = self.anchors[run.start];
        let mut cigar = Cigar::default();
        let last = self.anchors[run.end - 1];
        // What the merit could be, if every letter that is not aligned yet matched.
        let spare = |score: i64, unaligned: usize| {
            (score + read.scores.perfect(unaligned)).saturating_sub(floor)
        };
        let right = read.len() - last.read_end();
        // An extension may enter unrelated letters, but not pass them.
        let is_cut =
            |bridge: usize| self.bridges.get(bridge).is_some_and(|bridge| bridge.is_unrelated);
        let before = run.start.checked_sub(1).filter(|&bridge| is_cut(bridge));
        let within = read.orient(first.strand, self.within.clone().unwrap_or(0..read.len()));
        let from = before.map_or(within.start, |anchor| self.anchors[anchor].read_end());
        let to = if is_cut(run.end - 1) { self.anchors[run.end].read_start } else { within.end };
        let allowed_loss = spare(score, first.read_start + right);
        score += self.extend(read, first, Flank::Left { from }, allowed_loss, &mut cigar)?;
        cigar.reverse();
        let start = first.start - cigar.text_len() as u64;
        let read_start = first.read_start - cigar.read_len();
        cigar.push(CigarStep::Match, first.len);
        for number in run.start + 1..run.end {
            cigar.append(&self.operations[self.bridges[number - 1].operations.clone()]);
            cigar.push(CigarStep::Match, self.anchors[number].len);
        }
        score += self.extend(read, last, Flank::Right { to }, spare(score, right), &mut cigar)?;
        Some(Candidate {
            sequence: first.sequence,
            strand: first.strand,
            span: start..start + cigar.text_len() as u64,
            part: read.orient(first.strand, read_start..read_start + cigar.read_len()),
            read_len: read.len(),
            score,
            credit: 0,
            lead: 0,
            excess: 0,
            crowd: 0,
            is_weak: false,
            cigar,
        })
    }

    /// Appends the alignment that goes outwards from one side of an anchor, and returns its score. `None` if it is
    /// found to lose more than is allowed.
    fn extend(
        &mut self,
        read: &EncodedRead,
        anchor: Anchor,
        flank: Flank,
        allowed_loss: i64,
        cigar: &mut Cigar,
    ) -> Option<i64> {
        let codes = read.on(anchor.strand);
        let (mut ours, mut text) = match flank {
            Flank::Left { from } => (&codes[from..anchor.read_start], 0..anchor.start),
            Flank::Right { to } => (
                &codes[anchor.read_end()..to],
                anchor.end()..self.window.coordinates.len_of(anchor.sequence),
            ),
        };
        let may_finish = match flank {
            Flank::Left { from } => from == 0,
            Flank::Right { to } => to == read.len(),
        };
        let mut score = 0;
        while !ours.is_empty() && !text.is_empty() {
            let len = ours.len().min(STRIDE);
            let text_len = (text_for(len) as u64).min(text.end - text.start);
            let [near_ours, near_theirs] = match flank {
                Flank::Right { .. } => [
                    &ours[..len],
                    self.window.codes(anchor.sequence, text.start..text.start + text_len),
                ],
                Flank::Left { .. } => {
                    let theirs = self.window.codes(anchor.sequence, text.end - text_len..text.end);
                    for (reversed, codes) in
                        self.reversed.iter_mut().zip([&ours[ours.len() - len..], theirs])
                    {
                        reversed.clear();
                        reversed.extend(codes.iter().rev());
                    }
                    self.reversed.each_ref().map(Vec::as_slice)
                }
            };
            let is_read_end = may_finish && len == ours.len();
            self.part.clear();
            if !is_read_end {
                self.kernel.extend(read.scores, near_ours, near_theirs, &mut self.part);
            } else if !self.kernel.finish(
                read.scores,
                near_ours,
                near_theirs,
                allowed_loss,
                &mut self.part,
            ) {
                return None;
            }
            score += read.scores.of(&self.part, near_ours, near_theirs);
            cigar.append(self.part.operations());
            let taken = self.part.read_len();
            if is_read_end || taken < STRIDE / 2 {
                break;
            } else if let Flank::Left { .. } = flank {
                ours = &ours[..ours.len() - taken];
                text.end -= self.part.text_len() as u64;
            } else {
                ours = &ours[taken..];
                text.start += self.part.text_len() as u64;
            }
        }
        Some(score)
    }
}
