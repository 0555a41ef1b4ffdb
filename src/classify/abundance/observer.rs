//! What a read's MEMs tell besides its tied labels: the differences that they hide, and the labels that came close.
//!
//! A MEM is *foreign* if none of the tied labels has it. The read differs from them there, though no base is uncovered.
//!
//! Among thousands of strains, one of a long read's many errors often matches some strain, which then wins. The read's
//! true label lacks only the MEMs over that error. So the labels that lack few of a long read's MEMs are noted as *close*.

use std::ops::Range;

use super::counts::Counts;
use super::tally::Tally;
use crate::classify::ties::Ties;
use crate::search::Mem;

/// A read or pair of more bases than this has close labels.
const LONG_READ: u64 = 1000;
/// A close label lacks at most this many of the MEMs that are not foreign, has at least one, and is not tied.
const MAX_LACKED: usize = 3;

/// Takes each mate's MEMs and then the mate, and after the last mate the tied labels.
#[derive(Default)]
pub struct Observer {
    pub tally: Tally,
    /// Those of the mates so far.
    counts: Counts,
    /// Each MEM's bases, with the mates laid end to end, and where its labels lie in `words`.
    mems: Vec<(Range<u64>, Range<usize>)>,
    words: Vec<u64>,
    /// A bitmap of all labels, which is empty between uses.
    bitmap: Vec<u64>,
}

impl Observer {
    pub fn new(labels: usize) -> Self {
        Self { bitmap: vec![0; labels.div_ceil(64)], ..Self::default() }
    }

    /// Notes a MEM that counts, and the words of a bitmap of its labels.
    #[inline]
    pub fn add_mem(&mut self, mem: &Mem, labels: impl Iterator<Item = (usize, u64)>) {
        let before = self.counts.bases;
        self.mems
            .push((before + mem.start..before + mem.end, Ties::append(labels, &mut self.words)));
    }

    /// Notes a mate, with its L and all its MEMs.
    pub fn add_mate(&mut self, len: usize, min_length: u64, mems: &[Mem]) {
        self.counts.add_mate(len as u64, min_length, mems.iter().map(|mem| mem.start..mem.end));
    }

    /// Tallies the mates unless they have no tied labels, and starts afresh.
    #[inline]
    pub fn add_ties(&mut self, labels: impl Iterator<Item = (usize, u64)>) {
        let ties = Ties::append(labels, &mut self.words);
        if !ties.is_empty() {
            let is_long = self.counts.bases > LONG_READ;
            let mut counts = Counts { reads: 1, short_reads: u64::from(!is_long), ..self.counts };
            if self.mems.len() > 1 {
                counts.hidden = self.drop_foreign(ties.clone());
            }
            let close = if is_long { self.close(ties.clone()) } else { 0..0 };
            self.tally.add(Ties(&self.words[ties]), Ties(&self.words[close]), counts);
        }
        self.counts = Counts::default();
        self.mems.clear();
        self.words.clear();
    }

    /// Forgets the foreign MEMs, and returns the fewest differences that they could be owed to.
    fn drop_foreign(&mut self, ties: Range<usize>) -> u64 {
        let Self { mems, words, bitmap, .. } = self;
        let ties = Ties(&words[ties]);
        ties.for_each_word(|word, bits| bitmap[word] = bits);
        let (mut hidden, mut end) = (0, 0);
        mems.retain(|(bases, labels)| {
            let is_own = Ties(&words[labels.clone()]).meets(bitmap);
            if !is_own && bases.start >= end {
                (hidden, end) = (hidden + 1, bases.end);
            }
            is_own
        });
        ties.for_each_word(|word, _| bitmap[word] = 0);
        hidden
    }

    /// Appends the close labels to `words`.
    fn close(&mut self, ties: Range<usize>) -> Range<usize> {
        let Self { mems, words, bitmap, .. } = self;
        let mems = mems.iter().map(|(_, labels)| Ties(&words[labels.clone()]));
        // A close label has one of the first few MEMs.
        let mut first = Vec::new();
        for labels in mems.clone().take(MAX_LACKED + 1) {
            labels.for_each_word(|word, bits| first.push((word, bits)));
        }
        first.sort_unstable();
        // For each word, the labels that lack at most 0, 1 and so on of the MEMs so far.
        let start = |same: &[(usize, u64)]| {
            (same[0].0, [same.iter().fold(0, |all, one| all | one.1); MAX_LACKED + 1])
        };
        let mut lacking: Vec<_> = first.chunk_by(|a, b| a.0 == b.0).map(start).collect();
        for labels in mems {
            labels.for_each_word(|word, bits| bitmap[word] = bits);
            lacking.retain_mut(|(word, at_most)| {
                let mut one_fewer = 0;
                for labels in &mut *at_most {
                    one_fewer = std::mem::replace(labels, *labels & bitmap[*word] | one_fewer);
                }
                at_most[MAX_LACKED] != 0
            });
            labels.for_each_word(|word, _| bitmap[word] = 0);
        }
        Ties(&words[ties.clone()]).for_each_word(|word, bits| bitmap[word] = bits);
        let untied =
            lacking.into_iter().map(|(word, at_most)| (word, at_most[MAX_LACKED] & !bitmap[word]));
        let close = Ties::append(untied, words);
        Ties(&words[ties]).for_each_word(|word, _| bitmap[word] = 0);
        close
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::ties::tests::packed;

    #[test]
    fn close_labels_are_those_that_counting_gives() {
        let mut rng = fastrand::Rng::with_seed(7);
        let mut observer = Observer::new(200);
        for _ in 0..200 {
            let mut held = [0; 200];
            let mems = rng.usize(1..12);
            for _ in 0..mems {
                let density = rng.f64().sqrt();
                let labels: Vec<usize> =
                    (rng.usize(..90)..200).filter(|_| rng.f64() < density).collect();
                labels.iter().for_each(|&label| held[label] += 1);
                let start = observer.words.len();
                observer.words.extend(packed(&labels));
                observer.mems.push((0..0, start..observer.words.len()));
            }
            let (tied, start) = (rng.usize(..200), observer.words.len());
            observer.words.extend(packed(&[tied]));
            held[tied] = 0;
            let close = observer.close(start..observer.words.len());
            let expected =
                (0..200).filter(|&label| held[label] > 0 && mems - held[label] <= MAX_LACKED);
            assert_eq!(Ties(&observer.words[close]).labels(), Vec::from_iter(expected));
            observer.add_ties(std::iter::empty());
        }
    }
}
