//! The BWT of the parse, as the runs of each phrase. It orders text suffixes that agree up to the end of
//! their phrase.

use crate::store::sort_by_key;

/// The bits of a run's length. A longer run is cut, which adds one for 2^16 phrases of the parse at most.
const LEN_BITS: u32 = 17;
const MAX_LEN: u64 = (1 << LEN_BITS) - 1;

/// Consecutive parse rows that are preceded by the same phrase: `first row << LEN_BITS | length`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ParseRun(u64);

impl ParseRun {
    #[inline]
    pub fn len(self) -> u64 {
        self.0 & MAX_LEN
    }
}

/// Takes the parse's rows in order.
#[derive(Default)]
pub struct ParseBwtBuilder {
    runs: Vec<(u32, ParseRun)>,
    rows: u64,
}

impl ParseBwtBuilder {
    #[inline]
    pub fn push(&mut self, phrase: u32, mut len: u64) {
        match self.runs.last_mut() {
            Some((last, run)) if *last == phrase && run.len() + len <= MAX_LEN => {
                run.0 += len;
                self.rows += len;
            }
            _ => {
                while len > 0 {
                    let part = len.min(MAX_LEN);
                    self.runs.push((phrase, ParseRun(self.rows << LEN_BITS | part)));
                    self.rows += part;
                    len -= part;
                }
            }
        }
    }

    pub fn finish(mut self, phrases: usize) -> ParseBwt {
        sort_by_key(&mut self.runs, |&(phrase, run)| u128::from(phrase) << 64 | u128::from(run.0));
        let mut phrase_starts = Vec::with_capacity(phrases + 1);
        for (number, &(phrase, _)) in self.runs.iter().enumerate() {
            phrase_starts.resize(phrase as usize + 1, number);
        }
        phrase_starts.resize(phrases + 1, self.runs.len());
        let mut runs: Vec<_> = self.runs.into_iter().map(|run| run.1).collect();
        runs.shrink_to_fit();
        ParseBwt { runs, phrase_starts }
    }
}

pub struct ParseBwt {
    /// The runs of phrase p, in order, are `runs[phrase_starts[p]..phrase_starts[p + 1]]`.
    runs: Vec<ParseRun>,
    phrase_starts: Vec<usize>,
}

impl ParseBwt {
    #[inline]
    pub fn runs_of(&self, phrase: u32) -> &[ParseRun] {
        &self.runs[self.phrase_starts[phrase as usize]..self.phrase_starts[phrase as usize + 1]]
    }

    /// The occurrences of a phrase.
    pub fn count(&self, phrase: u32) -> u64 {
        self.runs_of(phrase).iter().map(|run| run.len()).sum()
    }
}
