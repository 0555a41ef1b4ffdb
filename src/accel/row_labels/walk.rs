//! Steps intervals on by LF, many at once, until the stored labels answer for all their rows.

use std::ops::Range;

use super::RowLabels;
use crate::accel::LabelSets;
use crate::rindex::{Bwt, IN_FLIGHT, Interval, Row, Rows, Stepper, with_bwt};

/// Part of an interval that has taken this many times the expected number of steps is left to be located.
const PATIENCE: u64 = 16;

/// Part of an interval after `steps` LF steps. Its rows' labels belong in the set with the number `set`.
#[derive(Clone, Copy)]
struct MovedRows {
    rows: Rows,
    blocks: [usize; 2],
    set: usize,
    steps: u64,
}

struct LabelWalker<'a> {
    labels: &'a RowLabels,
    sets: &'a mut LabelSets,
    /// Parts that have just arrived at their rows, and those that nothing there has answered for.
    arrived: Vec<MovedRows>,
    moving: Vec<MovedRows>,
    /// Sets, each with the places of stored labels that have been prefetched for it.
    landed: Vec<(usize, Range<usize>)>,
    /// Sets, each with rows that are left for the caller to locate.
    left: Vec<(usize, Rows)>,
}

impl RowLabels {
    /// For each `(set, rows)`, adds the rows' labels to that set. Returns, in the same form, the few rows
    /// that must be located instead, such as those that have reached the start of their segment.
    pub fn add_to(
        &self,
        sets: &mut LabelSets,
        bwt: &Bwt,
        intervals: &[(usize, Rows)],
    ) -> Vec<(usize, Rows)> {
        let (arrived, moving, landed, left) = Default::default();
        let mut walker = LabelWalker { labels: self, sets, arrived, moving, landed, left };
        let mut waiting: Vec<_> = intervals
            .iter()
            .map(|&(set, rows)| MovedRows { rows, blocks: [0; 2], set, steps: 0 })
            .collect();
        with_bwt!(bwt, |stepper| while waiting.len() + walker.arrived.len() + walker.landed.len()
            > 0
        {
            // The newest parts go first, so that those of one wide interval do not pile up.
            waiting.extend(walker.arrived.drain(walker.arrived.len().min(IN_FLIGHT)..));
            walker.arrived.extend(
                waiting.drain(waiting.len().saturating_sub(IN_FLIGHT - walker.arrived.len())..),
            );
            walker.round(stepper, bwt.all_rows().hi);
        });
        walker.left
    }
}

impl LabelWalker<'_> {
    #[inline(always)]
    fn round(&mut self, bwt: impl Stepper, end: Row) {
        let mut arrived = std::mem::take(&mut self.arrived);
        let shape = self.labels.shape;
        for part in &arrived {
            bwt.prefetch_both(part.rows);
        }
        for (set, places) in self.landed.drain(..) {
            self.sets.insert_all(set, places.map(|place| self.labels.labels.get(place) as usize));
        }
        for mut part in arrived.drain(..) {
            part.rows.hi = part.rows.hi.min(end);
            if !self.sets.is_full(part.set) && part.rows.count() > 0 {
                self.land(part);
            }
        }
        for part in &mut self.moving {
            part.blocks = bwt.fetch_both(part.rows);
        }
        for MovedRows { rows, blocks, set, steps } in self.moving.drain(..) {
            if steps >= PATIENCE * shape.every {
                self.left.push((set, rows));
                continue;
            }
            Interval::from(rows).step_on(bwt, blocks, |Interval { rows, .. }, has_moved| {
                if has_moved {
                    arrived.push(MovedRows { rows, blocks, set, steps: steps + 1 });
                } else {
                    self.left.push((set, rows));
                }
            });
        }
        self.arrived = arrived;
    }

    /// Prefetches the stored labels of a part's rows, and moves the others on.
    #[inline(always)]
    fn land(&mut self, mut part: MovedRows) {
        let RowLabels { shape, labels, .. } = self.labels;
        for group in shape.group(part.rows.lo)..shape.group(part.rows.hi - 1) + 1 {
            let cell = shape.labelled(group);
            let stored = Rows { lo: cell.lo.max(part.rows.lo), hi: cell.hi.min(part.rows.hi) };
            if stored.count() > 0 {
                let first = shape.place(group, stored.lo);
                let places = first..first + stored.count() as usize;
                labels.prefetch_all(places.clone());
                self.landed.push((part.set, places));
                let above = Rows { lo: part.rows.lo, hi: stored.lo };
                self.moving
                    .extend((above.count() > 0).then_some(MovedRows { rows: above, ..part }));
                part.rows.lo = stored.hi;
            }
        }
        self.moving.extend((part.rows.count() > 0).then_some(part));
    }
}
