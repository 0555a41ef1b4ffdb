//! What a search can ask of the workers.

use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};
use std::task::Poll;

use super::extend::Extended;
use super::rank::Ranks;
use super::walk::Walked;
use super::workers::{SideWorkers, Workers, first_tag};
use crate::accel::KmerFilter;
use crate::grammar::HashedPattern;
use crate::index::{Direction, Index};
use crate::rindex::Interval;
use crate::seq::{Place, Position};

/// One search's handle on the workers.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub index: &'a Index,
    pub pattern: &'a HashedPattern,
    workers: &'a RefCell<Workers>,
    id: u8,
}

/// Returns to the loop of rounds, which polls the lane again only once it is ready.
#[inline(always)]
fn sleep() -> impl Future<Output = ()> {
    let mut slept = false;
    std::future::poll_fn(move |_| {
        if std::mem::replace(&mut slept, true) { Poll::Ready(()) } else { Poll::Pending }
    })
}

impl<'a> Lane<'a> {
    pub(super) fn new(
        index: &'a Index,
        pattern: &'a HashedPattern,
        workers: &'a RefCell<Workers>,
        id: u8,
    ) -> Self {
        Self { index, pattern, workers, id }
    }

    #[inline(always)]
    fn with<T>(&self, access: impl FnOnce(&mut Workers) -> T) -> T {
        access(&mut self.workers.borrow_mut())
    }

    #[inline(always)]
    fn with_side<T>(&self, direction: Direction, access: impl FnOnce(&mut SideWorkers) -> T) -> T {
        let side = usize::from(direction == Direction::Right && self.index.is_forward_only());
        self.with(|workers| access(&mut workers.sides[side]))
    }

    /// Sleeps for a round, so that a prefetch can complete.
    #[inline(always)]
    pub fn next_round(&self) -> impl Future<Output = ()> + use<> {
        self.with(|workers| workers.ready.push(self.id));
        sleep()
    }

    /// The first of `starts` whose window of `window` letters passes the filter, or one past them all.
    /// If `hopeful`, the first window passes with its first probe.
    #[inline(always)]
    pub async fn scan(
        &self,
        filter: &KmerFilter,
        starts: RangeInclusive<Place>,
        window: u64,
        hopeful: bool,
    ) -> Place {
        let letters = self.pattern.letters();
        self.with(|workers| workers.scanner.add(filter, letters, self.id, starts, window, hopeful));
        sleep().await;
        self.with(|workers| workers.scanner.result(self.id))
    }

    /// The end of the first seed in `part` that is not frequent, if it starts early. For each of its
    /// occurrences on some `strands`, and perhaps a few other places, [`Self::with_positions`] then has
    /// the position where `part` would start.
    #[inline(always)]
    pub async fn seed(&self, part: Range<Place>, strands: Range<Position>) -> Option<Place> {
        self.with(|workers| workers.seeder.add(self.id, part, strands));
        sleep().await;
        self.with(|workers| workers.seeder.result(self.id))
    }

    /// Follows the match that ends with `part` through the graph, if there is one, at most to its start. Also returns
    /// the nodes that this took. A match of fewer than `counted_from` letters gets a count of 0.
    #[inline(always)]
    pub async fn walk(
        &self,
        direction: Direction,
        part: Range<Place>,
        counted_from: u64,
    ) -> (Walked, u64) {
        let Some(graph) = &self.index.side(direction).graph else { return (Walked::Unknown, 0) };
        let letters = self.pattern.letters();
        if !self.with_side(direction, |workers| {
            workers.walker.add(graph, letters, self.id, part, counted_from)
        }) {
            return (Walked::Unknown, 0);
        }
        sleep().await;
        self.with_side(direction, |workers| workers.walker.result(graph, self.id))
    }

    /// Searches backward from the end of `part`, at most to its start.
    #[inline(always)]
    pub async fn extend(
        &self,
        direction: Direction,
        part: Range<Place>,
        may_pause: bool,
    ) -> Extended {
        let side = self.index.side(direction);
        let letters = self.pattern.letters();
        self.with_side(direction, |workers| {
            workers.searcher.add(side, letters, self.id, part, may_pause)
        });
        sleep().await;
        self.with_side(direction, |workers| workers.searcher.result(self.id))
    }

    /// Finds the position of each of some rows, from 1 to 2^16 of them, for [`Self::with_positions`].
    pub fn locate(
        &self,
        direction: Direction,
        interval: Interval,
    ) -> impl Future<Output = ()> + use<> {
        let count = interval.rows.count();
        self.with(|workers| {
            workers.unlocated[self.id] = count;
            workers.positions[self.id].resize(count as usize, Position(0));
        });
        let rindex = &self.index.side(direction).rindex;
        self.with_side(direction, |workers| {
            workers.locator.add_each(rindex, interval, first_tag(self.id))
        });
        sleep()
    }

    #[inline(always)]
    pub fn with_positions<T>(&self, access: impl FnOnce(&mut Vec<Position>) -> T) -> T {
        self.with(|workers| access(&mut workers.positions[self.id]))
    }

    /// Fills `ranks` with the rank, among the text's suffixes, of each suffix of some letters.
    pub async fn rank(&self, direction: Direction, part: Range<Place>, ranks: &mut Ranks) {
        self.with_side(direction, |workers| {
            workers.ranker.add(self.id, part, std::mem::take(ranks))
        });
        sleep().await;
        *ranks = self.with_side(direction, |workers| workers.ranker.result(self.id));
    }
}
