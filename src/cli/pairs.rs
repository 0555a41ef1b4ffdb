//! The options that say where mates are, and the warnings when the reads say otherwise.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::console::{self, WarnOnce};
use super::output::{is_dash, same_file};
use super::usage;
use crate::input::{Chunk, Layout, Likeness, Mate, Record, excerpt};

#[derive(clap::Args)]
pub struct PairArgs {
    /// The two files are mates, by their order
    #[arg(long)]
    pub paired: bool,
    /// Mates are in one file: adjacent in FASTA and FASTQ, and in any order in BAM and SAM
    #[arg(long, conflicts_with = "paired")]
    pub interleaved: bool,
}

impl PairArgs {
    pub fn layout(&self, reads: &[PathBuf]) -> Result<Layout> {
        Ok(match (self.paired, self.interleaved) {
            (true, _) if reads.len() != 2 => {
                usage!(
                    "--paired takes two files of reads; for mates in one file, use --interleaved"
                )
            }
            (true, _) => two_files(reads),
            (_, true) => Layout::Interleaved,
            _ => Layout::Single,
        })
    }
}

/// The layout of two files of mates, with a warning if they are one file.
pub fn two_files(reads: &[PathBuf]) -> Layout {
    let file =
        |side: usize| if is_dash(&reads[side]) { Path::new("/dev/stdin") } else { &reads[side] };
    if same_file(file(0), file(1)) {
        console::warn(format_args!(
            "{} and {} are the same file, so each read is its own mate; for mates in one file, name it once and add --interleaved",
            reads[0].display(),
            reads[1].display()
        ));
    }
    Layout::Paired
}

/// Passes on the reader's warnings, and warns once of reads that are not paired as the layout says.
pub struct Warnings {
    layout: Layout,
    /// What a command that judges a pair as a whole does to reads, such as "filtered".
    verdict: Option<&'static str>,
    mismatch: WarnOnce,
}

impl Warnings {
    pub fn new(layout: Layout, verdict: Option<&'static str>) -> Self {
        Self { layout, verdict, mismatch: WarnOnce::new() }
    }

    /// A chunk's reads, once checked.
    pub fn records_of<'a>(&self, chunk: &'a Chunk) -> Vec<Record<'a>> {
        chunk.warnings.iter().for_each(console::warn);
        let records = chunk.records();
        self.mismatch.check(|| self.find_mismatch(chunk, &records));
        records
    }

    fn find_mismatch(&self, chunk: &Chunk, records: &[Record]) -> Option<String> {
        match self.layout {
            Layout::Single => {
                let verdict = self.verdict.filter(|_| holds_mates(chunk, records))?;
                Some(format!(
                    "the mates in this file are {verdict} one by one; add --interleaved to keep pairs together"
                ))
            }
            Layout::Interleaved => {
                let alone = records.iter().find(|record| record.mate == Mate::Alone)?;
                let name = excerpt(&alone.name());
                Some(format!("reads without a mate, such as {name}, are handled alone"))
            }
            Layout::Paired => {
                let mut names = records
                    .as_chunks()
                    .0
                    .iter()
                    .map(|two: &[_; 2]| two.map(|read| read.pair_name()));
                let [read, mate] = names.find(|[read, mate]| {
                    let stem = read.strip_suffix(b"1");
                    read != mate
                        && (stem.is_none() || stem != mate.strip_suffix(b"2"))
                        && Likeness::of(read, mate) == Likeness::Unlike
                })?;
                Some(format!(
                    "mates are paired by their order, but {} and {} differ in name",
                    excerpt(&read),
                    excerpt(&mate)
                ))
            }
        }
    }
}

/// Whether reads that are taken one by one seem to be the mates of pairs.
fn holds_mates(chunk: &Chunk, records: &[Record]) -> bool {
    let alignments = chunk.alignments();
    if alignments.is_some_and(|all| all.iter().any(|record| record.mate() != Mate::Alone)) {
        return true;
    }
    // A file of pairs shows it at once, and a file of single reads should not pay for the check.
    let names = records.array_windows().take(8).map(|[read, next]| [read.name(), next.name()]);
    // In BAM and SAM, equal names make no pair without flags.
    let names = names.filter(|[read, next]| alignments.is_none() || read != next);
    let mut alike = names
        .map(|[read, next]| Likeness::of(&read, &next))
        .filter(|&likeness| likeness != Likeness::Unlike);
    // One numbered couple may be a file's first two reads.
    alike.next() == Some(Likeness::Mates) || alike.next().is_some()
}
