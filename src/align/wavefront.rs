//! The best alignment of a read's end, if it has little loss, by the wavefront algorithm (Marco-Sola et al. 2021).
//!
//! An alignment's *loss* is what it scores less than a match of every letter of the read would. For each loss and diagonal, only
//! the furthest point that it reaches is kept. Points that lag too far to finish within the limit, by the bound of
//! [`least_loss`](super::least_loss), are dropped, so only a few are followed along their diagonals.

use wide::u8x16;

use super::cigar::{Cigar, CigarStep};
use super::least_loss::{DELETION, INSERTION, MAX_LOSS, MISMATCH, least_reaches};
use super::scores::{CLIP, Scores, equal_prefix};
use crate::seq::UNKNOWN;

/// Diagonal d is at `CENTRE + d`, and d is the letters of the text that are passed less those of the read.
const CENTRE: usize = MAX_LOSS / 2;
const DIAGONALS: usize = 64;
/// What a pair with an unknown letter loses.
const UNKNOWN_PAIR: usize = Scores::SHORT.matched as usize + 1;

/// For each diagonal, 1 more than the most letters of the read that one loss covers, or 0 if it is not reached. The first and the last
/// are never reached.
type Front = [u8; DIAGONALS + 2];

/// The fronts of one loss: of all alignments, and of those that end in either kind of gap.
#[derive(Clone, Copy)]
struct Fronts {
    any: Front,
    insertion: Front,
    deletion: Front,
    /// A bit for each diagonal on which an unknown letter comes next.
    before_unknown: u64,
}

const NOWHERE: Fronts =
    Fronts { any: [0; _], insertion: [0; _], deletion: [0; _], before_unknown: 0 };

pub struct Wavefront(Vec<Fronts>);

impl Default for Wavefront {
    fn default() -> Self {
        Self(vec![NOWHERE; MAX_LOSS + 1])
    }
}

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

fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

impl Fronts {
    /// Takes one edit from the fronts of all lesser losses. Returns a bit for each diagonal that then covers `least` letters.
    #[inline]
    fn edit(&mut self, earlier: &[Fronts], least: u8) -> u64 {
        let mismatched = less(earlier, MISMATCH);
        let [inserted_first, inserted] = INSERTION.map(|cost| less(earlier, cost));
        let [deleted_first, deleted] = DELETION.map(|cost| less(earlier, cost));
        let load =
            |front: &Front, at: usize| u8x16::from_array(*front[at..].first_chunk().unwrap());
        let onwards = |reach: u8x16| reach.saturating_add(reach.min(u8x16::ONE));
        let mut kept = 0;
        for at in (1..=DIAGONALS).step_by(16) {
            let insertion =
                onwards(load(&inserted.insertion, at + 1).max(load(&inserted_first.any, at + 1)));
            let deletion = load(&deleted.deletion, at - 1).max(load(&deleted_first.any, at - 1));
            let any = onwards(load(&mismatched.any, at)).max(insertion).max(deletion);
            let is_kept = any.max(u8x16::splat(least + 1)).simd_eq(any);
            self.any[at..][..16].copy_from_slice((any & is_kept).as_array());
            self.insertion[at..][..16].copy_from_slice(insertion.as_array());
            self.deletion[at..][..16].copy_from_slice(deletion.as_array());
            kept |= u64::from(is_kept.to_bitmask()) << at;
        }
        let before = less(earlier, UNKNOWN_PAIR);
        for at in set_bits(before.before_unknown).filter(|&at| before.any[at] >= least) {
            self.any[at] = self.any[at].max(before.any[at] + 1);
            kept |= 1 << at;
        }
        self.before_unknown = 0;
        kept
    }
}

impl Wavefront {
    /// The end of the best alignment of prefixes of the two, unless that loses more than `limit` by the scores of short reads and short gaps, where
    /// leaving out the read's end costs [`CLIP`] too. The limit and the read must be within those of [`least_reaches`].
    pub fn best(&mut self, read: &[u8], text: &[u8], limit: usize) -> Option<End> {
        let reaches = least_reaches(read, text, limit)?;
        let (mut best, mut bound) = (None, limit + 1);
        let mut loss = 0;
        while loss < bound {
            let (earlier, [fronts, ..]) = self.0.split_at_mut(loss) else { break };
            let mut kept = fronts.edit(earlier, reaches[bound - 1 - loss]);
            if loss == 0 {
                (fronts.any[CENTRE], kept) = (1, 1 << CENTRE);
            }
            for at in set_bits(kept) {
                let start = usize::from(std::mem::take(&mut fronts.any[at]) - 1);
                let Some((ours, theirs)) = read.get(start..).zip(text.get(start + at - CENTRE..))
                else {
                    continue;
                };
                let common = ours.len().min(theirs.len());
                let equal = equal_prefix(&ours[..common], &theirs[..common]);
                fronts.any[at] = (start + equal + 1) as u8;
                let is_unknown = equal < common && ours[equal] | theirs[equal] >= UNKNOWN;
                fronts.before_unknown |= u64::from(is_unknown) << at;
                let left_out = ours.len() - equal;
                let total = loss + if left_out == 0 { 0 } else { left_out + CLIP as usize };
                if total < bound {
                    (best, bound) = (Some(End { loss, at }), total);
                }
            }
            loss += 1;
        }
        best
    }

    /// Appends the path to the end that [`Self::best`] last gave.
    pub fn trace(&self, End { mut loss, mut at }: End, cigar: &mut Cigar) {
        let mut path = Cigar::default();
        while loss > 0 {
            let (fronts, earlier) = (&self.0[loss], &self.0[..loss]);
            let after = |cost| less(earlier, cost).any[at] + less(earlier, cost).any[at].min(1);
            let is_unknown = less(earlier, UNKNOWN_PAIR).before_unknown >> at & 1 == 1;
            let unknown = if is_unknown { after(UNKNOWN_PAIR) } else { 0 };
            let paired = after(MISMATCH).max(unknown);
            let (insertion, deletion) = (fronts.insertion[at], fronts.deletion[at]);
            let start = paired.max(insertion).max(deletion);
            let matches = usize::from(fronts.any[at] - start);
            path.push(CigarStep::Match, matches + usize::from(start == paired));
            if start == paired {
                loss -= if start == unknown { UNKNOWN_PAIR } else { MISMATCH };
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
        path.push(CigarStep::Match, usize::from(self.0[0].any[CENTRE] - 1));
        path.reverse();
        cigar.append(path.operations());
    }
}
