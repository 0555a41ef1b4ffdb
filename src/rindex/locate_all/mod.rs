//! The positions of all the rows of some ranges.
//!
//! The rows of a range walk LF together, and part only by the letters that precede them. Similar
//! haplotypes rarely do, so a range of them costs little more than a few single rows.
//!
//! A round is several short loops over the walks, because the processor overlaps more turns of a
//! short loop than of a long one.

mod land;
mod walk;

use land::Land;
use walk::{DONE, Step, Walk};

use super::locate::{LANES, PATIENCE};
use super::{Kernel, RIndex, Rows, SEPARATOR, Samples, Stepper};

/// How many turns before its use a sample is asked for.
const AHEAD: usize = 32;

impl RIndex {
    /// For each `(place, rows)`, puts the positions of the rows in order from that place. No range
    /// is empty, and there are fewer than 2^31 places.
    pub fn locate_all(&self, ranges: &[(usize, Rows)], positions: &mut [u64]) {
        if ranges.is_empty() {
            return;
        }
        let (mut all, mut waiting) = (All::new(&self.samples, positions), ranges.iter());
        while waiting.len() + all.walking() > 0 {
            for &(place, rows) in waiting.by_ref().take(LANES.saturating_sub(all.walking())) {
                all.keep(Walk::new(rows.lo, rows.count() as usize, 0, place + 1));
            }
            self.bwt.run(Land(&mut all));
            self.bwt.run(Step::<false> { walks: &mut all.wide, parting: &mut all.parting });
            self.bwt.run(Step::<true> { walks: &mut all.single, parting: &mut all.parting });
            self.bwt.run(&mut all);
        }
        all.read_samples();
    }
}

/// The walks and what they have found. As a kernel, it steps those that are parting.
struct All<'a> {
    samples: &'a Samples,
    positions: &'a mut [u64],
    /// The walks of several rows, and those of one, which take cheaper loops.
    wide: Vec<Walk>,
    single: Vec<Walk>,
    /// The walks that cannot move as one.
    parting: Vec<Walk>,
    /// One `DONE`, and then the place in `positions` that each row of each walk stands for.
    owners: Vec<u32>,
    /// The owner, steps and sample of each row that has met one.
    arrived: Vec<(u32, u32, u64)>,
    /// The owners of a walk that is parting.
    by_letter: [Vec<u32>; 4],
}

impl Kernel for &mut All<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        while let Some(walk) = self.parting.pop() {
            self.part(bwt, walk);
        }
    }
}

impl<'a> All<'a> {
    fn new(samples: &'a Samples, positions: &'a mut [u64]) -> Self {
        let owners = std::iter::once(DONE).chain(0..positions.len() as u32).collect();
        let arrived = Vec::with_capacity(positions.len());
        let (wide, single, parting, by_letter) = Default::default();
        Self { samples, positions, wide, single, parting, owners, arrived, by_letter }
    }

    fn walking(&self) -> usize {
        self.wide.len() + self.single.len()
    }

    #[inline(always)]
    fn keep(&mut self, walk: Walk) {
        if walk.count == 1 { &mut self.single } else { &mut self.wide }.push(walk);
    }

    /// Steps the rows of each base as a walk of their own, and ends those at a separator.
    #[inline(always)]
    fn part(&mut self, bwt: impl Stepper, walk: Walk) {
        let (Rows { lo, hi }, mut first) = (walk.rows(), walk.first as usize);
        let mut row = lo;
        while row < hi {
            let (letter, end) = bwt.run_at(row);
            let owners = &self.owners[first..][(row - lo) as usize..(end.min(hi) - lo) as usize];
            if letter != SEPARATOR && u64::from(walk.steps) < PATIENCE {
                self.by_letter[usize::from(letter)].extend_from_slice(owners);
            } else {
                for (&owner, row) in owners.iter().zip(row..).filter(|(owner, _)| **owner != DONE) {
                    let start = self.samples.segment_starts.get(bwt.separators_above(row) as usize);
                    self.positions[owner as usize] = start + u64::from(walk.steps);
                }
            }
            row = end;
        }
        for letter in 0..4 {
            let owners = &mut self.by_letter[usize::from(letter)];
            let count = owners.len();
            if count > 0 {
                self.owners[first..][..count].copy_from_slice(owners);
                owners.clear();
                let moved = Walk::new(bwt.lf(letter, lo), count, walk.steps + 1, first);
                if let Some(moved) = moved.trimmed(&self.owners) {
                    moved.prefetch::<false>(bwt);
                    self.keep(moved);
                }
                first += count;
            }
        }
    }

    fn read_samples(self) {
        let samples = &self.samples.positions;
        for (number, &(owner, steps, sample)) in self.arrived.iter().enumerate() {
            if let Some(&(.., later)) = self.arrived.get(number + AHEAD) {
                samples.prefetch(later as usize);
            }
            self.positions[owner as usize] = samples.get(sample as usize) + u64::from(steps);
        }
    }
}
