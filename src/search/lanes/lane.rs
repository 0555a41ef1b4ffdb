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

    /// The end of the first seed in `part`, if it starts early and is not frequent. For each of its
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
                let (queues, mailbox) =
                    (&mut state.queues[self.side(direction)], &mut state.mail.boxes[self.id]);
                mailbox.pending += 1;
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
