//! `memfind plot`

use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::Result;

use super::chunks::for_each_chunk;
use super::figure::{self, QueryAxis};
use super::find_index::IndexArgs;
use super::options::{MinLength, Prefer, Threads, positions};
use super::output::Output;
use super::reads::{Locals, Searcher};
use super::usage;
use crate::index::{Index, Purpose};
use crate::input::{Record, lock};
use crate::report::figure::dotplot::{self, MatchLine};
use crate::report::figure::{Axis, sort_contigs};
use crate::search::{Listed, Listing};

/// Draw a dot plot of the MEMs, reads against reference, as SVG
#[derive(clap::Args)]
#[command(after_help = "Example:\n  memfind plot -x ref.fa -L 100 --sort -o dots.svg assembly.fa")]
pub struct Args {
    /// Reads or an assembly, laid end to end up the side [default: stdin]
    reads: Vec<PathBuf>,
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    min_length: MinLength,
    /// Occurrences to draw for each MEM
    #[arg(short, long, value_name = "N|all", default_value = "10", value_parser = positions)]
    positions: u64,
    #[command(flatten)]
    prefer: Prefer,
    /// Draw all local matches: also the shorter copies of a MEM's letters elsewhere
    #[arg(long)]
    local: bool,
    /// Order and orient the query's contigs along the reference
    ///
    /// Reversed contigs are marked with *, and those without a match come last. If the reference has several assemblies, the order
    /// follows the one with the most matches, or that of --prefer. A contig that hardly matches that assembly is placed by the one
    /// that it matches best.
    #[arg(long)]
    sort: bool,
    /// The SVG file; - is stdout
    #[arg(short, long, value_name = "FILE.svg")]
    output: PathBuf,
    #[command(flatten)]
    threads: Threads,
}

fn reference_axis(index: &Index, paths: &[PathBuf]) -> Axis {
    let mut axis =
        Axis { title: format!("Reference: {}", figure::title(paths)), ..Axis::default() };
    for entry in index.sequences.entries() {
        axis.push(entry.name, entry.len, entry.assembly, false);
    }
    axis
}

/// Adds the lines of some reads that start at `origin`, which it moves past them.
fn add_lines(
    lines: &mut Vec<MatchLine>,
    records: &[Record],
    listing: &Listing,
    origin: &mut u64,
    reference_origins: &[u64],
) {
    let mut occurrences = listing.occurrences();
    for (record, mems) in records.iter().zip(listing.per_read()) {
        for mem in mems {
            lines.extend(occurrences.by_ref().take(listing.listed.of(mem) as usize).map(|place| {
                MatchLine {
                    reference: reference_origins[place.sequence] + place.start,
                    read: *origin + mem.start,
                    len: (mem.end - mem.start) as u32,
                    count: mem.count.try_into().unwrap_or(u16::MAX),
                    strand: place.strand,
                }
            }));
        }
        *origin += record.letters.len() as u64;
    }
}

pub fn run(mut args: Args) -> Result<()> {
    figure::check_is_svg(&args.output, "-o dots.svg")?;
    if args.positions == 0 {
        usage!("a plot needs positions; use `-p 1` or more");
    }
    let paths = args.index.find_with_reads(args.reads)?;
    let mut output = Output::create(&args.output, &args.index.inputs_with(&paths))?;
    args.threads.start()?;
    let search = args.min_length.search();
    let purpose = if args.local { Purpose::Local } else { search.purpose(args.prefer.answers()) };
    let index = args.index.open(purpose)?;
    let preferred = args.prefer.among(&index)?;

    let reference = reference_axis(&index, args.index.paths());
    let reference_origins = reference.origins();
    let mut searcher = Searcher::new(&index, &search, &output);
    searcher.listed = Listed { positions: args.positions, preferred: preferred.as_ref() };
    searcher.locals = args.local.then_some(Locals::ByFragment);
    let mut query = QueryAxis::new(&paths);
    let chunks = Mutex::new(Vec::new());
    for_each_chunk(&paths, Some(&mut query), &mut output, |_, records, mut origin| {
        let mut lines = Vec::new();
        searcher.search(records, |records, listing| {
            add_lines(&mut lines, records, listing, &mut origin, &reference_origins);
            Ok(())
        })?;
        lock(&chunks).push(lines);
        Ok(())
    })?;
    searcher.warn_of_short_reads();

    let mut chunks = std::mem::take(&mut *lock(&chunks));
    chunks.sort_unstable_by_key(|lines| lines.first().map(|line| line.read));
    let mut lines: Vec<MatchLine> = chunks.into_iter().flatten().collect();
    let mut query = query.finish();
    if args.sort {
        let preferred = preferred.as_ref().map(|preference| &preference.sequences[..]);
        sort_contigs(&reference, preferred, &mut query, &mut lines);
        let has_reversed = query.sequences.iter().any(|sequence| sequence.is_reversed);
        query.title += if has_reversed { ", sorted; * is reversed" } else { ", sorted" };
    }
    let kind = if args.local { "local matches" } else { "MEMs" };
    let caption = format!("{} {kind} of at least {} bp", searcher.totals().mems, search.min_length);
    output.finish_with(dotplot::render(&reference, &query, &lines, &caption)?.as_bytes())
}
