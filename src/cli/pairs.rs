//! The options that say where mates are, and the check that the reads agree with them.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::console::{self, WarnOnce};
use super::output::{is_dash, same_file};
use super::usage;
use crate::input::{Chunk, ChunkReader, Layout, Mate, Record, Role, are_named_as_mates, excerpt};

#[derive(clap::Args)]
pub struct PairArgs {
    /// The two files are mates by their order, whatever their names
    #[arg(long)]
    paired: bool,
    /// Mates are in one file: adjacent in FASTA and FASTQ, and in any order in BAM and SAM
    #[arg(long, conflicts_with = "paired")]
    interleaved: bool,
}

// For the subcommands that judge a pair as a whole, and so look for pairs unasked.
#[derive(clap::Args)]
#[command(mut_arg("interleaved", |arg| arg.help("Mates are in one file, even if its first reads do not show that")))]
pub struct DetectedPairArgs {
    #[command(flatten)]
    stated: PairArgs,
    /// Take every read on its own, even if flags or names show that it is a mate
    #[arg(long, conflicts_with_all = ["paired", "interleaved"])]
    single: bool,
}

/// Files of reads, and where their mates are.
pub struct ReadFiles {
    pub paths: Vec<PathBuf>,
    pub layout: Layout,
    /// Whether the mates in two files need not have the names of mates.
    by_order: bool,
    orphans: WarnOnce,
}

impl PairArgs {
    pub fn files(&self, paths: Vec<PathBuf>) -> Result<ReadFiles> {
        let layout = match (self.paired, self.interleaved) {
            (true, _) if paths.len() != 2 => usage!(
                "--paired takes two files of reads; for mates in one file, use --interleaved"
            ),
            (true, _) => Layout::Paired,
            (_, true) => Layout::Interleaved,
            _ => Layout::Single,
        };
        Ok(ReadFiles { paths, layout, by_order: self.paired, orphans: WarnOnce::new() })
    }
}

impl DetectedPairArgs {
    /// For any number of files.
    pub fn files(&self, paths: Vec<PathBuf>) -> Result<ReadFiles> {
        let mut files = self.stated.files(paths)?;
        if files.layout == Layout::Single && !self.single {
            let file = |path: &'_ PathBuf| {
                if is_dash(path) { Path::new("/dev/stdin") } else { path }.to_owned()
            };
            if let [first, second] = &files.paths[..]
                && same_file(&file(first), &file(second))
            {
                usage!(
                    "{} is given twice, so each read would be its own mate; name it once",
                    first.display()
                );
            }
            files.layout = Layout::Detected;
        }
        Ok(files)
    }

    /// For a subcommand that takes one file, or two that are always mates.
    pub fn one_or_mates(&self, paths: Vec<PathBuf>) -> Result<ReadFiles> {
        let mut files = self.files(paths)?;
        match (files.paths.len(), files.layout) {
            (1, _) => {}
            (2, Layout::Paired | Layout::Detected) => files.layout = Layout::Paired,
            (2, _) => usage!("two files are mates; --single and --interleaved take one file"),
            _ => usage!("give one file of reads, or two of mates; join more with `cat`"),
        }
        Ok(files)
    }
}

impl ReadFiles {
    /// Opens each file, or each two of mates, when its turn comes.
    pub fn open_each(&self, role: Role) -> impl Iterator<Item = crate::Result<ChunkReader>> {
        ChunkReader::open_each(&self.paths, self.layout, role)
    }

    /// Opens the only file, or the two of mates.
    pub fn open(&self, role: Role) -> crate::Result<ChunkReader> {
        ChunkReader::open(&self.paths, self.layout, role)
    }

    /// A chunk's reads, once its warnings are given and its mates are checked.
    pub fn records_of<'a>(
        &self,
        reader: &ChunkReader,
        chunk: &'a Chunk,
    ) -> Result<Vec<Record<'a>>> {
        chunk.warnings.iter().for_each(console::warn);
        let records = chunk.records();
        if self.layout == Layout::Interleaved {
            self.orphans.check(|| {
                let name = records.iter().find(|record| record.mate == Mate::Alone)?.name();
                Some(format!("reads without a mate, such as {}, are handled alone", excerpt(&name)))
            });
        } else if let [first, second] = reader.readers()
            && !self.by_order
        {
            for [read, mate] in records.as_chunks().0 {
                let [name, other] = [read, mate].map(Record::pair_name);
                if !are_named_as_mates(&name, &other) {
                    bail!(
                        "record {} is {} in {} but {} in {}, so the mates are out of step; if their order is right, add --paired",
                        mate.number / 2,
                        excerpt(&name),
                        first.file_name(),
                        excerpt(&other),
                        second.file_name()
                    );
                }
            }
        }
        Ok(records)
    }
}
