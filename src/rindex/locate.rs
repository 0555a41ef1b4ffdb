//! From rows to text positions, by walking LF to a sample. Many walks run at once, so that each
//! one's next cache line arrives while the others step.

use super::{Kernel, RIndex, Rows, SEPARATOR, Samples, Sampling, Stepper};

/// Walks in flight when locating a list.
const LANES: usize = 64;

/// A walk of this many steps has probability e^-128 at most, unless the index is damaged.
const PATIENCE: u64 = 128 << Sampling::MAX_SHIFT;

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
    new: Vec<Walk>,
    walking: Vec<Walk>,
    /// The tag, steps and sample of the walks that have found one.
    arrived: Vec<(usize, u64, usize)>,
}

impl Locator {
    #[inline]
    pub fn add(&mut self, rows: Rows, tag: usize) {
        self.new.push(Walk { rows, steps: 0, tag });
    }

    pub fn pending(&self) -> usize {
        self.new.len() + self.walking.len() + self.arrived.len()
    }

    /// Moves every walk on by one memory access, and passes `found` the tag and position of those
    /// that finish.
    pub fn advance(&mut self, rindex: &RIndex, found: impl FnMut(usize, u64)) {
        if self.pending() > 0 {
            rindex.bwt.run(Any { locator: self, samples: &rindex.samples, found });
        }
    }
}

struct Any<'a, F> {
    locator: &'a mut Locator,
    samples: &'a Samples,
    found: F,
}

impl Walk {
    /// Asks for the walk's sample and returns its number if it has one, or else for its block.
    #[inline(always)]
    fn look_ahead(
        &self,
        bwt: impl Stepper,
        samples: &Samples,
        sampling: Sampling,
    ) -> Option<usize> {
        let group = (self.rows.lo + self.rows.hi) >> 1 >> sampling.shift;
        if sampling.row(group).wrapping_sub(self.rows.lo) < self.rows.hi.wrapping_sub(self.rows.lo)
        {
            samples.positions.prefetch(group as usize);
            return Some(group as usize);
        }
        bwt.prefetch(self.rows.lo);
        None
    }
}

impl<F: FnMut(usize, u64)> Kernel for Any<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Self { locator: Locator { new, walking, arrived }, samples, mut found } = self;
        for (tag, steps, sample) in arrived.drain(..) {
            found(tag, samples.positions.get(sample) + steps);
        }
        let (sampling, mut walks, mut index) = (samples.sampling, &mut walking[..], 0);
        while let Some(walk) = walks.get_mut(index) {
            let (letter, _) = bwt.run_at(walk.rows.lo);
            if letter == SEPARATOR || walk.steps > PATIENCE {
                found(
                    walk.tag,
                    samples.segment_starts.get(bwt.separators_above(walk.rows.lo) as usize)
                        + walk.steps,
                );
            } else {
                (walk.rows, walk.steps) = (bwt.step(letter, walk.rows), walk.steps + 1);
                let Some(sample) = walk.look_ahead(bwt, samples, sampling) else {
                    index += 1;
                    continue;
                };
                arrived.push((walk.tag, walk.steps, sample));
            }
            // The last walk takes the place of the finished one.
            let last = walks.len() - 1;
            walks[index] = walks[last];
            walks = &mut walks[..last];
        }
        walking.truncate(index);
        for walk in new.drain(..) {
            match walk.look_ahead(bwt, samples, sampling) {
                Some(sample) => arrived.push((walk.tag, 0, sample)),
                None => walking.push(walk),
            }
        }
    }
}

impl RIndex {
    /// Passes `found` the tag of each range and the position of one of its rows.
    pub fn locate_any(
        &self,
        mut ranges: impl Iterator<Item = (usize, Rows)>,
        mut found: impl FnMut(usize, u64),
    ) {
        let mut locator = Locator::default();
        loop {
            ranges
                .by_ref()
                .take(LANES - locator.pending())
                .for_each(|(tag, rows)| locator.add(rows, tag));
            if locator.pending() == 0 {
                return;
            }
            locator.advance(self, &mut found);
        }
    }

    /// The positions of all rows of all the ranges, in order.
    pub fn locate_all(&self, ranges: &[Rows]) -> Vec<u64> {
        self.bwt.run(All { samples: &self.samples, ranges })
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
                    if letter == SEPARATOR || steps > PATIENCE {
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
