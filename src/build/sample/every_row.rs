//! The walk that passes every row with its position and label.
//!
//! It takes O(n) time, with one LF step for all the rows of a run of the parse's BWT.

use super::Sampler;
use crate::accel::{LabelMasksBuilder, PendingMasks, RowLabelsBuilder};
use crate::build::phrase_ends::PhraseEnd;
use crate::error::Result;
use crate::index::Groups;
use crate::rindex::{
    Bwt, IN_FLIGHT, Row, RowSamples, Rows, SEPARATOR, Sampling, Stepper, with_bwt,
};
use crate::seq::Position;
use crate::store::SharedInts;

/// The steps of each walk between two stores of what has been found.
const ROUNDS: usize = 64;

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
    /// The index in [`RowTask::ends`] of the end that the first row came from.
    end: usize,
    steps: u16,
    suffixes: u16,
}

struct RowTask<'a> {
    sampling: Sampling,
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
            self.walk(bwt, ends, first, sampling, &positions, labelling);
            Ok(())
        })?;
        Ok(RowSamples {
            sampling,
            positions: positions.finish(),
            segment_starts: self.segment_starts(),
        })
    }

    /// Walks from some consecutive ends, the first of which has the number `first`.
    fn walk(
        &self,
        bwt: &Bwt,
        ends: &[PhraseEnd],
        first: u64,
        sampling: Sampling,
        positions: &SharedInts,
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
            waiting.push(PhraseWalk { rows, end, steps: 0, suffixes: run[0].suffixes() });
            end += run.len();
        }
        let mut task = RowTask {
            sampling,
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
            positions.set_all(&task.found);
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
        let mut walks = std::mem::take(&mut self.walks);
        walks.extend(self.waiting.by_ref().take(IN_FLIGHT - walks.len()));
        for walk in &walks {
            bwt.prefetch(walk.rows.lo);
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
            if self.pending_masks.is_full() {
                masks.store(&mut self.pending_masks);
            }
        }
        let mut any_over = false;
        for walk in &mut walks {
            let Rows { lo, hi } = walk.rows;
            let sample = self.sampling.sample(self.sampling.group(lo));
            // A single row is the rule, and is seldom sampled.
            if (sample.row == lo) | (hi - lo > 1) {
                let samples =
                    self.sampling.around(walk.rows).filter(|sample| walk.rows.contains(sample.row));
                self.found.extend(
                    samples.map(|sample| (sample.number, position(self.ends, walk, sample.row).0)),
                );
            }
            let run = bwt.run_at(lo, bwt.fetch(lo));
            walk.rows = Rows::new(run.lf, hi - lo);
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
