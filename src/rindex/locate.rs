//! From rows to text positions, by walking LF to a sample. Many walks run at once, so that each
//! one's next cache line arrives while the others step.

use super::{Kernel, RIndex, Rows, SEPARATOR, Samples, Stepper};

/// Walks in flight when locating a list.
const LANES: usize = 64;

/// A walk of this many times s steps has probability e^-128, unless the index is damaged.
const PATIENCE: u64 = 128;

/// Rows that have moved together for `steps` steps.
#[derive(Clone, Copy)]
struct Walk {
    rows: Rows,
    steps: u64,
    /// The caller's name for the walk, or for its first row.
    tag: usize,
}

/// Finds the position of any one row in each range that it is given.
#[derive(Default)]
pub struct Locator {
    walking: Vec<Walk>,
    /// Walks that stand on a sample, with its group as their `rows.lo`.
    arrived: Vec<Walk>,
}

impl Locator {
    #[inline]
    pub fn add(&mut self, rows: Rows, tag: usize) {
        self.walking.push(Walk { rows, steps: 0, tag });
    }

    pub fn pending(&self) -> usize {
        self.walking.len() + self.arrived.len()
    }

    /// Moves every walk on by one memory access, and passes `found` the tag and position of those
    /// that finish.
    #[inline(always)]
    pub fn advance(
        &mut self,
        bwt: impl Stepper,
        samples: &Samples,
        mut found: impl FnMut(usize, u64),
    ) {
        for walk in self.arrived.drain(..) {
            found(walk.tag, samples.positions.get(walk.rows.lo as usize) + walk.steps);
        }
        let sampling = samples.sampling;
        let mut kept = 0;
        for index in 0..self.walking.len() {
            let mut walk = self.walking[index];
            // A new walk has not asked for its line yet, so its first round only does that.
            if walk.steps > 0 {
                let (letter, _) = bwt.run_at(walk.rows.lo);
                if letter == SEPARATOR || walk.steps > PATIENCE << sampling.shift {
                    let start =
                        samples.segment_starts.get(bwt.separators_above(walk.rows.lo) as usize);
                    found(walk.tag, start + walk.steps - 1);
                    continue;
                }
                walk.rows = bwt.step(letter, walk.rows);
            }
            let sampled = sampling.at_or_after(walk.rows.lo);
            if sampled < walk.rows.hi {
                walk.rows.lo = sampled >> sampling.shift;
                samples.positions.prefetch(walk.rows.lo as usize);
                self.arrived.push(walk);
                continue;
            }
            bwt.prefetch(walk.rows.lo);
            bwt.prefetch(walk.rows.hi);
            walk.steps += 1;
            self.walking[kept] = walk;
            kept += 1;
        }
        self.walking.truncate(kept);
    }
}

impl RIndex {
    /// Passes `found` the tag of each range and the position of one of its rows.
    pub fn locate_any(
        &self,
        ranges: impl Iterator<Item = (usize, Rows)>,
        found: impl FnMut(usize, u64),
    ) {
        self.bwt.run(Any { samples: &self.samples, ranges, found });
    }

    /// The positions of all rows of all the ranges, in order.
    pub fn locate_all(&self, ranges: &[Rows]) -> Vec<u64> {
        self.bwt.run(All { samples: &self.samples, ranges })
    }
}

struct Any<'a, R, F> {
    samples: &'a Samples,
    ranges: R,
    found: F,
}

impl<R: Iterator<Item = (usize, Rows)>, F: FnMut(usize, u64)> Kernel for Any<'_, R, F> {
    type Output = ();

    #[inline(always)]
    fn run(mut self, bwt: impl Stepper) {
        let mut locator = Locator::default();
        loop {
            for (tag, rows) in self.ranges.by_ref().take(LANES - locator.pending()) {
                locator.add(rows, tag);
            }
            if locator.pending() == 0 {
                return;
            }
            locator.advance(bwt, self.samples, &mut self.found);
        }
    }
}

/// Rows of one run share their step, so a range of similar haplotypes costs little more than a row.
struct All<'a> {
    samples: &'a Samples,
    ranges: &'a [Rows],
}

impl Kernel for All<'_> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run(self, bwt: impl Stepper) -> Vec<u64> {
        const UNKNOWN: u64 = u64::MAX;
        let sampling = self.samples.sampling;
        let mut positions =
            vec![UNKNOWN; self.ranges.iter().map(|rows| rows.count() as usize).sum()];
        let (mut waiting, mut next_tag) = (self.ranges.iter(), 0);
        let (mut walks, mut moved, mut arrived) = (Vec::new(), Vec::<Walk>::new(), Vec::new());
        loop {
            for &rows in waiting.by_ref().take(LANES.saturating_sub(moved.len())) {
                moved.push(Walk { rows, steps: 0, tag: next_tag });
                next_tag += rows.count() as usize;
            }
            if moved.is_empty() {
                return positions;
            }
            for mut walk in moved.drain(..) {
                for row in sampling.within(walk.rows) {
                    let (tag, group) = (
                        walk.tag + (row - walk.rows.lo) as usize,
                        (row >> sampling.shift) as usize,
                    );
                    if positions[tag] == UNKNOWN {
                        positions[tag] = walk.steps;
                        self.samples.positions.prefetch(group);
                        arrived.push((tag, group));
                    }
                }
                let own = &positions[walk.tag..][..walk.rows.count() as usize];
                let Some(first) = own.iter().position(|&position| position == UNKNOWN) else {
                    continue;
                };
                let last = own.iter().rposition(|&position| position == UNKNOWN).unwrap_or(first);
                walk.rows = Rows::new(walk.rows.lo + first as u64, (last - first + 1) as u64);
                walk.tag += first;
                bwt.prefetch(walk.rows.lo);
                walks.push(walk);
            }
            for Walk { rows, steps, tag } in walks.drain(..) {
                let mut row = rows.lo;
                while row < rows.hi {
                    let (letter, end) = bwt.run_at(row);
                    let tag = tag + (row - rows.lo) as usize;
                    if letter == SEPARATOR || steps > PATIENCE << sampling.shift {
                        if positions[tag] == UNKNOWN {
                            positions[tag] =
                                self.samples.segment_starts.get(bwt.separators_above(row) as usize)
                                    + steps;
                        }
                        row += 1;
                    } else {
                        let count = end.min(rows.hi) - row;
                        let rows = Rows::new(bwt.lf(letter, row), count);
                        bwt.prefetch(rows.lo);
                        // A block boundary can cut a run: its parts join up again.
                        match moved.last_mut() {
                            Some(last)
                                if last.rows.hi == rows.lo
                                    && last.steps == steps + 1
                                    && last.tag + last.rows.count() as usize == tag =>
                            {
                                last.rows.hi = rows.hi;
                            }
                            _ => moved.push(Walk { rows, steps: steps + 1, tag }),
                        }
                        row += count;
                    }
                }
            }
            for (tag, group) in arrived.drain(..) {
                positions[tag] += self.samples.positions.get(group);
            }
        }
    }
}
