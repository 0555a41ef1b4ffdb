//! From rows to text positions, by walking LF to a sample. Many walks run at once, so that each
//! one's next cache line arrives while the others step.

use super::{Kernel, RIndex, Rows, Samples, Sampling, Stepper};

/// Walks in flight when locating a list.
pub(super) const LANES: usize = 64;

/// A walk's next block is asked for this many turns after its step. A prefetch holds up the
/// instructions behind it until its page is found, so it must not wait for its address as well.
pub(super) const LAG: usize = 4;

/// A walk of this many steps has probability e^-128 at most, unless the index is damaged.
pub(super) const PATIENCE: u64 = 128 << Sampling::MAX_SHIFT;

/// Rows that have moved together for `steps` steps.
#[derive(Clone, Copy)]
struct Walk {
    rows: Rows,
    steps: u64,
    /// The caller's name for the walk.
    tag: usize,
    /// For [`Stepper::waits`].
    waited: bool,
}

/// Finds the position of any one row in each range that it is given.
#[derive(Default)]
pub struct Locator {
    new: Vec<Walk>,
    walking: Vec<Walk>,
    /// The tag, steps and sample of the walks that have found one.
    arrived: Vec<(usize, u64, usize)>,
}

impl Locator {
    #[inline]
    pub fn add(&mut self, rows: Rows, tag: usize) {
        self.new.push(Walk::new(rows, tag));
    }

    pub fn pending(&self) -> usize {
        self.new.len() + self.walking.len() + self.arrived.len()
    }

    /// Moves every walk on by one memory access, and passes `found` the tag and position of those
    /// that finish.
    pub fn advance(&mut self, rindex: &RIndex, found: impl FnMut(usize, u64)) {
        if self.pending() > 0 {
            rindex.bwt.run(Any { locator: self, samples: &rindex.samples, found });
        }
    }
}

struct Any<'a, F> {
    locator: &'a mut Locator,
    samples: &'a Samples,
    found: F,
}

impl Walk {
    #[inline(always)]
    fn new(rows: Rows, tag: usize) -> Self {
        Self { rows, steps: 0, tag, waited: false }
    }

    /// Asks for the walk's sample and returns its number if it has one.
    #[inline(always)]
    fn look_ahead(&self, samples: &Samples, sampling: Sampling) -> Option<usize> {
        let group = (self.rows.lo + self.rows.hi) >> 1 >> sampling.shift;
        if sampling.row(group).wrapping_sub(self.rows.lo) < self.rows.hi.wrapping_sub(self.rows.lo)
        {
            samples.positions.prefetch(group as usize);
            return Some(group as usize);
        }
        None
    }
}

impl<F: FnMut(usize, u64)> Kernel for Any<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run(self, bwt: impl Stepper) {
        let Self { locator: Locator { new, walking, arrived }, samples, mut found } = self;
        for (tag, steps, sample) in arrived.drain(..) {
            found(tag, samples.positions.get(sample) + steps);
        }
        let (sampling, mut walks, mut index) = (samples.sampling, &mut walking[..], 0);
        while index < walks.len() {
            if index >= LAG {
                bwt.prefetch(walks[index - LAG].rows.lo);
            }
            let walk = &mut walks[index];
            if bwt.waits(walk.rows.lo, &mut walk.waited) {
                index += 1;
                continue;
            }
            match bwt.step_own(walk.rows) {
                Some(rows) if walk.steps < PATIENCE => {
                    (walk.rows, walk.steps) = (rows, walk.steps + 1);
                    let Some(sample) = walk.look_ahead(samples, sampling) else {
                        index += 1;
                        continue;
                    };
                    arrived.push((walk.tag, walk.steps, sample));
                }
                _ => {
                    std::hint::cold_path();
                    let start =
                        samples.segment_starts.get(bwt.separators_above(walk.rows.lo) as usize);
                    found(walk.tag, start + walk.steps);
                }
            }
            // The last walk takes the place of the finished one.
            let last = walks.len() - 1;
            walks[index] = walks[last];
            walks = &mut walks[..last];
        }
        walking.truncate(index);
        for walk in &walking[index.saturating_sub(LAG)..] {
            bwt.prefetch(walk.rows.lo);
        }
        for walk in new.drain(..) {
            match walk.look_ahead(samples, sampling) {
                Some(sample) => arrived.push((walk.tag, 0, sample)),
                None => {
                    bwt.prefetch(walk.rows.lo);
                    walking.push(walk);
                }
            }
        }
    }
}

impl RIndex {
    /// For each `(place, rows)`, puts the position of one of the rows in that place.
    pub fn locate_any(&self, ranges: &[(usize, Rows)], positions: &mut [u64]) {
        let (mut locator, mut waiting) = (Locator::default(), ranges.iter());
        while waiting.len() + locator.pending() > 0 {
            for &(place, rows) in waiting.by_ref().take(LANES - locator.pending()) {
                locator.add(rows, place);
            }
            locator.advance(self, |place, position| positions[place] = position);
        }
    }
}
