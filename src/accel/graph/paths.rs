//! Covers the k-mers with paths, by LF, and cuts those into nodes.
//!
//! It takes one step of a single row for each distinct k-mer, and reads the bands of each branch.

use std::ops::Range;

use rayon::prelude::*;

use super::branches::{Branches, Inflow, KmerRows, KmerRun};
use super::draft::Draft;
use super::node::Location;
use super::starts::{Arrival, Starts};
use super::{GraphShape, NodeFormat, UnlinkedGraph};
use crate::error::{Error, Result};
use crate::rindex::{Bwt, Stepper, with_bwt};
use crate::store::{PADDING, Records, Scratch};

/// The paths that step together, so that their cache misses overlap.
const IN_FLIGHT: usize = 64;
/// The least paths of a task. A task's last paths have no others to overlap with,
/// so it takes many short ones. That does not depend on the number of threads, so the order of the nodes does not either.
const MIN_TASK: u64 = 256;
/// The most, if they start at joins, and if they are side paths.
const MAX_TASK: u64 = 512;
const MAX_SIDE_TASK: u64 = 4096;
/// The tasks for each thread whose nodes are held at a time.
const TASKS_PER_THREAD: u64 = 16;
/// A path is cut at one join in this many, so that no thread is left with one as long as a genome.
const CUT_EVERY: u64 = 256;

/// The last k-mer of a path's node.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Last {
    /// The path has not begun.
    #[default]
    None,
    Plain,
    Branch,
}

/// A path under way.
#[derive(Default)]
struct Path {
    /// The rows on their way to the next k-mer.
    next: Arrival,
    last: Last,
    /// The block of the first of those rows, the bands near it, and the band that it starts.
    block: usize,
    bucket: Range<usize>,
    band: Option<usize>,
    /// The runs of the last k-mer, if that is a branch.
    runs: Vec<KmerRun>,
    draft: Draft,
}

/// All nodes, whose links are still zeros.
pub fn walk_all(
    bwt: &Bwt,
    branches: &Branches,
    shape: GraphShape,
    format: NodeFormat,
    scratch: Scratch,
) -> Result<UnlinkedGraph> {
    let mut graph =
        UnlinkedGraph { format, nodes: scratch.records()?, parts: vec![PADDING as u64] };
    // The zeros at address 0 are an opaque node, to which every unlinked exit leads.
    graph.nodes.append(&[0; PADDING])?;
    let starts = &Starts::new(branches, scratch);
    let mut walk = |list: Records<Arrival>, max_task| {
        let paths = (list.len() / (2 * TASKS_PER_THREAD)).clamp(MIN_TASK, max_task);
        let wave = paths * TASKS_PER_THREAD * rayon::current_num_threads() as u64;
        for first in (0..list.len()).step_by(wave as usize) {
            let wave = list.read(first..list.len().min(first + wave))?;
            let task = |list| PathWalker::new(branches, starts, shape, format).run(bwt, list);
            for bytes in
                wave.par_chunks(paths as usize).with_max_len(1).map(task).collect::<Vec<_>>()
            {
                graph.nodes.append(&bytes)?;
                graph.parts.push(graph.nodes.len());
            }
            if graph.nodes.len() > Location::MAX_ADDRESS {
                return Err(Error::Input("the reference has too much distinct sequence for one index; index it in shards, or with --compact".into()));
            }
        }
        Ok(())
    };
    let side_paths = starts.of_side_paths(bwt, shape.k)?;
    let at_joins = starts.at_joins(CUT_EVERY)?;
    walk(at_joins, MAX_TASK)?;
    walk(side_paths, MAX_SIDE_TASK)?;
    // One in 16 of the joins on cycles starts a path before all do, so that a cycle is seldom cut more than once.
    for every in [16, 1] {
        if starts.any_awaits() {
            walk(starts.on_cycles(every)?, MAX_TASK)?;
        }
    }
    graph.nodes.append(&[0; PADDING])?;
    Ok(graph)
}

struct PathWalker<'a> {
    branches: &'a Branches,
    starts: &'a Starts<'a>,
    shape: GraphShape,
    format: NodeFormat,
    nodes: Vec<u8>,
    /// The k-mer that a path has just come to.
    kmer: KmerRows,
}

impl<'a> PathWalker<'a> {
    fn new(
        branches: &'a Branches,
        starts: &'a Starts,
        shape: GraphShape,
        format: NodeFormat,
    ) -> Self {
        Self { branches, starts, shape, format, nodes: Vec::new(), kmer: KmerRows::default() }
    }

    /// The nodes of some paths.
    fn run(mut self, bwt: &Bwt, list: &[Arrival]) -> Vec<u8> {
        with_bwt!(bwt, |bwt| self.walk(bwt, list));
        self.nodes
    }

    /// Each list of paths makes one kind of memory access, which the turn before has prefetched.
    #[inline(always)]
    fn walk(&mut self, bwt: impl Stepper, list: &[Arrival]) {
        let branches = self.branches;
        let (first, later) = list.split_at(list.len().min(IN_FLIGHT));
        let mut later = later.iter();
        let mut paths = Vec::from_iter(first.iter().map(|&next| Path { next, ..Path::default() }));
        let mut testing = Vec::from_iter(0..paths.len());
        let [mut stepping, mut seeking, mut finding, mut arriving] = [const { Vec::new() }; 4];
        let mut unfinished = list.len();
        while unfinished > 0 {
            for number in testing.drain(..) {
                let path = &mut paths[number];
                path.block = bwt.fetch(path.next.row);
                if branches.may_start_band(path.next.row) {
                    branches.bands.prefetch(path.next.row.0);
                    seeking.push(number);
                } else {
                    stepping.push(number);
                }
            }
            for number in arriving.drain(..) {
                let path: &mut Path = &mut paths[number];
                if !self.arrive_at_branch(bwt, path) {
                    unfinished -= 1;
                    let Some(&next) = later.next() else { continue };
                    (path.next, path.last) = (next, Last::None);
                }
                testing.push(number);
            }
            for number in finding.drain(..) {
                let path: &mut Path = &mut paths[number];
                path.band = branches.bands.find(path.next.row.0, &path.bucket);
                if let Some(band) = path.band {
                    branches.prefetch_band(band);
                    self.starts.prefetch(band);
                    arriving.push(number);
                } else {
                    stepping.push(number);
                }
            }
            for number in stepping.drain(..) {
                let path = &mut paths[number];
                self.step(bwt, path);
                testing.push(number);
            }
            for &number in &testing {
                bwt.prefetch(paths[number].next.row);
                branches.prefetch_filter(paths[number].next.row);
            }
            for number in seeking.drain(..) {
                let path = &mut paths[number];
                path.bucket = branches.bands.bucket(path.next.row.0);
                finding.push(number);
            }
        }
    }

    /// Takes a path through a k-mer that is no branch.
    #[inline(always)]
    fn step(&mut self, bwt: impl Stepper, path: &mut Path) {
        let Arrival { letters, row, len, position } = path.next;
        if path.last == Last::Plain && path.draft.has_room(self.shape, 0) {
            path.draft.push(self.first_letter(letters));
        } else {
            let mut inflows = [Inflow::default(); 5];
            inflows[letters as usize % 4 + 1] = Inflow { len, position, band: 0 };
            self.add_kmer(path, &inflows, 0);
        }
        let run = bwt.run_at(row, path.block);
        let letters = self.with_letter(letters, run.letter);
        path.next = Arrival { letters, row: run.lf, len, position: position - 1 };
        path.last = Last::Plain;
    }

    /// Takes a path through a branch, and returns whether it goes on.
    #[inline(always)]
    fn arrive_at_branch(&mut self, bwt: impl Stepper, path: &mut Path) -> bool {
        let band = path.band.expect("it was found");
        if path.last != Last::None && self.branches.is_of_join(band) && !self.starts.passes(band) {
            self.finish_node(path);
            return false;
        }
        self.branches.read(band, path.next.row, &mut self.kmer);
        let KmerRows { rows, inflows, outflows, .. } = self.kmer;
        self.add_kmer(path, &inflows, rows.count() - path.next.len);
        let letter = self.kmer.commonest();
        std::mem::swap(&mut path.runs, &mut self.kmer.runs);
        path.last = Last::Branch;
        let (len @ 1.., position) = outflows[usize::from(letter)] else {
            self.finish_node(path);
            return false;
        };
        let letters = self.with_letter(path.next.letters, letter);
        let row = bwt.lf(letter, rows.lo, bwt.fetch(rows.lo));
        path.next = Arrival { letters, row, len, position: position - 1 };
        true
    }

    /// Adds the next k-mer to a path's node, or starts another with it. `entering` of its rows do not come along the path.
    fn add_kmer(&mut self, path: &mut Path, inflows: &[Inflow; 5], entering: u64) {
        let letters = path.next.letters;
        if path.last != Last::None && path.draft.has_room(self.shape, entering) {
            let letter = self.first_letter(letters);
            if path.last == Last::Branch && path.runs.len() > 1 {
                path.draft.exit(&path.runs, Some(letter));
            }
            path.draft.push(letter);
            if entering > 0 {
                let staying = letters as usize % 4 + 1;
                path.draft.enter(inflows, staying, staying + 1);
            }
            return;
        }
        if path.last != Last::None {
            self.finish_node(path);
        }
        path.draft.start(letters >> 2, self.shape.k);
        if inflows.iter().map(|inflow| inflow.len).sum::<u64>() <= self.shape.max_slots {
            path.draft.enter(inflows, inflows.len(), inflows.len());
        }
    }

    fn finish_node(&mut self, path: &mut Path) {
        let Arrival { letters, len, position, .. } = path.next;
        let only = [KmerRun { letter: self.first_letter(letters), len, position: position + 1 }];
        path.draft.exit(if path.last == Last::Plain { &only } else { &path.runs }, None);
        path.draft.finish(self.shape, self.format, &mut self.nodes);
    }

    /// The letter by which LF came to an [`Arrival`]'s letters.
    #[inline(always)]
    fn first_letter(&self, letters: u64) -> u8 {
        (letters >> (2 * self.shape.k)) as u8
    }

    /// An [`Arrival`]'s letters after one more step.
    #[inline(always)]
    fn with_letter(&self, letters: u64, letter: u8) -> u64 {
        u64::from(letter) << (2 * self.shape.k) | letters >> 2
    }
}
