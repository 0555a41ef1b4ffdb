//! `memfind filter`

mod bam;
mod dust;
mod sieve;
mod text;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail};
use serde_json::json;
use sieve::{Counts, Criterion, Sieve};

use super::find_index::IndexArgs;
use super::options::{ReadsAndOutput, Significance, Threads, fraction};
use super::output::{self, Output, is_bam};
use super::pairs::{DetectedPairArgs, ReadFiles};
use super::{console, usage};
use crate::index::Answers;
use crate::input::Layout;
use crate::report::sam::Encoding;
use crate::search::{AutoLength, Goal};

/// Keep the reads that have a long MEM, or those that have none
#[derive(clap::Args)]
#[command(mut_arg("reads", |arg| arg.help("FASTA, FASTQ, BAM or SAM, and for pairs a second file of their mates [default: stdin]")))]
#[command(mut_arg("output", |arg| arg.help("Write the reads to a file, compressed if it is named .gz or .zst; .bam, .sam and .fa choose those formats [default: stdout]")))]
#[command(mut_arg("paths", |arg| arg.help("An index, or a reference FASTA; repeat it to search several shards as one [default: a first argument that is an index, else $MEMFIND_INDEX]")))]
#[command(after_help = "Examples:
  memfind filter -x virus.mfi reads.fq > viral.fq
  memfind filter -x host.mfi -v r1.fq.gz r2.fq.gz -o clean1.fq.gz -O clean2.fq.gz
  memfind filter -x host.mfi -v pairs.bam -o clean.bam")]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    significance: Significance,
    /// A read or pair matches only if MEMs cover at least this fraction of its bases
    #[arg(long, value_name = "F", default_value_t = 0.0, value_parser = fraction)]
    min_coverage: f64,
    /// Keep the reads, or pairs, that do not match
    #[arg(short = 'v', long)]
    invert: bool,
    #[command(flatten)]
    pairs: DetectedPairArgs,
    #[command(flatten)]
    files: ReadsAndOutput,
    /// Write their mates to this file, and not beside them
    ///
    /// Reads without a mate then come last in -o, so that the two files stay in step.
    #[arg(short = 'O', long, value_name = "FILE")]
    mates_output: Option<PathBuf>,
    /// Write the settings and counts to a file, as JSON
    ///
    /// The counts are `reads_in`, `reads_out`, `bases_in` and `bases_out`, and a pair is two reads. `seconds` is the run's time, and
    /// `serial_seconds` the part of it that threads could not share.
    #[arg(long, value_name = "FILE")]
    summary: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

impl Args {
    fn output(&self) -> &Path {
        self.files.output.path()
    }

    /// Whether the output's name, compressed or not, has one of some extensions.
    fn is_named(&self, extensions: &[&str]) -> bool {
        let name = output::uncompressed_name(self.output());
        extensions.iter().any(|extension| output::has_extension(&name, extension))
    }

    /// That of the output, if it is BAM or SAM.
    fn encoding(&self) -> Option<Encoding> {
        let sam = self.is_named(&["sam"]).then_some(Encoding::Sam);
        is_bam(self.output()).then_some(Encoding::Bam).or(sam)
    }

    /// Opens the outputs for reads, and the summary's.
    fn create_outputs(&self, files: &ReadFiles) -> Result<(Vec<Output>, Option<Output>)> {
        let first = self.output();
        let inputs = self.index.inputs_with(&files.paths);
        let all: Vec<&Path> = [Some(first), self.mates_output.as_deref(), self.summary.as_deref()]
            .into_iter()
            .flatten()
            .collect();
        if (1..all.len())
            .any(|at| all[..at].iter().any(|earlier| output::same_output(earlier, all[at])))
        {
            usage!("-o, -O and --summary must be different files");
        }
        let outputs = match &self.mates_output {
            Some(second) if self.encoding().is_some() || is_bam(second) => {
                usage!("a BAM or SAM file holds both mates; name it with -o, and leave out -O")
            }
            Some(_) if files.layout == Layout::Single => {
                usage!("-O is for pairs; leave out --single")
            }
            Some(second) => Output::create_two([first, second], &inputs)?.into(),
            None if is_bam(first) => vec![Output::create_bam(first, &inputs)?],
            None => vec![Output::create_for_sequences(first, &inputs)?],
        };
        let summary = self.summary.as_deref().map(|path| Output::create(path, &inputs));
        Ok((outputs, summary.transpose()?))
    }

    fn summary(&self, sieve: &Sieve, outputs: &[Output], started: Instant) -> String {
        let shown = |path: &Path| path.display().to_string();
        let all = |paths: &[PathBuf]| paths.iter().map(|path| shown(path)).collect::<Vec<_>>();
        let totals = sieve.searcher.totals();
        let Counts { seen, kept } = sieve.counts();
        let serial = outputs.iter().fold(totals.serial, |sum, output| sum + output.serial);
        let summary = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "index": all(self.index.paths()),
            "input": all(&sieve.files.paths),
            "output": shown(self.output()),
            "mates_output": self.mates_output.as_deref().map(shown),
            "min_length": self.significance.min_length().map_or(json!("auto"), |length| json!(length)),
            "min_coverage": self.min_coverage,
            "dust": self.significance.dust(),
            "invert": self.invert,
            "paired": sieve.files.layout == Layout::Paired,
            "interleaved": sieve.files.layout != Layout::Paired && seen.reads > 0 && !seen.has_no_pair(),
            "reads_in": seen.reads,
            "reads_out": kept.reads,
            "bases_in": seen.bases,
            "bases_out": kept.bases,
            "seconds": started.elapsed().as_secs_f64(),
            "serial_seconds": serial.as_secs_f64(),
        });
        format!("{summary:#}\n")
    }
}

pub fn run(mut args: Args) -> Result<()> {
    let started = Instant::now();
    if !args.index.is_named(&args.files.reads) {
        usage!(
            "filter does not guess its index, since the wrong one would let a host's reads through; name it with -x"
        );
    }
    let reads = args.index.find_with_reads(std::mem::take(&mut args.files.reads))?;
    let files = args.pairs.one_or_mates(reads)?;
    let (mut outputs, summary) = args.create_outputs(&files)?;
    args.threads.start()?;
    let mut search = args.significance.search();
    let index = args.index.open(search.purpose(Answers::Counts))?;
    if args.significance.min_length().is_none() {
        search.auto_length = Some(AutoLength::measure(&index, &search).or_whole_read());
    }
    search.goal = if args.min_coverage > 0.0 { Goal::All } else { Goal::Any };
    let criterion = Criterion {
        search,
        min_coverage: args.min_coverage,
        dust: args.significance.dust(),
        invert: args.invert,
    };
    let sieve = Sieve::new(&index, &criterion, &files, &outputs[0]);
    let read_back = outputs.iter().chain(&summary).filter(|output| !output.is_device()).count();
    let filter = || {
        match args.encoding() {
            Some(encoding) => bam::filter(&sieve, &mut outputs[0], encoding)?,
            None => text::filter(&sieve, &mut outputs, args.is_named(&["fa", "fasta", "fna"]))?,
        }
        if let Some(mut summary) = summary {
            let json = args.summary(&sieve, &outputs, started);
            summary.write_with(|out| out.text(json.as_bytes()).drain())?;
            outputs.push(summary);
        }
        Output::finish_all(outputs)
    };
    match filter() {
        Err(error) if read_back > 1 && output::is_closed_pipe(&error) => {
            bail!("{error}, so the other output could not be completed")
        }
        finished => finished?,
    }
    console::note(sieve.counts().sentence());
    Ok(())
}
