//! A read, as the stages after seeding need it.

use std::ops::Range;

use super::scores::Scores;
use crate::search::Strand;
use crate::seq::{UNKNOWN, encode};
use crate::store::mix;

/// A read of this length or more is *noisy* if MEMs cover under [`NOISY_COVERAGE`] of it, as they do at L = 19
/// from about 7% of errors on.
const MIN_NOISY_LEN: usize = 400;
const NOISY_COVERAGE: f64 = 0.6;

pub struct EncodedRead {
    /// Its codes, and those of its reverse complement.
    forward: Vec<u8>,
    reverse: Vec<u8>,
    /// The scores by which the read's alignments are found and compared.
    pub scores: Scores,
}

impl Default for EncodedRead {
    fn default() -> Self {
        Self { forward: Vec::new(), reverse: Vec::new(), scores: Scores::STANDARD }
    }
}

impl EncodedRead {
    /// Becomes another read, whose seeds are these parts of it, and keeps its memory.
    pub fn set(&mut self, letters: &[u8], seeds: impl Iterator<Item = Range<usize>>) {
        self.forward.clear();
        encode(letters, &mut self.forward);
        self.reverse.clear();
        let complement = |&code: &u8| if code == UNKNOWN { code } else { code ^ 3 };
        self.reverse.extend(self.forward.iter().rev().map(complement));
        let is_noisy = letters.len() >= MIN_NOISY_LEN
            && (covered(seeds) as f64) < NOISY_COVERAGE * letters.len() as f64;
        self.scores = if is_noisy { Scores::NOISY } else { Scores::STANDARD };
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
        if strand == Strand::Forward {
            part
        } else {
            self.len() - part.end..self.len() - part.start
        }
    }
}

/// The number of letters in some seed.
pub fn covered(seeds: impl Iterator<Item = Range<usize>>) -> usize {
    let mut parts: Vec<_> = seeds.collect();
    parts.sort_unstable_by_key(|part| part.start);
    let mut done = 0;
    let gain = |Range { start, end }: Range<usize>| {
        let gain = end.saturating_sub(start.max(done));
        done = done.max(end);
        gain
    };
    parts.into_iter().map(gain).sum()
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

/// Whether two parts of a read share half of the shorter, so that their alignments compete.
pub fn compete(a: &Range<usize>, b: &Range<usize>) -> bool {
    2 * a.end.min(b.end).saturating_sub(a.start.max(b.start)) >= a.len().min(b.len())
}
