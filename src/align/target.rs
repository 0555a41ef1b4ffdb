//! What reads are aligned to: the sequences of an index, and their letters. How those were filed makes no difference.

use std::ops::Range;

use crate::index::{Coordinates, Direction, Index};

/// The BWT of one genome has fewer rows than this for each run. That of near copies has about one for every two of them.
const ROWS_PER_RUN_OF_COPIES: u64 = 4;

#[derive(Clone)]
pub struct AlignTarget<'a> {
    pub index: &'a Index,
    pub coordinates: Coordinates<'a>,
    /// About how many near copies of a genome it holds.
    pub copies: u64,
}

impl<'a> AlignTarget<'a> {
    pub fn new(index: &'a Index, coordinates: Coordinates<'a>) -> Self {
        if let Some(table) = coordinates.tables().next() {
            let bases: u64 = index.shards.iter().map(|shard| shard.reference.len()).sum();
            return Self { index, coordinates, copies: bases.div_ceil(table.text.len().max(1)) };
        }
        let bwts = index.shards.iter().map(|shard| &shard.rindex(Direction::Left).bwt);
        let depths = bwts.map(|bwt| bwt.len() / bwt.runs().max(1));
        let copies = 2 * depths.filter(|&depth| depth >= ROWS_PER_RUN_OF_COPIES).sum::<u64>();
        Self { index, coordinates, copies: copies.max(1) }
    }
}

/// The codes of the part of a sequence that was last asked for, and of some letters around it.
pub struct TextWindow<'a> {
    pub coordinates: Coordinates<'a>,
    /// The letters on either side that are fetched with a part.
    pub margin: u64,
    sequence: usize,
    start: u64,
    codes: Vec<u8>,
}

impl<'a> TextWindow<'a> {
    pub fn new(coordinates: Coordinates<'a>) -> Self {
        Self { coordinates, margin: 0, sequence: 0, start: 0, codes: Vec::new() }
    }

    /// What lies past the sequence's end reads as unknown letters.
    pub fn codes(&mut self, sequence: usize, part: Range<u64>) -> &[u8] {
        let end = self.start + self.codes.len() as u64;
        if sequence != self.sequence || part.start < self.start || part.end > end {
            self.sequence = sequence;
            self.start = part.start.saturating_sub(self.margin);
            let wider = self.start..part.end + self.margin;
            self.coordinates.codes(sequence, wider, &mut self.codes);
        }
        &self.codes[(part.start - self.start) as usize..(part.end - self.start) as usize]
    }
}
