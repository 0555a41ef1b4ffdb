//! The paper's Algorithm 2: every question is answered by backward steps, one search at a time.
//!
//! It is the plain twin of the other engines. It takes quadratic time where long MEMs overlap.

use super::forward_backward::{Cursor, Occurrences, Oracle, Start};
use super::matches::Found;
use super::options::Search;
use crate::grammar::HashedPattern;
use crate::index::{Direction, Index};
use crate::rindex::Rows;

/// Runs a job, and returns the number of backward steps.
pub async fn run(
    index: &Index,
    pattern: &HashedPattern,
    search: &Search,
    cursor: &mut Cursor<'_>,
) -> u64 {
    let mut oracle =
        Steps { index, pattern, min_count: search.min_count, rows: Rows::default(), steps: 0 };
    cursor.run(&mut oracle, cursor.job.end).await;
    oracle.steps
}

struct Steps<'a> {
    index: &'a Index,
    pattern: &'a HashedPattern,
    min_count: u64,
    /// The rows of the last match.
    rows: Rows,
    steps: u64,
}

impl Steps<'_> {
    /// The paper's `search`: how many letters before `end` match, up to `limit`.
    fn search(&mut self, direction: Direction, end: u64, limit: u64) -> u64 {
        let bwt = &self.index.side(direction).rindex.bwt;
        self.rows = bwt.all_rows();
        for matched in 0..limit {
            self.steps += 1;
            let rows = bwt.step(self.pattern.letters().letter(end - matched - 1), self.rows);
            if rows.count() < self.min_count {
                return matched;
            }
            self.rows = rows;
        }
        limit
    }
}

impl Oracle for Steps<'_> {
    async fn lcs(&mut self, from: u64, end: u64) -> Option<Start> {
        Some(Start { at: end - self.search(Direction::Left, end, end - from), occurs_to: end })
    }

    async fn lcp(&mut self, start: u64, limit: u64) -> Option<u64> {
        Some(start + self.search(Direction::Right, self.pattern.mirror(start), limit - start))
    }

    async fn occurrences(&mut self, start: u64, end: u64) -> Occurrences {
        Occurrences {
            count: self.rows.count(),
            found: Found::Rows { first: self.rows.lo, len: end - start },
        }
    }
}
