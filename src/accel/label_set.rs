//! One set of labels, as those pages of a bitmap that hold any.

use std::ops::{BitAnd, BitOr, BitXor, Range};

use wide::u64x4;

/// A bitmap of 512 labels, which is a cache line.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(align(64))]
pub struct Page(pub [u64; Self::WORDS]);

impl Page {
    pub const LABELS: usize = 512;
    pub const WORDS: usize = Self::LABELS / 64;
    pub const EMPTY: Self = Self([0; Self::WORDS]);

    /// Every label, or none.
    #[inline(always)]
    pub fn all_if(is_full: bool) -> Self {
        Self([u64::from(is_full).wrapping_neg(); Self::WORDS])
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.into_iter().fold(0, u64::bitor) == 0
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        self.zip(other, |ours, theirs| ours & !theirs)
    }

    /// Passes `visit` its labels in order, given its number.
    #[inline(always)]
    pub(super) fn for_each(self, number: usize, mut visit: impl FnMut(usize)) {
        let filled = self.0.iter().rfold(0, |words, &bits| words << 1 | u64::from(bits != 0));
        for word in ones(filled) {
            ones(self.0[word]).for_each(|bit| visit(number * Self::LABELS + 64 * word + bit));
        }
    }

    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(u64x4, u64x4) -> u64x4) -> Self {
        let ([a, b], [c, d]): ([u64x4; 2], [u64x4; 2]) =
            (bytemuck::cast(self.0), bytemuck::cast(other.0));
        Self(bytemuck::cast([combine(a, c), combine(b, d)]))
    }
}

macro_rules! bitwise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Page {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, u64x4::$method)
            }
        }
    )*};
}
bitwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

/// The numbers of the bits that are set, from the lowest.
#[inline(always)]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

#[derive(Clone, Default, PartialEq, Eq, Hash, Debug)]
pub struct LabelSet {
    /// Each with its number, in order. None is empty.
    pages: Vec<(usize, Page)>,
}

impl LabelSet {
    #[inline(always)]
    pub fn pages(&self) -> &[(usize, Page)] {
        &self.pages
    }

    #[inline]
    pub fn clear(&mut self) {
        self.pages.clear();
    }

    #[inline]
    pub fn copy_from(&mut self, other: &Self) {
        self.pages.clone_from(&other.pages);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    #[inline]
    pub fn len(&self) -> usize {
        crate::store::with_cpu!(|_| self.words().map(|(_, bits)| bits.count_ones() as usize).sum())
    }

    #[inline(always)]
    fn page(&self, number: usize) -> Page {
        let place = self.pages.binary_search_by_key(&number, |page| page.0);
        place.map_or(Page::EMPTY, |place| self.pages[place].1)
    }

    pub fn contains(&self, label: usize) -> bool {
        self.page(label / Page::LABELS).0[label % Page::LABELS / 64] >> (label % 64) & 1 == 1
    }

    /// Whether two sets share a label.
    pub fn meets(&self, other: &Self) -> bool {
        self.pages.iter().any(|&(number, ours)| !(ours & other.page(number)).is_empty())
    }

    /// Passes `visit` those of its labels that another set lacks.
    #[inline]
    pub fn for_each_outside(&self, other: &Self, mut visit: impl FnMut(usize)) {
        for &(number, ours) in &self.pages {
            ours.without(other.page(number)).for_each(number, &mut visit);
        }
    }

    pub fn insert(&mut self, label: usize) {
        let mut page = Page::EMPTY;
        page.0[label % Page::LABELS / 64] = 1 << (label % 64);
        self.insert_page(label / Page::LABELS, page);
    }

    /// Adds the labels of the page with some number. That is quickest in the order of the pages.
    #[inline(always)]
    pub fn insert_page(&mut self, number: usize, labels: Page) {
        if labels.is_empty() {
        } else if self.pages.last().is_none_or(|last| last.0 < number) {
            self.pages.push((number, labels));
        } else {
            match self.pages.binary_search_by_key(&number, |page| page.0) {
                Ok(place) => self.pages[place].1 = self.pages[place].1 | labels,
                Err(place) => self.pages.insert(place, (number, labels)),
            }
        }
    }

    /// Each word of its pages, with the label of its lowest bit.
    #[inline(always)]
    fn words(&self) -> impl DoubleEndedIterator<Item = (usize, u64)> {
        self.pages.iter().flat_map(|(number, page)| {
            (0..Page::WORDS).map(move |word| (number * Page::LABELS + 64 * word, page.0[word]))
        })
    }

    /// Its labels, in order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        self.words().flat_map(|(first, bits)| ones(bits).map(move |bit| (first + bit) as u32))
    }

    /// Its first label and its last.
    #[inline]
    pub fn ends(&self) -> Option<(usize, usize)> {
        let (first, low) = self.words().find(|&(_, bits)| bits != 0)?;
        let (last, high) = self.words().rfind(|&(_, bits)| bits != 0)?;
        Some((first + low.trailing_zeros() as usize, last + high.ilog2() as usize))
    }

    /// Passes `visit` its labels in order, as ranges of consecutive ones.
    #[inline]
    pub fn for_each_range(&self, mut visit: impl FnMut(Range<usize>)) {
        let mut open = 0..0;
        self.words().for_each(|(first, mut bits)| {
            while bits != 0 {
                // Adding the lowest bit carries through the range that starts there.
                let past = bits.wrapping_add(bits & bits.wrapping_neg());
                let range =
                    first + bits.trailing_zeros() as usize..first + past.trailing_zeros() as usize;
                bits &= past;
                if range.start == open.end {
                    open.end = range.end;
                } else if let done = std::mem::replace(&mut open, range)
                    && !done.is_empty()
                {
                    visit(done);
                }
            }
        });
        if !open.is_empty() {
            visit(open);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_lists_what_a_tree_does() {
        let mut rng = fastrand::Rng::with_seed(39);
        for _ in 0..100 {
            let (mut set, mut tree) = (LabelSet::default(), BTreeSet::new());
            for _ in 0..rng.usize(..9) {
                let first = rng.usize(..3000) >> rng.u32(..12);
                for label in first..=first + (rng.usize(..700) >> rng.u32(..10)) {
                    set.insert(label);
                    tree.insert(label);
                }
            }
            let mut other = LabelSet::default();
            let others = BTreeSet::from_iter((0..rng.usize(..9)).map(|_| rng.usize(..3000)));
            others.iter().for_each(|&label| other.insert(label));
            assert!(others.iter().all(|label| set.contains(*label) == tree.contains(label)));
            assert_eq!(set.meets(&other), !tree.is_disjoint(&others));
            let mut outside = Vec::new();
            set.for_each_outside(&other, |label| outside.push(label));
            assert!(outside.iter().eq(tree.difference(&others)));
            assert_eq!(set.len(), tree.len());
            assert_eq!(set.ends(), tree.first().copied().zip(tree.last().copied()));
            assert!(set.iter().map(|label| label as usize).eq(tree.iter().copied()));
            let mut in_ranges = Vec::new();
            set.for_each_range(|range| in_ranges.extend(range));
            assert_eq!(in_ranges, Vec::from_iter(tree));
        }
    }
}
