//! Computing match pointers in one pass from right to left (Bannai, Gagie and I 2020).
//!
//! If a pointer's row has the next letter, LF gives the next pointer. Otherwise the next pointer
//! comes from the nearest row with that letter, above or below: a threshold tells which.

use std::ops::Range;

use super::Mail;
use crate::index::Direction;
use crate::rindex::{Kernel, RIndex, Rows, Stepper};
use crate::seq::Packed;

/// A match pointer: a row, and whether it is LF of the pointer after it.
#[derive(Clone, Copy, Default)]
pub struct Pointer(u64);

impl Pointer {
    #[inline(always)]
    pub fn row(self) -> u64 {
        self.0 >> 1
    }

    /// Whether its position is one less than the next pointer's.
    #[inline(always)]
    pub fn is_linked(self) -> bool {
        self.0 & 1 == 1
    }
}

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
    fn move_to(&mut self, row: u64, is_linked: bool, bwt: impl Stepper, mail: &mut Mail) -> bool {
        (self.row, self.at) = (row, self.at - 1);
        mail.boxes[self.lane].pointers[self.direction as usize][(self.at - self.stop) as usize] =
            Pointer(row << 1 | u64::from(is_linked));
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
    /// Starts a pass that fills `pointers`, but perhaps not those of the last `unused` letters.
    pub fn add(
        &mut self,
        rindex: &RIndex,
        letters: Packed,
        (lane, direction): (u8, Direction),
        part: Range<u64>,
        unused: u64,
        pointers: &mut Vec<Pointer>,
    ) {
        pointers.resize((part.end - part.start) as usize, Pointer::default());
        let mut pass = Pass {
            row: rindex.bwt.base_rows().lo,
            lf: 0,
            at: part.end,
            stop: part.start,
            lane,
            direction,
        };
        // From an arbitrary row, most of the first k steps would need a threshold.
        let k = rindex.kmers.k();
        if k <= unused + 1
            && k < part.end - part.start
            && let Some(rows) =
                rindex.kmers.get(letters.before(part.end)).filter(|rows| rows.count() > 0)
        {
            (pass.row, pass.at) = (rows.lo, part.end - k);
            pointers[(pass.at - pass.stop) as usize] = Pointer(rows.lo << 1);
        }
        self.block.push(pass);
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
            } else if pass.move_to(rows.lo, true, bwt, mail) {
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
            if pass.move_to(row, false, bwt, mail) {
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
