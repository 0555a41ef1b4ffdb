//! Replacing a file all at once, so that a reader sees the old one or the new one and never a part.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// The paths of the files that are not yet committed.
static UNFINISHED: Mutex<BTreeSet<CString>> = Mutex::new(BTreeSet::new());

/// A file written beside its target. Dropped without a commit, it leaves nothing behind.
pub struct AtomicFile {
    file: NamedTempFile,
    target: PathBuf,
    _listed: Option<Unfinished>,
}

impl AtomicFile {
    pub fn create(target: &Path) -> io::Result<Self> {
        // A link keeps pointing at the file that it named, which need not exist yet.
        let target = Self::links(target).last().unwrap_or_default();
        let mode = match target.metadata() {
            Ok(found) if found.is_dir() => return Err(io::Error::other("is a folder")),
            Ok(found) if !found.is_file() => return Err(io::Error::other("is not a regular file")),
            _ if target.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                return Err(io::Error::other("no such folder"));
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            Err(_) => 0o666,
            // The old file may be private, so its replacement is until the commit.
            Ok(_) => 0o600,
        };
        let mut listed = None;
        let create = |path: &Path| {
            listed = Some(Unfinished::new(path)?);
            File::options().read(true).write(true).create_new(true).mode(mode).open(path)
        };
        let file = tempfile::Builder::new()
            .prefix(".memfind-")
            .suffix(".tmp")
            .make_in(folder(&target), create)?;
        Ok(Self { file, target, _listed: listed })
    }

    /// A path, and each path that its symbolic links lead to in turn.
    pub fn links(path: &Path) -> impl Iterator<Item = PathBuf> + use<> {
        let follow = |link: &PathBuf| Some(folder(link).join(link.read_link().ok()?));
        std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS + 1)
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Closes a copy of a file's descriptor. That is when a network file system reports a full disk
    /// or quota, and dropping a `File` would ignore it.
    pub fn check_close(file: &File) -> io::Result<()> {
        Ok(nix::unistd::close(file.try_clone()?)?)
    }

    /// The folder that a file will be in, wherever its symbolic links lead.
    pub fn folder_of(path: &Path) -> PathBuf {
        folder(&Self::links(path).last().unwrap_or_default()).to_owned()
    }

    /// Gives the file the target's name, and the owner and permissions of any file that it replaces. If the rename
    /// is refused, as for a file that is mounted into a container, both files stay.
    pub fn commit(self) -> io::Result<()> {
        Self::check_close(self.file())?;
        if let Ok(old) = self.target.metadata() {
            // The old group's rights must not pass to another group.
            let same_group = fchown(self.file(), None, Some(old.gid())).is_ok();
            let mode = old.mode() & if same_group { 0o777 } else { 0o707 };
            // Not every file system has permissions, and only root can give a file away.
            let _ = self.file().set_permissions(Permissions::from_mode(mode));
            let _ = fchown(self.file(), Some(old.uid()), None);
        }
        let Err(mut refusal) = self.file.persist(&self.target) else { return Ok(()) };
        if !refusal.file.path().exists() {
            return Err(refusal.error);
        }
        refusal.file.disable_cleanup(true);
        let kept = refusal.file.path().display();
        Err(io::Error::other(format!("{}; the complete output is in {kept}", refusal.error)))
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

    /// Removes every uncommitted file, for a process that is about to end. It does not allocate, and waits for the
    /// lock only briefly, so a signal handler may call it.
    pub fn remove_unfinished() {
        for _ in 0..100 {
            if let Ok(paths) = UNFINISHED.try_lock() {
                return paths.iter().for_each(|path| _ = nix::unistd::unlink(&path[..]));
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// While it lives, [`AtomicFile::remove_unfinished`] removes the file at a path.
pub struct Unfinished(CString);

impl Unfinished {
    pub fn new(path: &Path) -> io::Result<Self> {
        let path = CString::new(path.as_os_str().as_encoded_bytes())?;
        UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        Ok(Self(path))
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
    }
}
