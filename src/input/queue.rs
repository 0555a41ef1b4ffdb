//! Queues between threads for two pipes of mates, which one program may write or read.
//!
//! That program blocks on one pipe when it is full or empty. If memfind then waited on the other,
//! neither would go on. So each pipe has a thread and a queue, and a queue that stays full while the
//! other is empty grows, until it holds the lead of one file over the other.

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::decode::Stream;
use super::lock;
use super::pipe::{Pipe, is_pause, open_file};

/// The bytes that a queue holds at first: a block of the reader's, and as much again.
const FIRST_LIMIT: usize = 8 << 20;
/// It grows no further, as a program that is merely slow must not fill the memory.
const LAST_LIMIT: usize = 1 << 30;
/// How long a queue stays full, while the other is empty, before its limit doubles.
const PATIENCE: Duration = Duration::from_millis(200);
/// What a pipe holds on Linux.
const PIPE_CAPACITY: usize = 64 << 10;

/// Some bytes of a pipe, or its pause or failure.
type Message = io::Result<Vec<u8>>;

#[derive(Default)]
struct PipeQueue {
    messages: VecDeque<Message>,
    bytes: usize,
    doublings: u32,
    /// Whether either end is gone.
    closed: bool,
}

impl PipeQueue {
    fn limit(&self) -> usize {
        FIRST_LIMIT << self.doublings
    }
}

#[derive(Default)]
struct QueuePair {
    queues: Mutex<[PipeQueue; 2]>,
    changed: Condvar,
}

/// One end of one queue. Dropping it closes that queue.
struct QueueEnd {
    pair: Arc<QueuePair>,
    side: usize,
}

impl QueueEnd {
    fn close(&self) {
        lock(&self.pair.queues)[self.side].closed = true;
        self.pair.changed.notify_all();
    }
}

impl Drop for QueueEnd {
    fn drop(&mut self) {
        self.close();
    }
}

pub struct Sender(QueueEnd);

pub struct Receiver(QueueEnd);

pub fn queue_pair() -> [(Sender, Receiver); 2] {
    let pair = Arc::default();
    let end = |side| QueueEnd { pair: Arc::clone(&pair), side };
    [0, 1].map(|side| (Sender(end(side)), Receiver(end(side))))
}

impl Sender {
    /// Waits for room. Returns whether the receiver is still there.
    pub fn send(&self, message: Message) -> bool {
        let QueuePair { queues, changed } = &*self.0.pair;
        let side = self.0.side;
        let is_full = |queues: &mut [PipeQueue; 2]| {
            !queues[side].closed && queues[side].bytes >= queues[side].limit()
        };
        let mut queues = lock(queues);
        while is_full(&mut queues) {
            let waited = changed.wait_timeout_while(queues, PATIENCE, is_full);
            queues = waited.unwrap_or_else(PoisonError::into_inner).0;
            let other_is_starved = queues[1 - side].bytes == 0 && !queues[1 - side].closed;
            if is_full(&mut queues) && other_is_starved && queues[side].limit() < LAST_LIMIT {
                queues[side].doublings += 1;
            }
        }
        let queue = &mut queues[side];
        queue.bytes += message.as_ref().map_or(0, Vec::len);
        if !message.as_ref().is_ok_and(Vec::is_empty) {
            queue.messages.push_back(message);
        }
        changed.notify_all();
        !queue.closed
    }

    pub fn close(&self) {
        self.0.close();
    }
}

impl Iterator for Receiver {
    type Item = Message;

    fn next(&mut self) -> Option<Message> {
        let QueuePair { queues, changed } = &*self.0.pair;
        let side = self.0.side;
        let waited = changed.wait_while(lock(queues), |queues| {
            queues[side].messages.is_empty() && !queues[side].closed
        });
        let queue = &mut waited.unwrap_or_else(PoisonError::into_inner)[side];
        let message = queue.messages.pop_front()?;
        queue.bytes -= message.as_ref().map_or(0, Vec::len);
        changed.notify_all();
        Some(message)
    }
}

/// The bytes of a queue as a stream.
struct Received {
    receiver: Receiver,
    unread: Cursor<Vec<u8>>,
}

impl Read for Received {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.position() == self.unread.get_ref().len() as u64 {
            self.unread = Cursor::new(self.receiver.next().transpose()?.unwrap_or_default());
        }
        self.unread.read(buffer)
    }
}

/// The bytes of two pipes, which one program may open and write in any order.
pub fn open_pipes(paths: [&Path; 2]) -> [io::Result<Stream>; 2] {
    let mut paths = paths.into_iter().map(PathBuf::from);
    queue_pair().map(|(sender, receiver)| {
        let path = paths.next().unwrap_or_default();
        std::thread::Builder::new().spawn(move || {
            if let Err(error) = forward(&path, &sender) {
                sender.send(Err(error));
            }
        })?;
        Ok(Box::new(Received { receiver, unread: Cursor::default() }) as Stream)
    })
}

fn forward(path: &Path, sender: &Sender) -> io::Result<()> {
    let mut pipe = Pipe::new(open_file(path)?);
    let mut buffer = vec![0; PIPE_CAPACITY];
    loop {
        let message = match pipe.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(len) => Ok(buffer[..len].to_vec()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(pause) if is_pause(&pause) => Err(pause),
            Err(error) => return Err(error),
        };
        if !sender.send(message) {
            return Ok(());
        }
    }
}
