//! Noticing that another program writes over an index, or cuts it short, while this run has it mapped.
//!
//! No output is written before [`check`] has passed, so none comes from changed bytes. Replacing the file
//! by a rename does no harm, as the run keeps the one that it opened.

use std::fs::Metadata;
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use crate::index::Sections;
use crate::input::lock;
use crate::store::{ALIGN, Mapping};

/// An index in a list that only grows, so that a signal handler can read it.
struct Watched {
    addresses: Range<usize>,
    message: String,
    /// `None` once the run has done with it.
    file: Mutex<Option<IndexFile>>,
    next: OnceLock<&'static Watched>,
}

static FIRST: OnceLock<&'static Watched> = OnceLock::new();

fn all() -> impl Iterator<Item = &'static Watched> {
    std::iter::successors(FIRST.get().copied(), |watched| watched.next.get().copied())
}

struct IndexFile {
    path: PathBuf,
    sections: Sections,
    bytes: Mapping,
    /// The file's header, which holds a checksum of all the sections' checksums.
    header: Vec<u8>,
    /// From when it was last known to be intact.
    metadata: Metadata,
}

impl IndexFile {
    fn is_intact(&mut self) -> bool {
        // The status change time also shows a write whose modification time was set back.
        let times = |file: &Metadata| (file.modified().ok(), file.ctime(), file.ctime_nsec());
        let identity = |file: &Metadata| (file.dev(), file.ino());
        let now = self.path.metadata().ok().filter(|now| identity(now) == identity(&self.metadata));
        if now.as_ref().is_some_and(|now| now.len() != self.bytes.len() as u64)
            || !self.bytes.starts_with(&self.header)
        {
            return false;
        }
        let Some(now) = now.filter(|now| times(now) != times(&self.metadata)) else { return true };
        // `touch`, `chmod` and `ln` change those too. The global pool may be waiting for this thread.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let is_same =
            pool.is_ok_and(|pool| pool.install(|| self.sections.verify(|_| true).is_ok()));
        if is_same {
            self.metadata = now;
        }
        is_same
    }
}

/// Watches an index from now on. Call it before the sections are verified.
pub fn add(sections: &Sections, path: &Path) {
    let Some(bytes) = sections.file.clone() else { return };
    let Ok(metadata) = path.metadata() else { return };
    let start = bytes.as_ptr().addr();
    let watched = Watched {
        addresses: start..start + bytes.len(),
        message: format!(
            "{}: the index was overwritten, cut short or lost while in use; replace an index with `mv` or `memfind index`, not with `cp`",
            path.display()
        ),
        file: Mutex::new(Some(IndexFile {
            path: path.to_owned(),
            sections: sections.clone(),
            header: bytes[..ALIGN].to_vec(),
            bytes,
            metadata,
        })),
        next: OnceLock::new(),
    };
    let watched = Box::leak(Box::new(watched));
    while all().last().map_or(&FIRST, |last| &last.next).set(watched).is_err() {}
}

/// Opens an index file, and watches it.
pub fn open(path: &Path) -> crate::Result<Sections> {
    Sections::open(path).inspect(|sections| add(sections, path))
}

/// Fails if any of the indexes is no longer as it was opened.
pub fn check() -> io::Result<()> {
    match all().find(|watched| lock(&watched.file).as_mut().is_some_and(|file| !file.is_intact())) {
        Some(changed) => Err(io::Error::other(&changed.message[..])),
        None => Ok(()),
    }
}

/// Checks the indexes a last time, and lets go of their memory.
pub fn release() -> io::Result<()> {
    check().map(|()| all().for_each(|watched| *lock(&watched.file) = None))
}

/// What to say of a bus error at an address, if it lies in an index. A signal handler may call it.
pub fn fault_at(address: usize) -> Option<&'static str> {
    // A later index may have the addresses of one that was released.
    let watched = all().filter(|watched| watched.addresses.contains(&address)).last()?;
    Some(&watched.message)
}
