//! The options that say where mates are, and the warnings when the reads say otherwise.

use std::path::PathBuf;
use std::sync::Once;

use anyhow::Result;

use super::{console, usage};
use crate::input::{Chunk, Layout, Likeness, Mate, Record};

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
            (true, _) => Layout::Paired,
            (_, true) => Layout::Interleaved,
            _ => Layout::Single,
        })
    }
}

/// Passes on the reader's warnings, and warns once of reads that are not paired as the layout says.
pub struct Warnings {
    layout: Layout,
    warned: Once,
}

impl Warnings {
    pub fn new(layout: Layout) -> Self {
        Self { layout, warned: Once::new() }
    }

    /// A chunk's reads, once checked.
    pub fn records_of<'a>(&self, chunk: &'a Chunk) -> Vec<Record<'a>> {
        chunk.warnings.iter().for_each(console::warn);
        let records = chunk.records();
        if !self.warned.is_completed()
            && let Some(warning) = self.mismatch(&records)
        {
            self.warned.call_once(|| console::warn(warning));
        }
        records
    }

    fn mismatch(&self, records: &[Record]) -> Option<String> {
        match self.layout {
            Layout::Single => None,
            Layout::Interleaved => {
                let alone = records.iter().find(|record| record.mate == Mate::Alone)?;
                let name = alone.name().escape_ascii().to_string();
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
                    read != mate && (stem.is_none() || stem != mate.strip_suffix(b"2"))
                })?;
                Some(format!(
                    "mates are paired by their order, but {} and {} differ in name",
                    read.escape_ascii(),
                    mate.escape_ascii()
                ))
            }
        }
    }
}

/// Whether reads that are taken one by one seem to be the mates of pairs.
pub fn holds_mates(chunk: &Chunk, records: &[Record]) -> bool {
    if let Some(alignments) = chunk.alignments() {
        return alignments.iter().any(|record| record.mate() != Mate::Alone);
    }
    // A file of pairs shows it at once, and a file of single reads should not pay for the check.
    let likeness = |two: &[Record]| Likeness::of(&two[0].name(), &two[1].name());
    let first: Vec<Likeness> = records.windows(2).take(8).map(likeness).collect();
    first.contains(&Likeness::Mates)
        || first.iter().filter(|&&likeness| likeness == Likeness::Numbered).count() > 1
}
