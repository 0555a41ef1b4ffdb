//! Replacing a file all at once, so that a reader sees the old one or the new one and never a part.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A file written beside its target. Dropped without [`Self::commit`], it leaves nothing behind.
pub struct AtomicFile {
    file: NamedTempFile,
    target: PathBuf,
}

impl AtomicFile {
    pub fn create(target: &Path) -> io::Result<Self> {
        // A link keeps pointing at the file that it named.
        let target = target.canonicalize().unwrap_or_else(|_| target.to_owned());
        match target.metadata() {
            Ok(found) if found.is_dir() => return Err(io::Error::other("is a folder")),
            Ok(found) if !found.is_file() => return Err(io::Error::other("is not a regular file")),
            _ if target.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                return Err(io::Error::other("no such folder"));
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        let create = |path: &Path| File::create_new(path);
        let file = tempfile::Builder::new()
            .prefix(".memfind-")
            .suffix(".tmp")
            .make_in(folder(&target), create)?;
        Ok(Self { file, target })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Where the bytes are until the commit.
    pub fn temporary_path(&self) -> &Path {
        self.file.path()
    }

    /// Gives the file the target's name, and the permissions of any file that it replaces.
    pub fn commit(self) -> io::Result<()> {
        if let Ok(old) = self.target.metadata() {
            let _ = self.file().set_permissions(old.permissions());
        }
        self.file.persist(&self.target).map(drop).map_err(|error| error.error)
    }

    /// Like [`Self::commit`], and safe from a power cut.
    pub fn commit_durably(self) -> io::Result<()> {
        let folder = File::open(folder(&self.target));
        self.file().sync_all()?;
        self.commit()?;
        // The new name is safe once the folder is synced, which not every file system allows.
        let _ = folder.and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
