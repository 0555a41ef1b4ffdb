//! What to search for, and the public way to start a search.

use super::Matches;
use super::lanes::LANES;
use crate::error::{Error, Result};
use crate::index::Index;
use crate::seq::all_letters;

/// How a search learns how far a match reaches. All engines give the same MEMs and counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The cheapest exact way at each point.
    #[default]
    Auto,
    /// The paper's Algorithm 1: match pointers, then LCP and LCS queries on the grammar.
    Pointers,
    /// The paper's Algorithm 2: backward steps alone.
    Steps,
}

/// Which MEMs of a read are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    All,
    /// The leftmost of the longest.
    Longest,
    /// Any long match, maximal or not: proof that the read has a MEM.
    Any,
}

/// The options of a search.
///
/// ```
/// use memfind::{Engine, Search};
///
/// let repeats = Search::new(31).min_count(10).engine(Engine::Pointers);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(crate) min_length: u64,
    pub(crate) min_count: u64,
    pub(crate) engine: Engine,
    pub(crate) goal: Goal,
    pub(super) tuning: Tuning,
}

/// Sizes that affect speed, never a result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    /// The searches that share a thread.
    pub lanes: usize,
    /// Longer reads are searched in parts of about this many starts.
    pub job_len: u64,
    /// The shortest stretch for which match pointers are computed at a time.
    pub window: u64,
    /// The letters that `auto` may step over, per letter of a job, before it hands over.
    pub allowance: u64,
    /// Doubles, this many times, the letters that a match needs to be finished in the text.
    pub text_bias: i32,
    /// Scales how long a MEM must be to be counted by galloping rather than by steps.
    pub gallop_cost: u64,
    /// A grammar of up to this many rules stays in the cache, and is read without prefetching.
    pub cached_rules: u64,
}

impl Search {
    /// A search for all MEMs of at least `min_length` letters: the paper's L.
    pub fn new(min_length: usize) -> Self {
        let tuning = Tuning {
            lanes: LANES,
            job_len: 8192,
            window: 1 << 14,
            allowance: 16,
            text_bias: 0,
            gallop_cost: 32,
            cached_rules: 100_000,
        };
        Self {
            min_length: (min_length as u64).min(1 << 32),
            min_count: 1,
            engine: Engine::Auto,
            goal: Goal::All,
            tuning,
        }
    }

    /// Finds the maximal substrings among those that occur at least this often. The default is 1.
    pub fn min_count(self, min_count: u64) -> Self {
        Self { min_count, ..self }
    }

    /// Chooses the engine. The default is [`Engine::Auto`].
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Whether to find only each read's longest MEM, the leftmost of equals.
    pub fn longest(self, longest: bool) -> Self {
        Self { goal: if longest { Goal::Longest } else { Goal::All }, ..self }
    }
}

impl Index {
    /// Finds the MEMs of each read.
    ///
    /// Searches are interleaved, so pass a few megabases of reads at a time. More than that is
    /// shared among the threads of the current rayon pool.
    ///
    /// # Errors
    /// [`Error::Input`] if the minimum length or count is 0, or if a read has 2^32 letters or a byte
    /// that is not a letter, `-`, `.` or `*`.
    pub fn search<R: AsRef<[u8]>>(&self, reads: &[R], search: &Search) -> Result<Matches> {
        if search.min_length == 0 || search.min_count == 0 {
            return Err(Error::Input("the minimum length and count must be at least 1".into()));
        }
        let reads = || reads.iter().map(AsRef::as_ref);
        if let Some(read) =
            reads().position(|read| u32::try_from(read.len()).is_err() || !all_letters(read))
        {
            return Err(Error::Input(format!(
                "reads[{read}] is not a string of fewer than 2^32 letters"
            )));
        }
        Ok(super::run(self, reads(), search, true))
    }
}
