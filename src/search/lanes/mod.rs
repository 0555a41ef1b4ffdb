//! Many searches on one thread, so that the cache lines of some arrive while the others work.
//!
//! A search is an `async` function on a [`Lane`]. Whatever takes a chain of memory accesses, it
//! leaves as a task in a queue, and sleeps. [`Lanes::run`] moves every task in every queue on by one
//! access, in tight loops that prefetch the next, and wakes the lanes whose tasks are done.

mod descend;
mod follow;
mod harvest;
mod jump;
mod queue;
mod scan;
mod seed;
mod walk;

use std::cell::RefCell;
use std::ops::Range;
use std::task::{Context, Poll, Waker};

use descend::Descender;
use follow::Follower;
pub use follow::Pointer;
pub use queue::LANES;
use queue::{PerLane, Queue};
use scan::Scanner;
use seed::Seeder;
pub use walk::Walked;
use walk::Walker;

use crate::grammar::{HashedPattern, Node};
use crate::index::{Direction, Index};
use crate::rindex::{Locator, Rows};

/// Where a lane finds the results of its tasks.
#[derive(Default)]
struct Mailbox {
    pending: usize,
    walked: Walked,
    /// Where a scan stopped.
    start: u64,
    seed_end: Option<u64>,
    positions: Vec<u64>,
    leaf: Node,
    /// By [`Direction`].
    pointers: [Vec<Pointer>; 2],
}

#[derive(Default)]
struct Mail {
    boxes: PerLane<Mailbox>,
    /// Lanes to wake.
    ready: Queue,
    steps: u64,
}

impl Mail {
    /// Notes that one of a lane's tasks is done.
    #[inline(always)]
    fn deliver(&mut self, lane: u8) -> &mut Mailbox {
        let mailbox = &mut self.boxes[lane];
        mailbox.pending -= 1;
        if mailbox.pending == 0 {
            self.ready.push(lane);
        }
        mailbox
    }
}

/// The queues of one r-index.
#[derive(Default)]
struct Queues {
    walker: Walker,
    locator: Locator,
    follower: Follower,
}

#[derive(Default)]
struct State {
    mail: Mail,
    scanner: Scanner,
    seeder: Seeder,
    descender: Descender,
    /// By [`Direction`]. Only a forward-only index, which has two r-indexes, uses the second.
    queues: [Queues; 2],
}

pub struct Lanes<'a> {
    index: &'a Index,
    pattern: &'a HashedPattern,
    state: RefCell<State>,
}

impl<'a> Lanes<'a> {
    /// Walks stop below `min_count` rows, and leave early as [`Walker::text_shift`] describes.
    pub fn new(
        index: &'a Index,
        pattern: &'a HashedPattern,
        min_count: u64,
        text_shift: u32,
    ) -> Self {
        let mut state = State::default();
        for queues in &mut state.queues {
            (queues.walker.min_count, queues.walker.text_shift) = (min_count, text_shift);
        }
        Self { index, pattern, state: RefCell::new(state) }
    }

    /// Runs `search` on each of `count` lanes until all return. Returns the backward steps taken.
    pub fn run<F: Future<Output = ()>>(
        &'a self,
        count: usize,
        search: impl Fn(Lane<'a>) -> F,
    ) -> u64 {
        let (ids, mut awake) = (0..count.min(LANES) as u8, Queue::default());
        let mut searches: Vec<_> =
            ids.clone().map(|id| Box::pin(search(Lane { lanes: self, id }))).collect();
        ids.for_each(|id| awake.push(id));
        let (mut running, mut context) = (searches.len(), Context::from_waker(Waker::noop()));
        let letters = self.pattern.letters();
        loop {
            for lane in awake.drain() {
                running -=
                    usize::from(searches[usize::from(lane)].as_mut().poll(&mut context).is_ready());
            }
            let State { mail, scanner, seeder, descender, queues } = &mut *self.state.borrow_mut();
            if running == 0 {
                return mail.steps;
            }
            seeder.advance(self.index, letters, mail);
            descender.advance(self.index, mail);
            for (queues, direction) in queues.iter_mut().zip([Direction::Left, Direction::Right]) {
                let rindex = self.index.rindex(direction);
                queues.walker.advance(self.index, rindex, letters, mail);
                queues.follower.advance(rindex, letters, mail);
                queues.locator.advance(rindex, |tag, position| {
                    mail.deliver(tag as u8).positions[tag >> u8::BITS] = position;
                });
            }
            scanner.advance(self.index, letters, mail);
            std::mem::swap(&mut awake, &mut mail.ready);
        }
    }
}

/// One search's handle on the queues.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    lanes: &'a Lanes<'a>,
    id: u8,
}

/// Returns to [`Lanes::run`], which polls the lane again only once it is in `ready`.
fn sleep() -> impl Future<Output = ()> {
    let mut slept = false;
    std::future::poll_fn(move |_| {
        if std::mem::replace(&mut slept, true) { Poll::Ready(()) } else { Poll::Pending }
    })
}

impl<'a> Lane<'a> {
    #[inline(always)]
    pub fn index(self) -> &'a Index {
        self.lanes.index
    }

    #[inline(always)]
    pub fn pattern(self) -> &'a HashedPattern {
        self.lanes.pattern
    }

    #[inline(always)]
    fn with<T>(self, access: impl FnOnce(&mut State) -> T) -> T {
        access(&mut self.lanes.state.borrow_mut())
    }

    /// The queues of a direction, and the lane's mailbox, which now waits for `tasks` more.
    #[inline(always)]
    fn submit(
        self,
        state: &mut State,
        direction: Direction,
        tasks: usize,
    ) -> (&mut Queues, &mut Mailbox) {
        let mailbox = &mut state.mail.boxes[self.id];
        mailbox.pending += tasks;
        (
            &mut state.queues
                [usize::from(direction == Direction::Right && self.index().is_forward_only())],
            mailbox,
        )
    }

    /// Sleeps for a round, so that a prefetch can land.
    #[inline(always)]
    pub fn pause(self) -> impl Future<Output = ()> {
        self.with(|state| state.mail.ready.push(self.id));
        sleep()
    }

    /// The first start from `from` whose window of `window` letters passes the filter, or one past `last`.
    #[inline(always)]
    pub async fn scan(self, from: u64, last: u64, window: u64) -> u64 {
        self.with(|state| {
            state.mail.boxes[self.id].pending = 1;
            state.scanner.add(
                &self.index().filter,
                self.pattern().letters(),
                self.id,
                from..=last,
                window,
            );
        });
        sleep().await;
        self.with(|state| state.mail.boxes[self.id].start)
    }

    /// The end of the first seed in `part`, if it starts early and is not frequent. For each of its
    /// occurrences, and perhaps a few others, [`Self::with_positions`] then has the position where
    /// the reverse complement of `part` would end.
    #[inline(always)]
    pub async fn seed(self, part: Range<u64>) -> Option<u64> {
        self.with(|state| {
            state.mail.boxes[self.id].pending = 1;
            state.seeder.add(self.id, part);
        });
        sleep().await;
        self.with(|state| state.mail.boxes[self.id].seed_end)
    }

    /// Searches backward from `end`, at most to `stop`. If it `may_leave`, it can end early.
    #[inline(always)]
    pub async fn walk(self, direction: Direction, end: u64, stop: u64, may_leave: bool) -> Walked {
        self.with(|state| {
            let rindex = self.index().rindex(direction);
            self.submit(state, direction, 1).0.walker.add(
                rindex,
                self.pattern().letters(),
                self.id,
                stop..end,
                may_leave,
            );
        });
        sleep().await;
        self.with(|state| state.mail.boxes[self.id].walked)
    }

    /// Finds the position of each of one or more rows, for [`Self::with_positions`].
    #[inline(always)]
    pub fn locate(self, direction: Direction, rows: Rows) -> impl Future<Output = ()> {
        self.with(|state| {
            let (queues, mailbox) = self.submit(state, direction, rows.count() as usize);
            mailbox.positions.resize(rows.count() as usize, 0);
            for (slot, row) in (rows.lo..rows.hi).enumerate() {
                queues.locator.add(Rows::new(row, 1), slot << u8::BITS | usize::from(self.id));
            }
        });
        sleep()
    }

    #[inline(always)]
    pub fn with_positions<T>(self, access: impl FnOnce(&mut Vec<u64>) -> T) -> T {
        self.with(|state| access(&mut state.mail.boxes[self.id].positions))
    }

    /// The leaf of the grammar that holds a position of the forward strand.
    #[inline(always)]
    pub async fn leaf_at(self, position: u64) -> Node {
        self.with(|state| {
            state.mail.boxes[self.id].pending = 1;
            state.descender.add(&self.index().reference.grammar, self.id, position);
        });
        sleep().await;
        self.with(|state| state.mail.boxes[self.id].leaf)
    }

    /// Computes MF and MB for the letters `from..edge`, for [`Self::with_pointers`]. Those that
    /// cannot start a match of `min_length` letters may be left out.
    pub fn compute_pointers(
        self,
        from: u64,
        edge: u64,
        min_length: u64,
    ) -> impl Future<Output = ()> {
        let mirrored = self.pattern().mirror(edge)..self.pattern().mirror(from);
        for (direction, letters) in [(Direction::Left, from..edge), (Direction::Right, mirrored)] {
            self.with(|state| {
                let (queues, mailbox) = self.submit(state, direction, 1);
                let (rindex, pointers) = (
                    self.index().rindex(direction),
                    std::mem::take(&mut mailbox.pointers[direction as usize]),
                );
                queues.follower.add(
                    rindex,
                    self.pattern().letters(),
                    (self.id, direction),
                    letters,
                    min_length - 1,
                    pointers,
                );
            });
        }
        sleep()
    }

    /// For each place in one pass's stretch, the row whose suffix best matches the letters from there.
    pub fn with_pointers<T>(self, direction: Direction, read: impl FnOnce(&[Pointer]) -> T) -> T {
        self.with(|state| read(&state.mail.boxes[self.id].pointers[direction as usize]))
    }
}
