//! One of the places where part of a read aligns.

use std::ops::Range;

use super::anchor::Anchor;
use super::cigar::Cigar;
use super::read::compete;
use super::scores::CLIP;
use super::vote::tie_break;
use crate::search::Strand;
use crate::store::mix;

pub struct Candidate {
    pub assembly: usize,
    pub sequence: usize,
    pub strand: Strand,
    /// What is aligned of the sequence, and of the read as it was given.
    pub span: Range<u64>,
    pub part: Range<usize>,
    pub read_len: usize,
    /// Along the forward strand.
    pub cigar: Cigar,
    /// By the read's own scores, in which gaps between anchors cost what they do in a chain.
    pub score: i64,
    /// By how much it is taken to beat every place that was not aligned.
    pub lead: i64,
}

/// A rank that is as good as random, but the same for the same read: first among assemblies, then among places.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TieBreak {
    assembly: u64,
    place: u64,
}

impl Candidate {
    /// Its score, less the cost of the ends that it leaves out.
    pub fn merit(&self) -> i64 {
        let clips = i64::from(self.part.start > 0) + i64::from(self.part.end < self.read_len);
        self.score - CLIP * clips
    }

    /// The letters of the read that come before it along the forward strand.
    pub fn left_clip(&self) -> usize {
        if self.strand == Strand::Forward { self.part.start } else { self.read_len - self.part.end }
    }

    /// Of equal candidates, that for which this is greatest is chosen.
    pub fn tie_break(&self, hash: u64) -> TieBreak {
        let place = mix(self.sequence as u64 + 1) ^ (2 * self.span.start + self.strand as u64);
        TieBreak { assembly: tie_break(hash, self.assembly), place: mix(mix(place) ^ hash) }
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
    pub fn coincides_with(&self, other: &Self) -> bool {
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

    /// Whether the read belongs at one of the two at most, in one assembly.
    pub fn is_rival_of(&self, other: &Self) -> bool {
        self.assembly == other.assembly
            && !std::ptr::eq(self, other)
            && compete(&self.part, &other.part)
    }
}
