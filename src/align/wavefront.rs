//! The best alignment of a read's end, if it has little loss, by the wavefront algorithm (Marco-Sola et al. 2021).
//!
//! An alignment's *loss* is what it scores less than a match of every letter of the read would. For each loss and diagonal, only
//! the furthest point that it reaches is kept, so time follows the square of the loss and hardly the length.

use super::cigar::{Cigar, CigarStep};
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

/// What a mismatch loses, and the first and each further letter of an insertion and of a deletion. An inserted letter also loses
/// the match that it could have been.
const MISMATCH: usize = (Scores::SHORT.matched + Scores::SHORT.mismatch) as usize;
const OPENING: usize = Scores::SHORT.short_gap.open as usize;
const INSERTION: [usize; 2] = [OPENING + 2, 2];
const DELETION: [usize; 2] = [OPENING + 1, 1];

/// Where an alignment ends: the loss so far, and the diagonal.
#[derive(Clone, Copy)]
pub struct End {
    loss: usize,
    at: usize,
}

/// The fronts of a loss that is some cost less, out of those of all lesser losses.
#[inline(always)]
fn less(earlier: &[Fronts], cost: usize) -> &Fronts {
    earlier.len().checked_sub(cost).map_or(&NOWHERE, |loss| &earlier[loss])
}

impl Wavefront {
    /// The end of the best alignment of prefixes of the two, unless that loses more than `limit` by the scores of short reads and short gaps, where
    /// leaving out the read's end costs [`CLIP`] too. An unknown letter matches anything.
    pub fn best(&mut self, read: &[u8], text: &[u8], limit: usize) -> Option<End> {
        let len = read.len() as i16;
        let (mut best, mut bound) = (None, limit.min(MAX_LOSS) + 1);
        let mut loss = 0;
        while loss < bound {
            let (earlier, [fronts, ..]) = self.0.split_at_mut(loss) else { break };
            let mismatched = less(earlier, MISMATCH);
            let [inserted_first, inserted] = INSERTION.map(|cost| less(earlier, cost));
            let [deleted_first, deleted] = DELETION.map(|cost| less(earlier, cost));
            let gap = loss.saturating_sub(OPENING);
            for at in CENTRE - gap / 2..=CENTRE + gap {
                let insertion = inserted.insertion[at + 1].max(inserted_first.any[at + 1]) + 1;
                let deletion = deleted.deletion[at - 1].max(deleted_first.any[at - 1]);
                let mut reach = if loss == 0 {
                    0
                } else {
                    (mismatched.any[at] + 1).max(insertion).max(deletion)
                };
                let in_text = (reach as isize + at as isize - CENTRE as isize) as usize;
                match (read.get(reach as usize..), text.get(in_text..)) {
                    (Some(ours), Some(theirs)) => reach += wildcard_prefix(ours, theirs) as i16,
                    _ => reach = UNREACHED,
                }
                let total =
                    loss + if reach == len { 0 } else { (len - reach) as usize + CLIP as usize };
                if total < bound {
                    (best, bound) = (Some(End { loss, at }), total);
                }
                fronts.any[at] = reach;
                fronts.insertion[at] = insertion;
                fronts.deletion[at] = deletion;
            }
            loss += 1;
        }
        best
    }

    /// Appends the path to the end that [`Self::best`] last gave.
    pub fn trace(&self, End { mut loss, mut at }: End, cigar: &mut Cigar) {
        let mut path = Cigar::default();
        while loss > 0 {
            let fronts = &self.0[loss];
            let mismatched = less(&self.0[..loss], MISMATCH).any[at] + 1;
            let (insertion, deletion) = (fronts.insertion[at], fronts.deletion[at]);
            let start = mismatched.max(insertion).max(deletion);
            path.push(
                CigarStep::Match,
                (fronts.any[at] - start) as usize + usize::from(start == mismatched),
            );
            if start == mismatched {
                loss -= MISMATCH;
                continue;
            }
            let is_insertion = start == insertion;
            let (step, [first, further]) = match is_insertion {
                true => (CigarStep::Insertion, INSERTION),
                false => (CigarStep::Deletion, DELETION),
            };
            let mut is_open = true;
            while is_open {
                path.push(step, 1);
                at = if is_insertion { at + 1 } else { at - 1 };
                let [opened, before] = [first, further].map(|cost| less(&self.0[..loss], cost));
                is_open = if is_insertion { before.insertion[at] } else { before.deletion[at] }
                    > opened.any[at];
                loss -= if is_open { further } else { first };
            }
        }
        path.push(CigarStep::Match, self.0[0].any[CENTRE] as usize);
        path.reverse();
        cigar.append(path.operations());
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
