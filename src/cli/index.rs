//! `memfind index`

use std::ffi::OsStr;
use std::fs::File;
use std::io::{BufRead, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::console::{self, Progress};
use super::options::Threads;
use super::{output, reads, usage};
use crate::build::{self, ReferenceBuilder};
use crate::grammar::LeafSizes;
use crate::index::{Index, MAGIC, Reference};

/// Build the index of a genome or pangenome
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  memfind index ref.fa\n  memfind index --prefix-names -o pan.mfi genomes/*.fa.gz"
)]
pub struct Args {
    /// Reference sequences, plain or compressed; - reads stdin
    #[arg(value_name = "FASTA", required_unless_present = "list")]
    inputs: Vec<PathBuf>,
    /// The index file [default: the first input's file name plus .mfi, in this folder]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Leave out the reverse complements
    #[arg(long)]
    forward_only: bool,
    /// Name each sequence <file stem>#<name>
    #[arg(long)]
    prefix_names: bool,
    /// A file that names more inputs, one to a line
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(mut args: Args) -> Result<()> {
    if let Some(list) = &args.list {
        args.inputs.extend(read_list(list).with_context(|| list.display().to_string())?);
    }
    let path = match (args.output, args.inputs.first()) {
        (_, None) => anyhow::bail!("the list names no file"),
        (Some(path), _) if output::is_dash(&path) => {
            usage!("an index cannot go to stdout; name a file, as with `-o ref.mfi`")
        }
        (Some(path), _) => path,
        (None, Some(first))
            if output::is_dash(first) || first.exists() && !first.is_file() && !first.is_dir() =>
        {
            usage!(
                "a reference from stdin or a pipe needs a name for its index, as with `-o ref.mfi`"
            )
        }
        (None, Some(first)) => default_name(first),
    };
    reads::check_inputs(&args.inputs)?;
    output::protect_inputs(&path, &[&args.inputs[..], args.list.as_slice()].concat())?;
    protect_other_data(&path)?;
    let cannot_write = || format!("cannot write {}", path.display());
    // A trial finds an unwritable target now, yet leaves no file for a killed build to strand.
    output::create_atomic(&path).with_context(cannot_write)?;
    args.threads.start()?;

    let index = build(read_reference(&args.inputs, args.prefix_names)?, args.forward_only)?;
    let progress = Progress::new(true);
    progress.show(|| "writing the index".into(), 0, 0);
    output::create_atomic(&path).and_then(|file| index.save_to(file)).with_context(cannot_write)?;
    drop(progress);
    let (sequences, bases) =
        (index.sequence_count(), console::bases(index.reference.catalog.bases()));
    console::note(format_args!("wrote {}: {sequences} sequence(s), {bases}", path.display()));
    Ok(())
}

/// Refuses to replace any file but an index or an empty one.
fn protect_other_data(path: &Path) -> Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    let (mut start, shown) = (Vec::new(), path.display());
    File::open(path)
        .and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut start))
        .with_context(|| format!("cannot tell whether {shown} is an index"))?;
    if MAGIC.starts_with(&start) {
        return Ok(());
    }
    let what = if holds_sequence(path) {
        format!("the sequences in {shown}")
    } else {
        format!("{shown}, which is not an index")
    };
    anyhow::bail!(
        "the index would overwrite {what}; name it as with `-o ref.mfi`, or delete that file"
    )
}

/// Whether a path is a regular file that starts like FASTA or FASTQ, once decompressed.
pub fn holds_sequence(path: &Path) -> bool {
    let first_byte = || {
        crate::input::open_decoded(path)
            .ok()?
            .bytes()
            .map_while(Result::ok)
            .take(1024)
            .find(u8::is_ascii_graphic)
    };
    path.is_file() && matches!(first_byte(), Some(b'>' | b'@' | b';'))
}

/// The name of a reference's index.
pub fn default_name(fasta: &Path) -> PathBuf {
    let mut name = fasta.file_name().unwrap_or_default().to_owned();
    name.push(".mfi");
    name.into()
}

pub fn read_reference(paths: &[PathBuf], prefix_names: bool) -> Result<Reference> {
    let (mut builder, progress) =
        (ReferenceBuilder::new(LeafSizes::default()), Progress::new(true));
    for (number, path) in paths.iter().enumerate() {
        let prefix = if prefix_names { prefix(path) } else { Vec::new() };
        let total = if paths.len() > 1 { paths.len() as u64 } else { 0 };
        builder.add_file(path, &prefix, &|read| {
            progress.show(
                || format!("reading the reference: {}", console::bases(read)),
                number as u64,
                total,
            )
        })?;
    }
    let (reference, warnings) = builder.finish()?;
    warnings.into_iter().for_each(console::warn);
    Ok(reference)
}

pub fn build(reference: Reference, forward_only: bool) -> Result<Index> {
    let progress = Progress::new(true);
    Ok(build::derive(reference, forward_only, &|phase, done, total| {
        progress.show(|| phase.into(), done, total)
    })?)
}

/// `<file stem>#`, where the stem of `a b.fa.gz` is `a_b`.
pub fn prefix(path: &Path) -> Vec<u8> {
    let compressed =
        ["gz", "bgz", "bz2", "xz", "zst"].iter().any(|known| output::has_extension(path, known));
    let path = if compressed { path.with_extension("") } else { path.to_owned() };
    let stem = if output::is_dash(&path) {
        b"stdin"
    } else {
        path.file_stem().unwrap_or_default().as_bytes()
    };
    stem.iter().map(|&byte| if byte <= b' ' { b'_' } else { byte }).chain([b'#']).collect()
}

fn read_list(list: &Path) -> Result<Vec<PathBuf>> {
    const MAX_PATH: u64 = 1 << 16;
    let (mut input, mut paths, mut line) =
        (crate::input::open_decoded(list)?, Vec::new(), Vec::new());
    while input.by_ref().take(MAX_PATH).read_until(b'\n', &mut line)? > 0 {
        if line.contains(&0) || line.starts_with(b">") || line.len() as u64 == MAX_PATH {
            anyhow::bail!("this is not a list of paths, one to a line");
        }
        let names =
            line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&line).split(|&byte| byte == b'\r');
        paths.extend(
            names
                .map(<[u8]>::trim_ascii)
                .filter(|name| !name.is_empty())
                .map(|name| OsStr::from_bytes(name).into()),
        );
        line.clear();
    }
    Ok(paths)
}
