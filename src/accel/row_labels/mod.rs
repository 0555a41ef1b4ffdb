//! The labels of some rows, from which those of any interval follow without locating its occurrences.
//!
//! A *label* names a set of sequences, by default a genome. A row has that of the sequence where its suffix starts.
//!
//! The rows are cut into *cells* of 512 or more. One pseudo-random cell in every so many is *labelled*:
//! the label of each of its rows is stored. LF keeps a row in its sequence, so an interval steps on until it
//! lies in such a cell, where its labels are stored side by side.
//!
//! It takes as much of its budget, a quarter of the index, as brings the walks down to 16 steps.
//! A deep collection has none: there phi locates the rows.

mod walk;

use crate::rindex::{Row, Rows};
use crate::store::{Decoder, Encoder, Ints, Persist, SharedInts, mix, reduce};

/// The least [`LabelShape::every`], which is about the LF steps to a labelled cell. Shorter walks would save
/// little beside the search that found the interval.
const MIN_EVERY: u64 = 16;
/// With longer ones, locating the rows is as quick.
const MAX_EVERY: u64 = 1024;
/// An interval of some tens of rows seldom straddles two cells of this size.
const CELL_SHIFT: u32 = 9;

#[derive(Clone, Copy)]
pub struct LabelShape {
    /// A cell has 2^this rows.
    pub cell_shift: u32,
    /// One cell in this many is labelled.
    pub every: u64,
    /// About the bytes that it takes.
    pub size: u64,
}

impl LabelShape {
    /// The shape that fits `budget` bytes, if any is of use.
    pub fn within(budget: u64, rows: u64, labels: u64) -> Option<Self> {
        let label_bits = u64::from(labels.checked_sub(1)?.checked_ilog2()? + 1);
        // The last group of cells may be cut short, and has a labelled one all the same.
        let room = (8 * budget).checked_sub(label_bits << CELL_SHIFT)?;
        let every = (rows * label_bits).div_ceil(room.max(1)).max(MIN_EVERY);
        let size = rows * label_bits / every / 8;
        (every <= MAX_EVERY).then_some(Self { cell_shift: CELL_SHIFT, every, size })
    }

    /// The rows of the labelled cell in a group of `every` cells.
    #[inline(always)]
    fn labelled(self, group: u64) -> Rows {
        let cell = group * self.every + reduce(mix(group), self.every as usize) as u64;
        Rows::new(Row(cell << self.cell_shift), 1 << self.cell_shift)
    }

    #[inline(always)]
    fn group(self, row: Row) -> u64 {
        (row.0 >> self.cell_shift) / self.every
    }

    /// The place among the stored labels of a row of a group's labelled cell.
    #[inline(always)]
    fn place(self, group: u64, row: Row) -> usize {
        (group << self.cell_shift | row.0 & ((1 << self.cell_shift) - 1)) as usize
    }
}

pub struct RowLabels {
    shape: LabelShape,
    labels: Ints,
}

impl Persist for RowLabels {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.shape.cell_shift.into());
        out.number(self.shape.every);
        self.labels.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let cell_shift = from.number_in(0..=31)? as u32;
        Some(Self {
            shape: LabelShape { cell_shift, every: from.number_in(1..=MAX_EVERY)?, size: 0 },
            labels: Ints::decode(from)?,
        })
    }
}

/// Is told the label of every row, through [`Self::add`], from any thread and in any order.
pub struct RowLabelsBuilder {
    shape: LabelShape,
    labels: SharedInts,
}

impl RowLabelsBuilder {
    pub fn new(shape: LabelShape, rows: u64, labels: u64) -> Self {
        let len = (shape.group(Row(rows)) + 1) << shape.cell_shift;
        Self { shape, labels: SharedInts::new(len as usize, labels - 1) }
    }

    /// Notes in `pending` what is to be stored of some rows, whose labels are the first of `labels`. A thread gathers
    /// many, so as to store them at once.
    #[inline(always)]
    pub fn add(&self, rows: Rows, labels: &[u32], pending: &mut Vec<(usize, u64)>) {
        let shape = self.shape;
        let mut group = shape.group(rows.lo);
        while (group * shape.every) << shape.cell_shift < rows.hi.0 {
            let cell = shape.labelled(group);
            for row in (cell.lo.max(rows.lo).0..cell.hi.min(rows.hi).0).map(Row) {
                pending.push((shape.place(group, row), labels[(row - rows.lo) as usize].into()));
            }
            group += 1;
        }
    }

    pub fn store(&self, pending: &mut Vec<(usize, u64)>) {
        self.labels.set_all(pending);
        pending.clear();
    }

    pub fn finish(self) -> RowLabels {
        RowLabels { shape: self.shape, labels: self.labels.finish() }
    }
}
