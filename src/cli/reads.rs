//! Searching files of reads: what `query`, `filter`, `classify`, `ms` and `plot` have in common.

use std::io::{self, IsTerminal};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, RwLock};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::console::{self, ProgressLine};
use super::output::{Output, is_dash};
use super::pairs::ReadFiles;
use super::{pipeline, usage};
use crate::error::Error;
use crate::index::Index;
use crate::input::{ChunkReader, Mate, Record, lock};
use crate::report::Out;
use crate::search::{Listed, Listing, Local, LocalSearch, Matches, Search, Stats};
use crate::store::memory::keep_freed_memory;

/// A batch with a read this long is worth all threads.
const LONG_READ: usize = 1 << 20;
/// So few short reads, with their MEMs, stay in the processor's cache.
const READS_AT_A_TIME: usize = 2048;
/// Below this L, nearly every letter starts a MEM, so fewer letters are searched at a time.
const SHORT_MEM: u64 = 16;
const LETTERS_FOR_SHORT_MEMS: usize = 1 << 18;

/// No files means stdin.
pub fn or_stdin(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    if paths.is_empty() { vec!["-".into()] } else { paths }
}

/// Finds what is wrong with any input before the work starts.
pub fn check_inputs(paths: &[PathBuf]) -> Result<()> {
    match paths.iter().filter(|path| is_dash(path)).count() {
        1 if io::stdin().is_terminal() => usage!(
            "expected input on stdin, which is a terminal. Name a file, as in `memfind query reads.fq`, or pipe one in"
        ),
        2.. => usage!("stdin (-) can be read only once"),
        _ => {}
    }
    for path in paths.iter().filter(|path| !is_dash(path)) {
        if path.metadata().map_err(|cause| Error::io(path, cause))?.is_dir() {
            bail!("{}: is a folder, not a file", path.display());
        }
    }
    Ok(())
}

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub reads: u64,
    pub bases: u64,
    pub longest_read: u64,
    pub mems: u64,
    pub stats: Stats,
    /// Time spent on the part of reading that threads cannot share.
    pub serial: Duration,
}

/// How local matches are passed on, when they are wanted in place of MEMs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Locals {
    /// In bounded memory. A read may come several times, each time with more of its matches.
    InSlices,
    /// A read or pair comes once, with all of them.
    ByFragment,
}

/// Searches batches from many threads, and keeps count.
pub struct Searcher<'a> {
    index: &'a Index,
    search: &'a Search,
    /// No occurrence is listed unless this is set.
    pub listed: Listed<'a>,
    pub locals: Option<Locals>,
    /// Shared by batches that stay on their own thread, and exclusive to one that uses all.
    cores: RwLock<()>,
    totals: Mutex<Totals>,
    started: Instant,
    progress: ProgressLine,
}

impl<'a> Searcher<'a> {
    pub fn new(index: &'a Index, search: &'a Search, output: &Output) -> Self {
        keep_freed_memory();
        let progress = ProgressLine::new(!output.is_terminal());
        let started = Instant::now();
        Self {
            index,
            search,
            listed: Listed::default(),
            locals: None,
            cores: RwLock::new(()),
            totals: Mutex::default(),
            started,
            progress,
        }
    }

    /// After the last read, warns if none was long enough to match.
    pub fn warn_of_short_reads(&self) {
        let Totals { reads, longest_read, .. } = self.totals();
        let min_length = self.search.min_length_of(longest_read as usize);
        if reads > 0 && min_length > longest_read.max(1) {
            console::warn(format_args!(
                "every read is shorter than -L {min_length}, so none can match; the longest has {longest_read} bases"
            ));
        }
    }

    pub fn totals(&self) -> Totals {
        *lock(&self.totals)
    }

    pub fn add_serial_time(&self, time: Duration) {
        lock(&self.totals).serial += time;
    }

    /// Passes `visit` the records, some at a time, with their MEMs. Mates come together.
    pub fn search(
        &self,
        mut records: &[Record],
        mut visit: impl FnMut(&[Record], &Listing) -> io::Result<()>,
    ) -> io::Result<()> {
        while !records.is_empty() {
            let mut count = 0;
            let mut letters = 0;
            let limit = if self.search.auto_length.is_none() && self.search.min_length < SHORT_MEM {
                LETTERS_FOR_SHORT_MEMS
            } else {
                usize::MAX
            };
            while let Some(record) = records.get(count).filter(|next| {
                letters < limit && count < READS_AT_A_TIME || next.mate == Mate::Second
            }) {
                count += 1;
                letters += record.letters.len();
            }
            let (group, rest) = records.split_at(count);
            records = rest;
            if let Some(locals) = self.locals {
                let matches = self.search_local(group, locals, &mut visit)?;
                self.count(group, matches, Stats::default());
                continue;
            }
            let parallel = group.iter().any(|record| record.letters.len() >= LONG_READ);
            let all_cores = parallel.then(|| self.cores.write());
            let one_core = (!parallel).then(|| self.cores.read());
            let matches =
                self.index.find(group.iter().map(|record| record.letters), self.search, parallel);
            drop(all_cores);
            drop(one_core);
            self.count(group, matches.mems.len(), matches.stats());
            visit(group, &Listing { index: self.index, matches, listed: self.listed })?;
        }
        Ok(())
    }

    /// Returns the number of matches.
    fn search_local(
        &self,
        records: &[Record],
        locals: Locals,
        visit: &mut impl FnMut(&[Record], &Listing) -> io::Result<()>,
    ) -> io::Result<usize> {
        let mut pass = |locals: &mut Vec<Local>, reads: Range<usize>| {
            let matches = Matches::take_local(locals, reads.clone(), self.search);
            let listing = Listing { index: self.index, matches, listed: self.listed };
            if reads.is_empty() { Ok(()) } else { visit(&records[reads], &listing) }
        };
        let letters = records.iter().map(|record| record.letters);
        let mut held = Vec::new();
        let mut first = 0;
        let mut total = 0;
        for slice in LocalSearch::new(self.index, letters, self.search) {
            let Some(last) = slice.last().map(|local| local.read) else { continue };
            total += slice.len();
            held.extend(slice);
            // The last read may have more.
            let unfinished = last - usize::from(records[last].mate == Mate::Second);
            let end = if locals == Locals::InSlices { last + 1 } else { unfinished };
            pass(&mut held, first..end)?;
            first = unfinished;
        }
        pass(&mut held, first..records.len()).map(|()| total)
    }

    /// Adds some reads to the totals, and shows the progress.
    pub fn count(&self, records: &[Record], mems: usize, stats: Stats) {
        let totals = &mut *lock(&self.totals);
        totals.reads += records.len() as u64;
        for len in records.iter().map(|record| record.letters.len() as u64) {
            totals.bases += len;
            totals.longest_read = totals.longest_read.max(len);
        }
        totals.mems += mems as u64;
        totals.stats += stats;
        let message = || {
            let rate = totals.bases as f64 / self.started.elapsed().as_secs_f64();
            format!(
                "{} reads, {}, {}/s",
                totals.reads,
                console::bases(totals.bases),
                console::bases(rate as u64)
            )
        };
        self.progress.show(message, 0, 0);
    }

    /// Searches every read of some files, whose `readers` are given. `write` also gets the number of reads in earlier files.
    pub fn search_files(
        &self,
        files: &ReadFiles,
        readers: impl Iterator<Item = crate::Result<ChunkReader>>,
        output: &mut Output,
        write: impl Fn(&mut Out, &[Record], &Listing, u64) -> io::Result<()> + Sync,
    ) -> Result<()> {
        for reader in readers {
            let reader = reader?;
            let before = self.totals().reads;
            pipeline::run(&reader, [&mut *output], |chunk, [out]| {
                let records = files.records_of(&reader, chunk)?;
                Ok(self.search(&records, |records, listing| write(out, records, listing, before))?)
            })?;
            self.add_serial_time(reader.serial_time());
        }
        self.warn_of_short_reads();
        Ok(())
    }
}
