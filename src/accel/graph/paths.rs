//! Covers the k-mers with paths, by backward steps, and cuts those into nodes.
//!
//! A path goes on with its rows' commonest letter, unless that leads to a join which another path goes on through.
//! Each other letter leads to a join, or else to the start of a new path.
//!
//! It takes one step for each distinct k-mer, and reads each run of the BWT about once.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::draft::{Draft, NodeWriter};
use super::joins::{Joins, NEXT_LETTERS, commonest};
use super::node::Location;
use super::{GraphShape, NodeFormat};
use crate::error::{Error, Result};
use crate::rindex::{RIndex, Row, Rows, SEPARATOR, Stepper, with_bwt};
use crate::store::{PADDING, Records, Scratch};

/// The paths that step together, so that their cache misses overlap.
const IN_FLIGHT: usize = 32;
/// The paths of a task, and the tasks whose nodes are held at a time. Neither depends on the number of threads, so the
/// order of the nodes does not either.
const TASK: usize = 128;
const WAVE: usize = 64;

/// A k-mer that a path has reached.
#[derive(Clone, Copy)]
struct Kmer {
    letters: u64,
    rows: Rows,
    /// How many of its rows come before each of [`NEXT_LETTERS`], and their number.
    bounds: [u64; 6],
}

/// The first k-mer of a path that is still to be walked.
#[derive(Clone, Copy)]
enum PathStart {
    Join(usize),
    /// A k-mer that is no join: the same letter always follows it.
    Plain {
        letters: u64,
        rows: Rows,
        next_letter: u8,
    },
}

impl PathStart {
    #[inline(always)]
    fn kmer(self, joins: &Joins) -> Kmer {
        match self {
            Self::Join(number) => {
                let join = joins.get(number);
                Kmer { letters: join.kmer, rows: join.rows, bounds: join.bounds() }
            }
            Self::Plain { letters, rows, next_letter } => {
                let bounds = std::array::from_fn(|next| {
                    rows.count() * u64::from(next > usize::from(next_letter) + 1)
                });
                Kmer { letters, rows, bounds }
            }
        }
    }
}

/// A path under way.
#[derive(Default)]
struct Path {
    letters: u64,
    rows: Rows,
    block: usize,
    /// The runs of the BWT in `rows`, as letters and lengths; the rows after a step with each base; the commonest.
    runs: Vec<(u8, u64)>,
    stepped: [Rows; 4],
    letter: u8,
    draft: Draft,
}

/// All nodes, whose links are still zeros.
pub fn walk_all(
    rindex: &RIndex,
    joins: Joins,
    shape: GraphShape,
    format: NodeFormat,
    scratch: Scratch,
) -> Result<Records<u8>> {
    let mut nodes = scratch.records()?;
    // The zeros at address 0 are an opaque node, to which every unlinked exit leads.
    nodes.append(&[0; PADDING])?;
    let mut found = VecDeque::new();
    // First the joins that start a path. Those left lie on or behind cycles: one in 256 of them starts a path, then one
    // in 16, then all, so that a cycle is seldom cut.
    for every in [None, Some(256), Some(16), Some(1)] {
        let starts = every.map_or_else(|| joins.take_starts(), |every| joins.take_unreached(every));
        let mut starts = starts.into_iter().map(PathStart::Join);
        while starts.len() + found.len() > 0 {
            let earlier = found.drain(..found.len().min(WAVE * TASK));
            let wave: Vec<_> = earlier.chain(&mut starts).take(WAVE * TASK).collect();
            let task = |starts| PathWalker::new(&joins, shape, format).run(rindex, starts);
            for (bytes, starts) in wave.par_chunks(TASK).map(task).collect::<Vec<_>>() {
                nodes.append(&bytes)?;
                found.extend(starts);
            }
            if nodes.len() > Location::MAX_ADDRESS {
                return Err(Error::Input("the reference has too much distinct sequence for one index; index it in shards, or with --compact".into()));
            }
        }
    }
    nodes.append(&[0; PADDING])?;
    Ok(nodes)
}

struct PathWalker<'a> {
    joins: &'a Joins,
    shape: GraphShape,
    output: NodeWriter,
    /// The starts of further paths.
    found: Vec<PathStart>,
}

impl<'a> PathWalker<'a> {
    fn new(joins: &'a Joins, shape: GraphShape, format: NodeFormat) -> Self {
        Self { joins, shape, output: NodeWriter::new(format), found: Vec::new() }
    }

    /// The nodes of some paths, and the starts of those that branch off them.
    fn run(mut self, rindex: &RIndex, starts: &[PathStart]) -> (Vec<u8>, Vec<PathStart>) {
        let mut starts = starts.iter().map(|start| start.kmer(self.joins));
        let mut paths: Vec<Path> = Vec::new();
        for kmer in starts.by_ref().take(IN_FLIGHT) {
            let mut path = Path::default();
            self.start_node(&mut path, kmer);
            paths.push(path);
        }
        while !paths.is_empty() {
            with_bwt!(rindex.bwt, |bwt| {
                for path in &paths {
                    bwt.prefetch(path.rows.lo);
                }
                for path in &mut paths {
                    path.block = bwt.fetch(path.rows.lo);
                }
                for path in &mut paths {
                    read_runs(bwt, path);
                    self.joins.prefetch(self.with_letter(path.letters, path.letter));
                }
            });
            paths.retain_mut(|path| {
                self.step(path) || starts.next().map(|kmer| self.start_node(path, kmer)).is_some()
            });
        }
        (self.output.finish(rindex), self.found)
    }

    /// The k-mer that a backward step leads to.
    #[inline(always)]
    fn with_letter(&self, kmer: u64, letter: u8) -> u64 {
        u64::from(letter) << (2 * self.shape.k - 2) | kmer >> 2
    }

    fn start_node(&self, path: &mut Path, kmer: Kmer) {
        path.letters = kmer.letters;
        path.rows = kmer.rows;
        path.draft.start(kmer.letters, self.shape.k);
        if kmer.rows.count() <= self.shape.max_slots {
            path.draft.enter(
                kmer.letters,
                self.shape.k,
                kmer.bounds,
                NEXT_LETTERS.len(),
                NEXT_LETTERS.len(),
            );
        }
    }

    /// Takes a path to its next k-mer, and returns whether it has one.
    #[inline]
    fn step(&mut self, path: &mut Path) -> bool {
        let next_letter = path.letters as u8 & 3;
        let mut next = None;
        for letter in (0..4).filter(|&letter| path.stepped[usize::from(letter)].count() > 0) {
            let letters = self.with_letter(path.letters, letter);
            let plain =
                PathStart::Plain { letters, rows: path.stepped[usize::from(letter)], next_letter };
            match self.joins.find(letters) {
                None if letter == path.letter => next = Some(plain),
                None => self.found.push(plain),
                Some(join) if letter == path.letter && self.joins.pass(join, next_letter) => {
                    next = Some(PathStart::Join(join))
                }
                Some(_) => {}
            }
        }
        let draft = &mut path.draft;
        let kmer = next.map(|next| next.kmer(self.joins));
        let entering = kmer
            .map_or(0, |kmer| kmer.rows.count() - path.stepped[usize::from(path.letter)].count());
        let Some(kmer) = kmer.filter(|_| draft.has_room(self.shape, entering)) else {
            draft.exit(path.rows.lo, &path.runs, None);
            draft.finish(self.shape, &mut self.output);
            return kmer.map(|kmer| self.start_node(path, kmer)).is_some();
        };
        if path.runs.len() > 1 {
            draft.exit(path.rows.lo, &path.runs, Some(path.letter));
        }
        draft.push(path.letter);
        if entering > 0 {
            let staying = usize::from(next_letter) + 1;
            draft.enter(kmer.letters, self.shape.k, kmer.bounds, staying, staying + 1);
        }
        path.letters = kmer.letters;
        path.rows = kmer.rows;
        true
    }
}

/// Reads the runs of a path's rows.
#[inline(always)]
fn read_runs(bwt: impl Stepper, path: &mut Path) {
    path.runs.clear();
    path.stepped = [Rows::default(); 4];
    let mut row = path.rows.lo;
    let mut block = path.block;
    loop {
        let run = bwt.run_at(row, block);
        let len = run.end.min(path.rows.hi) - row;
        match path.runs.last_mut() {
            Some((letter, earlier)) if *letter == run.letter => *earlier += len,
            _ => path.runs.push((run.letter, len)),
        }
        if run.letter != SEPARATOR {
            let stepped = &mut path.stepped[usize::from(run.letter)];
            let lo: Row = if stepped.count() == 0 { run.lf } else { stepped.lo };
            *stepped = Rows { lo, hi: run.lf + len };
        }
        row += len;
        if row == path.rows.hi {
            break;
        }
        block = bwt.fetch(row);
    }
    path.letter = commonest(path.stepped.map(Rows::count)) as u8;
}
