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

struct Pass {
    /// The last pointer's row. On a mismatch, `lf` is LF of it and the letter that it lacks.
    row: u64,
    lf: u64,
    /// Where the stretch starts, and how many of its pointers are still to come.
    start: u64,
    left: usize,
    pointers: Vec<Pointer>,
    lane: u8,
    direction: Direction,
}

impl Pass {
    #[inline(always)]
    fn next_letter(&self, letters: Packed) -> u8 {
        letters.letter(self.start + self.left as u64 - 1)
    }

    /// Records the next pointer, and returns whether there is more to do.
    #[inline(always)]
    fn move_to(&mut self, row: u64, is_linked: bool, bwt: impl Stepper) -> bool {
        (self.row, self.left) = (row, self.left - 1);
        self.pointers[self.left] = Pointer(row << 1 | u64::from(is_linked));
        bwt.prefetch(row);
        self.left > 0
    }

    fn deliver(self, mail: &mut Mail) {
        mail.deliver(self.lane).pointers[self.direction as usize] = self.pointers;
    }
}

/// Passes, by what they wait for.
#[derive(Default)]
pub struct Follower {
    block: Vec<Pass>,
    chunk: Vec<Pass>,
    codes: Vec<Pass>,
    /// The numbers of those in `block` that have just met a mismatch or their end.
    stopped: Vec<usize>,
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
        mut pointers: Vec<Pointer>,
    ) {
        let (mut row, mut left) = (rindex.bwt.base_rows().lo, (part.end - part.start) as usize);
        pointers.resize(left, Pointer::default());
        // From an arbitrary row, most of the first k steps would need a threshold.
        let k = rindex.kmers.k();
        if k <= unused + 1
            && k < left as u64
            && let Some(rows) =
                rindex.kmers.get(letters.before(part.end)).filter(|rows| rows.count() > 0)
        {
            (row, left) = (rows.lo + rows.count() / 2, left - k as usize);
            pointers[left] = Pointer(row << 1);
        }
        self.block.push(Pass { row, lf: 0, start: part.start, left, pointers, lane, direction });
    }

    pub fn advance(&mut self, rindex: &RIndex, letters: Packed, mail: &mut Mail) {
        mail.steps += self.block.len() as u64;
        if !self.block.is_empty() {
            rindex.bwt.run(Step { passes: &mut self.block, stopped: &mut self.stopped, letters });
        }
        if self.stopped.len() + self.chunk.len() + self.codes.len() > 0 {
            rindex.bwt.run(Turn { follower: self, rindex, letters, mail });
        }
    }
}

/// One step of every pass whose row has its next letter.
struct Step<'a> {
    passes: &'a mut [Pass],
    stopped: &'a mut Vec<usize>,
    letters: Packed<'a>,
}

impl Kernel for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        for (number, pass) in self.passes.iter_mut().enumerate() {
            let rows = bwt.step(pass.next_letter(self.letters), Rows::new(pass.row, 1));
            if rows.count() == 0 || !pass.move_to(rows.lo, true, bwt) {
                pass.lf = rows.lo;
                self.stopped.push(number);
            }
        }
    }
}

/// One memory access of every pass that needs a threshold.
struct Turn<'a> {
    follower: &'a mut Follower,
    rindex: &'a RIndex,
    letters: Packed<'a>,
    mail: &'a mut Mail,
}

impl Kernel for Turn<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Self { follower: Follower { block, chunk, codes, stopped }, rindex, letters, mail } =
            self;
        let (thresholds, rows) = (&rindex.thresholds, rindex.bwt.base_rows());
        for mut pass in codes.drain(..) {
            let down = thresholds.points_down(bwt, pass.next_letter(letters), pass.row, pass.lf);
            // For a letter that the text lacks, any row will do.
            let row = pass.lf.saturating_sub(u64::from(!down)).clamp(rows.lo, rows.hi - 1);
            if pass.move_to(row, false, bwt) { block.push(pass) } else { pass.deliver(mail) }
        }
        for pass in chunk.iter() {
            thresholds.prefetch_codes(pass.next_letter(letters), pass.row);
        }
        std::mem::swap(codes, chunk);
        for number in stopped.drain(..).rev() {
            let pass = block.swap_remove(number);
            if pass.left == 0 {
                pass.deliver(mail);
            } else {
                thresholds.prefetch_chunk(pass.next_letter(letters), pass.row);
                // The threshold is mostly in the row's block or the one before.
                bwt.prefetch(pass.row.saturating_sub(thresholds.usual_gap()));
                chunk.push(pass);
            }
        }
    }
}
