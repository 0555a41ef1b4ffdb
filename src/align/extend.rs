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
use super::read::{EncodedRead, compete};
use super::scores::Scores;
use super::target::{AlignTarget, TextWindow};

/// A shorter anchor off its neighbours' diagonal may be a tandem repeat's wrong unit, so dynamic programming decides.
const TRUSTED_LEN: usize = 100;
/// Letters between anchors are unrelated if they cost so much besides their gap, and gain nothing by [`Scores::NOISY`] either.
const UNRELATED: i64 = 150;
/// A noisy read may be mere noise for a kilobase or two, and then go on where it should.
const NOISY_UNRELATED: i64 = 400;
/// So many letters or more are unrelated too, if they score under a quarter of that and hold an anchor of the other strand.
const MIN_INVERSION: usize = 50;
/// A shift of so much, beyond what errors can make, is one insertion or deletion.
const LONG_GAP: usize = 50;
/// An end is extended by so many letters at a time, which lets the band follow the path.
const STRIDE: usize = 1000;
/// The text is fetched with up to so many letters on either side.
const MAX_MARGIN: usize = 1000;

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
    pub fn new(target: &'a AlignTarget) -> Self {
        Self {
            window: TextWindow::new(target),
            kernel: Kernel::default(),
            anchors: Vec::new(),
            bridges: Vec::new(),
            operations: Vec::new(),
            part: Cigar::default(),
            reversed: Default::default(),
        }
    }

    /// Appends the alignments of a chain, which is among `all` the read's anchors. It may leave out those with a merit under `floor`.
    pub fn align(
        &mut self,
        read: &EncodedRead,
        chain: &[Anchor],
        all: &[Anchor],
        floor: i64,
        found: &mut Vec<Candidate>,
    ) {
        self.window.margin = read.len().min(MAX_MARGIN) as u64;
        self.keep_trusted(chain);
        self.bridges.clear();
        self.operations.clear();
        for number in 1..self.anchors.len() {
            self.bridge(read, self.anchors[number - 1], self.anchors[number], all);
        }
        let first = found.len();
        for run in self.runs() {
            let start = self.anchors[run.anchors.start];
            let end = self.anchors[run.anchors.end - 1];
            let part = read.orient(start.strand, start.read_start..end.read_end());
            // The extension of a better run may have passed through it.
            if !found[first..].iter().any(|better| compete(&better.part, &part)) {
                found.extend(self.complete(read, run, floor));
            }
        }
    }

    /// Takes the anchors of a chain that its best alignment surely passes, and cuts their overlaps.
    fn keep_trusted(&mut self, mut chain: &[Anchor]) {
        let is_doubtful = |end: &Anchor, inner: &Anchor, len: usize| {
            len < TRUSTED_LEN && (1..=band(0) as u64 / 2).contains(&end.shift_to(inner))
        };
        if let [first, second, rest @ ..] = chain
            && (!rest.is_empty() || first.len < second.len)
            && is_doubtful(first, second, first.len - (second.len - second.len_after(first)))
        {
            chain = &chain[1..];
        }
        if let [.., before, last] = chain
            && is_doubtful(last, before, last.len_after(before))
        {
            chain = &chain[..chain.len() - 1];
        }
        self.anchors.clear();
        self.anchors.push(chain[0]);
        for (number, anchor) in chain.iter().enumerate().skip(1) {
            let before = self.anchors[self.anchors.len() - 1];
            let len = anchor.len_after(&before);
            let is_detour = chain.get(number + 1).is_some_and(|after| {
                (anchor.diagonal() - before.diagonal()) * (after.diagonal() - anchor.diagonal()) < 0
                    && after.read_start < before.read_end() + STRIDE
            });
            if len >= TRUSTED_LEN || !is_detour {
                let cut = anchor.len - len;
                let start = anchor.start + cut as u64;
                self.anchors.push(Anchor {
                    start,
                    read_start: anchor.read_start + cut,
                    len,
                    ..*anchor
                });
            }
        }
    }

    fn bridge(&mut self, read: &EncodedRead, from: Anchor, to: Anchor, all: &[Anchor]) {
        let ours = &read.on(from.strand)[from.read_end()..to.read_start];
        let theirs = self.window.codes(from.sequence, from.end()..to.start);
        self.part.clear();
        let shorter = ours.len().min(theirs.len());
        if from.shift_to(&to) as usize >= LONG_GAP + shorter / 2 {
            self.kernel.around_one_gap(read.scores, ours, theirs, &mut self.part);
        } else {
            self.kernel.global(read.scores, ours, theirs, &mut self.part);
        }
        let score_by = |scores: Scores| scores.of(&self.part, ours, theirs, Scores::chained_gap);
        let score = score_by(read.scores);
        let besides_gap = |scores: Scores, score| score + scores.chained_gap(from.shift_to(&to));
        let limit = if read.scores == Scores::NOISY { NOISY_UNRELATED } else { UNRELATED };
        let is_junk = besides_gap(read.scores, score) < -limit
            && besides_gap(Scores::NOISY, score_by(Scores::NOISY)) < 0;
        let between = read.orient(from.strand, from.read_end()..to.read_start);
        let is_inverted = |other: &Anchor| {
            let half = other.len / 2;
            (other.sequence == from.sequence && other.strand != from.strand)
                && (from.end()..to.start).contains(&(other.start + half as u64))
                && read.orient(other.strand, between.clone()).contains(&(other.read_start + half))
        };
        let is_poor =
            shorter >= MIN_INVERSION && 4 * besides_gap(read.scores, score) < shorter as i64;
        let is_unrelated = is_junk || is_poor && all.iter().any(is_inverted);
        let first = self.operations.len();
        self.operations.extend(self.part.operations());
        self.bridges.push(Bridge { operations: first..self.operations.len(), score, is_unrelated });
    }

    /// Cuts the chain into runs, the best first.
    fn runs(&self) -> Vec<AnchorRun> {
        let mut runs = Vec::new();
        let mut first = 0;
        while let Some(anchor) = self.anchors.get(first) {
            let mut score = anchor.len as i64;
            let mut best = AnchorRun { anchors: first..first + 1, score };
            for (number, bridge) in self.bridges.iter().enumerate().skip(first) {
                score += bridge.score;
                if bridge.is_unrelated || score <= 0 {
                    break;
                }
                score += self.anchors[number + 1].len as i64;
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
    fn complete(&mut self, read: &EncodedRead, run: AnchorRun, floor: i64) -> Option<Candidate> {
        let AnchorRun { anchors: run, mut score } = run;
        let first = self.anchors[run.start];
        let mut cigar = Cigar::default();
        let last = self.anchors[run.end - 1];
        // What the merit could be, if every letter that is not aligned yet matched.
        let spare = |score: i64, unaligned: usize| (score + unaligned as i64).saturating_sub(floor);
        let right = read.len() - last.read_end();
        // An extension may enter unrelated letters, but not pass them.
        let is_cut =
            |bridge: usize| self.bridges.get(bridge).is_some_and(|bridge| bridge.is_unrelated);
        let before = run.start.checked_sub(1).filter(|&bridge| is_cut(bridge));
        let from = before.map_or(0, |anchor| self.anchors[anchor].read_end());
        let to = if is_cut(run.end - 1) { self.anchors[run.end].read_start } else { read.len() };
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
            assembly: self.window.target.assembly_of(first.sequence),
            sequence: first.sequence,
            strand: first.strand,
            span: start..start + cigar.text_len() as u64,
            part: read.orient(first.strand, read_start..read_start + cigar.read_len()),
            read_len: read.len(),
            score,
            lead: 0,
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
                anchor.end()..self.window.target.len_of(anchor.sequence),
            ),
        };
        let may_finish = match flank {
            Flank::Left { from } => from == 0,
            Flank::Right { to } => to == read.len(),
        };
        let mut score = 0;
        while !ours.is_empty() && !text.is_empty() {
            let len = ours.len().min(STRIDE);
            let text_len = ((len + band(len).min(len)) as u64).min(text.end - text.start);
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
            score += read.scores.of(&self.part, near_ours, near_theirs, Scores::gap);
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
