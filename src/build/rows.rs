//! From the suffixes of the dictionary's phrases to the runs of the text's BWT, and what else its rows show in order.
//!
//! A phrase suffix stands for one row for each occurrence of its phrase. [`bucket_sort`](super::bucket_sort) orders the suffixes.
//! Those that are equal and follow different letters are then ordered by the parse's BWT. That takes time for each of its runs, not each
//! row, so copies of a genome come free.
//!
//! The same scan finds the rows of the phrases' ends and, for a graph, the k-mers at which it branches. A phrase then
//! overlaps the next by more than k letters, so that every suffix holds its k-mer and the letter after.

use std::ops::Range;

use rayon::prelude::*;

use super::Progress;
use super::bucket_sort::BucketSorter;
use super::dictionary::Dictionary;
use super::parse_bwt::{ParseBwt, ParseRun};
use super::phrase_ends::EndRows;
use super::suffixes::{Buckets, Class, Suffix};
use crate::accel::{BranchChunk, BranchList};
use crate::error::Result;
use crate::rindex::{Row, RunChunk, RunList, SEPARATOR};
use crate::store::{huge_vec, prefetch};

/// The passes that are made even with memory to spare. Each takes about a hundredth of the time that sorting
/// does, so fewer and larger ones would save little.
const PASSES: usize = 16;
/// But a pass may always take this many suffixes, if there is the memory.
const SMALL_PASS: usize = 1 << 20;
/// The most passes into which sorting suffixes or landmarks is split to save memory. More would take too long.
pub const MAX_PASSES: u64 = 128;
/// Besides a pass, each thread holds a second copy of a bucket, and its stripes.
pub const SORTER_BYTES_PER_SUFFIX: u64 = 2 * size_of::<Suffix>() as u64;

/// What the scan finds.
pub struct SortedRows {
    pub runs: RunList,
    pub ends: EndRows,
    pub branches: Option<BranchList>,
}

/// The same for one bucket, whose rows count from 0.
struct BucketRows {
    runs: RunChunk,
    ends: Vec<Range<u64>>,
    branches: BranchChunk,
}

/// What a pass takes for each suffix: the suffix, a byte or two of runs, and a few of branches.
pub fn bytes_per_suffix(has_branches: bool) -> u64 {
    size_of::<Suffix>() as u64 + if has_branches { 6 } else { 2 }
}

/// Appends all rows to `sorted`. `memory` tells how many bytes may still be taken.
pub fn build(
    dictionary: &Dictionary,
    parse: &ParseBwt,
    memory: impl Fn() -> u64,
    sorted: &mut SortedRows,
    progress: Progress,
) -> Result<()> {
    let buckets = Buckets::new(dictionary, parse);
    let total = buckets.sizes.iter().sum::<usize>();
    let largest = buckets.sizes.iter().max();
    let k = sorted.branches.as_ref().map(|list| list.k);
    let sorting = rayon::current_num_threads()
        * largest.map_or(0, |size| size * SORTER_BYTES_PER_SUFFIX as usize);
    let room = (memory() as usize).saturating_sub(sorting) / bytes_per_suffix(k.is_some()) as usize;
    let passes =
        buckets.passes((total / PASSES).max(SMALL_PASS).min(room).max(total / MAX_PASSES as usize));
    let size = |pass: &Range<usize>| buckets.sizes[pass.clone()].iter().sum::<usize>();
    let mut room = huge_vec(passes.iter().map(size).max().unwrap_or(0), Suffix::default);
    for pass in passes {
        progress("building the BWT", pass.start as u64, buckets.sizes.len() as u64);
        let new = || (BucketSorter::new(dictionary, buckets.bits), Scanner::new(parse, k));
        let chunks = buckets.collect(pass, &mut room).into_par_iter().map_init(
            new,
            |(sorter, scanner), bucket| {
                let (suffixes, equal) = sorter.sort(bucket);
                scanner.scan(suffixes, equal)
            },
        );
        for BucketRows { runs, ends, branches } in chunks.collect::<Vec<_>>() {
            let first = Row(sorted.runs.rows());
            ends.iter()
                .for_each(|rows| sorted.ends.push(first + rows.start, rows.end - rows.start));
            sorted.branches.as_mut().map(|list| list.append(branches, first)).transpose()?;
            sorted.runs.append(runs)?;
        }
    }
    Ok(())
}

/// Consecutive rows of one class: `the row after them << 4 | class`.
#[derive(Clone, Copy)]
struct Stripe(u64);

impl Stripe {
    #[inline(always)]
    fn new(end: u64, class: Class) -> Self {
        Self(end << 4 | u64::from(class.0))
    }

    #[inline(always)]
    fn end(self) -> u64 {
        self.0 >> 4
    }

    #[inline(always)]
    fn class(self) -> Class {
        Class(self.0 as u8 & 15)
    }
}

struct Scanner<'a> {
    parse: &'a ParseBwt,
    k: Option<u64>,
    /// The rows of the bucket so far, after an empty stripe.
    stripes: Vec<Stripe>,
    /// The first suffix that has no stripe yet, and the first group of equal ones that has none.
    done: (usize, usize),
    runs: Vec<(ParseRun, Class)>,
}

impl<'a> Scanner<'a> {
    fn new(parse: &'a ParseBwt, k: Option<u64>) -> Self {
        Self { parse, k, stripes: Vec::new(), done: (0, 0), runs: Vec::new() }
    }

    /// `equal` has the groups of equal suffixes that follow different letters, in order.
    fn scan(&mut self, suffixes: &[Suffix], equal: &[Range<usize>]) -> BucketRows {
        for suffix in equal.iter().flat_map(|group| &suffixes[group.clone()]) {
            prefetch(self.parse.runs_of(suffix.phrase()), 0);
        }
        self.stripes.clear();
        self.stripes.push(Stripe(0));
        self.done = (0, 0);
        let branches = self.k.map(|k| self.branches(suffixes, equal, k)).unwrap_or_default();
        self.add_stripes(suffixes, equal, suffixes.len());
        let mut ends: Vec<Range<u64>> = Vec::new();
        for two in self.stripes.windows(2).filter(|two| two[1].class().is_end()) {
            match ends.last_mut() {
                Some(last) if last.end == two[0].end() => last.end = two[1].end(),
                _ => ends.push(two[0].end()..two[1].end()),
            }
        }
        BucketRows { runs: self.runs_of_stripes(), ends, branches }
    }

    /// Adds the rows of the suffixes before `end`, which splits no group of equal ones.
    #[inline]
    fn add_stripes(&mut self, suffixes: &[Suffix], equal: &[Range<usize>], end: usize) {
        let Self { parse, stripes, runs, done: (done, groups_done), .. } = self;
        let mut row = stripes[stripes.len() - 1].end();
        loop {
            let group = equal.get(*groups_done).filter(|group| group.start < end);
            let single = &suffixes[*done..group.map_or(end, |group| group.start)];
            stripes.extend(single.iter().map(|suffix| {
                row += suffix.count(parse);
                Stripe::new(row, suffix.class())
            }));
            let Some(group) = group else { break };
            for suffix in &suffixes[group.clone()] {
                let class = suffix.class();
                runs.extend(parse.runs_of(suffix.phrase()).iter().map(|&run| (run, class)));
            }
            runs.sort_unstable_by_key(|run| run.0);
            for same in runs.chunk_by(|a, b| a.1 == b.1) {
                row += same.iter().map(|(run, _)| run.len()).sum::<u64>();
                stripes.push(Stripe::new(row, same[0].1));
            }
            runs.clear();
            (*done, *groups_done) = (group.end, *groups_done + 1);
        }
        *done = end;
    }

    /// Finds the branches, and adds the stripes up to the last of them.
    fn branches(&mut self, suffixes: &[Suffix], equal: &[Range<usize>], k: u64) -> BranchChunk {
        let mut chunk = BranchChunk::default();
        // Where the stripes of each next letter start.
        let mut bounds = Vec::new();
        let mut place = 0;
        while let Some(&suffix) = suffixes.get(place) {
            let before = suffixes[place.saturating_sub(1)];
            let differs = (before.class().letter() != suffix.class().letter())
                | (before.prefix(k + 1) != suffix.prefix(k + 1));
            let is_outermost = (suffix.class().letter() == SEPARATOR) | (suffix.len() == k);
            let kmer = suffix.prefix(k);
            let has_kmer = |other: &&Suffix| (other.prefix(k) == kmer) & (other.len() >= k);
            if !(is_outermost | differs & has_kmer(&&before)) || suffix.len() < k {
                place += 1;
                continue;
            }
            let start = place - suffixes[..place].iter().rev().take_while(has_kmer).count();
            let end = place + suffixes[place..].iter().take_while(has_kmer).count();
            let next = |suffix: &Suffix| {
                if suffix.len() == k { 0 } else { suffix.prefix(k + 1) as usize % 4 + 1 }
            };
            self.add_stripes(suffixes, equal, start);
            let row = self.stripes[self.stripes.len() - 1].end();
            for same in suffixes[start..end].chunk_by(|a, b| next(a) == next(b)) {
                let first = self.stripes.len() - 1;
                self.add_stripes(suffixes, equal, self.done.0 + same.len());
                bounds.push((next(&same[0]), first..self.stripes.len()));
            }
            let parts = bounds.drain(..).flat_map(|(next, stripes)| {
                let part = move |two: &[Stripe]| {
                    (next, two[1].class().letter(), two[1].end() - two[0].end())
                };
                self.stripes[stripes].windows(2).map(part)
            });
            chunk.push(kmer, row, parts);
            place = end;
        }
        chunk
    }

    /// Joins neighbours with the same letter, without a branch, since about every other one has.
    fn runs_of_stripes(&mut self) -> RunChunk {
        let stripes = &mut self.stripes[..];
        let mut last = 0;
        let mut letter = u8::MAX;
        for place in 1..stripes.len() {
            let stripe = stripes[place];
            last += usize::from(stripe.class().letter() != letter);
            letter = stripe.class().letter();
            stripes[last] = stripe;
        }
        let run = |two: &[Stripe]| (two[1].class().letter(), two[1].end() - two[0].end());
        RunChunk::new(stripes[..=last].windows(2).map(run))
    }
}
