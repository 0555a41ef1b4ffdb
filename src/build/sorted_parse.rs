//! Sorts the suffixes of the parse.
//!
//! A *parse row* is a rank among them, the empty one included. Its letter in the parse's BWT is the
//! phrase before the suffix.

use std::ops::Range;

use libsais::SuffixArrayConstruction;
use rayon::prelude::*;

use super::dictionary::{Dictionary, Phrase};
use crate::error::{Error, Result};
use crate::store::{huge_vec, prefetch};

/// How far ahead loops over the suffix array prefetch.
pub const AHEAD: usize = 16;
/// The parse rows that a thread takes at a time. No run crosses a multiple of it.
pub const TASK: usize = 1 << 16;

/// Consecutive parse rows that are preceded by the same phrase: `first row << 17 | length`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ParseRun(u64);

impl ParseRun {
    #[inline]
    pub fn len(self) -> u64 {
        self.0 % (2 * TASK as u64)
    }

    #[inline]
    pub fn rows(self) -> Range<usize> {
        let first = self.0 as usize / (2 * TASK);
        first..first + self.len() as usize
    }
}

/// An integer wide enough for the places in a parse.
pub trait Word: Copy + Send + Sync + 'static {
    fn new(value: usize) -> Self;
    fn get(self) -> usize;
    fn sort_suffixes(text: &mut [Self], suffixes: &mut [Self]) -> bool;
}

macro_rules! word {
    ($type:ty) => {
        impl Word for $type {
            fn new(value: usize) -> Self {
                value as Self
            }
            fn get(self) -> usize {
                self as usize
            }
            fn sort_suffixes(text: &mut [Self], suffixes: &mut [Self]) -> bool {
                SuffixArrayConstruction::for_text_mut(text)
                    .in_borrowed_buffer(suffixes)
                    .single_threaded()
                    .run()
                    .is_ok()
            }
        }
    };
}
word!(i32);
word!(i64);

pub struct SortedParse<W> {
    pub phrases: Vec<W>,
    /// Its suffix array.
    pub suffixes: Vec<W>,
    /// The runs of its BWT in order, each with its phrase.
    pub runs: Vec<(u32, ParseRun)>,
}

pub fn sort<W: Word>(dictionary: &Dictionary, phrases: Vec<u32>) -> Result<SortedParse<W>> {
    let by_rank = sorted_phrases(dictionary);
    let mut ranks = vec![0; by_rank.len()];
    by_rank.iter().enumerate().for_each(|(rank, &phrase)| ranks[phrase as usize] = rank as u32);
    let mut parse = huge_vec(phrases.len(), || W::new(0));
    parse
        .par_iter_mut()
        .zip(phrases)
        .for_each(|(own, phrase)| *own = W::new(ranks[phrase as usize] as usize));
    drop(ranks);

    let mut suffixes = huge_vec(parse.len() + 1, || W::new(parse.len()));
    if !W::sort_suffixes(&mut parse, &mut suffixes[1..]) {
        return Err(Error::Input(
            "out of memory while sorting the reference; index it in shards".into(),
        ));
    }
    parse.par_iter_mut().for_each(|rank| *rank = W::new(by_rank[rank.get()] as usize));
    drop(by_rank);
    let tasks = suffixes.par_chunks(TASK).enumerate();
    let runs = tasks.flat_map_iter(|(task, own)| runs_in(&parse, own, task * TASK)).collect();
    Ok(SortedParse { phrases: parse, suffixes, runs })
}

/// Initial phrases follow a separator and so are only ever compared with each other. They come first.
fn sorted_phrases(dictionary: &Dictionary) -> Vec<u32> {
    let key = |(id, phrase): (usize, &Phrase)| {
        let first = dictionary.letters.packed().words(phrase.start, phrase.form.len.into()).next();
        (!phrase.form.initial, first.unwrap_or(0), id as u32)
    };
    let mut keys: Vec<_> = dictionary.phrases.par_iter().enumerate().map(key).collect();
    keys.par_sort_unstable_by(|a, b| {
        (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| dictionary.compare(a.2 as usize, b.2 as usize))
    });
    keys.iter().map(|key| key.2).collect()
}

fn runs_in<W: Word>(parse: &[W], suffixes: &[W], first_row: usize) -> Vec<(u32, ParseRun)> {
    let (mut runs, mut previous) = (Vec::<(u32, ParseRun)>::new(), None);
    for (offset, suffix) in suffixes.iter().enumerate() {
        prefetch(
            parse,
            suffixes.get(offset + AHEAD).map_or(0, |later| later.get().wrapping_sub(1)),
        );
        // The whole parse has no phrase before it.
        let own = suffix.get().checked_sub(1).map(|before| parse[before].get() as u32);
        match (own, runs.last_mut()) {
            (Some(_), Some((_, run))) if own == previous => run.0 += 1,
            (Some(phrase), _) => {
                runs.push((phrase, ParseRun(((first_row + offset) * 2 * TASK + 1) as u64)))
            }
            (None, _) => {}
        }
        previous = own;
    }
    runs
}
