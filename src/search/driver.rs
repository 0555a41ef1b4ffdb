//! Runs the jobs of a batch of reads on lanes and threads, and puts their MEMs in order.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use rayon::prelude::*;

use super::forward_backward::Cursor;
use super::lanes::{Lane, Lanes};
use super::matches::Found;
use super::patterns::{Job, Patterns};
use super::{Engine, Goal, Matches, Mem, Search, Stats, auto, pointers, steps};
use crate::grammar::HashedPattern;
use crate::index::Index;

/// The letters that are worth handing to another thread.
const SHARE: u64 = 1 << 21;

/// Finds the MEMs of reads. With `parallel`, a large batch uses the current rayon pool.
pub fn run<'a>(
    index: &Index,
    reads: impl Iterator<Item = &'a [u8]> + Clone,
    search: &Search,
    parallel: bool,
) -> Matches {
    // Only `auto` gets to the end of a very long MEM cheaply, as each part of a read must.
    let job_len = if search.engine == Engine::Auto { search.tuning.job_len } else { u64::MAX };
    let patterns = Patterns::new(reads, search.min_length, job_len);
    let driver = Driver { index, pattern: &patterns.letters, search, parallel };
    let mut first = driver.run(&patterns.jobs, search.engine);

    // Neighbours that gave up are searched as one, so that a long repeat is passed over once.
    let (mut leftovers, mut leaders) = (Vec::<Job>::new(), Vec::new());
    for (number, job) in
        patterns.jobs.iter().enumerate().filter(|&(number, _)| first.by_job[number].is_none())
    {
        match leftovers.last_mut() {
            Some(last) if last.end == job.end && last.starts.end == job.starts.start => {
                last.starts.end = job.starts.end
            }
            _ => {
                leftovers.push(job.clone());
                leaders.push(number);
            }
        }
    }
    if !leftovers.is_empty() {
        let second = driver.run(&leftovers, Engine::Pointers);
        for (leader, mems) in leaders.into_iter().zip(first.absorb(second)) {
            first.by_job[leader] = mems;
        }
    }
    first.into_matches(&patterns, search.goal)
}

/// The MEMs of a list of jobs, in the order in which the jobs finished.
#[derive(Default)]
struct Outcome {
    mems: Vec<Mem>,
    /// Each job's place in `mems`, or `None` if it gave up.
    by_job: Vec<Option<Range<usize>>>,
    stats: Stats,
}

impl Outcome {
    /// Takes over another's MEMs, and returns where its jobs' are now.
    fn absorb(&mut self, other: Self) -> Vec<Option<Range<usize>>> {
        let offset = self.mems.len();
        self.mems.extend(other.mems);
        self.stats += other.stats;
        other
            .by_job
            .into_iter()
            .map(|mems| mems.map(|mems| mems.start + offset..mems.end + offset))
            .collect()
    }

    fn into_matches(mut self, patterns: &Patterns, goal: Goal) -> Matches {
        let mut mems: Vec<Mem> = Vec::with_capacity(self.mems.len());
        let mut starts = Vec::with_capacity(patterns.reads + 1);
        for (job, own) in patterns.jobs.iter().zip(self.by_job) {
            starts.resize(job.read + 1, mems.len());
            for mem in &mut self.mems[own.unwrap_or_default()] {
                let mem = Mem { found: std::mem::replace(&mut mem.found, Found::At(0)), ..*mem };
                match &mut mems[starts[job.read]..] {
                    [best] if goal != Goal::All && mem.len() > best.len() => *best = mem,
                    [_] if goal != Goal::All => {}
                    _ => mems.push(mem),
                }
            }
        }
        starts.resize(patterns.reads + 1, mems.len());
        Matches { mems, starts, stats: self.stats }
    }
}

struct Driver<'a> {
    index: &'a Index,
    pattern: &'a HashedPattern,
    search: &'a Search,
    parallel: bool,
}

impl Driver<'_> {
    fn run(&self, jobs: &[Job], engine: Engine) -> Outcome {
        let letters: u64 = jobs.iter().map(|job| job.starts.end - job.from).sum();
        if !self.parallel || letters < SHARE {
            return self.run_here(jobs, engine);
        }
        let shares = ((letters / SHARE) as usize).next_multiple_of(rayon::current_num_threads());
        let outcomes: Vec<_> = jobs
            .par_chunks(jobs.len().div_ceil(shares))
            .map(|jobs| self.run_here(jobs, engine))
            .collect();
        let mut all = Outcome::default();
        for outcome in outcomes {
            let by_job = all.absorb(outcome);
            all.by_job.extend(by_job);
        }
        all
    }

    fn run_here(&self, jobs: &[Job], engine: Engine) -> Outcome {
        let Self { index, pattern, search, .. } = *self;
        match engine {
            Engine::Auto => self.on_lanes(jobs, search.tuning.lanes, async |lane, cursor| {
                auto::run(lane, search, cursor).await.map(|()| 0)
            }),
            Engine::Steps => self.on_lanes(jobs, 1, async |_, cursor| {
                Some(steps::run(index, pattern, search, cursor).await)
            }),
            Engine::Pointers => self.on_lanes(jobs, search.tuning.lanes, async |lane, cursor| {
                pointers::run(lane, search, cursor).await;
                Some(0)
            }),
        }
    }

    /// `engine` returns the steps that it took off the lanes, or `None` if it gave up.
    fn on_lanes(
        &self,
        jobs: &[Job],
        count: usize,
        engine: impl AsyncFn(Lane<'_>, &mut Cursor<'_>) -> Option<u64>,
    ) -> Outcome {
        let outcome =
            RefCell::new(Outcome { by_job: vec![None; jobs.len()], ..Outcome::default() });
        let lanes = Lanes::new(
            self.index,
            self.pattern,
            self.search.min_count,
            auto::text_shift(self.index, self.search),
        );
        let next = Cell::new(0);
        let work = async |lane| {
            let (mut mems, mut stats) = (Vec::new(), Stats::default());
            while let Some(job) = jobs.get(next.get()) {
                let number = next.replace(next.get() + 1);
                mems.clear();
                let mut cursor = Cursor::new(job, self.search, &mut mems, &mut stats);
                let Some(steps) = engine(lane, &mut cursor).await else { continue };
                let outcome = &mut *outcome.borrow_mut();
                // A very long MEM can show that none starts in the next jobs.
                while jobs.get(next.get()).is_some_and(|later| later.starts.end <= cursor.i) {
                    outcome.by_job[next.replace(next.get() + 1)] = Some(0..0);
                }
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
