//! Computing match pointers in one pass from right to left (Bannai, Gagie and I 2020).
//!
//! If a pointer's row has the next letter, LF gives the next pointer. Otherwise the next pointer
//! comes from the nearest row with that letter, above or below: a threshold tells which.

use std::ops::Range;

use super::Mail;
use crate::index::Direction;
use crate::rindex::{Kernel, RIndex, Rows, Stepper};
use crate::seq::Packed;

/// A match pointer: a row, above its [`Self::links`].
#[derive(Clone, Copy, Default)]
pub struct Pointer(u64);

impl Pointer {
    const LINK_BITS: u32 = 20;
    const MAX_LINKS: u64 = (1 << Self::LINK_BITS) - 1;

    #[inline(always)]
    fn new(row: u64, links: u64) -> Self {
        Self(row << Self::LINK_BITS | links.min(Self::MAX_LINKS))
    }

    #[inline(always)]
    pub fn row(self) -> u64 {
        self.0 >> Self::LINK_BITS
    }

    /// For how many places on, at least, each pointer is LF of the next. Their positions are
    /// consecutive, and that many letters match.
    #[inline(always)]
    pub fn links(self) -> u64 {
        self.0 & Self::MAX_LINKS
    }
}

/// The pointers of a stretch of letters, as far as the pass has come.
#[derive(Default)]
pub struct Stretch {
    start: u64,
    pointers: Vec<Pointer>,
    /// How many are still to come.
    left: usize,
}

impl Stretch {
    /// Starts afresh. The pointers of the last `unused` letters may be left out.
    pub fn reset(&mut self, rindex: &RIndex, letters: Packed, part: Range<u64>, unused: u64) {
        let (mut row, mut left) = (rindex.bwt.base_rows().lo, (part.end - part.start) as usize);
        self.pointers.resize(left + 1, Pointer::default());
        // From an arbitrary row, most of the first k steps would need a threshold.
        let k = rindex.kmers.k();
        if k <= unused + 1
            && k < left as u64
            && let Some(rows) =
                rindex.kmers.get(letters.before(part.end)).filter(|rows| rows.count() > 0)
        {
            (row, left) = (rows.lo + rows.count() / 2, left - k as usize);
        }
        (self.start, self.left, self.pointers[left]) = (part.start, left, Pointer::new(row, 0));
    }

    /// The number of the first pointer that is known, and the pointers from it on.
    #[inline(always)]
    pub fn known(&self) -> (usize, &[Pointer]) {
        (self.left, &self.pointers[self.left..])
    }
}

struct Pass {
    last: Pointer,
    /// On a mismatch, LF of the last pointer's row and the letter that it lacks.
    lf: u64,
    stretch: Stretch,
    /// The pointer to stop at.
    goal: usize,
    lane: u8,
    direction: Direction,
    /// For [`Stepper::waits`].
    waited: bool,
}

impl Pass {
    #[inline(always)]
    fn next_letter(&self, letters: Packed) -> u8 {
        letters.letter(self.stretch.start + self.stretch.left as u64 - 1)
    }

    /// Records the next pointer, and returns whether there is more to do.
    #[inline(always)]
    fn move_to(&mut self, row: u64, links: u64, bwt: impl Stepper) -> bool {
        let Stretch { pointers, left, .. } = &mut self.stretch;
        (self.last, *left) = (Pointer::new(row, links), *left - 1);
        pointers[*left] = self.last;
        bwt.prefetch(row);
        *left > self.goal
    }

    fn deliver(self, mail: &mut Mail) {
        mail.deliver(self.lane).stretches[self.direction as usize] = self.stretch;
    }
}

/// Passes, by what they wait for.
#[derive(Default)]
pub struct Follower {
    new: Vec<Pass>,
    block: Vec<Pass>,
    chunk: Vec<Pass>,
    codes: Vec<Pass>,
    /// The numbers of those in `block` that have just met a mismatch or their goal.
    stopped: Vec<usize>,
}

impl Follower {
    /// Takes a stretch's pass on to the pointer `goal`, which it has not reached.
    pub fn add(&mut self, lane: u8, direction: Direction, stretch: Stretch, goal: usize) {
        let last = stretch.pointers[stretch.left];
        self.new.push(Pass { last, lf: 0, stretch, goal, lane, direction, waited: false });
    }

    pub fn advance(&mut self, rindex: &RIndex, letters: Packed, mail: &mut Mail) {
        if !self.block.is_empty() {
            let Self { block: passes, stopped, .. } = self;
            mail.steps += rindex.bwt.run(Step { passes, stopped, letters });
        }
        if self.new.len() + self.stopped.len() + self.chunk.len() + self.codes.len() > 0 {
            rindex.bwt.run(Turn { follower: self, rindex, letters, mail });
        }
    }
}

/// One step of every pass whose row has its next letter.
struct Step<'a> {
    passes: &'a mut [Pass],
    stopped: &'a mut Vec<usize>,
    letters: Packed<'a>,
}

impl Kernel for Step<'_> {
    /// The steps taken.
    type Output = u64;

    #[inline(always)]
    fn run(self, bwt: impl Stepper) -> u64 {
        let mut steps = self.passes.len() as u64;
        for (number, pass) in self.passes.iter_mut().enumerate() {
            if bwt.waits(pass.last.row(), &mut pass.waited) {
                steps -= 1;
                continue;
            }
            let rows = bwt.step(pass.next_letter(self.letters), Rows::new(pass.last.row(), 1));
            if rows.count() == 0 || !pass.move_to(rows.lo, pass.last.links() + 1, bwt) {
                pass.lf = rows.lo;
                self.stopped.push(number);
            }
        }
        steps
    }
}

/// One memory access of every pass that is new or needs a threshold.
struct Turn<'a> {
    follower: &'a mut Follower,
    rindex: &'a RIndex,
    letters: Packed<'a>,
    mail: &'a mut Mail,
}

impl Kernel for Turn<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Self {
            follower: Follower { new, block, chunk, codes, stopped },
            rindex,
            letters,
            mail,
        } = self;
        let (thresholds, rows) = (&rindex.thresholds, rindex.bwt.base_rows());
        for mut pass in codes.drain(..) {
            let down =
                thresholds.points_down(bwt, pass.next_letter(letters), pass.last.row(), pass.lf);
            // For a letter that the text lacks, any row will do.
            let row = pass.lf.saturating_sub(u64::from(!down)).clamp(rows.lo, rows.hi - 1);
            if pass.move_to(row, 0, bwt) { block.push(pass) } else { pass.deliver(mail) }
        }
        for pass in chunk.iter() {
            thresholds.prefetch_codes(pass.next_letter(letters), pass.last.row());
        }
        std::mem::swap(codes, chunk);
        for pass in new.drain(..) {
            bwt.prefetch(pass.last.row());
            block.push(pass);
        }
        for number in stopped.drain(..).rev() {
            let pass = block.swap_remove(number);
            if pass.stretch.left == pass.goal {
                pass.deliver(mail);
            } else {
                thresholds.prefetch_chunk(pass.next_letter(letters), pass.last.row());
                // The threshold is mostly in the row's block or the one before.
                bwt.prefetch(pass.last.row().saturating_sub(thresholds.usual_gap()));
                chunk.push(pass);
            }
        }
    }
}
