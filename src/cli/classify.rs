//! `memfind classify`

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Result, bail};

use super::find_index::IndexArgs;
use super::options::{EngineArg, OrAuto, ReadsAndOutput, Significance, Threads, fraction, or_auto};
use super::output::{self, Output};
use super::pairs::DetectedPairArgs;
use super::reads::Searcher;
use super::{console, usage};
use crate::classify::{Classifier, Rules, Sample};
use crate::index::Answers;
use crate::input::{Role, lock};
use crate::report::{ClassFormat, ClassRows, Out, TaxonCounts, write_abundance};

/// Give each read the label, or lineage, whose long MEMs cover the most of it
#[derive(clap::Args)]
#[command(after_help = "\
The output has a row for every read or pair:
  read  length  label  score  next_score  ties
A label's score is the number of bases covered by the MEMs that occur in it.
Tied labels give the lineage that they share, or root. An unclassified read has *.

--abundance writes a row for each label that the reads give evidence of:
  label  share  reads  depth  identity

Examples:
  memfind index --labels lineages.tsv -o pan.mfi genomes/*.fa
  memfind classify -x pan.mfi --report sample.kreport reads.fq > sample.tsv
  memfind classify -x pan.mfi --abundance strains.tsv -o /dev/null reads.fq")]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    significance: Significance,
    #[command(flatten)]
    pairs: DetectedPairArgs,
    #[command(flatten)]
    engine: EngineArg,
    /// Labels whose score is within N of the top one count as tied with it
    #[arg(long, value_name = "N", default_value_t = 0)]
    margin: u64,
    /// A read whose top score is under this fraction of its length is unclassified; with auto, if it is too low for a read of that species
    #[arg(long, value_name = "F|auto", default_value = "auto", value_parser = or_auto(fraction))]
    min_coverage: OrAuto<f64>,
    /// The format of the rows [default: kraken if the output is named .kraken, else tsv]
    #[arg(short, long, value_enum)]
    format: Option<ClassifyFormat>,
    /// End each row with the labels that have the top score
    #[arg(long)]
    list: bool,
    /// Also sum the reads up their lineages, in the six columns of a Kraken report
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Also estimate which labels the sample holds, and in what shares
    #[arg(long, value_name = "FILE")]
    abundance: Option<PathBuf>,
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

/// Whether two outputs are both wanted, and would go to one file.
fn collide(one: Option<&Path>, other: Option<&Path>) -> bool {
    one.zip(other).is_some_and(|(one, other)| {
        output::is_dash(one) && output::is_dash(other) || output::same_file(one, other)
    })
}

pub fn run(mut args: Args) -> Result<()> {
    let format = match args.files.output.format(args.format).unwrap_or(ClassifyFormat::Tsv) {
        ClassifyFormat::Tsv => ClassFormat::Tsv { lists: args.list },
        ClassifyFormat::Kraken if args.list || args.header => {
            usage!("Kraken's format has no header or list of labels; leave out --header and --list")
        }
        ClassifyFormat::Kraken => ClassFormat::Kraken,
    };
    let reads = args.index.find_with_reads(args.files.reads)?;
    let inputs = args.index.inputs_with(&reads);
    let files = args.pairs.files(reads)?;
    let rows_path = args.files.output.path();
    let (report, abundance) = (args.report.as_deref(), args.abundance.as_deref());
    if collide(Some(rows_path), report) {
        usage!("the rows and the report must go to different files");
    } else if collide(Some(rows_path), abundance) {
        usage!(
            "the rows and the abundance table must go to different files; to drop the rows, give -o /dev/null"
        );
    } else if collide(report, abundance) {
        usage!("the report and the abundance table must go to different files");
    }
    let mut output = Output::create(rows_path, &inputs)?;
    let report = report.map(|path| Output::create(path, &inputs)).transpose()?;
    let abundance = abundance.map(|path| Output::create(path, &inputs)).transpose()?;
    args.threads.start()?;
    let engine = args.engine.engine();
    let purpose = args.significance.search().engine(engine).purpose(Answers::Labels);
    let classifier = Classifier::new(args.index.open(purpose)?)?;
    let rules = Rules {
        min_length: args.significance.min_length(),
        min_coverage: args.min_coverage.0,
        margin: args.margin,
        dust: args.significance.dust(),
    };
    let search = classifier.search(&rules, engine);
    let rows = ClassRows::new(&classifier, &rules, &search, format);

    if args.header {
        output.write_with(|out| rows.write_header(out))?;
    }
    let counts = Mutex::new(TaxonCounts::new(&classifier.tree));
    let sample = Sample::new(&classifier, rules.clone());
    let wanted_sample = abundance.is_some().then_some(&sample);
    let searcher = Searcher::new(classifier.shards(), &search, &output);
    let role = if rules.min_coverage.is_none() { Role::Copies } else { Role::Reads };
    let written = searcher.search_files(
        &files,
        files.open_each(role),
        &mut output,
        |out, records, listing, _| {
            let nodes = rows.write(out, records, listing, wanted_sample)?;
            let counts = &mut *lock(&counts);
            nodes.into_iter().for_each(|node| counts.add(node));
            Ok(())
        },
    );
    if report.is_none() && abundance.is_none() {
        return written.and_then(|()| output.finish());
    }
    // No old file is replaced until all are complete, but a pipe's reader may be waiting for its end.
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
            let summary = if report.is_some() { "report" } else { "abundance table" };
            bail!("{error}, so the {summary} could not be completed")
        }
        written => written?,
    }
    let mut summarise = |summary: Option<Output>, write: &dyn Fn(&mut Out) -> io::Result<()>| {
        let Some(mut summary) = summary else { return Ok(()) };
        let written = summary.write_with(|out| anyhow::Ok(write(out)?));
        match written.and_then(|()| finish_unless_draft(summary)) {
            Err(error) if !output::is_closed_pipe(&error) => Err(error),
            _ => Ok(()),
        }
    };
    summarise(report, &|out| lock(&counts).write_report(out))?;
    summarise(abundance, &|out| write_abundance(out, &sample.abundance()))?;
    Output::finish_all(drafts)?;
    if wanted_sample.is_some() {
        let (classified, all) = lock(&counts).totals();
        console::note(format_args!(
            "classified {classified} of {all} reads or pairs; the shares are of those alone"
        ));
    }
    Ok(())
}
