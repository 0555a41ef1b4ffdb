//! The paper's Algorithm 1: match pointers for the whole pattern, then LCP and LCS queries on the grammar.
//!
//! MF and MB take m LF steps each, and a query O(log n) time. With L in Ω(log n), that is the paper's O(m + μ log
//! n) in all, where μ counts the MEMs that are nearly long or longer.
//!
//! MF and MB are held as *ranks*, the rows where the pattern's suffixes would sort (see `lanes/rank.rs`), and become text
//! positions only when a query needs one. They are computed for 2L letters or more at a time,
//! and for twice as many when a match reaches their edge, so memory follows the longest MEM and not the read.
//!
//! Match lengths fall off on both sides of a rank. So a search around it gives a MEM's count, and the
//! longest match that occurs at least c times.

use std::ops::Range;

use super::forward_backward::{Cursor, NextStart, Occurrences, Oracle};
use super::lanes::{Lane, Ranks, Walked};
use super::options::Search;
use crate::grammar::Comparer;
use crate::index::Direction;
use crate::rindex::{Interval, MAX_ROWS, Rows};
use crate::seq::Place;

/// The paper's match pointers. A lane keeps their memory from job to job.
#[derive(Default)]
pub struct MatchPointers {
    /// For each place, the rank of the pattern's suffix from there. The text's suffix that matches best is beside it.
    mf: Ranks,
    /// For each place, the rank of the reverse complement of the pattern's prefix up to there.
    mb: Ranks,
}

impl MatchPointers {
    /// Computes MF and MB for a part of the pattern.
    async fn compute(&mut self, lane: &Lane<'_>, Range { start, end }: Range<Place>) {
        // A suffix's rank follows from that of the next, so the pass for MF runs leftwards, and that for MB rightwards.
        lane.rank(Direction::Left, start..end, &mut self.mf).await;
        let mirrored = lane.pattern.mirror(end)..lane.pattern.mirror(start);
        lane.rank(Direction::Right, mirrored, &mut self.mb).await;
    }
}

/// Algorithm 1 for the cursor's job: computes MF and MB for a part of the pattern, runs the loop there, and goes on.
///
/// The `await`s only let the thread's other searches, or *lanes*, work while memory is fetched. Read them as plain calls.
pub async fn run(
    lane: &Lane<'_>,
    search: &Search,
    pointers: &mut MatchPointers,
    cursor: &mut Cursor<'_>,
) {
    let end = cursor.job.end;
    let mut len = 0;
    let allowance = (end - cursor.job.from) * search.tuning.letters_before_hashes;
    let comparer = Comparer::new(&lane.index.reference.grammar, lane.pattern, allowance);
    while cursor.has_room(end) {
        len = (2 * len.max(cursor.min_length)).max(search.tuning.pointer_stretch);
        let from = cursor.i;
        let edge = end.min(cursor.i + len);
        pointers.compute(lane, from..edge).await;
        let mut oracle =
            Pointers { lane, search, comparer: &comparer, pointers, edge, cut_short: edge < end };
        cursor.run(&mut oracle, edge).await;
        // If the loop stopped at a match that reaches the edge, the next part is twice as long as that match.
        len = edge.after(cursor.i);
    }
}

/// Answers the loop's questions within one part of the pattern.
struct Pointers<'a> {
    lane: &'a Lane<'a>,
    search: &'a Search,
    comparer: &'a Comparer<'a>,
    pointers: &'a MatchPointers,
    /// The end of the part of the pattern that `pointers` cover.
    edge: Place,
    /// Whether the pattern goes on after `edge`.
    cut_short: bool,
}

/// Up to `limit` letters from `start`, to be compared with the suffixes around their rank.
#[derive(Clone, Copy)]
struct Query<'a> {
    /// MF or MB.
    ranks: &'a Ranks,
    start: Place,
    limit: u64,
}

impl Pointers<'_> {
    /// `LCP(P[start..], T[MF[start]..])`
    fn lcp_query(&self, start: Place, limit: u64) -> Query<'_> {
        Query { ranks: &self.pointers.mf, start, limit }
    }

    /// `LCS(P[..end], T[..MB[end]])`, which is an LCP of the reverse complements.
    fn lcs_query(&self, end: Place, limit: u64) -> Query<'_> {
        Query { ranks: &self.pointers.mb, start: self.lane.pattern.mirror(end), limit }
    }

    /// The length of the match with the suffix `offset` rows from the rank. The two that match best are
    /// at -1 and 0.
    async fn length_at(&self, query: Query<'_>, offset: i64) -> u64 {
        let lane = self.lane;
        let reference = &self.lane.index.reference;
        // The first rows are the separators that end the *segments*: the text's stretches of A, C, G and T.
        let strands = 2 - u64::from(lane.index.is_forward_only());
        let rows = strands * reference.catalog.segment_count() as u64
            ..lane.index.rindex(query.ranks.side).bwt.len();
        let neighbour = query.ranks.neighbour(query.start, offset);
        let Some(neighbour) = neighbour.filter(|neighbour| rows.contains(&neighbour.rows.lo.0))
        else {
            return 0;
        };
        let position = lane.locate(query.ranks.side, neighbour).await[0];
        let limit = reference.within_segment(position, query.limit);
        reference.lcp(self.comparer, query.start, position, limit)
    }

    /// The length of the longest match that occurs `min_count` times. For a count of 1, as in the paper, that is the longer
    /// of the matches at offsets -1 and 0.
    ///
    /// For a greater count, the match occurs at `min_count` consecutive rows that touch the rank, and is the shorter of the matches at
    /// the first of those rows and the last. A binary search finds the offset of the first.
    async fn length(&self, query: Query<'_>) -> u64 {
        // No BWT has more rows, so the cap changes no answer and keeps offsets within an `i64`.
        let others = self.search.min_count.min(MAX_ROWS + 1) as i64 - 1;
        // The offsets that the first row may still have.
        let mut firsts = -others - 1..1;
        let mut best = 0;
        while !firsts.is_empty() && best < query.limit {
            let first = firsts.start + (firsts.end - firsts.start) / 2;
            let upper = self.length_at(query, first).await;
            let lower =
                if others == 0 { upper } else { self.length_at(query, first + others).await };
            best = best.max(upper.min(lower));
            let further_down = first + others < 0 || first < 0 && upper < lower;
            firsts = if further_down { first + 1..firsts.end } else { firsts.start..first };
        }
        best
    }

    /// How many rows match in full, from the offset `first` on, going up (`sign` -1) or down (1).
    /// It *gallops*: doubles the distance until a row fails, and then bisects.
    async fn gallop(&self, query: Query<'_>, first: i64, sign: i64) -> u64 {
        let mut matching = 0;
        let mut failing = None;
        loop {
            let distance = match failing {
                None => 2 * matching,
                Some(failing) if failing == matching => return matching as u64,
                Some(failing) => matching + (failing - matching) / 2,
            };
            if self.length_at(query, first + sign * distance).await == query.limit {
                matching = distance + 1;
            } else {
                failing = Some(distance);
            }
        }
    }
}

impl Oracle for Pointers<'_> {
    async fn lcs(&mut self, from: Place, end: Place) -> Option<NextStart> {
        Some(NextStart {
            at: end - self.length(self.lcs_query(end, end - from)).await,
            occurs_to: end,
        })
    }

    async fn lcp(&mut self, start: Place, limit: Place) -> Option<Place> {
        let end = start + self.length(self.lcp_query(start, limit - start)).await;
        (end < self.edge || !self.cut_short).then_some(end)
    }

    async fn occurrences(&mut self, start: Place, end: Place) -> Occurrences {
        let Lane { pattern, index, .. } = *self.lane;
        if end - start
            > index.rindex(Direction::Right).steps_to_locate() * self.search.tuning.gallop_cost
        {
            let query = self.lcs_query(end, end - start);
            let above = self.gallop(query, -1, -1).await;
            let below = self.gallop(query, 0, 1).await;
            let rank = query.ranks.row(query.start);
            return Interval::from(Rows { lo: rank - above, hi: rank + below }).into();
        }
        let part = pattern.mirror(end)..pattern.mirror(start);
        let (walked, _) = self.lane.walk(Direction::Right, part.clone(), 0).await;
        match walked {
            Walked::Match { count, first, .. } => Occurrences { count, found: first.into() },
            _ => self.lane.extend(Direction::Right, part, false).await.interval.into(),
        }
    }
}
