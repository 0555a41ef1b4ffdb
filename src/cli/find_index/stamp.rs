//! Remembers that an index holds the sequences of a FASTA file, so that a large one is not read again
//! on every run.
//!
//! The note cannot go in the index, whose bytes depend on the sequences alone and which may be read-only.
//! It is a small file in the user's cache folder. Without one, or if it is lost, the FASTA is read.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::index::Sections;

/// A smaller file is read in a few hundredths of a second.
const LARGE: u64 = 4 << 20;
/// File times may be this coarse, so a file that is younger could change again without their showing it.
const SETTLED: Duration = Duration::from_secs(2);

/// A FASTA file as it was before it was read.
pub struct Stamp {
    place: PathBuf,
    state: String,
}

impl Stamp {
    /// `None` if the file is not worth a note, or there is nowhere to keep one.
    pub fn of(fasta: &Path) -> Option<Self> {
        let file = fasta.metadata().ok().filter(|file| file.is_file() && file.len() >= LARGE)?;
        let changed = SystemTime::UNIX_EPOCH
            + Duration::new(file.ctime().try_into().ok()?, file.ctime_nsec() as u32);
        changed.elapsed().ok().filter(|&age| age >= SETTLED)?;
        let folder =
            |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let cache = folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")))?;
        // No write, and no change of the other times, leaves the time of the last change as it was.
        let state = format!("{} {}.{}", file.len(), file.ctime(), file.ctime_nsec());
        Some(Self { place: cache.join(format!("memfind/{}-{}", file.dev(), file.ino())), state })
    }

    fn note(&self, index: &Sections) -> String {
        format!("{} {} {}\n", self.state, index.file_len(), index.fingerprint())
    }

    pub fn vouches_for(&self, index: &Sections) -> bool {
        std::fs::read_to_string(&self.place).is_ok_and(|note| note == self.note(index))
    }

    /// A note that cannot be kept costs time and nothing else.
    pub fn keep(&self, index: &Sections) {
        let _ = self.place.parent().map(std::fs::create_dir_all);
        let _ = std::fs::write(&self.place, self.note(index));
    }
}
