//! Takes the suffix-array samples and the labels of rows, by walking LF over the whole text from places
//! whose rows are known.
//!
//! Which rows are sampled depends on the BWT's blocks, so this comes after they are laid out.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Progress;
use super::parse_bwt::{Checkpoint, Landmarks};
use crate::accel::RowLabelsBuilder;
use crate::index::{Groups, Reference};
use crate::rindex::{Bwt, SEPARATOR, Samples, Sampling, Stepper, with_bwt};
use crate::store::{Ints, SharedInts};

/// Half as many walks at once are enough to hide the latency of memory. New ones set out only once half are
/// over, so that neighbours go together.
const IN_FLIGHT: usize = 96;
/// The steps of each between looks at the list of those that wait.
const ROUNDS: usize = 256;
/// In place of the row of a stroll that is over.
const OVER: u64 = u64::MAX;

/// From a row, whose position is known, back to `stop` or to the start of its segment.
#[derive(Clone, Copy)]
struct Stroll {
    row: u64,
    block: usize,
    position: u64,
    stop: u64,
    /// That of its segment.
    label: u32,
}

/// What some strolls have come across.
#[derive(Default)]
struct Taken {
    /// Numbers in [`Samples::positions`] and [`Samples::toeholds`], with their positions.
    samples: [Vec<(usize, u64)>; 2],
    /// Every row, with its label, if those are wanted.
    labels: Option<Vec<(u64, u32)>>,
}

/// The samples of the BWT of `text`. With the sequences' `labels`, their builder hears those of all rows.
pub fn take(
    (reference, text): (&Reference, Range<u64>),
    bwt: &Bwt,
    landmarks: Landmarks,
    sampling: Sampling,
    labels: Option<(&Groups, &RowLabelsBuilder)>,
    progress: Progress,
) -> Samples {
    let label_at = |position| {
        labels.map_or(0, |(labels, _)| labels.number_of(reference.sequence_at(position)) as u32)
    };
    let strolls = strolls(reference, text.end, bwt, &landmarks, label_at);
    let lens = [bwt.blocks() << sampling.shift, bwt.blocks() * sampling.toeholds_per_block()];
    let arrays = lens.map(|len| SharedInts::new(len, text.end));
    let (next, steps) = (AtomicUsize::new(0), AtomicU64::new(0));
    (0..rayon::current_num_threads()).into_par_iter().for_each(|_| {
        let (mut own, mut scratch) = (Vec::new(), Vec::new());
        let mut taken = Taken { labels: labels.map(|_| Vec::new()), ..Taken::default() };
        loop {
            let waiting = std::iter::from_fn(|| strolls.get(next.fetch_add(1, Ordering::Relaxed)));
            own.extend(waiting.take(if own.len() > IN_FLIGHT / 2 {
                0
            } else {
                IN_FLIGHT - own.len()
            }));
            if own.is_empty() {
                return;
            }
            let done = with_bwt!(bwt, |bwt| advance(bwt, &mut own, sampling, &mut taken));
            progress(
                "sampling the suffix array",
                steps.fetch_add(done, Ordering::Relaxed),
                bwt.len(),
            );
            for (array, taken) in arrays.iter().zip(&mut taken.samples) {
                array.set_all(taken);
                taken.clear();
            }
            if let Some(((_, builder), rows)) = labels.zip(taken.labels.as_mut()) {
                builder.add(rows, &mut scratch);
                rows.clear();
            }
        }
    });
    let [positions, toeholds] = arrays.map(SharedInts::finish);
    Samples {
        sampling,
        positions,
        segment_starts: Ints::from_slice(&landmarks.segment_starts),
        toeholds,
    }
}

/// One from each checkpoint and from each segment's end, to the checkpoint before.
fn strolls(
    reference: &Reference,
    text_end: u64,
    bwt: &Bwt,
    landmarks: &Landmarks,
    label_at: impl Fn(u64) -> u32,
) -> Vec<Stroll> {
    let row_of = |&Checkpoint { position, len, rank }: &Checkpoint| {
        let phrase = reference.extract(position..position + u64::from(len));
        let step = |rows, at| bwt.step(phrase.packed().letter(at), rows);
        (position, (0..phrase.len()).rev().fold(bwt.all_rows(), step).lo + rank)
    };
    let by_row: Vec<_> = landmarks.checkpoints.par_iter().map(row_of).collect();
    let mut checkpoints = by_row.clone();
    checkpoints.sort_unstable();
    // The first rows are the separators. Each sorts by the segment that starts after it, so the last
    // comes first, and none comes before the text's first segment.
    let text_start = landmarks.segment_starts.iter().min();
    let ends = landmarks.segment_starts.iter().filter(|&start| Some(start) != text_start);
    let ends = [text_end].into_iter().chain(ends.copied()).zip(0..);
    let stroll = |(position, row): (u64, u64), label| {
        let earlier =
            &checkpoints[..checkpoints.partition_point(|checkpoint| checkpoint.0 < position)];
        Stroll {
            row,
            block: 0,
            position,
            stop: earlier.last().map_or(0, |checkpoint| checkpoint.0),
            label,
        }
    };
    let inner = by_row.iter().map(|&start| stroll(start, label_at(start.0)));
    inner.chain(ends.map(|start| stroll(start, label_at(start.0 - 1)))).collect()
}

/// Moves the strolls on until half of them are over, or for some rounds. Returns the steps taken.
#[inline(always)]
fn advance(
    bwt: impl Stepper,
    strolls: &mut Vec<Stroll>,
    sampling: Sampling,
    taken: &mut Taken,
) -> u64 {
    let (enough, mut steps) = (strolls.len() / 2, 0);
    for _ in 0..ROUNDS {
        for stroll in strolls.iter() {
            bwt.prefetch(stroll.row);
        }
        for stroll in strolls.iter_mut() {
            stroll.block = bwt.fetch(stroll.row);
        }
        for &Stroll { row, block, position, .. } in strolls.iter() {
            let sample = sampling.sample(row, block, bwt.block_rows(row, block));
            if sample.row == row {
                taken.samples[0].push((sample.number, position));
            }
        }
        if let Some(labels) = &mut taken.labels {
            labels.extend(strolls.iter().map(|stroll| (stroll.row, stroll.label)));
        }
        let mut any_over = false;
        for Stroll { row, block, position, stop, .. } in strolls.iter_mut() {
            let run = bwt.run_at(*row, *block);
            if let Some(number) =
                sampling.toehold(*block, select_unpredictable(run.end == *row + 1, run.slot, None))
            {
                taken.samples[1].push((number, *position));
            }
            if run.letter == SEPARATOR || position == stop {
                (*row, any_over) = (OVER, true);
            } else {
                (*row, *position) = (run.lf, *position - 1);
            }
        }
        steps += strolls.len() as u64;
        if any_over {
            strolls.retain(|stroll| stroll.row != OVER);
        }
        if strolls.len() <= enough {
            break;
        }
    }
    steps
}
