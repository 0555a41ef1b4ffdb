//! Writing the kept reads as BAM or SAM.
//!
//! From BAM or SAM, a read's records all stay, in the input's order. They may lie anywhere in a file,
//! so that is read once to decide and once more to copy. A pipe is read once, so it must have the
//! records of each name together.
//!
//! For a file, memory holds a bit for each read, and the names and read groups of the reads that have secondary or
//! supplementary records. Those take a third pass. For a pipe, it holds the names of the reads whose mates are missing.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};

use anyhow::{Result, bail};
use hashbrown::{HashMap, HashSet};

use super::sieve::Sieve;
use crate::cli::console::{self, WarnOnce};
use crate::cli::output::Output;
use crate::cli::{pipeline, usage};
use crate::input::{
    Chunk, ChunkReader, Format, Header, Layout, Mate, Record, Role, SamRecord, excerpt,
    is_regular_file, lock,
};
use crate::report::cut_name_warning;
use crate::report::sam::{self, Encoding, SamWriter};

pub fn filter(sieve: &Sieve, output: &mut Output, encoding: Encoding) -> Result<()> {
    let reader = sieve.files.open(Role::Alignments)?;
    let mut start = |header: &Header| {
        output.write_with(|out| SamWriter::start(out, header, Some(&sieve.command()), encoding))
    };
    match reader.readers() {
        inputs if inputs.iter().all(|input| input.format == Format::Text) => {
            let writer = start(&Header::from_sam(sam::FIRST_LINE.into()))?;
            let cut_names = WarnOnce::new();
            sieve.sift(&reader, [output], |_, kept, [out]| {
                cut_names.check(|| kept.iter().copied().find_map(cut_name_warning));
                Ok(kept.iter().try_for_each(|reads| sam::write_unaligned(out, &writer, reads))?)
            })
        }
        [input] => {
            let header = input.header().cloned().unwrap_or_default();
            let is_file = is_regular_file(&sieve.files.paths[0]);
            if !is_file && header.values("@HD", "SO:").eq([b"coordinate"]) {
                return refuse_pipe(&reader, "it is sorted by coordinate");
            }
            let writer = start(&header)?;
            if is_file {
                filter_file(sieve, output, &writer)
            } else {
                filter_pipe(sieve, &reader, output, &writer)
            }
        }
        _ => usage!(
            "for BAM or SAM out, BAM or SAM input must be one file; join the mates with `samtools merge`"
        ),
    }
}

/// The verdicts on the primary records of one name and read group, which its other records follow.
///
/// The low bits say which of its reads were seen, and the high ones which of those were dropped.
#[derive(Default)]
struct Verdicts(AtomicU8);

impl Verdicts {
    const DROPPED: u32 = 4;
    const ANY_READ: u8 = (1 << Self::DROPPED) - 1;

    fn add(&self, primary: &SamRecord, is_kept: bool) {
        let read = 1 << primary.mate() as u8;
        self.0.fetch_or(if is_kept { read } else { read | read << Self::DROPPED }, Relaxed);
    }

    /// Whether to keep a record that is not primary, or `None` if its read is not in the input.
    fn keeps(&self, record: &SamRecord, layout: Layout) -> Option<bool> {
        let reads =
            if layout == Layout::Single { 1 << record.mate() as u8 } else { Self::ANY_READ };
        let bits = self.0.load(Relaxed);
        (bits & reads != 0).then_some(bits >> Self::DROPPED & reads == 0)
    }
}

/// A bit for each primary record, by its place in the file.
#[derive(Default)]
struct Places(Vec<u64>);

impl Places {
    fn insert(&mut self, place: u64) {
        let word = (place / 64) as usize;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (place % 64);
    }

    fn contains(&self, place: u64) -> bool {
        self.0.get((place / 64) as usize).is_some_and(|word| word >> (place % 64) & 1 == 1)
    }
}

fn records(chunk: &Chunk) -> &[SamRecord] {
    chunk.alignments().map_or(&[], |alignments| &alignments.records)
}

fn places(kept: &[&[Record]]) -> impl Iterator<Item = u64> {
    kept.iter().copied().flatten().filter_map(|read| Some(read.origin?.place))
}

fn filter_file(sieve: &Sieve, output: &mut Output, writer: &SamWriter) -> Result<()> {
    let paths = &sieve.files.paths;
    let mut found = Mutex::<(Places, HashMap<Box<[u8]>, Verdicts>)>::default();
    sieve.sift(&sieve.files.open(Role::Reads)?, [], |chunk, kept, []| {
        let (all_kept, names) = &mut *lock(&found);
        places(kept).for_each(|place| all_kept.insert(place));
        let skipped = chunk.alignments().into_iter().flat_map(|alignments| &alignments.skipped);
        names.extend(skipped.map(|name| (name.clone(), Verdicts::default())));
        Ok(())
    })?;
    let (kept, names) = &*found.get_mut().expect("a panic ends the run");

    // Only reads with more than one record have their names held. One more pass finds their verdicts.
    let reopen = || ChunkReader::open(paths, Layout::Single, Role::Alignments);
    if !names.is_empty() {
        pipeline::run(&reopen()?, [], |chunk, []| {
            for primary in records(chunk).iter().filter(|record| record.is_primary()) {
                names
                    .get(&primary.read_key())
                    .inspect(|name| name.add(primary, kept.contains(primary.place)));
            }
            Ok(())
        })?;
    }
    let reads = AtomicU64::new(0);
    let strays = AtomicU64::new(0);
    pipeline::run(&reopen()?, [output], |chunk, [out]| {
        reads.fetch_max(records(chunk).last().map_or(0, |record| record.place), Relaxed);
        let is_kept = |record: &&SamRecord| {
            if record.is_primary() {
                return kept.contains(record.place);
            }
            let verdict = names
                .get(&record.read_key())
                .and_then(|name| name.keeps(record, sieve.files.layout));
            strays.fetch_add(verdict.is_none().into(), Relaxed);
            verdict == Some(true)
        };
        Ok(records(chunk).iter().filter(is_kept).try_for_each(|record| writer.copy(out, record))?)
    })?;
    if reads.into_inner() != sieve.counts().seen.reads {
        bail!("{} changed while it was read", paths[0].display());
    }
    if let strays @ 1.. = strays.into_inner() {
        console::warn(format_args!(
            "left out {strays} secondary or supplementary record(s) whose primary record is not in the file"
        ));
    }
    Ok(())
}

fn refuse_pipe(reader: &ChunkReader, cause: &str) -> Result<()> {
    bail!(
        "{}: {cause}, and a pipe can be read only once. Name the file itself, or pipe it through `samtools collate -u -O -` first",
        reader.readers()[0].file_name()
    )
}

fn filter_pipe(
    sieve: &Sieve,
    reader: &ChunkReader,
    output: &mut Output,
    writer: &SamWriter,
) -> Result<()> {
    let layout = sieve.files.layout;
    let without_mate = Mutex::new(HashSet::<Box<[u8]>>::new());
    sieve.sift(reader, [output], |chunk, kept, [out]| {
        let kept: HashSet<u64> = places(kept).collect();
        for group in chunk.alignments().into_iter().flat_map(|alignments| alignments.groups()) {
            let primaries = group.iter().filter(|record| record.is_primary());
            for record in group {
                let is_kept = if record.is_primary() {
                    let lacks_mate = layout != Layout::Single
                        && record.mate() != Mate::Alone
                        && !primaries.clone().any(|other| record.is_mate_of(other));
                    (!lacks_mate || lock(&without_mate).insert(record.pair_key()))
                        .then(|| kept.contains(&record.place))
                } else {
                    let verdicts = Verdicts::default();
                    let key = record.read_key();
                    for primary in primaries.clone().filter(|primary| primary.read_key() == key) {
                        verdicts.add(primary, kept.contains(&primary.place));
                    }
                    verdicts.keeps(record, layout)
                };
                match is_kept {
                    Some(true) => writer.copy(out, record)?,
                    Some(false) => {}
                    None => refuse_pipe(
                        reader,
                        &format!("the records of {} are not together", excerpt(record.name())),
                    )?,
                }
            }
        }
        Ok(())
    })
}
