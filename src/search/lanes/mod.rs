//! Many searches on one thread, so that the cache lines of some arrive while the others work.
//!
//! A search is an `async` function on a [`Lane`]. Whatever takes a chain of memory accesses, it
//! leaves as a task in a queue, and sleeps. [`Lanes::run`] moves every task in every queue on by one
//! access, in tight loops that prefetch the next, and wakes the lanes whose tasks are done.

mod descend;
mod follow;
mod harvest;
mod jump;
mod lane;
mod queue;
mod scan;
mod seed;
mod walk;

use std::cell::RefCell;
use std::task::{Context, Waker};

use descend::Descender;
pub use follow::Pointer;
use follow::{Follower, Stretch};
pub use lane::Lane;
pub use queue::LANES;
use queue::{PerLane, Queue};
use scan::Scanner;
use seed::Seeder;
pub use walk::Walked;
use walk::Walker;

use crate::grammar::{HashedPattern, Node};
use crate::index::{Direction, Index};
use crate::rindex::Locator;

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
    stretches: [Stretch; 2],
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
