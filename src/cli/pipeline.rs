//! Works on chunks of reads in parallel, and writes their output in order, in bounded memory.
//!
//! Every thread reads, works and writes in turn, so `-t 1` is one thread and no stage idles a core.
//! A thread that finishes early parks its output and goes on. If too many have, or its own output
//! grows large, it waits for its turn instead.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use super::output::Output;
use crate::input::{Chunk, ChunkReader, Reader, lock};
use crate::report::Out;

/// A chunk's bytes for each output, or why it has none.
type Finished<const N: usize> = Result<[Vec<u8>; N]>;

struct OrderedSink<'a, const N: usize> {
    outputs: [&'a mut Output; N],
    /// The chunk whose output comes next.
    turn: u64,
    parked: BTreeMap<u64, Finished<N>>,
    spare: Vec<Vec<u8>>,
    /// The first failure in input order, which ends the run.
    failure: Option<anyhow::Error>,
}

impl<const N: usize> OrderedSink<'_, N> {
    /// Writes the parked chunks whose turn has come.
    fn catch_up(&mut self) {
        while let Some(finished) = self.parked.remove(&self.turn)
            && self.failure.is_none()
        {
            let written = finished.and_then(|buffers| {
                for (output, mut bytes) in self.outputs.iter_mut().zip(buffers) {
                    output.write_encoded(&bytes)?;
                    bytes.clear();
                    self.spare.push(bytes);
                }
                Ok(())
            });
            self.failure = written.err();
            self.turn += 1;
        }
    }
}

/// Runs `work` on each chunk, on as many threads as rayon's pool has.
pub fn run<const N: usize>(
    reader: &ChunkReader,
    outputs: [&mut Output; N],
    work: impl Fn(&Chunk, &mut [Out; N]) -> Result<()> + Sync,
) -> Result<()> {
    let next = || reader.next_numbered().map(|(number, chunk)| (number, chunk.map_err(Into::into)));
    run_on(next, reader.readers(), outputs, |chunk, outs| {
        work(&chunk, outs).map(|()| reader.recycle(chunk))
    })
}

/// The same for any chunks of work, which `next` gives with their numbers from 0. A failure stops the `readers` that
/// they come from, so that it need not wait for a pipe.
pub fn run_on<T, const N: usize>(
    next: impl Fn() -> Option<(u64, Result<T>)> + Sync,
    readers: &[Reader],
    outputs: [&mut Output; N],
    work: impl Fn(T, &mut [Out; N]) -> Result<()> + Sync,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    let compressions = outputs.each_ref().map(|output| output.compression);
    let sink = Mutex::new(OrderedSink {
        outputs,
        turn: 0,
        parked: BTreeMap::new(),
        spare: Vec::new(),
        failure: None,
    });
    let turned = Condvar::new();
    // Waits until it is a chunk's turn, or there is room to park it.
    let wait = |number: u64, room: usize| -> MutexGuard<OrderedSink<N>> {
        let blocked = |sink: &mut OrderedSink<N>| {
            sink.failure.is_none() && sink.turn != number && sink.parked.len() >= room
        };
        turned.wait_while(lock(&sink), blocked).unwrap_or_else(PoisonError::into_inner)
    };
    let worker = || {
        while let Some((number, chunk)) = next() {
            let mut drains: [_; N] = std::array::from_fn(|side| {
                let wait = &wait;
                move |bytes: &mut Vec<u8>| {
                    compressions[side].encode(bytes);
                    let mut sink = wait(number, 0);
                    match sink.failure {
                        Some(_) => Err(io::ErrorKind::Interrupted.into()),
                        None => sink.outputs[side].write_encoded(bytes).map(|()| bytes.clear()),
                    }
                }
            });
            let mut outs = drains
                .each_mut()
                .map(|drain| Out::new(lock(&sink).spare.pop().unwrap_or_default(), drain));
            let worked = chunk.and_then(|chunk| work(chunk, &mut outs));
            let mut buffers = outs.map(|out| out.bytes);
            compressions.iter().zip(&mut buffers).for_each(|(method, bytes)| method.encode(bytes));

            let mut sink = wait(number, threads);
            sink.parked.insert(number, worked.map(|()| buffers));
            sink.catch_up();
            turned.notify_all();
            if sink.failure.is_some() {
                return readers.iter().for_each(Reader::stop);
            }
        }
    };
    std::thread::scope(|scope| {
        // If a thread cannot be had, the others do its share.
        (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, worker)));
        worker();
    });
    lock(&sink).failure.take().map_or(Ok(()), Err)
}
