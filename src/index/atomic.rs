//! Replacing a file all at once, so that a reader sees the old one or the new one and never a part.

use std::ffi::{CString, c_char};
use std::fs::{File, Permissions};
use std::io;
use std::os::fd::IntoRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr};

use tempfile::{NamedTempFile, PersistError};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// What becomes of a complete file that cannot be renamed to its target.
type Rescue = fn(PersistError, &Path) -> io::Result<()>;

/// A file written beside its target. Dropped without a commit, it leaves nothing behind.
pub struct AtomicFile {
    file: NamedTempFile,
    target: PathBuf,
    listed: Option<Listed>,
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
            listed = Listed::new(path);
            File::options().read(true).write(true).create_new(true).mode(mode).open(path)
        };
        let file = tempfile::Builder::new()
            .prefix(".memfind-")
            .suffix(".tmp")
            .make_in(folder(&target), create)?;
        Ok(Self { file, target, listed })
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
        // SAFETY: the descriptor is a new one, which nothing else owns.
        let closed = unsafe { libc::close(file.try_clone()?.into_raw_fd()) };
        if closed == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    /// Gives the file the target's name, and the owner and permissions of any file that it replaces.
    /// If the rename is refused, `rescue` has the last word.
    pub fn commit_or(self, rescue: Rescue) -> io::Result<()> {
        Self::check_close(self.file())?;
        if let Ok(old) = self.target.metadata() {
            // The old group's rights must not pass to another group.
            let same_group = fchown(self.file(), None, Some(old.gid())).is_ok();
            let mode = old.mode() & if same_group { 0o777 } else { 0o707 };
            // Not every file system has permissions, and only root can give a file away.
            let _ = self.file().set_permissions(Permissions::from_mode(mode));
            let _ = fchown(self.file(), Some(old.uid()), None);
        }
        self.file.persist(&self.target).map(drop).or_else(|refusal| {
            // A signal must not remove what may soon be the only whole copy.
            drop(self.listed);
            rescue(refusal, &self.target)
        })
    }

    /// Like [`Self::commit_or`], and safe from a power cut.
    pub fn commit_durably_or(self, rescue: Rescue) -> io::Result<()> {
        let folder = File::open(folder(&self.target));
        self.file().sync_all()?;
        self.commit_or(rescue)?;
        // The new name is safe once the folder is synced, which not every file system allows.
        let _ = folder.and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// The same, where a refused rename is a failure.
    pub fn commit_durably(self) -> io::Result<()> {
        self.commit_durably_or(|refusal, _| Err(refusal.error))
    }

    /// Removes every uncommitted file, for a process that is about to end. It neither allocates nor
    /// locks, so a signal handler may call it.
    pub fn remove_unfinished() {
        ENDING.store(true, SeqCst);
        for path in UNFINISHED.iter().map(|slot| slot.load(SeqCst)).filter(|path| !path.is_null()) {
            // SAFETY: it is a C string, and none is freed once `ENDING` is set.
            unsafe { libc::unlink(path) };
        }
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The paths of uncommitted files, in more slots than any command has outputs.
static UNFINISHED: [AtomicPtr<c_char>; 16] = [const { AtomicPtr::new(null_mut()) }; _];
static ENDING: AtomicBool = AtomicBool::new(false);

/// A slot of [`UNFINISHED`], and the path that it points to.
struct Listed {
    slot: &'static AtomicPtr<c_char>,
    path: CString,
}

impl Listed {
    /// `None` if no slot is free.
    fn new(path: &Path) -> Option<Self> {
        let path = CString::new(path.as_os_str().as_encoded_bytes()).ok()?;
        let claim = |slot: &&AtomicPtr<c_char>| {
            slot.compare_exchange(null_mut(), path.as_ptr().cast_mut(), SeqCst, SeqCst).is_ok()
        };
        Some(Self { slot: UNFINISHED.iter().find(claim)?, path })
    }
}

impl Drop for Listed {
    fn drop(&mut self) {
        self.slot.store(null_mut(), SeqCst);
        if ENDING.load(SeqCst) {
            std::mem::forget(std::mem::take(&mut self.path));
        }
    }
}
