//! Comparing patterns with the text, on either strand.
//!
//! A pattern's second half is the reverse complement of its first, as with the text. Only the
//! forward strand is stored, so the other is compared in mirror image, from right to left.
//!
//! A *flat* text, which is stored in order at two bits a letter, is compared in time linear in the match, 160 letters
//! at a time. Any other is compared on the grammar, by a [`Comparer`].

use std::hint::select_unpredictable;

use super::Reference;
use crate::grammar::{Comparer, HashedPattern};
use crate::seq::{Packed, Place, Position};

/// The letters of a flat text that are compared at a time, in one *turn* of the loop: a whole short read.
const TURN: u64 = 160;

impl Reference {
    /// How many of `len` letters from a position lie before the end of its segment, its stretch of bases.
    #[inline(always)]
    pub fn within_segment(&self, position: Position, len: u64) -> u64 {
        let first =
            select_unpredictable(self.is_forward(position), position, self.mirror(position + len));
        if !self.catalog.may_cross(first.0, len) {
            return len;
        }
        len.min(self.segment_around(position).end.after(position))
    }

    /// Prefetches what comparing from a position reads first, if the text is flat.
    #[inline(always)]
    pub fn prefetch(&self, position: Position) {
        if let Some(text) = self.grammar.flat_text() {
            let mirrored = self.mirror(position).0.wrapping_sub(TURN);
            let first = select_unpredictable(self.is_forward(position), position.0, mirrored);
            text.prefetch(first);
            text.prefetch(first.wrapping_add(TURN));
        }
    }

    /// How far, up to `limit`, the comparer's pattern from `start` agrees with the text from `position`, on the
    /// grammar. It may run on past the end of a segment.
    pub fn lcp(&self, comparer: &Comparer, start: Place, position: Position, limit: u64) -> u64 {
        if self.is_forward(position) {
            comparer.lcp(start.0, position.0, limit)
        } else {
            comparer.lcs(comparer.pattern.mirror(start).0, self.mirror(position).0, limit)
        }
    }
}

/// Compares the letters from one place of a pattern with a flat text, at any number of positions.
///
/// The strand of a position is as good as random, so nothing branches on it: each turn compares the
/// letters before a place in the pattern and one in the text, and the strand chooses the places.
pub struct FlatComparer<'a> {
    text: Packed<'a>,
    n: u64,
    pattern: Packed<'a>,
    /// For the reverse strand and the forward one: where the first turn's letters end, and those letters.
    ends: [u64; 2],
    first_turns: [[u64; 5]; 2],
}

impl<'a> FlatComparer<'a> {
    #[inline(always)]
    pub fn new(reference: &'a Reference, pattern: &'a HashedPattern, start: Place) -> Option<Self> {
        let text = reference.grammar.flat_text()?;
        let ends @ [reverse_end, forward_end] = [pattern.mirror(start).0, start.0 + TURN];
        let pattern = pattern.packed();
        let first_turns = [pattern.five_before(reverse_end), pattern.five_before(forward_end)];
        Some(Self { text, n: reference.len(), pattern, ends, first_turns })
    }

    /// As [`Reference::lcp`].
    #[inline(always)]
    pub fn lcp(&self, Position(position): Position, limit: u64) -> u64 {
        let is_forward = position < self.n;
        let mirrored = (2 * self.n).saturating_sub(position);
        let pick = |forward: u64, reverse: u64| select_unpredictable(is_forward, forward, reverse);
        let limit = limit.min(pick(self.n.wrapping_sub(position), mirrored));
        let text_end = pick(position + TURN, mirrored);
        let mut len = agreement(
            is_forward,
            &self.first_turns[usize::from(is_forward)],
            self.text.five_before(text_end),
        );
        let mut done = TURN;
        while (len == done) & (len < limit) {
            let on = pick(done, done.wrapping_neg());
            let ours =
                self.pattern.five_before(self.ends[usize::from(is_forward)].wrapping_add(on));
            len += agreement(is_forward, &ours, self.text.five_before(text_end.wrapping_add(on)));
            done += TURN;
        }
        len.min(limit)
    }
}

/// A word in which two strings differ.
#[derive(Clone, Copy)]
struct Difference {
    bits: u64,
    /// The bits between that word and the end of the strings at which the comparison starts.
    bits_passed: u32,
}

/// The length of the common prefix of two strings of five words, or else of their common suffix.
#[inline(always)]
fn agreement(from_the_left: bool, ours: &[u64; 5], theirs: [u64; 5]) -> u64 {
    let mut leftmost = Difference { bits: 0, bits_passed: 256 };
    let mut rightmost = leftmost;
    // Each is sought from the far end, so that the nearest difference is the last to be selected.
    for word in 0..5 {
        let bits_passed = 64 * (4 - word as u32);
        let left = Difference { bits: ours[4 - word] ^ theirs[4 - word], bits_passed };
        let right = Difference { bits: ours[word] ^ theirs[word], bits_passed };
        leftmost = select_unpredictable(left.bits != 0, left, leftmost);
        rightmost = select_unpredictable(right.bits != 0, right, rightmost);
    }
    let prefix = leftmost.bits_passed + leftmost.bits.leading_zeros();
    let suffix = rightmost.bits_passed + rightmost.bits.trailing_zeros();
    u64::from(select_unpredictable(from_the_left, prefix, suffix) / 2)
}
