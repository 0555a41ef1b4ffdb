//! The walk that finds the positions of the runs' heads and tails.
//!
//! They come in crowds along one haplotype, and a walk meets a crowd in order. So it gathers those within the samples'
//! spacing into a [`Cluster`], and only those go to a temporary file.
//!
//! It takes an LF step for each letter of the phrase of each run of the parse's BWT, so at most n.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};

use super::Sampler;
use crate::build::phrase_ends::EndRun;
use crate::error::Result;
use crate::input::lock;
use crate::rindex::{Bwt, IN_FLIGHT, Row, Rows, SEPARATOR, Stepper, Subsampling, with_bwt};
use crate::seq::Position;
use crate::store::{Records, Scratch};

/// Some positions close together in the text, and the row of one of them.
#[derive(Clone, Copy, Pod, Zeroable, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
pub struct Cluster {
    /// `the first position << 16 | the distance to the last`
    span: u64,
    pub row: Row,
}

impl Cluster {
    pub fn new(first: Position, last: Position, row: Row) -> Self {
        Self { span: first.0 << 16 | (last - first), row }
    }

    pub fn first(self) -> Position {
        Position(self.span >> 16)
    }

    pub fn last(self) -> Position {
        self.first() + (self.span & 0xffff)
    }
}

pub struct Boundaries {
    /// The positions that must be near a sample, with the row of each cluster's first.
    pub to_cover: Records<Cluster>,
    /// The tails, with the row of each cluster's last.
    pub tails: Records<Cluster>,
}

/// A cluster that may still grow to the left.
#[derive(Clone, Copy, Default)]
struct OpenCluster(Option<Cluster>);

impl OpenCluster {
    /// Adds a position before all others. The cluster keeps the row of its first, or else of its last.
    #[inline(always)]
    fn add(
        &mut self,
        position: Position,
        row: Row,
        keeps_first: bool,
        spacing: u64,
        closed: &mut Vec<Cluster>,
    ) {
        self.0 = Some(match self.0 {
            Some(open) if open.last() - position < spacing => {
                Cluster::new(position, open.last(), if keeps_first { row } else { open.row })
            }
            open => {
                closed.extend(open);
                Cluster::new(position, position, row)
            }
        });
    }
}

/// The rows of a run of the parse, on their way through its phrase.
struct RunWalk {
    rows: Rows,
    /// `rows` with one more row above and below, where the BWT has one, and the blocks of both its ends.
    around: Rows,
    around_blocks: [usize; 2],
    /// The block of the first row.
    block: usize,
    /// The positions of the first row and the last.
    first: Position,
    last: Position,
    steps_left: u16,
    after_heads: OpenCluster,
    after_tails: OpenCluster,
    tails: OpenCluster,
}

struct BoundaryTask<'a> {
    sampler: &'a Sampler<'a>,
    subsampling: Subsampling,
    /// The rows whose suffixes start with a base.
    base_rows: Rows,
    to_cover: Vec<Cluster>,
    tails: Vec<Cluster>,
}

impl Sampler<'_> {
    pub(super) fn boundaries(
        &self,
        bwt: &Bwt,
        subsampling: Subsampling,
        scratch: Scratch,
    ) -> Result<Boundaries> {
        let all =
            Mutex::new(Boundaries { to_cover: scratch.records()?, tails: scratch.records()? });
        let base_rows = Rows { lo: bwt.first_base_row(), hi: bwt.all_rows().hi };
        self.in_tasks("sampling the suffix array", &self.ends.runs, |_, runs| {
            let mut task = BoundaryTask {
                sampler: self,
                subsampling,
                base_rows,
                to_cover: Vec::new(),
                tails: Vec::new(),
            };
            with_bwt!(bwt, |bwt| task.run(bwt, runs));
            let all = &mut *lock(&all);
            all.to_cover.append(&task.to_cover).and_then(|()| all.tails.append(&task.tails))
        })?;
        Ok(all.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner))
    }
}

impl BoundaryTask<'_> {
    #[inline(always)]
    fn run(&mut self, bwt: impl Stepper, runs: &[EndRun]) {
        let sampler = self.sampler;
        let mut waiting = runs.iter().map(|run| RunWalk {
            rows: Rows::new(sampler.rows.of(run.number), run.len),
            around: Rows::default(),
            around_blocks: [0; 2],
            block: 0,
            first: run.first.position(),
            last: run.last,
            steps_left: run.first.suffixes(),
            after_heads: OpenCluster::default(),
            after_tails: OpenCluster::default(),
            tails: OpenCluster::default(),
        });
        let mut walks = Vec::new();
        while waiting.len() + walks.len() > 0 {
            walks.extend(waiting.by_ref().take(IN_FLIGHT - walks.len()));
            for walk in &mut walks {
                walk.around = Rows {
                    lo: walk.rows.lo.saturating_sub(1),
                    hi: self.base_rows.hi.min(walk.rows.hi + 1),
                };
                bwt.prefetch_both(walk.around);
            }
            for walk in &mut walks {
                walk.around_blocks = bwt.fetch_both(walk.around);
                walk.block = bwt.fetch(walk.rows.lo);
            }
            let mut number = 0;
            while let Some(walk) = walks.get_mut(number) {
                self.step(bwt, walk);
                if walk.steps_left > 0 {
                    number += 1;
                    continue;
                }
                self.to_cover.extend(walk.after_heads.0.into_iter().chain(walk.after_tails.0));
                self.tails.extend(walk.tails.0);
                walks.swap_remove(number);
            }
        }
    }

    #[inline(always)]
    fn step(&mut self, bwt: impl Stepper, walk: &mut RunWalk) {
        let Subsampling { spacing, covers_tails, .. } = self.subsampling;
        let RunWalk { rows, around, around_blocks, block, .. } = *walk;
        walk.steps_left -= 1;
        let run = bwt.run_at(rows.lo, block);
        if run.letter == SEPARATOR {
            // Each row with a separator is a run of its own, whose position is stored anyway.
            let starts =
                &self.sampler.ends.segment_starts[bwt.separators_above(rows.lo) as usize..];
            let tail = |(offset, &start)| Cluster::new(start, start, rows.lo + offset);
            return self.tails.extend((0..rows.count()).zip(starts).map(tail));
        }
        let step = bwt.step_with_toehold(run.letter, around, around_blocks);
        let stepped = Rows::new(run.lf, rows.count());
        // The step also took the rows above and below. If the one above lacks the letter, the first row is a head, and if the
        // one below does, the last is a tail.
        // The first row whose suffix starts with a base counts as a head, since phi cannot come to it from above.
        if step.rows.lo == stepped.lo || rows.lo == self.base_rows.lo {
            walk.after_heads.add(walk.first - 1, stepped.lo, true, spacing, &mut self.to_cover);
        }
        if step.rows.hi == stepped.hi {
            if covers_tails {
                walk.after_tails.add(
                    walk.last - 1,
                    stepped.hi - 1,
                    true,
                    spacing,
                    &mut self.to_cover,
                );
            }
            if rows.lo >= self.base_rows.lo {
                walk.tails.add(walk.last, rows.hi - 1, false, spacing, &mut self.tails);
            }
        }
        walk.rows = stepped;
        walk.first -= 1;
        walk.last -= 1;
    }
}
