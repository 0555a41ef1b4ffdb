//! `memfind split`

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use tempfile::TempPath;

use super::options::positive;
use super::output::Output;
use super::pairs::PairArgs;
use super::reads;
use crate::index::Unfinished;
use crate::input::{Mate, Record, Role};

/// Cut reads into FASTA files of whole records, to be queried as separate jobs
#[derive(clap::Args)]
#[command(
    after_help = "The files are 000000.fa, 000001.fa and so on, in input order. There is always at least one.
Mates are named /1 and /2, and follow each other in the same file.

Example:
  memfind split --bases 1000000000 -o chunks reads.bam"
)]
pub struct Args {
    /// FASTA, FASTQ, BAM or SAM, plain or compressed [default: stdin]
    reads: Vec<PathBuf>,
    #[command(flatten)]
    pairs: PairArgs,
    /// Start a new file once one has this many bases
    #[arg(short, long, value_name = "N", default_value_t = 1_000_000_000, value_parser = positive)]
    bases: u64,
    /// A new or empty folder for the files
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let paths = reads::or_stdin(args.reads);
    reads::check_inputs(&paths)?;
    let inputs = args.pairs.files(paths)?;
    let entries = std::fs::create_dir_all(&args.output).and_then(|()| args.output.read_dir());
    if entries.with_context(|| format!("cannot write {}", args.output.display()))?.next().is_some()
    {
        bail!("{} is not empty; name a new folder", args.output.display());
    }
    // No part gets its place until all are complete.
    let mut drafts = Vec::new();
    let mut create = || {
        let path = args.output.join(format!(".memfind-{}.tmp", drafts.len()));
        drafts.push((TempPath::try_from_path(&path)?, Unfinished::new(&path)?));
        Output::create_for_sequences(&path, &[])
    };
    let mut output = create()?;
    let mut bases = 0;
    for reader in inputs.open_each(Role::Reads) {
        let reader = reader?;
        while let Some((_, chunk)) = reader.next_numbered() {
            let chunk = chunk?;
            let records = inputs.records_of(&reader, &chunk)?;
            let mut records = records.iter().peekable();
            while records.peek().is_some() {
                if bases >= args.bases {
                    output.finish()?;
                    output = create()?;
                    bases = 0;
                }
                output.write_with(|out| {
                    while let Some(record) = records
                        .next_if(|next: &&Record| bases < args.bases || next.mate == Mate::Second)
                    {
                        bases += record.letters.len() as u64;
                        out.text(b">")
                            .text(&record.name())
                            .text(b"\n")
                            .field(record.letters)
                            .end_row()?;
                    }
                    std::io::Result::Ok(())
                })?;
            }
        }
    }
    output.finish()?;
    for (number, (draft, _unfinished)) in drafts.into_iter().enumerate() {
        draft.persist(args.output.join(format!("{number:06}.fa")))?;
    }
    Ok(())
}
