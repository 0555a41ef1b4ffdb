//! The walk that finds the positions of the runs' heads and tails.
//!
//! They come in crowds along one haplotype, and a walk meets a crowd in order. So it gathers those within the samples'
//! spacing into a [`Cluster`], and only those go to a temporary file.
//!
//! It takes an LF step for each letter of the phrase of each run of the parse's BWT, so at most n.

use std::hint::select_unpredictable;
use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};

use super::Sampler;
use super::masks::Visit;
use crate::accel::{Branches, LabelMasksBuilder};
use crate::build::phrase_ends::EndRun;
use crate::error::Result;
use crate::input::lock;
use crate::rindex::{Bwt, IN_FLIGHT, Row, Rows, SEPARATOR, Stepper, Subsampling, with_bwt};
use crate::seq::Position;
use crate::store::{Records, Scratch};

/// Some positions close together in the text, and the row of one of them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Cluster {
    /// `the first position << 16 | the distance to the last`
    pub span: u64,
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

/// What else learns from the walk.
#[derive(Clone, Copy)]
pub struct Listeners<'a> {
    /// They are told their bands' positions. A band's first row is the first of a run of the parse.
    pub branches: Option<&'a Branches>,
    /// Their rows' visits are noted.
    pub masks: Option<&'a LabelMasksBuilder>,
}

pub struct Boundaries {
    /// The positions that must be near a sample, with the row of each cluster's first.
    pub to_cover: Records<Cluster>,
    /// The tails, with the row of each cluster's last.
    pub tails: Records<Cluster>,
    pub visits: Records<Visit>,
}

/// The heads or the tails that a walk has met since some step, each with the steps that it had left then.
#[derive(Clone, Copy, Default)]
struct OpenCluster {
    /// The earliest, or 0 if there is none, and the latest.
    earliest: u16,
    latest: u16,
    /// The row of the earliest, and LF of that of the latest.
    earliest_row: Row,
    latest_lf: Row,
}

impl OpenCluster {
    /// Adds a row if it `is_boundary`, which no processor foresees. Returns the cluster that this closes, if any.
    #[inline(always)]
    fn add(
        &mut self,
        is_boundary: bool,
        left: u16,
        row: Row,
        lf: Row,
        spacing: u16,
    ) -> Option<Self> {
        let is_far = self.earliest.wrapping_sub(left) >= spacing;
        let closed = (is_boundary & is_far & (self.earliest > 0)).then_some(*self);
        self.earliest = select_unpredictable(is_boundary & is_far, left, self.earliest);
        self.earliest_row = select_unpredictable(is_boundary & is_far, row, self.earliest_row);
        self.latest = select_unpredictable(is_boundary, left, self.latest);
        self.latest_lf = select_unpredictable(is_boundary, lf, self.latest_lf);
        closed
    }

    /// Its positions, for a row that is at `origin` once it has no steps left.
    #[inline(always)]
    fn at(self, origin: u64, row: Row) -> Cluster {
        let position = |left: u16| Position(origin.wrapping_add(left.into()));
        Cluster::new(position(self.latest), position(self.earliest), row)
    }
}

/// The rows of a run of the parse, on their way through its phrase.
struct RunWalk {
    rows: Rows,
    /// The blocks of the row above, the first row, and the row below.
    blocks: [usize; 3],
    letter_above: u8,
    /// The positions of the first row and the last, less the steps left.
    first: u64,
    last: u64,
    steps_left: u16,
    suffixes: u16,
    /// The run's number.
    run: u64,
    heads: OpenCluster,
    tails: OpenCluster,
}

struct BoundaryTask<'a> {
    sampler: &'a Sampler<'a>,
    subsampling: Subsampling,
    listeners: Listeners<'a>,
    /// The rows whose suffixes start with a base.
    base_rows: Rows,
    to_cover: Vec<Cluster>,
    tails: Vec<Cluster>,
    visits: Vec<Visit>,
}

impl Sampler<'_> {
    pub fn boundaries(
        &self,
        bwt: &Bwt,
        subsampling: Subsampling,
        listeners: Listeners,
        scratch: Scratch,
    ) -> Result<Boundaries> {
        let (to_cover, tails) = (scratch.records()?, scratch.records()?);
        let all = Mutex::new(Boundaries { to_cover, tails, visits: scratch.records()? });
        let base_rows = Rows { lo: bwt.first_base_row(), hi: bwt.all_rows().hi };
        self.in_tasks("sampling the suffix array", &self.ends.runs, |first, runs| {
            let mut task = BoundaryTask {
                sampler: self,
                subsampling,
                listeners,
                base_rows,
                to_cover: Vec::new(),
                tails: Vec::new(),
                visits: Vec::new(),
            };
            with_bwt!(bwt, |bwt| task.run(bwt, first, runs));
            task.visits.sort_unstable_by_key(|visit| visit.run());
            let all = &mut *lock(&all);
            all.to_cover.append(&task.to_cover)?;
            all.tails.append(&task.tails)?;
            all.visits.append(&task.visits)
        })?;
        Ok(all.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner))
    }
}

impl BoundaryTask<'_> {
    /// Walks some runs, the first of which has the number `first_run`.
    #[inline(always)]
    fn run(&mut self, bwt: impl Stepper, first_run: u64, runs: &[EndRun]) {
        /// The rows that may start bands, and are looked up together.
        const CANDIDATES: usize = 1 << 10;
        let Self { sampler, listeners: Listeners { branches, masks }, .. } = *self;
        let mut waiting = runs.iter().enumerate().map(|(number, run)| {
            let suffixes = run.first.suffixes();
            RunWalk {
                rows: Rows::new(sampler.rows.of(run.number), run.len),
                blocks: [0; 3],
                letter_above: SEPARATOR,
                first: run.first.position().0.wrapping_sub(suffixes.into()),
                last: run.last.0.wrapping_sub(suffixes.into()),
                steps_left: suffixes,
                suffixes,
                run: first_run + number as u64,
                heads: OpenCluster::default(),
                tails: OpenCluster::default(),
            }
        });
        let mut walks: Vec<RunWalk> = Vec::new();
        let mut candidates = vec![(Row(0), Position(0)); CANDIDATES + IN_FLIGHT];
        let mut count = 0;
        let mut at_edges = [0; IN_FLIGHT];
        while waiting.len() + walks.len() > 0 {
            walks.extend(waiting.by_ref().take(IN_FLIGHT - walks.len()));
            for walk in &walks {
                bwt.prefetch(walk.rows.lo.saturating_sub(1));
            }
            if let Some(branches) = branches {
                walks.iter().for_each(|walk| branches.prefetch_filter(walk.rows.lo));
            }
            for walk in &mut walks {
                walk.blocks[0] = bwt.fetch(walk.rows.lo.saturating_sub(1));
            }
            if let Some(branches) = branches {
                for walk in &walks {
                    let position = Position(walk.first.wrapping_add(walk.steps_left.into()));
                    candidates[count] = (walk.rows.lo, position);
                    count += usize::from(branches.may_start_band(walk.rows.lo));
                }
                if count >= CANDIDATES {
                    branches.set_positions(&candidates[..std::mem::take(&mut count)]);
                }
            }
            if let Some(masks) = masks {
                for walk in walks.iter().filter(|walk| masks.may_want(walk.rows)) {
                    let steps = walk.suffixes - walk.steps_left;
                    self.visits.push(Visit::new(walk.run, steps, walk.rows.lo));
                }
            }
            // Most rows lie within a run together with their neighbours. The others are listed, since no processor foresees which.
            let mut listed = 0;
            let mut any_over = false;
            for (number, walk) in walks.iter_mut().enumerate() {
                let Rows { lo, hi } = walk.rows;
                let above = bwt.run_at(lo.saturating_sub(1), walk.blocks[0]);
                let is_within = (above.end > hi)
                    & (above.letter != SEPARATOR)
                    & (lo > self.base_rows.lo)
                    & (hi < self.base_rows.hi);
                walk.rows = Rows::new(select_unpredictable(is_within, above.lf + 1, lo), hi - lo);
                walk.letter_above = above.letter;
                walk.steps_left -= 1;
                any_over |= walk.steps_left == 0;
                at_edges[listed] = number;
                listed += usize::from(!is_within);
            }
            for &number in &at_edges[..listed] {
                let walk = &mut walks[number];
                walk.blocks[1] = bwt.fetch(walk.rows.lo);
                walk.blocks[2] = bwt.fetch(walk.rows.hi);
            }
            for &number in &at_edges[..listed] {
                self.step_at_edge(bwt, &mut walks[number]);
            }
            let mut number = if any_over { 0 } else { walks.len() };
            while let Some(walk) = walks.get(number) {
                if walk.steps_left > 0 {
                    number += 1;
                    continue;
                }
                let walk = walks.swap_remove(number);
                let is_open = |cluster: OpenCluster| (cluster.earliest > 0).then_some(cluster);
                self.close(&walk, is_open(walk.heads), is_open(walk.tails));
            }
        }
        branches.inspect(|branches| branches.set_positions(&candidates[..count]));
    }

    #[inline(always)]
    fn close(&mut self, walk: &RunWalk, heads: Option<OpenCluster>, tails: Option<OpenCluster>) {
        if let Some(heads) = heads {
            self.to_cover.push(heads.at(walk.first.wrapping_sub(1), heads.latest_lf));
        }
        if let Some(tails) = tails {
            if self.subsampling.covers_tails {
                self.to_cover.push(tails.at(walk.last.wrapping_sub(1), tails.latest_lf));
            }
            self.tails.push(tails.at(walk.last, tails.earliest_row));
        }
    }

    /// Takes the step, which has been counted, from rows that may start or end a run.
    #[inline(always)]
    fn step_at_edge(&mut self, bwt: impl Stepper, walk: &mut RunWalk) {
        let spacing = self.subsampling.spacing as u16;
        let RunWalk { rows, blocks: [_, block, below], .. } = *walk;
        let left = walk.steps_left + 1;
        let run = bwt.run_at(rows.lo, block);
        if run.letter == SEPARATOR {
            // Each row with a separator is a run of its own, whose position is stored anyway.
            let starts =
                &self.sampler.ends.segment_starts[bwt.separators_above(rows.lo) as usize..];
            let tail = |(offset, &start)| Cluster::new(start, start, rows.lo + offset);
            return self.tails.extend((0..rows.count()).zip(starts).map(tail));
        }
        let stepped = Rows::new(run.lf, rows.count());
        walk.rows = stepped;
        // The first row whose suffix starts with a base counts as a head, since phi cannot come to it from above. Row 0 has
        // no row above it, and the last has none below.
        let is_head = (walk.letter_above != run.letter)
            | (rows.lo == self.base_rows.lo)
            | (rows.lo == Row(0));
        let mut is_tail = bwt.run_at(rows.hi, below).letter != run.letter;
        is_tail |= rows.hi == self.base_rows.hi;
        if rows.lo < self.base_rows.lo {
            // A separator's suffix has no position of its own, and starts no piece of phi.
            let before = Position(walk.last.wrapping_add(left.into())) - 1;
            let is_covered = std::mem::take(&mut is_tail) && self.subsampling.covers_tails;
            self.to_cover.extend(is_covered.then(|| Cluster::new(before, before, stepped.hi - 1)));
        }
        let heads = walk.heads.add(is_head, left, rows.lo, stepped.lo, spacing);
        let tails = walk.tails.add(is_tail, left, rows.hi - 1, stepped.hi - 1, spacing);
        self.close(walk, heads, tails);
    }
}
