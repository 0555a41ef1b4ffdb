//! Runs the jobs of a batch of reads on lanes and threads, and puts their MEMs in order.
//!
//! A *job* is the search of one pattern, or of part of a long one. A *lane* is one of the searches that are interleaved on
//! a thread, and takes one job after another.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use rayon::prelude::*;

use super::forward_backward::Cursor;
use super::lanes::{Lane, Lanes};
use super::matches::{Found, Matches, Mem, Stats};
use super::options::{Engine, Goal, Search};
use super::patterns::{Job, Patterns, first_places};
use super::{auto, pointers, steps};
use crate::grammar::HashedPattern;
use crate::index::SingleIndex;
use crate::seq::{Place, Position};

/// One try at some jobs. The jobs that give up are joined with their neighbours for the next try.
#[derive(Clone, Copy)]
enum Attempt {
    /// `auto` on the parts of a read. A part gives up on a match that runs on through the whole of the
    /// next: every part that it covers would follow that same match to its end.
    AutoOnParts,
    /// `auto` on joined parts. A job gives up where it would take more than linear time.
    Auto,
    Pointers,
    Steps,
}

/// Finds the MEMs of reads. With `parallel`, a large batch uses the current rayon pool.
pub fn run<'a>(
    index: &SingleIndex,
    reads: impl Iterator<Item = &'a [u8]> + Clone,
    search: &Search,
    parallel: bool,
) -> Matches {
    let job_len = if search.engine == Engine::Auto { search.tuning.job_len } else { u64::MAX };
    let patterns = Patterns::new(reads, search.min_length, job_len);
    run_jobs(index, &patterns, &patterns.jobs, search, parallel)
}

/// As [`run`], for some of the jobs of reads that are already packed.
pub fn run_jobs(
    index: &SingleIndex,
    patterns: &Patterns,
    jobs: &[Job],
    search: &Search,
    parallel: bool,
) -> Matches {
    let attempts: &[_] = match search.engine {
        Engine::Auto => &[Attempt::AutoOnParts, Attempt::Auto, Attempt::Pointers],
        Engine::Pointers => &[Attempt::Pointers],
        Engine::Steps => &[Attempt::Steps],
    };
    let driver = Driver { index, pattern: &patterns.letters, search, parallel };
    let mut all = driver.run(jobs, attempts[0]);
    for &attempt in &attempts[1..] {
        let (leftovers, numbers) = all.leftovers(jobs);
        if leftovers.is_empty() {
            break;
        }
        for (numbers, mems) in numbers.into_iter().zip(all.absorb(driver.run(&leftovers, attempt)))
        {
            if mems.is_some() {
                all.by_job[numbers.clone()].fill(Some(0..0));
                all.by_job[numbers.start] = mems;
            }
        }
    }
    all.into_matches(jobs, patterns.reads, search)
}

/// The MEMs of a list of jobs, in the order in which the jobs finished.
#[derive(Default)]
struct Outcome {
    mems: Vec<Mem>,
    /// Each job's range of `mems`, or `None` if it gave up.
    by_job: Vec<Option<Range<usize>>>,
    stats: Stats,
}

impl Outcome {
    /// The jobs that gave up, with neighbours joined, and the numbers of the jobs that each stands for.
    fn leftovers(&self, jobs: &[Job]) -> (Vec<Job>, Vec<Range<usize>>) {
        let mut leftovers = Vec::<Job>::new();
        let mut numbers = Vec::<Range<usize>>::new();
        for (number, job) in
            jobs.iter().enumerate().filter(|&(number, _)| self.by_job[number].is_none())
        {
            match leftovers.last_mut().zip(numbers.last_mut()) {
                Some((last, joined))
                    if last.end == job.end && last.starts.end == job.starts.start =>
                {
                    last.starts.end = job.starts.end;
                    joined.end = number + 1;
                }
                _ => {
                    leftovers.push(job.clone());
                    numbers.push(number..number + 1);
                }
            }
        }
        (leftovers, numbers)
    }

    /// Appends the MEMs of `other`, and returns the range of `mems` that each of its jobs now has.
    fn absorb(&mut self, other: Self) -> Vec<Option<Range<usize>>> {
        let offset = self.mems.len();
        self.mems.extend(other.mems);
        self.stats += other.stats;
        let moved = |mems: Range<usize>| mems.start + offset..mems.end + offset;
        other.by_job.into_iter().map(|mems| mems.map(moved)).collect()
    }

    fn into_matches(mut self, jobs: &[Job], reads: usize, search: &Search) -> Matches {
        let mut mems: Vec<Mem> = Vec::with_capacity(self.mems.len());
        let mut starts = Vec::with_capacity(reads + 1);
        let goal = search.goal;
        for (job, range) in jobs.iter().zip(self.by_job) {
            starts.resize(job.read + 1, mems.len());
            for mem in &mut self.mems[range.unwrap_or_default()] {
                let mem = Mem {
                    found: std::mem::replace(&mut mem.found, Found::At(Position(0))),
                    ..*mem
                };
                match &mut mems[starts[job.read]..] {
                    [best] if goal != Goal::All && mem.len() > best.len() => *best = mem,
                    [_] if goal != Goal::All => {}
                    _ => mems.push(mem),
                }
            }
        }
        starts.resize(reads + 1, mems.len());
        Matches { mems, starts, stats: self.stats, slice: search.tuning.slice }
    }
}

struct Driver<'a> {
    index: &'a SingleIndex,
    pattern: &'a HashedPattern,
    search: &'a Search,
    parallel: bool,
}

impl Driver<'_> {
    fn run(&self, jobs: &[Job], attempt: Attempt) -> Outcome {
        let letters: u64 = jobs.iter().map(|job| job.starts.end - job.from).sum();
        let shares = (letters / self.search.tuning.share) as usize;
        if !self.parallel || shares == 0 {
            return self.run_here(jobs, attempt);
        }
        let share = jobs.len().div_ceil(shares.next_multiple_of(rayon::current_num_threads()));
        let outcomes: Vec<_> =
            jobs.par_chunks(share).map(|jobs| self.run_here(jobs, attempt)).collect();
        let mut all = Outcome::default();
        for outcome in outcomes {
            let by_job = all.absorb(outcome);
            all.by_job.extend(by_job);
        }
        all
    }

    fn run_here(&self, jobs: &[Job], attempt: Attempt) -> Outcome {
        let Self { index, pattern, search, .. } = *self;
        let beyond = match attempt {
            Attempt::AutoOnParts => search.tuning.job_len.saturating_add(search.min_length),
            _ => u64::MAX,
        };
        let lanes = search.tuning.lanes;
        match attempt {
            Attempt::AutoOnParts | Attempt::Auto => {
                let openings = auto::openings(index, search, pattern.letters(), jobs);
                self.on_lanes(jobs, openings, lanes, async |lane, kept, cursor| {
                    let horizon = Place(cursor.job.starts.end.0.saturating_add(beyond));
                    auto::run(lane, search, horizon, kept, cursor).await.map(|()| 0)
                })
            }
            Attempt::Pointers => {
                self.on_lanes(jobs, first_places(jobs), lanes, async |lane, kept, cursor| {
                    pointers::run(lane, search, kept, cursor).await;
                    Some(0)
                })
            }
            Attempt::Steps => self.on_lanes(jobs, first_places(jobs), 1, async |_, (), cursor| {
                Some(steps::run(index, pattern.letters(), search, cursor).await)
            }),
        }
    }

    /// Runs each job from its opening, before which no long MEM starts. `engine` gets memory of type `K` that its lane
    /// keeps from job to job. `engine` returns the steps that it took without the workers, or `None` if it gave up.
    fn on_lanes<K: Default>(
        &self,
        jobs: &[Job],
        openings: Vec<Place>,
        count: usize,
        engine: impl AsyncFn(&Lane<'_>, &mut K, &mut Cursor<'_>) -> Option<u64>,
    ) -> Outcome {
        let Self { index, pattern, search, .. } = *self;
        let outcome =
            RefCell::new(Outcome { by_job: vec![None; jobs.len()], ..Outcome::default() });
        let lanes = Lanes::new(index, pattern, search.min_count, auto::pausing(index, search));
        let next = Cell::new(0);
        let work = async |lane| {
            let mut mems = Vec::new();
            let mut stats = Stats::default();
            let mut kept = K::default();
            while let Some(job) = jobs.get(next.get()) {
                let number = next.replace(next.get() + 1);
                if openings[number] >= job.starts.end {
                    outcome.borrow_mut().by_job[number] = Some(0..0);
                    continue;
                }
                mems.clear();
                let mut cursor =
                    Cursor::new(job, index, pattern.letters(), search, &mut mems, &mut stats);
                cursor.i = openings[number];
                let Some(steps) = engine(&lane, &mut kept, &mut cursor).await else {
                    continue;
                };
                let outcome = &mut *outcome.borrow_mut();
                outcome.by_job[number] = Some(outcome.mems.len()..outcome.mems.len() + mems.len());
                outcome.mems.append(&mut mems);
                stats.backward_steps += steps;
            }
            outcome.borrow_mut().stats += stats;
        };
        let steps = lanes.run(count.min(jobs.len()), work);
        let mut outcome = outcome.take();
        outcome.stats.backward_steps += steps;
        outcome
    }
}
