//! The SA interval of every k-mer, for a k of up to 13. One look-up replaces the first k steps of a search.
//!
//! It takes up to a byte or so for each run of the BWT.

use rayon::prelude::*;

use crate::rindex::{Bwt, Row, Rows, Stepper, with_bwt};
use crate::store::{Ints, SharedInts, persist};

pub struct KmerTable {
    k: u64,
    /// `first row << 1`, plus 1 where the rows stop short of the next k-mer's. Suffixes that reach
    /// a separator within k letters lie in such gaps.
    starts: Ints,
}

/// `level` has the intervals of all strings of one length, in order. This gives those of the strings of one
/// more letter whose lexicographic ranks are `numbers`. Its steps read the BWT from top to bottom.
fn longer(bwt: &Bwt, level: &[Rows], numbers: std::ops::Range<usize>) -> Vec<Rows> {
    let mut result = Vec::with_capacity(numbers.len());
    let shift = level.len().ilog2();
    with_bwt!(bwt, |bwt| for number in numbers.clone() {
        let rows = level[number & (level.len() - 1)];
        result.push(bwt.step((number >> shift) as u8, rows, bwt.fetch_both(rows)));
    });
    result
}

impl KmerTable {
    pub const MAX_K: u64 = 13;

    pub fn new(bwt: &Bwt, k: u64) -> Self {
        /// The k-mers that a thread takes at a time.
        const TASK: usize = 1 << 12;
        let tasks = |len: usize| (0..len).into_par_iter().step_by(TASK);
        let mut level = vec![bwt.all_rows()];
        for _ in 1..k {
            let mut next = vec![Rows::default(); 4 * level.len()];
            tasks(next.len()).zip(next.par_chunks_mut(TASK)).for_each(|(first, part)| {
                part.copy_from_slice(&longer(bwt, &level, first..first + part.len()));
            });
            level = next;
        }
        let len = 4 * level.len();
        let end = Rows::new(Row(bwt.len()), 0);
        let starts = SharedInts::new(len + 1, bwt.len() << 1 | 1);
        tasks(len).for_each(|first| {
            let mut rows = longer(bwt, &level, first..len.min(first + TASK + 1));
            rows.extend((first + TASK >= len).then_some(end));
            let entry = |two: &[Rows]| two[0].lo.0 << 1 | u64::from(two[0].hi != two[1].lo);
            starts.set_all(&(first..).zip(rows.windows(2).map(entry)).collect::<Vec<_>>());
        });
        starts.set_all(&[(len, end.lo.0 << 1)]);
        Self { k, starts: starts.finish() }
    }

    pub fn k(&self) -> u64 {
        self.k
    }

    #[inline(always)]
    fn index(&self, word: u64) -> usize {
        (word & ((1 << (2 * self.k)) - 1)) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, word: u64) {
        self.starts.prefetch(self.index(word));
    }

    /// The rows of the last k of the 32 letters in `word`. `None` if a gap follows them, which hides their end.
    #[inline(always)]
    pub fn get(&self, word: u64) -> Option<Rows> {
        let span = self.starts.span(self.index(word));
        (span.start & 1 == 0).then_some(Rows { lo: Row(span.start >> 1), hi: Row(span.end >> 1) })
    }
}

persist!(KmerTable { k in 1..=Self::MAX_K, starts });
