//! The places where parts of a read align.

use std::cmp::Reverse;
use std::ops::{Deref, Range};

use super::anchor::Anchor;
use super::cigar::{Cigar, CigarStep, Operation};
use super::parts::{Parts, compete, covered};
use super::read::EncodedRead;
use super::scores::{CLIP, LONG_GAP, Scores};
use super::target::TextWindow;
use super::vote::tie_break;
use crate::search::Strand;
use crate::store::mix;

#[derive(Clone)]
pub struct Candidate {
    pub sequence: usize,
    pub strand: Strand,
    /// What is aligned of the sequence, and of the read as it was given.
    pub span: Range<u64>,
    pub part: Range<usize>,
    pub read_len: usize,
    /// Along the forward strand.
    pub cigar: Cigar,
    pub score: i64,
    /// What its merit gains from the novel letters beside it, which a haplotype has there.
    pub credit: i64,
    /// The points of score by which the candidate is taken to beat every place that was not aligned.
    pub lead: i64,
    /// The points that the candidate loses to differences beyond those that the read's errors explain.
    pub excess: i64,
    /// How many places that were not aligned may be as good as its nearest rival.
    pub crowd: u32,
    /// Whether it scores too little to be reported, unless it makes a proper pair.
    pub is_weak: bool,
}

/// A rank that is as good as random, but the same for the same read: first among sequences, then among places.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TieBreak {
    sequence: u64,
    place: u64,
}

impl Candidate {
    /// Its score, less the cost of the ends that it leaves out.
    pub fn merit(&self) -> i64 {
        let clips = i64::from(self.part.start > 0) + i64::from(self.part.end < self.read_len);
        self.score + self.credit - CLIP * clips
    }

    /// The letters of the read that come before it along the forward strand.
    pub fn left_clip(&self) -> usize {
        if self.strand == Strand::Forward { self.part.start } else { self.read_len - self.part.end }
    }

    /// Of equal candidates, that for which this is greatest is chosen.
    pub fn tie_break(&self, hash: u64) -> TieBreak {
        let place = 2 * self.span.start + self.strand as u64;
        TieBreak { sequence: tie_break(hash, self.sequence), place: mix(mix(place) ^ hash) }
    }

    /// Whether it pairs the middle letters of an anchor.
    pub fn passes(&self, anchor: &Anchor) -> bool {
        let middle = anchor.start + anchor.len as u64 / 2;
        let in_read = (anchor.read_start + anchor.len / 2).checked_sub(self.left_clip());
        (self.sequence, self.strand) == (anchor.sequence, anchor.strand)
            && self.span.contains(&middle)
            && in_read.is_some_and(|at| self.cigar.pairs(at, (middle - self.span.start) as usize))
    }

    /// Whether both put the same letters at the same place, as far as one of their ends tells.
    fn coincides_with(&self, other: &Self) -> bool {
        let diagonals = |candidate: &Self| {
            let start = candidate.span.start as i64 - candidate.left_clip() as i64;
            let end =
                candidate.span.end as i64 - (candidate.left_clip() + candidate.part.len()) as i64;
            [start, end]
        };
        (self.sequence, self.strand) == (other.sequence, other.strand)
            && compete(&self.part, &other.part)
            && diagonals(self)
                .into_iter()
                .zip(diagonals(other))
                .any(|(ours, theirs)| ours == theirs)
    }

    /// What it has of a part of the read, if that is any pair of letters.
    pub fn cut_to(
        &self,
        part: Range<usize>,
        read: &EncodedRead,
        window: &mut TextWindow,
    ) -> Option<Self> {
        if part.is_empty() {
            return None;
        }
        let (part, clip) = (read.orient(self.strand, part), self.left_clip());
        let (cigar, [in_read, in_text]) = self.cigar.cut_to(part.start - clip..part.end - clip);
        cigar.operations().first()?;
        let part = clip + in_read..clip + in_read + cigar.read_len();
        let start = self.span.start + in_text as u64;
        let span = start..start + cigar.text_len() as u64;
        let score = read.scores.of(
            &cigar,
            &read.on(self.strand)[part.clone()],
            window.codes(self.sequence, span.clone()),
        );
        Some(Self { part: read.orient(self.strand, part), span, cigar, score, ..*self })
    }

    fn long_gaps(&self) -> impl Iterator<Item = &Operation> {
        let is_long = |gap: &&Operation| gap.step != CigarStep::Match && gap.len >= LONG_GAP;
        self.cigar.operations().iter().filter(is_long)
    }

    /// Its letters of the read, outside long insertions.
    fn letters(&self) -> usize {
        self.part.len() - self.long_gaps().map(|gap| gap.read_len()).sum::<usize>()
    }

    /// What it scores less than a match of those letters would, if no gap's cost grew with its length.
    fn loss(&self) -> f64 {
        let scores = Scores::of_read(self.read_len);
        let lengths = self.long_gaps().map(|gap| scores.long_gap.extend * gap.len as i64);
        (scores.perfect(self.letters()) - self.score - lengths.sum::<i64>()).max(0) as f64
    }

    /// What it loses beyond so much for each letter.
    pub fn loss_beyond(&self, per_letter: f64) -> i64 {
        (self.loss() - per_letter * self.letters() as f64).max(0.0) as i64
    }
}

/// What a long read's candidates show of its errors.
#[derive(Clone, Copy)]
pub struct Errors {
    /// The best candidate's loss for each letter.
    pub loss: f64,
    /// The share of the read that aligns. The less that is, the more of the loss may be due to another haplotype instead.
    pub aligned: f64,
}

/// A read's candidates, as a slice that can also be searched by their parts.
#[derive(Default)]
pub struct Candidates {
    list: Vec<Candidate>,
    parts: Parts,
    /// A long read's errors, once the candidates are ranked.
    pub errors: Option<Errors>,
}

impl Deref for Candidates {
    type Target = [Candidate];

    fn deref(&self) -> &[Candidate] {
        &self.list
    }
}

impl Candidates {
    pub fn clear(&mut self) {
        self.list.clear();
        self.parts.clear();
    }

    /// Keeps the candidates for which `keep` holds. It may change their merits.
    pub fn retain(&mut self, keep: impl FnMut(&mut Candidate) -> bool) {
        self.list.retain_mut(keep);
        self.list_parts();
    }

    fn list_parts(&mut self) {
        self.parts.clear();
        self.list.iter().for_each(|candidate| self.parts.push(candidate.part.clone()));
    }

    pub fn overlapping(&self, part: &Range<usize>) -> impl Iterator<Item = &Candidate> {
        self.parts.overlapping(part).map(|number| &self.list[number])
    }

    /// The other candidates for the same part of the read.
    pub fn rivals_of<'a>(
        &'a self,
        candidate: &'a Candidate,
    ) -> impl Iterator<Item = &'a Candidate> {
        let others =
            self.overlapping(&candidate.part).filter(move |&other| !std::ptr::eq(other, candidate));
        others.filter(|other| compete(&other.part, &candidate.part))
    }

    /// Adds a candidate, unless it scores too little or a better one is at its place. For a read that `has_mate`, the score of a
    /// seed of `min_length` letters is enough to be kept as weak. Returns whether it was added, and is not weak.
    pub fn admit(&mut self, mut candidate: Candidate, min_length: usize, has_mate: bool) -> bool {
        let scores = Scores::of_read(candidate.read_len);
        let of_seed = scores.least.min(scores.perfect(min_length));
        let is_whole = candidate.part.len() == candidate.read_len;
        candidate.is_weak = candidate.score < if is_whole { of_seed } else { scores.least };
        if candidate.is_weak && (!has_mate || candidate.score < of_seed) {
            return false;
        }
        let is_strong = !candidate.is_weak;
        let duplicate = self
            .parts
            .overlapping(&candidate.part)
            .find(|&known| self.list[known].coincides_with(&candidate));
        match duplicate.map(|known| &mut self.list[known]) {
            Some(known) if known.merit() >= candidate.merit() => return false,
            Some(known) => *known = Candidate { lead: known.lead, ..candidate },
            None => {
                self.parts.push(candidate.part.clone());
                self.list.push(candidate);
            }
        }
        is_strong
    }

    /// Puts the best first, and gives each its excess and its crowd.
    pub fn rank(&mut self, read: &EncodedRead, hash: u64, crowd: u32) {
        if self.list.len() > 1 {
            self.list.sort_unstable_by_key(|candidate| {
                Reverse((candidate.merit(), candidate.tie_break(hash)))
            });
            self.list_parts();
        }
        self.errors = self.list.first().filter(|_| read.is_long()).map(|best| {
            let covered = covered(self.list.iter().map(|candidate| candidate.part.clone()));
            let aligned = (covered - best.part.len() + best.letters()) as f64 / read.len() as f64;
            Errors { loss: best.loss() / best.letters() as f64, aligned }
        });
        for candidate in &mut self.list {
            candidate.excess =
                self.errors.map_or(0, |errors| candidate.loss_beyond(errors.loss * errors.aligned));
            candidate.crowd = crowd;
        }
    }
}
