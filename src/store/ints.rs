//! Integers packed at the width of the largest.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Array, Decoder, Encoder, Persist, bits_at, huge_vec, prefetch};

/// An array of integers of 1 to 57 bits each.
#[derive(Clone)]
pub struct Ints {
    len: usize,
    width: u64,
    mask: u64,
    bytes: Array<u8>,
}

impl Ints {
    pub fn from_slice(values: &[u64]) -> Self {
        Self::collect(values.iter().copied())
    }

    pub fn collect(values: impl Iterator<Item = u64> + Clone) -> Self {
        let mut builder = IntsBuilder::new(values.clone().max().unwrap_or(0));
        values.for_each(|value| builder.push(value));
        builder.finish()
    }

    fn new(len: usize, width: u64, bytes: Array<u8>) -> Self {
        let mask = (1 << width) - 1;
        Self { len, width, mask, bytes }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The value at `index`, or 0 past the end.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        bits_at(&self.bytes, (index as u64).wrapping_mul(self.width)) & self.mask
    }

    /// From the value at `index` to the next.
    #[inline(always)]
    pub fn span(&self, index: usize) -> Range<u64> {
        self.get(index)..self.get(index + 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        // A value is read as eight bytes, which may lie in two lines.
        let first = index.wrapping_mul(self.width as usize) / 8;
        prefetch(&self.bytes, first);
        prefetch(&self.bytes, first + 7);
    }

    /// The bits of each value.
    pub fn width(&self) -> u64 {
        self.width
    }

    /// Prefetches every cache line of some values.
    #[inline(always)]
    pub fn prefetch_all(&self, range: Range<usize>) {
        let byte = |index: usize| index.wrapping_mul(self.width as usize) / 8;
        let mut at = byte(range.start);
        let last = byte(range.end) + 7;
        prefetch(&self.bytes, at);
        prefetch(&self.bytes, last);
        while at + 64 < last {
            at += 64;
            prefetch(&self.bytes, at);
        }
    }

    /// In a sorted `range` of indexes, the first whose value exceeds `value`, or the range's end.
    #[inline(always)]
    pub fn first_above(&self, range: Range<usize>, value: u64) -> usize {
        let mut base = range.start;
        let mut len = range.len();
        while len > 1 {
            let half = len / 2;
            let passed = self.get(base + half - 1) <= value;
            base = std::hint::select_unpredictable(passed, base + half, base);
            len -= half;
        }
        base + usize::from(len == 1 && self.get(base) <= value)
    }
}

impl Persist for Ints {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.len as u64);
        out.number(self.width);
        out.array(&self.bytes);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let len = from.number()?;
        let width = from.number_in(1..=57)?;
        let bytes = from.array()?;
        let fits = len.checked_mul(width)? / 8 < bytes.len() as u64;
        fits.then(|| Self::new(len as usize, width, bytes))
    }
}

/// Packs integers as they come, when a bound on them is known.
pub struct IntsBuilder {
    width: u64,
    len: u64,
    bytes: Vec<u8>,
    /// The bits that do not fill a word yet.
    pending: u64,
}

impl IntsBuilder {
    pub fn new(largest: u64) -> Self {
        Self { width: u64::from((largest | 1).ilog2() + 1), len: 0, bytes: Vec::new(), pending: 0 }
    }

    #[inline]
    pub fn push(&mut self, value: u64) {
        debug_assert!(self.width <= 57 && value >> self.width == 0);
        let used = self.len * self.width % 64;
        self.pending |= value << used;
        if used + self.width >= 64 {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.pending = value >> (64 - used);
        }
        self.len += 1;
    }

    pub fn finish(mut self) -> Ints {
        // A spare word lets the last value be read by one load.
        self.bytes.extend_from_slice(&u128::from(self.pending).to_le_bytes());
        Ints::new(self.len as usize, self.width, self.bytes.into())
    }
}

/// Packs integers in which any thread may set bits, in any order. All others stay 0.
pub struct SharedInts {
    len: usize,
    width: u64,
    words: Vec<AtomicU64>,
}

/// A word that is only read stays in every thread's cache.
#[inline(always)]
fn set_bits(word: &AtomicU64, bits: u64) {
    if bits & !word.load(Ordering::Relaxed) != 0 {
        word.fetch_or(bits, Ordering::Relaxed);
    }
}

impl SharedInts {
    pub fn new(len: usize, largest: u64) -> Self {
        let width = u64::from((largest | 1).ilog2() + 1);
        let words = huge_vec(len * width as usize / 64 + 2, || AtomicU64::new(0));
        Self { len, width, words }
    }

    /// Sets some `(index, value)` pairs. Many at a time lets their cache misses overlap.
    pub fn set_all(&self, pairs: &[(usize, u64)]) {
        let place = |index: usize| {
            let bit = index as u64 * self.width;
            ((bit / 64) as usize, bit % 64)
        };
        for some in pairs.chunks(64) {
            some.iter().for_each(|&(index, _)| prefetch(&self.words, place(index).0));
            for &(index, value) in some {
                let (word, shift) = place(index);
                set_bits(&self.words[word], value << shift);
                if shift + self.width > 64 {
                    set_bits(&self.words[word + 1], value >> (64 - shift));
                }
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        let bit = index as u64 * self.width;
        let [low, high] =
            [0, 1].map(|word| self.words[(bit / 64) as usize + word].load(Ordering::Relaxed));
        (low >> (bit % 64) | high << 1 << (63 - bit % 64)) & ((1 << self.width) - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        prefetch(&self.words, index * self.width as usize / 64);
    }

    pub fn finish(self) -> Ints {
        let words: Vec<u64> = self.words.into_iter().map(AtomicU64::into_inner).collect();
        Ints::new(self.len, self.width, Array::from(words).into_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_reads_back_and_searches_like_a_slice() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in 1..=57 {
            let mut values: Vec<u64> =
                (0..rng.usize(..200)).map(|_| rng.u64(..1 << width)).collect();
            values.sort_unstable();
            let ints = Ints::from_slice(&values);
            assert_eq!((0..ints.len()).map(|i| ints.get(i)).collect::<Vec<_>>(), values);
            let shared = SharedInts::new(values.len(), (1 << width) - 1);
            shared.set_all(&values.iter().copied().enumerate().rev().collect::<Vec<_>>());
            assert_eq!((0..values.len()).map(|i| shared.get(i)).collect::<Vec<_>>(), values);
            let shared = shared.finish();
            assert_eq!((0..shared.len()).map(|i| shared.get(i)).collect::<Vec<_>>(), values);
            for probe in values.iter().copied().chain([0, 1 << width]) {
                let expected = values.partition_point(|&value| value <= probe);
                assert_eq!(ints.first_above(0..ints.len(), probe), expected);
            }
        }
    }
}
