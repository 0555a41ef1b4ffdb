//! The default engine, which answers each question the cheapest exact way.
//!
//! - The k-mer filter rules out windows, and usually shows where to go on after a mismatch.
//! - A window that passes the filter is searched forward at once, which answers LCS and LCP together.
//! - In a reference with little repetition, a seed usually leads straight to the text, or rules a
//!   window out.
//! - Any other search starts from the k-mer table, and jumps whole phrases where the index has them.
//! - Once a match is long for its few occurrences, they are located and compared with the text.
//! - A job that goes over the same letters again and again gives up, and is left to Algorithm 1.

use std::cell::Cell;
use std::cmp::Reverse;

use super::Search;
use super::forward_backward::{Cursor, Occurrences, Oracle, Start};
use super::lanes::{Lane, Walked};
use super::matches::Found;
use crate::index::{Direction, Index};

/// Added to a job's length for its allowance: handing over a short job gains nothing.
const GRACE: u64 = 64;
/// About how many times faster than steps jumps go.
const JUMP_SPEEDUP: u64 = 4;
/// The letters that jumps cover in the time that comparing an occurrence with the grammar takes,
/// in units of the sampling interval.
const GRAMMAR_SLOWDOWN: u64 = 16;

/// Runs a job, unless it turns out to be one for Algorithm 1.
pub async fn run(lane: Lane<'_>, search: &Search, cursor: &mut Cursor<'_>) -> Option<()> {
    let (job, index) = (cursor.job, lane.index());
    let speedup = if index.forward.jumps.is_some() { JUMP_SPEEDUP } else { 1 };
    let letters = job.starts.end - job.from + search.min_length;
    let mut oracle = Auto {
        lane,
        min_length: search.min_length,
        min_count: search.min_count,
        use_filter: index.filter.k() <= search.min_length,
        last_start: job.starts.end - 1,
        end: job.end,
        any_match: search.goal == super::Goal::Any,
        budget: (letters + GRACE) * search.tuning.allowance * speedup,
        passed: None,
        forward: None,
    };
    cursor.run(&mut oracle, job.end).await
}

/// A match is finished in the text once it has 2^this letters for each occurrence, behind and ahead.
pub fn text_shift(index: &Index, search: &Search) -> u32 {
    let slowdown = if index.plain.is_some() { 1 } else { GRAMMAR_SLOWDOWN.ilog2() };
    (index.forward.samples.sampling.shift + slowdown).saturating_add_signed(search.tuning.text_bias)
}

struct Auto<'a> {
    lane: Lane<'a>,
    min_length: u64,
    min_count: u64,
    use_filter: bool,
    /// The last place where the job's MEMs may start, and where its pattern ends.
    last_start: u64,
    end: u64,
    /// Whether a window that occurs is all that is wanted.
    any_match: bool,
    /// The letters that may still be stepped over.
    budget: u64,
    /// The start of the window that passed the filter last.
    passed: Option<u64>,
    /// The last forward search: its start, end and occurrences.
    forward: Option<(u64, u64, Occurrences)>,
}

/// What a seed tells of the longest match from some start.
enum Seeded {
    Match(u64, Occurrences),
    /// No match that starts from there to just before `next` reaches the seed's end.
    Broken {
        seed_end: u64,
        next: u64,
    },
    Unknown,
}

impl Auto<'_> {
    /// The longest match that ends at `end` and has at most `limit` letters.
    async fn extend(
        &mut self,
        direction: Direction,
        end: u64,
        limit: u64,
    ) -> Option<(u64, Occurrences)> {
        let (lane, allowed) = (self.lane, limit.min(self.budget));
        let at = match lane.walk(direction, end, end - allowed, true).await {
            Walked::Ended { at, rows, short_by } => {
                self.budget -= end - at;
                let occurrences = Occurrences {
                    count: rows.count(),
                    found: Found::Rows { first: rows.lo, short_by },
                };
                return (end - at < allowed || allowed == limit).then_some((end - at, occurrences));
            }
            Walked::Located { at } => at,
            Walked::Paused { at, rows } => {
                lane.locate(direction, rows).await;
                at
            }
        };
        let len = end - at;
        self.budget = self.budget.saturating_sub(len);
        let further = |position| lane.index().match_left(lane.pattern(), at, position, limit - len);
        let (more, occurrences) =
            lane.with_positions(|positions| furthest(positions, self.min_count, further))?;
        Some((len + more, occurrences))
    }

    /// What the first rare seed from `start` tells of the match from there.
    async fn extend_seed(&self, start: u64, limit: u64) -> Seeded {
        let (index, pattern) = (self.lane.index(), self.lane.pattern());
        let Some(plain) = &index.plain else { return Seeded::Unknown };
        let Some(seed_end) = self.lane.seed(start..limit).await else { return Seeded::Unknown };
        let shortest = Cell::new(seed_end - plain.k() - start);
        // As in `extend`, it is the match's reverse complement that grows leftward, here from its end.
        let further = |end| {
            let segment = index.reference.segment_around(end - (seed_end - start));
            let len =
                index.match_left_in(segment, pattern, pattern.mirror(start), end, limit - start);
            shortest.set(shortest.get().min(len));
            len
        };
        let found = self.lane.with_positions(|ends| furthest(ends, self.min_count, further));
        match found {
            Some((len, occurrences)) if start + len >= seed_end => Seeded::Match(len, occurrences),
            _ => Seeded::Broken { seed_end, next: start + shortest.get() + 1 },
        }
    }

    /// The end of the longest match from `start`.
    async fn search_forward(&mut self, start: u64, limit: u64, seeded: Seeded) -> Option<u64> {
        let (len, occurrences) = match seeded {
            Seeded::Match(len, occurrences) => (len, occurrences),
            _ => {
                self.extend(Direction::Right, self.lane.pattern().mirror(start), limit - start)
                    .await?
            }
        };
        self.forward = Some((start, start + len, occurrences));
        Some(start + len)
    }

    /// Tries to get past the mismatch at `end - 1`, which ends a match from `from`, by the k-mers
    /// that end and start with it.
    async fn skip_mismatch(&self, from: u64, end: u64) -> Option<Start> {
        let (filter, letters) = (&self.lane.index().filter, self.lane.pattern().letters());
        let k = filter.k();
        if !self.use_filter || end < from + k {
            return None;
        }
        let (ending, starting) =
            (filter.prefetch(letters, end - k), filter.prefetch(letters, end - 1));
        self.lane.pause().await;
        if filter.may_contain(ending) {
            return None;
        }
        // If L is large enough, every long match from `at` up to the mismatch holds the second k-mer.
        let at = end - k + 1;
        let beyond = at + self.min_length >= end - 1 + k && !filter.may_contain(starting);
        Some(Start { at: if beyond { end } else { at }, occurs_to: 0 })
    }

    async fn exact_lcs(&mut self, from: u64, end: u64) -> Option<Start> {
        let (len, _) = self.extend(Direction::Left, end, end - from).await?;
        Some(Start { at: end - len, occurs_to: end })
    }
}

/// Extends each occurrence by `further`, and keeps those that reach as far as `min_count` of them do.
fn furthest(
    positions: &[u64],
    min_count: u64,
    further: impl Fn(u64) -> u64,
) -> Option<(u64, Occurrences)> {
    if let (&[position], 1) = (positions, min_count) {
        let more = further(position);
        return Some((
            more,
            Occurrences { count: 1, found: Found::At(position.saturating_sub(more)) },
        ));
    }
    let mut reaches: Vec<(u64, u64)> =
        positions.iter().map(|&position| (further(position), position)).collect();
    let last = Some(min_count as usize - 1).filter(|&last| last < reaches.len())?;
    let (_, &mut (more, first), _) =
        reaches.select_nth_unstable_by_key(last, |&(more, _)| Reverse(more));
    reaches.retain(|reach| reach.0 >= more);
    let found = match reaches.len() {
        1 => Found::At(first.saturating_sub(more)),
        _ => Found::Among(reaches.iter().map(|reach| reach.1.saturating_sub(more)).collect()),
    };
    Some((more, Occurrences { count: reaches.len() as u64, found }))
}

impl Oracle for Auto<'_> {
    async fn lcs(&mut self, from: u64, end: u64) -> Option<Start> {
        match self.skip_mismatch(from - 1, end).await {
            Some(start) => Some(start),
            None => self.exact_lcs(from, end).await,
        }
    }

    async fn window_lcs(&mut self, from: u64, end: u64) -> Option<Start> {
        if self.use_filter {
            if self.passed != Some(from) {
                let last = self.last_start.min(self.end - (end - from));
                let at = self.lane.scan(from, last, end - from).await;
                self.passed = Some(at);
                if at > from {
                    return Some(Start { at, occurs_to: 0 });
                }
            }
            let limit = if self.any_match { end } else { self.end };
            let reach = match self.extend_seed(from, limit).await {
                Seeded::Broken { seed_end, next } if seed_end <= end => {
                    return Some(Start { at: next, occurs_to: 0 });
                }
                seeded => self.search_forward(from, limit, seeded).await?,
            };
            if reach >= end {
                return Some(Start { at: from, occurs_to: reach });
            } else if let Some(start) = self.skip_mismatch(from, reach + 1).await {
                return Some(start);
            }
        }
        self.exact_lcs(from, end).await
    }

    async fn lcp(&mut self, start: u64, limit: u64) -> Option<u64> {
        match self.forward {
            Some((known, end, _)) if known == start => Some(end),
            _ => self.search_forward(start, limit, self.extend_seed(start, limit).await).await,
        }
    }

    async fn occurrences(&mut self, _: u64, _: u64) -> Occurrences {
        self.forward.take().expect("lcp comes first").2
    }
}
