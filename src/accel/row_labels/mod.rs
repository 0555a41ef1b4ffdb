//! The labels of some rows, from which those of any interval follow without locating its occurrences.
//!
//! A *label* names a set of sequences, by default a genome. A row has that of the sequence where its suffix starts.
//!
//! The rows are cut into *cells* of 512 or more. One pseudo-random cell in every so many is *labelled*:
//! the label of each of its rows is stored. LF keeps a row in its sequence, so an interval steps on until it
//! lies in such a cell, where its labels are stored side by side.
//!
//! A deep collection's intervals span many cells. If it has few labels, each cell also has a *mask*, with a
//! bit for each label among its rows. That answers for a whole cell, and for part of one whenever it
//! has nothing new to add.
//!
//! It takes as much of its budget, a quarter of the index, as brings the walks down to 16 steps.

mod sets;
mod walk;

use std::ops::Range;

pub use sets::LabelSets;

use crate::rindex::Rows;
use crate::store::{Decoder, Encoder, Ints, Persist, SharedInts, mix, reduce};

/// The least [`LabelShape::every`], which is about the LF steps to a labelled cell. Shorter walks would save
/// little beside the search that found the interval.
const MIN_EVERY: u64 = 16;
/// With longer ones, locating the rows is as quick.
const MAX_EVERY: u64 = 1024;
/// A mask is an element of [`Ints`], which has at most this many bits.
const MAX_MASKED_LABELS: u64 = 57;
/// An interval of some tens of rows seldom straddles two cells of this size.
const CELL_SHIFT: u32 = 9;

#[derive(Clone, Copy)]
pub struct LabelShape {
    /// A cell has 2^this rows.
    pub cell_shift: u32,
    /// One cell in this many is labelled.
    pub every: u64,
    pub has_masks: bool,
    /// About the bytes that it takes.
    pub size: u64,
}

impl LabelShape {
    /// The shape that fits `budget` bytes, if any is of use.
    pub fn within(budget: u64, rows: u64, labels: u64, is_deep: bool) -> Option<Self> {
        let (has_masks, budget) = (is_deep && labels <= MAX_MASKED_LABELS, 8 * budget);
        let mask_bits = |shift: u32| if has_masks { ((rows >> shift) + 1) * labels } else { 0 };
        let cell_shift = (CELL_SHIFT..32).find(|&shift| mask_bits(shift) <= budget / 2)?;
        let label_bits = u64::from(labels.checked_sub(1)?.checked_ilog2()? + 1);
        // The last group of cells may be cut short, and has a labelled one all the same.
        let room = (budget - mask_bits(cell_shift)).checked_sub(label_bits << cell_shift)?;
        let every = (rows * label_bits).div_ceil(room.max(1)).max(MIN_EVERY);
        let size = (rows * label_bits / every + mask_bits(cell_shift)) / 8;
        (every <= MAX_EVERY).then_some(Self { cell_shift, every, has_masks, size })
    }

    /// The rows of the labelled cell in a group of `every` cells.
    #[inline(always)]
    fn labelled(self, group: u64) -> Range<u64> {
        let cell = group * self.every + reduce(mix(group), self.every as usize) as u64;
        cell << self.cell_shift..(cell + 1) << self.cell_shift
    }

    #[inline(always)]
    fn group(self, row: u64) -> u64 {
        (row >> self.cell_shift) / self.every
    }

    /// The place among the stored labels of a row of a group's labelled cell.
    #[inline(always)]
    fn place(self, group: u64, row: u64) -> usize {
        (group << self.cell_shift | row & ((1 << self.cell_shift) - 1)) as usize
    }
}

pub struct RowLabels {
    shape: LabelShape,
    labels: Ints,
    masks: Ints,
}

impl Persist for RowLabels {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.shape.cell_shift.into());
        out.number(self.shape.every);
        self.labels.encode(out);
        self.masks.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let (cell_shift, every) = (from.number_in(0..=31)? as u32, from.number_in(1..=MAX_EVERY)?);
        let (labels, masks) = (Ints::decode(from)?, Ints::decode(from)?);
        Some(Self {
            shape: LabelShape { cell_shift, every, has_masks: masks.len() > 0, size: 0 },
            labels,
            masks,
        })
    }
}

/// Is told the label of every row, through [`Self::add`], from any thread and in any order.
pub struct RowLabelsBuilder {
    shape: LabelShape,
    labels: SharedInts,
    masks: SharedInts,
}

/// Places in a builder's arrays with their values, which a thread gathers so as to store many at once.
#[derive(Default)]
pub struct PendingLabels {
    labels: Vec<(usize, u64)>,
    masks: Vec<(usize, u64)>,
}

impl RowLabelsBuilder {
    pub fn new(shape: LabelShape, rows: u64, labels: u64) -> Self {
        let cells = if shape.has_masks { (rows >> shape.cell_shift) + 1 } else { 0 };
        let stored =
            SharedInts::new(((shape.group(rows) + 1) << shape.cell_shift) as usize, labels - 1);
        Self {
            shape,
            labels: stored,
            masks: SharedInts::new(cells as usize, (1 << labels.min(MAX_MASKED_LABELS)) - 1),
        }
    }

    /// Notes what is to be stored of some rows, whose labels are the first of `labels`.
    #[inline(always)]
    pub fn add(&self, rows: Rows, labels: &[u32], pending: &mut PendingLabels) {
        let shape = self.shape;
        let within = |cell: Range<u64>| cell.start.max(rows.lo)..cell.end.min(rows.hi);
        let label = |row: u64| labels[(row - rows.lo) as usize];
        let mut group = shape.group(rows.lo);
        while (group * shape.every) << shape.cell_shift < rows.hi {
            for row in within(shape.labelled(group)) {
                pending.labels.push((shape.place(group, row), label(row).into()));
            }
            group += 1;
        }
        if shape.has_masks {
            for cell in rows.lo >> shape.cell_shift..((rows.hi - 1) >> shape.cell_shift) + 1 {
                let own = within(cell << shape.cell_shift..(cell + 1) << shape.cell_shift);
                pending
                    .masks
                    .push((cell as usize, own.fold(0, |mask, row| mask | 1 << label(row))));
            }
        }
    }

    pub fn store(&self, pending: &mut PendingLabels) {
        for (array, pairs) in
            [(&self.labels, &mut pending.labels), (&self.masks, &mut pending.masks)]
        {
            array.set_all(pairs);
            pairs.clear();
        }
    }

    pub fn finish(self) -> RowLabels {
        RowLabels { shape: self.shape, labels: self.labels.finish(), masks: self.masks.finish() }
    }
}
