//! The BWT of the parse, as runs. It orders text suffixes that agree up to the end of their phrase.
//!
//! A *parse row* is a rank among the parse's suffixes, the empty one included. Its letter is the
//! phrase before the suffix.

use std::ops::Range;

use libsais::SuffixArrayConstruction;
use rayon::prelude::*;

use super::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::store::prefetch;

/// How far ahead loops with random access prefetch.
const AHEAD: usize = 16;
/// Parse places that share a 64-bit base, so that their offsets in the text fit 31 bits.
const SPAN: usize = 1 << 16;
const FAN_OUT: usize = 32;

/// Parse rows that are preceded by the same phrase.
///
/// LCP values here are keys that order as the true values do: whole phrases, then letters.
#[derive(Clone, Copy)]
pub struct ParseRun {
    pub phrase: u32,
    pub len: u32,
    pub start: u64,
    /// Between its first row and the row above.
    pub head_lcp: u64,
    /// The least between two of its rows, and the offset of the lower of those.
    pub inner: (u64, u32),
}

pub struct ParseBwt {
    pub runs: Vec<ParseRun>,
    /// The runs of phrase p are `by_phrase[phrase_starts[p]..phrase_starts[p + 1]]`.
    by_phrase: Vec<usize>,
    phrase_starts: Vec<usize>,
    /// Each run's least LCP, then the least of every 32 of those, and so on.
    minima: Vec<Vec<u64>>,
    ends: Box<dyn PhraseEnds>,
}

impl ParseBwt {
    /// `origin` is the text position of the parse's first letter.
    pub fn new(dictionary: &Dictionary, parse: Vec<u32>, origin: u64, wide: bool) -> Result<Self> {
        let (runs, ends) = if wide || parse.len() >= i32::MAX as usize {
            sort::<i64>(dictionary, parse, origin)?
        } else {
            sort::<i32>(dictionary, parse, origin)?
        };
        let mut phrase_starts = vec![0; dictionary.phrases.len() + 1];
        runs.iter().for_each(|run| phrase_starts[run.phrase as usize] += 1);
        for phrase in 1..phrase_starts.len() {
            phrase_starts[phrase] += phrase_starts[phrase - 1];
        }
        let mut by_phrase = vec![0; runs.len()];
        for (index, run) in runs.iter().enumerate().rev() {
            phrase_starts[run.phrase as usize] -= 1;
            by_phrase[phrase_starts[run.phrase as usize]] = index;
        }
        let mut minima =
            vec![runs.iter().map(|run| run.head_lcp.min(run.inner.0)).collect::<Vec<_>>()];
        while let Some(level) = minima.last().filter(|level| level.len() > FAN_OUT) {
            minima.push(level.chunks(FAN_OUT).map(least).collect());
        }
        Ok(Self { runs, by_phrase, phrase_starts, minima, ends })
    }

    /// The indexes of a phrase's runs, in order.
    #[inline]
    pub fn runs_of(&self, phrase: u32) -> &[usize] {
        &self.by_phrase
            [self.phrase_starts[phrase as usize]..self.phrase_starts[phrase as usize + 1]]
    }

    #[inline]
    pub fn prefetch_phrase(&self, phrase: u32) {
        prefetch(&self.phrase_starts, phrase as usize);
    }

    /// The occurrences of a phrase.
    pub fn count(&self, phrase: u32) -> u64 {
        self.runs_of(phrase).iter().map(|&run| u64::from(self.runs[run].len)).sum()
    }

    /// The LCP of the last row of run `above` and the first of run `below`.
    pub fn lcp_between(&self, above: usize, below: usize) -> u64 {
        let (mut lcp, mut between) = (self.runs[below].head_lcp, above + 1..below);
        for level in &self.minima {
            let inner: Range<usize> = between.start.div_ceil(FAN_OUT)..between.end / FAN_OUT;
            if inner.is_empty() || level.len() <= FAN_OUT {
                return lcp.min(least(&level[between]));
            }
            lcp = lcp
                .min(least(&level[between.start..inner.start * FAN_OUT]))
                .min(least(&level[inner.end * FAN_OUT..between.end]));
            between = inner;
        }
        lcp
    }

    /// Replaces each parse row by the text position where the phrase before it ends.
    pub fn rows_to_ends(&self, rows: &mut [u64]) {
        self.ends.resolve(rows);
    }
}

fn least(values: &[u64]) -> u64 {
    values.iter().copied().min().unwrap_or(u64::MAX)
}

/// An integer wide enough for the places in a parse.
trait Word: Copy + Default + PartialEq + Send + Sync + 'static {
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

trait PhraseEnds: Sync {
    fn resolve(&self, rows: &mut [u64]);
}

struct Ends<W> {
    suffixes: Vec<W>,
    /// Where each phrase of the parse ends, relative to its base.
    offsets: Vec<W>,
    bases: Vec<u64>,
}

impl<W: Word> PhraseEnds for Ends<W> {
    fn resolve(&self, rows: &mut [u64]) {
        // Two short loops keep more loads in flight than one long one.
        rows.iter_mut().for_each(|row| *row = self.suffixes[*row as usize].get() as u64 - 1);
        rows.iter_mut().for_each(|at| {
            *at = self.bases[*at as usize / SPAN] + self.offsets[*at as usize].get() as u64
        });
    }
}

fn sort<W: Word>(
    dictionary: &Dictionary,
    parse: Vec<u32>,
    origin: u64,
) -> Result<(Vec<ParseRun>, Box<dyn PhraseEnds>)> {
    let by_rank = sorted_phrases(dictionary);
    let mut ranks = vec![0; by_rank.len()];
    by_rank.iter().enumerate().for_each(|(rank, &phrase)| ranks[phrase as usize] = rank as u32);
    let mut parse: Vec<W> =
        parse.into_iter().map(|phrase| W::new(ranks[phrase as usize] as usize)).collect();
    drop(ranks);

    let mut suffixes = vec![W::new(parse.len()); parse.len() + 1];
    if !W::sort_suffixes(&mut parse, &mut suffixes[1..]) {
        return Err(Error::Input(
            "out of memory while sorting the reference; index it in shards".into(),
        ));
    }
    parse.par_iter_mut().for_each(|rank| *rank = W::new(by_rank[rank.get()] as usize));
    let lcps = permuted_lcps(&parse, &suffixes);
    let chunks = (0..suffixes.len()).into_par_iter().step_by(SPAN);
    let runs = chunks.flat_map_iter(|start| {
        runs_in(dictionary, &parse, &suffixes, &lcps, start..suffixes.len().min(start + SPAN))
    });
    let runs = runs.collect();
    drop(lcps);

    let (mut bases, mut next) = (Vec::new(), origin);
    for span in parse.chunks_mut(SPAN) {
        let base = next;
        for place in span {
            let form = dictionary.phrases[place.get()].form;
            *place = W::new((next + u64::from(form.len) - base) as usize);
            next += u64::from(form.len - form.overlap);
        }
        bases.push(base);
    }
    Ok((runs, Box::new(Ends { suffixes, offsets: parse, bases })))
}

/// Initial phrases follow a separator and so are only ever compared with each other.
fn sorted_phrases(dictionary: &Dictionary) -> Vec<u32> {
    let key = |(id, phrase): (usize, &super::dictionary::Phrase)| {
        let first = dictionary.letters.packed().words(phrase.start, phrase.form.len.into()).next();
        (!phrase.form.initial, first.unwrap_or(0), id as u32)
    };
    let mut keys: Vec<_> = dictionary.phrases.par_iter().enumerate().map(key).collect();
    keys.par_sort_unstable_by(|a, b| {
        (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| dictionary.compare(a.2 as usize, b.2 as usize))
    });
    keys.into_iter().map(|key| key.2).collect()
}

/// For each suffix, the phrases that it shares with the one sorted before (Kärkkäinen et al. 2009).
fn permuted_lcps<W: Word>(parse: &[W], suffixes: &[W]) -> Vec<W> {
    let mut lcps = vec![W::default(); suffixes.len()];
    for row in 1..suffixes.len() {
        prefetch(&lcps, suffixes.get(row + AHEAD).map_or(0, |suffix| suffix.get()));
        lcps[suffixes[row].get()] = suffixes[row - 1];
    }
    let share = parse.len().div_ceil(2 * rayon::current_num_threads());
    lcps[..parse.len()].par_chunks_mut(share).enumerate().for_each(|(chunk, lcps)| {
        let mut len = 0;
        for index in 0..lcps.len() {
            prefetch(parse, lcps.get(index + AHEAD).map_or(0, |above| above.get() + len));
            let (own, above) = (&parse[chunk * share + index..], &parse[lcps[index].get()..]);
            while own.get(len).is_some_and(|phrase| above.get(len) == Some(phrase)) {
                len += 1;
            }
            lcps[index] = W::new(len);
            len = len.saturating_sub(1);
        }
    });
    lcps
}

fn runs_in<W: Word>(
    dictionary: &Dictionary,
    parse: &[W],
    suffixes: &[W],
    lcps: &[W],
    rows: Range<usize>,
) -> Vec<ParseRun> {
    const LETTER_BITS: u32 = 9;
    let mut runs: Vec<ParseRun> = Vec::new();
    for row in rows {
        if let Some(later) = suffixes.get(row + AHEAD) {
            prefetch(parse, later.get().wrapping_sub(1));
            prefetch(lcps, later.get());
        }
        // The whole parse has no phrase before it. It lies among initial phrases, where LCPs are moot.
        let suffix = suffixes[row].get();
        let Some(phrase) = suffix.checked_sub(1).map(|before| parse[before].get() as u32) else {
            continue;
        };
        let shared = lcps[suffix].get();
        let lcp = || {
            let differing = (
                parse.get(suffix + shared),
                row.checked_sub(1).and_then(|above| parse.get(suffixes[above].get() + shared)),
            );
            let letters = if let (Some(a), Some(b)) = differing {
                dictionary.lcp(a.get(), b.get())
            } else {
                0
            };
            (shared as u64) << LETTER_BITS | letters
        };
        match runs.last_mut() {
            Some(run) if run.phrase == phrase && run.start + u64::from(run.len) == row as u64 => {
                if shared as u64 <= run.inner.0 >> LETTER_BITS {
                    run.inner = run.inner.min((lcp(), run.len));
                }
                run.len += 1;
            }
            _ => runs.push(ParseRun {
                phrase,
                len: 1,
                start: row as u64,
                head_lcp: lcp(),
                inner: (u64::MAX, 0),
            }),
        }
    }
    runs
}
