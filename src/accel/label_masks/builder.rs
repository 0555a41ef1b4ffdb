//! Chooses the cells that get masks, and gathers their labels.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::{FAN_OUT, LabelMasks, PLANE, mask_number};
use crate::rindex::{Bwt, Row, Rows};
use crate::seq::Position;
use crate::store::{Ints, SharedInts};

#[derive(Clone, Copy)]
pub struct MaskPlan {
    /// A k-mer is frequent if it has two cells' worth of rows.
    pub k: u64,
    /// The least rows of a cell, as a power of two. They double until the masks fit.
    pub cell_shift: u32,
    /// The bytes that the masks may take.
    pub budget: u64,
}

/// Is told the label of every row, through [`Self::add`], from any thread and in any order.
pub struct LabelMasksBuilder {
    cell_shift: u32,
    planes: usize,
    /// A bit for each cell: whether it gets a mask.
    chosen: Vec<u64>,
    first_cells: Ints,
    first_masks: Ints,
    masks: SharedInts,
    toeholds: Option<SharedInts>,
}

/// Places in a builder's arrays with their values, which a thread gathers so as to store many at once.
#[derive(Default)]
pub struct PendingMasks {
    masks: Vec<(usize, u64)>,
    toeholds: Vec<(usize, u64)>,
    /// The planes of one mask, while its labels are gathered.
    planes: Vec<u64>,
}

impl PendingMasks {
    /// Whether more would no longer stay in the cache.
    pub fn is_full(&self) -> bool {
        self.masks.len() > 1 << 14
    }
}

/// Sets the bit of each cell that a frequent k-mer touches, among those that end in the string of `rows`.
fn choose(bwt: &Bwt, rows: Rows, letters: u64, cell_shift: u32, chosen: &[AtomicU64]) {
    /// A string with this many cells' worth of rows is worth sharing among threads.
    const SHARED: u64 = 1 << 10;
    if rows.count() < 2 << cell_shift {
        return;
    } else if letters == 0 {
        for cell in rows.lo.0 >> cell_shift..=(rows.hi.0 - 1) >> cell_shift {
            chosen[cell as usize / 64].fetch_or(1 << (cell % 64), Relaxed);
        }
        return;
    }
    let stepped = bwt.step_with_each(rows);
    let longer = |letter: usize| choose(bwt, stepped[letter], letters - 1, cell_shift, chosen);
    if rows.count() >> cell_shift >= SHARED {
        (0..4).into_par_iter().for_each(longer)
    } else {
        (0..4).for_each(longer)
    }
}

impl LabelMasksBuilder {
    /// `None` if no k-mer is frequent. Cells get toeholds if the text's `end` is given.
    pub fn new(bwt: &Bwt, labels: usize, plan: MaskPlan, end: Option<Position>) -> Option<Self> {
        let planes = labels.div_ceil(PLANE);
        let plane_bits = labels.min(PLANE);
        let cell_bits =
            (planes * plane_bits) as u64 + end.map_or(0, |end| u64::from(end.0.ilog2() + 1));
        let mut cell_shift = plan.cell_shift;
        let (chosen, count) = loop {
            let words = (bwt.len() >> cell_shift) / 64 + 1;
            let chosen: Vec<_> = (0..words).map(|_| AtomicU64::new(0)).collect();
            choose(bwt, bwt.all_rows(), plan.k, cell_shift, &chosen);
            let chosen: Vec<u64> = chosen.into_iter().map(AtomicU64::into_inner).collect();
            let count: u64 = chosen.iter().map(|word| u64::from(word.count_ones())).sum();
            match (count * cell_bits / 8).div_ceil(plan.budget.max(1)) {
                _ if count == 0 => return None,
                ..=1 => break (chosen, count),
                // The cells of more frequent k-mers are fewer still, so half that many doublings may do.
                excess => cell_shift += excess.next_power_of_two().ilog2().div_ceil(2),
            }
        };
        let mut first_cells = Vec::new();
        let mut first_masks = Vec::new();
        let mut previous = None;
        let words = chosen.iter().zip(0..).filter(|&(&word, _)| word != 0);
        let cells = words.flat_map(|(&word, number)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * number + bit)
        });
        for (cell, mask) in cells.zip(0..) {
            if previous.replace(cell + 1) != Some(cell) {
                first_cells.push(cell);
                first_masks.push(mask);
            }
        }
        first_masks.push(count);
        Some(Self {
            cell_shift,
            planes,
            chosen,
            first_cells: Ints::from_slice(&first_cells),
            first_masks: Ints::from_slice(&first_masks),
            masks: SharedInts::new(count as usize * planes, (1 << plane_bits) - 1),
            toeholds: end.map(|end| SharedInts::new(count as usize, end.0)),
        })
    }

    #[inline(always)]
    fn is_chosen(&self, cell: u64) -> bool {
        self.chosen[cell as usize / 64] >> (cell % 64) & 1 == 1
    }

    /// False only if none of some rows gets a mask.
    #[inline(always)]
    pub fn may_want(&self, rows: Rows) -> bool {
        let (first, last) = (rows.lo.0 >> self.cell_shift, (rows.hi.0 - 1) >> self.cell_shift);
        self.is_chosen(first) | self.is_chosen(last) | (last - first > 1)
    }

    /// Notes what is to be stored of some rows, whose labels are the first of `labels`.
    #[inline(always)]
    pub fn add(
        &self,
        rows: Rows,
        labels: &[u32],
        position: impl Fn(Row) -> Position,
        pending: &mut PendingMasks,
    ) {
        for cell in rows.lo.0 >> self.cell_shift..((rows.hi.0 - 1) >> self.cell_shift) + 1 {
            if !self.is_chosen(cell) {
                continue;
            }
            let mask = mask_number(&self.first_cells, &self.first_masks, cell);
            let cell = Rows::new(Row(cell << self.cell_shift), 1 << self.cell_shift);
            let labels =
                &labels[cell.lo.after(rows.lo) as usize..(cell.hi.min(rows.hi) - rows.lo) as usize];
            if self.planes == 1 {
                pending.masks.push((mask, labels.iter().fold(0, |bits, &label| bits | 1 << label)));
            } else if labels.len() > self.planes {
                pending.planes.resize(self.planes, 0);
                for &label in labels {
                    pending.planes[label as usize / PLANE] |= 1 << (label as usize % PLANE);
                }
                pending.masks.extend((mask * self.planes..).zip(pending.planes.drain(..)));
            } else {
                let bit = |label: usize| (mask * self.planes + label / PLANE, 1 << (label % PLANE));
                pending.masks.extend(labels.iter().map(|&label| bit(label as usize)));
            }
            if self.toeholds.is_some() && cell.lo >= rows.lo {
                pending.toeholds.push((mask, position(cell.lo).0));
            }
        }
    }

    pub fn store(&self, pending: &mut PendingMasks) {
        self.masks.set_all(&pending.masks);
        self.toeholds.iter().for_each(|toeholds| toeholds.set_all(&pending.toeholds));
        pending.masks.clear();
        pending.toeholds.clear();
    }

    pub fn finish(self) -> LabelMasks {
        let Self { cell_shift, planes, first_cells, first_masks, .. } = self;
        let above = |level: &Ints| {
            let plane = |number: usize| {
                let first = number / planes * FAN_OUT;
                (first..first + FAN_OUT)
                    .fold(0, |bits, mask| bits | level.get(mask * planes + number % planes))
            };
            let len = level.len() / planes / FAN_OUT * planes;
            (len > 0).then(|| Ints::collect((0..len).map(plane)))
        };
        let levels = std::iter::successors(Some(self.masks.finish()), above).collect();
        let toeholds = self.toeholds.map_or_else(|| Ints::from_slice(&[]), SharedInts::finish);
        LabelMasks { cell_shift, planes, first_cells, first_masks, levels, toeholds }
    }
}
