//! The runs of the parse's BWT, with the text positions of their ends, in memory that follows the distinct sequence.
//!
//! A *parse row* is a rank among the parse's suffixes, the empty one included. Its letter is the phrase before the
//! suffix, and its position is where the suffix starts in the text. The whole parse follows no phrase, and has no row.
//!
//! The parse of a pangenome is as repetitive as its text. So it is parsed again, and so on while that pays (Oliva,
//! Gagie and Boucher, 2023). Only the last parse, which is short, is held in memory and sorted ([`direct`]). Each
//! earlier one's runs are induced from the next one's, as in grlBWT (Díaz-Domínguez and Navarro, 2023): see [`level`].

mod direct;
mod level;
mod word;

use rayon::prelude::*;

use super::dictionary::{Dictionary, Phrase};
use crate::error::Result;
use crate::seq::Position;
use crate::store::{Records, Scratch};
use level::Level;

/// A string of symbols that each stand for some letters of the text.
struct Parse {
    /// In a temporary file. They are numbered as they first appear.
    symbols: Records<u32>,
    /// Each symbol's rank among all, and for each rank its symbol and how many letters that stands for.
    ranks: Vec<u32>,
    by_rank: Vec<u32>,
    weights: Vec<u64>,
    /// The symbols that start a segment have the ranks below this.
    initial: u32,
}

/// Consecutive parse rows with the same letter, and the positions of the first and the last.
#[derive(Clone, Copy)]
pub struct SymbolRun {
    pub symbol: u32,
    pub len: u64,
    pub first: Position,
    pub last: Position,
}

#[derive(Clone, Copy)]
pub struct SortPlan {
    /// One symbol in this many ends a phrase of the next parse. With `None` there is no next, and each row is a run
    /// of its own, so that all positions are known.
    pub period: Option<u64>,
    /// A parse is parsed again only if it has more than this many copies of each symbol, on average.
    pub copies: u64,
    /// Use 64-bit suffix sorting even where it is not needed.
    pub wide: bool,
}

/// Takes the runs in order.
type Visit<'a> = &'a mut dyn FnMut(SymbolRun) -> Result<()>;

/// Passes `visit` the runs of the parse of a text that starts at `origin`. Returns the starts of the segments, in the
/// order of their suffixes.
pub fn sort(
    dictionary: &Dictionary,
    phrases: Records<u32>,
    origin: Position,
    plan: SortPlan,
    scratch: Scratch,
    visit: Visit,
) -> Result<Vec<Position>> {
    let by_rank = sorted_phrases(dictionary);
    let form = |phrase: u32| dictionary.phrases[phrase as usize].form;
    let initial = by_rank.partition_point(|&phrase| form(phrase).initial) as u32;
    let weight = |phrase| u64::from(form(phrase).len - form(phrase).overlap);
    Parse::new(phrases, by_rank, initial, weight).sort(origin, plan, scratch, visit)
}

impl Parse {
    fn new(
        symbols: Records<u32>,
        by_rank: Vec<u32>,
        initial: u32,
        weight: impl Fn(u32) -> u64,
    ) -> Self {
        let mut ranks = vec![0; by_rank.len()];
        by_rank.iter().zip(0..).for_each(|(&symbol, rank)| ranks[symbol as usize] = rank);
        let weights = by_rank.iter().map(|&symbol| weight(symbol)).collect();
        Self { symbols, ranks, by_rank, weights, initial }
    }

    fn sort(
        self,
        origin: Position,
        plan: SortPlan,
        scratch: Scratch,
        visit: Visit,
    ) -> Result<Vec<Position>> {
        let is_long = self.symbols.len() > plan.copies * self.ranks.len() as u64;
        let next = plan
            .period
            .filter(|_| is_long)
            .map(|period| Level::cut(&self, period, scratch))
            .transpose()?;
        let Some((level, next)) = next.flatten() else {
            return direct::sort(self, origin, plan, visit);
        };
        let Self { by_rank, weights, symbols, ranks, .. } = self;
        drop((symbols, ranks));
        let mut runs = Vec::new();
        let segment_starts = next.sort(origin, plan, scratch, &mut |run| {
            runs.push(run);
            Ok(())
        })?;
        level.induce(&weights, runs, plan.wide, &mut |run| {
            visit(SymbolRun { symbol: by_rank[run.symbol as usize], ..run })
        })?;
        Ok(segment_starts)
    }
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
