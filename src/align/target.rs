//! What reads are aligned to: the sequences of one or more indexes, their assemblies and their letters.

use std::ops::Range;

use hashbrown::HashMap;

use crate::index::{Groups, Index};

pub struct AlignTarget<'a> {
    pub shards: Vec<TargetShard<'a>>,
    /// The number of assemblies in all shards.
    pub assemblies: usize,
}

pub struct TargetShard<'a> {
    pub index: &'a Index,
    /// The number of its first sequence among those of all shards.
    pub first_sequence: usize,
    assemblies: &'a Groups,
    /// The number of each of those among the assemblies of all shards. Empty if it is the only shard.
    numbers: Vec<usize>,
}

impl TargetShard<'_> {
    pub fn assembly_count(&self) -> u64 {
        self.assemblies.names.len() as u64
    }

    /// The assembly of one of its own sequences, by its number among all shards'.
    #[inline]
    pub fn assembly_of(&self, sequence: usize) -> usize {
        let number = self.assemblies.number_of(sequence);
        self.numbers.get(number).copied().unwrap_or(number)
    }
}

impl<'a> AlignTarget<'a> {
    /// Assemblies of one name are one, in whichever shards they lie.
    pub fn new(indexes: &'a [Index]) -> Self {
        let mut shards = Vec::new();
        let mut known = HashMap::new();
        let mut first_sequence = 0;
        for index in indexes {
            let assemblies = index.assemblies();
            let names = (0..assemblies.names.len()).map(|number| assemblies.names.get(number));
            let numbers = names.take_while(|_| indexes.len() > 1).map(|name| {
                let next = known.len();
                *known.entry(name).or_insert(next)
            });
            shards.push(TargetShard {
                index,
                first_sequence,
                assemblies,
                numbers: numbers.collect(),
            });
            first_sequence += index.sequence_count();
        }
        let assemblies = known.len().max(shards[0].assembly_count() as usize);
        Self { shards, assemblies }
    }

    /// The shard that holds a sequence, and its number there.
    fn home(&self, sequence: usize) -> (&TargetShard<'a>, usize) {
        let after = self.shards.partition_point(|shard| shard.first_sequence <= sequence);
        let shard = &self.shards[after - 1];
        (shard, sequence - shard.first_sequence)
    }

    pub fn assembly_of(&self, sequence: usize) -> usize {
        let (shard, sequence) = self.home(sequence);
        shard.assembly_of(sequence)
    }

    pub fn len_of(&self, sequence: usize) -> u64 {
        let (shard, sequence) = self.home(sequence);
        shard.index.reference.catalog.sequence_len(sequence)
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
            let (shard, sequence) = self.target.home(sequence);
            shard.index.reference.codes(
                sequence,
                self.start..part.end + self.margin,
                &mut self.codes,
            );
        }
        &self.codes[(part.start - self.start) as usize..(part.end - self.start) as usize]
    }
}
