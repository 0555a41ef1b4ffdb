//! A pipe that tells when its writer pauses, so that the reads that have come need not wait for more.
//!
//! A pause is the error [`io::ErrorKind::WouldBlock`]. It passes up through the decompressors, and
//! reading goes on after it.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;
use std::time::{Duration, Instant};

use nix::sys::select::{FD_SETSIZE, FdSet, select};
use nix::sys::time::TimeVal;

/// This much waiting is a pause, at once or in parts: a steady trickle has pauses too.
const PAUSE: Duration = Duration::from_millis(20);

pub fn is_pause(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::WouldBlock
}

/// Opens a file, or stdin for `-`.
pub fn open_file(path: &Path) -> io::Result<File> {
    if path == Path::new("-") {
        io::stdin().as_fd().try_clone_to_owned().map(File::from)
    } else {
        File::open(path)
    }
}

pub struct Pipe {
    file: File,
    /// The time spent waiting for the writer since the last pause.
    waited: Duration,
}

impl Pipe {
    pub fn new(file: File) -> Self {
        Self { file, waited: Duration::ZERO }
    }

    /// Waits until a read would not block, and returns whether that was in time. On macOS, `poll` would not tell
    /// when the last writer closes a named pipe.
    fn is_ready_within(&self, timeout: Duration) -> io::Result<bool> {
        if self.file.as_raw_fd() as usize >= FD_SETSIZE {
            // `select` cannot watch this descriptor. The read may then block, which only hides a pause.
            return Ok(true);
        }
        let mut readable = FdSet::new();
        readable.insert(self.file.as_fd());
        let mut limit = TimeVal::new(timeout.as_secs() as _, timeout.subsec_micros() as _);
        Ok(select(None, &mut readable, None, None, &mut limit)? > 0)
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let started = Instant::now();
        match self.is_ready_within(PAUSE.saturating_sub(self.waited)) {
            Ok(true) => {
                self.waited += started.elapsed();
                self.file.read(buffer)
            }
            // Not every decompressor can go on after a signal's error, but all can after a pause.
            Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
            _ => {
                self.waited = Duration::ZERO;
                Err(io::ErrorKind::WouldBlock.into())
            }
        }
    }
}
