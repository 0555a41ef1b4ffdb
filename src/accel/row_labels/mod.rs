//! The labels of some rows, from which those of any interval follow without locating its occurrences.
//!
//! A *label* names a set of sequences, by default a genome. A row has the label of the sequence where its suffix starts.
//!
//! The rows are cut into *cells* of 512 or more. One pseudo-random cell in every so many is *labelled*:
//! the label of each of its rows is stored. LF keeps a row in its sequence, so an interval steps on until it
//! lies in such a cell, where its labels are stored side by side.
//!
//! Enough cells are labelled to bring those walks down to 16 steps, as far as a budget of a quarter of the index allows.
//! A deep collection stores no labels of rows: there phi locates the rows.

mod walk;

use crate::rindex::{Row, Rows};
use crate::store::{Ints, SharedInts, mix, persist, reduce};

/// With longer walks to a labelled cell, locating the rows is as quick.
const MAX_EVERY: u64 = 1024;

#[derive(Clone, Copy)]
pub struct RowLabelPlan {
    pub labels: u64,
    /// The most that the labels of rows may add to an index.
    pub percent: u64,
    /// A cell has 2^this rows.
    pub cell_shift: u32,
    /// At most one cell in this many is labelled, which is about the LF steps to such a cell.
    pub min_every: u64,
}

impl RowLabelPlan {
    /// An interval of some tens of rows seldom straddles two cells of this size. Shorter walks would save little beside the
    /// search that found the interval.
    pub fn new(labels: u64) -> Self {
        Self { labels, percent: 24, cell_shift: 9, min_every: 16 }
    }

    /// For a BWT of so many rows in an index of so many bytes: a shape, if any is of use, and about its bytes.
    pub fn fit(self, rows: u64, index_bytes: u64) -> Option<(LabelShape, u64)> {
        let label_bits = u64::from(self.labels.checked_sub(1)?.checked_ilog2()? + 1);
        let budget = index_bytes * self.percent / 100;
        // The last group of cells may be cut short, and has a labelled one all the same.
        let room = (8 * budget).checked_sub(label_bits << self.cell_shift)?;
        let every = (rows * label_bits).div_ceil(room.max(1)).max(self.min_every);
        let shape = LabelShape { cell_shift: self.cell_shift, every };
        (every <= MAX_EVERY).then_some((shape, rows * label_bits / every / 8))
    }
}

#[derive(Clone, Copy)]
pub struct LabelShape {
    cell_shift: u32,
    /// One cell in this many is labelled.
    every: u64,
}

impl LabelShape {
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

persist!(RowLabels { shape, labels });
persist!(LabelShape { cell_shift in 0..=31, every in 1..=MAX_EVERY });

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
