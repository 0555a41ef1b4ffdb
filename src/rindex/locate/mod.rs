//! From rows to text positions, for every engine and every output.
//!
//! A row steps by LF, one letter back in the text each time, until it meets a row whose position is
//! stored. That is a [`walk`], and rows that all need their positions step together as a [`convoy`]. Many do so
//! at once, so that each one's next cache line is prefetched while the others step.

mod convoy;
mod walk;

use convoy::{Convoys, Round};
use walk::{Arrival, Walk};

use super::{RIndex, Rows, Stepper, with_bwt};

/// Enough walks at once to hide the latency of memory.
const IN_FLIGHT: usize = 64;
/// A walk that has passed this many groups' worth of rows without meeting a sample has probability
/// e^-128 at most. So the index is damaged, and any position will do.
const PATIENCE: u64 = 128;

/// Requests for positions. The caller names each position by a *tag* below 2^32 - 1.
#[derive(Default)]
pub struct Locator {
    walks: Vec<Walk>,
    convoys: Convoys,
    /// How many of each have had their blocks prefetched. The others are new.
    fetched: (usize, usize),
    arrivals: Vec<Arrival>,
}

impl Locator {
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

    fn is_idle(&self) -> bool {
        self.walks.len() + self.convoys.len() + self.arrivals.len() == 0
    }

    /// Advances until more requests would make better use of the time that memory takes.
    #[inline]
    pub fn make_room(&mut self, rindex: &RIndex, mut found: impl FnMut(u32, u64)) {
        while self.walks.len() + self.convoys.len() >= IN_FLIGHT {
            self.advance(rindex, &mut found);
        }
    }

    /// Advances until every request is done.
    pub fn finish(&mut self, rindex: &RIndex, mut found: impl FnMut(u32, u64)) {
        while !self.is_idle() {
            self.advance(rindex, &mut found);
        }
    }

    /// Moves every request on by one step, and passes `found` the tag and position of those that are done.
    pub fn advance(&mut self, rindex: &RIndex, mut found: impl FnMut(u32, u64)) {
        for arrival in self.arrivals.drain(..) {
            found(arrival.tag, arrival.position(&rindex.samples));
        }
        if !self.is_idle() {
            self.step(rindex);
        }
    }

    fn step(&mut self, rindex: &RIndex) {
        with_bwt!(rindex.bwt, |bwt| self.step_with(bwt, rindex));
    }

    #[inline(always)]
    fn step_with(&mut self, bwt: impl Stepper, rindex: &RIndex) {
        let (Self { walks, convoys, fetched, arrivals }, samples) = (self, &rindex.samples);
        let largest_group = (rindex.bwt.max_width() >> samples.sampling.shift) + 1;
        let patience = (PATIENCE * largest_group).min(rindex.bwt.len()) as u32;
        let mut kept = 0;
        for number in 0..fetched.0 {
            let mut walk = walks[number];
            match walk.advance(bwt, samples, patience) {
                Some(arrival) => arrivals.push(arrival),
                None => (walks[kept], kept) = (walk, kept + 1),
            }
        }
        walks.drain(kept..fetched.0);
        if fetched.1 > 0 {
            convoys.advance(bwt, fetched.1, &mut Round { samples, patience, walks, arrivals });
        }
        for walk in walks.iter() {
            bwt.prefetch(walk.rows.lo);
        }
        for walk in walks.iter_mut() {
            walk.block = bwt.fetch(walk.rows.lo);
        }
        *fetched = (walks.len(), convoys.fetch(bwt));
    }
}
