//! `memfind classify`

use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::{Result, bail};

use super::find_index::IndexArgs;
use super::low_complexity::FirstMatches;
use super::options::{EngineArg, MinLength, ReadsAndOutput, Threads, fraction};
use super::output::{self, Output};
use super::pairs::PairArgs;
use super::reads::Searcher;
use super::{console, usage};
use crate::classify::{Classifier, Rules};
use crate::index::Answers;
use crate::input::{Role, lock};
use crate::report::{ClassFormat, ClassRows, TaxonCounts};
use crate::seq::DustMask;

/// Give each read the label, or lineage, whose long MEMs cover the most of it
#[derive(clap::Args)]
#[command(after_help = "\
The output has a row for every read or pair:
  read  length  label  score  next_score  ties
A label's score is the number of bases covered by the MEMs that occur in it.
Tied labels give the lineage that they share, or root. A read without a MEM has *.

Example:
  memfind index --labels lineages.tsv -o pan.mfi genomes/*.fa
  memfind classify -x pan.mfi -L 31 --dust --report sample.kreport reads.fq > sample.tsv")]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    min_length: MinLength,
    #[command(flatten)]
    pairs: PairArgs,
    #[command(flatten)]
    engine: EngineArg,
    /// Ignore MEMs with fewer than L letters outside the read's low-complexity sequence
    #[arg(long)]
    dust: bool,
    /// Labels whose score is within N of the top one count as tied with it
    #[arg(long, value_name = "N", default_value_t = 0)]
    margin: u64,
    /// A read whose top score is under this fraction of its length is unclassified
    #[arg(long, value_name = "F", default_value_t = 0.0, value_parser = fraction)]
    min_coverage: f64,
    /// The format of the rows
    #[arg(short, long, value_enum, default_value_t = ClassifyFormat::Tsv)]
    format: ClassifyFormat,
    /// End each row with the labels that have the top score
    #[arg(long)]
    list: bool,
    /// Also sum the reads up their lineages, in the six columns of a Kraken report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Start with a line of column names
    #[arg(long)]
    header: bool,
    #[command(flatten)]
    files: ReadsAndOutput,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ClassifyFormat {
    /// read, length, label, score, next_score, ties
    Tsv,
    /// Kraken 2's: C or U, read, taxid, length, and taxid:bases for each MEM
    Kraken,
}

pub fn run(mut args: Args) -> Result<()> {
    let format = match args.format {
        ClassifyFormat::Tsv => ClassFormat::Tsv { lists: args.list },
        ClassifyFormat::Kraken if args.list || args.header => {
            usage!("Kraken's format has no header or list of labels; leave out --header and --list")
        }
        ClassifyFormat::Kraken => ClassFormat::Kraken,
    };
    let reads = args.index.find_with_reads(args.files.reads)?;
    let layout = args.pairs.layout(&reads)?;
    let inputs = args.index.inputs_with(&reads);
    let rows_path = args.files.output.path();
    if args.report.as_ref().is_some_and(|report| {
        output::is_dash(report) && output::is_dash(rows_path)
            || output::same_file(report, rows_path)
    }) {
        usage!("the rows and the report must go to different files");
    }
    let mut output = Output::create(rows_path, &inputs)?;
    let report = args.report.map(|path| Output::create(&path, &inputs)).transpose()?;
    args.threads.start()?;
    let search = args.min_length.search().engine(args.engine.engine());
    let classifier = Classifier::new(args.index.open(search.purpose(Answers::Labels))?)?;
    let rules =
        Rules { search, margin: args.margin, min_coverage: args.min_coverage, dust: args.dust };
    let rows = ClassRows::new(&classifier, &rules, format);
    let shows_numbers = format == ClassFormat::Kraken || report.is_some();
    if shows_numbers && classifier.tree.nodes.iter().any(|node| node.taxid.is_none()) {
        console::note(
            "taxa without a taxid get numbers of their own, which are not NCBI's; for Krona and taxpasta, index with --taxonomy",
        );
    }

    if args.header {
        output.write_with(|out| rows.write_header(out))?;
    }
    let counts = Mutex::new(TaxonCounts::new(&classifier.tree));
    let first_matches = FirstMatches::default();
    let searcher =
        Searcher::new(classifier.shards(), &rules.search, 0, &output).judging_pairs("classified");
    let written = searcher.search_files(
        &reads,
        layout,
        Role::Reads,
        &mut output,
        |out, records, merged, _| {
            if !rules.dust {
                first_matches.sample(records, merged, |read, mems| {
                    let mut mask = DustMask::new(read.letters);
                    !mems.iter().any(|mem| mask.leaves(mem.start..mem.end, rules.search.min_length))
                });
            }
            let nodes = rows.write(out, records, merged)?;
            let counts = &mut *lock(&counts);
            nodes.into_iter().for_each(|node| counts.add(node));
            Ok(())
        },
    );
    if written.is_ok() {
        first_matches.suggest_dust();
    }
    let Some(mut report) = report else { return written.and_then(|()| output.finish()) };
    // No old file is replaced until both are complete, but a pipe's reader may be waiting for its end.
    let mut drafts = Vec::new();
    let mut finish_unless_draft = |output: Output| {
        if !output.is_draft() {
            return output.finish();
        }
        drafts.push(output);
        Ok(())
    };
    match written.and_then(|()| finish_unless_draft(output)) {
        Err(error) if output::is_closed_pipe(&error) => {
            bail!("{error}, so the report could not be completed")
        }
        written => written?,
    }
    let written = report.write_with(|out| anyhow::Ok(lock(&counts).write_report(out)?));
    match written.and_then(|()| finish_unless_draft(report)) {
        Err(error) if !output::is_closed_pipe(&error) => Err(error),
        _ => Output::finish_all(drafts),
    }
}
