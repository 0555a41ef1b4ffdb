//! Tells the label masks of a deep collection the labels of their rows.
//!
//! The walk for the runs' boundaries notes where the rows of a run of the parse lie among those that get masks. Here the ends of each such
//! run are located, once for all its visits.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Sampler, TASK};
use crate::accel::{LabelMasksBuilder, PendingMasks};
use crate::build::phrase_ends::EndRun;
use crate::error::Result;
use crate::index::Groups;
use crate::rindex::{Interval, Locator, RIndex, Request, Row, Rows, Stepper, Toehold, with_bwt};
use crate::seq::Position;
use crate::store::Records;

/// The most ends that are located at a time.
const SLICE: u64 = 1 << 16;

/// The rows of a run of the parse, some LF steps on from its ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Visit {
    /// `the run's number << 16 | the steps`
    place: u64,
    row: Row,
}

impl Visit {
    #[inline(always)]
    pub fn new(run: u64, steps: u16, row: Row) -> Self {
        Self { place: run << 16 | u64::from(steps), row }
    }

    pub fn run(self) -> u64 {
        self.place >> 16
    }

    fn steps(self) -> u64 {
        self.place & 0xffff
    }
}

/// Some of the ends of a run, counting from its first, and its visits.
struct Slice<'a> {
    run: EndRun,
    ends: Range<u64>,
    visits: &'a [Visit],
}

impl Sampler<'_> {
    /// The visits of each run are together, and the runs of each task.
    pub fn fill_masks(
        &self,
        rindex: &RIndex,
        visits: &Records<Visit>,
        labels: &Groups,
        masks: &LabelMasksBuilder,
    ) -> Result<()> {
        let map = self.reference.label_map(labels);
        let label_at = |position| self.reference.label_at(position, labels, &map) as u32;
        self.in_tasks("labelling the rows", visits, |_, visits| {
            let mut locator = Locator::default();
            for visits in visits.chunk_by(|a, b| a.run() / TASK == b.run() / TASK) {
                let first = visits[0].run();
                let runs = self.ends.runs.read(first..visits[visits.len() - 1].run() + 1)?;
                let mut slices = visits.chunk_by(|a, b| a.run() == b.run()).flat_map(|visits| {
                    let run = runs[(visits[0].run() - first) as usize];
                    let starts = (0..run.len).step_by(SLICE as usize);
                    starts.map(move |start| Slice {
                        run,
                        ends: start..run.len.min(start + SLICE),
                        visits,
                    })
                });
                let (mut batch, mut ends) = (Vec::new(), 0);
                let mut next = slices.next();
                while let Some(slice) = next {
                    ends += slice.ends.end - slice.ends.start;
                    batch.push(slice);
                    next = slices.next();
                    if ends >= SLICE || next.is_none() {
                        let positions = self.locate(rindex, &mut locator, &batch);
                        self.add_visits(&batch, &positions, label_at, masks);
                        batch.clear();
                        ends = 0;
                    }
                }
            }
            Ok(())
        })
    }

    /// 1 if a run's ends are separators. Phi does not reach those, and they have the position of the next segment, so the letters before them
    /// stand in.
    fn steps_to_letter(&self, run: &EndRun) -> u64 {
        u64::from(run.number < self.ends.segment_starts.len() as u64)
    }

    /// The positions of the slices' ends, less [`Self::steps_to_letter`].
    fn locate(&self, rindex: &RIndex, locator: &mut Locator, slices: &[Slice]) -> Vec<Position> {
        let mut requests = Vec::new();
        let mut count = 0;
        for Slice { run, ends, .. } in slices {
            let mut row = self.rows.of(run.number);
            if self.steps_to_letter(run) > 0 {
                row = with_bwt!(rindex.bwt, |bwt| bwt.run_at(row, bwt.fetch(row))).lf;
            }
            let toehold = Toehold::Known(run.first.position() - self.steps_to_letter(run));
            let interval = Interval { rows: Rows::new(row, run.len), toehold };
            requests.push(Request::Each(interval.part(ends.start, ends.end - ends.start), count));
            count += (ends.end - ends.start) as u32;
        }
        let mut positions = vec![Position(0); count as usize];
        locator.locate_all(rindex, &requests, &mut positions);
        positions
    }

    fn add_visits(
        &self,
        slices: &[Slice],
        mut positions: &[Position],
        label_at: impl Fn(Position) -> u32,
        masks: &LabelMasksBuilder,
    ) {
        let mut pending = PendingMasks::default();
        let mut labels = Vec::new();
        for Slice { run, ends, visits } in slices {
            let len = ends.end - ends.start;
            let positions = positions.split_off(..len as usize).expect("all were located");
            labels.clear();
            labels.extend(positions.iter().map(|&position| label_at(position)));
            for visit in *visits {
                let rows = Rows::new(visit.row + ends.start, len);
                let position = |row: Row| {
                    positions[(row - rows.lo) as usize] + self.steps_to_letter(run) - visit.steps()
                };
                masks.add(rows, &labels, position, &mut pending);
                if pending.is_full() {
                    masks.store(&mut pending);
                }
            }
        }
        masks.store(&mut pending);
    }
}
