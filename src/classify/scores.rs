//! The scores of all labels, added to and compared a page of 512 labels at a time.
//!
//! The scores are bit-sliced: *plane* b is the set of the labels whose score has bit b. Adding a number to the scores of a set of
//! labels is then a ripple-carry addition of bitmaps, whatever the size of the set.

use std::ops::Range;

use crate::accel::{LabelSet, Page};
use crate::store::with_cpu;

/// A pair has fewer than 2^33 bases.
const PLANES: usize = 33;

struct PageScores {
    /// The number of its page of labels.
    number: usize,
    /// The labels that have a score.
    scored: Page,
    planes: [Page; PLANES],
    /// The labels whose last match may overlap a later one, in disjoint sets, each with that match's end.
    open: Vec<(u64, Page)>,
}

/// For each label, the number of bases that its matches cover.
#[derive(Default)]
pub struct Scores {
    /// The first match, which most reads have no other beside. It is not in `pages` until there is another.
    first: Range<u64>,
    first_labels: LabelSet,
    /// The first `used` are in use, and the others are kept for their memory.
    pages: Vec<PageScores>,
    used: usize,
    /// For each page of labels, its place in `pages`, if that is in use and has its number.
    places: Vec<usize>,
    /// The planes that are in use.
    height: usize,
}

impl Scores {
    /// Notes that some labels have a match. Matches come in the order of their starts, and so of their ends.
    pub fn add(&mut self, bases: Range<u64>, labels: &LabelSet) {
        if self.used == 0 && self.first.is_empty() {
            self.first = bases;
            return self.first_labels.copy_from(labels);
        }
        with_cpu!(|_| {
            if !self.first.is_empty() {
                let (bases, labels) =
                    (std::mem::take(&mut self.first), std::mem::take(&mut self.first_labels));
                self.add_to_pages(bases, &labels);
                self.first_labels = labels;
            }
            self.add_to_pages(bases, labels);
        });
    }

    #[inline(always)]
    fn add_to_pages(&mut self, bases: Range<u64>, labels: &LabelSet) {
        self.height = bases.end.ilog2() as usize + 1;
        for &(number, labels) in labels.pages() {
            if self.places.len() <= number {
                self.places.resize(number + 1, 0);
            }
            let place = &mut self.places[number];
            if self.pages[..self.used].get(*place).is_none_or(|page| page.number != number) {
                if self.used == self.pages.len() {
                    let planes = [Page::EMPTY; PLANES];
                    self.pages.push(PageScores {
                        number,
                        scored: Page::EMPTY,
                        planes,
                        open: Vec::new(),
                    });
                }
                *place = self.used;
                self.pages[self.used].number = number;
                self.used += 1;
            }
            self.pages[*place].cover(bases.clone(), labels, self.height);
        }
    }

    /// Starts afresh. Makes `tied` the labels whose score is within `margin` of the top one, and returns that and the best of the others.
    pub fn take_top(&mut self, margin: u64, tied: &mut LabelSet) -> (u64, u64) {
        if self.used == 0 {
            std::mem::swap(tied, &mut self.first_labels);
            self.first_labels.clear();
            let Range { start, end } = std::mem::take(&mut self.first);
            return (if tied.is_empty() { 0 } else { end - start }, 0);
        }
        tied.clear();
        self.first_labels.clear();
        let (pages, height) = (&mut self.pages[..std::mem::take(&mut self.used)], self.height);
        with_cpu!(|_| {
            let mut top = 0;
            for page in &*pages {
                top = top.max(page.greatest(page.scored, height));
            }
            let mut next = 0;
            for page in pages {
                let high = page.at_least(top.saturating_sub(margin), height);
                next = next.max(page.greatest(page.scored.without(high), height));
                tied.insert_page(page.number, high);
                page.scored = Page::EMPTY;
                page.planes[..height].fill(Page::EMPTY);
                page.open.clear();
            }
            (top, next)
        })
    }
}

impl PageScores {
    /// Each of some labels gains those of a match's bases that its last match did not cover.
    #[inline(always)]
    fn cover(&mut self, bases: Range<u64>, labels: Page, height: usize) {
        let mut fresh = labels;
        let mut kept = 0;
        for number in 0..self.open.len() {
            let (end, earlier) = self.open[number];
            if end > bases.start {
                self.add(earlier & labels, bases.end - end, height);
                fresh = fresh.without(earlier);
                self.open[kept] = (end, earlier.without(labels));
                kept += usize::from(!self.open[kept].1.is_empty());
            }
        }
        self.open.truncate(kept);
        self.open.push((bases.end, labels));
        self.add(fresh, bases.end - bases.start, height);
        self.scored = self.scored | labels;
    }

    #[inline(always)]
    fn add(&mut self, labels: Page, amount: u64, height: usize) {
        let mut carry = Page::EMPTY;
        for (bit, plane) in self.planes[..height].iter_mut().enumerate() {
            let addend = labels & Page::all_if(amount >> bit & 1 == 1);
            let half = *plane ^ addend;
            (*plane, carry) = (half ^ carry, *plane & addend | half & carry);
        }
    }

    /// The greatest score of some labels, or 0.
    #[inline(always)]
    fn greatest(&self, mut labels: Page, height: usize) -> u64 {
        let mut score = 0;
        for &plane in self.planes[..height].iter().rev() {
            let has_bit = !(labels & plane).is_empty();
            labels = labels & (plane | Page::all_if(!has_bit));
            score = score << 1 | u64::from(has_bit);
        }
        score
    }

    /// The labels that have a score, and one of `least` or more.
    #[inline(always)]
    fn at_least(&self, least: u64, height: usize) -> Page {
        // The labels whose lowest bits are at least those of `least`.
        let mut labels = self.scored;
        for (bit, &plane) in self.planes[..height].iter().enumerate() {
            labels = labels & plane | (labels | plane) & Page::all_if(least >> bit & 1 == 0);
        }
        labels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_what_counting_each_labels_bases_gives() {
        let mut rng = fastrand::Rng::with_seed(39);
        let (mut scores, mut tied) = (Scores::default(), LabelSet::default());
        for _ in 0..400 {
            let count = [3, 70, 1500][rng.usize(..3)];
            let mut covered = vec![vec![false; 400]; count];
            let mut bases = 0..0;
            for _ in 0..rng.usize(..9) {
                let start = bases.start + rng.u64(1..20);
                bases = start..bases.end.max(start) + rng.u64(1..20);
                let one_in = 1 << rng.u32(..10);
                let mut labels = LabelSet::default();
                for label in (0..count).filter(|_| rng.u32(..one_in) == 0) {
                    labels.insert(label);
                    covered[label][bases.start as usize..bases.end as usize].fill(true);
                }
                scores.add(bases.clone(), &labels);
            }
            let expected = Vec::from_iter(
                covered.iter().map(|bases| bases.iter().filter(|&&is| is).count() as u64),
            );
            let top = *expected.iter().max().unwrap();
            let margin = rng.u64(..200) >> rng.u32(..10);
            let is_tied = |score: u64| score > 0 && top - score <= margin;
            let next = expected.iter().copied().filter(|&score| !is_tied(score)).max().unwrap_or(0);
            assert_eq!(scores.take_top(margin, &mut tied), (top, next));
            assert!(
                tied.iter()
                    .eq((0..count as u32).filter(|&label| is_tied(expected[label as usize])))
            );
        }
    }
}
