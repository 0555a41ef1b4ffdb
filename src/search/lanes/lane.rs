//! What a search can ask of the workers.

use std::cell::{Ref, RefCell};
use std::ops::{Range, RangeInclusive};
use std::task::Poll;

use super::extend::Extended;
use super::rank::Ranks;
use super::walk::Walked;
use super::workers::{SideWorkers, Workers, first_tag};
use crate::accel::KmerFilter;
use crate::grammar::HashedPattern;
use crate::index::{Direction, SingleIndex};
use crate::rindex::Interval;
use crate::seq::{Place, Position};

/// The handle by which one of a thread's interleaved searches, a *lane*, gives tasks to the workers.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub index: &'a SingleIndex,
    pub pattern: &'a HashedPattern,
    workers: &'a RefCell<Workers>,
    id: u8,
}

/// Text positions in a lane's buffer. They borrow the workers, so they must be dropped before the lane's next request.
pub type Positions<'a> = Ref<'a, [Position]>;

/// A landmark of a match, and where the match can lie.
pub struct LandmarkHits<'a> {
    /// Where the landmark ends in the pattern.
    pub end: Place,
    /// Where the match would start in the text, for each occurrence of the landmark and perhaps a few false hits.
    pub positions: Positions<'a>,
}

/// If a worker has been given a task, returns to the loop of rounds, which polls the lane again only once it is ready. Then gives
/// the result. An `async` function would take a call and a jump more for each task. Together with `locate_one_each`, saving those is 3 to 5% of `query`.
#[inline(always)]
fn sleep<T>(mut has_task: bool, result: impl Fn() -> T) -> impl Future<Output = T> {
    std::future::poll_fn(
        #[inline(always)]
        move |_| if std::mem::take(&mut has_task) { Poll::Pending } else { Poll::Ready(result()) },
    )
}

impl<'a> Lane<'a> {
    pub(super) fn new(
        index: &'a SingleIndex,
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
        sleep(true, || ())
    }

    /// Whether the k-mer at each of two places may occur. Without a filter, any may.
    #[inline(always)]
    pub fn probe(
        &self,
        filter: Option<&'a KmerFilter>,
        starts: impl FnOnce(u64) -> [Place; 2],
    ) -> impl Future<Output = [bool; 2]> {
        let mut hashes = [0; 2];
        if let Some(filter) = filter {
            let [one, other] = starts(filter.k());
            let letters = self.pattern.letters();
            hashes = [filter.prefetch(letters, one), filter.prefetch(letters, other)];
            self.with(|workers| workers.ready.push(self.id));
        }
        sleep(
            filter.is_some(),
            #[inline(always)]
            move || {
                filter.map_or([true; 2], |filter| {
                    [filter.may_contain(hashes[0]), filter.may_contain(hashes[1])]
                })
            },
        )
    }

    /// The first of `starts` whose window of `window` letters passes the filter, or one past them all.
    #[inline(always)]
    pub fn scan(
        &self,
        filter: &KmerFilter,
        starts: RangeInclusive<Place>,
        window: u64,
    ) -> impl Future<Output = Place> {
        let letters = self.pattern.letters();
        self.with(|workers| workers.scanner.add(filter, letters, self.id, starts, window));
        sleep(true, || self.with(|workers| workers.scanner.result(self.id)))
    }

    /// The first landmark in `part` that is not frequent, if it starts early, with its occurrences on some `strands`.
    #[inline(always)]
    pub fn landmark(
        &self,
        part: Range<Place>,
        strands: Range<Position>,
    ) -> impl Future<Output = Option<LandmarkHits<'a>>> {
        self.with(|workers| workers.finder.add(self.id, part, strands));
        sleep(true, || {
            let end = self.with(|workers| workers.finder.result(self.id))?;
            Some(LandmarkHits { end, positions: self.positions() })
        })
    }

    /// Follows the match that ends with `part` through the graph, if there is one, at most to its start. Also returns
    /// the number of nodes that the walk passed. A match of fewer than `counted_from` letters gets a count of 0.
    #[inline(always)]
    pub fn walk(
        &self,
        direction: Direction,
        part: Range<Place>,
        counted_from: u64,
    ) -> impl Future<Output = (Walked, u64)> {
        let has_graph = self.index.layout.graph(direction).is_some();
        if has_graph {
            self.with_side(direction, |workers| workers.walker.add(self.id, part, counted_from));
        }
        sleep(
            has_graph,
            #[inline(always)]
            move || match has_graph {
                true => self.with_side(direction, |workers| workers.walker.result(self.id)),
                false => (Walked::Unknown, 0),
            },
        )
    }

    /// Searches backward from the end of `part`, at most to its start.
    #[inline(always)]
    pub fn extend(
        &self,
        direction: Direction,
        part: Range<Place>,
        may_pause: bool,
    ) -> impl Future<Output = Extended> {
        let table = self.index.kmer_table(direction);
        let letters = self.pattern.letters();
        self.with_side(direction, |workers| {
            workers.searcher.add(table, letters, self.id, part, may_pause)
        });
        sleep(true, move || self.with_side(direction, |workers| workers.searcher.result(self.id)))
    }

    /// The position of each of some rows, from 1 to 2^16 of them.
    #[inline(always)]
    pub fn locate(
        &self,
        direction: Direction,
        interval: Interval,
    ) -> impl Future<Output = Positions<'a>> {
        self.start_locating(direction, interval);
        sleep(true, || self.positions())
    }

    fn start_locating(&self, direction: Direction, interval: Interval) {
        let count = interval.rows.count();
        self.with(|workers| {
            workers.unlocated[self.id] = count;
            workers.positions[self.id].resize(count as usize, Position(0));
        });
        let rindex = self.index.rindex(direction);
        self.with_side(direction, |workers| {
            workers.locator.add_each(rindex, interval, first_tag(self.id))
        });
    }

    #[inline(always)]
    fn positions(&self) -> Positions<'a> {
        Ref::map(self.workers.borrow(), |workers| &workers.positions[self.id][..])
    }

    /// Fills `ranks`, whose memory it reuses, with the rank among the text's suffixes of each suffix of `part`.
    pub async fn rank(&self, direction: Direction, part: Range<Place>, ranks: &mut Ranks) {
        self.with_side(direction, |workers| {
            workers.ranker.add(self.id, direction, part, std::mem::take(ranks))
        });
        sleep(true, || ()).await;
        *ranks = self.with_side(direction, |workers| workers.ranker.result(self.id));
    }
}
