//! Takes the suffix-array samples and the labels of rows, by walking LF back through every phrase from its end.
//!
//! Which rows are sampled depends on the BWT's blocks, so this comes after they are laid out. The ends in one
//! run of the parse's BWT are consecutive rows, and stay so all through their phrase. They walk as one
//! interval, so copies of a genome cost little more than their samples.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::Progress;
use super::phrase_ends::{End, EndRows, PhraseEnds};
use crate::accel::{PendingLabels, RowLabelsBuilder};
use crate::error::Result;
use crate::index::{Groups, Reference};
use crate::rindex::{Bwt, Rows, Samples, Sampling, Stepper, with_bwt};
use crate::store::{Ints, SharedInts};

/// Enough walks at once to hide the latency of memory.
const IN_FLIGHT: usize = 64;
/// The ends that a thread takes at a time.
const TASK: u64 = 1 << 13;
/// The steps of each walk between two stores of what has been found.
const ROUNDS: usize = 64;

/// Rows that have come `steps` LF steps from some ends, the first of which is a task's `end`th.
#[derive(Clone, Copy)]
struct PhraseWalk {
    rows: Rows,
    block: usize,
    end: usize,
    steps: u16,
    suffixes: u16,
}

struct Task<'a> {
    sampling: Sampling,
    ends: Vec<End>,
    /// If labels are wanted: their builder, and the label of each end.
    labels: Option<(&'a RowLabelsBuilder, Vec<u32>)>,
    waiting: std::vec::IntoIter<PhraseWalk>,
    walks: Vec<PhraseWalk>,
    /// Numbers in [`Samples::positions`] and [`Samples::toeholds`], with their positions.
    found: [Vec<(usize, u64)>; 2],
    pending: PendingLabels,
}

/// The samples of a BWT. Given the sequences' `labels` and a builder, it also passes that the label of every row.
pub fn take(
    (reference, text): (&Reference, Range<u64>),
    bwt: &Bwt,
    ends: PhraseEnds,
    sampling: Sampling,
    labels: Option<(&Groups, &RowLabelsBuilder)>,
    progress: Progress,
) -> Result<Samples> {
    let (rows, done) = (ends.rows(reference, bwt), AtomicU64::new(0));
    let lens = [bwt.blocks() << sampling.shift, bwt.blocks() * sampling.toeholds_per_block()];
    let arrays = lens.map(|len| SharedInts::new(len, text.end));
    (0..ends.len.div_ceil(TASK)).into_par_iter().try_for_each(|task| {
        let first = task * TASK;
        let own = ends.read(first..ends.len.min(first + TASK))?;
        let labels = labels.map(|(labels, builder)| {
            // A separator has the position of the next segment's first letter.
            let label = |(end, number): (&End, u64)| {
                let is_separator = number < ends.segment_starts.len() as u64;
                let sequence = reference.sequence_at(end.position() - u64::from(is_separator));
                labels.number_of(sequence) as u32
            };
            (builder, own.iter().zip(first..).map(label).collect())
        });
        let (waiting, (walks, found, pending)) = (walks(&own, first, &rows), Default::default());
        let mut task = Task { sampling, ends: own, labels, waiting, walks, found, pending };
        while task.waiting.len() + task.walks.len() > 0 {
            with_bwt!(bwt, |bwt| for _ in 0..ROUNDS {
                task.round(bwt);
            });
            for (array, found) in arrays.iter().zip(&mut task.found) {
                array.set_all(found);
                found.clear();
            }
            if let Some((builder, _)) = task.labels {
                builder.store(&mut task.pending);
            }
        }
        progress("sampling the suffix array", done.fetch_add(TASK, Ordering::Relaxed), ends.len);
        Result::Ok(())
    })?;
    let [positions, toeholds] = arrays.map(SharedInts::finish);
    let segment_starts = Ints::from_slice(&ends.segment_starts);
    Ok(Samples { sampling, positions, segment_starts, toeholds })
}

/// One for each run among the ends from number `first`.
fn walks(ends: &[End], first: u64, rows: &EndRows) -> std::vec::IntoIter<PhraseWalk> {
    let (mut walks, mut end) = (Vec::new(), 0);
    for run in ends.chunk_by(|_, next| next.continues_run()) {
        let rows = Rows::new(rows.of(first + end as u64), run.len() as u64);
        walks.push(PhraseWalk { rows, block: 0, end, steps: 0, suffixes: run[0].suffixes() });
        end += run.len();
    }
    walks.into_iter()
}

impl Task<'_> {
    /// One step of every walk.
    #[inline(always)]
    fn round(&mut self, bwt: impl Stepper) {
        let mut walks = std::mem::take(&mut self.walks);
        walks.extend(self.waiting.by_ref().take(IN_FLIGHT - walks.len()));
        for walk in &walks {
            bwt.prefetch(walk.rows.lo);
        }
        for walk in &mut walks {
            walk.block = bwt.fetch(walk.rows.lo);
        }
        if let Some((builder, labels)) = &self.labels {
            for walk in &walks {
                builder.add(walk.rows, &labels[walk.end..], &mut self.pending);
            }
        }
        for &walk in &walks {
            self.take_samples(bwt, walk);
        }
        let mut any_over = false;
        for walk in &mut walks {
            walk.rows = Rows::new(self.take_toeholds(bwt, *walk), walk.rows.count());
            walk.steps += 1;
            any_over |= walk.steps == walk.suffixes;
        }
        if any_over {
            walks.retain(|walk| walk.steps < walk.suffixes);
        }
        self.walks = walks;
    }

    #[inline(always)]
    fn position(&self, walk: PhraseWalk, row: u64) -> u64 {
        self.ends[walk.end + (row - walk.rows.lo) as usize].position() - u64::from(walk.steps)
    }

    #[inline(always)]
    fn take_samples(&mut self, bwt: impl Stepper, walk: PhraseWalk) {
        let (mut row, mut block) = (walk.rows.lo, walk.block);
        loop {
            let block_rows = bwt.block_rows(row, block);
            let own = Rows { lo: row, hi: walk.rows.hi.min(block_rows.hi) };
            while row < own.hi {
                let sample = self.sampling.sample(row, block, block_rows);
                if own.contains(sample.row) {
                    self.found[0].push((sample.number, self.position(walk, sample.row)));
                }
                row = sample.group_end;
            }
            if own.hi == walk.rows.hi {
                return;
            }
            (row, block) = (own.hi, block + 1);
        }
    }

    /// Returns LF of its first row.
    #[inline(always)]
    fn take_toeholds(&mut self, bwt: impl Stepper, walk: PhraseWalk) -> u64 {
        let (mut run, mut block) = (bwt.run_at(walk.rows.lo, walk.block), walk.block);
        let lf = run.lf;
        while self.sampling.toehold_shift.is_some() {
            let slot = select_unpredictable(run.end <= walk.rows.hi, run.slot, None);
            if let Some(number) = self.sampling.toehold(block, slot) {
                self.found[1].push((number, self.position(walk, run.end - 1)));
            }
            if run.end >= walk.rows.hi {
                break;
            }
            block = bwt.fetch(run.end);
            run = bwt.run_at(run.end, block);
        }
        lf
    }
}
