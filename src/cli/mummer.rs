//! `memfind mummer`

use std::borrow::Cow;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use clap::ArgGroup;

use super::options::{OutputArg, Threads, positive};
use super::output::Output;
use super::reference::is_index;
use super::{console, pipeline, reads, usage, watch};
use crate::build::ReferenceBuilder;
use crate::index::FlatReference;
use crate::input::{Reader, Role, lock};
use crate::mummer::{Matcher, Mode, Queries};
use crate::report::mummer::{MummerWriter, Style};
use crate::search::{Search, Strand};
use crate::seq::{Pattern, all_bases, without_u};
use crate::store::Strings;

/// Do what MUMmer's `mummer` does: list the maximal matches, or the unique ones, between sequences
#[derive(clap::Args)]
#[command(version, group(ArgGroup::new("mode")), group(ArgGroup::new("strands")))]
#[command(after_help = "\
Options take one dash, as in MUMmer (-mum, -threads), or two. -qthreads is -threads too.
-k, -kmer, -skip, -suflink, -child and -max-chunk only tune MUMmer's index, and are ignored.
Any other option of MUMmer's, such as -save or -load, is an error.
Run under the name `mummer`, memfind is this command.

Example:
  memfind mummer -mum -b -c -l 20 ref.fa assembly.fa > matches.mums")]
pub struct Args {
    /// FASTA, plain or compressed, or an index
    ///
    /// Only an index's sequences are used. They are named as `memfind index` named them, and any U has become T.
    reference: PathBuf,
    /// FASTA or FASTQ, plain or compressed; - reads stdin
    #[arg(value_name = "QUERY", required = true)]
    queries: Vec<PathBuf>,
    /// Matches that are unique in the reference and in their query sequence
    #[arg(long, group = "mode")]
    mum: bool,
    /// Matches that are unique in the reference [default]
    #[arg(long, visible_alias = "mumcand", group = "mode")]
    mumreference: bool,
    /// All maximal matches
    #[arg(long, group = "mode")]
    maxmatch: bool,
    /// The shortest match to find
    #[arg(short = 'l', value_name = "N", default_value_t = 20, value_parser = positive)]
    min_length: u64,
    /// Search both strands of each query sequence
    #[arg(short = 'b', group = "strands")]
    both: bool,
    /// Search the reverse strand alone
    #[arg(short = 'r', group = "strands")]
    reverse: bool,
    /// Give a reverse match's place on the query's forward strand
    #[arg(short = 'c', requires = "strands")]
    forward_places: bool,
    /// Name the reference sequence in each row, even if there is only one
    #[arg(short = 'F')]
    four_columns: bool,
    /// Give each query sequence's length in its header
    #[arg(short = 'L')]
    query_lengths: bool,
    /// Print each match's letters
    #[arg(short = 's')]
    letters: bool,
    /// Match only A, C, G and T, which memfind always does
    ///
    /// Without -n, it prints a note if both the reference and the query have other letters.
    #[arg(short = 'n')]
    only_bases: bool,
    #[command(flatten)]
    output: OutputArg,
    #[command(flatten)]
    threads: Threads,
    #[arg(long, hide = true, value_parser = positive)]
    qthreads: Option<u64>,
    #[arg(short = 'k', long = "kmer", aliases = ["skip", "suflink", "child", "max-chunk"], hide = true)]
    tuning: Vec<u64>,
    #[arg(long, alias = "load", hide = true)]
    save: Option<OsString>,
}

/// The program's arguments as clap takes them: MUMmer writes long options with one dash, and has no subcommand.
pub fn translate(mut arguments: Vec<OsString>) -> Vec<OsString> {
    if arguments.first().is_some_and(|program| Path::new(program).ends_with("mummer")) {
        arguments.splice(..1, ["memfind".into(), "mummer".into()]);
    }
    let mut rest = arguments
        .iter_mut()
        .skip(1)
        .skip_while(|option| option.as_encoded_bytes().starts_with(b"-"));
    if rest.next().is_some_and(|subcommand| subcommand == "mummer") {
        for argument in rest.take_while(|argument| *argument != "--") {
            if matches!(
                argument.as_encoded_bytes(),
                [b'-', b'a'..=b'z' | b'A'..=b'Z', b'a'..=b'z' | b'A'..=b'Z', ..]
            ) {
                *argument = OsString::from_iter(["-".as_ref(), argument.as_os_str()]);
            }
        }
    }
    arguments
}

fn read_reference(path: &Path) -> Result<FlatReference> {
    if is_index(path) {
        return Ok(FlatReference::from(&watch::open(path)?.verified_reference()?));
    }
    let mut builder = ReferenceBuilder::flat();
    builder.add_file(path, &|_| ())?;
    let (reference, warnings) = builder.finish()?;
    warnings.into_iter().for_each(console::warn);
    Ok(reference)
}

/// Some query sequences, as they were read together.
struct QueryBatch {
    names: Strings,
    lens: Vec<u64>,
    queries: Queries,
}

/// The tiles of a batch that one thread searches, by their numbers.
struct QueryTask {
    batch: Arc<QueryBatch>,
    tiles: Range<usize>,
}

/// Reads one file of queries, and hands out their tasks.
struct Tasks<'a> {
    reader: &'a Reader,
    matcher: &'a Matcher,
    strands: &'a [Strand],
    /// In reverse order.
    waiting: Vec<QueryTask>,
    given: u64,
    has_other_letters: bool,
}

impl Tasks<'_> {
    fn next(&mut self) -> Result<Option<QueryTask>> {
        while self.waiting.is_empty() {
            let Some(batch) = self.reader.next_batch()? else { return Ok(None) };
            batch.warning.iter().for_each(console::warn);
            let records = batch.records();
            let letters: Vec<Cow<[u8]>> =
                records.iter().map(|record| without_u(record.letters)).collect();
            let letters: Vec<&[u8]> = letters.iter().map(AsRef::as_ref).collect();
            self.has_other_letters |= !letters.iter().all(|query| all_bases(query));
            let batch = Arc::new(QueryBatch {
                names: Strings::new(
                    &records.iter().map(|record| record.name()).collect::<Vec<_>>(),
                ),
                lens: letters.iter().map(|query| query.len() as u64).collect(),
                queries: self.matcher.prepare(&letters, self.strands),
            });
            self.waiting.extend(
                batch
                    .queries
                    .tasks
                    .iter()
                    .rev()
                    .map(|tiles| QueryTask { batch: batch.clone(), tiles: tiles.clone() }),
            );
        }
        Ok(self.waiting.pop())
    }
}

pub fn run(args: Args) -> Result<()> {
    if args.save.is_some() {
        usage!(
            "MUMmer's saved indexes are of no use here; run `memfind index`, and give its file as the reference"
        );
    }
    if args.query_lengths
        && !args.reference.exists()
        && let Some(length) = args.reference.to_str().and_then(|word| word.parse::<u64>().ok())
    {
        usage!(
            "as in MUMmer, the minimum length is `-l {length}`, and -L prints the queries' lengths"
        );
    }
    let inputs = [std::slice::from_ref(&args.reference), &args.queries].concat();
    reads::check_inputs(&inputs)?;
    let mut output = Output::create(args.output.path(), &inputs)?;
    args.threads.at_least(args.qthreads).start()?;
    let mode = match (args.maxmatch, args.mum) {
        (true, _) => Mode::All,
        (_, true) => Mode::Unique,
        _ => Mode::UniqueInReference,
    };
    let strands: &[_] = match (args.both, args.reverse) {
        (true, _) => &[Strand::Forward, Strand::Reverse],
        (_, true) => &[Strand::Reverse],
        _ => &[Strand::Forward],
    };
    let matcher = &Matcher::new(
        read_reference(&args.reference)?,
        mode,
        Search::new(args.min_length as usize),
    );
    let reference = &matcher.reference;
    let catalog = &matcher.reference.catalog;
    let longest_name = (0..catalog.len()).map(|sequence| catalog.name(sequence).len()).max();
    let style = Style {
        name_width: longest_name.filter(|_| args.four_columns || catalog.len() > 1),
        forward_places: args.forward_places,
        query_lengths: args.query_lengths,
        letters: args.letters,
    };
    let mut has_other_letters = false;
    for path in &args.queries {
        let reader = &Reader::open(path, Role::Reads)?;
        let tasks = Mutex::new(Tasks {
            reader,
            matcher,
            strands,
            waiting: Vec::new(),
            given: 0,
            has_other_letters,
        });
        let next = || {
            let tasks = &mut *lock(&tasks);
            tasks.given += 1;
            Some((tasks.given - 1, tasks.next().transpose()?))
        };
        pipeline::run_on(
            next,
            std::slice::from_ref(reader),
            [&mut output],
            |QueryTask { batch, tiles }, [out]| {
                let QueryBatch { names, lens, queries } = &*batch;

                let tiles = &queries.tiles[tiles];
                let mut writer = MummerWriter { style, reference, names, lens, tiles, started: 0 };
                matcher.find(Pattern(queries.letters.packed()), tiles, |matches| {
                    anyhow::Ok(writer.write(out, matches)?)
                })?;
                Ok(writer.write_headers(out, tiles.len())?)
            },
        )?;
        has_other_letters = lock(&tasks).has_other_letters;
    }
    if !args.only_bases && has_other_letters && catalog.bases() > reference.len() {
        console::note(
            "both sides have letters other than A, C, G and T. Here they match nothing, as with -n; without it, MUMmer lets them match each other",
        );
    }
    output.finish()
}
