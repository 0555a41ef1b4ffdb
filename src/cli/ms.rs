//! `memfind ms`

use anyhow::Result;

use super::find_index::IndexArgs;
use super::options::{ReadsAndOutput, Threads};
use super::output::Output;
use super::reads::Searcher;
use crate::index::Answers;
use crate::input::{Layout, Role};
use crate::report::write_matching_statistics;
use crate::search::Search;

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
    let shards = args.index.open(all_mems.purpose(Answers::Counts))?;
    Searcher::new(&shards, &all_mems, 0, &output).search_files(
        &reads,
        Layout::Single,
        Role::Reads,
        &mut output,
        |out, records, merged, _| {
            records
                .iter()
                .zip(merged.per_read())
                .try_for_each(|(record, mems)| write_matching_statistics(out, record, mems))
        },
    )?;
    output.finish()
}
