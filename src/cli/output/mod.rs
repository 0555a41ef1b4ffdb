//! Where data goes: stdout, or a file that gets its name only once it is complete.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use super::usage;
use crate::index::AtomicFile;
use crate::input::{lock, timed};
use crate::report::Out;

/// Temporary files to remove if the run is cut off.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn remove_unfinished() {
    lock(&UNFINISHED).drain(..).for_each(|path| drop(std::fs::remove_file(path)));
}

/// An [`AtomicFile`] that is also removed on an interrupt.
pub fn create_atomic(path: &Path) -> io::Result<AtomicFile> {
    static WATCHER: Once = Once::new();
    WATCHER.call_once(|| {
        // A signal that was set to be ignored, as by nohup, must stay so.
        let fatal = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = signal_hook::iterator::Signals::new(fatal.chain([SIGXFSZ])) else {
            return;
        };
        let _ = std::thread::Builder::new().spawn(move || {
            // Past a file size limit, the write fails and is reported like a full disk.
            if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
                remove_unfinished();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    });
    let mut unfinished = lock(&UNFINISHED);
    let file = AtomicFile::create(path)?;
    unfinished.push(file.temporary_path().to_owned());
    Ok(file)
}

fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// What identifies a regular file, under any of its names.
fn identity(metadata: io::Result<Metadata>) -> Option<(u64, u64)> {
    metadata.ok().filter(Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

/// Whether two paths lead to one regular file, or will once it exists.
pub fn same_file(a: &Path, b: &Path) -> bool {
    let future = |path: &Path| {
        let path = std::path::absolute(path).ok().filter(|path| !path.exists())?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    identity(a.metadata()).is_some_and(|a| identity(b.metadata()) == Some(a))
        || future(a).is_some_and(|a| future(b) == Some(a))
}

/// Refuses an output, or stdout for `-`, that is one of the `inputs`, or stdin for `-`.
pub fn protect_inputs(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    let find = |path: &Path, standard: io::Result<File>| {
        identity(if is_dash(path) {
            standard.and_then(|file| file.metadata())
        } else {
            path.metadata()
        })
    };
    let Some(target) = find(output, duplicate(io::stdout())) else { return Ok(()) };
    if let Some(input) =
        inputs.iter().find(|input| find(input, duplicate(io::stdin())) == Some(target))
    {
        let input = if is_dash(input) { "on stdin".into() } else { input.display().to_string() };
        bail!("the output would overwrite the input {input}; choose another name");
    }
    Ok(())
}

enum Target {
    /// Stdout, a device, a pipe, or a file that cannot be replaced.
    Direct(File),
    Atomic(AtomicFile),
}

pub struct Output {
    label: String,
    target: Target,
    gzip: bool,
    is_empty: bool,
    /// Time spent writing, which threads cannot share.
    pub serial: Duration,
}

impl Output {
    /// Opens a file, or stdout for `None` or `-`. A name that ends in `.gz` asks for gzip.
    pub fn create(path: Option<&Path>, inputs: &[PathBuf]) -> Result<Self> {
        let path = path.unwrap_or(Path::new("-"));
        protect_inputs(path, inputs)?;
        if let Some(format) = ["bam", "cram", "bgz", "bgzf", "bz2", "lz4", "xz", "zip", "zst"]
            .into_iter()
            .find(|format| has_extension(path, format))
        {
            usage!(
                "memfind writes text or .gz; for .{format}, leave out -o and pipe into samtools or the compressor"
            );
        }
        let label = if is_dash(path) { "stdout".into() } else { path.display().to_string() };
        let target = match path.symlink_metadata() {
            _ if is_dash(path) => duplicate(io::stdout()).map(Target::Direct),
            Err(_) => create_atomic(path).map(Target::Atomic),
            Ok(found) if found.is_file() => {
                File::options().append(true).open(path).and_then(|_| {
                    create_atomic(path)
                        .map(Target::Atomic)
                        .or_else(|_| File::create(path).map(Target::Direct))
                })
            }
            Ok(_) => File::create(path).map(Target::Direct),
        };
        let target = target.with_context(|| format!("cannot write {label}"))?;
        let gzip = has_extension(path, "gz");
        Ok(Self { label, target, gzip, is_empty: true, serial: Duration::ZERO })
    }

    fn file(&self) -> &File {
        match &self.target {
            Target::Direct(file) => file,
            Target::Atomic(atomic) => atomic.file(),
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }

    /// Whether it is a terminal, `/dev/null` or the like, from which nobody reads the data back.
    pub fn is_device(&self) -> bool {
        self.file().metadata().is_ok_and(|found| found.file_type().is_char_device())
    }

    /// What prepares bytes for [`Self::write_encoded`], on any thread.
    pub fn encoder(&self) -> fn(&mut Vec<u8>) {
        if self.gzip {
            |bytes| {
                if !bytes.is_empty() {
                    *bytes = gzip_member(bytes)
                }
            }
        } else {
            |_| ()
        }
    }

    pub fn write_encoded(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.is_empty &= bytes.is_empty();
        let named = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot write {}: {error}", self.label))
        };
        let (written, writing) =
            timed(self.file(), |mut file| file.write_all(bytes).map_err(named));
        self.serial += writing;
        written
    }

    /// Writes whatever `fill` produces.
    pub fn write_with<E: From<io::Error>>(
        &mut self,
        fill: impl FnOnce(&mut Out) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut drain = |bytes: &mut Vec<u8>| {
            self.encoder()(bytes);
            self.write_encoded(bytes).map(|()| bytes.clear())
        };
        let mut out = Out::new(Vec::new(), &mut drain);
        fill(&mut out)?;
        Ok(out.drain()?)
    }

    /// Writes all of the output at once.
    pub fn finish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write_with(|out| out.text(bytes).drain())?;
        self.finish()
    }

    pub fn finish(mut self) -> Result<()> {
        if self.gzip && self.is_empty {
            self.write_encoded(&gzip_member(b""))?;
        }
        match self.target {
            Target::Direct(_) => Ok(()),
            Target::Atomic(file) => {
                file.commit().with_context(|| format!("cannot write {}", self.label))
            }
        }
    }
}

/// Members can be made in parallel, and are one gzip file when joined.
fn gzip_member(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
    encoder
        .write_all(bytes)
        .and_then(|()| encoder.finish())
        .expect("writing to memory does not fail")
}
