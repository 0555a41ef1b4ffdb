//! From text to two-bit codes: A, C, G and T (or U) are 0 to 3, in either case.

use std::borrow::Cow;
use std::ops::{Range, RangeInclusive};

use wide::u8x16;

/// The letter of each code.
pub const BASES: [u8; 4] = *b"ACGT";

/// Where a code has a byte to itself, this is that of every letter but the bases, and these are all codes' letters.
pub const UNKNOWN: u8 = 4;
pub const LETTERS: [u8; 5] = *b"ACGTN";

/// Appends the code of each letter, a byte for each.
#[inline]
pub fn encode(text: &[u8], codes: &mut Vec<u8>) {
    codes.extend(text.iter().map(|&byte| if is_base(byte) { code_of(byte) } else { UNKNOWN }));
}

#[inline(always)]
fn code_of(base: u8) -> u8 {
    (base >> 1 ^ base >> 2) & 3
}

/// Whether a byte may stand in a sequence. Only A, C, G, T and U match anything.
#[inline(always)]
pub fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() | (byte == b'-') | (byte == b'.') | (byte == b'*')
}

/// Whether every byte lies in a range once `set` is or-ed into it.
#[inline(always)]
pub fn all_in(text: &[u8], set: u8, range: RangeInclusive<u8>) -> bool {
    let first = *range.start();
    let width = range.end() - range.start();
    let Some(&last) = text.last_chunk::<16>() else {
        return text.iter().all(|&byte| (byte | set).wrapping_sub(first) <= width);
    };
    let offsets = |chunk| (u8x16::from_array(chunk) | u8x16::splat(set)) - u8x16::splat(first);
    let most =
        text.as_chunks().0.iter().fold(offsets(last), |most, &chunk| most.max(offsets(chunk)));
    most.saturating_sub(u8x16::splat(width)) == u8x16::ZERO
}

/// Whether every byte [`is_letter`].
#[inline(always)]
pub fn all_letters(text: &[u8]) -> bool {
    all_in(text, 0x20, b'a'..=b'z') || text.iter().fold(true, |all, &byte| all & is_letter(byte))
}

/// Whether every byte is A, C, G, T or U.
pub fn all_bases(text: &[u8]) -> bool {
    text.iter().fold(true, |all, &byte| all & is_base(byte))
}

/// A text with N in place of U, for where that is no base.
pub fn without_u(text: &[u8]) -> Cow<'_, [u8]> {
    match memchr::memchr2(b'U', b'u', text) {
        None => text.into(),
        Some(_) => text.iter().map(|&byte| if byte | 0x20 == b'u' { b'N' } else { byte }).collect(),
    }
}

/// The complement of an upper-case IUPAC letter.
pub fn complement(letter: u8) -> u8 {
    let found = b"ACGTUMRYKVHDB".iter().position(|&known| known == letter);
    found.map_or(letter, |index| b"TGCAAKYRMBDHV"[index])
}

/// Appends `text` to `words`, 32 letters to a word, the first in the highest bits.
///
/// Returns whether all of them are bases. Other letters, and the end of the last word, get
/// arbitrary codes.
#[inline]
pub fn pack(text: &[u8], words: &mut Vec<u64>) -> bool {
    #[cfg(target_arch = "x86_64")]
    if text.len() >= 32 && crate::store::cpu::Avx2::detect().is_some() {
        // SAFETY: the processor has AVX2.
        return unsafe { pack_avx2(text, words) };
    }
    pack_portable(text, words)
}

/// Calls `visit` with each maximal range of `text` that holds bases only.
pub fn for_each_stretch(text: &[u8], mut visit: impl FnMut(Range<usize>)) {
    let mut start = 0;
    for stretch in text.split(|&byte| !is_base(byte)) {
        if !stretch.is_empty() {
            visit(start..start + stretch.len());
        }
        start += stretch.len() + 1;
    }
}

#[inline(always)]
fn is_base(byte: u8) -> bool {
    let lower = byte | 0x20;
    (lower == b'a') | (lower == b'c') | (lower == b'g') | (lower == b't') | (lower == b'u')
}

fn pack_portable(text: &[u8], words: &mut Vec<u64>) -> bool {
    words.extend(text.chunks(32).map(|chunk| {
        let push = |word: u64, &byte: &u8| word << 2 | u64::from(code_of(byte));
        chunk.iter().fold(0, push) << (64 - 2 * chunk.len())
    }));
    all_bases(text)
}

/// `text` must have at least 32 letters.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn pack_avx2(text: &[u8], words: &mut Vec<u64>) -> bool {
    use std::arch::x86_64::*;
    let table = |bytes: [u8; 16]| _mm256_broadcastsi128_si256(bytemuck::cast(bytes));
    // The low four bits of a base select its own upper-case letter, and its code.
    let letters = table(*b"\xffA\0CTU\0G\0\0\0\0\0\0\0\0");
    let codes = table([0, 0, 0, 1, 3, 3, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0]);
    let gather = table([12, 8, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    let mut bases = _mm256_set1_epi8(-1);
    let mut word = |chunk: &[u8; 32]| {
        let upper = _mm256_and_si256(bytemuck::cast(*chunk), _mm256_set1_epi8(!0x20));
        let known = _mm256_cmpeq_epi8(_mm256_shuffle_epi8(letters, upper), upper);
        bases = _mm256_and_si256(bases, known);
        let pairs =
            _mm256_maddubs_epi16(_mm256_shuffle_epi8(codes, upper), _mm256_set1_epi16(0x0104));
        let fours = _mm256_madd_epi16(pairs, _mm256_set1_epi32(0x0001_0010));
        let halves: [u32; 8] = bytemuck::cast(_mm256_shuffle_epi8(fours, gather));
        u64::from(halves[0]) << 32 | u64::from(halves[4])
    };
    let (chunks, rest) = text.as_chunks::<32>();
    words.reserve(chunks.len() + 1);
    for chunk in chunks {
        words.push(word(chunk));
    }
    if let (false, Some(last)) = (rest.is_empty(), text.last_chunk()) {
        words.push(word(last) << (64 - 2 * rest.len()));
    }
    _mm256_movemask_epi8(bases) == -1
}

/// How many letters are E, F, I, L, P or Q. About a third of a protein's are, and none stands for a nucleotide.
pub fn protein_letters(letters: &[u8]) -> usize {
    letters.iter().filter(|&letter| b"efilpq".contains(&(letter | 0x20))).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seq::Packed;

    #[test]
    fn the_letter_check_agrees_with_a_loop_for_every_byte_and_place() {
        for (odd, len) in (0..=255).flat_map(|odd| [1, 15, 16, 17, 40].map(|len| (odd, len))) {
            for at in 0..len {
                let mut text = vec![b'n'; len];
                text[at] = odd;
                assert_eq!(all_letters(&text), is_letter(odd));
                assert_eq!(all_in(&text, 0, b'!'..=b'~'), odd.is_ascii_graphic());
            }
        }
    }

    #[test]
    fn packing_agrees_with_the_alphabet_for_every_byte() {
        let mut rng = fastrand::Rng::with_seed(2);
        for odd in (0..=255).cycle().take(2048) {
            let mut text: Vec<u8> =
                (0..rng.usize(1..150)).map(|_| b"ACGTUacgtu"[rng.usize(..10)]).collect();
            let at = rng.usize(..text.len());
            text[at] = odd;
            let code = |byte: u8| b"ACGTU".iter().position(|&b| b == byte.to_ascii_uppercase());
            for packer in [pack, pack_portable] {
                let mut words = Vec::new();
                assert_eq!(packer(&text, &mut words), code(odd).is_some(), "byte {odd}");
                for (i, &byte) in text.iter().enumerate() {
                    let found = usize::from(Packed(&words).letter(i as u64));
                    assert!(code(byte).is_none_or(|code| code.min(3) == found));
                }
            }
        }
    }
}
