//! Two files of mates, read in step.
//!
//! Each thread reads a batch of whichever file is behind, so both are decompressed and parsed at
//! once. The files' batches end at different reads, so a chunk is the overlap of two of them.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::chunk::{Mates, Slice};
use super::{Batch, Chunk, Reader, lock};
use crate::error::{Error, Result};

/// One file's batches that are read and not yet paired.
#[derive(Default)]
struct MateFile {
    batches: BTreeMap<u64, Result<Arc<Batch>>>,
    /// The number of the batch that comes next, and how many of its records are paired.
    front: u64,
    used: usize,
    /// The threads that are reading one more.
    reading: usize,
    is_exhausted: bool,
}

/// What comes next in a file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Upcoming {
    Records(usize),
    Unknown,
    End,
    Failure,
}

impl MateFile {
    /// Drops the batches that are used up.
    fn advance(&mut self) -> Upcoming {
        loop {
            return match self.batches.get(&self.front) {
                Some(Ok(batch)) if batch.started() == self.used => {
                    self.batches.remove(&self.front);
                    self.front += 1;
                    self.used = 0;
                    continue;
                }
                Some(Ok(batch)) => Upcoming::Records(batch.started() - self.used),
                Some(Err(_)) => Upcoming::Failure,
                None if self.is_exhausted && self.reading == 0 => Upcoming::End,
                None => Upcoming::Unknown,
            };
        }
    }

    /// Takes `count` records of the front batch, or its failure.
    fn take(&mut self, count: usize) -> Result<Slice> {
        let batch = self.batches.remove(&self.front).expect("the front is there")?;
        self.batches.insert(self.front, Ok(batch.clone()));
        let records = self.used..self.used + count;
        self.used = records.end;
        self.advance();
        Ok(Slice(batch, records))
    }
}

#[derive(Default)]
struct Pairing {
    sides: [MateFile; 2],
    warnings: Vec<String>,
    chunks: u64,
    pairs: u64,
    has_ended: bool,
}

pub struct PairReader {
    pub readers: [Reader; 2],
    state: Mutex<Pairing>,
    changed: Condvar,
}

impl PairReader {
    pub fn new(readers: [Reader; 2]) -> Self {
        Self { readers, state: Mutex::default(), changed: Condvar::new() }
    }

    pub fn next_numbered(&self) -> Option<(u64, Result<Chunk>)> {
        let mut state = lock(&self.state);
        while !state.has_ended {
            let fronts = state.sides.each_mut().map(MateFile::advance);
            if !fronts.contains(&Upcoming::Unknown) {
                let chunk = self.chunk(&mut state, fronts);
                state.has_ended = chunk.is_err() || fronts.contains(&Upcoming::End);
                state.chunks += 1;
                self.changed.notify_all();
                return Some((state.chunks - 1, chunk));
            }
            let backlog = |side: usize| state.sides[side].batches.len() + state.sides[side].reading;
            let behind = (0..2)
                .filter(|&side| !state.sides[side].is_exhausted)
                .min_by_key(|&side| (backlog(side), state.sides[side].reading))
                .filter(|&side| backlog(side) <= rayon::current_num_threads());
            let Some(side) = behind else {
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            state.sides[side].reading += 1;
            drop(state);
            let next = self.readers[side].next_numbered();
            state = lock(&self.state);
            state.sides[side].reading -= 1;
            if let Some((number, mut batch)) = next {
                state.warnings.extend(batch.as_mut().ok().and_then(|batch| batch.warning.take()));
                state.sides[side].batches.insert(number, batch.map(Arc::new));
            } else {
                state.sides[side].is_exhausted = true;
            }
            self.changed.notify_all();
        }
        None
    }

    fn chunk(&self, state: &mut Pairing, fronts: [Upcoming; 2]) -> Result<Chunk> {
        let slices = match fronts {
            [Upcoming::Records(first), Upcoming::Records(second)] => {
                let count = first.min(second);
                state.pairs += count as u64;
                let [firsts, seconds] = &mut state.sides;
                vec![firsts.take(count)?, seconds.take(count)?]
            }
            // The last chunk has no reads, and brings any warnings that are left.
            [Upcoming::End, Upcoming::End] => Vec::new(),
            _ => {
                if let Some(side) = fronts.iter().position(|&front| front == Upcoming::Failure) {
                    state.sides[side].take(0)?;
                }
                let shorter = usize::from(matches!(fronts, [_, Upcoming::End]));
                return Err(Error::Input(format!(
                    "{} ends after {} record(s), but its mates in {} go on",
                    self.readers[shorter].file_name(),
                    state.pairs,
                    self.readers[1 - shorter].file_name()
                )));
            }
        };
        Ok(Chunk { slices, mates: Mates::InStep, warnings: std::mem::take(&mut state.warnings) })
    }
}
