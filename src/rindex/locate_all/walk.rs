//! Rows that walk LF together, and their step.

use crate::rindex::locate::{LAG, PATIENCE};
use crate::rindex::{Kernel, Rows, Stepper};

/// In place of a row's owner, once it has met a sample. Until then the row is *wanted*.
pub const DONE: u32 = u32::MAX;

/// Rows that have moved together for `steps` steps. The first and the last are wanted.
#[derive(Clone, Copy)]
pub struct Walk {
    pub lo: u64,
    pub count: u32,
    pub steps: u32,
    /// Where its rows' owners start.
    pub first: u32,
    /// For [`Stepper::waits`].
    waited: bool,
}

impl Walk {
    #[inline(always)]
    pub fn new(lo: u64, count: usize, steps: u32, first: usize) -> Self {
        Self { lo, count: count as u32, steps, first: first as u32, waited: false }
    }

    #[inline(always)]
    pub fn rows(&self) -> Rows {
        Rows::new(self.lo, self.count.into())
    }

    #[inline(always)]
    pub fn prefetch<const SINGLE: bool>(&self, bwt: impl Stepper) {
        bwt.prefetch(self.lo);
        if !SINGLE {
            bwt.prefetch(self.rows().hi);
        }
    }

    /// From its first wanted row to its last, if it has any.
    #[inline(always)]
    pub fn trimmed(self, owners: &[u32]) -> Option<Self> {
        let owners = &owners[self.first as usize..][..self.count as usize];
        let first = owners.iter().position(|&owner| owner != DONE)?;
        let last = owners.iter().rposition(|&owner| owner != DONE)?;
        Some(Self::new(
            self.lo + first as u64,
            last - first + 1,
            self.steps,
            self.first as usize + first,
        ))
    }
}

/// One step of every walk that can move as one. The others are taken out.
pub struct Step<'a, const SINGLE: bool> {
    pub walks: &'a mut Vec<Walk>,
    pub parting: &'a mut Vec<Walk>,
}

impl<const SINGLE: bool> Kernel for Step<'_, SINGLE> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let (walks, parted) = (&mut self.walks[..], self.parting.len());
        for number in 0..walks.len() {
            if number >= LAG {
                walks[number - LAG].prefetch::<SINGLE>(bwt);
            }
            let walk = &mut walks[number];
            if bwt.waits(walk.lo, &mut walk.waited) {
                continue;
            }
            let count = if SINGLE { 1 } else { u64::from(walk.count) };
            match bwt.step_own(Rows::new(walk.lo, count)) {
                Some(Rows { lo, hi })
                    if (SINGLE || hi.wrapping_sub(lo) == count)
                        && u64::from(walk.steps) < PATIENCE =>
                {
                    (walk.lo, walk.steps) = (lo, walk.steps + 1)
                }
                _ => {
                    std::hint::cold_path();
                    self.parting.push(*walk);
                    walk.count = 0;
                }
            }
        }
        for walk in &walks[walks.len().saturating_sub(LAG)..] {
            walk.prefetch::<SINGLE>(bwt);
        }
        if self.parting.len() > parted {
            self.walks.retain(|walk| walk.count > 0);
        }
    }
}
