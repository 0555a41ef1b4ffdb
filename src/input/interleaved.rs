//! FASTA or FASTQ in which mates are neighbours. Their names tell them from a read without a mate.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::chunk::{Mates, Slice, records_of};
use super::mates::{Likeness, Neighbours};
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
    neighbours: Neighbours,
    relay: Mutex<PairingRelay>,
    next_turn: Condvar,
}

impl InterleavedReader {
    pub fn new(reader: Reader, neighbours: Neighbours) -> Self {
        Self { reader, neighbours, relay: Mutex::default(), next_turn: Condvar::new() }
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
            timed(batch, |batch| batch.map(|batch| relay.chunk(batch, &records, self.neighbours)));
        relay.serial += pairing;
        Some((number, chunk))
    }
}

/// Whether two headers say that their reads are the two mates of one pair.
fn are_marked_as_mates(read: &Record, next: &Record) -> bool {
    match Likeness::of(read.word, next.word) {
        Likeness::Unlike => false,
        Likeness::Mates if read.word != next.word => true,
        _ => read.casava_number.zip(next.casava_number).is_some_and(|(one, other)| one != other),
    }
}

impl PairingRelay {
    fn chunk(&mut self, batch: Arc<Batch>, records: &[Record], neighbours: Neighbours) -> Chunk {
        let mut slices = std::mem::take(&mut self.carried);
        let carried = records_of(&slices);
        let reads: Vec<&Record> = carried.iter().chain(records).collect();
        // A slow pipe of first mates alone does not keep each waiting for a second.
        let has_only_orphans = neighbours == Neighbours::Marked
            && self.last_pair == Likeness::Unlike
            && reads.last().is_some_and(|last| last.number > 2)
            && !reads.array_windows().any(|[read, next]| are_marked_as_mates(read, next));
        let is_last = batch.is_last || batch.ends_at_pause && has_only_orphans;
        let (pairs, decided) = self.find_pairs(&reads, neighbours, is_last);
        let mut undecided = reads.len() - decided;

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
    fn find_pairs(
        &mut self,
        reads: &[&Record],
        neighbours: Neighbours,
        is_last: bool,
    ) -> (Vec<usize>, usize) {
        // Not known until the next read has come.
        let likeness_to_next = |at: usize| match (reads.get(at)?, reads.get(at + 1), neighbours) {
            (read, Some(next), Neighbours::Alike) => Some(Likeness::of(read.word, next.word)),
            (read, Some(next), _) => Some(if are_marked_as_mates(read, next) {
                Likeness::Mates
            } else {
                Likeness::Unlike
            }),
            (read, None, Neighbours::Marked) if !read.is_marked() => Some(Likeness::Unlike),
            (_, None, _) => is_last.then_some(Likeness::Unlike),
        };
        let mut pairs = Vec::with_capacity(reads.len() / 2);
        let mut at = 0;
        while let Some(likeness) = likeness_to_next(at) {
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
