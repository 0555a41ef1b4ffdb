//! `memfind align`

mod lookahead;

use std::ffi::OsString;
use std::sync::Mutex;

use anyhow::Result;
use lookahead::{Estimates, Lookahead, window_of};

use super::console::{self, WarnOnce};
use super::find_index::IndexArgs;
use super::options::{ReadsAndOutput, Threads, positive};
use super::pairs::DetectedPairArgs;
use super::reads::Searcher;
use super::{pipeline, usage};
use crate::align::{Aligner, FragmentLengths, MIN_SEED};
use crate::index::{Answers, Coordinates, Direction, Index};
use crate::input::{Chunk, Record, Role, lock};
use crate::report::sam::{ReadGroup, ReadWriter, SamSettings};
use crate::report::{Out, Report, cut_name_warning, fragments, paf, sam};
use crate::search::{Search, Stats};

/// Align reads, short or long, with mismatches and gaps
#[derive(clap::Args)]
#[command(mut_arg("reads", |arg| arg.help("FASTA, FASTQ, BAM or SAM, plain or compressed. Two files are mates [default: stdin]")))]
#[command(mut_arg("output", |arg| arg.help("Write to a file: BAM if it is named .bam, and compressed if .gz or .zst [default: stdout]")))]
#[command(after_help = "\
If the index has a reference, each read is aligned with the help of all haplotypes, and written on the reference.
Otherwise it is written on a haplotype, with MAPQ 0 if it fits two equally.

Examples:
  memfind align -x ref.fa.mfi r1.fq.gz r2.fq.gz | samtools sort -o sample.bam
  memfind align -x pan.mfi -f paf long.fq.gz > long.paf")]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// The shortest seed
    #[arg(short = 'L', long, short_alias = 'l', value_name = "N", default_value_t = MIN_SEED as u64, value_parser = positive)]
    min_length: u64,
    #[command(flatten)]
    pairs: DetectedPairArgs,
    /// The output format [default: that of the output's extension, else sam]
    #[arg(short, long, value_enum)]
    format: Option<AlignFormat>,
    /// The read group's line of the header, such as '@RG\tID:a\tSM:b'
    #[arg(short = 'R', long, value_name = "LINE")]
    read_group: Option<ReadGroup>,
    /// The fragments' length and its standard deviation, a tenth if left out [default: estimated]
    #[arg(short = 'I', long, value_name = "MEAN[,SD]", value_parser = fragment_lengths)]
    fragment_length: Option<FragmentLengths>,
    /// Secondary alignments to list for each read
    ///
    /// In a repeat, only about 100 copies are found.
    #[arg(short = 'N', long, value_name = "N", default_value_t = 0)]
    secondary: u32,
    /// Soft-clip supplementary alignments, so that they keep the whole read and its modification tags
    #[arg(short = 'Y', long)]
    soft_clip: bool,
    /// Write alignments on the haplotypes themselves, though the index has a reference
    #[arg(long)]
    no_lift: bool,
    #[command(flatten)]
    files: ReadsAndOutput,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum AlignFormat {
    /// Also for BAM, which -o NAME.bam writes
    Sam,
    /// minimap2's pairwise format
    Paf,
}

fn fragment_lengths(text: &str) -> Result<FragmentLengths, String> {
    let number = |text: &str| text.parse().ok().filter(|number| (0.0..=1e9).contains(number));
    let numbers = match text.split_once(',') {
        Some((mean, deviation)) => number(mean).zip(number(deviation)),
        None => number(text).map(|mean| (mean, mean / 10.0)),
    };
    let (mean, deviation) =
        numbers.filter(|&(mean, _)| mean >= 1.0).ok_or("give a length, such as 400 or 400,50")?;
    Ok(FragmentLengths::new(mean, deviation))
}

/// The command line, for the header. The threads are left out, so that the output is the same for any number.
fn command_line(arguments: &[OsString]) -> String {
    let mut words = vec!["memfind".to_owned()];
    let mut rest = arguments.iter().skip(1).map(|word| word.to_string_lossy());
    while let Some(word) = rest.next() {
        if word == "-t" || word == "--threads" {
            rest.next();
        } else if !word.starts_with("-t") && !word.starts_with("--threads=") {
            words.push(
                word.chars()
                    .map(|sign| {
                        if sign.is_control() {
                            sign.escape_default().to_string()
                        } else {
                            sign.into()
                        }
                    })
                    .collect(),
            );
        }
    }
    words.join(" ")
}

pub fn run(mut args: Args, arguments: &[OsString]) -> Result<()> {
    let is_sam = args.files.output.format(args.format) != Some(AlignFormat::Paf);
    if !is_sam && args.read_group.is_some() {
        usage!("PAF has no read groups; leave out -R");
    }
    let reads = args.index.find_with_reads(std::mem::take(&mut args.files.reads))?;
    let files = args.pairs.one_or_mates(reads)?;
    let (mut output, encoding) =
        args.files.output.create(is_sam, &args.index.inputs_with(&files.paths))?;
    args.threads.start()?;
    let search = Search::new(args.min_length as usize);
    let index = args.index.open(search.purpose(Answers::Positions))?;

    let coordinates = if args.no_lift {
        Coordinates::own(&index.sequences)
    } else {
        args.index.lifted(&index)?
    };
    let reader = files.open(Role::Copies)?;
    let mut aligner = Aligner::new(&index, coordinates);
    if !args.no_lift && !coordinates.is_lifted() && is_pangenome(&aligner, &index) {
        console::note(format_args!(
            "this pangenome has no reference, so each read goes to one of its haplotypes; to call variants, build the index with `--reference NAME`"
        ));
    }
    aligner.min_length = search.min_length as usize;
    aligner.secondary = args.secondary as usize;
    let estimates = reader.expects_pairs && args.fragment_length.is_none();
    aligner.lengths = args.fragment_length.unwrap_or(FragmentLengths::UNKNOWN);

    let mut sam_writer = None;
    if is_sam {
        Report::Sam.warning(coordinates).into_iter().for_each(console::warn);
        let settings = SamSettings {
            read_group: args.read_group.as_ref(),
            command: Some(&command_line(arguments)),
            soft_clips: args.soft_clip,
            encoding,
        };
        let start =
            |out: &mut Out| ReadWriter::start(out, coordinates, reader.readers(), &settings);
        sam_writer = Some(output.write_with(start)?);
    }
    let searcher = Searcher::new(&index, &search, &output);
    let cut_names = WarnOnce::new();
    let lookahead = Mutex::new(Lookahead::new(&reader, &aligner));
    let next = || {
        if estimates {
            return lock(&lookahead).next_numbered();
        }
        let (number, chunk) = reader.next_numbered()?;
        Some((number, chunk.map(|chunk| (chunk, Vec::new())).map_err(Into::into)))
    };
    pipeline::run_on(
        next,
        reader.readers(),
        [&mut output],
        |(chunk, estimates): (Chunk, Estimates), [out]| {
            let records = files.records_of(&reader, &chunk)?;
            if is_sam {
                cut_names.check(|| cut_name_warning(&records));
            }
            let mut aligner = aligner.clone();
            for records in records.chunk_by(|read, next| window_of(read) == window_of(next)) {
                if let Some((_, lengths)) =
                    estimates.iter().find(|&&(window, _)| window == window_of(&records[0]))
                {
                    aligner.lengths = lengths.clone();
                }
                let mut unwritten = fragments(records);
                aligner.align(
                    &letters_by_fragment(records, &letters_of(records)),
                    |placement| {
                        let fragment = unwritten.next().unwrap_or_default();
                        anyhow::Ok(match &sam_writer {
                            Some(writer) => {
                                sam::alignments::write(out, writer, fragment, &placement)
                            }
                            None => paf::write_alignments(out, coordinates, fragment, &placement),
                        }?)
                    },
                )?;
            }
            searcher.count(&records, 0, Stats::default());
            reader.recycle(chunk);
            Ok(())
        },
    )?;
    searcher.warn_of_short_reads();
    output.finish()
}

/// Whether an index has many near copies of a genome, or a few assemblies that mostly repeat each other.
fn is_pangenome(aligner: &Aligner, index: &Index) -> bool {
    let bwt = &index.shards[0].rindex(Direction::Left).bwt;
    aligner.is_among_haplotypes()
        || bwt.len() >= 2 * bwt.runs() && index.sequences.assemblies().all.names.len() > 1
}

fn letters_of<'a>(records: &[Record<'a>]) -> Vec<&'a [u8]> {
    records.iter().map(|record| record.letters).collect()
}

/// Divides the records' letters as [`fragments`] does the records.
fn letters_by_fragment<'a>(records: &[Record], mut letters: &'a [&'a [u8]]) -> Vec<&'a [&'a [u8]]> {
    fragments(records).filter_map(|reads| letters.split_off(..reads.len())).collect()
}
