//! The labels that tie for a read, in a form that is quick to hash and small to keep.
//!
//! It is a bitmap without its empty words. Each *block* of 32 words that has any starts with a header, which holds
//! the block's number above a mask of the words that follow.

use std::ops::Range;

use crate::store::Strings;

const BLOCK: usize = 32;

/// A set of labels. Equal sets have equal words.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ties<'a>(pub &'a [u64]);

/// The numbers of the bits that are set, from the lowest.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// The words of the bitmap of some numbers that are in order, each after its number. Empty ones are left out.
pub fn words_of(numbers: &[u32]) -> impl Iterator<Item = (usize, u64)> {
    let word = |some: &[u32]| (some[0] as usize / 64, some.iter().map(|one| 1 << (one % 64)).sum());
    numbers.chunk_by(|a, b| a / 64 == b / 64).map(word)
}

impl Ties<'_> {
    /// Packs the words of a bitmap, which come in order and with their numbers, at the end of `packed`. Returns where they lie.
    #[inline]
    pub fn append(
        words: impl Iterator<Item = (usize, u64)>,
        packed: &mut Vec<u64>,
    ) -> Range<usize> {
        let start = packed.len();
        let (mut header, mut block) = (0, usize::MAX);
        words.filter(|&(_, bits)| bits != 0).for_each(|(number, bits)| {
            if number / BLOCK != block {
                (header, block) = (packed.len(), number / BLOCK);
                packed.push((block as u64) << BLOCK);
            }
            packed[header] |= 1 << (number % BLOCK);
            packed.push(bits);
        });
        start..packed.len()
    }

    /// Passes `visit` each word of the bitmap that is not empty, after its number.
    #[inline(always)]
    pub fn for_each_word(self, mut visit: impl FnMut(usize, u64)) {
        let mut words = self.0.iter();
        while let Some(&header) = words.next() {
            let first = (header >> BLOCK) as usize * BLOCK;
            for (number, &bits) in ones(u64::from(header as u32)).zip(&mut words) {
                visit(first + number, bits);
            }
        }
    }

    /// Passes `visit`, in order, those of its labels that a whole bitmap has too.
    #[inline(always)]
    pub fn for_each_among(self, bitmap: &[u64], mut visit: impl FnMut(usize)) {
        self.for_each_word(|word, bits| {
            ones(bits & bitmap[word]).for_each(|bit| visit(64 * word + bit));
        });
    }

    /// Whether it shares a label with a whole bitmap.
    #[inline]
    pub fn meets(self, bitmap: &[u64]) -> bool {
        let mut shared = 0;
        self.for_each_word(|word, bits| shared |= bits & bitmap[word]);
        shared != 0
    }

    pub fn labels(self) -> Vec<usize> {
        let mut labels = Vec::new();
        self.for_each_word(|word, bits| labels.extend(ones(bits).map(|bit| 64 * word + bit)));
        labels
    }
}

/// The labels that have a read's top score, as `classify --list` gives them: see
/// [`Classifier::classify_listed`](crate::Classifier::classify_listed). They take about a bit each.
#[derive(Clone)]
pub struct TiedLabels {
    /// The names of all labels.
    pub(super) names: Strings,
    pub(super) packed: Box<[u64]>,
}

impl TiedLabels {
    /// Their names, sorted by their bytes. An unclassified read has none.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        Ties(&self.packed).labels().into_iter().map(|label| self.names.get(label))
    }
}

impl std::fmt::Debug for TiedLabels {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_list().entries(self.names().map(String::from_utf8_lossy)).finish()
    }
}

#[cfg(test)]
pub mod tests {
    use super::*;

    /// Packs labels that are in order.
    pub fn packed(labels: &[usize]) -> Vec<u64> {
        let labels = Vec::from_iter(labels.iter().map(|&label| label as u32));
        let mut packed = Vec::new();
        Ties::append(words_of(&labels), &mut packed);
        packed
    }

    #[test]
    fn a_packed_set_lists_its_labels() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let one_in = 1 << rng.u32(..13);
            let labels: Vec<usize> = (0..6400).filter(|_| rng.u32(..one_in) == 0).collect();
            let packed = packed(&labels);
            assert_eq!(Ties(&packed).labels(), labels);
            let mut even = Vec::new();
            Ties(&packed).for_each_among(&[u64::MAX / 3; 100], |label| even.push(label));
            assert!(even.iter().eq(labels.iter().filter(|&label| label % 2 == 0)));
        }
    }
}
