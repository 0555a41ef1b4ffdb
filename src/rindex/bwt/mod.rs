//! The Burrows-Wheeler transform, laid out so that a rank reads one cache line.
//!
//! It is held as [`runs`] or, where the text has so little repetition that it is smaller, as plain
//! [`letters`]. Either way it takes O(r) words.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod letters;
mod run_block;
mod run_list;
mod runs;
mod stepper;

pub use letters::BLOCK_ROWS;
use letters::LetterBlocks;
use run_block::Form;
pub use run_block::RUN_SLOTS;
pub use run_list::{RunChunk, RunList};
use runs::RunBlocks;
pub use stepper::{SEPARATOR, Stepper};

use super::Rows;
use crate::error::Result;
use crate::store::{Decoder, Encoder, Persist};

/// How to lay a BWT out. Sizes that the format does not allow are brought within its limits.
#[derive(Clone, Copy)]
pub enum BwtShape {
    Letters,
    /// The rows of a region, and the most of a block.
    Runs {
        region_rows: u64,
        max_width: u64,
    },
}

impl BwtShape {
    /// The most rows of a block of runs in the form that is quickest to read.
    pub const QUICKEST_WIDTH: u64 = Form::Runs.capacity().1 as u64;
}

pub enum Layout {
    Letters(LetterBlocks),
    Runs(RunBlocks),
}

/// The BWT of one text.
pub struct Bwt {
    rows: u64,
    runs: u64,
    /// No block has more rows.
    max_width: u64,
    pub layout: Layout,
}

/// `with_bwt!(bwt, |stepper| expression)` compiles a hot loop for each layout and instruction set, as
/// [`with_cpu`](crate::store::with_cpu) does, and runs it with the [`Stepper`] of a [`Bwt`].
macro_rules! with_bwt {
    ($bwt:expr, |$stepper:ident| $body:expr) => {
        match &$bwt.layout {
            $crate::rindex::Layout::Letters(blocks) => $crate::store::with_cpu!(|_| {
                let $stepper = blocks.stepper();
                $body
            }),
            $crate::rindex::Layout::Runs(blocks) => $crate::store::with_cpu!(|cpu| {
                let $stepper = blocks.stepper(cpu);
                $body
            }),
        }
    };
}
pub(crate) use with_bwt;

impl Bwt {
    pub fn new(list: &RunList, shape: BwtShape) -> Result<Self> {
        let (layout, max_width) = match shape {
            BwtShape::Letters => (Layout::Letters(LetterBlocks::new(list)?), letters::BLOCK_ROWS),
            BwtShape::Runs { region_rows, max_width } => {
                let (least, most) = runs::REGION_SHIFTS.into_inner();
                let shift = region_rows.next_power_of_two().ilog2().clamp(least, most);
                let [least, most] = [Form::Letters, Form::LongRuns].map(|form| form.capacity().1);
                let max_width = max_width.clamp(least.into(), most.into());
                (Layout::Runs(RunBlocks::new(list, shift, max_width as u32)?), max_width)
            }
        };
        Ok(Self { rows: list.rows(), runs: list.runs(), max_width, layout })
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.rows
    }

    pub fn blocks(&self) -> usize {
        match &self.layout {
            Layout::Letters(blocks) => blocks.len(),
            Layout::Runs(blocks) => blocks.len(),
        }
    }

    pub fn max_width(&self) -> u64 {
        self.max_width
    }

    /// The rows of the empty string.
    pub fn all_rows(&self) -> Rows {
        Rows::new(0, self.rows)
    }

    /// A single backward step, for code that is in no hurry.
    pub fn step(&self, letter: u8, rows: Rows) -> Rows {
        with_bwt!(self, |bwt| bwt.step(letter, rows, bwt.fetch_both(rows)))
    }
}

impl Persist for Bwt {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.rows);
        out.number(self.runs);
        out.number(self.max_width);
        out.number(matches!(self.layout, Layout::Runs(_)).into());
        match &self.layout {
            Layout::Letters(blocks) => blocks.encode(out),
            Layout::Runs(blocks) => blocks.encode(out),
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        // Two strands of 2^40 letters have at most 2^42 rows, and no form of block holds more than 2^21.
        let rows = from.number_in(2..=1 << 42)?;
        let (runs, max_width) = (from.number_in(1..=rows)?, from.number_in(1..=1 << 21)?);
        let layout = match from.number_in(0..=1)? {
            0 => Layout::Letters(LetterBlocks::decode(from)?),
            _ => Layout::Runs(RunBlocks::decode(from)?),
        };
        Some(Self { rows, runs, max_width, layout })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Scratch;
    use crate::store::cpu::Portable;

    /// Checks every query against a plain list of letters.
    fn compare(bwt: impl Stepper, letters: &[u8]) {
        let total = |letter| letters.iter().filter(|&&other| other == letter).count() as u64;
        let mut lf: [u64; 5] =
            std::array::from_fn(|c| total(4) + (0..c as u8).map(total).sum::<u64>());
        lf[4] = 0;
        let (first, mut previous) = (lf, (0, bwt.block_rows(0, 0)));
        for row in 0..=letters.len() as u64 {
            let (block, above) = (bwt.fetch(row), Rows::new(0, row));
            for letter in 0..4 {
                let expected = Rows { lo: first[letter], hi: lf[letter] };
                assert_eq!(bwt.step(letter as u8, above, [0, block]), expected);
                assert_eq!(bwt.lf(letter as u8, row, block), lf[letter]);
            }
            assert_eq!(bwt.separators_above(row), lf[4]);
            let own = (block, bwt.block_rows(row, block));
            assert!(own == previous || (own.0, own.1.lo) == (previous.0 + 1, previous.1.hi));
            assert!(own.1.contains(row));
            previous = own;
            if let Some(&letter) = letters.get(row as usize) {
                let run = bwt.run_at(row, block);
                assert!(run.letter == letter && run.end > row);
                let rest = letters.iter().take(run.end as usize).skip(row as usize);
                assert!(rest.rev().take(200).all(|&other| other == letter));
                assert!(letter == SEPARATOR || run.lf == lf[usize::from(letter)]);
                lf[usize::from(letter)] += 1;
            }
        }
    }

    fn list_of(runs: &[(u8, u64)], chunk_len: usize) -> RunList {
        let mut list = RunList::new(Scratch::new(None).unwrap());
        for runs in runs.chunks(chunk_len) {
            let mut chunk = RunChunk::default();
            runs.iter().for_each(|&(letter, len)| chunk.push(letter, len));
            list.append(chunk).unwrap();
        }
        list
    }

    #[test]
    fn every_layout_and_instruction_set_ranks_like_a_list() {
        let mut rng = fastrand::Rng::with_seed(4);
        for (longest, rows) in [(1, 9000), (3, 52_000), (40, 9000), (900, 9000), (40_000, 150_000)]
        {
            let (mut runs, mut letters) = (Vec::new(), Vec::new());
            while letters.len() < rows {
                // Stretches of short runs alternate with long ones.
                let longest = if runs.len() % 200 < 120 { longest } else { 2 };
                let (letter, len) = (rng.u8(..5), rng.usize(1..=longest));
                runs.push((letter, len as u64));
                letters.extend(std::iter::repeat_n(letter, len));
            }
            let list = list_of(&runs, rng.usize(1..300));
            assert_eq!(list.runs(), letters.chunk_by(|a, b| a == b).count() as u64);
            let shapes = [(0, 0), (4096, 777), (1 << 20, 1 << 20)]
                .map(|(region_rows, max_width)| BwtShape::Runs { region_rows, max_width });
            for shape in shapes.into_iter().chain([BwtShape::Letters]) {
                let bwt = Bwt::new(&list, shape).unwrap();
                with_bwt!(bwt, |bwt| compare(bwt, &letters));
                if let Layout::Runs(blocks) = &bwt.layout {
                    compare(blocks.stepper(Portable), &letters);
                }
            }
        }
    }

    #[test]
    fn counts_pass_32_bits() {
        let list = list_of(&[(SEPARATOR, 1), (2, 5 << 30), (0, 7), (2, 9)], 2);
        let shape = BwtShape::Runs { region_rows: 1 << 24, max_width: 1 << 21 };
        let bwt = Bwt::new(&list, shape).unwrap();
        let last = Rows { lo: bwt.len() - 4, hi: bwt.len() };
        assert_eq!(bwt.step(2, last), last);
        assert_eq!(bwt.step(2, bwt.all_rows()), Rows::new(8, (5 << 30) + 9));
    }
}
