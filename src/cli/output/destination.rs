//! The ways in which bytes reach a path.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::is_dash;
use super::protect::duplicate;
use crate::index::AtomicFile;
use crate::input::Sender;

pub enum OutputDestination {
    /// Stdout, a device or a pipe.
    Direct(File),
    Atomic(AtomicFile),
    /// One of two pipes, with a thread that opens it and writes what is sent.
    Queued {
        sender: Sender,
        writer: Option<JoinHandle<io::Result<()>>>,
    },
}

/// Whether a path, such as `/dev/stdout`, stands for a file that this process was handed open.
fn is_descriptor(path: &Path) -> bool {
    let descriptors = Path::new("/dev/fd").canonicalize().ok();
    AtomicFile::links(path).any(|step| {
        step.parent()
            .and_then(|folder| folder.canonicalize().ok())
            .is_some_and(|folder| Some(folder) == descriptors)
    })
}

impl OutputDestination {
    pub fn open(path: &Path) -> io::Result<Self> {
        if is_dash(path) {
            return duplicate(io::stdout()).map(Self::Direct);
        }
        let Ok(found) = path.metadata() else { return AtomicFile::create(path).map(Self::Atomic) };
        // This finds a read-only file, and does not empty a writable one.
        let file = File::options().write(true).append(found.is_file()).open(path)?;
        if !found.is_file() || is_descriptor(path) {
            return Ok(Self::Direct(file));
        }
        AtomicFile::create(path).map(Self::Atomic)
    }

    /// Two pipes, which one program may open and read in any order.
    pub fn open_pipes(paths: [&Path; 2]) -> [io::Result<Self>; 2] {
        let mut paths = paths.into_iter().map(PathBuf::from);
        crate::input::queue_pair().map(|(sender, mut receiver)| {
            let path = paths.next().unwrap_or_default();
            let writer = std::thread::Builder::new().spawn(move || {
                let mut pipe = Self::open(&path)?;
                receiver.try_for_each(|bytes| pipe.write_all(&bytes?))
            })?;
            Ok(Self::Queued { sender, writer: Some(writer) })
        })
    }

    pub fn file(&self) -> Option<&File> {
        match self {
            Self::Direct(file) => Some(file),
            Self::Atomic(atomic) => Some(atomic.file()),
            Self::Queued { .. } => None,
        }
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match (self.file(), &*self) {
            (Some(file), _) => Blocking(file).write_all(bytes),
            (_, Self::Queued { sender, .. }) if sender.send(Ok(bytes.to_vec())) => Ok(()),
            // The writer has stopped, and knows why.
            _ => self.flush().and(Err(ErrorKind::BrokenPipe.into())),
        }
    }

    /// Says that no more bytes come.
    pub fn end(&mut self) {
        if let Self::Queued { sender, .. } = self {
            sender.close();
        }
    }

    /// After [`Self::end`], waits until the bytes are written, and reports any failure.
    pub fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Queued { writer, .. } => {
                writer.take().and_then(|writer| writer.join().ok()).unwrap_or(Ok(()))
            }
            _ => self.file().map_or(Ok(()), AtomicFile::check_close),
        }
    }

    /// After [`Self::flush`], replaces the old file.
    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::Direct(_) | Self::Queued { .. } => Ok(()),
            Self::Atomic(atomic) => atomic.commit(),
        }
    }
}

/// A file whose writes wait for room, even if a process that shares it has made it non-blocking.
struct Blocking<'a>(&'a File);

impl Write for Blocking<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.0.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                written => return written,
            }
            poll(&mut [PollFd::new(self.0.as_fd(), PollFlags::POLLOUT)], PollTimeout::NONE)?;
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
