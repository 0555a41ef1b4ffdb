//! What matches gain, and what mismatches and gaps cost.

use super::cigar::{AlignedLetters, Cigar, CigarStep};
use crate::seq::UNKNOWN;

/// A read of so many letters or more is *long*, and is aligned by [`Scores::LONG`].
pub const LONG_READ: usize = 400;
/// From this length on, a gap has the cost of long ones.
pub const LONG_GAP: usize = 20;
/// What leaving an end of the read unaligned costs, as in bwa.
pub const CLIP: i64 = 5;

/// A gap of k letters costs `open + k * extend`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Affine {
    pub open: i64,
    pub extend: i64,
}

/// A pair with an unknown letter costs 1. A gap costs the lesser of two affine costs, so that one long gap beats several
/// short ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Scores {
    pub matched: i64,
    pub mismatch: i64,
    pub short_gap: Affine,
    pub long_gap: Affine,
    /// The least score of an alignment of part of a read.
    pub least: i64,
}

impl Scores {
    /// bwa's, but that no gap costs more than one of 20 letters.
    pub const SHORT: Self = Self {
        matched: 1,
        mismatch: 4,
        short_gap: Affine { open: 6, extend: 1 },
        long_gap: Affine { open: 26, extend: 0 },
        least: 30,
    };
    /// minimap2's.
    pub const LONG: Self = Self {
        matched: 2,
        mismatch: 4,
        short_gap: Affine { open: 4, extend: 2 },
        long_gap: Affine { open: 24, extend: 1 },
        least: 80,
    };

    /// Between two genomes, a gap is far rarer beside a mismatch than it is among a long read's errors.
    pub const ASSEMBLY: Self = Self {
        short_gap: Affine { open: 10, extend: 2 },
        long_gap: Affine { open: 30, extend: 1 },
        ..Self::LONG
    };

    pub fn of_read(len: usize) -> Self {
        if len >= LONG_READ { Self::LONG } else { Self::SHORT }
    }

    /// What a mismatch loses, compared with a match.
    pub fn difference(self) -> i64 {
        self.matched + self.mismatch
    }

    /// The score of so many matches.
    pub fn perfect(self, len: usize) -> i64 {
        self.matched * len as i64
    }

    pub fn gap(self, len: u64) -> i64 {
        let cost = |gap: Affine| gap.open + gap.extend * len as i64;
        cost(self.short_gap).min(cost(self.long_gap))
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
        self.perfect(read.len())
            - self.difference() * i64::from(unequal)
            - (self.matched + 1) * i64::from(unknown)
    }

    /// The score of an alignment of two whole strings.
    pub fn of(self, cigar: &Cigar, read: &[u8], text: &[u8]) -> i64 {
        let score = |AlignedLetters { step, read, text }| match step {
            CigarStep::Match => self.ungapped(read, text),
            _ => -self.gap((read.len() + text.len()) as u64),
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
