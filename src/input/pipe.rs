//! A pipe that tells when its writer pauses, so that the reads that have come need not wait for more.
//!
//! A pause is the error [`io::ErrorKind::WouldBlock`]. It passes up through the decompressors, and
//! reading goes on after it.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd};
use std::path::Path;
use std::time::{Duration, Instant};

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

    /// Waits until a read would not block, and returns whether that was in time.
    #[cfg(not(target_os = "macos"))]
    fn is_ready_within(&self, timeout: Duration) -> io::Result<bool> {
        let mut request =
            libc::pollfd { fd: self.file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: the pointer is to one request, which outlives the call.
        match unsafe { libc::poll(&mut request, 1, timeout.as_millis() as libc::c_int) } {
            ..0 => Err(io::Error::last_os_error()),
            ready => Ok(ready > 0),
        }
    }

    /// On macOS, `poll` does not tell when the last writer closes a named pipe, and `select` does.
    #[cfg(target_os = "macos")]
    fn is_ready_within(&self, timeout: Duration) -> io::Result<bool> {
        let descriptor = self.file.as_raw_fd();
        if descriptor as usize >= libc::FD_SETSIZE {
            // `select` cannot watch it. The read may then block, which only hides a pause.
            return Ok(true);
        }
        let mut limit =
            libc::timeval { tv_sec: timeout.as_secs() as _, tv_usec: timeout.subsec_micros() as _ };
        let no_set = std::ptr::null_mut();
        // SAFETY: all zeros is an empty set, which has room for the descriptor. The set and the limit outlive the call.
        let ready = unsafe {
            let mut readable: libc::fd_set = std::mem::zeroed();
            libc::FD_SET(descriptor, &raw mut readable);
            libc::select(descriptor + 1, &raw mut readable, no_set, no_set, &raw mut limit)
        };
        if ready < 0 { Err(io::Error::last_os_error()) } else { Ok(ready > 0) }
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
