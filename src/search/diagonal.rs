//! Comparing a read with the text on the diagonal of one of its matches, that is, without gaps.
//!
//! This finds most of an accurate read's other long matches in a few word operations for each 32 letters, and no search.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::listing::Listing;
use super::matches::Found;
use crate::index::Reference;
use crate::seq::{Packed, Position, pack, revcomp_word};

/// A read is compared up to this many letters before and after the start of its match.
const REACH: u64 = 256;
/// Of a match with several occurrences, this many are tried.
const MAX_DIAGONALS: usize = 4;

/// A match's start in its read, and those of its starts in the text that the search came by.
#[derive(Clone, Copy)]
pub struct DiagonalAnchor<'a> {
    reference: &'a Reference,
    start: u64,
    positions: &'a [Position],
}

impl DiagonalAnchor<'_> {
    pub fn prefetch(&self) {
        self.reference.prefetch(self.positions[0]);
    }
}

impl Listing<'_> {
    /// For each read, the anchor of its first match, if it has one.
    pub fn first_anchors(&self) -> Vec<Option<DiagonalAnchor<'_>>> {
        let anchors = self.per_read().map(|mems| {
            let part = &mems.first()?.parts()[0];
            let positions = match &part.found {
                Found::At(position) => std::slice::from_ref(position),
                Found::Among(positions) => &positions[..positions.len().min(MAX_DIAGONALS)],
                _ => return None,
            };
            let reference = &self.index.shards[self.index.shard_of(part)].reference;
            Some(DiagonalAnchor { reference, start: part.start, positions })
        });
        anchors.collect()
    }
}

/// Buffers for comparing one read after another.
#[derive(Default)]
pub struct Diagonals {
    words: Vec<u64>,
    matches: Vec<Range<u64>>,
    best: Vec<Range<u64>>,
}

impl Diagonals {
    /// Matches of `min_length` letters or more, in order and apart, on the anchor's diagonal where they cover the most,
    /// or on the first where they cover `enough` letters. They need not be maximal, and lie in the anchor's
    /// stretch of bases of the text.
    ///
    /// Those of under 31 letters may be left out. All are, if the text is not flat or the read has letters that are no bases.
    pub fn matches(
        &mut self,
        read: &[u8],
        anchor: DiagonalAnchor,
        min_length: u64,
        enough: u64,
    ) -> &[Range<u64>] {
        let DiagonalAnchor { reference, start, positions } = anchor;
        let near = start.saturating_sub(REACH)..(start + REACH).min(read.len() as u64);
        self.words.clear();
        self.best.clear();
        let Some(text) = reference.grammar.flat_text() else { return &[] };
        if !pack(&read[near.start as usize..near.end as usize], &mut self.words) {
            return &[];
        }
        let mut most_covered = 0;
        for &position in positions {
            let segment = reference.segment_around(position);
            let from = start - (start - near.start).min(position - segment.start);
            let to = near.end.min(start + (segment.end - position));
            let is_forward = reference.is_forward(position);
            let differences = |at: u64| {
                let facing = position + at - start;
                // The strand is as good as random, so nothing branches on it.
                let end = select_unpredictable(is_forward, facing + 32, reference.mirror(facing));
                let word = text.before(end.0);
                let letters = select_unpredictable(is_forward, word, revcomp_word(word));
                letters ^ Packed(&self.words).after(at - near.start)
            };
            equal_stretches(from..to, differences, min_length, &mut self.matches);
            let covered = self.matches.iter().map(|stretch| stretch.end - stretch.start).sum();
            if covered > most_covered {
                most_covered = covered;
                std::mem::swap(&mut self.matches, &mut self.best);
            }
            if covered >= enough {
                break;
            }
        }
        &self.best
    }
}

/// Lists the long stretches of a part that have no differences, but for those between two differences in one word.
/// `differences` gives the 32 letters from a place, with zeros where they agree.
#[inline(always)]
fn equal_stretches(
    part: Range<u64>,
    differences: impl Fn(u64) -> u64,
    min_length: u64,
    stretches: &mut Vec<Range<u64>>,
) {
    stretches.clear();
    let mut add = |start: u64, end: u64| {
        if end.saturating_sub(start) >= min_length {
            stretches.push(start..end);
        }
    };
    let mut equal_from = part.start;
    for at in part.clone().step_by(32) {
        let word = differences(at) & u64::MAX << (2 * (at + 32).saturating_sub(part.end));
        if word != 0 {
            add(equal_from, at + u64::from(word.leading_zeros() / 2));
            equal_from = at + 32 - u64::from(word.trailing_zeros() / 2);
        }
    }
    add(equal_from, part.end);
}
