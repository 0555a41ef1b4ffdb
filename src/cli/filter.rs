//! `memfind filter`

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, Once};

use anyhow::{Result, bail};

use super::find_index::IndexArgs;
use super::options::{MinLength, Threads};
use super::output::{self, Output};
use super::reads::Searcher;
use super::{console, pipeline, usage};
use crate::input::{Batch, PairReader, Reader, Record, Role, lock};
use crate::report::Out;
use crate::search::{Goal, Search};

/// Keep the reads that have a long MEM, or those that have none
#[derive(clap::Args)]
#[command(after_help = "Examples:
  memfind filter -x virus.mfi reads.fq > viral.fq
  memfind filter -x host.mfi -v r1.fq.gz r2.fq.gz -o clean1.fq.gz -O clean2.fq.gz")]
pub struct Args {
    /// FASTA, FASTQ or BAM, and for pairs a second file of their mates [default: stdin]
    #[arg(value_name = "READS")]
    reads: Vec<PathBuf>,
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    min_length: MinLength,
    /// Keep the reads, or pairs, that have no MEM
    #[arg(short = 'v', long)]
    invert: bool,
    /// Write the reads to a file, compressed if it is named .gz or .zst [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write their mates to this file
    #[arg(short = 'O', long, value_name = "FILE")]
    mates_output: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(mut args: Args) -> Result<()> {
    let paths = args.index.find_with_reads(args.reads)?;
    let first_path = args.output.unwrap_or("-".into());
    match (paths.len(), &args.mates_output) {
        (1, None) => {}
        (1, Some(_)) => usage!("-O is for pairs; name the file of mates after the reads"),
        (2, None) => usage!(
            "two files are read as pairs, which need two outputs, as with `-o kept1.fq -O kept2.fq`"
        ),
        (2, Some(second)) if output::same_output(&first_path, second) => {
            usage!("-o and -O must be different files")
        }
        (2, Some(_)) => {}
        _ => usage!("filter takes one file of reads, or two for pairs; join more with `cat`"),
    }
    let inputs = args.index.inputs_with(&paths);
    let (mut first, mut second) = match &args.mates_output {
        Some(path) => {
            let [first, second] = Output::create_two([&first_path, path], &inputs)?;
            (first, Some(second))
        }
        None => (Output::create(Some(&first_path), &inputs)?, None),
    };
    args.threads.start()?;
    let shards = args.index.open()?;

    let mut search: Search = args.min_length.search();
    search.goal = Goal::Any;
    let filter = Filter {
        searcher: Searcher::new(&shards, &search, 0, &first),
        invert: args.invert,
        kept: AtomicU64::new(0),
        warned: Once::new(),
    };
    if let Some(second) = &mut second {
        let [reads, mates] = Reader::open_two([&paths[0], &paths[1]], Role::Copies)?;
        let pairs = Mutex::new(PairReader::new(reads, mates));
        let next = || {
            lock(&pairs).next_numbered().map(|(number, pair)| (number, pair.map_err(Into::into)))
        };
        let both_are_read = !first.is_device() && !second.is_device();
        match pipeline::run([&mut first, second], next, |batches, outs| {
            Ok(filter.write(&batches, outs)?)
        }) {
            Err(error) if both_are_read && output::is_closed_pipe(&error) => {
                bail!("{error}, so the other output could not be completed")
            }
            written => written?,
        }
    } else {
        let reader = Reader::open(&paths[0], Role::Copies)?;
        let next =
            || reader.next_numbered().map(|(number, batch)| (number, batch.map_err(Into::into)));
        pipeline::run([&mut first], next, |batch, outs| {
            filter.write(std::slice::from_ref(&batch), outs)?;
            reader.recycle(batch);
            Ok(())
        })?;
    }
    Output::finish_all([first].into_iter().chain(second).collect())?;
    let (total, unit) = (
        filter.searcher.totals().reads / paths.len() as u64,
        if paths.len() == 2 { "pairs" } else { "reads" },
    );
    console::note(format_args!("kept {} of {total} {unit}", filter.kept.load(Ordering::Relaxed)));
    Ok(())
}

/// What the names say against the way in which reads are being paired, or not.
fn pairing_warning(sides: &[Vec<Record>]) -> Option<String> {
    // Mates have the same name, or one that ends in 1 and 2.
    let numbered = |a: &[u8], b: &[u8]| {
        a.strip_suffix(b"1").is_some_and(|stem| b.strip_suffix(b"2") == Some(stem))
    };
    if let [reads, mates] = sides {
        let mut names = reads.iter().zip(mates).map(|(read, mate)| (read.name(), mate.name()));
        let (read, mate) = names.find(|(read, mate)| read != mate && !numbered(read, mate))?;
        return Some(format!(
            "mates are paired by their order, but {} and {} differ in name",
            read.escape_ascii(),
            mate.escape_ascii()
        ));
    }
    let are_mates =
        |two: &[Record]| two[0].name().ends_with(b"/1") && numbered(&two[0].name(), &two[1].name());
    let warning = "the mates in this file are filtered one by one; to keep pairs together, give them as two files, as from `samtools fastq -1 -2`";
    sides[0].windows(2).take(2).any(are_mates).then(|| warning.into())
}

struct Filter<'a> {
    searcher: Searcher<'a>,
    invert: bool,
    kept: AtomicU64,
    warned: Once,
}

impl Filter<'_> {
    /// Keeps or drops the n-th records of all `batches` together.
    fn write(&self, batches: &[Batch], outs: &mut [Out]) -> io::Result<()> {
        batches.iter().flat_map(|batch| &batch.warning).for_each(console::warn);
        let sides: Vec<Vec<Record>> = batches.iter().map(Batch::records).collect();
        if let Some(warning) = pairing_warning(&sides) {
            self.warned.call_once(|| console::warn(warning));
        }
        let mut matched = vec![false; sides[0].len()];
        for records in &sides {
            let mut flags = matched.iter_mut();
            self.searcher.search(records, |_, hits| {
                hits.per_read()
                    .zip(&mut flags)
                    .for_each(|(hits, matched)| *matched |= !hits.is_empty());
                Ok(())
            })?;
        }
        for read in (0..matched.len()).filter(|&read| matched[read] != self.invert) {
            for (records, out) in sides.iter().zip(&mut *outs) {
                let text = records[read].text;
                out.text(text).text(if matches!(text.last(), Some(b'\n' | b'\r')) {
                    b""
                } else {
                    b"\n"
                });
            }
        }
        self.kept.fetch_add(
            matched.iter().filter(|&&matched| matched != self.invert).count() as u64,
            Ordering::Relaxed,
        );
        Ok(())
    }
}
