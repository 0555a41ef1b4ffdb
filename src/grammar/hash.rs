//! Karp-Rabin hashes: a string's letters as the digits of a number in a fixed base, modulo 2^61 - 1.
//!
//! Hashing takes a step for every 32 letters, and joining two hashes constant time.
//! The modulus is prime because, modulo 2^64, Thue-Morse strings collide for every base.

use std::sync::{LazyLock, OnceLock};

use crate::seq::{Packed, Pattern, Place};

const PRIME: u64 = (1 << 61) - 1;
/// A fixed, public constant: index files depend on it. Input made for the purpose can collide.
const BASE: u64 = 0x0b5a_d4ec_eda1_ce2b;

#[inline]
fn fold(value: u128) -> u64 {
    let sum = (value as u64 & PRIME) + (value >> 61) as u64;
    let sum = (sum & PRIME) + (sum >> 61);
    if sum >= PRIME { sum - PRIME } else { sum }
}

/// `a * b + c`
#[inline]
fn mul_add(a: u64, b: u64, c: u64) -> u64 {
    fold(u128::from(a) * u128::from(b) + u128::from(c))
}

struct Tables {
    /// `powers[i][d]` is the base to the power `d << 8i`.
    powers: [[u64; 256]; 6],
    /// `bytes[i][b]` is the hash of four letters `b` with `4i` letters after them.
    bytes: [[u64; 256]; 8],
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let mut powers = [[1; 256]; 6];
    let mut unit = BASE;
    for row in &mut powers {
        for digit in 1..256 {
            row[digit] = mul_add(row[digit - 1], unit, 0);
        }
        unit = mul_add(row[255], unit, 0);
    }
    let four = |i: usize, byte: usize| {
        (0..4).fold(0, |sum, j| mul_add(byte as u64 >> (2 * j) & 3, powers[0][4 * i + j], sum))
    };
    let bytes = std::array::from_fn(|i| std::array::from_fn(|byte| four(i, byte)));
    Tables { powers, bytes }
});

/// The hash of a string followed by another of `len` letters.
pub fn concat(left: u64, right: u64, len: u64) -> u64 {
    let mut shifted = left;
    let mut rest = len;
    for row in &TABLES.powers {
        if rest == 0 {
            break;
        }
        shifted = mul_add(shifted, row[rest as usize & 255], 0);
        rest >>= 8;
    }
    fold(u128::from(shifted) + u128::from(right))
}

/// The hash of a string followed by the first `len` letters of `word`.
#[inline]
fn extend(hash: u64, word: u64, len: u64) -> u64 {
    let tables = &*TABLES;
    let bytes = word.checked_shr(64 - 2 * len as u32).unwrap_or(0).to_le_bytes();
    let sum = tables.bytes.iter().zip(bytes).map(|(row, byte)| row[usize::from(byte)]).sum();
    mul_add(hash, tables.powers[0][len as usize], sum)
}

/// The hash of `len` letters from `start`.
pub fn hash_of(letters: Packed, start: u64, len: u64) -> u64 {
    (0..len)
        .step_by(32)
        .fold(0, |hash, at| extend(hash, letters.after(start + at), (len - at).min(32)))
}

/// Packed letters that give the hash of any substring in constant time.
pub struct HashedPattern {
    words: Vec<u64>,
    /// The hash of the letters before each word, computed when first needed.
    prefixes: OnceLock<Vec<u64>>,
}

impl HashedPattern {
    pub fn new(words: Vec<u64>) -> Self {
        Self { words, prefixes: OnceLock::new() }
    }

    #[inline(always)]
    pub fn letters(&self) -> Pattern<'_> {
        Pattern(self.packed())
    }

    #[inline(always)]
    pub fn packed(&self) -> Packed<'_> {
        Packed(&self.words)
    }

    /// The place as far from the end as `at` is from the start.
    #[inline(always)]
    pub fn mirror(&self, at: Place) -> Place {
        self.letters().mirror(at)
    }

    pub(super) fn has_hash(&self, start: u64, len: u64, hash: u64) -> bool {
        concat(self.prefix(start), hash, len) == self.prefix(start + len)
    }

    fn prefix(&self, len: u64) -> u64 {
        let prefixes = self.prefixes.get_or_init(|| {
            let mut hash = 0;
            let step = |&word| {
                let longer = extend(hash, word, 32);
                std::mem::replace(&mut hash, longer)
            };
            self.words.iter().chain([&0]).map(step).collect()
        });
        let whole = prefixes.get((len / 32) as usize).copied().unwrap_or(0);
        extend(whole, self.packed().after(len / 32 * 32), len % 32)
    }
}

/// A copy of some letters, as codes, with the same hash and other letters at a few of `places`. Each of
/// those holds a C or a G, and there are 2^13 of them or more.
#[cfg(test)]
pub fn colliding(letters: &[u8], places: &[usize]) -> Vec<u8> {
    /// Changes to some letters, each a place and 1 or -1, and what they add to the hash.
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct Sum {
        weight: u64,
        changes: Vec<(usize, i8)>,
    }
    let single = |&place: &usize| Sum {
        weight: concat(1, 0, (letters.len() - 1 - place) as u64),
        changes: vec![(place, 1)],
    };
    let mut sums: Vec<_> = places.iter().map(single).collect();
    // Differences of neighbours soon shrink to nothing.
    loop {
        sums.sort_unstable();
        if let Sum { weight: 0, changes } = &sums[0] {
            let mut copy = letters.to_vec();
            for &(place, by) in changes {
                copy[place] = copy[place].wrapping_add_signed(by);
            }
            return copy;
        }
        let difference = |[less, more]: &[Sum; 2]| {
            let negated = less.changes.iter().map(|&(place, by)| (place, -by));
            let changes = negated.chain(more.changes.iter().copied()).collect();
            Sum { weight: more.weight - less.weight, changes }
        };
        sums = sums.as_chunks().0.iter().map(difference).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn table_driven_hashes_equal_the_polynomial() {
        let mut rng = fastrand::Rng::with_seed(7);
        let pattern = HashedPattern::new((0..3000).map(|_| rng.u64(..)).collect());
        for _ in 0..100 {
            let start = rng.u64(..999);
            let len = rng.u64(..90_000) >> rng.u32(..16);
            let digit = |hash: u128, at| {
                (hash * u128::from(BASE) + u128::from(pattern.packed().letter(at)))
                    % u128::from(PRIME)
            };
            let expected = (start..start + len).fold(0, digit) as u64;
            assert_eq!(hash_of(pattern.packed(), start, len), expected);
            assert!(
                pattern.has_hash(start, len, expected)
                    && !pattern.has_hash(start, len, expected ^ 1)
            );
        }
    }
}
