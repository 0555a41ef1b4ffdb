//! The labels of wide intervals, in time that follows the labels and not the rows.
//!
//! The rows are cut into *cells* of a few times as many as there are labels. Each cell that a frequent k-mer touches,
//! as in a tandem array or among thousands of viruses, has a *mask* with a bit for each label among its rows. Every
//! 16 masks have another above them, and so on up. An interval takes the masks of the cells that it covers. What is
//! left of it at either end is located, unless the mask there has nothing to add.

mod builder;

use std::ops::Range;

pub use builder::{LabelMasksBuilder, MaskPlan, PendingMasks};

use super::LabelSets;
use crate::rindex::{Interval, Row, Rows, Toehold};
use crate::seq::Position;
use crate::store::{Decoder, Encoder, Ints, Persist};

/// The masks that one above them stands for.
const FAN_OUT: usize = 16;
/// A mask is cut into *planes* of this many labels, the most that an element of [`Ints`] has.
const PLANE: usize = 57;

pub struct LabelMasks {
    /// A cell has 2^this rows.
    cell_shift: u32,
    planes: usize,
    /// For each stretch of cells that have masks, its first cell and the number of that one's mask. Then the number of masks.
    first_cells: Ints,
    first_masks: Ints,
    /// The planes of each cell's mask, and then the levels above.
    levels: Vec<Ints>,
    /// The position of each such cell's first row, if the index locates by phi.
    toeholds: Ints,
}

/// The number of the mask of a cell that has one.
#[inline(always)]
fn mask_number(first_cells: &Ints, first_masks: &Ints, cell: u64) -> usize {
    let stretch = first_cells.first_above(0..first_cells.len(), cell).saturating_sub(1);
    (first_masks.get(stretch) + cell.saturating_sub(first_cells.get(stretch))) as usize
}

impl LabelMasks {
    /// Whether an interval is wide enough for masks to be worth a look.
    #[inline(always)]
    pub fn is_wide(&self, rows: Rows) -> bool {
        rows.count() >= (1 << self.cell_shift) / 8
    }

    /// Whether so many rows are a repeat within their sequences, and so frequent that their cells have masks.
    #[inline(always)]
    pub fn is_vast(&self, rows: u64, sequences: usize) -> bool {
        rows / 2 >= (sequences as u64).max(1 << self.cell_shift)
    }

    /// Adds labels of an interval to a set, and passes `leave` the parts that may have others.
    pub fn add_to(
        &self,
        sets: &mut LabelSets,
        set: usize,
        interval: Interval,
        mut leave: impl FnMut(Interval),
    ) {
        let Rows { lo, hi } = interval.rows;
        let part = |rows: Rows| interval.part(rows.lo - lo, rows.count());
        let mut row = lo;
        let first =
            self.first_cells.first_above(0..self.first_cells.len(), lo.0 >> self.cell_shift);
        for stretch in first.saturating_sub(1)..self.first_cells.len() {
            let first_cell = self.first_cells.get(stretch);
            let masks = self.first_masks.span(stretch);
            let start_of =
                |cell: u64| Row(cell.saturating_mul(1 << self.cell_shift)).clamp(row, hi);
            let covered = Rows {
                lo: start_of(first_cell),
                hi: start_of(first_cell + masks.end.saturating_sub(masks.start)),
            };
            if covered.lo == hi {
                break;
            } else if covered.count() > 0 {
                if covered.lo > row {
                    leave(part(Rows { lo: row, hi: covered.lo }));
                }
                self.add_covered(sets, set, part(covered), &mut leave);
                row = covered.hi;
            }
        }
        if row < hi {
            leave(part(Rows { lo: row, hi }));
        }
    }

    /// As [`Self::add_to`], for an interval within one stretch of cells that have masks.
    fn add_covered(
        &self,
        sets: &mut LabelSets,
        set: usize,
        interval: Interval,
        leave: &mut impl FnMut(Interval),
    ) {
        let Rows { lo, hi } = interval.rows;
        let first_mask = mask_number(&self.first_cells, &self.first_masks, lo.0 >> self.cell_shift);
        let mask_of = |row: Row| {
            first_mask + ((row.0 >> self.cell_shift) - (lo.0 >> self.cell_shift)) as usize
        };
        let inner_start = Row(lo.0.next_multiple_of(1 << self.cell_shift)).min(hi);
        let inner_end = Row(hi.0 >> self.cell_shift << self.cell_shift).max(inner_start);
        self.add_masks(sets, set, mask_of(inner_start)..mask_of(inner_end));
        for rows in [Rows { lo, hi: inner_start }, Rows { lo: inner_end, hi }] {
            let mask = mask_of(rows.lo);
            let planes = (0..self.planes)
                .map(|plane| (plane * PLANE, self.levels[0].get(mask * self.planes + plane)));
            if rows.count() == 0
                || planes.clone().all(|(first, bits)| bits & !sets.mask(set, first) == 0)
            {
                continue;
            } else if planes.map(|(_, bits)| bits.count_ones()).sum::<u32>() == 1 {
                self.add_masks(sets, set, mask..mask + 1);
            } else if rows.lo == inner_end && rows.lo > lo && self.toeholds.len() > 0 {
                leave(Interval {
                    rows,
                    toehold: Toehold::Known(Position(self.toeholds.get(mask))),
                });
            } else {
                leave(interval.part(rows.lo - lo, rows.count()));
            }
        }
    }

    fn add_masks(&self, sets: &mut LabelSets, set: usize, mut masks: Range<usize>) {
        for (height, level) in self.levels.iter().enumerate() {
            let above = masks.start.div_ceil(FAN_OUT)..masks.end / FAN_OUT;
            let is_last = above.is_empty() || height + 1 == self.levels.len();
            let parts = match is_last {
                true => [masks.start..masks.end.min(level.len()), 0..0],
                false => [masks.start..above.start * FAN_OUT, above.end * FAN_OUT..masks.end],
            };
            for plane in 0..self.planes {
                let bits = parts
                    .iter()
                    .cloned()
                    .flatten()
                    .fold(0, |bits, mask| bits | level.get(mask * self.planes + plane));
                sets.insert_mask(set, plane * PLANE, bits);
            }
            if is_last {
                break;
            }
            masks = above;
        }
    }
}

impl Persist for LabelMasks {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.cell_shift.into());
        out.number(self.planes as u64);
        out.number(self.levels.len() as u64);
        for ints in
            [&self.first_cells, &self.first_masks, &self.toeholds].into_iter().chain(&self.levels)
        {
            ints.encode(out);
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let cell_shift = from.number_in(0..=46)? as u32;
        let planes = from.number()? as usize;
        let height = from.number_in(1..=16)?;
        let masks = Self {
            cell_shift,
            planes,
            first_cells: Ints::decode(from)?,
            first_masks: Ints::decode(from).filter(|masks| masks.width() <= 46)?,
            toeholds: Ints::decode(from)?,
            levels: (0..height).map(|_| Ints::decode(from)).collect::<Option<_>>()?,
        };
        (planes <= masks.levels[0].len().min(1 << 16)).then_some(masks)
    }
}
