//! Noticing that another program writes over an index, or cuts it short, while this run has it mapped.
//!
//! No output is written before [`check`] has passed, so none comes from changed bytes. Replacing the file
//! by a rename does no harm, as the run keeps the file that it opened.

use std::fs::Metadata;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, RwLock};

use crate::index::Sections;
use crate::input::lock;
use crate::store::{ALIGN, Mapping};

static WATCHED: RwLock<Vec<Watched>> = RwLock::new(Vec::new());

struct Watched {
    path: PathBuf,
    sections: Sections,
    bytes: Mapping,
    /// A copy of the file's header, which holds a checksum of all the sections' checksums.
    header: Vec<u8>,
    /// The file as it was opened, and as it was when its checksums last held.
    opened: Metadata,
    verified: Mutex<Metadata>,
    message: String,
}

/// Unlike the time of the last write, that of the last change of status cannot be set back.
fn is_unchanged(old: &Metadata, new: &Metadata) -> bool {
    (old.len(), old.ctime(), old.ctime_nsec()) == (new.len(), new.ctime(), new.ctime_nsec())
}

impl Watched {
    /// `None` if the path no longer leads to the file that is mapped.
    fn metadata(&self) -> Option<Metadata> {
        let Self { path, opened, .. } = self;
        path.metadata().ok().filter(|now| now.dev() == opened.dev() && now.ino() == opened.ino())
    }

    fn is_intact(&self) -> bool {
        let verified = &mut *lock(&self.verified);
        let changed = self.metadata().filter(|now| !is_unchanged(verified, now));
        let Some(now) = changed else { return self.bytes.starts_with(&self.header) };
        // `touch`, `chmod` and `ln` change the time too. The global pool may be waiting for this thread.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let is_intact = now.len() == self.opened.len()
            && self.bytes.starts_with(&self.header)
            && pool.is_ok_and(|pool| pool.install(|| self.sections.verify(|_| true).is_ok()));
        if is_intact {
            *verified = now;
        }
        is_intact
    }
}

/// Opens an index file, and watches it from now on.
pub fn open(path: &Path) -> crate::Result<Sections> {
    Sections::open(path).inspect(|sections| add(sections, path))
}

/// Watches an index from now on. Call it before the sections are verified.
pub fn add(sections: &Sections, path: &Path) {
    let (Some(bytes), Ok(opened)) = (sections.file.clone(), path.metadata()) else { return };
    let watched = Watched {
        path: path.to_owned(),
        sections: sections.clone(),
        header: bytes[..ALIGN].to_vec(),
        bytes,
        verified: Mutex::new(opened.clone()),
        opened,
        message: format!(
            "{}: the index was overwritten, cut short or lost while in use; replace an index with `mv` or `memfind index`, not with `cp`",
            path.display()
        ),
    };
    WATCHED.write().expect("a panic ends the run").push(watched);
}

/// Fails if any of the indexes is no longer as it was opened.
pub fn check() -> io::Result<()> {
    let all = WATCHED.read().expect("a panic ends the run");
    let changed = all.iter().find(|watched| !watched.is_intact());
    changed.map_or(Ok(()), |changed| Err(io::Error::other(&changed.message[..])))
}

/// Checks the indexes a last time, and lets go of their memory.
pub fn release() -> io::Result<()> {
    check().map(|()| WATCHED.write().expect("a panic ends the run").clear())
}

/// Passes `report` the message for an index whose file has been touched. It reads no mapped byte and waits for no
/// lock, so the handler of a bus error may call it.
pub fn if_changed(report: impl FnOnce(&str)) {
    let Ok(all) = WATCHED.try_read() else { return };
    let is_touched =
        |one: &&Watched| one.metadata().is_none_or(|now| !is_unchanged(&one.opened, &now));
    if let Some(changed) = all.iter().find(is_touched) {
        report(&changed.message);
    }
}
