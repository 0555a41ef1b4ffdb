//! Numbered sets of labels, as bitmaps in pages. A set has only the pages that hold any of its labels, so that
//! one of a few labels among 200,000 is quick to clear and to list.

/// The labels of one page, which is a cache line.
const PAGE: usize = 512;
const WORDS: usize = PAGE / 64;

#[derive(Default)]
pub struct LabelSets {
    labels: usize,
    pages_per_set: usize,
    /// For each page of each set, its number in `pages`. Page 0 stays empty, and stands for all that are.
    numbers: Vec<u32>,
    pages: Vec<[u64; WORDS]>,
}

impl LabelSets {
    /// How many sets to fill at a time: enough that their cache misses overlap, and at most 8 MB if all get full.
    pub fn at_a_time(labels: usize) -> usize {
        ((1 << 26) / labels).clamp(32, 4096)
    }

    /// Starts afresh with some empty sets, of one label or more.
    pub fn reset(&mut self, sets: usize, labels: usize) {
        self.labels = labels;
        self.pages_per_set = labels.div_ceil(PAGE);
        self.numbers.clear();
        self.numbers.resize(sets * self.pages_per_set, 0);
        self.pages.clear();
        self.pages.push([0; WORDS]);
    }

    #[inline(always)]
    fn page_numbers(&self, set: usize) -> &[u32] {
        &self.numbers[set * self.pages_per_set..][..self.pages_per_set]
    }

    /// A set's labels from `64 * word` on.
    #[inline(always)]
    fn word(&self, set: usize, word: usize) -> u64 {
        let page = self.page_numbers(set).get(word / WORDS).copied().unwrap_or(0);
        self.pages[page as usize][word % WORDS]
    }

    #[inline(always)]
    fn insert_word(&mut self, set: usize, word: usize, bits: u64) {
        let page = &mut self.numbers[set * self.pages_per_set + word / WORDS];
        if *page == 0 {
            *page = self.pages.len() as u32;
            self.pages.push([0; WORDS]);
        }
        self.pages[*page as usize][word % WORDS] |= bits;
    }

    /// Only a damaged index gives a label past the last, and that counts as the last.
    #[inline(always)]
    pub fn insert_all(&mut self, set: usize, labels: impl IntoIterator<Item = usize>) {
        let last = self.labels - 1;
        let labels = labels.into_iter().map(|label| label.min(last));
        if last < 64 {
            self.insert_word(set, 0, labels.fold(0, |bits, label| bits | 1 << label));
        } else {
            labels.for_each(|label| self.insert_word(set, label / 64, 1 << (label % 64)));
        }
    }

    /// The 64 labels of a set from `first` on.
    #[inline(always)]
    pub(super) fn mask(&self, set: usize, first: usize) -> u64 {
        let word = |number: usize| u128::from(self.word(set, number));
        ((word(first / 64) | word(first / 64 + 1) << 64) >> (first % 64)) as u64
    }

    #[inline(always)]
    pub(super) fn insert_mask(&mut self, set: usize, first: usize, mask: u64) {
        let excess = 64 - self.labels.saturating_sub(first).min(64) as u32;
        let bits = u128::from(mask & u64::MAX.unbounded_shr(excess)) << (first % 64);
        for (word, bits) in (first / 64..).zip([bits as u64, (bits >> 64) as u64]) {
            if bits != 0 {
                self.insert_word(set, word, bits);
            }
        }
    }

    /// True only if a set has every label. It is cheap, and tells only of up to 64 labels.
    #[inline(always)]
    pub(super) fn is_full(&self, set: usize) -> bool {
        self.word(set, 0).count_ones() as usize == self.labels
    }

    /// Passes `visit` a set's labels, in order.
    #[inline]
    pub fn for_each(&self, set: usize, mut visit: impl FnMut(usize)) {
        let pages = self.page_numbers(set).iter().enumerate().filter(|&(_, &number)| number != 0);
        for (page, &number) in pages {
            for (word, &bits) in (page * WORDS..).zip(&self.pages[number as usize]) {
                let mut rest = bits;
                while rest != 0 {
                    visit(64 * word + rest.trailing_zeros() as usize);
                    rest &= rest - 1;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn they_hold_what_trees_do() {
        let mut rng = fastrand::Rng::with_seed(31);
        let mut sets = LabelSets::default();
        for labels in [1, 20, 64, 65, 512, 513, 5000] {
            let mut trees = vec![BTreeSet::new(); 5];
            sets.reset(trees.len(), labels);
            for _ in 0..40 {
                let set = rng.usize(..trees.len());
                let first = rng.usize(..labels);
                let mask = rng.u64(..) & rng.u64(..) & rng.u64(..);
                let masked = (first..labels.min(first + 64))
                    .filter(|label| mask >> (label - first) & 1 == 1);
                trees[set].extend(masked.clone());
                if rng.bool() {
                    sets.insert_mask(set, first, mask);
                } else {
                    sets.insert_all(set, masked);
                }
                let near = trees[set].range(first..first + 64);
                assert_eq!(
                    sets.mask(set, first),
                    near.map(|label| 1 << (label - first)).sum::<u64>()
                );
            }
            for (set, tree) in trees.iter().enumerate() {
                let mut listed = Vec::new();
                sets.for_each(set, |label| listed.push(label));
                assert_eq!(listed, Vec::from_iter(tree.iter().copied()));
            }
        }
    }
}
