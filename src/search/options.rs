//! What to search for.

use super::lanes::LANES;
use crate::index::{Answers, Purpose};

/// The default of [`Tuning::slice`].
pub(super) const SLICE: u64 = 1 << 15;

/// How a search learns how far a match reaches. All engines give the same MEMs and counts.
///
/// ```
/// use memfind::{Engine, IndexBuilder, Search};
///
/// let index = IndexBuilder::new().forward_only(true).add_sequence("T", "GATTAGATACAT")?.build()?;
/// for engine in [Engine::Auto, Engine::Pointers, Engine::Steps] {
///     let matches = index.search(&["TACATAGATTAG"], &Search::new(4).engine(engine))?;
///     let mems: Vec<_> = matches.per_read().flatten().map(|mem| mem.start()..mem.end()).collect();
///     assert_eq!(mems, [0..5, 4..9, 6..12]);
/// }
/// # Ok::<(), memfind::Error>(())
/// ```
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
/// use memfind::{IndexBuilder, Search};
///
/// let index = IndexBuilder::new().forward_only(true).add_sequence("T", "GATTAGATACAT")?.build()?;
/// let mems = |search: Search| -> memfind::Result<Vec<_>> {
///     let matches = index.search(&["TACATAGATTAG"], &search)?;
///     Ok(matches.per_read().flatten().map(|mem| (mem.start(), mem.end())).collect())
/// };
/// assert_eq!(mems(Search::new(4))?, [(0, 5), (4, 9), (6, 12)]);
/// assert_eq!(mems(Search::new(4).longest(true))?, [(6, 12)]);
/// // GAT is the only substring of three letters or more that occurs twice.
/// assert_eq!(mems(Search::new(3).min_count(2))?, [(6, 9)]);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(crate) min_length: u64,
    /// If it is there, it gives each read its own L in place of `min_length`.
    pub(crate) auto_length: Option<AutoLength>,
    pub(crate) min_count: u64,
    pub(crate) engine: Engine,
    pub(crate) goal: Goal,
    /// Of the MEMs that the goal finds, [`merge`](super::merge) keeps only those of a
    /// read's greatest length, if so asked, and then those with at most so many occurrences.
    pub(crate) greatest_only: bool,
    pub(crate) max_count: u64,
    /// Whether only one occurrence of each MEM will be asked for, so that no others need be kept.
    pub(crate) lists_one: bool,
    /// Whether the reads are known to occur, though seldom `min_count` times. The filter can then rule nothing out.
    pub(crate) is_within_matches: bool,
    pub(crate) tuning: Tuning,
}

/// The L of each length of read, for one reference. `auto_length.rs` measures it.
#[derive(Clone, Copy, Debug)]
pub struct AutoLength {
    /// The least L that is rare enough in a read with only one window.
    pub(super) least: u64,
    /// The windows that a read may have at that L. Each further letter allows four times as many.
    pub(super) windows: f64,
    /// Whether a read that is shorter than `least` matches if all of it occurs.
    pub(super) whole_short_reads: bool,
}

impl AutoLength {
    /// The same, but that a read which is too short for its L matches if all of it occurs.
    pub fn or_whole_read(self) -> Self {
        Self { whole_short_reads: true, ..self }
    }

    #[inline]
    pub fn of(self, read_len: usize) -> u64 {
        let Self { least: mut length, mut windows, .. } = self;
        while (read_len as u64 + 1).saturating_sub(length) as f64 > windows {
            length += 1;
            windows *= 4.0;
        }
        if self.whole_short_reads { length.min(read_len.max(1) as u64) } else { length }
    }
}

/// Sizes that affect speed, never a result. The property tests draw them all at random.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The searches that share a thread.
    pub lanes: usize,
    /// Longer reads are searched in parts of about this many starts, so that they fill the lanes.
    pub job_len: u64,
    /// The letters that are worth handing to another thread.
    pub share: u64,
    /// The most occurrences located at a time, which bounds memory for a MEM with millions.
    pub slice: u64,
    /// The letters that `auto` may step over, per letter of a job, before it gives up.
    pub allowance: u64,
    /// Scales what locating a row is taken to cost, and so how soon a search turns to the text.
    pub locate_cost_percent: u64,
    /// The shortest stretch for which match pointers are computed at a time.
    pub pointer_stretch: u64,
    /// A MEM is counted by galloping (exponential search around its rank), rather than by steps, once it is this
    /// many times as long as a row's walk to a sample: galloping locates about that many rows.
    pub gallop_cost: u64,
    /// The letters that `pointers` compares, per letter of a job, before it trusts hashes. At 32 to
    /// a word, they take less time than the job's match pointers do.
    pub letters_before_hashes: u64,
    /// From this length on, a local match is worth remembering for the sake of later ones.
    pub long_match: u64,
}

impl Search {
    /// A search for all MEMs of at least `min_length` letters: the paper's L.
    pub fn new(min_length: usize) -> Self {
        let tuning = Tuning {
            lanes: LANES,
            job_len: 1 << 15,
            share: 1 << 21,
            slice: SLICE,
            allowance: 16,
            locate_cost_percent: 100,
            pointer_stretch: 1 << 14,
            gallop_cost: 32,
            letters_before_hashes: 256,
            long_match: 1 << 10,
        };
        Self {
            // No read is this long, and sums with L then cannot overflow.
            min_length: (min_length as u64).min(1 << 32),
            auto_length: None,
            min_count: 1,
            engine: Engine::Auto,
            goal: Goal::All,
            greatest_only: false,
            max_count: u64::MAX,
            lists_one: false,
            is_within_matches: false,
            tuning,
        }
    }

    pub(crate) fn auto(self, auto_length: AutoLength) -> Self {
        Self { auto_length: Some(auto_length), ..self }
    }

    #[inline]
    pub(crate) fn min_length_of(&self, read_len: usize) -> u64 {
        self.auto_length.map_or(self.min_length, |auto| auto.of(read_len))
    }

    /// Finds the maximal substrings among those that occur at least this often. The default is 1.
    pub fn min_count(self, min_count: u64) -> Self {
        Self { min_count, ..self }
    }

    /// Chooses the engine. The default is [`Engine::Auto`].
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// What it does with an index.
    pub(crate) fn purpose(&self, answers: Answers) -> Purpose {
        match self.engine {
            Engine::Auto => Purpose::Auto(answers, self.min_length),
            Engine::Pointers => Purpose::Pointers(answers),
            Engine::Steps => Purpose::Steps(answers),
        }
    }

    /// Whether to find only each read's longest MEM, the leftmost of equals.
    pub fn longest(self, longest: bool) -> Self {
        Self { goal: if longest { Goal::Longest } else { Goal::All }, ..self }
    }
}
