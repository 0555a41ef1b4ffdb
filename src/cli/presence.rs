//! `memfind presence`

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, bail};

use super::chunks::for_each_chunk;
use super::console::{self, ProgressLine};
use super::figure::{self, QueryAxis};
use super::find_index::IndexArgs;
use super::options::{MinLength, ReadsAndOutput, Threads};
use super::output::{self, Output};
use super::usage;
use crate::index::Purpose;
use crate::input::lock;
use crate::report::PresenceRows;
use crate::report::figure::PresencePlot;
use crate::search::{PresenceSearch, Wanted};
use crate::seq::protein_letters;

/// Tell which labels hold each part of a query: what is core, accessory and novel
#[derive(clap::Args)]
#[command(mut_arg("reads", |arg| arg.value_name("QUERY").help("Genes, assemblies or reads: FASTA, FASTQ, BAM or SAM, plain or compressed [default: stdin]")))]
#[command(mut_arg("min_length", |arg| arg.default_value("31").help("A label covers the substrings of this length that occur in it")))]
#[command(after_help = "\
The output has a row for each query sequence and each label that covers any of it:
  query  length  label  covered_bases  longest
longest is the length of its longest exact match there, so an allele is present if that is its length.
A sequence that none covers has one row, with * and zeros. Unless the index was given labels, each genome is one.

Examples:
  memfind index -o pan.mfi genomes/*.fa
  memfind presence -x pan.mfi genes.fa > genes.tsv
  memfind presence -x pan.mfi --track --plot core.svg assembly.fa > labels.bedgraph")]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    min_length: MinLength,
    /// Instead, bedGraph of how many labels cover each base: query, start, end, labels
    #[arg(long)]
    track: bool,
    /// Also draw, along the query, the share of its bases at each number of labels
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Start with a line of column names
    #[arg(long)]
    header: bool,
    #[command(flatten)]
    files: ReadsAndOutput,
    #[command(flatten)]
    threads: Threads,
}

/// Whether a query starts as a protein does. One would otherwise pass for an absent gene.
fn is_protein(query: &[u8]) -> bool {
    let start = &query[..query.len().min(100)];
    10 * protein_letters(start) > start.len()
}

pub fn run(mut args: Args) -> Result<()> {
    let rows_path = args.files.output.path();
    if let Some(path) = &args.plot {
        figure::check_is_svg(path, "--plot core.svg")?;
        if output::is_dash(path) && output::is_dash(rows_path)
            || output::same_output(path, rows_path)
        {
            usage!("the rows and the plot must go to different files");
        }
    }
    let paths = args.index.find_with_reads(args.files.reads)?;
    let inputs = args.index.inputs_with(&paths);
    let mut output = Output::create(rows_path, &inputs)?;
    let picture = args.plot.map(|path| Output::create(&path, &inputs)).transpose()?;
    args.threads.start()?;
    let search = args.min_length.search();
    let index = args.index.open(Purpose::Presence)?;
    let wanted = Wanted { track: args.track || picture.is_some(), longest: !args.track };
    let finder = PresenceSearch::new(&index, &search, wanted);

    let rows = if args.track { PresenceRows::Track } else { PresenceRows::Labels };
    if args.header {
        output.write_with(|out| rows.write_header(out))?;
    }
    let plot = Mutex::new(PresencePlot::new(finder.label_count()));
    let mut axis = QueryAxis::new(&paths);
    let progress = ProgressLine::new(!output.is_terminal());
    let bases = AtomicU64::new(0);
    let longest = AtomicU64::new(0);
    let proteins = AtomicU64::new(0);
    let wanted_axis = picture.is_some().then_some(&mut axis);
    let written = for_each_chunk(&paths, wanted_axis, &mut output, |out, records, origin| {
        let queries: Vec<&[u8]> = records.iter().map(|record| record.letters).collect();
        let mut done = 0;
        for (record, presence) in records.iter().zip(finder.run(&queries)) {
            rows.write(out, record, &presence)?;
            if picture.is_some() {
                lock(&plot).add(origin + done, presence.track());
            }
            done += record.letters.len() as u64;
        }
        longest
            .fetch_max(queries.iter().map(|query| query.len() as u64).max().unwrap_or(0), Relaxed);
        proteins
            .fetch_add(queries.iter().filter(|query| is_protein(query)).count() as u64, Relaxed);
        let all_done = bases.fetch_add(done, Relaxed) + done;
        progress.show(|| console::bases(all_done), 0, 0);
        Ok(())
    });
    drop(progress);
    match written {
        Err(error) if output::is_closed_pipe(&error) && picture.is_some() => {
            bail!("{error}, so the plot could not be completed")
        }
        written => written?,
    }
    let min_length = search.min_length;
    let longest = longest.into_inner();
    if (1..min_length).contains(&longest) {
        console::warn(format_args!(
            "every query is shorter than -L {min_length}, so none is covered; the longest has {longest} bases"
        ));
    }
    if let proteins @ 1.. = proteins.into_inner() {
        console::warn(format_args!(
            "protein queries match nothing, and {proteins} of these look like protein; give the genes' DNA"
        ));
    }

    let Some(mut picture) = picture else { return output.finish() };
    let index = figure::title(args.index.paths());
    let caption = format!("Presence of {min_length}-mers in {index}");
    let svg = lock(&plot).render(&axis.finish(), &caption)?;
    picture.write_with(|out| out.text(svg.as_bytes()).drain())?;
    Output::finish_all(vec![output, picture])
}
