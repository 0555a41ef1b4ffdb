//! Deciding which reads and pairs are kept, and counting them.

use std::io;
use std::sync::Mutex;

use anyhow::Result;

use super::dust::Dust;
use crate::cli::output::Output;
use crate::cli::pairs::ReadFiles;
use crate::cli::pipeline;
use crate::cli::reads::Searcher;
use crate::index::Index;
use crate::input::{Chunk, ChunkReader, Layout, Mate, Record, lock};
use crate::report::{FragmentMems, Out, fragments};
use crate::search::{Goal, Search, covered_bases};

pub struct Criterion {
    /// For all MEMs if their coverage matters, and otherwise for any long match.
    pub search: Search,
    pub min_coverage: f64,
    pub dust: bool,
    pub invert: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Count {
    /// Pairs, and reads that are alone.
    fragments: u64,
    pub reads: u64,
    pub bases: u64,
}

impl Count {
    fn of(fragments: &[&[Record]]) -> Self {
        let reads = || fragments.iter().copied().flatten();
        let bases = reads().map(|read| read.letters.len() as u64).sum();
        Self { fragments: fragments.len() as u64, reads: reads().count() as u64, bases }
    }

    /// Whether there are reads, but no two of them are a pair.
    pub fn has_no_pair(self) -> bool {
        self.reads > 0 && self.reads == self.fragments
    }

    fn add(&mut self, other: Self) {
        self.fragments += other.fragments;
        self.reads += other.reads;
        self.bases += other.bases;
    }
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub seen: Count,
    pub kept: Count,
}

impl Counts {
    pub fn sentence(self) -> String {
        let Self { seen, kept } = self;
        if seen.reads > 0 && seen.reads == 2 * seen.fragments {
            format!("kept {} of {} pairs", kept.fragments, seen.fragments)
        } else {
            format!("kept {} of {} reads", kept.reads, seen.reads)
        }
    }
}

pub struct Sieve<'a> {
    pub searcher: Searcher<'a>,
    pub files: &'a ReadFiles,
    criterion: &'a Criterion,
    dust: Dust<'a>,
    counts: Mutex<Counts>,
}

impl<'a> Sieve<'a> {
    pub fn new(
        index: &'a Index,
        criterion: &'a Criterion,
        files: &'a ReadFiles,
        output: &Output,
    ) -> Self {
        let searcher = Searcher::new(index, &criterion.search, output);
        Self {
            searcher,
            files,
            criterion,
            dust: Dust::new(index, &criterion.search),
            counts: Mutex::default(),
        }
    }

    pub fn counts(&self) -> Counts {
        *lock(&self.counts)
    }

    /// The command, with the options that decide which reads are kept.
    pub fn command(&self) -> String {
        let Criterion { search, min_coverage, dust, invert } = self.criterion;
        let options = [
            search.auto_length.is_none().then(|| format!(" -L {}", search.min_length)),
            (*min_coverage > 0.0).then(|| format!(" --min-coverage {min_coverage}")),
            (!dust).then(|| " --no-dust".into()),
            invert.then(|| " -v".into()),
            (self.files.layout == Layout::Interleaved).then(|| " --interleaved".into()),
            (self.files.layout == Layout::Single).then(|| " --single".into()),
        ];
        "memfind filter".to_owned() + &options.into_iter().flatten().collect::<String>()
    }

    /// Searches all reads, and passes `write` each chunk with those of its reads and pairs that are kept.
    pub fn sift<const N: usize>(
        &self,
        reader: &ChunkReader,
        outputs: [&mut Output; N],
        write: impl Fn(&Chunk, &[&[Record]], &mut [Out; N]) -> Result<()> + Sync,
    ) -> Result<()> {
        pipeline::run(reader, outputs, |chunk, outs| {
            write(chunk, &self.kept(&self.files.records_of(reader, chunk)?)?, outs)
        })?;
        self.searcher.warn_of_short_reads();
        self.searcher.add_serial_time(reader.serial_time());
        Ok(())
    }

    fn kept<'r>(&self, records: &'r [Record<'r>]) -> io::Result<Vec<&'r [Record<'r>]>> {
        let mut fragments: Vec<_> = fragments(records).collect();
        let matches = if self.criterion.search.goal == Goal::Any && fragments.len() < records.len()
        {
            self.either_mate_matches(&fragments)?
        } else {
            self.coverage_matches(records)?
        };
        let seen = Count::of(&fragments);
        let mut matches = matches.into_iter();
        fragments.retain(|_| matches.next() != Some(self.criterion.invert));
        let kept = Count::of(&fragments);
        let counts = &mut *lock(&self.counts);
        counts.seen.add(seen);
        counts.kept.add(kept);
        Ok(fragments)
    }

    fn coverage_matches(&self, records: &[Record]) -> io::Result<Vec<bool>> {
        let mut matches = Vec::with_capacity(records.len());
        self.searcher.search(records, |records, listing| {
            if self.criterion.dust && self.criterion.search.goal == Goal::Any {
                // With this goal, mates come one by one.
                let reads = records.iter().zip(listing.per_read());
                matches.extend(self.dust.matches(reads, &listing.first_anchors()));
                return Ok(());
            }
            matches.extend(
                FragmentMems::all(records, listing).map(|fragment| self.is_covered(fragment)),
            );
            Ok(())
        })?;
        Ok(matches)
    }

    fn is_covered(&self, fragment: FragmentMems) -> bool {
        let covered = match self.criterion.dust {
            true => fragment.reads().map(|(read, mems)| self.dust.covered(read, mems)).sum(),
            false => fragment.reads().map(|(_, mems)| covered_bases(mems)).sum::<u64>(),
        };
        // Unlike a product, this quotient rounds as the typed fraction does: 7 of 100 meets 0.07.
        covered > 0 && covered as f64 / fragment.bases() as f64 >= self.criterion.min_coverage
    }

    /// A second mate is searched only if the first has no MEM.
    fn either_mate_matches(&self, fragments: &[&[Record]]) -> io::Result<Vec<bool>> {
        let mut matches = vec![false; fragments.len()];
        for side in 0..2 {
            let open = fragments.iter().zip(&mut matches).filter(|(_, matches)| !**matches);
            let (mut reads, verdicts): (Vec<Record>, Vec<&mut bool>) =
                open.filter_map(|(reads, verdict)| Some((*reads.get(side)?, verdict))).unzip();
            reads.iter_mut().for_each(|read| read.mate = Mate::Alone);
            verdicts
                .into_iter()
                .zip(self.coverage_matches(&reads)?)
                .for_each(|(verdict, is_match)| *verdict = is_match);
        }
        Ok(matches)
    }
}
