//! Computing match pointers, in one pass from right to left and one LF step for each letter.
//!
//! LF takes the rank of a string among the text's suffixes to the rank of a letter followed by it,
//! whether or not either occurs. The suffix that matches a string best is one of the two beside its
//! rank. So the ranks stand for the paper's MF and MB, and no thresholds are needed to choose between
//! the two: the LCP query that comes later is asked of both.
//!
//! Each of the two rows beside a rank has a *toehold*, as in the r-index (Gagie, Navarro and Prezza): a known way to a sampled row.
//! If such a row has the next letter in the BWT, LF takes it to the same side of the new rank. If not, the new neighbour is
//! LF of a run's last row, above the rank, or of a run's first, below it. Either is near a sample.

use std::ops::Range;

use super::queue::{PerLane, Queue};
use crate::index::Direction;
use crate::rindex::{Interval, RIndex, Row, Rows, Stepper, Toehold, with_bwt};
use crate::seq::{Pattern, Place};

/// The rank of a suffix of the pattern.
#[derive(Clone, Copy, Default)]
struct Rank {
    row: Row,
    /// For the row above the rank and the row below: the steps since that row was LF of a run's last or first row.
    steps_above: u32,
    steps_below: u32,
}

/// The ranks of the suffixes of some letters.
#[derive(Default)]
pub struct Ranks {
    /// Which r-index the ranks are rows of.
    pub side: Direction,
    start: Place,
    list: Vec<Rank>,
}

impl Ranks {
    pub fn row(&self, start: Place) -> Row {
        self.list[(start - self.start) as usize].row
    }

    /// The row at an offset from the rank of the suffix at `start`, if there is one. Those at -1 and 0 have toeholds.
    pub fn neighbour(&self, start: Place, offset: i64) -> Option<Interval> {
        let number = (start - self.start) as usize;
        let at_offset = |rank: &Rank| rank.row.0.checked_add_signed(offset).map(Row);
        let rows = Rows::new(at_offset(&self.list[number])?, 1);
        let steps = match offset {
            -1 => self.list[number].steps_above,
            0 => self.list[number].steps_below,
            _ => return Some(rows.into()),
        };
        let row = at_offset(self.list.get(number + steps as usize)?)?;
        Some(Interval { rows, toehold: Toehold::Via { row, steps } })
    }
}

#[derive(Default)]
struct Pass {
    rank: Rank,
    /// The rank and the rows beside it, as far as there are such, and their blocks.
    around: Rows,
    blocks: [usize; 2],
    /// How many letters are left.
    left: usize,
    ranks: Ranks,
}

#[derive(Default)]
pub struct Ranker {
    passes: PerLane<Pass>,
    queue: Queue,
}

impl Ranker {
    /// `part` is not empty. The result takes the memory of `ranks`.
    pub fn add(&mut self, lane: u8, side: Direction, part: Range<Place>, mut ranks: Ranks) {
        let left = (part.end - part.start) as usize;
        ranks.side = side;
        ranks.start = part.start;
        ranks.list.resize(left, Rank::default());
        // The empty string comes before every suffix.
        self.passes[lane] = Pass { left, ranks, ..Pass::default() };
        self.queue.push(lane);
    }

    pub fn result(&mut self, lane: u8) -> Ranks {
        std::mem::take(&mut self.passes[lane].ranks)
    }

    /// One step of every pass. Returns their number.
    #[inline]
    pub fn advance(&mut self, rindex: &RIndex, letters: Pattern, ready: &mut Queue) -> u64 {
        let steps = self.queue.len() as u64;
        if steps > 0 {
            self.step_all(rindex, letters, ready);
        }
        steps
    }

    fn step_all(&mut self, rindex: &RIndex, letters: Pattern, ready: &mut Queue) {
        // Samples at rows need no toeholds.
        let end = rindex.samples.at_runs().map(|_| rindex.bwt.all_rows().hi);
        with_bwt!(rindex.bwt, |bwt| self.step(bwt, end, letters, ready));
    }

    #[inline(always)]
    fn step(&mut self, bwt: impl Stepper, end: Option<Row>, letters: Pattern, ready: &mut Queue) {
        let mut lanes = self.queue.sift();
        while let Some(lane) = lanes.take() {
            let pass = &mut self.passes[lane];
            pass.left -= 1;
            let letter = letters.letter(pass.ranks.start + pass.left as u64);
            if let Some(end) = end {
                let step = bwt.step_with_toehold(letter, pass.around, pass.blocks);
                let above = u32::from(step.keeps_first & (pass.around.lo < pass.rank.row));
                let below = u32::from(step.rows.count() > above.into());
                let Rank { steps_above, steps_below, .. } = pass.rank;
                let row = step.rows.lo + above.into();
                pass.rank = Rank {
                    row,
                    steps_above: (steps_above + 1) * above,
                    steps_below: (steps_below + 1) * below,
                };
                pass.around = Rows { lo: row.saturating_sub(1), hi: end.min(row + 1) };
            } else {
                let [lo_block, _] = pass.blocks;
                pass.rank.row = bwt.lf(letter, pass.rank.row, lo_block);
                pass.around.lo = pass.rank.row;
            }
            pass.ranks.list[pass.left] = pass.rank;
            bwt.prefetch(pass.rank.row);
            if pass.left > 0 { lanes.keep(lane) } else { ready.push(lane) }
        }
        drop(lanes);
        for lane in self.queue.iter() {
            let pass = &mut self.passes[lane];
            let [lo_block, hi_block] = &mut pass.blocks;
            *lo_block = bwt.fetch(pass.around.lo);
            if end.is_some() {
                *hi_block = bwt.fetch(pass.around.hi);
            }
        }
    }
}
