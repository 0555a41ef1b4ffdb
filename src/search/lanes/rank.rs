//! Computing match pointers, in one pass from right to left and one LF step for each letter.
//!
//! LF takes the rank of a string among the text's suffixes to the rank of a letter followed by it,
//! whether or not either occurs. The suffix that matches a string best is one of the two beside its
//! rank. So the ranks stand for the paper's MF and MB, and no thresholds are needed to choose between
//! the two: the LCP query that comes later is asked of both.

use std::ops::Range;

use super::queue::{PerLane, Queue};
use crate::rindex::{Bwt, Stepper, with_bwt};
use crate::seq::Packed;

#[derive(Default)]
struct Pass {
    row: u64,
    block: usize,
    /// Where its letters start in the pattern, and how many are left.
    start: u64,
    left: usize,
    ranks: Vec<u64>,
}

#[derive(Default)]
pub struct Ranker {
    passes: PerLane<Pass>,
    queue: Queue,
}

impl Ranker {
    /// `part` is not empty.
    pub fn add(&mut self, lane: u8, part: Range<u64>, mut ranks: Vec<u64>) {
        let left = (part.end - part.start) as usize;
        ranks.resize(left, 0);
        // The empty string comes before every suffix.
        self.passes[lane] = Pass { row: 0, block: 0, start: part.start, left, ranks };
        self.queue.push(lane);
    }

    pub fn result(&mut self, lane: u8) -> Vec<u64> {
        std::mem::take(&mut self.passes[lane].ranks)
    }

    /// One step of every pass. Returns their number.
    pub fn advance(&mut self, bwt: &Bwt, letters: Packed, ready: &mut Queue) -> u64 {
        let steps = self.queue.len() as u64;
        if steps > 0 {
            with_bwt!(bwt, |bwt| self.step(bwt, letters, ready));
        }
        steps
    }

    #[inline(always)]
    fn step(&mut self, bwt: impl Stepper, letters: Packed, ready: &mut Queue) {
        let mut lanes = self.queue.sift();
        while let Some(lane) = lanes.take() {
            let pass = &mut self.passes[lane];
            pass.left -= 1;
            pass.row = bwt.lf(letters.letter(pass.start + pass.left as u64), pass.row, pass.block);
            pass.ranks[pass.left] = pass.row;
            bwt.prefetch(pass.row);
            if pass.left > 0 { lanes.keep(lane) } else { ready.push(lane) }
        }
        drop(lanes);
        for lane in self.queue.iter() {
            self.passes[lane].block = bwt.fetch(self.passes[lane].row);
        }
    }
}
