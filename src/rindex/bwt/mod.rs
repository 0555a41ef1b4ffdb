//! The Burrows-Wheeler transform, laid out so that a rank reads one cache line.
//!
//! It is held as [`runs`] or, where the text has so little repetition that it is smaller, as plain
//! [`letters`]. Either way it takes O(r) words.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod lengths;
mod letters;
mod region;
mod run_block;
mod run_list;
mod runs;
mod stepper;

pub use letters::BLOCK_ROWS;
use letters::LetterBlocks;
pub use run_block::Form;
pub use run_list::{RunChunk, RunList};
pub use runs::MAX_BLOCKS;
use runs::RunBlocks;
pub use stepper::{SEPARATOR, Step, Stepper};

use super::{Row, Rows};
use crate::error::{Error, Result};
use crate::seq::MAX_BASES;
use crate::store::{Decoder, Encoder, Persist};

/// The rows of two strands of the longest text, with a separator after every base.
pub const MAX_ROWS: u64 = 4 * MAX_BASES;

pub fn too_many_runs() -> Error {
    Error::Input("the BWT has too many runs for one index; index the reference in shards".into())
}

/// How to lay a BWT out.
#[derive(Clone, Copy)]
pub enum BwtShape {
    Letters,
    /// The rows of a region are brought within what the format allows.
    Runs {
        region_rows: u64,
        /// The most that a region's bitmap may add to its blocks. Beyond that, they are found by binary search.
        bitmap_percent: u64,
    },
}

pub enum BwtLayout {
    Letters(LetterBlocks),
    Runs(RunBlocks),
}

/// The BWT of one text.
pub struct Bwt {
    rows: u64,
    runs: u64,
    pub layout: BwtLayout,
}

/// `with_bwt!(bwt, |stepper| expression)` compiles a hot loop for each layout and instruction set, as
/// [`with_cpu`](crate::store::with_cpu) does, and runs it with the [`Stepper`] of a [`Bwt`].
macro_rules! with_bwt {
    ($bwt:expr, |$stepper:ident| $body:expr) => {
        match &$bwt.layout {
            $crate::rindex::BwtLayout::Letters(blocks) => $crate::store::with_cpu!(|_| {
                let $stepper = blocks.stepper();
                $body
            }),
            $crate::rindex::BwtLayout::Runs(blocks) => $crate::store::with_cpu!(|cpu| {
                let $stepper = blocks.stepper(cpu);
                $body
            }),
        }
    };
}
pub(crate) use with_bwt;

impl Bwt {
    pub fn new(list: &RunList, shape: BwtShape) -> Result<Self> {
        let layout = match shape {
            BwtShape::Letters => BwtLayout::Letters(LetterBlocks::new(list)?),
            BwtShape::Runs { region_rows, bitmap_percent } => {
                let (least, most) = runs::REGION_SHIFTS.into_inner();
                let shift = region_rows.next_power_of_two().ilog2().clamp(least, most);
                BwtLayout::Runs(RunBlocks::new(list, shift, bitmap_percent)?)
            }
        };
        Ok(Self { rows: list.rows(), runs: list.runs(), layout })
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        self.rows
    }

    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// The rows of the empty string.
    pub fn all_rows(&self) -> Rows {
        Rows::new(Row(0), self.rows)
    }

    /// A single backward step, for code that is in no hurry.
    pub fn step(&self, letter: u8, rows: Rows) -> Rows {
        with_bwt!(self, |bwt| bwt.step(letter, rows, bwt.fetch_both(rows)))
    }

    /// [`Self::step`] with each base.
    pub fn step_with_each(&self, rows: Rows) -> [Rows; 4] {
        let [los, his] = with_bwt!(self, |bwt| [
            bwt.lf_of_all(rows.lo, bwt.fetch(rows.lo)),
            bwt.lf_of_all(rows.hi, bwt.fetch(rows.hi))
        ]);
        std::array::from_fn(|letter| Rows { lo: los[letter], hi: his[letter] })
    }

    /// The first row whose suffix starts with a base.
    pub fn first_base_row(&self) -> Row {
        self.step(0, self.all_rows()).lo
    }

    /// The first row of the run that holds `row`, in time that follows the logarithm of the run's length. A row with
    /// a separator is a run of its own, and a run ends where the suffixes that start with a separator do.
    pub fn run_start(&self, row: Row) -> Row {
        let letter = with_bwt!(self, |bwt| bwt.run_at(row, bwt.fetch(row))).letter;
        let room = row.after(self.first_base_row());
        let reaches = |len: u64| {
            len <= room && self.step(letter, Rows { lo: row - len, hi: row }).count() == len
        };
        if letter == SEPARATOR {
            return row;
        }
        let mut too_long = 1;
        while reaches(too_long) {
            too_long *= 2;
        }
        let mut len = too_long / 2;
        while too_long - len > 1 {
            let middle = len.midpoint(too_long);
            if reaches(middle) { len = middle } else { too_long = middle }
        }
        row - len
    }
}

impl Persist for Bwt {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.rows);
        out.number(self.runs);
        let has_runs = matches!(self.layout, BwtLayout::Runs(_));
        // The most rows of a block, which is not read.
        out.number(if has_runs { Form::LongEnds.capacity().rows.into() } else { BLOCK_ROWS });
        out.number(has_runs.into());
        match &self.layout {
            BwtLayout::Letters(blocks) => blocks.encode(out),
            BwtLayout::Runs(blocks) => blocks.encode(out),
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let rows = from.number_in(2..=MAX_ROWS)?;
        let runs = from.number_in(1..=rows)?;
        from.number()?;
        let layout = match from.number_in(0..=1)? {
            0 => BwtLayout::Letters(LetterBlocks::decode(from)?),
            _ => BwtLayout::Runs(RunBlocks::decode(from)?),
        };
        Some(Self { rows, runs, layout })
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
        let first = lf;
        for row in (0..=letters.len() as u64).map(Row) {
            let block = bwt.fetch(row);
            let above = Rows { lo: Row(0), hi: row };
            let letter_here = letters.get(row.0 as usize).copied();
            for letter in 0..4 {
                let expected = Rows { lo: Row(first[letter]), hi: Row(lf[letter]) };
                assert_eq!(bwt.step(letter as u8, above, [0, block]), expected);
                assert_eq!(bwt.lf(letter as u8, row, block), expected.hi);
                assert_eq!(bwt.lf_of_all(row, block)[letter], expected.hi);
                let has_letter = letter_here == Some(letter as u8);
                let one = Rows::new(row, letter_here.is_some().into());
                let step = bwt.step_with_toehold(letter as u8, one, bwt.fetch_both(one));
                assert_eq!(step.rows, Rows::new(expected.hi, has_letter.into()));
                assert!(step.keeps_first == has_letter || letter_here.is_none());
            }
            assert_eq!(bwt.separators_above(row), lf[4]);
            if let Some(letter) = letter_here {
                let run = bwt.run_at(row, block);
                assert!(run.letter == letter && run.end > row);
                let rest = letters.iter().take(run.end.0 as usize).skip(row.0 as usize);
                assert!(rest.rev().take(200).all(|&other| other == letter));
                assert!(letter == SEPARATOR || run.lf.0 == lf[usize::from(letter)]);
                lf[usize::from(letter)] += 1;
            }
        }
    }

    fn runs_shape(region_rows: u64, bitmap_percent: u64) -> BwtShape {
        BwtShape::Runs { region_rows, bitmap_percent }
    }

    fn list_of(runs: &[(u8, u64)], chunk_len: usize) -> RunList {
        let mut list = RunList::new(Scratch(None).records().unwrap());
        for runs in runs.chunks(chunk_len) {
            let joined = |same: &[(u8, u64)]| (same[0].0, same.iter().map(|run| run.1).sum());
            let runs = Vec::from_iter(runs.chunk_by(|a, b| a.0 == b.0).map(joined));
            list.append(RunChunk::new(runs.into_iter())).unwrap();
        }
        list
    }

    #[test]
    fn every_layout_and_instruction_set_ranks_like_a_list() {
        let mut rng = fastrand::Rng::with_seed(4);
        for (longest, rows) in [(1, 9000), (3, 52_000), (40, 9000), (900, 9000), (40_000, 150_000)]
        {
            let mut runs = Vec::new();
            let mut letters = Vec::new();
            while letters.len() < rows {
                // Stretches of short runs alternate with long ones.
                let longest = if runs.len() % 200 < 120 { longest } else { 2 };
                let letter = rng.u8(..5);
                let len = rng.usize(1..=longest);
                runs.push((letter, len as u64));
                letters.extend(std::iter::repeat_n(letter, len));
            }
            let list = list_of(&runs, rng.usize(1..300));
            assert_eq!(list.runs(), letters.chunk_by(|a, b| a == b).count() as u64);
            let shapes = [
                runs_shape(0, 100),
                runs_shape(4096, 100),
                runs_shape(1 << 16, rng.u64(..30)),
                BwtShape::Letters,
            ];
            for shape in shapes {
                let bwt = Bwt::new(&list, shape).unwrap();
                with_bwt!(bwt, |bwt| compare(bwt, &letters));
                if let BwtLayout::Runs(blocks) = &bwt.layout {
                    compare(blocks.stepper(Portable), &letters);
                }
                for row in (0..50).map(|_| rng.usize(..letters.len())) {
                    let same = |&&other: &&u8| other == letters[row] && other != SEPARATOR;
                    let first = row.min(bwt.first_base_row().0 as usize);
                    let start = row - letters[first..row].iter().rev().take_while(same).count();
                    assert_eq!(bwt.run_start(Row(row as u64)), Row(start as u64));
                }
            }
        }
    }

    #[test]
    fn counts_pass_40_bits() {
        let list = list_of(&[(SEPARATOR, 1), (2, 5 << 38), (0, 7), (2, 9)], 2);
        let bwt = Bwt::new(&list, runs_shape(1 << 24, 100)).unwrap();
        let last = Rows::new(Row(bwt.len() - 4), 4);
        assert_eq!(bwt.step(2, last), last);
        assert_eq!(bwt.step(2, bwt.all_rows()), Rows::new(Row(8), (5 << 38) + 9));
    }
}
