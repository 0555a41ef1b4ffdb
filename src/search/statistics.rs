//! Matching statistics, which follow from all the MEMs of a read.
//!
//! The matching statistic of a position is the length of the longest match that starts there. They take one pass, in O(m).

use std::ops::Range;

/// The longest match from a position ends where the last MEM that starts at or before it does.
pub fn matching_statistics(
    mems: impl Iterator<Item = Range<u64>>,
    read_len: u64,
) -> impl Iterator<Item = u64> {
    let mut mems = mems.peekable();
    let mut end = 0;
    (0..read_len).map(move |at| {
        end = mems.next_if(|mem| mem.start == at).map_or(end, |mem| mem.end);
        end.saturating_sub(at)
    })
}
