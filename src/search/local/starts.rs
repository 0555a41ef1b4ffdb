//! Where local matches start: the occurrences of a window of L letters that the read's letter before it does not
//! extend.
//!
//! Those are the rows that the window's interval loses in one more backward step. They fall into at most five
//! groups, one for each letter and one for the separator, and each group is an interval itself. So the time
//! follows the matches, however many occurrences the window has.
//!
//! Searching every window would take L steps for each letter. One search from the end of a window also passes
//! the starts of the next few, with fewer letters. A window is searched only if rows were lost at its start.

use std::collections::VecDeque;

use super::scan::{BackwardScan, Scanned, SpareTables, windows_per_search};
use super::windows::{WindowRows, search_windows};
use crate::index::{Direction, Index, SingleIndex};
use crate::rindex::{Locator, Request, Row, Rows, Stepper, with_bwt};
use crate::search::patterns::{Job, JobPlace};
use crate::seq::{Pattern, Place, Position};

/// A place in the pattern and a text position from which L letters agree, and before which none does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Start {
    pub job: usize,
    pub at: Place,
    pub shard: usize,
    pub position: Position,
}

/// The starts at one place that have the same letter before them in the text.
struct Group {
    start: Start,
    /// The rows of the suffixes that start with that letter, or for the separator, numbers of segment starts.
    rows: Rows,
    is_separator: bool,
}

/// Goes through the starts of some jobs, a slice at a time.
pub struct Starts {
    min_length: u64,
    slice: u64,
    next_job: usize,
    groups: VecDeque<Group>,
    /// For each shard.
    locators: Vec<Locator>,
    tables: SpareTables,
}

impl Starts {
    pub fn new(min_length: u64, slice: u64) -> Self {
        Self {
            min_length,
            slice,
            next_job: 0,
            groups: VecDeque::new(),
            locators: Vec::new(),
            tables: SpareTables::default(),
        }
    }

    pub(in crate::search) fn with_tables(self, tables: SpareTables) -> Self {
        Self { tables, ..self }
    }

    /// The next starts, in order. Those of one place are split only if they fill a slice by themselves.
    pub fn next_slice(
        &mut self,
        index: &Index,
        letters: Pattern,
        jobs: &[Job],
    ) -> Option<Vec<Start>> {
        let mut starts = self.next_slice_by_place(index, letters, jobs)?;
        starts.sort_unstable();
        Some(starts)
    }

    /// As [`Self::next_slice`], with the starts of one place in any order.
    pub fn next_slice_by_place(
        &mut self,
        index: &Index,
        letters: Pattern,
        jobs: &[Job],
    ) -> Option<Vec<Start>> {
        while self.groups.is_empty() {
            let first = self.next_job;
            let mut windows = 0;
            jobs.get(first)?;
            while let Some(job) = jobs.get(self.next_job).filter(|_| windows < self.slice) {
                windows += job.starts.end - job.starts.start;
                self.next_job += 1;
            }
            let taken = &jobs[first..self.next_job];
            for (shard, single) in index.shards.iter().enumerate() {
                let places =
                    promising(self.tables.shard(index, shard), letters, taken, self.min_length);
                self.add_groups(single, letters, taken, &places, |job, at| Start {
                    job: first + job,
                    at,
                    shard,
                    position: Position(0),
                });
            }
            self.groups.make_contiguous().sort_by_key(|group| group.start);
        }
        Some(self.locate(index))
    }

    /// Searches the window at each place, and divides the rows that it would lose.
    fn add_groups(
        &mut self,
        index: &SingleIndex,
        letters: Pattern,
        jobs: &[Job],
        places: &[JobPlace],
        start: impl Fn(usize, Place) -> Start,
    ) {
        let starts: Vec<Place> = places.iter().map(|place| place.at).collect();
        let windows = search_windows(index, letters, &starts, self.min_length);
        let bwt = &index.rindex(Direction::Left).bwt;
        with_bwt!(bwt, |bwt| for &WindowRows { number, rows } in &windows {
            let JobPlace { job, at } = places[number];
            let before = (at > jobs[job].from).then(|| letters.letter(at - 1));
            let start = start(job, at);
            let blocks = bwt.fetch_both(rows);
            let mut rest = rows.count();
            for letter in 0..4 {
                let stepped = bwt.step(letter, rows, blocks);
                rest = rest.saturating_sub(stepped.count());
                if stepped.count() > 0 && Some(letter) != before {
                    self.groups.push_back(Group { start, rows: stepped, is_separator: false });
                }
            }
            if rest > 0 {
                let rows = Rows::new(Row(bwt.separators_above(rows.lo)), rest);
                self.groups.push_back(Group { start, rows, is_separator: true });
            }
        });
    }

    fn locate(&mut self, index: &Index) -> Vec<Start> {
        let rindex = |shard: usize| index.shards[shard].rindex(Direction::Left);
        self.locators.resize_with(index.shards.len(), Locator::default);
        let mut requests = vec![Vec::new(); index.shards.len()];
        let mut starts = Vec::<Start>::new();
        let mut room = self.slice;
        while let Some(Group { start, rows, is_separator }) = self.groups.front_mut() {
            if starts.last().is_some_and(|last| last.at != start.at) {
                room = if starts.len() as u64 >= self.slice { 0 } else { self.slice };
            }
            let taken = Rows::new(rows.lo, rows.count().min(room));
            if taken.count() == 0 {
                break;
            } else if *is_separator {
                let position = |number| rindex(start.shard).segment_start(number);
                starts.extend(
                    (taken.lo.0..taken.hi.0)
                        .map(|number| Start { position: position(number), ..*start }),
                );
            } else {
                requests[start.shard].push(Request::Each(taken.into(), starts.len() as u32));
                // The rows are those of the letter before the start.
                starts.resize(
                    starts.len() + taken.count() as usize,
                    Start { position: Position(1), ..*start },
                );
            }
            rows.lo = taken.hi;
            room -= taken.count();
            self.groups.pop_front_if(|group| group.rows.count() == 0);
        }
        let mut located = vec![Position(0); starts.len()];
        for (shard, (locator, requests)) in self.locators.iter_mut().zip(&requests).enumerate() {
            locator.locate_all(rindex(shard), requests, &mut located);
        }
        starts.iter_mut().zip(located).for_each(|(start, position)| start.position += position.0);
        starts
    }
}

/// The places at which a local match may start, in order.
fn promising(shard: Scanned, letters: Pattern, jobs: &[Job], min_length: u64) -> Vec<JobPlace> {
    let stride = windows_per_search(shard.bwt, min_length);
    let spans = jobs.iter().enumerate().flat_map(|(number, job)| {
        (job.starts.start.0..job.starts.end.0)
            .step_by(stride as usize)
            .map(move |first| JobPlace { job: number, at: Place(first) })
    });
    let spans = spans.collect::<Vec<_>>();
    let mut places = Vec::new();
    let ends: Vec<Place> = spans.iter().map(|first| first.at + min_length).collect();
    let scan =
        BackwardScan { steps: min_length + 1, unseen_steps: min_length - stride, min_count: 1 };
    scan.run(shard, letters, &ends, |number, at, rows, stepped| {
        let JobPlace { job, at: first } = spans[number];
        let is_in_span = at < jobs[job].starts.end.min(first + stride);
        if is_in_span && (stepped.count() < rows.count() || at == jobs[job].from) {
            places.push(JobPlace { job, at });
        }
    });
    places.sort_unstable_by_key(|place| place.at);
    places
}
