//! The Burrows-Wheeler transform, laid out so that a backward step reads one cache line.
//!
//! Each line covers a fixed number of rows, so finding it takes no directory. It holds runs
//! ([`super::runs`]) or, when runs are too short to pay, plain letters ([`super::dense`]).

use super::Rows;
use super::dense::DenseBlocks;
use super::runs::{Portable, RunBlocks};
use crate::store::{Decoder, Encoder, Persist};

/// The code of the letter that ends a segment. It sorts first, and no pattern holds it.
pub const SEPARATOR: u8 = 4;

/// The BWT as a list of runs, a byte or a few each, while it is being built.
#[derive(Default)]
pub struct RunList {
    bytes: Vec<u8>,
    runs: u64,
    totals: [u64; 5],
}

impl RunList {
    /// Appends a maximal run.
    pub fn push(&mut self, letter: u8, len: u64) {
        self.runs += 1;
        self.totals[usize::from(letter)] += len;
        let mut rest = len << 3 | u64::from(letter);
        while rest >= 0x80 {
            self.bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.bytes.push(rest as u8);
    }

    pub fn rows(&self) -> u64 {
        self.totals.iter().sum()
    }

    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The first row of the suffixes that start with each base, then the number of rows.
    pub(super) fn first_rows(&self) -> [u64; 5] {
        std::array::from_fn(|letter| self.totals[4] + self.totals[..letter].iter().sum::<u64>())
    }

    /// Each run's letter and length.
    pub(super) fn iter(&self) -> impl Iterator<Item = (u8, u64)> {
        let mut bytes = self.bytes.iter();
        std::iter::from_fn(move || {
            let (mut value, mut shift) = (0, 0);
            loop {
                let byte = bytes.next()?;
                value |= u64::from(byte & 0x7f) << shift;
                shift += 7;
                if byte & 0x80 == 0 {
                    return Some((value as u8 & 7, value >> 3));
                }
            }
        })
    }
}

/// One layout of the BWT, read with one instruction set.
pub trait Stepper: Copy {
    /// One backward step: from the rows of a string to those of `letter` followed by it.
    fn step(self, letter: u8, rows: Rows) -> Rows;

    /// The letter of `row`, and a later row up to which its run lasts for certain.
    fn run_at(self, row: u64) -> (u8, u64);

    fn prefetch(self, row: u64);

    /// Whether a step from `row` should wait a round, for a second line that this asks for. That is
    /// rare, but would cost as much as ten steps. `waited` keeps it from waiting twice.
    #[inline(always)]
    fn waits(self, _row: u64, _waited: &mut bool) -> bool {
        false
    }

    /// The number of suffixes that sort before `letter` followed by the suffix of `row`.
    #[inline(always)]
    fn lf(self, letter: u8, row: u64) -> u64 {
        self.step(letter, Rows::new(row, 0)).lo
    }

    /// A step by the letter of the first of some rows, unless that is a separator.
    #[inline(always)]
    fn step_own(self, rows: Rows) -> Option<Rows> {
        let (letter, _) = self.run_at(rows.lo);
        if letter == SEPARATOR { None } else { Some(self.step(letter, rows)) }
    }

    /// The number of separators above `row`.
    #[inline(always)]
    fn separators_above(self, row: u64) -> u64 {
        let mut rest = row;
        for letter in 0..4 {
            rest = rest.saturating_sub(self.step(letter, Rows::new(0, row)).count());
        }
        rest
    }
}

/// A loop over many steps, compiled once for each [`Stepper`]. Mark `run` `#[inline(always)]`.
pub trait Kernel {
    type Output;
    fn run(self, bwt: impl Stepper) -> Self::Output;
}

pub(super) enum Layout {
    Dense(DenseBlocks),
    Runs(RunBlocks),
}

/// The BWT of one text.
pub struct Bwt {
    rows: u64,
    runs: u64,
    separators: u64,
    pub(super) layout: Layout,
}

impl Bwt {
    /// Lays out the runs in blocks of `width` rows, or as plain letters for `None`.
    pub fn new(list: &RunList, width: Option<u64>) -> Self {
        let layout = match width {
            Some(width) => Layout::Runs(RunBlocks::new(list, width)),
            None => Layout::Dense(DenseBlocks::new(list)),
        };
        let (rows, runs, separators) = (list.rows(), list.runs, list.totals[4]);
        Self { rows, runs, separators, layout }
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.rows
    }

    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The rows of the suffixes that start with a base.
    pub fn base_rows(&self) -> Rows {
        Rows { lo: self.separators, hi: self.rows }
    }

    /// The rows of the empty string.
    pub fn all_rows(&self) -> Rows {
        Rows::new(0, self.rows)
    }

    /// Runs a kernel with the best instructions that the processor has.
    #[inline]
    pub fn run<K: Kernel>(&self, kernel: K) -> K::Output {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = super::avx2::Avx2::detect() {
            return avx2.run(&self.layout, kernel);
        }
        self.run_portable(kernel)
    }

    fn run_portable<K: Kernel>(&self, kernel: K) -> K::Output {
        match &self.layout {
            Layout::Dense(blocks) => kernel.run(blocks.stepper()),
            Layout::Runs(blocks) => kernel.run(blocks.stepper(Portable)),
        }
    }

    /// A single backward step, for code that is in no hurry.
    pub fn step(&self, letter: u8, rows: Rows) -> Rows {
        struct Step(u8, Rows);
        impl Kernel for Step {
            type Output = Rows;
            #[inline(always)]
            fn run(self, bwt: impl Stepper) -> Rows {
                bwt.step(self.0, self.1)
            }
        }
        self.run(Step(letter, rows))
    }
}

impl Persist for Bwt {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.rows);
        out.number(self.runs);
        out.number(self.separators);
        out.number(matches!(self.layout, Layout::Runs(_)).into());
        match &self.layout {
            Layout::Dense(blocks) => blocks.encode(out),
            Layout::Runs(blocks) => blocks.encode(out),
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let rows = from.number_in(2..=1 << 42)?;
        let (runs, separators) = (from.number_in(1..=rows)?, from.number_in(1..=rows - 1)?);
        let layout = match from.number_in(0..=1)? {
            0 => Layout::Dense(DenseBlocks::decode(from)?),
            _ => Layout::Runs(RunBlocks::decode(from)?),
        };
        Some(Self { rows, runs, separators, layout })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks every query against a plain list of letters.
    struct Compare<'a>(&'a [u8]);

    impl Kernel for Compare<'_> {
        type Output = ();
        fn run(self, bwt: impl Stepper) {
            let total = |letter| self.0.iter().filter(|&&other| other == letter).count() as u64;
            let mut lf: [u64; 5] =
                std::array::from_fn(|c| total(4) + (0..c as u8).map(total).sum::<u64>());
            lf[4] = 0;
            let first = lf;
            for row in 0..=self.0.len() {
                for letter in 0..4 {
                    let expected = Rows { lo: first[letter], hi: lf[letter] };
                    assert_eq!(bwt.step(letter as u8, Rows::new(0, row as u64)), expected);
                    assert_eq!(bwt.lf(letter as u8, row as u64), lf[letter]);
                }
                assert_eq!(bwt.separators_above(row as u64), lf[4]);
                if let Some(&letter) = self.0.get(row) {
                    let (found, end) = bwt.run_at(row as u64);
                    assert!(found == letter && end > row as u64);
                    assert!(
                        self.0[row..].iter().take(end as usize - row).all(|&other| other == letter)
                    );
                    let some = &self.0[row..self.0.len().min(row + 1 + row % 7 * (row % 13))];
                    let same = some.iter().filter(|&&other| other == letter).count() as u64;
                    assert_eq!(
                        bwt.step_own(Rows::new(row as u64, some.len() as u64)),
                        (letter != SEPARATOR).then(|| Rows::new(lf[usize::from(letter)], same))
                    );
                    lf[usize::from(letter)] += 1;
                }
            }
        }
    }

    #[test]
    fn every_layout_and_instruction_set_ranks_like_a_list() {
        let mut rng = fastrand::Rng::with_seed(4);
        for longest in [1, 3, 40, 900] {
            let (mut list, mut letters) = (RunList::default(), Vec::new());
            while letters.len() < 9000 {
                let (letter, len) = (rng.u8(..5), rng.usize(1..=longest));
                list.push(letter, len as u64);
                letters.extend(std::iter::repeat_n(letter, len));
            }
            for width in [None, Some(2), Some(24), Some(25), Some(777), Some(8191)] {
                let bwt = Bwt::new(&list, width);
                bwt.run(Compare(&letters));
                bwt.run_portable(Compare(&letters));
            }
        }
    }

    #[test]
    fn counts_pass_32_bits() {
        let mut list = RunList::default();
        [(SEPARATOR, 1), (2, 5 << 30), (0, 7), (2, 9)]
            .into_iter()
            .for_each(|(c, len)| list.push(c, len));
        let bwt = Bwt::new(&list, Some(8191));
        let last = Rows { lo: bwt.len() - 4, hi: bwt.len() };
        assert_eq!(bwt.step(2, last), last);
        assert_eq!(bwt.step(2, bwt.all_rows()), Rows::new(8, (5 << 30) + 9));
    }
}
