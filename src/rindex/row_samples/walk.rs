//! Walks that need one position: that of a single row, or of any row of an interval.

use super::RowSamples;
use crate::rindex::{BLOCK_ROWS, Row, Rows, SEPARATOR, Stepper};
use crate::seq::Position;
use crate::store::Ints;

/// Rows that have moved together for `steps` LF steps.
#[derive(Clone, Copy)]
pub struct Walk {
    pub rows: Rows,
    pub block: usize,
    pub steps: u32,
    /// The caller's name for the position.
    pub tag: u32,
}

/// Where the position that a walk has met is stored.
#[derive(Clone, Copy)]
pub enum Stored {
    Sample,
    SegmentStart,
}

/// A walk that is over, and waits for its position to be loaded.
#[derive(Clone, Copy)]
pub struct Arrival {
    stored: Stored,
    number: usize,
    steps: u32,
    pub tag: u32,
}

impl Arrival {
    /// Prefetches the position.
    #[inline(always)]
    pub fn new(samples: &RowSamples, stored: Stored, number: usize, steps: u32, tag: u32) -> Self {
        let arrival = Self { stored, number, steps, tag };
        arrival.array(samples).prefetch(number);
        arrival
    }

    #[inline(always)]
    fn array(self, samples: &RowSamples) -> &Ints {
        [&samples.positions, &samples.segment_starts][self.stored as usize]
    }

    /// The position of the row that set out.
    #[inline(always)]
    pub fn position(self, samples: &RowSamples) -> Position {
        Position(self.array(samples).get(self.number) + u64::from(self.steps))
    }
}

impl Walk {
    /// Ends at a stored position, or steps on with those of its rows that share the first one's run.
    #[inline(always)]
    pub fn advance(
        &mut self,
        bwt: impl Stepper,
        samples: &RowSamples,
        patience: u32,
    ) -> Option<Arrival> {
        let Self { rows, block, steps, tag } = *self;
        let arrive = |stored, number| Some(Arrival::new(samples, stored, number, steps, tag));
        let block_end = Row((rows.lo.0 + 1).next_multiple_of(BLOCK_ROWS));
        let near = Rows { lo: rows.lo, hi: rows.hi.min(block_end) };
        let sample = samples.sampling.sample(samples.sampling.group(near.lo + near.count() / 2));
        if near.contains(sample.row) {
            return arrive(Stored::Sample, sample.number);
        }
        let run = bwt.run_at(rows.lo, block);
        if run.letter == SEPARATOR || steps >= patience {
            return arrive(Stored::SegmentStart, bwt.separators_above(rows.lo) as usize);
        }
        self.rows = Rows::new(run.lf, run.end.min(rows.hi).after(rows.lo));
        self.steps = steps + 1;
        None
    }
}
