//! From rows to text positions, for every engine and every output, with either kind of samples.

use super::row_samples::{RowLocator, RowSamples};
use super::run_samples::{RunLocator, RunSamples};
use super::{Bwt, IN_FLIGHT, Interval, Row};
use crate::seq::Position;

/// An interval of about this many rows or more is started before the shorter ones.
const LONG_INTERVAL: u64 = 128;

#[allow(
    clippy::large_enum_variant,
    reason = "an index has one or two, and a box costs each step a load"
)]
pub enum Samples {
    AtRows(RowSamples),
    AtRuns(RunSamples),
}

impl Samples {
    pub fn at_runs(&self) -> Option<&RunSamples> {
        if let Self::AtRuns(samples) = self { Some(samples) } else { None }
    }
}

/// What counts and locates strings in one text.
pub struct RIndex {
    pub bwt: Bwt,
    pub samples: Samples,
}

impl RIndex {
    /// The position of a row whose BWT letter is a separator, by that row's number among all such rows.
    pub fn segment_start(&self, number: u64) -> Position {
        let starts = match &self.samples {
            Samples::AtRows(samples) => &samples.segment_starts,
            Samples::AtRuns(samples) => &samples.segment_starts,
        };
        Position(starts.get(number as usize))
    }

    /// About how many steps it takes to locate a row that has no toehold.
    pub fn steps_to_locate(&self) -> u64 {
        match &self.samples {
            Samples::AtRows(samples) => {
                (self.bwt.len() / samples.positions.len().max(1) as u64).max(1)
            }
            Samples::AtRuns(samples) => {
                samples.subsampling.spacing + self.bwt.len() / self.bwt.runs()
            }
        }
    }
}

/// Requests for positions in one r-index. The caller names each position by a *tag* below 2^32 - 1.
#[derive(Default)]
pub struct Locator {
    at_rows: RowLocator,
    at_runs: RunLocator,
    /// The row after the last that [`Self::locate_all`] gave, and the position of that last row.
    resume: Option<(Row, Position)>,
}

impl Locator {
    /// Asks for the position of whichever row of an interval is the cheapest to find.
    #[inline]
    fn add_any(&mut self, rindex: &RIndex, interval: Interval, tag: u32) {
        match &rindex.samples {
            Samples::AtRows(_) => self.at_rows.add_any(interval.rows, tag),
            Samples::AtRuns(samples) => {
                self.at_runs.add(&rindex.bwt, samples, interval.part(0, 1), tag)
            }
        }
    }

    /// Asks for the position of each row of an interval, which has some. Their tags count up from `tag`.
    #[inline]
    pub fn add_each(&mut self, rindex: &RIndex, interval: Interval, tag: u32) {
        match (&rindex.samples, self.resume) {
            (Samples::AtRows(_), _) => self.at_rows.add_each(interval.rows, tag),
            (Samples::AtRuns(samples), Some((row, before))) if row == interval.rows.lo => {
                self.at_runs.add_after(&rindex.bwt, samples, interval, before, tag)
            }
            (Samples::AtRuns(samples), _) => self.at_runs.add(&rindex.bwt, samples, interval, tag),
        }
    }

    /// Moves every request on by one step, and passes `found` the tag and position of those that are done.
    #[inline]
    pub fn advance(&mut self, rindex: &RIndex, found: impl FnMut(u32, Position)) {
        match &rindex.samples {
            Samples::AtRows(samples) => self.at_rows.advance(&rindex.bwt, samples, found),
            Samples::AtRuns(samples) => self.at_runs.advance(&rindex.bwt, samples, found),
        }
    }

    /// Fills `positions` for some requests, whose tags are indexes into `positions`.
    ///
    /// A long interval may be given in parts, from one call to the next. Each then goes on where the last one ended.
    pub fn locate_all(
        &mut self,
        rindex: &RIndex,
        requests: &[Request],
        positions: &mut [Position],
    ) {
        // A long interval's rows come one after another, so it starts first and overlaps with the short ones.
        let is_long = |request: &&Request| matches!(request, Request::Each(interval, _) if interval.rows.count() >= LONG_INTERVAL);
        let short = requests.iter().filter(|request| !is_long(request));
        let mut waiting = requests.iter().filter(is_long).chain(short).peekable();
        while waiting.peek().is_some() || self.at_runs.len() > 0 || !self.at_rows.is_idle() {
            let room = IN_FLIGHT.saturating_sub(self.at_rows.len() + self.at_runs.len());
            for request in waiting.by_ref().take(room) {
                match *request {
                    Request::Any(interval, tag) => self.add_any(rindex, interval, tag),
                    Request::Each(interval, tag) => self.add_each(rindex, interval, tag),
                }
            }
            self.advance(rindex, |tag, position| positions[tag as usize] = position);
        }
        self.resume = match requests.last() {
            Some(&Request::Each(Interval { rows, .. }, tag)) => {
                Some((rows.hi, positions[tag as usize + rows.count() as usize - 1]))
            }
            _ => None,
        };
    }

    /// The position of each interval's first row.
    pub fn first_positions(
        rindex: &RIndex,
        intervals: impl Iterator<Item = Interval>,
    ) -> Vec<Position> {
        let request = |(interval, tag): (Interval, u32)| Request::Each(interval.part(0, 1), tag);
        let requests: Vec<_> = intervals.zip(0..).map(request).collect();
        let mut positions = vec![Position(0); requests.len()];
        Self::default().locate_all(rindex, &requests, &mut positions);
        positions
    }
}

/// An interval and a tag, as [`Locator::add_any`] or [`Locator::add_each`] takes them.
#[derive(Clone, Copy)]
pub enum Request {
    Any(Interval, u32),
    Each(Interval, u32),
}
