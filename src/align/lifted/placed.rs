//! The blocks that a piece of an assembly has so far, and the gaps between them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::index::Block;

/// Two blocks that are further apart on the reference say nothing of what lies between them in the assembly.
const MAX_SPAN: u64 = 1 << 20;

/// Letters of the piece that are in no block.
#[derive(Clone, PartialEq)]
pub struct Gap {
    pub part: Range<usize>,
    /// If the blocks on either side are in order on one target: that target, and what lies between them there.
    pub between: Option<(usize, Range<u64>)>,
}

/// The blocks by their starts, which count from that of the piece.
pub struct Placed {
    blocks: BTreeMap<u64, Block>,
    len: usize,
}

impl Placed {
    pub fn new(len: usize) -> Self {
        Self { blocks: BTreeMap::new(), len }
    }

    /// The gap that holds a letter, if one does.
    pub fn gap_at(&self, at: usize) -> Option<Gap> {
        let before = self.blocks.range(..=at as u64).next_back().map(|(_, block)| block);
        let after = self.blocks.range(at as u64 + 1..).next().map(|(_, block)| block);
        let start = before.map_or(0, |block| block.end() as usize);
        let part = start..after.map_or(self.len, |block| block.start as usize);
        let between = before.zip(after).and_then(|(before, after)| {
            let (left, right) = if before.is_reverse { (after, before) } else { (before, after) };
            let is_in_order = (left.target, left.is_reverse) == (right.target, right.is_reverse)
                && (left.target_end()..left.target_end() + MAX_SPAN).contains(&right.target_start);
            is_in_order.then_some((left.target, left.target_end()..right.target_start))
        });
        part.contains(&at).then_some(Gap { part, between })
    }

    /// The gaps that follow a block.
    pub fn gaps(&self) -> impl Iterator<Item = Gap> {
        self.blocks.values().filter_map(|block| self.gap_at(block.end() as usize))
    }

    /// Adds what a block has of the gap that holds its middle, and returns that.
    pub fn add(&mut self, block: &Block) -> Option<Block> {
        let Gap { part, .. } = self.gap_at((block.start + block.len / 2) as usize)?;
        let block = block.cut_to(&(part.start as u64..part.end as u64));
        self.blocks.insert(block.start, block);
        Some(block)
    }
}
