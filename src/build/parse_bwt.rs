//! The BWT of the parse, as the runs of each phrase. It orders text suffixes that agree up to the end of
//! their phrase.

use rayon::prelude::*;

use super::dictionary::Dictionary;
use super::phrase_ends::PhraseEnds;
use super::sorted_parse::{ParseRun, sort};
use crate::error::Result;
use crate::store::Scratch;

pub struct ParseBwt {
    /// The runs of phrase p, in order, are `runs[phrase_starts[p]..phrase_starts[p + 1]]`.
    runs: Vec<ParseRun>,
    phrase_starts: Vec<usize>,
}

impl ParseBwt {
    /// `origin` is the text position of the parse's first letter.
    pub fn new(
        dictionary: &Dictionary,
        parse: Vec<u32>,
        origin: u64,
        wide: bool,
        scratch: Scratch,
    ) -> Result<(Self, PhraseEnds)> {
        let (ends, mut runs) = if wide || parse.len() >= i32::MAX as usize {
            PhraseEnds::new(dictionary, sort::<i64>(dictionary, parse)?, origin, scratch)?
        } else {
            PhraseEnds::new(dictionary, sort::<i32>(dictionary, parse)?, origin, scratch)?
        };
        runs.par_sort_unstable();
        let mut phrase_starts = Vec::with_capacity(dictionary.phrases.len() + 1);
        for (number, &(phrase, _)) in runs.iter().enumerate() {
            phrase_starts.resize(phrase as usize + 1, number);
        }
        phrase_starts.resize(dictionary.phrases.len() + 1, runs.len());
        let mut runs: Vec<_> = runs.into_iter().map(|run| run.1).collect();
        runs.shrink_to_fit();
        Ok((Self { runs, phrase_starts }, ends))
    }

    #[inline]
    pub fn runs_of(&self, phrase: u32) -> &[ParseRun] {
        &self.runs[self.phrase_starts[phrase as usize]..self.phrase_starts[phrase as usize + 1]]
    }

    /// The occurrences of a phrase.
    pub fn count(&self, phrase: u32) -> u64 {
        self.runs_of(phrase).iter().map(|run| run.len()).sum()
    }
}
