//! `memfind query`

use std::sync::Mutex;
use std::time::Instant;

use anyhow::Result;
use clap::ValueEnum;

use super::console::{self, WarnOnce};
use super::find_index::IndexArgs;
use super::options::{EngineArg, MinLength, Prefer, ReadsAndOutput, Threads, positions, positive};
use super::pairs::PairArgs;
use super::reads::{Locals, Searcher, Totals};
use super::usage;
use crate::index::{Answers, Coordinates, Purpose};
use crate::input::{Layout, Role, lock};
use crate::report::sam::{self, ReadWriter, SamSettings};
use crate::report::shard_tsv::{self, ShardSettings, Summary};
use crate::report::{LabelStyle, Out, Report, cut_name_warning, loci};
use crate::search::Listed;

/// Find the long MEMs of reads
#[derive(clap::Args)]
#[command(mut_arg("output", |arg| arg.help("Write to a file, compressed if it is named .gz or .zst, and BAM if .bam [default: stdout]")))]
#[command(after_help = "\
The default output has one row per listed occurrence, with coordinates from 0 and half-open:
  read  start  end  count  ref  strand  ref_start

Examples:
  memfind query -L 40 reads.fq > mems.tsv
  memfind query -x pan.mfi -p all -f sam reads.fq.gz | samtools sort -o mems.bam
  memfind query --paired -f sam r1.fq.gz r2.fq.gz > pairs.sam")]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    min_length: MinLength,
    #[command(flatten)]
    pairs: PairArgs,
    /// Find the maximal matches among those that occur at least N times
    ///
    /// Repeats within one genome count too, so for the core genome use `memfind presence`.
    #[arg(short = 'c', long, value_name = "N", default_value_t = 1, value_parser = positive)]
    min_count: u64,
    /// Occurrences to list for each MEM
    #[arg(short, long, value_name = "N|all", default_value = "1", value_parser = positions)]
    positions: u64,
    #[command(flatten)]
    prefer: Prefer,
    /// List each MEM's distinct loci on the index's reference, in place of its occurrences
    #[arg(long, conflicts_with_all = ["prefer", "local", "coverage", "gaps", "for_merge"])]
    lift: bool,
    /// The output format [default: that of the output's extension, else tsv]
    ///
    /// SAM: in names, control bytes and a leading @, * or = become %XX, as do commas and semicolons in the tag SA. A read's name is
    /// cut to 254 bytes, and a sequence's name that SAM forbids is kept; both give a warning. Empty sequences get no @SQ line. A
    /// sequence of 2^31 bases or more is an error, and so are two names that become equal. The tag ct holds counts up to 2^32 - 1.
    /// Once a read's records hold 100 times its bases, its other records have * for them.
    ///
    /// SAM for pairs: an unmapped read takes its mate's position. TLEN spans the matched bases of the primary records, and is 0 in
    /// the others. Primary and supplementary records list each other in SA, up to 100.
    ///
    /// BED: bedtools drops the rows of a sequence that is named chrom, or whose name starts with track, browser, visibility, #, > or
    /// !. Such a name gives a warning.
    #[arg(short, long, value_enum)]
    format: Option<QueryFormat>,
    #[command(flatten)]
    engine: EngineArg,
    /// Only each read's longest MEM, the leftmost of equals; --coverage and --gaps then see no other
    #[arg(long)]
    longest: bool,
    /// With --longest, every MEM of the read's greatest length
    #[arg(long, requires = "longest")]
    ties: bool,
    /// Leave out the MEMs with more than N occurrences, after --longest has chosen
    #[arg(long, value_name = "N", value_parser = positive)]
    max_count: Option<u64>,
    /// End each row with the labels in which its MEM occurs
    #[arg(long, conflicts_with_all = ["coverage", "gaps"])]
    show_labels: bool,
    /// Instead of MEMs, all local matches: also the shorter copies of a MEM's letters elsewhere
    #[arg(long, conflicts_with_all = ["min_count", "longest", "max_count", "coverage", "gaps", "for_merge"])]
    local: bool,
    /// Instead of MEMs, a row for every read: read, length, covered_bases
    #[arg(long, conflicts_with = "gaps")]
    coverage: bool,
    /// Instead of MEMs, the stretches of at least N bases that none covers: read, start, end, read_length
    ///
    /// As in ropebwt3, runs of N count as gaps. For novel sequence, use `memfind presence`.
    #[arg(long, value_name = "N", value_parser = positive)]
    gaps: Option<u64>,
    /// Start with a line of column names
    #[arg(long)]
    header: bool,
    /// Add to tsv what `memfind merge` needs to combine it with other shards' output
    #[arg(long, conflicts_with_all = ["longest", "coverage", "gaps", "header", "max_count", "show_labels", "prefer"])]
    for_merge: bool,
    /// Print counts and throughput on stderr at the end
    ///
    /// The counts are of reads, bases, MEMs, backward steps, and LCP and LCS queries. They are printed even with --quiet.
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    files: ReadsAndOutput,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum QueryFormat {
    Tsv,
    Paf,
    Sam,
    Bed,
    Ropebwt3,
}

impl Args {
    /// What to print, and the occurrences that it lists for each MEM.
    fn report(&self) -> Result<(Report, u64)> {
        let summary = self.gaps.map(Report::Gaps).or(self.coverage.then_some(Report::Coverage));
        let format = match self.files.output.format(self.format) {
            // Rows of gaps are BED already.
            Some(QueryFormat::Bed) if self.gaps.is_some() => QueryFormat::Tsv,
            format => format.unwrap_or(QueryFormat::Tsv),
        };
        if self.for_merge && format != QueryFormat::Tsv {
            usage!("--for-merge writes tsv, but -f or the output's name asks for another format");
        } else if self.local && self.positions == 0 {
            usage!("a local match is told by its position; leave out `-p 0`");
        } else if self.lift && self.positions == 0 {
            usage!("--lift lists positions; leave out `-p 0`");
        } else if self.lift && matches!(format, QueryFormat::Paf | QueryFormat::Sam) {
            usage!(
                "--lift writes tsv, bed or ropebwt3; for SAM or PAF on the reference, use `memfind align`"
            );
        }
        Ok(match (summary, format, self.positions) {
            (Some(summary), QueryFormat::Tsv | QueryFormat::Ropebwt3, _) => (summary, 0),
            (Some(_), ..) => {
                usage!(
                    "--coverage and --gaps have columns of their own, but -f or the output's name asks for others"
                )
            }
            (None, QueryFormat::Tsv | QueryFormat::Ropebwt3, 0) => (Report::Intervals, 0),
            (None, _, 0) => usage!("paf, sam and bed need positions; use `-p 1` or more"),
            (None, QueryFormat::Tsv, listed) => (Report::Tsv, listed),
            (None, QueryFormat::Ropebwt3, listed) => (Report::Ropebwt3, listed),
            (None, QueryFormat::Paf, listed) => (Report::Paf, listed),
            (None, QueryFormat::Sam, listed) => (Report::Sam, listed),
            (None, QueryFormat::Bed, listed) => (Report::Bed, listed),
        })
    }
}

pub fn run(mut args: Args) -> Result<()> {
    let started = Instant::now();
    let (report, positions) = args.report()?;
    let reads = args.index.find_with_reads(args.files.reads)?;
    let files = args.pairs.files(reads)?;
    if args.min_count > 1 && (args.index.paths().len() > 1 || args.for_merge) {
        usage!(
            "-c above 1 needs a single index: a match may reach the count over all shards and yet in none of them alone"
        );
    }

    let is_sam = report == Report::Sam;
    let (mut output, encoding) =
        args.files.output.create(is_sam, &args.index.inputs_with(&files.paths))?;
    args.threads.start()?;

    let mut search = args.min_length.search().min_count(args.min_count);
    search = search.engine(args.engine.engine()).longest(args.longest && !args.ties);
    search.greatest_only = args.ties;
    search.max_count = args.max_count.unwrap_or(u64::MAX);
    let answers = match positions {
        _ if args.show_labels => Answers::Labels,
        0 => Answers::Counts,
        _ => args.prefer.answers(),
    };
    search.lists_one = positions <= 1 && answers != Answers::Labels && !args.lift;
    let purpose = if args.local { Purpose::Local } else { search.purpose(answers) };
    let index = args.index.open(purpose)?;
    let coordinates = match args.lift {
        true => args.index.lifted(&index)?.required()?,
        false => Coordinates::own(&index.sequences),
    };
    let preferred = args.prefer.among(&index)?;
    let labels = args.show_labels.then(|| &index.sequences.labels().all.names);
    let labels = labels.map(|labels| LabelStyle::new(labels, report.has_tags()));
    report.warning(coordinates).into_iter().for_each(console::warn);
    let mut readers = files.open_each(if is_sam { Role::Copies } else { Role::Reads });
    let first = readers.next().transpose()?;
    let mut sam_writer = None;
    if is_sam {
        let inputs = first.as_ref().map_or(&[][..], |first| first.readers());
        let settings = SamSettings { read_group: None, command: None, soft_clips: false, encoding };
        let start = |out: &mut Out| ReadWriter::start(out, coordinates, inputs, &settings);
        sam_writer = Some(output.write_with(start)?);
    } else if args.header {
        output.write_with(|out| report.write_header(out, args.show_labels))?;
    }
    if args.for_merge {
        let settings = ShardSettings {
            min_length: search.min_length,
            positions,
            strands: 2 - u64::from(index.is_forward_only()),
        };
        let names = (0..index.sequences.count()).map(|sequence| index.sequences.name(sequence));
        output.write_with(|out| shard_tsv::write_header(out, settings, names))?;
    }
    let mut searcher = Searcher::new(&index, &search, &output);
    searcher.listed = Listed { positions, preferred: preferred.as_ref() };
    let summary = Mutex::new(Summary::default());
    let locals = if is_sam { Locals::ByFragment } else { Locals::InSlices };
    searcher.locals = args.local.then_some(locals);
    let cut_names = WarnOnce::new();
    let readers = first.map(Ok).into_iter().chain(readers);
    searcher.search_files(&files, readers, &mut output, |out, records, listing, before| {
        if let Some(writer) = &sam_writer {
            cut_names.check(|| cut_name_warning(records));
            let linked = files.layout != Layout::Single;
            return sam::mems::write(out, writer, records, listing, labels.as_ref(), linked);
        } else if args.lift {
            return loci::write(report, out, records, listing, coordinates, labels.as_ref());
        }
        if args.for_merge {
            let of_chunk = Summary::of(records, before);
            lock(&summary).add(of_chunk);
        }
        let numbered = args.for_merge.then_some(before);
        report.write(out, records, listing, labels.as_ref(), numbered)
    })?;
    if args.for_merge {
        output.write_with(|out| lock(&summary).write(out))?;
    }
    let mut totals = searcher.totals();
    totals.serial += output.serial;
    output.finish()?;
    if args.stats {
        print_stats(totals, started.elapsed().as_secs_f64());
    }
    Ok(())
}

fn print_stats(Totals { reads, bases, mems, stats, serial, .. }: Totals, seconds: f64) {
    let counts = [
        ("reads", reads),
        ("bases", bases),
        ("MEMs", mems),
        ("backward steps", stats.backward_steps),
        ("LCP queries", stats.lcp_queries),
        ("LCS queries", stats.lcs_queries),
    ];
    counts.into_iter().for_each(|(name, count)| console::print(format_args!("{name}\t{count}")));
    console::print(format_args!(
        "seconds\t{seconds:.3}\nserial seconds\t{:.3}\nthroughput\t{:.1} Mbp/s",
        serial.as_secs_f64(),
        bases as f64 / seconds / 1e6
    ));
}
