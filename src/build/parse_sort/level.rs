//! One level of parsing a parse, and inducing the runs of its BWT from those of the next.
//!
//! A symbol is a *trigger* if its hash says so, or if it starts a segment. A *phrase* here runs from one trigger through
//! the next, and accounts for the suffixes that start after its first symbol. No such suffix of a phrase is a proper
//! prefix of another. So those that differ decide the order of the rows, and for equal ones the next parse's rows do.

use std::ops::Range;

use hashbrown::HashTable;
use rayon::prelude::*;

use super::word::{Word, needs_wide};
use super::{Parse, SymbolRun, Visit};
use crate::error::Result;
use crate::store::{Ints, Records, Scratch, huge_vec, mix};

/// What ends the last phrase. It sorts before every symbol, whose ranks are stored plus 1.
const END: u32 = 0;

/// The distinct phrases.
pub struct Level {
    /// Each one's first symbol, and all its others, end to end.
    firsts: Vec<u32>,
    rests: Vec<u32>,
    /// Where each starts in `rests`, and where the last ends.
    starts: Vec<usize>,
}

impl Level {
    fn span(&self, phrase: u32) -> Range<usize> {
        self.starts[phrase as usize]..self.starts[phrase as usize + 1]
    }

    fn phrase(&self, phrase: u32) -> (u32, &[u32]) {
        (self.firsts[phrase as usize], &self.rests[self.span(phrase)])
    }

    /// The phrases of a parse, and the next parse. `None` if they would take about as much memory as it does.
    pub fn cut(parse: &Parse, period: u64, scratch: Scratch) -> Result<Option<(Self, Parse)>> {
        let len = parse.symbols.len();
        let mut level = Self { firsts: Vec::new(), rests: Vec::new(), starts: vec![0] };
        let mut known = HashTable::new();
        let mut next = scratch.records()?;
        let mut first = None;
        for chunk in parse.symbols.chunks() {
            for rank in chunk?.into_iter().map(|symbol| parse.ranks[symbol as usize]) {
                let Some(phrase_first) = first else {
                    first = Some(rank + 1);
                    continue;
                };
                level.rests.push(rank + 1);
                // The length varies the hash from level to level.
                if rank < parse.initial
                    || (mix(u64::from(rank) ^ len << 32) >> 32).is_multiple_of(period)
                {
                    level.close_phrase(phrase_first, &mut known, &mut next)?;
                    first = Some(rank + 1);
                }
            }
            let is_too_large = 3 * level.rests.len() as u64 > len || 4 * next.len() > 3 * len;
            if is_too_large && len > 64 || level.firsts.len() > i32::MAX as usize {
                return Ok(None);
            }
        }
        level.rests.push(END);
        level.close_phrase(first.unwrap_or(END), &mut known, &mut next)?;
        if next.len() == len {
            return Ok(None);
        }
        drop(known);
        level.rests.shrink_to_fit();

        let mut by_rank: Vec<u32> = (0..level.firsts.len() as u32).collect();
        by_rank.par_sort_unstable_by_key(|&phrase| level.phrase(phrase));
        let initial =
            by_rank.partition_point(|&phrase| level.phrase(phrase).0 <= parse.initial) as u32;
        let weight = |phrase| {
            let (first, rest) = level.phrase(phrase);
            let symbols = rest[..rest.len() - 1].iter().chain([&first]);
            symbols.map(|&symbol| parse.weights[symbol as usize - 1]).sum()
        };
        let next = Parse::new(next, by_rank, initial, weight);
        Ok(Some((level, next)))
    }

    /// Ends the phrase whose later symbols are the last of `rests`, which are dropped again if it is known.
    fn close_phrase(
        &mut self,
        first: u32,
        known: &mut HashTable<(u32, u32)>,
        next: &mut Records<u32>,
    ) -> Result<()> {
        let start = self.starts[self.firsts.len()];
        let rest = &self.rests[start..];
        let hash =
            (rest.iter().fold(first.into(), |hash, &symbol| mix(hash ^ u64::from(symbol) << 32))
                >> 32) as u32;
        let is_same =
            |&(other, phrase): &(u32, u32)| other == hash && self.phrase(phrase) == (first, rest);
        let phrase = match known.find(mix(hash.into()), is_same) {
            Some(&(_, phrase)) => {
                self.rests.truncate(start);
                phrase
            }
            None => {
                let phrase = self.firsts.len() as u32;
                known.insert_unique(mix(hash.into()), (hash, phrase), |entry| mix(entry.0.into()));
                self.firsts.push(first);
                self.starts.push(self.rests.len());
                phrase
            }
        };
        next.append(&[phrase])
    }

    /// From the runs of the next parse to those of this one, whose symbols come as ranks and have `weights`.
    pub fn induce(
        self,
        weights: &[u64],
        runs: Vec<SymbolRun>,
        wide: bool,
        visit: Visit,
    ) -> Result<()> {
        let weight = |&symbol: &u32| symbol.checked_sub(1).map_or(0, |rank| weights[rank as usize]);
        let offsets = self
            .rests
            .iter()
            .scan(0, |offset, symbol| Some(std::mem::replace(offset, *offset + weight(symbol))));
        let phrases = (0..self.firsts.len() as u32)
            .flat_map(|phrase| self.span(phrase).map(move |_| u64::from(phrase)));
        let mut inducer = Inducer {
            offsets: Ints::collect(offsets),
            phrase_at: Ints::collect(phrases),
            next_runs: NextRuns::new(runs, self.firsts.len()),
            level: &self,
            shares: Vec::new(),
            open: None,
            visit,
        };
        if wide || needs_wide(self.rests.len() as u64) || needs_wide(weights.len() as u64) {
            inducer.run::<i64>()
        } else {
            inducer.run::<i32>()
        }
    }
}

/// The runs of the next parse, by their phrases.
struct NextRuns {
    runs: Vec<SymbolRun>,
    /// The numbers of phrase p's runs, in order, are `numbers[starts[p]..starts[p + 1]]`.
    numbers: Vec<usize>,
    starts: Vec<usize>,
    /// The rows of each phrase.
    counts: Vec<u64>,
}

impl NextRuns {
    fn new(runs: Vec<SymbolRun>, phrases: usize) -> Self {
        let mut numbers: Vec<usize> = (0..runs.len()).collect();
        numbers.par_sort_by_key(|&number| runs[number].symbol);
        let mut counts = vec![0; phrases];
        let mut starts = vec![0; phrases + 1];
        for run in &runs {
            counts[run.symbol as usize] += run.len;
            starts[run.symbol as usize + 1] += 1;
        }
        (0..phrases).for_each(|phrase| starts[phrase + 1] += starts[phrase]);
        Self { runs, numbers, starts, counts }
    }

    fn of(&self, phrase: u32) -> &[usize] {
        &self.numbers[self.starts[phrase as usize]..self.starts[phrase as usize + 1]]
    }
}

/// A suffix of a phrase.
#[derive(Clone, Copy)]
struct LevelSuffix {
    phrase: u32,
    /// The rank of the symbol before it.
    before: u32,
    /// The letters from its start to that of the next phrase.
    letters: u64,
}

/// A *share*: the rows of a suffix whose phrase is in one run of the next parse's BWT.
#[derive(Clone, Copy)]
struct SuffixInRun {
    run: usize,
    suffix: LevelSuffix,
}

struct Inducer<'a, 'v> {
    level: &'a Level,
    /// For each place in `rests`, the letters before it there, and its phrase.
    offsets: Ints,
    phrase_at: Ints,
    next_runs: NextRuns,
    /// The shares of some equal suffixes, while they are sorted.
    shares: Vec<SuffixInRun>,
    /// The run that may still grow.
    open: Option<SymbolRun>,
    visit: Visit<'v>,
}

impl Inducer<'_, '_> {
    fn run<W: Word>(&mut self) -> Result<()> {
        let level = self.level;
        let suffixes = W::suffix_array(&mut Vec::from_iter(
            level.rests.iter().map(|&symbol| W::new(symbol as usize)),
        ))?;
        let common = common_prefixes(&level.rests, &suffixes);
        let mut equal = Vec::new();
        for place in suffixes.iter().map(|suffix| suffix.get()) {
            let phrase = self.phrase_at.get(place) as u32;
            let span = level.span(phrase);
            if common[place].get() < span.end - place {
                self.add_rows(&equal)?;
                equal.clear();
            }
            let before = if place == span.start {
                level.firsts[phrase as usize]
            } else {
                level.rests[place - 1]
            };
            let letters = self.offsets.get(span.end - 1) - self.offsets.get(place);
            equal.push(LevelSuffix { phrase, before: before - 1, letters });
        }
        self.add_rows(&equal)?;
        self.open.take().map_or(Ok(()), &mut self.visit)
    }

    /// Adds the rows of some equal suffixes.
    fn add_rows(&mut self, equal: &[LevelSuffix]) -> Result<()> {
        let next = &self.next_runs;
        let ends = |end: fn(&[usize]) -> usize| {
            equal
                .iter()
                .map(move |&suffix| SuffixInRun { run: end(next.of(suffix.phrase)), suffix })
        };
        let first = ends(|runs| runs[0]).min_by_key(|share| share.run);
        let last = ends(|runs| runs[runs.len() - 1]).max_by_key(|share| share.run);
        let (Some(first), Some(last)) = (first, last) else { return Ok(()) };
        if equal.iter().all(|suffix| suffix.before == first.suffix.before) {
            let len = equal.iter().map(|suffix| next.counts[suffix.phrase as usize]).sum();
            return self.push(first, last, len);
        }
        let mut shares = std::mem::take(&mut self.shares);
        shares.extend(equal.iter().flat_map(|&suffix| {
            next.of(suffix.phrase).iter().map(move |&run| SuffixInRun { run, suffix })
        }));
        shares.sort_unstable_by_key(|share| share.run);
        for share in shares.drain(..) {
            self.push(share, share, self.next_runs.runs[share.run].len)?;
        }
        self.shares = shares;
        Ok(())
    }

    /// Adds `len` rows with one letter, from the first of one share to the last of another.
    fn push(&mut self, first: SuffixInRun, last: SuffixInRun, len: u64) -> Result<()> {
        let run = SymbolRun {
            symbol: first.suffix.before,
            len,
            first: self.next_runs.runs[first.run].first - first.suffix.letters,
            last: self.next_runs.runs[last.run].last - last.suffix.letters,
        };
        match &mut self.open {
            Some(open) if open.symbol == run.symbol => {
                open.len += run.len;
                open.last = run.last;
                Ok(())
            }
            open => open.replace(run).map_or(Ok(()), &mut self.visit),
        }
    }
}

/// For each suffix, by its place, how many symbols it shares with the one before it in the suffix array (Kärkkäinen,
/// Manzini and Puglisi, 2009).
fn common_prefixes<W: Word>(text: &[u32], suffixes: &[W]) -> Vec<W> {
    let mut common = huge_vec(text.len(), || W::new(text.len()));
    suffixes.windows(2).for_each(|two| common[two[1].get()] = two[0]);
    let mut len = 0;
    for (place, entry) in common.iter_mut().enumerate() {
        let previous = text.get(entry.get() + len..).unwrap_or_default();
        len = if entry.get() == text.len() { 0 } else { len };
        len += text[place + len..].iter().zip(previous).take_while(|(a, b)| a == b).count();
        *entry = W::new(len);
        len = len.saturating_sub(1);
    }
    common
}
