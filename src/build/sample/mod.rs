//! Takes the suffix-array samples and the labels of rows, by walking LF back through every phrase from its end.
//!
//! [`phrase_ends`](super::phrase_ends) has the rows to start from. The ends in one run of the parse's BWT are consecutive
//! rows, and stay so all through their phrase. They walk as one interval, so copies of a genome cost little. [`every_row`] knows
//! the position of each of those rows, and [`boundaries`] only of the first and the last, which are all that can start or end a run
//! of the text's BWT. That walk also gives the graph's branches their positions, and notes the rows that [`masks`] then labels.

mod boundaries;
mod every_row;
mod masks;
mod subsample;

use std::sync::atomic::{AtomicU64, Ordering};

pub use boundaries::{Boundaries, Listeners};
use bytemuck::Pod;
pub use every_row::RowLabelling;
use rayon::prelude::*;

use super::Progress;
use super::phrase_ends::{EndRows, PhraseEnds};
use crate::error::Result;
use crate::index::Reference;
use crate::seq::Position;
use crate::store::{Ints, Records};

/// The ends, or runs of them, that a thread takes at a time.
const TASK: u64 = 1 << 13;

/// What the walks through one text share.
pub struct Sampler<'a> {
    reference: &'a Reference,
    /// The greatest position of the text.
    end: Position,
    ends: PhraseEnds,
    rows: EndRows,
    progress: Progress<'a>,
}

impl<'a> Sampler<'a> {
    pub fn new(
        reference: &'a Reference,
        end: Position,
        ends: PhraseEnds,
        rows: EndRows,
        progress: Progress<'a>,
    ) -> Self {
        Self { reference, end, rows, ends, progress }
    }

    /// Passes `work` some records a task at a time, with the number of the first, on all threads.
    fn in_tasks<T: Pod + Send + Sync>(
        &self,
        phase: &'static str,
        records: &Records<T>,
        work: impl Fn(u64, &[T]) -> Result<()> + Sync,
    ) -> Result<()> {
        let done = AtomicU64::new(0);
        (0..records.len().div_ceil(TASK)).into_par_iter().try_for_each(|task| {
            let first = task * TASK;
            work(first, &records.read(first..records.len().min(first + TASK))?)?;
            (self.progress)(phase, done.fetch_add(TASK, Ordering::Relaxed), records.len());
            Ok(())
        })
    }

    fn segment_starts(&self) -> Ints {
        Ints::from_slice(bytemuck::cast_slice(&self.ends.segment_starts))
    }
}
