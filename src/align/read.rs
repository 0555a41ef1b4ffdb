//! A read, as the stages after seeding need it.

use std::ops::Range;

use super::scores::{LONG_READ, Scores};
use crate::search::Strand;
use crate::seq::{UNKNOWN, complement, encode};
use crate::store::mix;

pub struct EncodedRead {
    /// Its codes, and those of its reverse complement.
    forward: Vec<u8>,
    reverse: Vec<u8>,
    /// The scores by which the read's alignments are found and compared.
    pub scores: Scores,
}

impl Default for EncodedRead {
    fn default() -> Self {
        Self { forward: Vec::new(), reverse: Vec::new(), scores: Scores::SHORT }
    }
}

impl EncodedRead {
    /// Becomes another read, and keeps its memory.
    pub fn set(&mut self, letters: &[u8]) {
        self.set_codes(|codes| encode(letters, codes));
    }

    /// The same for a read whose codes `fill` appends.
    pub fn set_codes(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        self.forward.clear();
        fill(&mut self.forward);
        self.reverse.clear();
        let complement = |&code: &u8| if code == UNKNOWN { code } else { code ^ 3 };
        self.reverse.extend(self.forward.iter().rev().map(complement));
        self.scores = Scores::of_read(self.len());
    }

    pub fn is_long(&self) -> bool {
        self.len() >= LONG_READ
    }

    pub fn len(&self) -> usize {
        self.forward.len()
    }

    /// Its codes as they run along the forward strand of the reference, if it lies on `strand`.
    pub fn on(&self, strand: Strand) -> &[u8] {
        if strand == Strand::Forward { &self.forward } else { &self.reverse }
    }

    /// Turns a part of [`Self::on`] into the same part of the read as it was given, and back.
    pub fn orient(&self, strand: Strand, part: Range<usize>) -> Range<usize> {
        orient(self.len(), strand, part)
    }
}

/// As [`EncodedRead::orient`], for a read of `len` letters.
pub fn orient(len: usize, strand: Strand, part: Range<usize>) -> Range<usize> {
    if strand == Strand::Forward { part } else { len - part.end..len - part.start }
}

/// The reverse complement of a read.
pub fn flipped(read: &[u8]) -> Vec<u8> {
    read.iter().rev().map(|letter| complement(letter.to_ascii_uppercase())).collect()
}

/// A hash of the letters of a read or pair, which chooses among equal places.
pub fn hash_of(reads: &[&[u8]]) -> u64 {
    let mut hash = 0u64;
    for chunk in reads.iter().flat_map(|read| read.chunks(8)) {
        let mut word = [0; 8];
        word[..chunk.len()].copy_from_slice(chunk);
        // Two bits of a letter tell A, C, G and T or U apart, in either case.
        hash = mix(hash.wrapping_add(1) ^ u64::from_le_bytes(word) & 0x0606_0606_0606_0606);
    }
    hash
}
