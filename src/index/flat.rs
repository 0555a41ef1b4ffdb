//! A reference whose text is held *flat*: at two bits a letter and in order, without a grammar or an index.

use std::ops::Range;

use super::{Catalog, Reference};
use crate::seq::Packed;
use crate::store::Array;

pub struct FlatReference {
    pub catalog: Catalog,
    words: Array<u64>,
}

impl FlatReference {
    pub fn new(catalog: Catalog, words: Array<u64>) -> Self {
        Self { catalog, words }
    }

    pub fn len(&self) -> u64 {
        self.catalog.text_len()
    }

    #[inline(always)]
    pub fn letters(&self) -> Packed<'_> {
        Packed(&self.words)
    }

    /// The segment, or maximal stretch of bases in one sequence, that holds a position.
    #[inline(always)]
    pub fn segment_around(&self, position: u64) -> Range<u64> {
        self.catalog.segment(self.catalog.segment_at(position))
    }
}

impl From<&Reference> for FlatReference {
    fn from(reference: &Reference) -> Self {
        Self::new(reference.catalog.clone(), reference.grammar.words())
    }
}
