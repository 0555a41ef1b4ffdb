//! FASTA or FASTQ in which mates are neighbours. Their names tell them from a read without a mate.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::chunk::{Content, Slice};
use super::mates::Likeness;
use super::{Batch, Chunk, Reader, Record, lock};
use crate::error::Result;

/// A read's role depends on the names of this many reads after it.
const LOOKAHEAD: usize = 2;

#[derive(Default)]
struct Relay {
    /// The batch whose turn it is.
    turn: u64,
    /// The last reads so far, whose roles are not known yet.
    carried: Vec<Slice>,
    reads: u64,
    serial: Duration,
}

pub struct InterleavedReader {
    pub reader: Reader,
    relay: Mutex<Relay>,
    next_turn: Condvar,
}

impl InterleavedReader {
    pub fn new(reader: Reader) -> Self {
        Self { reader, relay: Mutex::default(), next_turn: Condvar::new() }
    }

    pub fn serial_time(&self) -> Duration {
        lock(&self.relay).serial
    }

    pub fn next_numbered(&self) -> Option<(u64, Result<Chunk>)> {
        let (number, batch) = self.reader.next_numbered()?;
        let batch = batch.map(Arc::new);
        let own = batch.as_ref().ok().cloned();
        let records = own.as_deref().map(Batch::records).unwrap_or_default();

        let waiting = self.next_turn.wait_while(lock(&self.relay), |relay| relay.turn != number);
        let relay = &mut *waiting.unwrap_or_else(PoisonError::into_inner);
        relay.turn += 1;
        self.next_turn.notify_all();
        let started = Instant::now();
        let chunk = batch.map(|batch| relay.chunk(batch, &records));
        relay.serial += started.elapsed();
        Some((number, chunk))
    }
}

impl Relay {
    fn chunk(&mut self, batch: Arc<Batch>, records: &[Record]) -> Chunk {
        let mut slices = std::mem::take(&mut self.carried);
        let carried: Vec<Record> = slices.iter().flat_map(Slice::records).collect();
        let names: Vec<&[u8]> = carried.iter().chain(records).map(|record| record.word).collect();
        let (pairs, decided) = find_pairs(&names, batch.is_last);
        let mut undecided = names.len() - decided;

        let warnings = batch.warning.iter().cloned().collect();
        slices.push(Slice(batch, 0..records.len()));
        for Slice(batch, range) in slices.iter_mut().rev() {
            let count = undecided.min(range.len());
            if count > 0 {
                self.carried.insert(0, Slice(batch.clone(), range.end - count..range.end));
                (range.end, undecided) = (range.end - count, undecided - count);
            }
        }
        let before = self.reads;
        self.reads += decided as u64;
        Chunk { content: Content::Adjacent(slices, pairs), before, warnings }
    }
}

/// Where each pair starts, and how many of the reads have a known role.
fn find_pairs(names: &[&[u8]], is_last: bool) -> (Vec<usize>, usize) {
    let (mut pairs, mut at) = (Vec::with_capacity(names.len() / 2), 0);
    while at + if is_last { 0 } else { LOOKAHEAD } < names.len() {
        let is_pair = names.get(at + 1).is_some_and(|next| match Likeness::of(names[at], next) {
            Likeness::Mates => true,
            // In `run.1 run.2 run.2`, the first read is the one without a mate.
            Likeness::Numbered => names.get(at + 2) != Some(next),
            Likeness::Unlike => false,
        });
        pairs.extend(is_pair.then_some(at));
        at += 1 + usize::from(is_pair);
    }
    (pairs, at)
}
