//! Seeded texts for the property tests.

use fastrand::Rng;

use crate::seq::{DnaBuf, Packed, complement, pack};

pub fn packed(text: &[u8]) -> DnaBuf {
    let mut words = Vec::new();
    let mut buf = DnaBuf::default();
    assert!(pack(text, &mut words));
    buf.append(Packed(&words), 0, text.len() as u64);
    buf
}

pub fn revcomp(text: &[u8]) -> Vec<u8> {
    text.iter().rev().map(|&letter| complement(letter.to_ascii_uppercase())).collect()
}

pub fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.usize(..4)]).collect()
}

/// A copy with about one edit in `every` letters, each to one of `letters`.
pub fn mutated(rng: &mut Rng, text: &[u8], every: u32, letters: &[u8]) -> Vec<u8> {
    let mut copy = Vec::new();
    for &letter in text {
        let other = letters[rng.usize(..letters.len())];
        match (rng.u32(..every), rng.u8(..6)) {
            (0, 0) => {}
            (0, 1) => copy.extend([other, letter]),
            (0, _) => copy.push(other),
            _ => copy.push(letter),
        }
    }
    copy
}

/// Between 1 and `max` bases, of one of the kinds that trouble string indexes.
pub fn awkward_text(rng: &mut Rng, max: usize) -> Vec<u8> {
    let len = rng.usize(1..=max);
    let two = random_text(rng, 2);
    let mut text: Vec<u8> = match rng.u8(..9) {
        0 => vec![two[0]; len],
        1 => {
            let unit = rng.usize(2..30);
            random_text(rng, unit).repeat(len / unit + 1)
        }
        2 => {
            let mut shorter = vec![two[0]];
            let mut fibonacci = two.clone();
            while fibonacci.len() < len {
                let longer = [&fibonacci[..], &shorter].concat();
                shorter = std::mem::replace(&mut fibonacci, longer);
            }
            fibonacci
        }
        3 => (0..len).map(|at| two[at.count_ones() as usize % 2]).collect(),
        4 => (0..len).map(|_| two[rng.usize(..2)]).collect(),
        5 => {
            let half = awkward_text(rng, max.div_ceil(2));
            [&half[..], &revcomp(&half)].concat()
        }
        6 | 7 => {
            let founder = random_text(rng, len.div_ceil(6));
            (0..6).flat_map(|_| mutated(rng, &founder, 60, b"ACGT")).chain([two[0]]).collect()
        }
        _ => random_text(rng, len),
    };
    text.truncate(max);
    text
}
