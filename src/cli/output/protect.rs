//! Detecting when two names are one file, so that no output replaces an input or another output.

use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::is_dash;
use crate::index::AtomicFile;

pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// What identifies a regular file, under any of its names.
fn identity(metadata: io::Result<Metadata>) -> Option<(u64, u64)> {
    metadata.ok().filter(Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

/// Whether two paths lead to one regular file, or will once it exists.
pub fn same_file(a: &Path, b: &Path) -> bool {
    let future = |path: &Path| {
        let path = AtomicFile::links(path).last().filter(|path| !path.exists())?;
        let path = std::path::absolute(path).ok()?;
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

/// Whether two outputs, with `-` for stdout, would be written to one file or pipe.
pub fn same_output(a: &Path, b: &Path) -> bool {
    let [a, b] = [a, b].map(|path| if is_dash(path) { Path::new("/dev/stdout") } else { path });
    let pipe = |path: &Path| {
        let found = path.metadata().ok().filter(|found| found.file_type().is_fifo())?;
        Some((found.dev(), found.ino()))
    };
    same_file(a, b) || pipe(a).is_some_and(|a| pipe(b) == Some(a))
}
