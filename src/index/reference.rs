//! The reference itself, and reading it back.

use std::ops::Range;

use super::Catalog;
use crate::grammar::Grammar;
use crate::seq::{BASES, DnaBuf};
use crate::store::Persist;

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
    #[inline(always)]
    pub fn segment_around(&self, position: u64) -> Range<u64> {
        let facing = self.mirror(position + 1);
        let forward = self.catalog.segment(self.catalog.segment_at(position.min(facing)));
        let reverse = self.mirror(forward.end)..self.mirror(forward.start);
        std::hint::select_unpredictable(position <= facing, forward, reverse)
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

    /// Whether `self` holds the sequences of `source`, under their names or with `prefix` before them.
    pub fn was_built_from(&self, source: &Self, prefix: &[u8]) -> bool {
        let named_with = |prefix| {
            (0..self.catalog.len()).all(|sequence| {
                self.catalog.name(sequence).strip_suffix(source.catalog.name(sequence))
                    == Some(prefix)
            })
        };
        self.catalog.same_layout(&source.catalog)
            && (named_with(&b""[..]) || named_with(prefix))
            && self.grammar.encoded().parts().eq(source.grammar.encoded().parts())
    }
}
