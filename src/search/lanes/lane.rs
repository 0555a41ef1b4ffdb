//! What a search can ask of the queues.

use std::ops::Range;
use std::task::Poll;

use super::{Lanes, Mailbox, Pointer, State, Walked};
use crate::grammar::{HashedPattern, Node};
use crate::index::{Direction, Index};
use crate::rindex::Rows;

/// One search's handle on the queues.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub(super) lanes: &'a Lanes<'a>,
    pub(super) id: u8,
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

    /// Which of the queues serve a direction.
    #[inline(always)]
    fn side(self, direction: Direction) -> usize {
        usize::from(direction == Direction::Right && self.index().is_forward_only())
    }

    /// Sleeps for a round, so that a prefetch can land.
    #[inline(always)]
    pub fn pause(self) -> impl Future<Output = ()> {
        self.with(|state| state.mail.ready.push(self.id));
        sleep()
    }

    /// Adds one task to a queue, sleeps until it is done, and reads its result.
    #[inline(always)]
    async fn ask<T>(self, add: impl FnOnce(&mut State), read: impl FnOnce(&Mailbox) -> T) -> T {
        self.with(|state| {
            state.mail.boxes[self.id].pending += 1;
            add(state);
        });
        sleep().await;
        self.with(|state| read(&state.mail.boxes[self.id]))
    }

    /// The first start from `from` whose window of `window` letters passes the filter, or one past `last`.
    #[inline(always)]
    pub fn scan(self, from: u64, last: u64, window: u64) -> impl Future<Output = u64> {
        let add = move |state: &mut State| {
            state.scanner.add(
                &self.index().filter,
                self.pattern().letters(),
                self.id,
                from..=last,
                window,
            )
        };
        self.ask(add, |mailbox| mailbox.start)
    }

    /// The end of the first seed in `part` that is not frequent, if it starts early. For each of its
    /// occurrences, and perhaps a few others, [`Self::with_positions`] then has the position where
    /// the reverse complement of `part` would end.
    #[inline(always)]
    pub fn seed(self, part: Range<u64>) -> impl Future<Output = Option<u64>> {
        self.ask(move |state| state.seeder.add(self.id, part), |mailbox| mailbox.seed_end)
    }

    /// The leaf of the grammar that holds a position of the forward strand.
    #[inline(always)]
    pub fn leaf_at(self, position: u64) -> impl Future<Output = Node> {
        let grammar = &self.index().reference.grammar;
        self.ask(
            move |state| state.descender.add(grammar, self.id, position),
            |mailbox| mailbox.leaf,
        )
    }

    /// Searches backward from `end`, at most to `stop`. If it `may_leave`, it can end early.
    #[inline(always)]
    pub fn walk(
        self,
        direction: Direction,
        end: u64,
        stop: u64,
        may_leave: bool,
    ) -> impl Future<Output = Walked> {
        let add = move |state: &mut State| {
            let (rindex, letters) = (self.index().rindex(direction), self.pattern().letters());
            state.queues[self.side(direction)].walker.add(
                rindex,
                letters,
                self.id,
                stop..end,
                may_leave,
            )
        };
        self.ask(add, |mailbox| mailbox.walked)
    }

    /// Finds the position of each of one or more rows, for [`Self::with_positions`].
    #[inline(always)]
    pub fn locate(self, direction: Direction, rows: Rows) -> impl Future<Output = ()> {
        self.with(|state| {
            let (queues, mailbox) =
                (&mut state.queues[self.side(direction)], &mut state.mail.boxes[self.id]);
            mailbox.pending += rows.count() as usize;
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

    /// Prepares for the match pointers of some letters. Those that cannot start a match of
    /// `min_length` letters may be left out.
    pub fn reset_pointers(self, direction: Direction, part: Range<u64>, min_length: u64) {
        let (rindex, letters) = (self.index().rindex(direction), self.pattern().letters());
        self.with(|state| {
            let stretch = &mut state.mail.boxes[self.id].stretches[direction as usize];
            stretch.reset(rindex, letters, part, min_length - 1)
        })
    }

    /// Computes each direction's pointers from the last back to the one numbered, which is not known yet.
    pub fn compute_pointers(
        self,
        goals: &[(Direction, usize)],
    ) -> impl Future<Output = ()> + use<> {
        self.with(|state| {
            let mailbox = &mut state.mail.boxes[self.id];
            mailbox.pending += goals.len();
            for &(direction, goal) in goals {
                let stretch = std::mem::take(&mut mailbox.stretches[direction as usize]);
                state.queues[self.side(direction)].follower.add(self.id, direction, stretch, goal);
            }
        });
        sleep()
    }

    /// Passes on the number of the first known pointer, and the pointers from there. Each is the
    /// row whose suffix best matches the letters from its place.
    #[inline(always)]
    pub fn with_pointers<T>(
        self,
        direction: Direction,
        read: impl FnOnce(usize, &[Pointer]) -> T,
    ) -> T {
        self.with(|state| {
            let (first, pointers) = state.mail.boxes[self.id].stretches[direction as usize].known();
            read(first, pointers)
        })
    }
}
