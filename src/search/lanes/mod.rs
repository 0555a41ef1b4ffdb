//! Many searches on one thread, so that the cache lines of some arrive while the others work, as in minibwa.
//! That hides the latency of memory, and leaves the number of steps as it is.
//!
//! A *lane* is one of up to 64 searches that share a thread, and is an `async` function. Whatever
//! takes a chain of memory accesses, it hands to a *worker* as a task, and sleeps. In each round,
//! [`Lanes::run`] has every worker move all its tasks on by one access, in a tight loop that
//! prefetches the next, and then wakes the lanes whose tasks are done.
//!
//! | worker | task |
//! | --- | --- |
//! | [`scan`] | Skip the windows that the k-mer filter rules out |
//! | [`landmark`] | List the text positions where a match can lie, from a landmark |
//! | [`walk`] | Follow a match through the graph, from a landmark |
//! | [`extend`] | Search backward in the BWT |
//! | [`rank`] | Compute match pointers |
//! | [`Locator`](crate::rindex::Locator) | Turn rows into text positions |

mod extend;
mod landmark;
mod lane;
mod queue;
mod rank;
mod scan;
mod walk;
mod workers;

use std::cell::RefCell;
use std::task::{Context, Waker};

pub use extend::Pausing;
pub use lane::{LandmarkHits, Lane};
pub use queue::LANES;
use queue::Queue;
pub use rank::Ranks;
pub use scan::first_windows;
pub use walk::Walked;
use workers::Workers;

use crate::grammar::HashedPattern;
use crate::index::SingleIndex;

pub struct Lanes<'a> {
    index: &'a SingleIndex,
    pattern: &'a HashedPattern,
    workers: RefCell<Workers>,
}

impl<'a> Lanes<'a> {
    /// Backward searches end where fewer than `min_count` rows would be left.
    pub fn new(
        index: &'a SingleIndex,
        pattern: &'a HashedPattern,
        min_count: u64,
        pausing: Pausing,
    ) -> Self {
        Self { index, pattern, workers: RefCell::new(Workers::new(min_count, pausing)) }
    }

    /// Runs `search` on each of `count` lanes until all return. Returns the backward steps taken.
    pub fn run<F: Future<Output = ()>>(
        &'a self,
        count: usize,
        search: impl Fn(Lane<'a>) -> F,
    ) -> u64 {
        let Self { index, pattern, workers } = self;
        let ids = 0..count.min(LANES) as u8;
        let mut awake = Queue::default();
        let mut searches: Vec<_> = ids
            .clone()
            .map(|id| Box::pin(search(Lane::new(index, pattern, workers, id))))
            .collect();
        ids.for_each(|id| awake.push(id));
        let mut running = searches.len();
        let mut context = Context::from_waker(Waker::noop());
        let mut steps = 0;
        loop {
            for lane in awake.drain() {
                running -=
                    usize::from(searches[usize::from(lane)].as_mut().poll(&mut context).is_ready());
            }
            if running == 0 {
                return steps;
            }
            let workers = &mut *workers.borrow_mut();
            steps += workers.advance(index, pattern.letters());
            std::mem::swap(&mut awake, &mut workers.ready);
        }
    }
}
