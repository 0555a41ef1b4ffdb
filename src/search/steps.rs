//! The paper's Algorithm 2: every question is answered by backward search in the BWT, one search at a time.
//!
//! A question takes a step for each letter that matches. That is quadratic in all where long MEMs overlap, as in a tandem
//! repeat. This engine is the naive implementation to which the tests hold the others.

use super::forward_backward::{Cursor, NextStart, Occurrences, Oracle};
use super::options::Search;
use crate::index::{Direction, SingleIndex};
use crate::rindex::{BackwardSearch, Stepper, with_bwt};
use crate::seq::{Pattern, Place};

/// Runs a job, and returns the number of backward steps.
pub async fn run(
    index: &SingleIndex,
    pattern: Pattern<'_>,
    search: &Search,
    cursor: &mut Cursor<'_>,
) -> u64 {
    let mut oracle = Steps {
        index,
        pattern,
        min_count: search.min_count,
        last: BackwardSearch::default(),
        steps: 0,
    };
    cursor.run(&mut oracle, cursor.job.end).await;
    oracle.steps
}

struct Steps<'a> {
    index: &'a SingleIndex,
    pattern: Pattern<'a>,
    min_count: u64,
    /// The search of the last match.
    last: BackwardSearch,
    steps: u64,
}

impl Steps<'_> {
    /// The paper's `search`: how many letters before `end` match, up to `limit`.
    fn search(&mut self, direction: Direction, end: Place, limit: u64) -> u64 {
        let bwt = &self.index.rindex(direction).bwt;
        self.last = BackwardSearch::new(bwt.all_rows());
        for matched in 0..limit {
            self.steps += 1;
            let letter = self.pattern.letter_before(end - matched);
            let stepped =
                with_bwt!(bwt, |bwt| self.last.step(bwt, letter, bwt.fetch_both(self.last.rows)));
            if stepped.rows.count() < self.min_count {
                return matched;
            }
            self.last = stepped;
        }
        limit
    }
}

impl Oracle for Steps<'_> {
    async fn lcs(&mut self, from: Place, end: Place) -> Option<NextStart> {
        Some(NextStart { at: end - self.search(Direction::Left, end, end - from), occurs_to: end })
    }

    async fn lcp(&mut self, start: Place, limit: Place) -> Option<Place> {
        Some(start + self.search(Direction::Right, self.pattern.mirror(start), limit - start))
    }

    async fn occurrences(&mut self, _: Place, _: Place) -> Occurrences {
        self.last.interval().into()
    }
}
