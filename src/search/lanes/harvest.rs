//! Locating the few rows of a match for free.
//!
//! A backward step is LF on all rows of the match. So a search that has few rows left goes on
//! stepping, and notes each row that lands on a sample. Once all have, their positions are known,
//! and the rest of the match is found by comparing words.

use super::Mail;
use super::queue::{PerLane, Queue};
use super::walk::{Walk, Walked};
use crate::index::Index;
use crate::rindex::{Kernel, Samples, Sampling, Stepper};
use crate::seq::Packed;

/// The most rows, so that a word has a bit for each.
const MAX_ROWS: usize = 63;

/// For each row of each lane's match that has landed on a sample: which sample, and at what place
/// in the pattern. Rows come first, so that the few in common use share cache lines.
struct Landings(Box<[PerLane<(u64, u64)>; MAX_ROWS + 1]>);

impl Default for Landings {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| PerLane::default())))
    }
}

impl Landings {
    #[inline(always)]
    fn of(&self, lane: u8, rows: u64) -> impl Iterator<Item = (u64, u64)> {
        self.0.iter().take(rows as usize).map(move |row| row[lane])
    }
}

#[derive(Default)]
pub struct Harvester {
    /// A bit for each row that has not landed yet.
    missing: PerLane<u64>,
    landings: Landings,
    /// Searches that wait for a block, and for their samples.
    pub block: Queue,
    pub samples: Queue,
}

impl Harvester {
    /// The most rows that can be harvested: each must often share a group with the middle one.
    #[inline(always)]
    pub fn capacity(sampling: Sampling) -> u64 {
        (1 << sampling.shift).min(MAX_ROWS as u64)
    }

    /// Takes over a search whose block is on its way.
    #[inline(always)]
    pub fn add(&mut self, lane: u8, rows: u64) {
        self.missing[lane] = (1 << rows) - 1;
        self.block.push(lane);
    }

    /// Hands the searches whose samples have arrived back to their lanes, with their positions.
    pub fn deliver(
        &mut self,
        walks: &PerLane<Walk>,
        index: &Index,
        samples: &Samples,
        mail: &mut Mail,
    ) {
        for lane in self.samples.drain() {
            let (walk, mailbox) = (&walks[lane], mail.deliver(lane));
            mailbox.walked = Walked::Located { at: walk.goal };
            mailbox.positions.clear();
            for (sample, at) in self.landings.of(lane, walk.rows.count()) {
                let position =
                    samples.positions.get(sample as usize).saturating_sub(at - walk.goal);
                index.prefetch_text(position);
                mailbox.positions.push(position);
            }
        }
    }
}

/// One backward step of every search that is harvesting.
pub struct Harvest<'a> {
    pub harvester: &'a mut Harvester,
    pub walks: &'a mut PerLane<Walk>,
    pub min_count: u64,
    pub samples: &'a Samples,
    pub letters: Packed<'a>,
    pub mail: &'a mut Mail,
}

impl Kernel for Harvest<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Harvester { missing, landings, block, samples: arriving } = self.harvester;

        let (sampling, mut lanes) = (self.samples.sampling, block.sift());
        while let Some(lane) = lanes.take() {
            let walk = &mut self.walks[lane];
            let at = walk.goal - 1;
            let rows = bwt.step(self.letters.letter(at), walk.rows);
            let count = rows.hi.wrapping_sub(rows.lo);
            if !(self.min_count..=MAX_ROWS as u64).contains(&count) {
                self.mail.deliver(lane).walked = Walked::ended(walk.goal, walk.rows);
                continue;
            } else if at == walk.stop {
                self.mail.deliver(lane).walked = Walked::ended(at, rows);
                continue;
            }
            // Which rows have dropped out is not known, so the rest start again.
            let is_same = count == walk.rows.hi - walk.rows.lo;
            missing[lane] =
                std::hint::select_unpredictable(is_same, missing[lane], (1 << count) - 1);
            (walk.rows, walk.goal) = (rows, at);
            // Only the middle row's group is tried. A sample outside the rows goes to a spare slot,
            // which saves a branch.
            let group = (rows.lo + count / 2) >> sampling.shift;
            let slot = sampling.row(group).wrapping_sub(rows.lo).min(count) as usize & MAX_ROWS;
            landings.0[slot][lane] = (group, at);
            missing[lane] &= !(1 << slot);
            if missing[lane] == 0 {
                landings
                    .of(lane, count)
                    .for_each(|landing| self.samples.positions.prefetch(landing.0 as usize));
                arriving.push(lane);
            } else {
                bwt.prefetch(rows.lo);
                lanes.keep(lane);
            }
        }
    }
}
