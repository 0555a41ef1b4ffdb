//! Finds the k-mers at which paths join: those that different letters follow, or the end of a segment.
//!
//! Different letters also follow every suffix of such a k-mer. So all joins are reached by backward steps from the empty string, through
//! the nodes of the suffix tree alone (Belazzougui, 2014).
//!
//! It takes one step for each such node of up to k letters.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use hashbrown::HashTable;
use rayon::prelude::*;

use crate::rindex::{Bwt, Row, Rows, SEPARATOR, Stepper, with_bwt};
use crate::store::{mix, prefetch, reduce};

/// The letters that may follow a string, in the order of their rows.
pub const NEXT_LETTERS: [u8; 5] = [SEPARATOR, 0, 1, 2, 3];
/// The strings of this length are the parallel tasks.
const TASK_DEPTH: u64 = 6;
/// How many strings ahead blocks are prefetched.
const AHEAD: usize = 6;

/// A string's letters, the last lowest, and its rows divided by [`NEXT_LETTERS`].
#[derive(Clone, Copy)]
struct Branch {
    letters: u64,
    bounds: [Row; 6],
}

impl Branch {
    #[inline(always)]
    fn count(&self, next: usize) -> u64 {
        self.bounds[next + 1].after(self.bounds[next])
    }

    #[inline(always)]
    fn is_join(&self) -> bool {
        self.count(0) > 0 || (1..5).filter(|&next| self.count(next) > 0).count() > 1
    }

    /// The four strings with one more letter in front.
    #[inline(always)]
    fn longer(&self, bwt: impl Stepper, len: u64) -> [Self; 4] {
        let mut longer: [Self; 4] = std::array::from_fn(|letter| Self {
            letters: (letter as u64) << (2 * len) | self.letters,
            ..*self
        });
        let mut stepped = [Row(0); 4];
        for (number, &bound) in self.bounds.iter().enumerate() {
            if number == 0 || bound != self.bounds[number - 1] {
                stepped = bwt.lf_of_all(bound, bwt.fetch(bound));
            }
            longer.iter_mut().zip(stepped).for_each(|(branch, row)| branch.bounds[number] = row);
        }
        longer
    }
}

pub struct Join {
    pub kmer: u64,
    pub rows: Rows,
    /// Where the rows of each base start, from the first row. They are cut off where no node could hold them.
    starts: [u32; 4],
}

impl Join {
    /// How many of its rows come before each of [`NEXT_LETTERS`], and their number.
    pub fn bounds(&self) -> [u64; 6] {
        let [a, c, g, t] = self.starts.map(u64::from);
        [0, a, c, g, t, self.rows.count()]
    }
}

/// In place of the letter after a join on the path that goes on through it.
const STARTS_PATH: u8 = 4;
const VISITED: u8 = 5;

pub struct Joins {
    list: Vec<Join>,
    /// For each join: the letter after it on the path that goes on through it, [`STARTS_PATH`], or [`VISITED`].
    states: Vec<AtomicU8>,
    numbers: HashTable<usize>,
    /// A bit for the hash of each join. Most k-mers are no joins, and this tells so in one access that can be prefetched.
    filter: Vec<u64>,
}

/// The commonest of the four bases, and the first of equals. A path goes on with that one.
#[inline(always)]
pub fn commonest(counts: [u64; 4]) -> usize {
    (1..4).fold(0, |best, letter| if counts[letter] > counts[best] { letter } else { best })
}

/// Extends strings of `len` letters by one, and passes `visit` the four extensions of each.
#[inline(always)]
fn extend_all(bwt: &Bwt, branches: &[Branch], len: u64, mut visit: impl FnMut([Branch; 4])) {
    with_bwt!(bwt, |bwt| for (number, branch) in branches.iter().enumerate() {
        let rows = |later: &Branch| Rows { lo: later.bounds[0], hi: later.bounds[5] };
        if let Some(later) = branches.get(number + 2 * AHEAD) {
            bwt.prefetch_both(rows(later));
        }
        if let Some(later) = branches.get(number + AHEAD) {
            bwt.fetch_both(rows(later));
        }
        visit(branch.longer(bwt, len));
    });
}

/// The joins of each length in `lens`, one after another, from those of the first.
fn grow(bwt: &Bwt, mut branches: Vec<Branch>, lens: std::ops::Range<u64>) -> Vec<Branch> {
    for len in lens {
        let mut longer = Vec::new();
        extend_all(bwt, &branches, len, |four| {
            longer.extend(four.into_iter().filter(Branch::is_join))
        });
        branches = longer;
    }
    branches
}

/// The joins among the four k-mers that end in the same k - 1 letters, each with its state.
fn match_paths(four: [Branch; 4]) -> impl Iterator<Item = (Join, u8)> {
    // For each k-mer that starts with those letters, which of the four its path would go on to.
    let choices: [usize; 4] =
        std::array::from_fn(|base| commonest(four.map(|kmer| kmer.count(base + 1))));
    (0..4).filter(move |&letter| four[letter].is_join()).map(move |letter| {
        let Branch { letters, bounds } = four[letter];
        let offers = std::array::from_fn(|base| {
            four[letter].count(base + 1) * u64::from(choices[base] == letter)
        });
        let state = if offers == [0; 4] { STARTS_PATH } else { commonest(offers) as u8 };
        let starts = std::array::from_fn(|base| {
            (bounds[base + 1] - bounds[0]).try_into().unwrap_or(u32::MAX)
        });
        (Join { kmer: letters, rows: Rows { lo: bounds[0], hi: bounds[5] }, starts }, state)
    })
}

impl Joins {
    pub fn new(bwt: &Bwt, k: u64) -> Self {
        let all = bwt.all_rows();
        let [a, c, g, t] = [0, 1, 2, 3].map(|letter| bwt.step(letter, all).lo);
        let root = Branch { letters: 0, bounds: [all.lo, a, c, g, t, all.hi] };
        let depth = TASK_DEPTH.min(k - 1);
        let task = |&branch: &Branch| {
            let mut joins = Vec::new();
            let shorter = grow(bwt, vec![branch], depth..k - 1);
            extend_all(bwt, &shorter, k - 1, |four| joins.extend(match_paths(four)));
            joins
        };
        let mut list = Vec::new();
        let mut states = Vec::new();
        for tasks in grow(bwt, vec![root], 0..depth).chunks(64 * rayon::current_num_threads()) {
            for (join, state) in
                tasks.par_iter().map(task).collect::<Vec<_>>().into_iter().flatten()
            {
                list.push(join);
                states.push(AtomicU8::new(state));
            }
        }
        let mut numbers = HashTable::with_capacity(list.len());
        // Sixteen bits for each join.
        let mut filter = vec![0; list.len() / 4 + 1];
        for (number, join) in list.iter().enumerate() {
            let hash = mix(join.kmer);
            numbers.insert_unique(hash, number, |&other| mix(list[other].kmer));
            let word = reduce(hash, filter.len());
            filter[word] |= 1 << (hash % 64);
        }
        Self { list, states, numbers, filter }
    }

    pub fn get(&self, number: usize) -> &Join {
        &self.list[number]
    }

    #[inline(always)]
    pub fn prefetch(&self, kmer: u64) {
        prefetch(&self.filter, reduce(mix(kmer), self.filter.len()));
    }

    /// The number of a k-mer's join, if it is one.
    #[inline(always)]
    pub fn find(&self, kmer: u64) -> Option<usize> {
        let hash = mix(kmer);
        if self.filter[reduce(hash, self.filter.len())] >> (hash % 64) & 1 == 0 {
            return None;
        }
        self.numbers.find(hash, |&number| self.list[number].kmer == kmer).copied()
    }

    /// Whether the path that comes to a join with `next_letter` after it goes on through it. Only one ever does.
    pub fn pass(&self, number: usize, next_letter: u8) -> bool {
        self.states[number].compare_exchange(next_letter, VISITED, Relaxed, Relaxed).is_ok()
    }

    /// Takes the joins that no path goes on through.
    pub fn take_starts(&self) -> Vec<usize> {
        self.take(|_, state| state == STARTS_PATH)
    }

    /// Takes one in `every` of the joins that no path has reached. Such a join lies on a cycle, or behind one.
    pub fn take_unreached(&self, every: u64) -> Vec<usize> {
        self.take(|join, state| state != VISITED && (mix(join.kmer) >> 32).is_multiple_of(every))
    }

    fn take(&self, is_wanted: impl Fn(&Join, u8) -> bool) -> Vec<usize> {
        let all = 0..self.list.len();
        let taken: Vec<_> = all
            .filter(|&number| is_wanted(&self.list[number], self.states[number].load(Relaxed)))
            .collect();
        taken.iter().for_each(|&number| self.states[number].store(VISITED, Relaxed));
        taken
    }
}
