//! The positions of all the rows of some ranges.
//!
//! The rows of a range walk LF together, and part only by the letters that precede them. Similar
//! haplotypes rarely do, so a range of them costs little more than a few single rows.

use super::locate::{LANES, PATIENCE, Walk};
use super::{Kernel, RIndex, Rows, SEPARATOR, Samples, Stepper};

/// In place of a row's owner, once its position is known.
const DONE: u32 = u32::MAX;

impl RIndex {
    /// The positions in order. The ranges are not empty, and have fewer than 2^32 rows in all.
    pub fn locate_all(&self, ranges: &[Rows]) -> Vec<u64> {
        let total = ranges.iter().map(|rows| rows.count() as u32).sum();
        let (owners, positions) = ((0..total).collect(), vec![0; total as usize]);
        let (arrived, walks, by_letter) = Default::default();
        self.bwt.run(All {
            samples: &self.samples,
            ranges,
            owners,
            positions,
            arrived,
            walks,
            by_letter,
        })
    }
}

struct All<'a> {
    samples: &'a Samples,
    ranges: &'a [Rows],
    /// From a walk's `tag` on, the place in `positions` that each of its rows stands for.
    owners: Vec<u32>,
    positions: Vec<u64>,
    /// The owner and sample of the rows whose sample is on its way.
    arrived: Vec<(u32, usize)>,
    walks: Vec<Walk>,
    /// The owners of a walk that is parting.
    by_letter: [Vec<u32>; 4],
}

impl Kernel for All<'_> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run(mut self, bwt: impl Stepper) -> Vec<u64> {
        let (mut waiting, mut next_tag, mut current) = (self.ranges.iter(), 0, Vec::new());
        while waiting.len() + self.walks.len() + self.arrived.len() > 0 {
            for (owner, sample) in self.arrived.drain(..) {
                self.positions[owner as usize] += self.samples.positions.get(sample);
            }
            std::mem::swap(&mut current, &mut self.walks);
            for &rows in waiting.by_ref().take(LANES.saturating_sub(current.len())) {
                self.land(bwt, Walk { rows, steps: 0, tag: next_tag }, false);
                next_tag += rows.count() as usize;
            }
            for walk in current.drain(..) {
                let (letter, _) = bwt.run_at(walk.rows.lo);
                let rows = bwt.step(letter, walk.rows);
                if letter != SEPARATOR && rows.count() == walk.rows.count() && walk.steps < PATIENCE
                {
                    self.land(bwt, Walk { rows, steps: walk.steps + 1, ..walk }, false);
                } else {
                    self.part(bwt, walk);
                }
            }
        }
        self.positions
    }
}

impl All<'_> {
    /// Steps a walk whose rows differ in their letters.
    #[inline(always)]
    fn part(&mut self, bwt: impl Stepper, Walk { rows, steps, mut tag }: Walk) {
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
                    Walk {
                        rows: Rows::new(bwt.lf(letter, rows.lo), count as u64),
                        steps: steps + 1,
                        tag,
                    },
                    true,
                );
                tag += count;
            }
        }
    }

    /// Notes the rows that stand on a sample, and keeps the walk from its first to its last other.
    #[inline(always)]
    fn land(&mut self, bwt: impl Stepper, mut walk: Walk, mut changed: bool) {
        let (Rows { lo, hi }, sampling) = (walk.rows, self.samples.sampling);
        let owners = &mut self.owners[walk.tag..][..(hi - lo) as usize];
        for group in lo >> sampling.shift..((hi - 1) >> sampling.shift) + 1 {
            let offset = sampling.row(group).wrapping_sub(lo) as usize;
            // Reading an owner either way leaves one branch, which is rarely taken.
            let nearest = offset.min(owners.len() - 1);
            if (owners[nearest] != DONE) & (nearest == offset) {
                let owner = std::mem::replace(&mut owners[offset], DONE);
                (self.positions[owner as usize], changed) = (walk.steps, true);
                self.samples.positions.prefetch(group as usize);
                self.arrived.push((owner, group as usize));
            }
        }
        if changed {
            let Some(first) = owners.iter().position(|&owner| owner != DONE) else { return };
            let last = owners.iter().rposition(|&owner| owner != DONE).unwrap_or(first);
            (walk.rows, walk.tag) =
                (Rows::new(lo + first as u64, (last - first + 1) as u64), walk.tag + first);
        }
        bwt.prefetch(walk.rows.lo);
        self.walks.push(walk);
    }
}
