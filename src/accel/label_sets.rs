//! Numbered sets of labels, as bitmaps in pages. A set has only the pages that hold any of its labels, so that
//! one of a few labels among 200,000 is quick to clear and to list.

use super::label_set::{LabelSet, Page};

const PAGE: usize = Page::LABELS;
const WORDS: usize = Page::WORDS;

#[derive(Default)]
pub struct LabelSets {
    labels: usize,
    pages_per_set: usize,
    /// For each page of each set, its number in `pages`. Page 0 stays empty, and stands for all that are.
    numbers: Vec<u32>,
    pages: Vec<Page>,
}

impl LabelSets {
    /// How many sets to fill at a time: enough that their cache misses overlap, and at most 8 MB if all get full.
    pub fn at_a_time(labels: usize) -> usize {
        ((1 << 26) / labels).clamp(32, 1024)
    }

    /// Starts afresh with some empty sets, of one label or more.
    pub fn reset(&mut self, sets: usize, labels: usize) {
        self.labels = labels;
        self.pages_per_set = labels.div_ceil(PAGE);
        self.numbers.clear();
        self.numbers.resize(sets * self.pages_per_set, 0);
        self.pages.clear();
        self.pages.push(Page::EMPTY);
    }

    pub(super) fn labels(&self) -> usize {
        self.labels
    }

    /// The words of a bitmap of so many labels, for [`Self::take_bitmap`].
    pub(super) fn words_for(labels: usize) -> usize {
        labels.div_ceil(PAGE) * WORDS
    }

    /// Adds the labels of a bitmap to a set, and clears the bitmap. Its bits past the last label are ignored.
    #[inline(always)]
    pub(super) fn take_bitmap(&mut self, set: usize, words: &mut [u64]) {
        if let [partial, rest @ ..] = &mut words[self.labels / 64..] {
            *partial &= (1 << (self.labels % 64)) - 1;
            rest.fill(0);
        }
        for (number, words) in words.as_chunks_mut().0.iter_mut().enumerate() {
            let labels = Page(std::mem::take(words));
            if !labels.is_empty() {
                let page = self.page_mut(set, number);
                *page = *page | labels;
            }
        }
    }

    #[inline(always)]
    fn page_numbers(&self, set: usize) -> &[u32] {
        &self.numbers[set * self.pages_per_set..][..self.pages_per_set]
    }

    /// A set's labels from `64 * word` on.
    #[inline(always)]
    fn word(&self, set: usize, word: usize) -> u64 {
        let page = self.page_numbers(set).get(word / WORDS).copied().unwrap_or(0);
        self.pages[page as usize].0[word % WORDS]
    }

    #[inline(always)]
    fn page_mut(&mut self, set: usize, number: usize) -> &mut Page {
        let page = &mut self.numbers[set * self.pages_per_set + number];
        if *page == 0 {
            *page = self.pages.len() as u32;
            self.pages.push(Page::EMPTY);
        }
        &mut self.pages[*page as usize]
    }

    #[inline(always)]
    fn insert_word(&mut self, set: usize, word: usize, bits: u64) {
        self.page_mut(set, word / WORDS).0[word % WORDS] |= bits;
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

    /// Those of a set's pages that may hold labels, each with its number.
    #[inline(always)]
    fn pages_of(&self, set: usize) -> impl Iterator<Item = (usize, Page)> {
        let held = self.page_numbers(set).iter().enumerate().filter(|&(_, &page)| page != 0);
        held.map(|(number, &page)| (number, self.pages[page as usize]))
    }

    /// Adds a set's labels to one that is held apart.
    #[inline]
    pub fn add_to(&self, set: usize, other: &mut LabelSet) {
        self.pages_of(set).for_each(|(number, page)| other.insert_page(number, page));
    }

    /// Passes `visit` a set's labels, in order.
    #[inline]
    pub fn for_each(&self, set: usize, mut visit: impl FnMut(usize)) {
        self.pages_of(set).for_each(|(number, page)| page.for_each(number, &mut visit));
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
