//! Reading a node's runs: which of a match's slots take an exit, and how many reach an offset.
//!
//! Every question is a scan of 32 bytes at a time. It takes O(runs) at worst, and as a rule one turn or two.

use wide::{i8x16, i16x16, i32x8, u8x16, u8x32, u16x16, u32x8};

use super::node::Node;

/// What 32 bytes hold: the exits of runs, and the first slots of runs in a narrow node and in a wide one.
const EXITS_AT_ONCE: u64 = 32;
const RUNS_AT_ONCE: u64 = 16;
const WIDE_RUNS_AT_ONCE: u64 = 8;

#[derive(Clone, Copy, Default)]
pub struct Slots {
    pub lo: u64,
    pub hi: u64,
}

impl Slots {
    #[inline(always)]
    pub fn count(self) -> u64 {
        self.hi.saturating_sub(self.lo)
    }
}

/// The first and the last of some runs.
#[derive(Clone, Copy, Default)]
pub struct Runs {
    pub first: u64,
    pub last: u64,
}

/// The slots of a match that take one exit, or that reach one offset.
#[derive(Clone, Copy)]
pub struct Survivors {
    /// For an exit, how many earlier slots take it too. For an offset, the first slot itself.
    pub first: u64,
    pub count: u64,
    /// The run of the first survivor, and whether that survivor is the run's first slot.
    pub run: u64,
    pub starts_run: bool,
}

/// An offset that some runs reach.
#[derive(Clone, Copy)]
pub struct Reach {
    pub offset: u64,
    /// The number of the first exit there or later.
    first_exit: u8,
    /// The match's runs, from the first that reaches the offset on.
    runs: Runs,
}

/// A test that sets the elements of the exits from this one on.
#[inline(always)]
fn at_least(exit: u8) -> impl Fn(u8x32) -> u8x32 + Copy {
    #[inline(always)]
    move |exits| exits.max(u8x32::splat(exit)).simd_eq(exits)
}

impl Node<'_> {
    /// Where to start looking for the runs of the first and the last of some slots: never after those runs, and as a rule near.
    #[inline(always)]
    pub fn guide(&self, slots: Slots) -> Runs {
        if !self.has_guide() {
            return Runs::default();
        }
        let run = |slot: u64| self.slot_at(self.guide_part(slot >> self.guide_shift()));
        Runs { first: run(slots.lo), last: run(slots.hi.saturating_sub(1)) }
    }

    /// The runs that hold the first and the last of some slots, given the [`Self::guide`] to them.
    #[inline(always)]
    pub fn runs_of(&self, slots: Slots, guide: Runs) -> Runs {
        Runs {
            first: self.run_of(slots.lo, guide.first),
            last: self.run_of(slots.hi.saturating_sub(1), guide.last),
        }
    }

    /// The run of a slot, searched from an earlier run on.
    #[inline(always)]
    fn run_of(&self, slot: u64, mut run: u64) -> u64 {
        loop {
            let ends = self.bytes.load::<32>(self.run_start(run + 1));
            let (passed, all) = if self.is_wide {
                let ends: u32x8 = bytemuck::cast(ends);
                (ends.simd_le(u32x8::splat(slot as u32)).to_bitmask(), WIDE_RUNS_AT_ONCE)
            } else {
                let beyond =
                    bytemuck::cast::<_, u16x16>(ends).saturating_sub(u16x16::splat(slot as u16));
                (beyond.simd_eq(u16x16::ZERO).to_bitmask(), RUNS_AT_ONCE)
            };
            let passed = u64::from(passed.trailing_ones());
            run += passed;
            if (passed < all) | (run >= self.runs) {
                return run.min(self.runs);
            }
        }
    }

    /// The exits of the 32 runs from one on, which may wrap round to before the first.
    #[inline(always)]
    fn exits_from(&self, run: u64) -> u8x32 {
        u8x32::from_array(self.bytes.load(self.run_exit(0).wrapping_add(run)))
    }

    #[inline(always)]
    pub(super) fn exit_of(&self, run: u64) -> u8 {
        self.bytes.load::<1>(self.run_exit(run))[0]
    }

    /// The first of some runs for whose exit `test` sets the element.
    #[inline(always)]
    fn find_run(
        &self,
        Runs { mut first, last }: Runs,
        test: impl Fn(u8x32) -> u8x32,
    ) -> Option<u64> {
        loop {
            let found = test(self.exits_from(first)).to_bitmask();
            first += u64::from(found.trailing_zeros());
            if (found != 0) | (first > last) {
                return (first <= last).then_some(first);
            }
        }
    }

    /// The first of some runs that takes an exit.
    #[inline(always)]
    pub(super) fn first_run_to(&self, exit: u8, runs: Runs) -> Option<u64> {
        self.find_run(runs, |exits| exits.simd_eq(u8x32::splat(exit)))
    }

    /// The survivors of an exit among `slots`, which lie in `runs`. `None` if no slot takes the exit.
    #[inline(always)]
    pub fn follow(&self, slots: Slots, runs: Runs, exit: u8) -> Option<Survivors> {
        let wanted = u8x32::splat(exit);
        let first = self.first_run_to(exit, runs)?;
        let mut last = runs.last;
        loop {
            let found =
                self.exits_from(last.wrapping_sub(EXITS_AT_ONCE - 1)).simd_eq(wanted).to_bitmask();
            last = last.saturating_sub(found.leading_zeros().into());
            if (found != 0) | (last <= first) {
                break;
            }
        }
        let start_of = |run| self.slot_at(self.run_start(run));
        let rank_of = |run| self.slot_at(self.run_rank(run));
        let start = start_of(first);
        let lo = rank_of(first) + slots.lo.saturating_sub(start);
        let in_last = slots.hi.min(start_of(last + 1)).saturating_sub(start_of(last));
        let count = (rank_of(last) + in_last).saturating_sub(lo);
        Some(Survivors { first: lo, count, run: first, starts_run: start >= slots.lo })
    }

    /// Which of some runs reach an offset. `None` if none does.
    #[inline(always)]
    pub(super) fn reaching(&self, runs: Runs, offset: u64) -> Option<Reach> {
        let first_exit = self.first_exit_from(offset);
        let first = self.find_run(runs, at_least(first_exit))?;
        Some(Reach { offset, first_exit, runs: Runs { first, last: runs.last } })
    }

    /// The survivors among `slots` that get as far as the offset of `reach`.
    #[inline(always)]
    pub fn survivors(&self, slots: Slots, reach: Reach) -> Survivors {
        let runs = reach.runs;
        let start = self.slot_at(self.run_start(runs.first));
        let count = if self.is_wide {
            self.count_wide(slots, reach)
        } else {
            self.count_narrow(slots, reach)
        };
        Survivors {
            first: start.max(slots.lo),
            count,
            run: runs.first,
            starts_run: start >= slots.lo,
        }
    }

    /// The exits of the first 16 of some runs, each plus 1, and 0 in the elements past the last.
    #[inline(always)]
    fn numbered_exits(&self, Runs { first, last }: Runs) -> u8x16 {
        static MASKS: [[u8; 16]; 2] = [[u8::MAX; 16], [0; 16]];
        let spare = (RUNS_AT_ONCE - 1).saturating_sub(last - first) as usize;
        let wanted = MASKS.as_flattened()[spare..].first_chunk().expect("15 at most are spare");
        let exits = u8x16::from_array(self.bytes.load(self.run_exit(first)));
        (exits + u8x16::ONE) & u8x16::from_array(*wanted)
    }

    /// Sets the vector's element for each of `runs` that takes `first_exit` or a later exit.
    #[inline(always)]
    fn staying(&self, runs: Runs, first_exit: u8) -> i8x16 {
        self.numbered_exits(runs).simd_gt(u8x16::splat(first_exit)).cast_signed()
    }

    /// How many of some slots get as far as the offset of a [`Reach`].
    #[inline(always)]
    fn count_narrow(&self, slots: Slots, Reach { first_exit, mut runs, .. }: Reach) -> u64 {
        let starts = |run| bytemuck::cast::<_, u16x16>(self.bytes.load::<32>(self.run_start(run)));
        let mut sums = u16x16::ZERO;
        while runs.first <= runs.last {
            let ends = starts(runs.first + 1).min(u16x16::splat(slots.hi as u16));
            let lens = ends - starts(runs.first).max(u16x16::splat(slots.lo as u16));
            sums += lens & i16x16::from_i8x16(self.staying(runs, first_exit)).cast_unsigned();
            runs.first += RUNS_AT_ONCE;
            // The turns between the first and the last have whole runs, all of them among the slots.
            let turns = runs.last.saturating_sub(runs.first) / RUNS_AT_ONCE;
            let exits = self.bytes.from(self.run_exit(runs.first)).as_chunks::<16>().0;
            let starts = self.bytes.from(self.run_start(runs.first));
            let bounds = starts.as_chunks::<32>().0.iter().zip(starts[2..].as_chunks::<32>().0);
            let mut whole = [0u16; 16];
            for (exits, (&starts, &ends)) in exits.iter().zip(bounds).take(turns as usize) {
                let [starts, ends]: [[u16; 16]; 2] = bytemuck::cast([starts, ends]);
                whole = std::array::from_fn(|run| {
                    let stays = u16::from(exits[run] >= first_exit).wrapping_neg();
                    whole[run].wrapping_add(ends[run].wrapping_sub(starts[run]) & stays)
                });
            }
            sums += u16x16::from_array(whole);
            runs.first += turns * RUNS_AT_ONCE;
        }
        sums.reduce_add().into()
    }

    #[inline(always)]
    fn count_wide(&self, slots: Slots, Reach { first_exit, mut runs, .. }: Reach) -> u64 {
        let starts = |run| bytemuck::cast::<_, u32x8>(self.bytes.load::<32>(self.run_start(run)));
        let mut sums = u32x8::ZERO;
        while runs.first <= runs.last {
            let [staying, _]: [[i8; 8]; 2] = bytemuck::cast(self.staying(runs, first_exit));
            let ends = starts(runs.first + 1).min(u32x8::splat(slots.hi as u32));
            let lens = ends - starts(runs.first).max(u32x8::splat(slots.lo as u32));
            sums += lens & i32x8::from_array(staying.map(i32::from)).cast_unsigned();
            runs.first += WIDE_RUNS_AT_ONCE;
        }
        sums.reduce_add().into()
    }

    /// The greatest offset, up to `limit`, that `min_count` of some slots reach, unless they are too few.
    #[inline(always)]
    pub fn reach(&self, slots: Slots, runs: Runs, limit: u64, min_count: u64) -> Option<Reach> {
        let exit = if min_count > 1 {
            self.last_exit_of_many(slots, runs, min_count)?
        } else if let Some(reach) = self.reaching(runs, limit) {
            return Some(reach);
        } else {
            self.last_exit(runs)
        };
        self.reaching(runs, self.key_at(self.exit_key(exit.into())).0.min(limit))
    }

    #[inline(always)]
    fn last_exit(&self, mut runs: Runs) -> u8 {
        let mut last = u8x16::ZERO;
        while runs.first <= runs.last {
            last = last.max(self.numbered_exits(runs));
            runs.first += RUNS_AT_ONCE;
        }
        last.reduce_max().saturating_sub(1)
    }

    /// The last exit that, with the later ones, `min_count` of some slots take.
    fn last_exit_of_many(self, slots: Slots, runs: Runs, min_count: u64) -> Option<u8> {
        let mut counts = vec![0u64; self.exits as usize];
        for run in runs.first..=runs.last {
            let start = self.slot_at(self.run_start(run)).max(slots.lo);
            let end = self.slot_at(self.run_start(run + 1)).min(slots.hi);
            let count = counts.get_mut(usize::from(self.exit_of(run)))?;
            *count = count.saturating_add(end.saturating_sub(start));
        }
        let mut missing = min_count;
        let last = counts.iter().rposition(|&count| {
            missing = missing.saturating_sub(count);
            missing == 0
        });
        last.map(|exit| exit as u8)
    }

    /// Prefetches what [`Self::guide`] reads.
    #[inline(always)]
    pub fn prefetch_guide(&self, slots: Slots) {
        self.bytes.prefetch(self.guide_part(slots.lo >> self.guide_shift()));
        self.bytes.prefetch(self.guide_part(slots.hi >> self.guide_shift()));
    }

    /// Prefetches the 16 runs from one on, and the exits that a scan from there reads first in either direction.
    #[inline(always)]
    pub fn prefetch_runs(&self, run: u64) {
        self.bytes.prefetch(self.run_exit(run).saturating_sub(RUNS_AT_ONCE));
        self.bytes.prefetch(self.run_exit(run) + 2 * RUNS_AT_ONCE);
        self.bytes.prefetch(self.run_start(run));
        self.bytes.prefetch(self.run_start(run) + 32);
        self.bytes.prefetch(self.run_rank(run));
        self.bytes.prefetch(self.run_rank(run) + 32);
    }
}
