//! DNA strings, *packed* at two bits a letter and 32 letters a word.
//!
//! The first letter of a word is its highest, so words compare as their strings do.

use wide::u64x2;

/// The reverse complement of 32 letters.
#[inline(always)]
pub fn revcomp_word(word: u64) -> u64 {
    const PAIRS: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    const SINGLES: u64 = 0x3333_3333_3333_3333;
    let word = word.swap_bytes();
    let word = (word >> 4 & PAIRS) | (word & PAIRS) << 4;
    !((word >> 2 & SINGLES) | (word & SINGLES) << 2)
}

/// Sets the low bit of each letter of a word at which AC or GT starts. Each is the other's reverse
/// complement. Nothing can be told for the last letter.
#[inline(always)]
pub fn pair_starts(word: u64) -> u64 {
    // The first letter's low bit is 0, and the second differs from it in that bit alone.
    let changes = word ^ word << 2;
    changes & !(changes >> 1) & !word & (u64::MAX / 3)
}

/// The 32 letters from `offset % 32` of two words.
#[inline(always)]
fn join(first: u64, second: u64, offset: u64) -> u64 {
    let shift = offset % 32 * 2;
    first << shift | second >> 1 >> (63 - shift)
}

/// A view of packed letters. Positions outside it read as A.
#[derive(Clone, Copy)]
pub struct Packed<'a>(pub &'a [u64]);

impl Packed<'_> {
    #[inline(always)]
    fn word(self, index: u64) -> u64 {
        self.0.get(index as usize).copied().unwrap_or(0)
    }

    /// `N` words, the last of them at `last`.
    #[inline(always)]
    fn words_to<const N: usize>(self, last: u64) -> [u64; N] {
        match self.0.array_windows().nth((last as usize).wrapping_sub(N - 1)) {
            Some(&words) => words,
            None => {
                std::hint::cold_path();
                std::array::from_fn(|at| self.word((last + at as u64 + 1).wrapping_sub(N as u64)))
            }
        }
    }

    #[inline(always)]
    pub fn letter(self, at: u64) -> u8 {
        (self.word(at / 32) >> (62 - at % 32 * 2)) as u8 & 3
    }

    #[inline(always)]
    pub fn prefetch(self, at: u64) {
        crate::store::prefetch(self.0, (at / 32) as usize);
    }

    /// The 32 letters that start at `start`.
    #[inline(always)]
    pub fn after(self, start: u64) -> u64 {
        let [first, second] = self.words_to(start / 32 + 1);
        join(first, second, start)
    }

    /// The 32 letters that end just before `end`.
    #[inline(always)]
    pub fn before(self, end: u64) -> u64 {
        let [first, second] = self.words_to(end / 32);
        join(first, second, end)
    }

    /// The 160 letters that end just before `end`.
    #[inline(always)]
    pub fn five_before(self, end: u64) -> [u64; 5] {
        let [a, b, c, d, e, f] = self.words_to(end / 32);
        [join(a, b, end), join(b, c, end), join(c, d, end), join(d, e, end), join(e, f, end)]
    }

    /// The 128 letters that end just before `end`, as words from the last backwards.
    #[inline(always)]
    pub fn four_words_before(self, end: u64) -> [u64x2; 2] {
        let [a, b, c, d, e] = self.words_to(end / 32);
        let shift = (end % 32 * 2) as u32;
        let join = |first: [u64; 2], second: [u64; 2]| {
            let [earlier, later] = (u64x2::from_array(first) << shift
                | u64x2::from_array(second) >> 1u32 >> (63 - shift))
                .to_array();
            u64x2::from_array([later, earlier])
        };
        [join([c, d], [d, e]), join([a, b], [b, c])]
    }

    /// The length, up to `limit`, of the common prefix of `self[start..]` and `other[other_start..]`.
    #[inline]
    pub fn lcp(self, start: u64, other: Packed, other_start: u64, limit: u64) -> u64 {
        let mut len = 0;
        while len < limit {
            let difference = self.after(start + len) ^ other.after(other_start + len);
            len += u64::from(difference.leading_zeros() / 2);
            if difference != 0 {
                break;
            }
        }
        len.min(limit)
    }

    /// The length, up to `limit`, of the common suffix of `self[..end]` and `other[..other_end]`.
    #[inline]
    pub fn lcs(self, end: u64, other: Packed, other_end: u64, limit: u64) -> u64 {
        let mut len = 0;
        let limit = limit.min(end).min(other_end);
        while len < limit {
            let difference = self.before(end - len) ^ other.before(other_end - len);
            len += u64::from(difference.trailing_zeros() / 2);
            if difference != 0 {
                break;
            }
        }
        len.min(limit)
    }

    /// The number of letters in which `self[start..start + len]` differs from as many of `other` from `other_start`.
    #[inline]
    pub fn mismatches(self, start: u64, other: Packed, other_start: u64, len: u64) -> usize {
        let unequal = |bits: u64| ((bits | bits >> 1) & (u64::MAX / 3)).count_ones() as usize;
        let pairs = self.words(start, len).zip(other.words(other_start, len));
        pairs.map(|(ours, theirs)| unequal(ours ^ theirs)).sum()
    }

    /// Fills `codes` with the letters from `start` on, a byte for each.
    pub fn unpack(self, start: u64, codes: &mut [u8]) {
        /// The four codes of each byte.
        static CODES: [[u8; 4]; 256] = {
            let mut codes = [[0; 4]; 256];
            let mut byte = 0u8;
            while byte < u8::MAX {
                byte += 1;
                codes[byte as usize] = [byte >> 6, byte >> 4 & 3, byte >> 2 & 3, byte & 3];
            }
            codes
        };
        let word_at = |at| {
            let mut codes = [[0; 4]; 8];
            for (four, byte) in codes.iter_mut().zip(self.after(at).to_be_bytes()) {
                *four = CODES[usize::from(byte)];
            }
            codes
        };
        let (whole, rest) = codes.as_chunks_mut::<32>();
        let mut at = start;
        for codes in whole {
            codes.copy_from_slice(word_at(at).as_flattened());
            at += 32;
        }
        rest.copy_from_slice(&word_at(at).as_flattened()[..rest.len()]);
    }

    /// `len` letters from `start` as words, the last padded with zeros.
    #[inline]
    pub fn words(self, start: u64, len: u64) -> impl Iterator<Item = u64> {
        (0..len.div_ceil(32)).map(move |index| {
            let spare = 32u64.saturating_sub(len - index * 32);
            self.after(start + index * 32) & u64::MAX << (2 * spare)
        })
    }
}

/// A packed string that grows at its end.
#[derive(Default)]
pub struct DnaBuf {
    words: Vec<u64>,
    len: u64,
}

impl DnaBuf {
    pub fn with_capacity(letters: u64) -> Self {
        Self { words: Vec::with_capacity(letters.div_ceil(32) as usize), len: 0 }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn packed(&self) -> Packed<'_> {
        Packed(&self.words)
    }

    pub fn into_words(self) -> Vec<u64> {
        self.words
    }

    /// Appends `source[start..start + len]`.
    pub fn append(&mut self, source: Packed, start: u64, len: u64) {
        let room = (self.len.next_multiple_of(32) - self.len).min(len);
        if let (Some(last), Some(head)) = (self.words.last_mut(), source.words(start, room).next())
        {
            *last |= head >> (self.len % 32 * 2);
        }
        self.words.extend(source.words(start + room, len - room));
        self.len += len;
    }

    pub fn revcomp(&self) -> Self {
        let words: Vec<u64> = self.words.iter().rev().map(|&word| revcomp_word(word)).collect();
        let mut result = Self::default();
        result.append(Packed(&words), words.len() as u64 * 32 - self.len, self.len);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn word_operations_agree_with_letters() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..300 {
            let source: Vec<u64> =
                (0..8).map(|_| rng.u64(..) & rng.u64(..) & 1 << rng.u32(..64)).collect();
            let mut buf = DnaBuf::default();
            let mut letters = Vec::new();
            for _ in 0..5 {
                let start = rng.u64(..128);
                let len = rng.u64(1..128);
                buf.append(Packed(&source), start, len);
                letters.extend((start..start + len).map(|at| Packed(&source).letter(at)));
            }
            let read =
                |buf: &DnaBuf| (0..buf.len()).map(|at| buf.packed().letter(at)).collect::<Vec<_>>();
            assert_eq!(read(&buf), letters);
            assert!(read(&buf.revcomp()).into_iter().eq(letters.iter().rev().map(|code| 3 - code)));

            let a = rng.usize(..letters.len());
            let b = rng.usize(..letters.len());
            let text = buf.packed();
            let limit = buf.len() - a.max(b) as u64;
            let ahead = letters[a..].iter().zip(&letters[b..]);
            let behind = letters[..a].iter().rev().zip(letters[..b].iter().rev());
            assert_eq!(
                text.lcp(a as u64, text, b as u64, limit),
                ahead.take_while(|(x, y)| x == y).count() as u64
            );
            assert_eq!(
                text.lcs(a as u64, text, b as u64, 999),
                behind.take_while(|(x, y)| x == y).count() as u64
            );
        }
    }
}
