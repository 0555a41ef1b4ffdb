//! Which of a read's MEMs count when low complexity is masked.
//!
//! A MEM counts if it has L letters outside the mask. But a genome has reads of low complexity too, so a read that is
//! mostly covered by MEMs keeps them all.

use super::matches::Mem;
use crate::seq::DustMask;

/// The number of bases in some of a read's MEMs, which are in order.
pub fn covered_bases<'a>(mems: impl IntoIterator<Item = &'a Mem>) -> u64 {
    let mut last_end = 0;
    let added = |mem: &Mem| mem.end - mem.start.max(std::mem::replace(&mut last_end, mem.end));
    mems.into_iter().map(added).sum()
}

/// The covered bases from which a read keeps all its MEMs.
pub fn most_of(read: &[u8]) -> u64 {
    (3 * read.len() as u64).div_ceil(4)
}

/// The test of whether each of a read's `mems` counts. It is quickest if they are asked about in order.
pub fn counts_despite_mask(read: &[u8], mems: &[Mem], min_length: u64) -> impl FnMut(&Mem) -> bool {
    let keeps_all = covered_bases(mems) >= most_of(read);
    let mut mask = DustMask::new(read);
    move |mem| keeps_all || mask.leaves(mem.start..mem.end, min_length)
}
