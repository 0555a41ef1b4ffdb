//! Finds a pattern's MEMs of at least L letters, and skips the shorter ones.
//!
//! The loop asks whether the *window* `P[i..i + L]` occurs, by how far a match reaches left from the window's end (LCS). If
//! it does not, i jumps to where that match starts. If it does, a long MEM starts at i, and the loop asks how far that
//! reaches right (LCP). An [`Oracle`] answers. On the paper's example, P = TACATAGATTAG and L = 4, the windows are
//! `[0,4)`, `[3,7)` (which fails), `[4,8)` and `[6,10)`, and the MEMs `[0,5)`, `[4,9)` and `[6,12)`.
//!
//! It asks O(m / (εL) + μ) questions for any ε between 0 and 1, where μ counts the MEMs of at least (1 - ε)L letters.
//!
//! This is the loop of Algorithms 1 and 2 in Gagie, "How to Find Long Maximal Exact Matches and Ignore Short Ones"
//! (arXiv:2403.02008), which adds the threshold to Li's forward-backward algorithm. The comments give the lines of
//! Algorithm 1, but places count from 0 and ranges are half-open.

use super::matches::{Found, Mem, Stats};
use super::options::{Engine, Goal, Search};
use super::patterns::Job;
use super::tandem;
use crate::index::{Direction, SingleIndex};
use crate::rindex::{Interval, Toehold};
use crate::seq::{Pattern, Place};

/// Where to go on from, after an LCS question.
pub struct NextStart {
    /// No long MEM starts between the question's `from` and here, and the letter before here
    /// extends no long match from here.
    pub at: Place,
    /// `P[at..occurs_to]` is known to occur.
    pub occurs_to: Place,
}

impl NextStart {
    /// A start from which no letter is known to occur.
    #[inline(always)]
    pub fn at(at: Place) -> Self {
        Self { at, occurs_to: at }
    }
}

/// The occurrences of a MEM.
pub struct Occurrences {
    pub count: u64,
    pub found: Found,
}

/// From the rows of the MEM's reverse complement.
impl From<Interval> for Occurrences {
    #[inline(always)]
    fn from(Interval { rows, toehold }: Interval) -> Self {
        let first = rows.lo;
        let found = match toehold {
            Toehold::Via { row, steps } => Found::Rows { first, toehold: row, steps },
            _ => Found::Rows { first, toehold: first, steps: 0 },
        };
        Self { count: rows.count(), found }
    }
}

/// Answers the loop's questions about one pattern P. `None` means that it gives up.
pub trait Oracle {
    /// LCS: the start of the longest suffix of `P[from..end]` that occurs, or any later [`NextStart`].
    async fn lcs(&mut self, from: Place, end: Place) -> Option<NextStart>;

    /// [`Self::lcs`], when `P[from..end]` is a window of L letters that may well occur.
    async fn window_lcs(&mut self, from: Place, end: Place) -> Option<NextStart> {
        self.lcs(from, end).await
    }

    /// LCP: the end of the longest prefix of `P[start..limit]` that occurs.
    async fn lcp(&mut self, start: Place, limit: Place) -> Option<Place>;

    /// The occurrences of the match that [`Self::lcp`] found last.
    async fn occurrences(&mut self, start: Place, end: Place) -> Occurrences;
}

/// The state of the loop in one [`Job`], which is a pattern or part of a long one.
pub struct Cursor<'a> {
    pub job: &'a Job,
    goal: Goal,
    /// The index's fingerprint, for the MEMs.
    fingerprint: u32,
    /// The number of rows in the index's BWT, which no count exceeds unless the index is damaged.
    rows: u64,
    /// The pattern, if MEMs are to be copied along its tandem repeats.
    repeats_in: Option<Pattern<'a>>,
    /// All long MEMs that start before here are in `mems`.
    pub i: Place,
    /// L. It rises when only the longest MEM is wanted.
    pub min_length: u64,
    /// The L that was asked for, and the length of the longest MEM so far.
    given_length: u64,
    longest: u64,
    mems: &'a mut Vec<Mem>,
    stats: &'a mut Stats,
}

impl<'a> Cursor<'a> {
    pub fn new(
        job: &'a Job,
        index: &SingleIndex,
        pattern: Pattern<'a>,
        search: &Search,
        mems: &'a mut Vec<Mem>,
        stats: &'a mut Stats,
    ) -> Self {
        let &Search { goal, min_length, engine, .. } = search;
        // `steps` stays the naive implementation of the other engines.
        let repeats_in = (goal != Goal::Any && engine != Engine::Steps).then_some(pattern);
        Self {
            job,
            goal,
            fingerprint: index.fingerprint,
            rows: index.rindex(Direction::Right).bwt.len(),
            repeats_in,
            i: job.from,
            min_length,
            given_length: min_length,
            longest: 0,
            mems,
            stats,
        }
    }

    /// Whether another long MEM could start in the job and end by `m`.
    pub fn has_room(&self, m: Place) -> bool {
        self.i < self.job.starts.end && self.i + self.min_length <= m
    }

    /// Goes on from a start, and returns how far the pattern is known to occur from there.
    ///
    /// If only the longest MEM is wanted, L rises to exclude all that are no longer than the best.
    /// But where matches are nearly that long, as in a tandem repeat, windows would fail one after another, each after
    /// nearly L steps. There L falls back and all long MEMs are listed, so that they can be copied along the repeat.
    #[inline(always)]
    fn move_to(&mut self, start: NextStart) -> Place {
        /// Failing windows of fewer letters cost too little to matter.
        const SHORT: u64 = 64;
        self.i = start.at;
        if self.goal == Goal::Longest {
            let is_nearly_longest = start.occurs_to.after(start.at) > (self.longest / 2).max(SHORT);
            self.min_length = if is_nearly_longest {
                self.given_length
            } else {
                self.given_length.max(self.longest + 1)
            };
        }
        start.occurs_to
    }

    /// Reports the long MEMs, as far as the pattern up to `m` shows them. `None` if the oracle gives up.
    pub async fn run(&mut self, oracle: &mut impl Oracle, m: Place) -> Option<()> {
        let mut occurs_to = self.i;
        // Line 2.
        while self.has_room(m) {
            let i = self.i;
            let window_end = self.i + self.min_length;
            // Line 3, unless the last LCS has already shown that the window occurs: the paper's b >= L.
            if occurs_to < window_end {
                self.stats.lcs_queries += 1;
                let start = oracle.window_lcs(i, window_end).await?;
                if start.at > i {
                    // Line 12.
                    occurs_to = self.move_to(start);
                    continue;
                }
            }
            // Line 5.
            self.stats.lcp_queries += 1;
            let limit = if self.goal == Goal::Any { window_end } else { m };
            // The window occurs, so `max` changes nothing unless the index is damaged or hashes collide.
            let end = oracle.lcp(i, limit).await?.max(window_end);
            // Line 6.
            if i >= self.job.starts.start || self.goal == Goal::Any {
                let Occurrences { count, found } = oracle.occurrences(i, end).await;
                let origin = self.job.origin;
                self.mems.push(Mem {
                    start: i - origin,
                    end: end - origin,
                    count: count.clamp(1, self.rows),
                    found,
                    shard: 0,
                    fingerprint: self.fingerprint,
                });
                self.longest = self.longest.max(end - i);
            }
            // Lines 7 and 8.
            if end == limit {
                self.i = self.job.end;
                break;
            }
            if let Some(next) =
                self.repeats_in.and_then(|letters| tandem::copy_on(letters, self.job, self.mems))
            {
                self.i = next;
                occurs_to = next;
                continue;
            }
            // Line 10.
            self.stats.lcs_queries += 1;
            occurs_to = self.move_to(oracle.lcs(i + 1, end + 1).await?);
        }
        Some(())
    }
}
