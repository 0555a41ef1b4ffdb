//! What reads are aligned to: the sequences of an index, their assemblies and their letters.

use std::ops::Range;

use crate::index::{Index, JoinedGroups};

pub struct AlignTarget<'a> {
    pub index: &'a Index,
    assemblies: &'a JoinedGroups,
}

impl<'a> AlignTarget<'a> {
    pub fn new(index: &'a Index) -> Self {
        Self { index, assemblies: index.sequences.assemblies() }
    }

    pub fn assemblies(&self) -> usize {
        self.assemblies.all.names.len()
    }

    /// The assemblies that have sequences in one shard.
    pub fn assemblies_in(&self, shard: usize) -> u64 {
        self.assemblies.own[shard].names.len() as u64
    }

    #[inline]
    pub fn assembly_of(&self, sequence: usize) -> usize {
        self.assemblies.all.number_of(sequence)
    }

    pub fn len_of(&self, sequence: usize) -> u64 {
        self.index.sequences.len_of(sequence)
    }
}

/// The codes of the part of a sequence that was last asked for, and of some letters around it.
pub struct TextWindow<'a> {
    pub target: &'a AlignTarget<'a>,
    /// The letters on either side that are fetched with a part.
    pub margin: u64,
    sequence: usize,
    start: u64,
    codes: Vec<u8>,
}

impl<'a> TextWindow<'a> {
    pub fn new(target: &'a AlignTarget) -> Self {
        Self { target, margin: 0, sequence: 0, start: 0, codes: Vec::new() }
    }

    /// What lies past the sequence's end reads as unknown letters.
    pub fn codes(&mut self, sequence: usize, part: Range<u64>) -> &[u8] {
        let end = self.start + self.codes.len() as u64;
        if sequence != self.sequence || part.start < self.start || part.end > end {
            self.sequence = sequence;
            self.start = part.start.saturating_sub(self.margin);
            let wider = self.start..part.end + self.margin;
            self.target.index.sequences.codes(sequence, wider, &mut self.codes);
        }
        &self.codes[(part.start - self.start) as usize..(part.end - self.start) as usize]
    }
}
