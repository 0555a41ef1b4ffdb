//! Keeps an output from replacing an input, another output, or data that a forgotten argument put in its place.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::{has_extension, is_dash, uncompressed_name};
use crate::index::{AtomicFile, MAGIC};

const SEQUENCE_EXTENSIONS: [&str; 7] = ["fa", "fas", "fasta", "fna", "ffn", "fq", "fastq"];
const WAY_OUT: &str = "choose another name, or delete that file";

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

/// The first printable character of a regular file, once it is decompressed.
pub fn first_sign(path: &Path) -> Option<u8> {
    let content = crate::input::open_decoded(path.is_file().then_some(path)?).ok()?;
    content.bytes().map_while(Result::ok).take(1024).find(u8::is_ascii_graphic)
}

/// Whether a path is a regular file that starts like FASTA or FASTQ.
pub fn holds_sequence(path: &Path) -> bool {
    matches!(first_sign(path), Some(b'>' | b'@' | b';'))
}

/// As many of a regular file's first bytes as would show it to be an index.
pub fn first_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    // Reading from a pipe would take its bytes away.
    if path.is_file() {
        File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// Refuses an output that is, by both its name and its content, an index.
pub fn protect_index(output: &Path) -> Result<()> {
    if has_extension(output, "mfi") && first_bytes(output).is_ok_and(|start| start == MAGIC) {
        bail!("the output would overwrite the index {}; {WAY_OUT}", output.display());
    }
    Ok(())
}

/// The same for FASTA and FASTQ, as in `align -o r1.fq r2.fq`.
pub fn protect_sequences(output: &Path) -> Result<()> {
    let name = uncompressed_name(output);
    let is_named_so = SEQUENCE_EXTENSIONS.iter().any(|extension| has_extension(&name, extension));
    if is_named_so && holds_sequence(output) {
        bail!("the output would overwrite the sequences in {}; {WAY_OUT}", output.display());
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
