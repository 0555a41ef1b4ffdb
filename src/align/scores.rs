//! What matches gain, and what mismatches and gaps cost.

use super::cigar::{AlignedLetters, Cigar, CigarStep};
use crate::seq::UNKNOWN;

/// A match gains 1, and a pair with an unknown letter costs 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Scores {
    pub mismatch: i64,
    /// A gap of k letters costs `gap_open + k`.
    pub gap_open: i64,
}

/// What leaving an end of the read unaligned costs, as in bwa.
pub const CLIP: i64 = 5;
/// In a chain, a gap's letters beyond so many cost an eighth.
const SHORT_GAP: u64 = 24;

impl Scores {
    /// bwa's. Every reported score is by these.
    pub const STANDARD: Self = Self { mismatch: 4, gap_open: 6 };
    /// For long reads with an error in every ten letters or so, which gain nothing by the standard ones.
    pub const NOISY: Self = Self { mismatch: 2, gap_open: 1 };

    /// What a mismatch loses, compared with a match.
    pub fn difference(self) -> i64 {
        self.mismatch + 1
    }

    pub fn gap(self, len: u64) -> i64 {
        self.gap_open + len as i64
    }

    /// The cost of a gap between two anchors, which may be a structural variant.
    pub fn chained_gap(self, len: u64) -> i64 {
        self.gap(len.min(SHORT_GAP) + len.saturating_sub(SHORT_GAP) / 8)
    }

    /// The score of two strings of codes, letter against letter.
    #[inline]
    pub fn ungapped(self, read: &[u8], text: &[u8]) -> i64 {
        let mut unequal = 0u32;
        let mut unknown = 0u32;
        for (&ours, &theirs) in read.iter().zip(text) {
            let is_unknown = (ours | theirs) >= UNKNOWN;
            unknown += u32::from(is_unknown);
            unequal += u32::from((ours != theirs) & !is_unknown);
        }
        read.len() as i64 - self.difference() * i64::from(unequal) - 2 * i64::from(unknown)
    }

    /// The score of an alignment of two whole strings, in which `gap` gives the cost of a gap.
    pub fn of(self, cigar: &Cigar, read: &[u8], text: &[u8], gap: fn(Self, u64) -> i64) -> i64 {
        let score = |AlignedLetters { step, read, text }| match step {
            CigarStep::Match => self.ungapped(read, text),
            _ => -gap(self, (read.len() + text.len()) as u64),
        };
        cigar.over(read, text).map(score).sum()
    }
}

/// The number of bases that two equally long strings of codes start with in common.
#[inline]
pub fn equal_prefix(ours: &[u8], theirs: &[u8]) -> usize {
    let unknown = u64::from_ne_bytes([UNKNOWN; 8]);
    let mut done = 0;
    for (&ours, &theirs) in ours.as_chunks().0.iter().zip(theirs.as_chunks().0) {
        let ours = u64::from_le_bytes(ours);
        let unequal = (ours ^ u64::from_le_bytes(theirs)) | ours & unknown;
        if unequal != 0 {
            return done + unequal.trailing_zeros() as usize / 8;
        }
        done += 8;
    }
    let rest = ours[done..].iter().zip(&theirs[done..]);
    done + rest.take_while(|&(&ours, &theirs)| ours == theirs && ours != UNKNOWN).count()
}
