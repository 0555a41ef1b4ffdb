//! Comparing patterns with the text, on either strand.
//!
//! A pattern's second half is the reverse complement of its first, as with the text. Only the
//! forward strand is stored, so the other is compared in mirror image.

use std::ops::Range;

use super::Index;
use crate::grammar::{HashedPattern, Node};
use crate::store::prefetch;

/// Matches longer than this are cheaper to confirm by hash than by words.
const PLAIN_LIMIT: u64 = 4096;

impl Index {
    /// Asks for the letters that [`Self::match_left`] will read first.
    #[inline]
    pub(crate) fn prefetch_text(&self, position: u64) {
        if let Some(plain) = &self.plain {
            let mirrored = self.reference.mirror(position);
            let first =
                if position < mirrored { (position / 32).wrapping_sub(4) } else { mirrored / 32 };
            prefetch(plain.letters().0, first as usize);
            prefetch(plain.letters().0, first.wrapping_add(4) as usize);
        }
    }

    /// How far, up to `limit`, the pattern from `start` agrees with the suffix at `position`.
    /// `near` holds that letter, or the one that faces it.
    pub(crate) fn match_right(
        &self,
        near: Node,
        pattern: &HashedPattern,
        start: u64,
        position: u64,
        limit: u64,
    ) -> u64 {
        let reference = &self.reference;
        let limit = limit.min(reference.segment_around(position).end.saturating_sub(position));
        if position < reference.grammar.len() {
            reference.grammar.lcp(near, pattern, start, position, limit)
        } else {
            reference.grammar.lcs(
                near,
                pattern,
                pattern.mirror(start),
                reference.mirror(position),
                limit,
            )
        }
    }

    /// How far, up to `limit`, the pattern before `end` agrees with the letters before the suffix
    /// at `position`.
    pub(crate) fn match_left(
        &self,
        pattern: &HashedPattern,
        end: u64,
        position: u64,
        limit: u64,
    ) -> u64 {
        self.match_left_in(self.reference.segment_around(position), pattern, end, position, limit)
    }

    /// The same within a segment, whose end `position` may be.
    #[inline]
    pub(crate) fn match_left_in(
        &self,
        segment: Range<u64>,
        pattern: &HashedPattern,
        end: u64,
        position: u64,
        limit: u64,
    ) -> u64 {
        let reference = &self.reference;
        let limit = if position <= segment.end {
            limit.min(position.saturating_sub(segment.start))
        } else {
            0
        };
        let (forward, start, mirrored) = (
            segment.start < reference.grammar.len(),
            pattern.mirror(end),
            reference.mirror(position),
        );
        if let Some(plain) = &self.plain {
            let (letters, plain, limit) =
                (pattern.letters(), plain.letters(), limit.min(PLAIN_LIMIT));
            let len = if forward {
                letters.lcs(end, plain, position, limit)
            } else {
                letters.lcp(start, plain, mirrored, limit)
            };
            if len < PLAIN_LIMIT {
                return len;
            }
        }
        let grammar = &reference.grammar;
        if forward {
            grammar.lcs(grammar.root(), pattern, end, position, limit)
        } else {
            grammar.lcp(grammar.root(), pattern, start, mirrored, limit)
        }
    }
}
