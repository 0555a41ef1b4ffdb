//! `memfind ms`

use anyhow::Result;

use super::chunks::for_each_chunk;
use super::find_index::IndexArgs;
use super::options::{ReadsAndOutput, Threads};
use super::output::Output;
use super::reads::Searcher;
use crate::index::Answers;
use crate::report::write_matching_statistics;
use crate::search::{Search, Stats, matching_statistics};

/// Print matching statistics: for each position of a read, the length of the longest match from it
#[derive(clap::Args)]
#[command(
    after_help = "Each row is a read's name, a tab, and its lengths separated by commas.\n\nExample:\n  memfind ms -x ref.fa.mfi reads.fq > reads.ms"
)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    files: ReadsAndOutput,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(mut args: Args) -> Result<()> {
    let reads = args.index.find_with_reads(args.files.reads)?;
    let mut output = Output::create(args.files.output.path(), &args.index.inputs_with(&reads))?;
    args.threads.start()?;
    let all_mems = Search::new(1);
    let index = args.index.open(all_mems.purpose(Answers::Counts))?;
    let progress = Searcher::new(&index, &all_mems, &output);
    for_each_chunk(&reads, None, &mut output, |out, records, _| {
        let reads: Vec<&[u8]> = records.iter().map(|record| record.letters).collect();
        for (record, lens) in records.iter().zip(matching_statistics(&index, &reads)) {
            write_matching_statistics(out, record, &lens)?;
        }
        progress.count(records, 0, Stats::default());
        Ok(())
    })?;
    output.finish()
}
