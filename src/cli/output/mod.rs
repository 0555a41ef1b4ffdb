//! Where data goes: stdout, or a file that gets its name only once it is complete.

mod compress;
mod destination;
mod protect;

use std::io::{self, BufRead, BufReader, IsTerminal, Seek};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use compress::Compression;
use destination::OutputDestination;
pub use protect::{
    first_bytes, first_sign, holds_sequence, protect_inputs, same_file, same_output,
};
use protect::{protect_index, protect_sequences};

use super::{usage, watch};
use crate::input::timed;
use crate::report::Out;

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// A name without the `.gz` or `.zst` that asks for compression.
pub fn uncompressed_name(path: &Path) -> PathBuf {
    let is_compressed = has_extension(path, "gz") || has_extension(path, "zst");
    if is_compressed { path.with_extension("") } else { path.to_owned() }
}

pub fn is_bam(path: &Path) -> bool {
    has_extension(path, "bam")
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn is_pipe(path: &Path) -> bool {
    let path = if is_dash(path) { Path::new("/dev/stdout") } else { path };
    path.metadata().is_ok_and(|found| found.file_type().is_fifo() || found.file_type().is_socket())
}

/// The compression that the name of a text file asks for.
fn text_compression(path: &Path) -> Result<Compression> {
    let others = ["bam", "cram", "bgz", "bgzf", "bz2", "lz4", "xz", "zip"];
    Ok(match others.into_iter().find(|format| has_extension(path, format)) {
        Some(format) => usage!(
            "this output cannot be .{format}; name it .gz or .zst, or leave out -o and pipe into samtools or the compressor"
        ),
        None if has_extension(path, "gz") => Compression::Bgzf,
        None if has_extension(path, "zst") => Compression::Zstd,
        None => Compression::None,
    })
}

pub struct Output {
    label: String,
    destination: OutputDestination,
    /// What prepares bytes for [`Self::write_encoded`], on any thread.
    pub compression: Compression,
    /// Time spent writing, which threads cannot share.
    pub serial: Duration,
}

impl Output {
    /// Opens a file, or stdout for `-`. A name that ends in `.gz` or `.zst` is compressed.
    pub fn create(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        protect_inputs(path, inputs)?;
        protect_sequences(path)?;
        Self::create_for_sequences(path, &[])
    }

    /// The same for FASTA or FASTQ, which may replace an earlier run's.
    pub fn create_for_sequences(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        protect_inputs(path, inputs)?;
        protect_index(path)?;
        Self::new(path, text_compression(path)?, OutputDestination::open(path))
    }

    pub fn stdout(inputs: &[PathBuf]) -> Result<Self> {
        Self::create(Path::new("-"), inputs)
    }

    /// Opens a file for BAM, which is compressed as it is written.
    pub fn create_bam(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        protect_inputs(path, inputs)?;
        Self::new(path, Compression::Bgzf, OutputDestination::open(path))
    }

    /// A temporary file without a name, for bytes that [`Self::append`] adds to this output's end.
    pub fn create_appendix(&self) -> Result<Self> {
        let folder = std::env::temp_dir();
        Self::new(
            &folder,
            self.compression,
            tempfile::tempfile_in(&folder).map(OutputDestination::Direct),
        )
    }

    pub fn append(&mut self, appendix: Self) -> Result<()> {
        let OutputDestination::Direct(mut file) = appendix.destination else { return Ok(()) };
        file.rewind()?;
        let mut rest = BufReader::with_capacity(1 << 20, file);
        while let bytes @ [_, ..] = rest.fill_buf().context(appendix.label.clone())? {
            let len = bytes.len();
            self.write_encoded(bytes)?;
            rest.consume(len);
        }
        Ok(())
    }

    /// Opens the outputs of two mates, which one program may read in step through pipes.
    pub fn create_two(paths: [&Path; 2], inputs: &[PathBuf]) -> Result<[Self; 2]> {
        let [first, second] = paths;
        if !paths.into_iter().all(is_pipe) {
            let create = |path| Self::create_for_sequences(path, inputs);
            return Ok([create(first)?, create(second)?]);
        }
        let first_compression = text_compression(first)?;
        let second_compression = text_compression(second)?;
        let [one, other] = OutputDestination::open_pipes(paths);
        Ok([
            Self::new(first, first_compression, one)?,
            Self::new(second, second_compression, other)?,
        ])
    }

    fn new(
        path: &Path,
        compression: Compression,
        destination: io::Result<OutputDestination>,
    ) -> Result<Self> {
        let label = if is_dash(path) { "stdout".into() } else { path.display().to_string() };
        let destination = destination.with_context(|| format!("cannot write {label}"))?;
        Ok(Self { label, destination, compression, serial: Duration::ZERO })
    }

    pub fn is_terminal(&self) -> bool {
        self.destination.file().is_some_and(IsTerminal::is_terminal)
    }

    /// Whether it is a terminal, `/dev/null` or the like, from which nobody reads the data back.
    pub fn is_device(&self) -> bool {
        let found = self.destination.file().and_then(|file| file.metadata().ok());
        found.is_some_and(|found| found.file_type().is_char_device())
    }

    /// Whether it is a file that gets its bytes only when it is finished.
    pub fn is_draft(&self) -> bool {
        matches!(self.destination, OutputDestination::Atomic(_))
    }

    pub fn write_encoded(&mut self, bytes: &[u8]) -> io::Result<()> {
        watch::check()?;
        let (written, writing) =
            timed(&mut self.destination, |destination| destination.write_all(bytes));
        self.serial += writing;
        written.map_err(|error| failure(&self.label, error))
    }

    /// Writes whatever `fill` produces.
    pub fn write_with<T, E: From<io::Error>>(
        &mut self,
        fill: impl FnOnce(&mut Out) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut drain = |bytes: &mut Vec<u8>| {
            self.compression.encode(bytes);
            self.write_encoded(bytes).map(|()| bytes.clear())
        };
        let mut out = Out::new(Vec::new(), &mut drain);
        let filled = fill(&mut out)?;
        out.drain()?;
        Ok(filled)
    }

    /// Writes all of the output at once.
    pub fn finish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write_with(|out| out.text(bytes).drain())?;
        self.finish()
    }

    pub fn finish(self) -> Result<()> {
        Self::finish_all(vec![self])
    }

    /// Replaces no old file until every new one is complete.
    pub fn finish_all(mut outputs: Vec<Self>) -> Result<()> {
        for output in &mut outputs {
            output.write_encoded(&output.compression.end())?;
            output.destination.end();
        }
        for Self { label, destination, .. } in &mut outputs {
            destination.flush().map_err(|error| failure(label, error))?;
        }
        for Self { label, destination, .. } in outputs {
            destination.commit().map_err(|error| failure(&label, error))?;
        }
        Ok(())
    }
}

fn failure(label: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {label}: {error}"))
}
