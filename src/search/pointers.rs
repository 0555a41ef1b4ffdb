//! The paper's Algorithm 1: match pointers in O(m), then LCP and LCS queries on the grammar.
//!
//! MF and MB stay BWT rows, and become text positions only when a query needs one. They are
//! computed for a window of the pattern at a time, which doubles when a match reaches its edge, so
//! memory follows the longest MEM and not the read. A short read often needs little of MB, or none.
//!
//! Match lengths fall off on both sides of a pointer's row. So a search around that row gives a
//! MEM's count, and the longest match that occurs at least c times.

use super::Search;
use super::forward_backward::{Cursor, Occurrences, Oracle, Start};
use super::lanes::{Lane, Pointer, Walked};
use super::matches::Found;
use crate::index::Direction;
use crate::rindex::{Rows, Sampling};

/// A window this many times shorter than the usual one gets its MB only as queries need it.
const SHORT: u64 = 16;

pub async fn run(lane: Lane<'_>, search: &Search, cursor: &mut Cursor<'_>) {
    let (end, mut len) = (cursor.job.end, 0);
    while cursor.has_room(end) {
        len = (2 * len.max(cursor.min_length)).max(search.tuning.window);
        let (from, edge) = (cursor.i, end.min(cursor.i + len));
        let mut oracle =
            Pointers { lane, search, from, edge, cut_short: edge < end, has_mb: false };
        lane.reset_pointers(Direction::Left, from..edge, search.min_length);
        if (edge - from) * SHORT > search.tuning.window {
            oracle.begin_mb();
            lane.compute_pointers(&[(Direction::Left, 0), (Direction::Right, 0)]).await;
        } else {
            lane.compute_pointers(&[(Direction::Left, 0)]).await;
        }
        cursor.run(&mut oracle, edge).await;
        len = edge.saturating_sub(cursor.i);
    }
}

struct Pointers<'a> {
    lane: Lane<'a>,
    search: &'a Search,
    /// The window.
    from: u64,
    edge: u64,
    /// Whether the pattern goes on after it.
    cut_short: bool,
    /// Whether the pass for MB has begun.
    has_mb: bool,
}

/// Up to `limit` letters from `start`, to be compared with the suffixes around the `row` that
/// matches them best.
#[derive(Clone, Copy)]
struct Query {
    /// Of the pass that found the row.
    direction: Direction,
    start: u64,
    limit: u64,
    row: u64,
    /// A row that is quicker to locate, and how far `row` lies after it in the text.
    landmark: (u64, i64),
}

/// Consecutive pointers are mostly consecutive in the text, so one nearby is often a sampled row.
/// Finding it costs no memory access, unlike a walk to one. Failing that, the walk had better start
/// from the last pointer that it would pass.
fn landmark(pointers: &[Pointer], own: usize, sampling: Sampling) -> (u64, i64) {
    let reach = 4 << sampling.shift;
    let before = pointers[..own].iter().rev().take(reach).take_while(|other| other.links() > 0);
    let after = pointers[own + 1..].iter().take(reach.min(pointers[own].links() as usize));
    let is_sampled = |&(row, _): &(u64, i64)| sampling.has(row);
    let mut last = (pointers[own].row(), 0);
    let mut before = [last].into_iter().chain(before.map(|other| other.row()).zip(1..));
    let sample = before.find(|candidate| {
        last = *candidate;
        is_sampled(candidate)
    });
    let mut after = after.zip(1..).map(|(other, distance)| (other.row(), -distance));
    sample.or_else(|| after.find(is_sampled)).unwrap_or(last)
}

impl Pointers<'_> {
    /// `LCP(P[start..], T[MF[start]..])`
    fn forward(&self, start: u64, limit: u64) -> Query {
        self.query(Direction::Left, start - self.from, start, limit)
    }

    /// `LCS(P[..end], T[..MB[end]])`, which is an LCP of the reverse complements.
    async fn backward(&mut self, end: u64, limit: u64) -> Query {
        self.begin_mb();
        let (lane, pointer) = (self.lane, self.edge - end);
        if lane.with_pointers(Direction::Right, |first, _| pointer < first as u64) {
            // After a mismatch, the next query comes a little under L letters on.
            let goal = pointer.saturating_sub(self.search.min_length * 3 / 4) as usize;
            lane.compute_pointers(&[(Direction::Right, goal)]).await;
        }
        self.query(Direction::Right, pointer, lane.pattern().mirror(end), limit)
    }

    fn begin_mb(&mut self) {
        if !std::mem::replace(&mut self.has_mb, true) {
            let pattern = self.lane.pattern();
            let part = pattern.mirror(self.edge)..pattern.mirror(self.from);
            self.lane.reset_pointers(Direction::Right, part, self.search.min_length);
        }
    }

    fn query(&self, direction: Direction, pointer: u64, start: u64, limit: u64) -> Query {
        let sampling = self.lane.index().rindex(direction).samples.sampling;
        self.lane.with_pointers(direction, |first, pointers| {
            let own = pointer as usize - first;
            let (row, landmark) = (pointers[own].row(), landmark(pointers, own, sampling));
            Query { direction, start, limit, row, landmark }
        })
    }

    /// The length of the match with the suffix `offset` rows from the best.
    async fn length_at(&self, query: Query, offset: i64) -> u64 {
        let (lane, index, row) =
            (self.lane, self.lane.index(), query.row.wrapping_add_signed(offset));
        let rows = index.rindex(query.direction).bwt.base_rows();
        if !(rows.lo..rows.hi).contains(&row) {
            return 0;
        }
        let (row, distance) = if offset == 0 { query.landmark } else { (row, 0) };
        lane.locate(query.direction, Rows::new(row, 1)).await;
        let position =
            lane.with_positions(|positions| positions[0]).saturating_add_signed(distance);
        let grammar = &index.reference.grammar;
        let near = if grammar.rules() <= self.search.tuning.cached_rules {
            grammar.root()
        } else {
            lane.leaf_at(position.min(index.reference.mirror(position + 1))).await
        };
        index.match_right(near, lane.pattern(), query.start, position, query.limit)
    }

    /// The length of the longest match with `min_count` rows. Those are consecutive and include the
    /// best, so it is the shorter of the matches at their ends.
    async fn length(&self, query: Query) -> u64 {
        let others = self.search.min_count.min(1 << 43) as i64 - 1;
        let (mut first, mut best) = (-others..1, 0);
        while !first.is_empty() {
            let top = first.start.midpoint(first.end - 1);
            let upper = self.length_at(query, top).await;
            let lower = if others == 0 { upper } else { self.length_at(query, top + others).await };
            best = best.max(upper.min(lower));
            if upper == lower {
                break;
            }
            first = if upper < lower { top + 1..first.end } else { first.start..top };
        }
        best
    }

    /// How many more rows match in full, going up (`sign` -1) or down (1).
    async fn gallop(&self, query: Query, sign: i64) -> u64 {
        let (mut matching, mut failing) = (0, None);
        loop {
            let distance = match failing {
                None => 2 * matching + 1,
                Some(failing) if failing == matching + 1 => return matching as u64,
                Some(failing) => matching + (failing - matching) / 2,
            };
            if self.length_at(query, sign * distance).await == query.limit {
                matching = distance;
            } else {
                failing = Some(distance);
            }
        }
    }
}

impl Oracle for Pointers<'_> {
    async fn lcs(&mut self, from: u64, end: u64) -> Option<Start> {
        let query = self.backward(end, end - from).await;
        Some(Start { at: end - self.length(query).await, occurs_to: end })
    }

    async fn window_lcs(&mut self, from: u64, end: u64) -> Option<Start> {
        // MF's links often show that the window occurs.
        let own = (from - self.from) as usize;
        let links = self.lane.with_pointers(Direction::Left, |_, pointers| pointers[own].links());
        if self.search.min_count == 1 && links >= end - from {
            return Some(Start { at: from, occurs_to: end });
        }
        self.lcs(from, end).await
    }

    async fn lcp(&mut self, start: u64, limit: u64) -> Option<u64> {
        let end = start + self.length(self.forward(start, limit - start)).await;
        (end < self.edge || !self.cut_short).then_some(end)
    }

    async fn occurrences(&mut self, start: u64, end: u64) -> Occurrences {
        let steps_to_locate = 1 << self.lane.index().forward.samples.sampling.shift;
        let (rows, short_by) = if end - start <= steps_to_locate * self.search.tuning.gallop_cost {
            let pattern = self.lane.pattern();
            match self
                .lane
                .walk(Direction::Right, pattern.mirror(start), pattern.mirror(end), false)
                .await
            {
                Walked::Ended { rows, short_by, .. } => (rows, short_by),
                _ => unreachable!("the walk may not leave early"),
            }
        } else {
            let query = self.backward(end, end - start).await;
            let (above, below) = (self.gallop(query, -1).await, self.gallop(query, 1).await);
            (Rows { lo: query.row - above, hi: query.row + below + 1 }, 0)
        };
        Occurrences { count: rows.count(), found: Found::Rows { first: rows.lo, short_by } }
    }
}
