//! From the suffixes of the dictionary's phrases to the runs of the text's BWT.
//!
//! A phrase suffix stands for one row for each occurrence of its phrase. Suffixes are sorted 32 letters
//! at a time, and only as far as the BWT needs: ties that all follow the same letter are one stretch of
//! a run in any order. Suffixes that are equal and follow different letters are ordered by the parse's
//! BWT. That takes time for each of its runs, not each row, so copies of a genome come free.

use std::iter::once;
use std::ops::Range;

use rayon::prelude::*;

use super::Progress;
use super::dictionary::Dictionary;
use super::parse_bwt::{ParseBwt, ParseRun};
use super::suffixes::{Buckets, Suffix};
use crate::error::Result;
use crate::rindex::{RunChunk, RunList};
use crate::store::{huge_vec, prefetch};

/// How far ahead a loop with random access prefetches.
const AHEAD: usize = 24;
/// The passes that are made even with memory to spare. Each takes about a hundredth of the time that sorting
/// does, so fewer and larger ones would save little.
const PASSES: usize = 16;
/// But a pass may always take this many suffixes, if there is the memory.
const SMALL_PASS: usize = 1 << 20;

/// Appends all runs to `list`. `memory` tells how many bytes may still be taken.
pub fn build(
    dictionary: &Dictionary,
    parse: &ParseBwt,
    memory: impl Fn() -> u64,
    list: &mut RunList,
    progress: Progress,
) -> Result<()> {
    let buckets = Buckets::new(dictionary, parse);
    let total = buckets.sizes.iter().sum::<usize>();
    let largest = buckets.sizes.iter().max();
    // Besides a pass, each thread holds a second copy of a bucket, and each suffix adds a byte or so of runs.
    let sorting =
        rayon::current_num_threads() * largest.map_or(0, |size| 2 * size * size_of::<Suffix>());
    let room = (memory() as usize).saturating_sub(sorting) / (size_of::<Suffix>() + 2);
    let passes = buckets.passes(
        (total / PASSES).max(SMALL_PASS).min(room).max(total / super::memory::MAX_PASSES as usize),
    );
    let size = |pass: &Range<usize>| buckets.sizes[pass.clone()].iter().sum::<usize>();
    let mut room = huge_vec(passes.iter().map(size).max().unwrap_or(0), Suffix::default);
    for pass in passes {
        progress("building the BWT", pass.start as u64, buckets.sizes.len() as u64);
        let new =
            || Sorter { dictionary, parse, shared_bits: buckets.bits, buffers: Buffers::default() };
        let chunks = buckets.collect(pass, &mut room).into_par_iter().map_init(new, Sorter::runs);
        chunks.collect::<Vec<_>>().into_iter().try_for_each(|chunk| list.append(chunk))?;
    }
    Ok(())
}

/// Memory that a thread keeps from bucket to bucket.
#[derive(Default)]
struct Buffers {
    suffixes: Vec<Suffix>,
    bins: Vec<usize>,
    tied: Vec<usize>,
    runs: Vec<(ParseRun, u8)>,
}

struct Sorter<'a> {
    dictionary: &'a Dictionary,
    parse: &'a ParseBwt,
    /// The leading bits that all keys of a bucket share.
    shared_bits: u32,
    buffers: Buffers,
}

impl Sorter<'_> {
    /// The runs of one bucket's rows.
    fn runs(&mut self, bucket: &mut [Suffix]) -> RunChunk {
        self.sort_by_keys(bucket);
        let equal = self.refine(bucket);
        for suffix in equal.iter().flat_map(|group| &bucket[group.clone()]) {
            prefetch(self.parse.runs_of(suffix.phrase()), 0);
        }
        let mut chunk = RunChunk::default();
        let mut done = 0;
        let runs = &mut self.buffers.runs;
        for group in equal.into_iter().chain(once(bucket.len()..bucket.len())) {
            for suffix in &bucket[done..group.start] {
                chunk.push(suffix.letter(), suffix.count(self.parse));
            }
            for suffix in &bucket[group.clone()] {
                runs.extend(
                    self.parse.runs_of(suffix.phrase()).iter().map(|&run| (run, suffix.letter())),
                );
            }
            runs.sort_unstable_by_key(|run| run.0);
            runs.drain(..).for_each(|(run, letter)| chunk.push(letter, run.len()));
            done = group.end;
        }
        chunk
    }

    /// A round of radix sort leaves a few suffixes in each bin, and those are sorted by comparison.
    fn sort_by_keys(&mut self, bucket: &mut [Suffix]) {
        /// The bins' counters and last cache lines must stay in the cache.
        const MAX_BITS: u32 = 14;
        let Buffers { suffixes, bins, .. } = &mut self.buffers;
        let bits = (bucket.len() / 2).max(2).ilog2().min(MAX_BITS);
        let bin = |suffix: &Suffix| (suffix.key() << self.shared_bits >> (64 - bits)) as usize;
        bins.clear();
        bins.resize(1 << bits, 0);
        bucket.iter().for_each(|suffix| bins[bin(suffix)] += 1);
        bins.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
        suffixes.clear();
        suffixes.extend_from_slice(bucket);
        for suffix in suffixes.iter() {
            let next = &mut bins[bin(suffix)];
            bucket[*next] = *suffix;
            *next += 1;
        }
        bins.iter().fold(0, |start, &end| {
            bucket[start..end].sort_unstable();
            end
        });
    }

    /// Sorts ties that follow different letters by their next keys, all together so that their cache
    /// misses overlap. Returns, in order, the groups of equal suffixes that follow different letters.
    fn refine(&mut self, bucket: &mut [Suffix]) -> Vec<Range<usize>> {
        let mut sorted = Vec::from_iter(once(0..bucket.len()));
        let mut equal = Vec::new();
        let mut depth = 0;
        while !sorted.is_empty() {
            depth += 32;
            // Padding looks like A, so a suffix that ends within its key ties only with one as long.
            let tie = |a: &Suffix, b: &Suffix| {
                a.key() == b.key() && (a.len() > depth || a.len() == b.len())
            };
            let mut ties = Vec::new();
            for mut rest in sorted {
                for group in bucket[rest.clone()].chunk_by(tie) {
                    let places = rest.start..rest.start + group.len();
                    rest.start = places.end;
                    if group[1..].iter().any(|suffix| suffix.letter() != group[0].letter()) {
                        if group[0].len() > depth { &mut ties } else { &mut equal }.push(places);
                    }
                }
            }
            let tied = &mut self.buffers.tied;
            let dictionary = self.dictionary;
            tied.clear();
            tied.extend(ties.iter().cloned().flatten());
            // For a moment, a key holds the place in the dictionary where the next one starts.
            for &place in tied.iter() {
                let suffix = bucket[place];
                let phrase = dictionary.phrases[bucket[place].phrase() as usize];
                bucket[place]
                    .set_key(phrase.start + u64::from(phrase.form.len) - suffix.len() + depth);
            }
            for (number, &place) in tied.iter().enumerate() {
                if let Some(&later) = tied.get(number + AHEAD) {
                    dictionary.letters.packed().prefetch(bucket[later].key());
                }
                let suffix = &mut bucket[place];
                suffix.set_key(dictionary.key(suffix.key(), suffix.len() - depth));
            }
            ties.iter().for_each(|places| bucket[places.clone()].sort_unstable());
            sorted = ties;
        }
        equal.sort_unstable_by_key(|group| group.start);
        equal
    }
}
