//! Computing match pointers in one pass from right to left (Bannai, Gagie and I 2020).
//!
//! If a pointer's row has the next letter, LF gives the next pointer. Otherwise the next pointer
//! comes from the nearest row with that letter, above or below: a threshold tells which.

use std::ops::Range;

use super::Mail;
use crate::index::Direction;
use crate::rindex::{Kernel, RIndex, Rows, Stepper};
use crate::seq::Packed;

#[derive(Clone, Copy)]
struct Pass {
    row: u64,
    /// LF of the row and the letter that it lacks.
    lf: u64,
    at: u64,
    stop: u64,
    lane: u8,
    direction: Direction,
}

impl Pass {
    /// Records the next pointer, and returns whether there is more to do.
    #[inline(always)]
    fn move_to(&mut self, row: u64, bwt: impl Stepper, mail: &mut Mail) -> bool {
        (self.row, self.at) = (row, self.at - 1);
        mail.boxes[self.lane].pointers[self.direction as usize][(self.at - self.stop) as usize] =
            row;
        bwt.prefetch(row);
        if self.at == self.stop {
            mail.deliver(self.lane);
        }
        self.at > self.stop
    }
}

/// Passes, by what they wait for.
#[derive(Default)]
pub struct Follower {
    block: Vec<Pass>,
    chunk: Vec<Pass>,
    codes: Vec<Pass>,
    mismatched: Vec<Pass>,
}

impl Follower {
    pub fn add(&mut self, rindex: &RIndex, lane: u8, direction: Direction, part: Range<u64>) {
        let row = rindex.bwt.base_rows().lo;
        self.block.push(Pass { row, lf: 0, at: part.end, stop: part.start, lane, direction });
    }

    pub fn advance(&mut self, rindex: &RIndex, letters: Packed, mail: &mut Mail) {
        mail.steps += self.block.len() as u64;
        if self.block.len() + self.chunk.len() + self.codes.len() > 0 {
            rindex.bwt.run(Follow { follower: self, rindex, letters, mail });
        }
    }
}

/// One memory access of every pass.
struct Follow<'a> {
    follower: &'a mut Follower,
    rindex: &'a RIndex,
    letters: Packed<'a>,
    mail: &'a mut Mail,
}

impl Kernel for Follow<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Self { follower: Follower { block, chunk, codes, mismatched }, rindex, letters, mail } =
            self;
        let (thresholds, mut index) = (&rindex.thresholds, 0);
        while let Some(pass) = block.get_mut(index) {
            let letter = letters.letter(pass.at - 1);
            let rows = bwt.step(letter, Rows::new(pass.row, 1));
            if rows.count() == 0 {
                thresholds.prefetch_chunk(letter, pass.row);
                mismatched.push(Pass { lf: rows.lo, ..block.swap_remove(index) });
            } else if pass.move_to(rows.lo, bwt, mail) {
                index += 1;
            } else {
                block.swap_remove(index);
            }
        }
        let rows = rindex.bwt.base_rows();
        for mut pass in codes.drain(..) {
            let down = thresholds.points_down(bwt, letters.letter(pass.at - 1), pass.row, pass.lf);
            // For a letter that the text lacks, any row will do.
            let row = pass.lf.saturating_sub(u64::from(!down)).clamp(rows.lo, rows.hi - 1);
            if pass.move_to(row, bwt, mail) {
                block.push(pass);
            }
        }
        for pass in chunk.iter() {
            thresholds.prefetch_codes(letters.letter(pass.at - 1), pass.row);
        }
        std::mem::swap(codes, chunk);
        std::mem::swap(chunk, mismatched);
    }
}
