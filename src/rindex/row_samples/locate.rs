//! From rows to text positions by [`RowSamples`].
//!
//! A row steps by LF, one letter back in the text each time, until it meets a row whose position is
//! stored. That is a [`walk`](super::walk), and rows that all need their positions step together as a [`convoy`](super::convoy).
//! Many do so at once, so that each one's next cache line is prefetched while the others step.

use super::RowSamples;
use super::convoy::{Convoys, Round};
use super::walk::{Arrival, Walk};
use crate::rindex::{Bwt, Rows, Stepper, with_bwt};
use crate::seq::Position;

/// A walk that has passed this many groups' worth of rows without meeting a sample has probability
/// e^-128 at most. So the index is damaged, and any position will do.
const PATIENCE: u64 = 128;

#[derive(Default)]
pub struct RowLocator {
    walks: Vec<Walk>,
    convoys: Convoys,
    /// How many walks, and how many convoys, have had their blocks prefetched. The others are new.
    fetched_walks: usize,
    fetched_convoys: usize,
    arrivals: Vec<Arrival>,
}

impl RowLocator {
    /// Asks for the position of whichever of some rows is found first.
    #[inline]
    pub fn add_any(&mut self, rows: Rows, tag: u32) {
        self.walks.push(Walk { rows, block: 0, steps: 0, tag });
    }

    /// Asks for the position of each of some rows. Their tags count up from `tag`.
    #[inline]
    pub fn add_each(&mut self, rows: Rows, tag: u32) {
        if rows.count() > 1 { self.convoys.add(rows, tag) } else { self.add_any(rows, tag) }
    }

    /// The walks and convoys under way.
    #[inline]
    pub fn len(&self) -> usize {
        self.walks.len() + self.convoys.len()
    }

    pub fn is_idle(&self) -> bool {
        self.len() + self.arrivals.len() == 0
    }

    /// Moves every request on by one step, and passes `found` the tag and position of those that are done.
    pub fn advance(
        &mut self,
        bwt: &Bwt,
        samples: &RowSamples,
        mut found: impl FnMut(u32, Position),
    ) {
        for arrival in self.arrivals.drain(..) {
            found(arrival.tag, arrival.position(samples));
        }
        if !self.is_idle() {
            self.step(bwt, samples);
        }
    }

    fn step(&mut self, bwt: &Bwt, samples: &RowSamples) {
        let patience = (PATIENCE * samples.sampling.group_rows()).min(bwt.len()) as u32;
        with_bwt!(bwt, |bwt| self.step_with(bwt, samples, patience));
    }

    #[inline(always)]
    fn step_with(&mut self, bwt: impl Stepper, samples: &RowSamples, patience: u32) {
        let Self { walks, convoys, fetched_walks, fetched_convoys, arrivals } = self;
        let mut kept = 0;
        for number in 0..*fetched_walks {
            let mut walk = walks[number];
            match walk.advance(bwt, samples, patience) {
                Some(arrival) => arrivals.push(arrival),
                None => {
                    walks[kept] = walk;
                    kept += 1;
                }
            }
        }
        walks.drain(kept..*fetched_walks);
        if *fetched_convoys > 0 {
            convoys.advance(
                bwt,
                *fetched_convoys,
                &mut Round { samples, patience, walks, arrivals },
            );
        }
        for walk in walks.iter() {
            bwt.prefetch(walk.rows.lo);
        }
        for walk in walks.iter_mut() {
            walk.block = bwt.fetch(walk.rows.lo);
        }
        *fetched_walks = walks.len();
        *fetched_convoys = convoys.fetch(bwt);
    }
}
