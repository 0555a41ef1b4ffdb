//! Decides where the paths start, and which of those that come to a join goes on through it.
//!
//! A path leaves a k-mer by the commonest letter of its rows. Each rarer letter leads to a join, or else to the start of a *side path*.
//! Of the paths that come to a join, the one with the most rows goes on. If none comes, a path starts there.
//!
//! It reads the branches in order, and so also the BWT.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::branches::{Branches, KmerRows};
use crate::error::Result;
use crate::rindex::{Bwt, Row, SEPARATOR, Stepper, with_bwt};
use crate::seq::Position;
use crate::store::{Records, Scratch, huge_vec, mix, prefetch};

/// The branches of a task, and the tasks for each thread whose results are held at a time.
const TASK: u64 = 1 << 11;
const TASKS_PER_THREAD: u64 = 16;

/// The state of a join's inflow, kept at its first band: its rows come by a rarer letter; or their path is to go on, and has not come yet.
const BY_RARER_LETTER: u8 = 1;
const AWAITED: u8 = 2;

/// Some rows that LF has taken to a k-mer, all of which the same letter follows there.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Arrival {
    /// `the k-mer << 2 | the letter after it`
    pub letters: u64,
    pub row: Row,
    pub len: u64,
    pub position: Position,
}

pub struct Starts<'a> {
    branches: &'a Branches,
    scratch: Scratch<'a>,
    /// One for each band.
    states: Vec<AtomicU8>,
}

impl<'a> Starts<'a> {
    pub fn new(branches: &'a Branches, scratch: Scratch<'a>) -> Self {
        Self { branches, scratch, states: huge_vec(branches.bands.len(), AtomicU8::default) }
    }

    /// Gathers the starts that `find` gives for some branches, which come as letters and a first row.
    fn gather(
        &self,
        find: impl Fn(&[[u64; 2]]) -> Vec<Arrival> + Sync,
    ) -> Result<Records<Arrival>> {
        let kmers = &self.branches.kmers;
        let mut starts = self.scratch.records()?;
        let wave = TASK * TASKS_PER_THREAD * rayon::current_num_threads() as u64;
        for first in (0..kmers.len()).step_by(wave as usize) {
            let wave = kmers.read(first..kmers.len().min(first + wave))?;
            let found: Vec<_> = wave.par_chunks(TASK as usize).map(&find).collect();
            found.iter().try_for_each(|found| starts.append(found))?;
        }
        Ok(starts)
    }

    fn first_band(&self, row: Row) -> usize {
        self.branches.band_at(row).expect("a branch starts with a band")
    }

    /// The starts of the side paths. This comes first.
    pub fn of_side_paths(&self, bwt: &Bwt, k: u64) -> Result<Records<Arrival>> {
        self.gather(|kmers| {
            let mut starts = Vec::new();
            let mut kmer = KmerRows::default();
            for &[letters, row] in kmers {
                let row = Row(row);
                self.branches.read(self.first_band(row), row, &mut kmer);
                if kmer.runs.len() == 1 {
                    continue;
                }
                let commonest = kmer.commonest();
                for (letter, &(len, position)) in (0..SEPARATOR).zip(&kmer.outflows) {
                    if letter == commonest || len == 0 {
                        continue;
                    }
                    let row = with_bwt!(bwt, |bwt| bwt.lf(letter, row, bwt.fetch(row)));
                    match self.branches.band_at(row).filter(|&band| self.branches.is_of_join(band))
                    {
                        Some(band) => self.states[band].store(BY_RARER_LETTER, Relaxed),
                        None => {
                            let letters = u64::from(letter) << (2 * k) | letters;
                            starts.push(Arrival { letters, row, len, position: position - 1 });
                        }
                    }
                }
            }
            starts
        })
    }

    /// The joins among those that are `wanted` for which `is_start` holds.
    fn joins(
        &self,
        wanted: impl Fn(u64) -> bool + Sync,
        is_start: impl Fn(u64, &KmerRows) -> bool + Sync,
    ) -> Result<Records<Arrival>> {
        self.gather(|kmers| {
            let mut kmer = KmerRows::default();
            let start = |&[letters, row]: &[u64; 2]| {
                let row = Row(row);
                let band = wanted(letters).then(|| self.first_band(row))?;
                self.branches.is_of_join(band).then(|| self.branches.read(band, row, &mut kmer))?;
                let start = Arrival { letters: letters << 2, row, ..Arrival::default() };
                is_start(letters, &kmer).then_some(start)
            };
            kmers.iter().filter_map(start).collect()
        })
    }

    /// The joins that no path comes to, and one in `every` of the others. All the rest then await a path.
    pub fn at_joins(&self, every: u64) -> Result<Records<Arrival>> {
        let is_start = |letters, kmer: &KmerRows| {
            let offered = kmer.inflows[1..].iter().filter(|inflow| {
                inflow.len > 0 && self.states[inflow.band].load(Relaxed) != BY_RARER_LETTER
            });
            let widest = offered.rev().max_by_key(|inflow| inflow.len);
            let awaited = widest.filter(|_| !is_sampled(letters, every));
            awaited.inspect(|inflow| self.states[inflow.band].store(AWAITED, Relaxed)).is_none()
        };
        self.joins(|_| true, is_start)
    }

    /// One in `every` of the joins that still await a path. Such a join lies on a cycle.
    pub fn on_cycles(&self, every: u64) -> Result<Records<Arrival>> {
        let is_start = |_, kmer: &KmerRows| {
            kmer.inflows.iter().any(|inflow| inflow.len > 0 && self.passes(inflow.band))
        };
        self.joins(|letters| is_sampled(letters, every), is_start)
    }

    #[inline(always)]
    pub fn prefetch(&self, band: usize) {
        prefetch(&self.states, band);
    }

    /// Whether the path that comes to a join's band goes on through the join. Only one ever does.
    pub fn passes(&self, band: usize) -> bool {
        let is_awaited = self.states[band].load(Relaxed) == AWAITED;
        if is_awaited {
            self.states[band].store(0, Relaxed);
        }
        is_awaited
    }

    /// Whether any join still awaits a path.
    pub fn any_awaits(&self) -> bool {
        self.states.iter().any(|state| state.load(Relaxed) == AWAITED)
    }
}

fn is_sampled(letters: u64, every: u64) -> bool {
    (mix(letters) >> 32).is_multiple_of(every)
}
