//! The walk that passes every row with its position and label.
//!
//! It takes O(n) time, with one LF step for all the rows of a run of the parse's BWT.

use rayon::prelude::*;

use super::Sampler;
use crate::accel::{LabelMasksBuilder, PendingMasks, RowLabelsBuilder};
use crate::build::phrase_ends::{EndRun, PhraseEnd};
use crate::error::Result;
use crate::index::Groups;
use crate::rindex::{
    Bwt, IN_FLIGHT, Interval, Locator, RIndex, Request, Row, RowSamples, Rows, SEPARATOR, Sampling,
    Stepper, Toehold, with_bwt,
};
use crate::seq::Position;
use crate::store::SharedInts;

/// The steps of each walk between two stores of what has been found.
const ROUNDS: usize = 64;
/// The most ends that are located at a time.
const SLICE: u64 = 1 << 16;

/// The sequences' labels, and what is to be told the label of every row.
pub struct RowLabelling<'a> {
    pub labels: &'a Groups,
    pub cells: Option<&'a RowLabelsBuilder>,
    pub masks: Option<&'a LabelMasksBuilder>,
}

impl RowLabelling<'_> {
    fn is_wanted(&self) -> bool {
        self.cells.is_some() || self.masks.is_some()
    }
}

/// Consecutive rows that have come `steps` LF steps from consecutive phrase ends.
#[derive(Clone, Copy)]
struct PhraseWalk {
    rows: Rows,
    block: usize,
    /// The index in [`RowTask::ends`] of the end that the first row came from.
    end: usize,
    steps: u16,
    suffixes: u16,
}

struct RowTask<'a> {
    sampling: Option<Sampling>,
    labelling: &'a RowLabelling<'a>,
    ends: &'a [PhraseEnd],
    /// The label of each end, if labels are wanted.
    labels: Vec<u32>,
    waiting: std::vec::IntoIter<PhraseWalk>,
    walks: Vec<PhraseWalk>,
    /// Numbers in [`RowSamples::positions`], with their positions.
    found: Vec<(usize, u64)>,
    pending_cells: Vec<(usize, u64)>,
    pending_masks: PendingMasks,
}

impl Sampler<'_> {
    /// Takes samples at rows, and passes `labelling` the label of every row. It needs all the ends.
    pub fn sample_rows(
        &self,
        bwt: &Bwt,
        sampling: Sampling,
        labelling: &RowLabelling,
    ) -> Result<RowSamples> {
        let positions = SharedInts::new(sampling.count(bwt.len()) as usize, self.end.0);
        self.in_tasks("sampling the suffix array", &self.ends.all, |first, ends| {
            self.walk(bwt, ends, first, Some((sampling, &positions)), labelling);
            Ok(())
        })?;
        Ok(RowSamples {
            sampling,
            positions: positions.finish(),
            segment_starts: self.segment_starts(),
        })
    }

    /// Passes `masks` the labels of the rows that it wants, from the finished r-index.
    pub fn fill_masks(
        &self,
        rindex: &RIndex,
        labels: &Groups,
        masks: &LabelMasksBuilder,
    ) -> Result<()> {
        /// Walking a run of the parse through its phrase takes about as long as locating this many rows.
        const ROWS_PER_WALK: u64 = 32;
        if masks.covered().map(Rows::count).sum::<u64>() > ROWS_PER_WALK * self.ends.runs.len() {
            return self
                .walk_runs(rindex, &RowLabelling { labels, cells: None, masks: Some(masks) });
        }
        self.locate_covered(rindex, labels, masks);
        Ok(())
    }

    /// Locates each row that gets a mask.
    fn locate_covered(&self, rindex: &RIndex, labels: &Groups, masks: &LabelMasksBuilder) {
        let first = rindex.bwt.first_base_row();
        let end = rindex.bwt.all_rows().hi;
        let covered: Vec<_> = masks
            .covered()
            .map(|rows| Rows { lo: rows.lo.max(first), hi: rows.hi.min(end) })
            .collect();
        covered.into_par_iter().for_each(|mut rest| {
            let mut locator = Locator::default();
            let mut pending = PendingMasks::default();
            while rest.count() > 0 {
                let rows = Rows::new(rest.lo, rest.count().min(SLICE));
                let mut positions = vec![Position(0); rows.count() as usize];
                locator.locate_all(rindex, &[Request::Each(rows.into(), 0)], &mut positions);
                let label =
                    |&position| labels.number_of(self.reference.sequence_at(position)) as u32;
                let row_labels: Vec<_> = positions.iter().map(label).collect();
                masks.add(
                    rows,
                    &row_labels,
                    |row| positions[(row - rows.lo) as usize],
                    &mut pending,
                );
                masks.store(&mut pending);
                rest.lo = rows.hi;
            }
        });
    }

    /// Walks every row, after locating the ends within each run of the parse.
    fn walk_runs(&self, rindex: &RIndex, labelling: &RowLabelling) -> Result<()> {
        self.in_tasks("labelling the rows", &self.ends.runs, |_, runs| {
            let last = runs[runs.len() - 1];
            let mut locator = Locator::default();
            let end = last.number + last.len;
            for first in (runs[0].number..end).step_by(SLICE as usize) {
                let ends = self.expand(rindex, &mut locator, runs, first..end.min(first + SLICE));
                self.walk(&rindex.bwt, &ends, first, None, labelling);
            }
            Ok(())
        })
    }

    /// The ends with some numbers, which lie in `runs`.
    fn expand(
        &self,
        rindex: &RIndex,
        locator: &mut Locator,
        runs: &[EndRun],
        numbers: std::ops::Range<u64>,
    ) -> Vec<PhraseEnd> {
        let runs = &runs[runs.partition_point(|run| run.number + run.len <= numbers.start)..];
        let runs = &runs[..runs.partition_point(|run| run.number < numbers.end)];
        let part =
            |run: &EndRun| run.number.max(numbers.start)..(run.number + run.len).min(numbers.end);
        let mut positions = vec![Position(0); (numbers.end - numbers.start) as usize];
        let mut requests = Vec::new();
        // Phi does not reach the rows of separators, so their ends are located one step on.
        let is_separator = |run: &EndRun| run.number < self.ends.segment_starts.len() as u64;
        for run in runs {
            let part = part(run);
            let mut row = self.rows.of(run.number);
            if is_separator(run) {
                row = with_bwt!(rindex.bwt, |bwt| bwt.run_at(row, bwt.fetch(row))).lf;
            }
            let toehold = Toehold::Known(run.first.position() - u64::from(is_separator(run)));
            let interval = Interval { rows: Rows::new(row, run.len), toehold };
            let interval = interval.part(part.start - run.number, part.end - part.start);
            requests.push(Request::Each(interval, (part.start - numbers.start) as u32));
        }
        locator.locate_all(rindex, &requests, &mut positions);
        let mut positions = positions.into_iter();
        let mut ends = Vec::with_capacity(positions.len());
        for run in runs {
            ends.extend(part(run).zip(&mut positions).map(|(number, position)| {
                PhraseEnd::new(
                    position + u64::from(is_separator(run)),
                    number > run.number,
                    run.first.suffixes(),
                )
            }));
        }
        ends
    }

    /// Walks from some consecutive ends, the first of which has the number `first`.
    fn walk(
        &self,
        bwt: &Bwt,
        ends: &[PhraseEnd],
        first: u64,
        samples: Option<(Sampling, &SharedInts)>,
        labelling: &RowLabelling,
    ) {
        // A separator has the position of the next segment's first letter.
        let label = |(end, number): (&PhraseEnd, u64)| {
            let is_separator = number < self.ends.segment_starts.len() as u64;
            labelling
                .labels
                .number_of(self.reference.sequence_at(end.position() - u64::from(is_separator)))
                as u32
        };
        let mut waiting = Vec::new();
        let mut end = 0;
        for run in ends.chunk_by(|_, next| next.continues_run()) {
            let rows = Rows::new(self.rows.of(first + end as u64), run.len() as u64);
            waiting.push(PhraseWalk { rows, block: 0, end, steps: 0, suffixes: run[0].suffixes() });
            end += run.len();
        }
        let mut task = RowTask {
            sampling: samples.map(|(sampling, _)| sampling),
            labelling,
            ends,
            labels: if labelling.is_wanted() {
                ends.iter().zip(first..).map(label).collect()
            } else {
                Vec::new()
            },
            waiting: waiting.into_iter(),
            walks: Vec::new(),
            found: Vec::new(),
            pending_cells: Vec::new(),
            pending_masks: PendingMasks::default(),
        };
        while task.waiting.len() + task.walks.len() > 0 {
            with_bwt!(bwt, |bwt| for _ in 0..ROUNDS {
                task.round(bwt);
            });
            samples.iter().for_each(|(_, positions)| positions.set_all(&task.found));
            task.found.clear();
            labelling.cells.iter().for_each(|cells| cells.store(&mut task.pending_cells));
            labelling.masks.iter().for_each(|masks| masks.store(&mut task.pending_masks));
        }
    }
}

#[inline(always)]
fn position(ends: &[PhraseEnd], walk: &PhraseWalk, row: Row) -> Position {
    ends[walk.end + (row - walk.rows.lo) as usize].position() - u64::from(walk.steps)
}

impl RowTask<'_> {
    /// One step of every walk.
    #[inline(always)]
    fn round(&mut self, bwt: impl Stepper) {
        /// With more pairs than this pending, they no longer stay in the cache.
        const MAX_PENDING: usize = 1 << 16;
        let mut walks = std::mem::take(&mut self.walks);
        walks.extend(self.waiting.by_ref().take(IN_FLIGHT - walks.len()));
        for walk in &walks {
            bwt.prefetch(walk.rows.lo);
        }
        for walk in &mut walks {
            walk.block = bwt.fetch(walk.rows.lo);
        }
        if let Some(cells) = &self.labelling.cells {
            for walk in &walks {
                cells.add(walk.rows, &self.labels[walk.end..], &mut self.pending_cells);
            }
        }
        if let Some(masks) = &self.labelling.masks {
            for walk in &walks {
                let position = |row| position(self.ends, walk, row);
                masks.add(walk.rows, &self.labels[walk.end..], position, &mut self.pending_masks);
            }
            if self.pending_masks.len() > MAX_PENDING {
                masks.store(&mut self.pending_masks);
            }
        }
        if let Some(sampling) = self.sampling {
            for walk in &walks {
                for sample in sampling.around(walk.rows) {
                    if walk.rows.contains(sample.row) {
                        self.found.push((sample.number, position(self.ends, walk, sample.row).0));
                    }
                }
            }
        }
        let mut any_over = false;
        for walk in &mut walks {
            let run = bwt.run_at(walk.rows.lo, walk.block);
            walk.rows = Rows::new(run.lf, walk.rows.count());
            walk.steps += 1;
            debug_assert!(run.letter != SEPARATOR || walk.steps == walk.suffixes);
            any_over |= walk.steps == walk.suffixes;
        }
        if any_over {
            walks.retain(|walk| walk.steps < walk.suffixes);
        }
        self.walks = walks;
    }
}
