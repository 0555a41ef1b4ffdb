//! FASTA or FASTQ in which mates are neighbours. Their names tell them from a read without a mate.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::chunk::{Mates, Slice, records_of};
use super::mates::Likeness;
use super::{Batch, Chunk, Reader, Record, lock, timed};
use crate::error::Result;

/// What passes from each batch to the next, in the file's order.
#[derive(Default)]
struct PairingRelay {
    /// The batch whose turn it is.
    turn: u64,
    /// The last reads so far, whose roles are not known yet.
    carried: Vec<Slice>,
    /// What the names of the last pair were like.
    last_pair: Likeness,
    serial: Duration,
}

pub struct InterleavedReader {
    pub reader: Reader,
    relay: Mutex<PairingRelay>,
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
        let parsed = batch.as_ref().ok().cloned();
        let records = parsed.as_deref().map(Batch::records).unwrap_or_default();

        let waiting = self.next_turn.wait_while(lock(&self.relay), |relay| relay.turn != number);
        let relay = &mut *waiting.unwrap_or_else(PoisonError::into_inner);
        relay.turn += 1;
        self.next_turn.notify_all();
        let (chunk, pairing) =
            timed(batch, |batch| batch.map(|batch| relay.chunk(batch, &records)));
        relay.serial += pairing;
        Some((number, chunk))
    }
}

impl PairingRelay {
    fn chunk(&mut self, batch: Arc<Batch>, records: &[Record]) -> Chunk {
        let mut slices = std::mem::take(&mut self.carried);
        let carried = records_of(&slices);
        let names: Vec<&[u8]> = carried.iter().chain(records).map(|record| record.word).collect();
        let (pairs, decided) = self.find_pairs(&names, batch.is_last);
        let mut undecided = names.len() - decided;

        let warnings = batch.warning.iter().cloned().collect();
        slices.push(Slice(batch, 0..records.len()));
        for Slice(batch, range) in slices.iter_mut().rev() {
            let count = undecided.min(range.len());
            if count > 0 {
                self.carried.insert(0, Slice(batch.clone(), range.end - count..range.end));
                range.end -= count;
                undecided -= count;
            }
        }
        Chunk { slices, mates: Mates::Adjacent(pairs), warnings }
    }

    /// Where each pair starts, and how many of the reads have a known role.
    fn find_pairs(&mut self, names: &[&[u8]], is_last: bool) -> (Vec<usize>, usize) {
        // Not known until the next read has come.
        let likeness_to_next = |at: usize| match names.get(at + 1) {
            Some(next) => Some(Likeness::of(names[at], next)),
            None => is_last.then_some(Likeness::Unlike),
        };
        let mut pairs = Vec::with_capacity(names.len() / 2);
        let mut at = 0;
        while let Some(likeness) = likeness_to_next(at).filter(|_| at < names.len()) {
            let is_pair = match likeness {
                // In `run.1 run.2 run.2`, the first read is the one without a mate.
                Likeness::Numbered { .. } if likeness != self.last_pair => {
                    let Some(rival) = likeness_to_next(at + 1) else { break };
                    likeness >= rival
                }
                _ => likeness != Likeness::Unlike,
            };
            if is_pair {
                pairs.push(at);
                self.last_pair = likeness;
            }
            at += 1 + usize::from(is_pair);
        }
        (pairs, at)
    }
}
