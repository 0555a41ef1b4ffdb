//! What one index file holds, and so what the engines search.

use std::sync::OnceLock;

use super::{Direction, IndexLayout, Reference, Sections, Sides};
use crate::accel::{KmerFilter, KmerTable, LabelMap, LabelMasks};
use crate::rindex::RIndex;

/// The index of one file, or of one build in memory. An [`Index`](super::Index) has one or more, its *shards*.
pub struct SingleIndex {
    pub reference: Reference,
    pub(super) rindexes: Sides<RIndex>,
    pub layout: IndexLayout,
    pub filter: Option<KmerFilter>,
    pub(super) kmer_tables: Option<Sides<KmerTable>>,
    pub label_masks: Option<LabelMasks>,
    /// Made when labels are first looked up.
    pub label_map: OnceLock<LabelMap>,
    /// The bytes that the other fields point into.
    pub sections: Sections,
    /// Tells this index's MEMs from another index's.
    pub fingerprint: u32,
}

impl SingleIndex {
    pub fn is_forward_only(&self) -> bool {
        self.rindexes.reverse.is_some()
    }

    #[inline(always)]
    pub fn rindex(&self, direction: Direction) -> &RIndex {
        self.rindexes.get(direction)
    }

    #[inline(always)]
    pub fn kmer_table(&self, direction: Direction) -> Option<&KmerTable> {
        Some(self.kmer_tables.as_ref()?.get(direction))
    }
}
