//! Reading the reference back, and comparing patterns with it on either strand.

use std::ops::Range;

use super::{Catalog, Index};
use crate::grammar::{Grammar, HashedPattern};
use crate::seq::{BASES, DnaBuf};
use crate::store::{Persist, prefetch};

/// Matches longer than this are cheaper to confirm by hash than by words.
const PLAIN_LIMIT: u64 = 4096;

/// The whole reference. Everything else in an index is derived from it.
pub struct Reference {
    pub catalog: Catalog,
    pub grammar: Grammar,
}

impl Reference {
    /// The position on the other strand that faces `position`, as a boundary between letters.
    #[inline(always)]
    pub fn mirror(&self, position: u64) -> u64 {
        (2 * self.grammar.len()).saturating_sub(position)
    }

    /// The segment that holds a position of either strand.
    #[inline]
    pub fn segment_around(&self, position: u64) -> Range<u64> {
        if position < self.grammar.len() {
            return self.catalog.segment(self.catalog.segment_at(position));
        }
        let forward = self.catalog.segment(self.catalog.segment_at(self.mirror(position + 1)));
        self.mirror(forward.end)..self.mirror(forward.start)
    }

    /// A stretch of one strand.
    pub fn extract(&self, range: Range<u64>) -> DnaBuf {
        if range.start < self.grammar.len() {
            return self.grammar.extract(range);
        }
        self.grammar.extract(self.mirror(range.end)..self.mirror(range.start)).revcomp()
    }

    /// Part of a sequence in upper case, with N for the letters that match nothing.
    pub fn letters(&self, sequence: usize, part: Range<u64>) -> Vec<u8> {
        let mut letters = vec![b'N'; (part.end - part.start) as usize];
        for (offset, text) in self.catalog.segments_in(sequence, part.clone()) {
            let from = offset.max(part.start);
            let start = text.start.saturating_add(from - offset);
            let bases =
                self.grammar.extract(start..text.end.min(start.saturating_add(part.end - from)));
            for (at, letter) in (0..bases.len()).zip(&mut letters[(from - part.start) as usize..]) {
                *letter = BASES[usize::from(bases.packed().letter(at))];
            }
        }
        letters
    }

    /// Whether `self` holds the sequences of `source`, under their names or with a prefix.
    pub fn was_built_from(&self, source: &Self) -> bool {
        let named_alike = |sequence| {
            let prefix = self.catalog.name(sequence).strip_suffix(source.catalog.name(sequence));
            prefix.is_some_and(|prefix| prefix.last().is_none_or(|&last| last == b'#'))
        };
        self.catalog.same_layout(&source.catalog)
            && (0..self.catalog.len()).all(named_alike)
            && self.grammar.encoded().parts().eq(source.grammar.encoded().parts())
    }
}

/// In these comparisons, a pattern's second half is the reverse complement of its first, as with
/// the text. Only the forward strand is stored, so the other is compared in mirror image.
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
    pub(crate) fn match_right(
        &self,
        pattern: &HashedPattern,
        start: u64,
        position: u64,
        limit: u64,
    ) -> u64 {
        let reference = &self.reference;
        let limit = limit.min(reference.segment_around(position).end.saturating_sub(position));
        if position < reference.grammar.len() {
            reference.grammar.lcp(pattern, start, position, limit)
        } else {
            reference.grammar.lcs(pattern, pattern.mirror(start), reference.mirror(position), limit)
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
        if forward {
            reference.grammar.lcs(pattern, end, position, limit)
        } else {
            reference.grammar.lcp(pattern, start, mirrored, limit)
        }
    }
}
