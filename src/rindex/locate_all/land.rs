//! Takes the rows that stand on a sample out of their walks.

use std::hint::select_unpredictable;

use super::All;
use super::walk::{DONE, Walk};
use crate::rindex::{Kernel, Sampling, Stepper};

/// It reads no block, and is a kernel only to be compiled with the processor's best shifts.
pub struct Land<'a, 'b>(pub &'a mut All<'b>);

impl Kernel for Land<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run(self, _: impl Stepper) {
        // Both go from the last walk down, so that a walk's removal moves only one that has been seen.
        self.0.land_wide();
        self.0.land_single();
    }
}

impl All<'_> {
    #[inline(always)]
    fn land_wide(&mut self) {
        let Self { wide, single, owners, arrived, samples, .. } = self;
        let (owners, sampling, mut end) = (&mut owners[..], samples.sampling, wide.len());
        while end > 0 {
            // A bit for each walk leaves no branch to mispredict.
            let (start, mut bits) = (end.saturating_sub(64), 0u64);
            for walk in &wide[start..end] {
                bits = 2 * bits + u64::from(may_land(walk, owners, sampling));
            }
            while bits != 0 {
                let number = end - 1 - bits.trailing_zeros() as usize;
                bits &= bits - 1;
                let walk = wide[number];
                let own = &mut owners[walk.first as usize..][..walk.count as usize];
                for group in walk.lo >> sampling.shift..((walk.rows().hi - 1) >> sampling.shift) + 1
                {
                    let offset = sampling.row(group).wrapping_sub(walk.lo) as usize;
                    if let Some(owner) = own.get_mut(offset).filter(|owner| **owner != DONE) {
                        arrived.push((std::mem::replace(owner, DONE), walk.steps, group));
                    }
                }
                if let [DONE, ..] | [.., DONE] = own {
                    match walk.trimmed(owners) {
                        Some(rest) if rest.count > 1 => wide[number] = rest,
                        rest => {
                            wide.swap_remove(number);
                            single.extend(rest);
                        }
                    }
                }
            }
            end = start;
        }
    }

    #[inline(always)]
    fn land_single(&mut self) {
        let (sampling, mut end) = (self.samples.sampling, self.single.len());
        while let Some(number) = self.single[..end].iter().rposition(|walk| sampling.has(walk.lo)) {
            let walk = self.single.swap_remove(number);
            self.arrived.push((
                self.owners[walk.first as usize],
                walk.steps,
                walk.lo >> sampling.shift,
            ));
            end = number;
        }
    }
}

/// False only if no wanted row of the walk stands on a sample. It looks at two groups of rows.
#[inline(always)]
fn may_land(walk: &Walk, owners: &[u32], sampling: Sampling) -> bool {
    let (size, group) = (1 << sampling.shift, walk.lo >> sampling.shift);
    let skipped = (walk.lo % size) as u32;
    let owner = |offset: u64| {
        let offset = (offset as u32).wrapping_sub(skipped);
        owners
            [select_unpredictable(offset < walk.count, walk.first.wrapping_add(offset), 0) as usize]
    };
    let both = owner(sampling.offset(group)) & owner(size + sampling.offset(group + 1));
    (both != DONE) | (u64::from(skipped + walk.count) > 2 * size)
}
