//! The best alignment of two short strings of codes, with affine gaps.
//!
//! Most differ in a letter or two, and a bound on what gaps can gain, or a [`Wavefront`], proves that none is needed. The rest take banded
//! dynamic programming in O(length x band), by ksw2's vectorised recurrence (Suzuki and Kasahara 2018; Li 2018).

use ksw2rs::{Extz2Input, KSW_EZ_APPROX_MAX, KSW_EZ_EXTZ_ONLY};

use super::cigar::{Cigar, CigarStep};
use super::scores::{CLIP, Scores, equal_prefix};
use super::wavefront::{MAX_LOSS, Wavefront};
use crate::seq::UNKNOWN;

/// An extension ends once its score is this far below its best.
const MAX_DROP: i32 = 100;
/// The diagonals on either side that are always tried, and the letters for which one more is.
const MIN_BAND: usize = 32;
const LETTERS_PER_DIAGONAL: usize = 16;
const MAX_BAND: usize = 250;

/// How far from the diagonal an alignment of so many letters may stray.
pub fn band(len: usize) -> usize {
    (MIN_BAND + len / LETTERS_PER_DIAGONAL).min(MAX_BAND)
}

/// The memory for dynamic programming.
#[derive(Default)]
pub struct Kernel {
    ksw2: ksw2rs::Aligner,
    wavefront: Wavefront,
}

/// How the dynamic programming ends.
enum Ending {
    /// At the ends of both strings.
    Both,
    /// Where the score is best, counting a bonus for the read's end.
    Best { bonus: i64 },
}

impl Kernel {
    /// Appends the best alignment of two whole strings.
    pub fn global(&mut self, scores: Scores, read: &[u8], text: &[u8], cigar: &mut Cigar) {
        let shorter = read.len().min(text.len());
        let shift = read.len().abs_diff(text.len());
        // An insertion and a deletion cost so much, with the match that they displace.
        let two_gaps = 2 * scores.gap(1) + 1;
        if shift == 0 && shorter as i64 - scores.ungapped(read, text) <= two_gaps {
            cigar.push(CigarStep::Match, shorter);
        } else if shorter == 0 {
            cigar.push(CigarStep::Insertion, read.len());
            cigar.push(CigarStep::Deletion, text.len());
        } else {
            self.run(scores, read, text, shift + band(shorter), Ending::Both, cigar);
        }
    }

    /// Appends an alignment of two whole strings that differ by one long gap, from their two ends inwards. The best
    /// alignment would scatter the shorter one over the gap's chance matches.
    pub fn around_one_gap(&mut self, scores: Scores, read: &[u8], text: &[u8], cigar: &mut Cigar) {
        let mut inwards = |read: &[u8], text: &[u8]| {
            let len = read.len().min(text.len());
            let [read, text] = [read, text].map(|codes| &codes[..codes.len().min(len + band(len))]);
            let mut part = Cigar::default();
            if len > 0 {
                self.extend(scores, read, text, &mut part);
            }
            part
        };
        let left = inwards(read, text);
        let mut read = &read[left.read_len()..];
        let mut text = &text[left.text_len()..];
        let reversed = |codes: &[u8]| codes.iter().rev().copied().collect::<Vec<_>>();
        let mut right = inwards(&reversed(read), &reversed(text));
        right.reverse();
        read = &read[..read.len() - right.read_len()];
        text = &text[..text.len() - right.text_len()];
        cigar.append(left.operations());
        self.global(Scores::STANDARD, read, text, cigar);
        cigar.append(right.operations());
    }

    /// Appends the best alignment of a prefix of `read` with one of `text`. The read goes on after those letters.
    pub fn extend(&mut self, scores: Scores, read: &[u8], text: &[u8], cigar: &mut Cigar) {
        self.run(scores, read, text, band(read.len()), Ending::Best { bonus: 0 }, cigar);
    }

    /// The same for the last letters of a read, where stopping short costs [`CLIP`]. It may instead return false, if the
    /// alignment would score over `allowed_loss` less than all those letters.
    pub fn finish(
        &mut self,
        scores: Scores,
        read: &[u8],
        text: &[u8],
        allowed_loss: i64,
        cigar: &mut Cigar,
    ) -> bool {
        let Ungapped { len, loss } = best_ungapped(scores, read, text);
        let mut is_out_of_reach = |limit: i64| {
            scores == Scores::STANDARD
                && limit <= MAX_LOSS as i64
                && !self.wavefront.may_reach(read, text, limit.max(0) as usize)
        };
        if loss <= scores.gap(1) || is_out_of_reach(allowed_loss.min(loss - 1)) {
            cigar.push(CigarStep::Match, len);
            return loss <= allowed_loss;
        }
        self.run(scores, read, text, band(read.len()), Ending::Best { bonus: CLIP }, cigar);
        true
    }

    fn run(
        &mut self,
        scores: Scores,
        read: &[u8],
        text: &[u8],
        band: usize,
        end: Ending,
        cigar: &mut Cigar,
    ) {
        const LETTERS: usize = UNKNOWN as usize + 1;
        // Of this matrix, ksw2 uses a match, a mismatch and the last entry, which is for every unknown letter.
        let mut matrix = [-scores.mismatch as i8; LETTERS * LETTERS];
        matrix[0] = 1;
        matrix[LETTERS * LETTERS - 1] = -1;
        let (zdrop, end_bonus, flag) = match end {
            Ending::Both => (-1, 0, KSW_EZ_APPROX_MAX),
            Ending::Best { bonus } => (MAX_DROP, bonus as i32, KSW_EZ_EXTZ_ONLY),
        };
        let found = self.ksw2.align(&Extz2Input {
            query: read,
            target: text,
            m: LETTERS as i8,
            mat: &matrix,
            q: scores.gap_open as i8,
            e: 1,
            w: band as i32,
            zdrop,
            end_bonus,
            flag,
        });
        for &encoded in &found.cigar {
            let step = [CigarStep::Match, CigarStep::Insertion, CigarStep::Deletion]
                [encoded as usize & 0xf];
            cigar.push(step, encoded as usize >> 4);
        }
    }
}

/// An alignment without gaps of a read's last letters.
struct Ungapped {
    len: usize,
    /// What it scores less than a match of all those letters would.
    loss: i64,
}

fn best_ungapped(scores: Scores, read: &[u8], text: &[u8]) -> Ungapped {
    let mut best = Ungapped { len: 0, loss: read.len() as i64 + CLIP };
    let mut loss = 0;
    let mut done = 0;
    let common = read.len().min(text.len());
    while loss < best.loss {
        done += equal_prefix(&read[done..common], &text[done..common]);
        let left_out = if done < read.len() { (read.len() - done) as i64 + CLIP } else { 0 };
        if loss + left_out < best.loss {
            best = Ungapped { len: done, loss: loss + left_out };
        }
        if done == common {
            break;
        }
        loss += 1 - scores.ungapped(&read[done..=done], &text[done..=done]);
        done += 1;
    }
    best
}

#[cfg(test)]
mod tests {
    use bio::alignment::pairwise::{Aligner, MIN_SCORE, Scoring};

    use super::*;
    use crate::seq::encode;
    use crate::testing::{awkward_text, mutated};

    /// bio's unbanded score. Either string's end may be left out at some cost.
    fn naive(scores: Scores, read: &[u8], text: &[u8], read_clip: i32, text_clip: i32) -> i64 {
        let pair = |ours: u8, theirs: u8| scores.ungapped(&[ours], &[theirs]) as i32;
        let scoring = Scoring::new(-scores.gap(1) as i32, -1, pair);
        let scoring = scoring.xclip_suffix(read_clip).yclip_suffix(text_clip);
        Aligner::with_scoring(scoring).custom(read, text).score.into()
    }

    #[test]
    fn both_kernels_score_as_the_naive_aligner_does() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut kernel = Kernel::default();
        for _ in 0..3000 {
            let scores = if rng.bool() { Scores::STANDARD } else { Scores::NOISY };
            let letters = awkward_text(&mut rng, 60);
            let every = rng.u32(3..40);
            let mut read = Vec::new();
            let mut text = Vec::new();
            encode(&letters, &mut read);
            encode(&mutated(&mut rng, &letters, every, b"ACGTN"), &mut text);
            if read.is_empty() || text.is_empty() {
                continue;
            }

            let mut cigar = Cigar::default();
            kernel.global(scores, &read, &text, &mut cigar);
            assert_eq!((cigar.read_len(), cigar.text_len()), (read.len(), text.len()));
            let score = scores.of(&cigar, &read, &text, Scores::gap);
            assert_eq!(score, naive(scores, &read, &text, MIN_SCORE, MIN_SCORE));

            cigar.clear();
            assert!(kernel.finish(scores, &read, &text, i64::MAX, &mut cigar));
            let clip = if cigar.read_len() < read.len() { CLIP } else { 0 };
            let score = scores.of(&cigar, &read, &text, Scores::gap) - clip;
            let best = naive(scores, &read, &text, -CLIP as i32, 0).max(-CLIP);
            assert_eq!(score, best, "{read:?} {text:?} {cigar:?}");

            let loss = read.len() as i64 - best;
            assert!(kernel.finish(scores, &read, &text, loss, &mut cigar));
            let is_exact = scores == Scores::STANDARD
                && loss <= MAX_LOSS as i64
                && !read.contains(&UNKNOWN)
                && !text.contains(&UNKNOWN);
            assert!(!is_exact || !kernel.finish(scores, &read, &text, loss - 1, &mut cigar));
        }
    }
}
