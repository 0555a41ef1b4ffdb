//! The default engine, which answers each of the loop's questions the cheapest exact way. It never uses Karp-Rabin hashes.
//!
//! - A Bloom filter of k-mers rules out windows, as in KeBaB, and usually shows where to go on after a mismatch.
//! - A window that passes the filter is searched forward at once, which answers LCS and LCP together. So is one that is
//!   likely to occur: the first of a read, once its last k-mer passes, and the one after a single mismatch.
//! - A *landmark*, which is a sampled k-mer near a match's start, leads straight to the few text positions where the match can lie.
//!   In a deep collection, one of many similar genomes, a landmark leads into a de Bruijn graph, which is walked.
//! - Any other match is found by backward search. Once its occurrences are few and it is long enough to pay for that, they are
//!   located and the rest is compared with the text.
//!
//! A job has a budget of steps that is linear in its letters. A job that goes over the same letters again and again spends
//! its budget, gives up, and is left to Algorithm 1 in `pointers.rs`.

use super::forward_backward::{Cursor, NextStart, Occurrences, Oracle};
use super::lanes::{LandmarkHits, Lane, Pausing, Walked, first_windows};
use super::options::{Goal, Search};
use super::patterns::{Job, first_places};
use super::text_match::{Candidates, LongestMatch};
use crate::accel::KmerFilter;
use crate::index::{Direction, IndexLayout, SingleIndex};
use crate::rindex::Samples;
use crate::seq::{Pattern, Place, Position};

/// Letters added to a job's length when its budget of steps is set: handing over a short job gains nothing.
const GRACE: u64 = 64;
/// About how many times faster than steps it is to compare words of text.
const TEXT_SPEEDUP: u64 = 32;
/// Up to this many rows, comparing a flat text at each is quicker than a step, which waits for memory.
const MAX_FLAT_ROWS: u64 = 2 * TEXT_SPEEDUP;
/// Locating a row and going down the grammar to its leaves costs this many times the locating alone.
const GRAMMAR_SLOWDOWN: u64 = 8;
/// The most rows at which a match is compared with the grammar.
const MAX_GRAMMAR_ROWS: u64 = 8;
/// A match of this length is seldom one by chance, so it starts just after a mismatch.
const NO_CHANCE: u64 = 20;
/// A window of this length mostly holds a landmark.
const LANDMARK_WINDOW: u64 = 28;

/// The filter, if its k-mers fit a window.
fn filter_for<'a>(index: &'a SingleIndex, search: &Search) -> Option<&'a KmerFilter> {
    index
        .filter
        .as_ref()
        .filter(|filter| filter.k() <= search.min_length && !search.is_within_matches)
}

/// Where each job's search starts: at its first window that the filter lets pass.
pub fn openings(
    index: &SingleIndex,
    search: &Search,
    letters: Pattern,
    jobs: &[Job],
) -> Vec<Place> {
    match filter_for(index, search) {
        Some(filter) => first_windows(filter, letters, search.min_length, jobs),
        None => first_places(jobs),
    }
}

/// Runs a job from its place among the [`openings`]. `None` if a match reaches `horizon` before the pattern ends, or if the
/// job spends its budget. In a long read, `horizon` is where the next job ends.
pub async fn run(
    lane: &Lane<'_>,
    search: &Search,
    horizon: Place,
    candidates: &mut Candidates,
    cursor: &mut Cursor<'_>,
) -> Option<()> {
    let job = cursor.job;
    let index = lane.index;
    let letters = job.starts.end - job.from + search.min_length;
    let filter = filter_for(index, search);
    let mut oracle = Auto {
        lane,
        candidates,
        min_length: search.min_length,
        min_count: search.min_count,
        listed_from: if search.lists_one { u64::MAX } else { search.min_length },
        is_unlikely: search.goal == Goal::Any || search.is_within_matches,
        leads_to_landmarks: filter.is_some()
            || search.is_within_matches && search.min_length >= LANDMARK_WINDOW,
        filter,
        job,
        horizon: horizon.min(job.end),
        any_match: search.goal == Goal::Any,
        budget: (letters + GRACE) * search.tuning.allowance,
        likely: filter.map(|_| cursor.i),
        forward: None,
    };
    cursor.run(&mut oracle, job.end).await
}

/// When a backward search in this index should stop, locate its rows, and compare the rest with the text.
pub fn pausing(index: &SingleIndex, search: &Search) -> Pausing {
    let rindex = index.rindex(Direction::Left);
    let steps = match &rindex.samples {
        Samples::AtRows(_) => rindex.steps_to_locate(),
        Samples::AtRuns(samples) => samples.subsampling.spacing,
    };
    let steps = steps * search.tuning.locate_cost_percent / 100;
    match index.reference.grammar.flat_text() {
        Some(_) => Pausing { letters_per_row: steps, max_rows: MAX_FLAT_ROWS },
        None => Pausing { letters_per_row: GRAMMAR_SLOWDOWN * steps, max_rows: MAX_GRAMMAR_ROWS },
    }
}

struct Auto<'a> {
    lane: &'a Lane<'a>,
    candidates: &'a mut Candidates,
    min_length: u64,
    min_count: u64,
    /// A match to the right of this length keeps all its positions.
    listed_from: u64,
    /// Whether windows are best searched from their ends at once, if there is no filter.
    is_unlikely: bool,
    /// Whether a search to the left is likely to be long enough for a landmark.
    leads_to_landmarks: bool,
    filter: Option<&'a KmerFilter>,
    job: &'a Job,
    /// The job gives up on a match that reaches this place before the pattern ends.
    horizon: Place,
    /// Whether a window that occurs is all that is wanted.
    any_match: bool,
    /// The letters that may still be stepped over.
    budget: u64,
    /// The start of a window that is likely to occur, and so needs no test before it is searched forward.
    likely: Option<Place>,
    /// The result of the last forward search.
    forward: Option<ForwardMatch>,
}

struct ForwardMatch {
    start: Place,
    end: Place,
    occurrences: Occurrences,
}

/// What a landmark tells of the longest match from some start.
enum Hint {
    Match(LongestMatch),
    /// The match falls short of the landmark's end, which is `len` letters from the match's start. So do the matches from the
    /// first `futile` starts, this one included, so those can be skipped.
    Shorter {
        len: u64,
        futile: u64,
    },
    Unknown,
}

// A match that grows to the left is, in the pattern's reverse complement, one that grows to the right.
// So `by_steps`, `compare` and `by_landmark` take a `start` from which the match grows to the right: for
// `Direction::Left`, the mirror of its end. The other methods take places in the pattern as it was given.
impl Auto<'_> {
    /// The longest match of at most `limit` letters, by backward search in the reverse complement.
    async fn by_steps(
        &mut self,
        direction: Direction,
        start: Place,
        limit: u64,
    ) -> Option<LongestMatch> {
        let lane = self.lane;
        let allowed = limit.min(self.budget);
        let end = lane.pattern.mirror(start);
        let extended = lane.extend(direction, end - allowed..end, true).await;
        let len = end - extended.at;
        self.budget -= len;
        if !extended.is_paused {
            return (len < allowed || allowed == limit)
                .then(|| LongestMatch { len, occurrences: extended.interval.into() });
        }
        let reference = &lane.index.reference;
        // The rows are those of the match's reverse complement.
        let start_of = |&position: &Position| reference.mirror(position + len);
        self.candidates
            .reset(lane.locate(direction, extended.interval).await.iter().map(start_of), len);
        self.candidates.prefetch(reference);
        lane.next_round().await;
        self.compare(start, limit);
        self.longest(direction, 0)
    }

    /// The longest match among the candidates, unless it is shorter than `least`.
    #[inline(always)]
    fn longest(&mut self, direction: Direction, least: u64) -> Option<LongestMatch> {
        let listed_from = if direction == Direction::Right { self.listed_from } else { u64::MAX };
        self.candidates.longest(&self.lane.index.reference, self.min_count, least, listed_from)
    }

    /// Compares the candidates with the text, and charges that to the budget.
    #[inline(always)]
    fn compare(&mut self, start: Place, limit: u64) {
        let Lane { index, pattern, .. } = *self.lane;
        let letters = self.candidates.compare(&index.reference, pattern, start, limit);
        self.budget = self.budget.saturating_sub(letters / TEXT_SPEEDUP);
    }

    /// What the first landmark that serves tells of the longest match of at most `limit` letters.
    async fn by_landmark(&mut self, direction: Direction, start: Place, limit: u64) -> Hint {
        let index = self.lane.index;
        if self.budget == 0 {
            return Hint::Unknown;
        }
        let landmarks = match &index.layout {
            IndexLayout::Deep { .. } => {
                let end = self.lane.pattern.mirror(start);
                // Only a long match to the right can be reported, so no other is counted.
                let counted_from =
                    if direction == Direction::Right { self.min_length } else { u64::MAX };
                let (walked, steps) =
                    self.lane.walk(direction, end - limit..end, counted_from).await;
                return self.hint_of(walked, steps);
            }
            IndexLayout::FewGenomes { landmarks: Some(landmarks), .. } => landmarks,
            IndexLayout::FewGenomes { landmarks: None, .. } => return Hint::Unknown,
        };
        let middle = Position(index.reference.len());
        let end = index.reference.end();
        let strands = match direction {
            _ if !index.is_forward_only() => Position(0)..end,
            Direction::Right => Position(0)..middle,
            Direction::Left => middle..end,
        };
        let Some(LandmarkHits { end: landmark_end, positions }) =
            self.lane.landmark(start..start + limit, strands).await
        else {
            return Hint::Unknown;
        };
        self.candidates.reset(positions.iter().copied(), 0);
        self.compare(start, limit);
        let len = landmark_end - start;
        match self.longest(direction, len) {
            Some(longest) => Hint::Match(longest),
            None => Hint::Shorter {
                len,
                futile: self.candidates.futile_starts(len - landmarks.k() + 1),
            },
        }
    }

    /// What a walk through the graph tells. Its steps are charged to the budget.
    #[inline(always)]
    fn hint_of(&mut self, walked: Walked, steps: u64) -> Hint {
        match walked {
            Walked::Match { len, count, first } => {
                self.budget = self.budget.saturating_sub(steps + len / TEXT_SPEEDUP);
                let occurrences = Occurrences { count, found: first.into() };
                Hint::Match(LongestMatch { len, occurrences })
            }
            Walked::Shorter { len, futile } => Hint::Shorter { len, futile },
            Walked::Unknown => Hint::Unknown,
        }
    }

    /// The end of the longest match from `start`, which is at most `limit`.
    async fn search_forward(&mut self, start: Place, limit: Place, hint: Hint) -> Option<Place> {
        let longest = match hint {
            Hint::Match(longest) => longest,
            _ => self.by_steps(Direction::Right, start, limit.min(self.horizon) - start).await?,
        };
        self.keep_forward(start, limit, longest)
    }

    /// The end of the longest match from `start`, unless the job gives up on it.
    #[inline(always)]
    fn keep_forward(&mut self, start: Place, limit: Place, longest: LongestMatch) -> Option<Place> {
        let LongestMatch { len, occurrences } = longest;
        self.forward = Some(ForwardMatch { start, end: start + len, occurrences });
        Some(start + len).filter(|&end| end < self.horizon || end >= limit)
    }

    /// Where to go on when no match from `from` reaches `end`.
    async fn search_backward(
        &mut self,
        from: Place,
        end: Place,
        try_landmark: bool,
    ) -> Option<NextStart> {
        let start = self.lane.pattern.mirror(end);
        let limit = end - from;
        let hint = if try_landmark {
            self.by_landmark(Direction::Left, start, limit).await
        } else {
            Hint::Unknown
        };
        let len = match hint {
            Hint::Match(longest) => longest.len,
            // The `len` letters before `end` do not occur. Any long match that starts before the second of them would hold
            // them all, so the next can start no earlier.
            Hint::Shorter { len, .. } if len <= self.min_length + 1 => {
                return Some(NextStart::at(end - len + 1));
            }
            _ => self.by_steps(Direction::Left, start, limit).await?.len,
        };
        Some(NextStart { at: end - len, occurs_to: end })
    }

    /// A window's LCS without a filter. A window that is likely to occur is searched forward, which spares stepping over it twice.
    async fn window_by_steps(&mut self, from: Place, end: Place) -> Option<NextStart> {
        if from == self.job.from && end - from >= 2 * NO_CHANCE {
            let start = self.search_backward(end - NO_CHANCE, end, false).await?;
            if end - start.at < NO_CHANCE {
                return Some(start);
            }
            self.likely = Some(from);
        }
        if self.likely == Some(from) {
            let hint = self.by_landmark(Direction::Right, from, self.horizon - from).await;
            let reach = self.search_forward(from, self.job.end, hint).await?;
            if reach >= end {
                return Some(NextStart { at: from, occurs_to: reach });
            }
        }
        let start = self.search_backward(from, end, false).await?;
        self.likely = (end - start.at >= NO_CHANCE).then_some(start.at);
        Some(start)
    }

    /// Whether the k-mers that end and start with the mismatch at `end - 1` may occur. It ends a match from `from`.
    #[inline(always)]
    fn probe_mismatch(&self, from: Place, end: Place) -> impl Future<Output = [bool; 2]> {
        let filter = self.filter.filter(|filter| end >= from + filter.k());
        self.lane.probe(filter, move |k| [end - k, end - 1])
    }

    /// Where those two k-mers show that the search goes on. `None` if the first of them may occur.
    #[inline(always)]
    fn skip_mismatch(&self, end: Place, [ending, starting]: [bool; 2]) -> Option<NextStart> {
        let k = self.filter.filter(|_| !ending)?.k();
        // If L is large enough, every long match that starts between `at` and the mismatch holds the k-mer that starts with
        // the mismatch.
        let at = end - k + 1;
        let beyond = (at + self.min_length >= end - 1 + k) & !starting;
        Some(NextStart::at(if beyond { end } else { at }))
    }
}

impl Oracle for Auto<'_> {
    async fn lcs(&mut self, from: Place, end: Place) -> Option<NextStart> {
        match self.skip_mismatch(end, self.probe_mismatch(from - 1, end).await) {
            Some(start) => {
                // A short match between two mismatches shows a noisy read, whose next window as a rule has another error.
                let is_clean = (end - from > 2 * self.min_length) | (from == self.job.origin + 1);
                self.likely = is_clean.then_some(end);
                Some(start)
            }
            None => self.search_backward(from, end, self.leads_to_landmarks).await,
        }
    }

    async fn window_lcs(&mut self, from: Place, end: Place) -> Option<NextStart> {
        let filter = match self.filter {
            Some(filter) => filter,
            None if self.is_unlikely => {
                return self.search_backward(from, end, self.leads_to_landmarks).await;
            }
            None => return self.window_by_steps(from, end).await,
        };
        if self.likely != Some(from) {
            let last = (self.job.starts.end - 1).min(self.job.end - (end - from));
            let at = self.lane.scan(filter, from..=last, end - from).await;
            self.likely = Some(at);
            if at > from {
                return Some(NextStart::at(at));
            }
        }
        let limit = if self.any_match { end } else { self.job.end };
        let reach =
            match self.by_landmark(Direction::Right, from, limit.min(self.horizon) - from).await {
                Hint::Shorter { len, futile } if from + len <= end => {
                    // The filter does not know counts, so it passes every window of a stretch that is too rare.
                    let by_end = if self.min_count > 1 {
                        self.search_backward(from, end, true).await?
                    } else {
                        NextStart::at(from)
                    };
                    return Some(if by_end.at < from + futile {
                        NextStart::at(from + futile)
                    } else {
                        by_end
                    });
                }
                Hint::Match(longest) => self.keep_forward(from, limit, longest)?,
                hint => self.search_forward(from, limit, hint).await?,
            };
        if reach >= end {
            return Some(NextStart { at: from, occurs_to: reach });
        }
        match self.skip_mismatch(reach + 1, self.probe_mismatch(from, reach + 1).await) {
            Some(start) => Some(start),
            // A window that is hardly more than a k-mer has passed by chance, and the next ones are cheaper to probe than to search.
            None if self.min_count == 1 && end - from <= filter.k() + 1 => {
                Some(NextStart::at(from + 1))
            }
            // Backward steps are slower in a deep collection, and a walk is not.
            None => self.search_backward(from, end, self.lane.index.layout.is_deep()).await,
        }
    }

    async fn lcp(&mut self, start: Place, limit: Place) -> Option<Place> {
        if let Some(known) = self.forward.as_ref().filter(|known| known.start == start) {
            return Some(known.end);
        }
        let hint = self.by_landmark(Direction::Right, start, limit.min(self.horizon) - start).await;
        self.search_forward(start, limit, hint).await
    }

    async fn occurrences(&mut self, _: Place, _: Place) -> Occurrences {
        self.forward.take().expect("lcp comes first").occurrences
    }
}
