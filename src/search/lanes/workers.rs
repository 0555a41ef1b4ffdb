//! All the workers of one thread, and a round of their work.

use super::extend::{BackwardSearcher, Pausing};
use super::landmark::LandmarkFinder;
use super::queue::{PerLane, Queue};
use super::rank::Ranker;
use super::scan::Scanner;
use super::walk::Walker;
use crate::index::{Direction, IndexLayout, SingleIndex};
use crate::rindex::Locator;
use crate::seq::{Pattern, Position};

/// The workers that read one r-index.
pub struct SideWorkers {
    pub walker: Walker,
    pub searcher: BackwardSearcher,
    pub ranker: Ranker,
    pub locator: Locator,
}

pub struct Workers {
    min_count: u64,
    /// Lanes to wake.
    pub ready: Queue,
    pub scanner: Scanner,
    pub finder: LandmarkFinder,
    /// By [`Direction`]. Only a forward-only index, which has two r-indexes, uses the second.
    pub sides: [SideWorkers; 2],
    /// The text positions that each lane has asked for last, and how many of them are still to be located.
    pub positions: PerLane<Vec<Position>>,
    pub unlocated: PerLane<u64>,
}

/// The low bits of a locator's tag, which are an index into a lane's positions.
const PLACE_BITS: u32 = u16::BITS;

/// A locator's tag for a lane's first position. The tags of the lane's later positions count up from it.
#[inline(always)]
pub fn first_tag(lane: u8) -> u32 {
    u32::from(lane) << PLACE_BITS
}

impl Workers {
    pub fn new(min_count: u64, pausing: Pausing) -> Self {
        let side = |_| SideWorkers {
            walker: Walker::default(),
            searcher: BackwardSearcher::new(min_count, pausing),
            ranker: Ranker::default(),
            locator: Locator::default(),
        };

        Self {
            min_count,
            ready: Queue::default(),
            scanner: Scanner::default(),
            finder: LandmarkFinder::default(),
            sides: std::array::from_fn(side),
            positions: PerLane::default(),
            unlocated: PerLane::default(),
        }
    }

    /// Moves every task on by one memory access, and returns the backward steps that this took.
    pub fn advance(&mut self, index: &SingleIndex, letters: Pattern) -> u64 {
        let Self { min_count, ready, scanner, finder, sides, positions, unlocated } = self;
        let sides = &mut sides[..1 + usize::from(index.is_forward_only())];
        let directions = [Direction::Left, Direction::Right];
        let mut steps = 0;
        // The other workers' turns give the backward searches' blocks the time to arrive.
        for (workers, direction) in sides.iter_mut().zip(directions) {
            workers.searcher.fetch(&index.rindex(direction).bwt);
        }
        if let IndexLayout::FewGenomes { landmarks: Some(landmarks), .. } = &index.layout {
            finder.advance(landmarks, &index.reference, letters, positions, ready);
        }
        if let Some(filter) = &index.filter {
            scanner.advance(filter, letters, ready);
        }
        for (workers, direction) in sides.iter_mut().zip(directions) {
            let rindex = index.rindex(direction);
            if let Some(graph) = index.layout.graph(direction) {
                steps += workers.walker.advance(graph, letters, *min_count, ready);
            }
            steps += workers.ranker.advance(rindex, letters, ready);
            workers.locator.advance(rindex, |tag, position| {
                let lane = (tag >> PLACE_BITS) as u8;
                let place = tag as u16;
                positions[lane][usize::from(place)] = position;
                unlocated[lane] -= 1;
                if unlocated[lane] == 0 {
                    ready.push(lane);
                }
            });
            let table = index.kmer_table(direction);
            steps += workers.searcher.advance(&rindex.bwt, table, letters, ready);
        }
        steps
    }
}
