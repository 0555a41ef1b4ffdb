//! `memfind align`

mod first_chunks;

use std::sync::Mutex;

use anyhow::Result;
use first_chunks::FirstChunks;

use super::console::{self, WarnOnce};
use super::find_index::IndexArgs;
use super::options::{ReadsAndOutput, Threads, positive};
use super::pairs::DetectedPairArgs;
use super::reads::Searcher;
use super::{pipeline, usage};
use crate::align::{Aligner, FragmentLengths, MIN_SEED};
use crate::index::{Answers, Direction, Index};
use crate::input::{Chunk, Record, Role, is_regular_file, lock};
use crate::report::sam::{ReadGroup, ReadWriter};
use crate::report::{Out, Report, cut_name_warning, fragments, paf, sam};
use crate::search::{Search, Stats};

/// The BWT of one genome has under 3 rows for each run, and that of near copies about so many for each.
const ROWS_PER_RUN_OF_COPIES: u64 = 5;

/// Align reads, short or long, with mismatches and gaps
#[derive(clap::Args)]
#[command(mut_arg("reads", |arg| arg.help("FASTA, FASTQ, BAM or SAM, plain or compressed. Two files are mates [default: stdin]")))]
#[command(mut_arg("output", |arg| arg.help("Write to a file: BAM if it is named .bam, and compressed if .gz or .zst [default: stdout]")))]
#[command(after_help = "\
MAPQ is the chance that a read belongs elsewhere in the same assembly, so a pangenome does not turn it to 0.
To call variants, align to an index of one assembly.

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
    #[arg(short = 'N', long, value_name = "N", default_value_t = 0)]
    secondary: u32,
    #[command(flatten)]
    files: ReadsAndOutput,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum AlignFormat {
    Sam,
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

pub fn run(mut args: Args) -> Result<()> {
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
    if has_copies_in_an_assembly(&index) {
        console::note(
            "an assembly of this index seems to be many near copies, which makes MAPQ 0; if each sequence is a whole genome or gene, index with --separate",
        );
    }

    let reader = files.open(Role::Copies)?;
    // The reads of a pipe do not wait for pairs that may never come.
    let may_have_pairs = reader.expects_pairs || is_regular_file(&files.paths[0]);
    let first = FirstChunks::read(&reader, may_have_pairs && args.fragment_length.is_none());
    let mut aligner = Aligner::new(&index);
    aligner.min_length = search.min_length as usize;
    aligner.secondary = args.secondary as usize;
    aligner.lengths = match args.fragment_length {
        Some(given) => given,
        None => first.estimate_lengths(&aligner)?,
    };

    let sequences = &index.sequences;
    let mut sam_writer = None;
    if is_sam {
        Report::Sam.warning(sequences).into_iter().for_each(console::warn);
        let group = args.read_group.as_ref();
        let start =
            |out: &mut Out| ReadWriter::start(out, sequences, group, reader.readers(), encoding);
        sam_writer = Some(output.write_with(start)?);
    }
    let searcher = Searcher::new(&index, &search, &output);
    let cut_names = WarnOnce::new();
    let first = Mutex::new(first.numbered);
    let next = || {
        let held = lock(&first).pop_front();
        let (number, chunk) = held.or_else(|| reader.next_numbered())?;
        Some((number, chunk.map_err(Into::into)))
    };
    pipeline::run_on(next, reader.readers(), [&mut output], |chunk: Chunk, [out]| {
        let records = files.records_of(&reader, &chunk)?;
        if is_sam {
            cut_names.check(|| cut_name_warning(&records));
        }
        let letters = letters_of(&records);
        let mut unwritten = fragments(&records);
        aligner.align(&letters_by_fragment(&records, &letters), |placement| {
            let fragment = unwritten.next().unwrap_or_default();
            anyhow::Ok(match &sam_writer {
                Some(writer) => sam::alignments::write(out, writer, fragment, &placement),
                None => {
                    fragment.iter().zip(&placement.alignments).try_for_each(|(read, alignments)| {
                        paf::write_alignments(out, sequences, read, alignments)
                    })
                }
            }?)
        })?;
        searcher.count(&records, 0, Stats::default());
        drop(unwritten);
        reader.recycle(chunk);
        Ok(())
    })?;
    searcher.warn_of_short_reads();
    output.finish()
}

/// Whether the text repeats itself much more than its assemblies explain.
fn has_copies_in_an_assembly(index: &Index) -> bool {
    index.shards.iter().zip(&index.sequences.assemblies().own).any(|(shard, assemblies)| {
        let bwt = &shard.rindex(Direction::Left).bwt;
        let assemblies = assemblies.names.len();
        shard.reference.catalog.len() > assemblies
            && bwt.len() / bwt.runs() >= ROWS_PER_RUN_OF_COPIES * assemblies as u64
    })
}

fn letters_of<'a>(records: &[Record<'a>]) -> Vec<&'a [u8]> {
    records.iter().map(|record| record.letters).collect()
}

/// Divides the records' letters as [`fragments`] does the records.
fn letters_by_fragment<'a>(records: &[Record], mut letters: &'a [&'a [u8]]) -> Vec<&'a [&'a [u8]]> {
    fragments(records).filter_map(|reads| letters.split_off(..reads.len())).collect()
}
