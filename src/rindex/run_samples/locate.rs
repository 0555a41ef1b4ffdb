//! From rows to text positions by [`RunSamples`].
//!
//! An interval is a [`PhiChain`]: its toehold walks to a sample, and phi goes on from there. Many are under way at once,
//! so that each one's next cache line is prefetched while the others move. A long interval is cut into several chains,
//! at rows that LF soon takes to the head of a run.
//!
//! A row that has no toehold tries the walk all the same. If that meets no sample, the chain starts at the head of the
//! row's run instead, and so takes time in step with that run's length.

use std::ops::Range;

use super::RunSamples;
use crate::rindex::{Bwt, Interval, Row, Rows, SEPARATOR, Stepper, Toehold, with_bwt};
use crate::seq::Position;

/// An interval is cut every this many times s rows, where s is the samples' spacing.
/// Looking for a cut takes up to s steps, which is little beside so many rows.
const CUT_EVERY: u64 = 32;

/// The rows that are left of a request.
#[derive(Clone, Copy)]
struct PhiChain {
    row: Row,
    /// The rows whose positions are wanted are `first..end`.
    first: Row,
    end: Row,
    /// The tag of `first`. The later ones count up.
    tag: u32,
}

/// A chain that knows the position of its row.
struct Linked {
    chain: PhiChain,
    position: Position,
    /// The pieces of phi near that position, and the one that holds it.
    bucket: Range<usize>,
    piece: usize,
}

/// A chain that waits for an LF walk to meet a sample.
struct WalkToSample {
    chain: PhiChain,
    row: Row,
    /// How far the chain's row lies after this one in the text. It is negative until the walk has passed it.
    distance: i64,
    steps_left: u64,
    /// Whether the walk must meet a sample in the steps that it has left, unless the index is damaged.
    is_sure: bool,
    block: usize,
    bucket: Range<usize>,
}

impl WalkToSample {
    fn new(chain: PhiChain, row: Row, steps_left: u64, is_sure: bool) -> Self {
        Self { chain, row, distance: 0, steps_left, is_sure, block: 0, bucket: 0..0 }
    }
}

#[derive(Default)]
pub struct RunLocator {
    walks: Vec<WalkToSample>,
    linked: Vec<Linked>,
}

impl RunLocator {
    /// Asks for the position of each row of an interval. Their tags count up from `tag`.
    #[inline]
    pub fn add(
        &mut self,
        bwt: &Bwt,
        samples: &RunSamples,
        Interval { rows, toehold }: Interval,
        tag: u32,
    ) {
        let chain = self.cut(bwt, samples, rows, tag);
        match toehold {
            Toehold::Known(position) => self.link(samples, chain, position),
            Toehold::Via { row, steps } => {
                let walk = WalkToSample::new(chain, row, samples.subsampling.spacing, false);
                self.walks.push(WalkToSample { distance: -i64::from(steps), ..walk });
            }
        }
    }

    /// As [`Self::add`], given the position of the row before the interval's first.
    pub fn add_after(
        &mut self,
        bwt: &Bwt,
        samples: &RunSamples,
        interval: Interval,
        before: Position,
        tag: u32,
    ) {
        let chain = self.cut(bwt, samples, interval.rows, tag);
        self.link(samples, PhiChain { row: chain.row - 1, ..chain }, before);
    }

    /// Starts chains for the later parts of many rows, and returns that of the first part.
    #[inline]
    fn cut(&mut self, bwt: &Bwt, samples: &RunSamples, rows: Rows, tag: u32) -> PhiChain {
        let spacing = samples.subsampling.spacing;
        let every = CUT_EVERY * spacing;
        let mut end = rows.hi;
        for part in (1..rows.count() / every).rev() {
            let part = Rows::new(rows.lo + part * every, every);
            if let Some(head) = with_bwt!(bwt, |bwt| next_head(bwt, part, spacing)) {
                let first = part.lo + head.offset;
                let chain =
                    PhiChain { row: first, first, end, tag: tag + (first - rows.lo) as u32 };
                let walk = WalkToSample::new(chain, head.row, spacing, false);
                self.walks.push(WalkToSample { distance: head.steps as i64, ..walk });
                end = first;
            }
        }
        PhiChain { row: rows.lo, first: rows.lo, end, tag }
    }

    #[inline(always)]
    fn link(&mut self, samples: &RunSamples, chain: PhiChain, position: Position) {
        samples.phi.prefetch(position);
        self.linked.push(Linked { chain, position, bucket: 0..0, piece: 0 });
    }

    /// The chains under way.
    #[inline]
    pub fn len(&self) -> usize {
        self.walks.len() + self.linked.len()
    }

    /// Moves every chain on by one step, and passes `found` the tags and positions that this gives.
    #[inline]
    pub fn advance(&mut self, bwt: &Bwt, samples: &RunSamples, found: impl FnMut(u32, Position)) {
        if !self.walks.is_empty() {
            self.step_walks(bwt, samples);
        }
        if !self.linked.is_empty() {
            self.apply_phi(samples, found);
        }
    }

    fn step_walks(&mut self, bwt: &Bwt, samples: &RunSamples) {
        let mut walks = std::mem::take(&mut self.walks);
        with_bwt!(bwt, |stepper| {
            for walk in &mut walks {
                walk.block = stepper.fetch(walk.row);
                walk.bucket = samples.positions.bucket(walk.row.0);
            }
            let mut number = 0;
            while let Some(walk) = walks.get_mut(number) {
                match step(stepper, bwt, samples, walk) {
                    Some(position) => self.link(samples, walks.swap_remove(number).chain, position),
                    None => number += 1,
                }
            }
        });
        self.walks = walks;
    }

    #[inline]
    fn apply_phi(&mut self, samples: &RunSamples, mut found: impl FnMut(u32, Position)) {
        let Self { walks, linked } = self;
        let RunSamples { phi, subsampling, .. } = samples;
        crate::store::with_cpu!(|_| {
            for Linked { position, bucket, .. } in linked.iter_mut() {
                *bucket = phi.pieces.bucket(position.0);
            }
            for Linked { position, bucket, piece, .. } in linked.iter_mut() {
                *piece = phi.pieces.at_or_before(position.0, bucket);
            }
            let mut number = 0;
            while let Some(Linked { chain, position, piece, .. }) = linked.get_mut(number) {
                if chain.row >= chain.first {
                    found(chain.tag + (chain.row - chain.first) as u32, *position);
                }
                chain.row += 1;
                if chain.row < chain.end {
                    if let Some(next) = phi.next(*position, *piece) {
                        phi.prefetch(next);
                        *position = next;
                        number += 1;
                        continue;
                    }
                    // The piece is short, so the row soon walks to the head where it starts.
                    let steps = subsampling.shortest_piece + subsampling.spacing;
                    walks.push(WalkToSample::new(*chain, chain.row, steps, true));
                }
                linked.swap_remove(number);
            }
        });
    }
}

/// The head of a run, to which `steps` of LF take the row at `offset` among some.
struct Head {
    row: Row,
    offset: u64,
    steps: u64,
}

/// Steps some rows on by LF for as long as they stay in one run, up to `limit` times.
#[inline(always)]
fn next_head(bwt: impl Stepper, mut rows: Rows, limit: u64) -> Option<Head> {
    for steps in 0..limit {
        let first = bwt.run_at(rows.lo, bwt.fetch(rows.lo));
        if first.letter == SEPARATOR {
            break;
        }
        // A run may go on in the next block.
        let mut row = first.end;
        while rows.contains(row) {
            let run = bwt.run_at(row, bwt.fetch(row));
            if run.letter != first.letter {
                return Some(Head { row, offset: row - rows.lo, steps });
            }
            row = run.end.max(row + 1);
        }
        rows = Rows::new(first.lf, rows.count());
    }
    None
}

/// One LF step of a walk, or else the position of its chain's row.
#[inline(always)]
fn step(
    stepper: impl Stepper,
    bwt: &Bwt,
    samples: &RunSamples,
    walk: &mut WalkToSample,
) -> Option<Position> {
    let arrive = |position: u64| Some(Position(position.saturating_add_signed(walk.distance)));
    if let Some(position) = samples.positions.get(walk.row.0, &walk.bucket) {
        return arrive(position);
    }
    let run = stepper.run_at(walk.row, walk.block);
    if run.letter == SEPARATOR || walk.steps_left == 0 && walk.is_sure {
        return arrive(samples.segment_starts.get(stepper.separators_above(walk.row) as usize));
    } else if walk.steps_left == 0 {
        let head = bwt.run_start(walk.chain.row);
        *walk = WalkToSample::new(
            PhiChain { row: head, ..walk.chain },
            head,
            samples.subsampling.spacing,
            true,
        );
    } else {
        walk.row = run.lf;
        walk.distance += 1;
        walk.steps_left -= 1;
    }
    stepper.prefetch(walk.row);
    samples.positions.prefetch(walk.row.0);
    None
}
