//! The positions of all the rows of some ranges.
//!
//! The rows of a range walk LF together, and part only by the letters that precede them. Similar
//! haplotypes rarely do, so a range of them costs little more than a few single rows.

use super::locate::{LANES, PATIENCE, Walk};
use super::{Kernel, RIndex, Rows, SEPARATOR, Samples, Sampling, Stepper};

/// In place of a row's owner, once its position is known.
const DONE: u32 = u32::MAX;

impl RIndex {
    /// For each `(place, rows)`, puts the positions of the rows in order from that place. No range
    /// is empty, and there are fewer than 2^32 places.
    pub fn locate_all(&self, ranges: &[(usize, Rows)], positions: &mut [u64]) {
        if ranges.is_empty() {
            return;
        }
        let owners = (0..positions.len() as u32).collect();
        let (arrived, walks, events, by_letter) = Default::default();
        let mut all =
            All { samples: &self.samples, owners, positions, arrived, walks, events, by_letter };
        let mut waiting = ranges.iter();
        while waiting.len() + all.walks.len() + all.arrived.len() > 0 {
            let All { walks, owners, events, .. } = &mut all;
            self.bwt.run(Step { walks, owners, events, sampling: self.samples.sampling });
            for &(tag, rows) in waiting.by_ref().take(LANES.saturating_sub(walks.len())) {
                events.push((walks.len(), Event::Landed));
                walks.push(Walk::new(rows, 0, tag));
            }
            self.bwt.run(&mut all);
        }
    }
}

/// Why a walk needs more than a step.
enum Event {
    /// Its rows differ in their letters, so it has not moved.
    Parts,
    /// A row whose position is wanted may stand on a sample.
    Landed,
}

/// One step of every walk.
struct Step<'a> {
    walks: &'a mut [Walk],
    owners: &'a [u32],
    events: &'a mut Vec<(usize, Event)>,
    sampling: Sampling,
}

impl Kernel for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Self { walks, owners, events, sampling } = self;
        for (number, walk) in walks.iter_mut().enumerate() {
            if bwt.waits(walk.rows.lo, &mut walk.waited) {
                continue;
            }
            let ((letter, _), count) = (bwt.run_at(walk.rows.lo), walk.rows.hi - walk.rows.lo);
            let rows = bwt.step(letter, walk.rows);
            if letter == SEPARATOR || rows.hi != rows.lo + count || walk.steps >= PATIENCE {
                events.push((number, Event::Parts));
                continue;
            }
            (walk.rows, walk.steps) = (rows, walk.steps + 1);
            bwt.prefetch(rows.lo);
            bwt.prefetch(rows.hi);
            let (first, last) = (rows.lo >> sampling.shift, (rows.hi - 1) >> sampling.shift);
            // Reading an owner either way leaves one branch.
            let lands = |group| {
                let offset = sampling.row(group).wrapping_sub(rows.lo);
                (offset < count) & (owners[walk.tag + offset.min(count - 1) as usize] != DONE)
            };
            if lands(first) | lands(last) | (last - first > 1) {
                events.push((number, Event::Landed));
            }
        }
    }
}

/// The walks and what they have found. As a kernel, it deals with the events of a step.
struct All<'a> {
    samples: &'a Samples,
    /// From a walk's `tag` on, the place in `positions` that each of its rows stands for.
    owners: Vec<u32>,
    positions: &'a mut [u64],
    /// The owner and sample of the rows whose sample is on its way.
    arrived: Vec<(u32, usize)>,
    walks: Vec<Walk>,
    /// By the walks' numbers, in order.
    events: Vec<(usize, Event)>,
    /// The owners of a walk that is parting.
    by_letter: [Vec<u32>; 4],
}

impl Kernel for &mut All<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        for (owner, sample) in self.arrived.drain(..) {
            self.positions[owner as usize] += self.samples.positions.get(sample);
        }
        while let Some((number, event)) = self.events.pop() {
            let walk = self.walks.swap_remove(number);
            match event {
                Event::Parts => self.part(bwt, walk),
                Event::Landed => self.land(bwt, walk),
            }
        }
    }
}

impl All<'_> {
    /// Steps a walk whose rows differ in their letters.
    #[inline(always)]
    fn part(&mut self, bwt: impl Stepper, Walk { rows, steps, mut tag, .. }: Walk) {
        let mut row = rows.lo;
        while row < rows.hi {
            let (letter, end) = bwt.run_at(row);
            let owners = &self.owners
                [tag + (row - rows.lo) as usize..tag + (end.min(rows.hi) - rows.lo) as usize];
            if letter != SEPARATOR && steps < PATIENCE {
                self.by_letter[usize::from(letter)].extend_from_slice(owners);
            } else {
                for (&owner, row) in owners.iter().zip(row..).filter(|(owner, _)| **owner != DONE) {
                    self.positions[owner as usize] =
                        self.samples.segment_starts.get(bwt.separators_above(row) as usize) + steps;
                }
            }
            row = end;
        }
        for letter in 0..4 {
            let owners = &mut self.by_letter[usize::from(letter)];
            let count = owners.len();
            if count > 0 {
                self.owners[tag..][..count].copy_from_slice(owners);
                owners.clear();
                self.land(
                    bwt,
                    Walk::new(Rows::new(bwt.lf(letter, rows.lo), count as u64), steps + 1, tag),
                );
                tag += count;
            }
        }
    }

    /// Notes the rows that stand on a sample, and keeps the walk from its first to its last other.
    #[inline(always)]
    fn land(&mut self, bwt: impl Stepper, mut walk: Walk) {
        let (Rows { lo, hi }, sampling) = (walk.rows, self.samples.sampling);
        let owners = &mut self.owners[walk.tag..][..(hi - lo) as usize];
        for group in lo >> sampling.shift..((hi - 1) >> sampling.shift) + 1 {
            let offset = sampling.row(group).wrapping_sub(lo) as usize;
            if let Some(owner) = owners.get_mut(offset).filter(|owner| **owner != DONE) {
                self.positions[*owner as usize] = walk.steps;
                self.samples.positions.prefetch(group as usize);
                self.arrived.push((std::mem::replace(owner, DONE), group as usize));
            }
        }
        let Some(first) = owners.iter().position(|&owner| owner != DONE) else { return };
        let last = owners.iter().rposition(|&owner| owner != DONE).unwrap_or(first);
        (walk.rows, walk.tag) =
            (Rows::new(lo + first as u64, (last - first + 1) as u64), walk.tag + first);
        bwt.prefetch(walk.rows.lo);
        bwt.prefetch(walk.rows.hi);
        self.walks.push(walk);
    }
}
