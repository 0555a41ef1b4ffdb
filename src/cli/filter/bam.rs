//! Writing the kept reads as BAM.
//!
//! From BAM or SAM, a read's records all stay, in the input's order. They may lie anywhere in a file,
//! so that is read once to decide and once more to copy. A pipe is read once, so it must have the
//! records of each name together.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use anyhow::{Result, bail};
use hashbrown::{HashMap, HashSet};

use super::sieve::Sieve;
use crate::cli::console::{self, WarnOnce};
use crate::cli::output::Output;
use crate::cli::{pipeline, usage};
use crate::input::{
    Alignments, Chunk, ChunkReader, Format, Layout, Mate, Role, SamRecord, excerpt,
    is_regular_file, lock,
};
use crate::report::{Out, bam, cut_name_warning};

pub fn filter(sieve: &Sieve, paths: &[PathBuf], output: &mut Output) -> Result<()> {
    let reader = ChunkReader::open(paths, sieve.layout, Role::Alignments)?;
    let copier =
        Copier { command: sieve.command(), from_sam: OnceLock::new(), losses: WarnOnce::new() };
    if reader.readers().iter().all(|reader| reader.format == Format::Text) {
        output.write_with(|out| {
            bam::write_header_with_program(out, &bam::unaligned_header(), &copier.command)
        })?;
        let cut_names = WarnOnce::new();
        sieve.sift(&reader, [output], |_, kept, [out]| {
            cut_names.check(|| kept.iter().copied().find_map(cut_name_warning));
            Ok(kept.iter().try_for_each(|reads| bam::write_unaligned(out, reads))?)
        })
    } else if sieve.layout == Layout::Paired {
        usage!(
            "for BAM out, BAM or SAM input must be one file; join the mates with `samtools merge`, and add --interleaved"
        )
    } else if is_regular_file(&paths[0]) {
        drop(reader);
        filter_file(sieve, paths, output, &copier)
    } else {
        filter_pipe(sieve, &reader, output, &copier)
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

    fn add(&self, primary: SamRecord, is_kept: bool) {
        let read = 1 << primary.mate() as u8;
        self.0.fetch_or(if is_kept { read } else { read | read << Self::DROPPED }, Relaxed);
    }

    /// Whether to keep a record that is not primary, or `None` if its read is not in the input.
    fn keeps(&self, record: SamRecord, layout: Layout) -> Option<bool> {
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

fn records(chunk: &Chunk) -> impl Iterator<Item = SamRecord<'_>> {
    chunk.alignments().into_iter().flat_map(Alignments::iter)
}

fn filter_file(
    sieve: &Sieve,
    paths: &[PathBuf],
    output: &mut Output,
    copier: &Copier,
) -> Result<()> {
    let mut found = Mutex::<(Places, HashMap<Box<[u8]>, Verdicts>)>::default();
    sieve.sift(&ChunkReader::open(paths, sieve.layout, Role::Reads)?, [], |chunk, kept, []| {
        let (places, names) = &mut *lock(&found);
        kept.iter().copied().flatten().for_each(|read| places.insert(read.place));
        let skipped = chunk.alignments().into_iter().flat_map(|alignments| &alignments.skipped);
        names.extend(skipped.map(|name| (name.clone(), Verdicts::default())));
        Ok(())
    })?;
    let (kept, names) = &*found.get_mut().expect("a panic ends the run");

    // Only reads with more than one record have their names held. One more pass finds their verdicts.
    let reopen = || ChunkReader::open(paths, Layout::Single, Role::Alignments);
    if !names.is_empty() {
        pipeline::run(&reopen()?, [], |chunk, []| {
            for primary in records(chunk).filter(SamRecord::is_primary) {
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
        let is_kept = |record: &SamRecord| {
            if record.is_primary() {
                return kept.contains(record.place);
            }
            let verdict =
                names.get(&record.read_key()).and_then(|name| name.keeps(*record, sieve.layout));
            strays.fetch_add(verdict.is_none().into(), Relaxed);
            verdict == Some(true)
        };
        copier.copy(out, chunk, records(chunk).filter(is_kept))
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

fn filter_pipe(
    sieve: &Sieve,
    reader: &ChunkReader,
    output: &mut Output,
    copier: &Copier,
) -> Result<()> {
    let refuse = |cause: &str| {
        bail!(
            "{}: {cause}, and a pipe can be read only once. Name the file itself, or pipe it through `samtools collate -u -O -` first",
            reader.readers()[0].file_name()
        )
    };
    let apart = |name: &[u8]| refuse(&format!("the records of {} are not together", excerpt(name)));
    let without_mate = Mutex::new(HashSet::<Box<[u8]>>::new());
    sieve.sift(reader, [output], |chunk, kept, [out]| {
        let Some(alignments) = chunk.alignments() else { return Ok(()) };
        let header = alignments.header.as_deref().filter(|_| alignments.header_is_new);
        if header.is_some_and(|header| header.values("@HD", "SO:").eq([b"coordinate"])) {
            return refuse("it is sorted by coordinate");
        }
        let kept: HashSet<u64> = kept.iter().copied().flatten().map(|read| read.place).collect();
        let mut chosen = Vec::new();
        for group in alignments.groups() {
            let primaries = group.clone().filter(SamRecord::is_primary);
            for record in group {
                let is_kept = if record.is_primary() {
                    let lacks_mate = sieve.layout == Layout::Interleaved
                        && record.mate() != Mate::Alone
                        && !primaries.clone().any(|other| record.is_mate_of(&other));
                    (!lacks_mate || lock(&without_mate).insert(record.pair_key()))
                        .then(|| kept.contains(&record.place))
                } else {
                    let verdicts = Verdicts::default();
                    let key = record.read_key();
                    for primary in primaries.clone().filter(|primary| primary.read_key() == key) {
                        verdicts.add(primary, kept.contains(&primary.place));
                    }
                    verdicts.keeps(record, sieve.layout)
                };
                match is_kept {
                    Some(is_kept) => chosen.extend(is_kept.then_some(record)),
                    None => return apart(record.name),
                }
            }
        }
        copier.copy(out, chunk, chosen.into_iter())
    })
}

struct Copier {
    /// For the header's `@PG` line.
    command: String,
    from_sam: OnceLock<std::io::Result<bam::FromSam>>,
    losses: WarnOnce,
}

impl Copier {
    /// Writes some of a chunk's records, after the header if the chunk has it.
    fn copy<'a>(
        &self,
        out: &mut Out,
        chunk: &Chunk,
        records: impl Iterator<Item = SamRecord<'a>>,
    ) -> Result<()> {
        let Some(Alignments { header: Some(header), header_is_new, format, .. }) =
            chunk.alignments()
        else {
            return Ok(());
        };
        if *header_is_new {
            bam::write_header_with_program(out, header, &self.command)?;
        }
        let from_sam = (*format == Format::Sam)
            .then(|| self.from_sam.get_or_init(|| bam::FromSam::new(header)));
        for record in records {
            match from_sam {
                None => out.bytes.extend_from_slice(record.bytes),
                Some(Ok(from_sam)) => {
                    let warning = from_sam.write(out, record)?;
                    self.losses.check(|| warning);
                }
                Some(Err(error)) => bail!("{error}"),
            }
        }
        Ok(())
    }
}
