//! Whether a read's end can be aligned with little loss, by the wavefront algorithm (Marco-Sola et al. 2021).
//!
//! An alignment's *loss* is what it scores less than a match of every letter of the read would. For each loss and diagonal, only
//! the furthest point that it reaches is kept, so time follows the square of the loss and hardly the length.

use super::scores::{CLIP, Scores};
use crate::seq::UNKNOWN;

/// Beyond this, dynamic programming is as quick.
pub const MAX_LOSS: usize = 40;
/// Diagonal d is at `CENTRE + d`, and d is the letters of the text that are passed less those of the read.
const CENTRE: usize = MAX_LOSS + 1;
const UNREACHED: i16 = i16::MIN / 2;

/// For each diagonal, the most letters of the read that one loss covers.
type Front = [i16; 2 * CENTRE + 1];

/// The fronts of one loss: of all alignments, and of those that end in either kind of gap.
#[derive(Clone, Copy)]
struct Fronts {
    any: Front,
    insertion: Front,
    deletion: Front,
}

const NOWHERE: Fronts = {
    let front = [UNREACHED; _];
    Fronts { any: front, insertion: front, deletion: front }
};

/// A front is written only as far from the centre as its loss can get, so the rest stays unreached for every call.
pub struct Wavefront(Vec<Fronts>);

impl Default for Wavefront {
    fn default() -> Self {
        Self(vec![NOWHERE; MAX_LOSS + 1])
    }
}

impl Wavefront {
    /// False only if every alignment of prefixes of the two loses more than `limit` by the scores of short reads and short gaps, where leaving
    /// out the read's end costs [`CLIP`] too. Without unknown letters, it is exact.
    pub fn may_reach(&mut self, read: &[u8], text: &[u8], limit: usize) -> bool {
        let scores = Scores::SHORT;
        let opening = scores.short_gap.open as usize;
        let len = read.len() as i16;
        for loss in 0..=limit {
            let (earlier, [fronts, ..]) = self.0.split_at_mut(loss) else { return true };
            let less = |cost: usize| loss.checked_sub(cost).map_or(&NOWHERE, |loss| &earlier[loss]);
            let mismatched = &less(scores.difference() as usize).any;
            // An inserted letter also loses the match that it could have been.
            let inserted = &less(2).insertion;
            let inserted_first = &less(opening + 2).any;
            let deleted = &less(1).deletion;
            let deleted_first = &less(opening + 1).any;
            let gap = loss.saturating_sub(opening);
            let enough = len - (limit as i16 - loss as i16 - CLIP as i16).max(0);
            for at in CENTRE - gap / 2..=CENTRE + gap {
                let insertion = inserted[at + 1].max(inserted_first[at + 1]) + 1;
                let deletion = deleted[at - 1].max(deleted_first[at - 1]);
                let mut reach =
                    if loss == 0 { 0 } else { (mismatched[at] + 1).max(insertion).max(deletion) };
                let in_text = (reach as isize + at as isize - CENTRE as isize) as usize;
                match (read.get(reach as usize..), text.get(in_text..)) {
                    (Some(ours), Some(theirs)) => reach += wildcard_prefix(ours, theirs) as i16,
                    _ => reach = UNREACHED,
                }
                if reach >= enough {
                    return true;
                }
                fronts.any[at] = reach;
                fronts.insertion[at] = insertion;
                fronts.deletion[at] = deletion;
            }
        }
        false
    }
}

/// The length of the common prefix, where an unknown letter matches anything.
#[inline]
fn wildcard_prefix(ours: &[u8], theirs: &[u8]) -> usize {
    let mut len = 0;
    while let Some((&ours, &theirs)) = ours[len..].first_chunk().zip(theirs[len..].first_chunk()) {
        let ours = u64::from_le_bytes(ours);
        let theirs = u64::from_le_bytes(theirs);
        let unknown = (ours | theirs) & u64::from_ne_bytes([UNKNOWN; 8]);
        let unequal = (ours ^ theirs) & !(unknown | unknown >> 1 | unknown >> 2);
        if unequal != 0 {
            return len + unequal.trailing_zeros() as usize / 8;
        }
        len += 8;
    }
    let rest = ours[len..].iter().zip(&theirs[len..]);
    len + rest.take_while(|&(ours, theirs)| ours == theirs || ours | theirs >= UNKNOWN).count()
}
