//! The best alignment of two short strings of codes.
//!
//! Most differ in a letter or two, and a bound on what gaps can gain, proves that none is needed, or a [`Wavefront`] finds the few. The rest take banded
//! dynamic programming in O(length x band), by ksw2's vectorised recurrence (Suzuki and Kasahara 2018; Li 2018).
//! That knows only the cost of short gaps, so two whole strings that may have a long one between them go to [`LongGaps`].

use ksw2rs::{Extz2Input, KSW_EZ_APPROX_MAX, KSW_EZ_EXTZ_ONLY};

use super::cigar::{Cigar, CigarStep};
use super::least_loss::{MAX_LEN, MAX_LOSS};
use super::long_gaps::{self, LongGaps, MATCHES_PER_GAP_LETTER};
use super::scores::{CLIP, LONG_GAP, Scores, equal_prefix};
use super::wavefront::Wavefront;
use crate::seq::UNKNOWN;

/// An extension ends once its score is below its best by that of so many matches.
const MAX_DROP: usize = 100;
/// The most cells of dynamic programming for two strings, each of which takes a byte or two.
const MAX_CELLS: usize = 1 << 24;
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
    long_gaps: LongGaps,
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
    /// Replaces `cigar` by the best alignment of two whole strings, or if they are very long and unequal, by a good one.
    pub fn global(&mut self, scores: Scores, read: &[u8], text: &[u8], cigar: &mut Cigar) {
        cigar.clear();
        if !self.banded(scores, read, text, cigar) {
            self.around_one_gap(scores, read, text, cigar);
        }
    }

    /// Fills an empty `cigar` with the best alignment within the band, unless that has too many cells.
    fn banded(&mut self, scores: Scores, read: &[u8], text: &[u8], cigar: &mut Cigar) -> bool {
        let shorter = read.len().min(text.len());
        let shift = read.len().abs_diff(text.len());
        let ungapped = (shift == 0).then(|| scores.ungapped(read, text));
        // An insertion and a deletion cost so much, with the match that they displace.
        let two_gaps = 2 * scores.gap(1) + scores.matched;
        if ungapped.is_some_and(|score| scores.perfect(shorter) - score <= two_gaps) {
            cigar.push(CigarStep::Match, shorter);
            return true;
        } else if shorter == 0 {
            cigar.push(CigarStep::Insertion, read.len());
            cigar.push(CigarStep::Deletion, text.len());
            return true;
        } else if shorter * (shift + 2 * band(shorter)) > MAX_CELLS {
            return false;
        }
        if shift < LONG_GAP + shorter / MATCHES_PER_GAP_LETTER {
            self.run(scores, read, text, shift + band(shorter), Ending::Both, cigar);
            self.long_gaps.gather(scores, read, text, cigar);
        } else if long_gaps::fit(scores, read, text) {
            self.long_gaps.align(scores, read, text, band(shorter), cigar);
        } else {
            return false;
        }
        if ungapped.is_some_and(|score| score >= scores.of(cigar, read, text)) {
            cigar.clear();
            cigar.push(CigarStep::Match, shorter);
        }
        true
    }

    /// Aligns two whole strings from their two ends inwards, as if they differed by one long gap.
    fn around_one_gap(&mut self, scores: Scores, read: &[u8], text: &[u8], cigar: &mut Cigar) {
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
        let mut middle = Cigar::default();
        if !self.banded(scores, read, text, &mut middle) {
            middle.push(CigarStep::Insertion, read.len());
            middle.push(CigarStep::Deletion, text.len());
        }
        cigar.append(left.operations());
        cigar.append(middle.operations());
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
        let limit = allowed_loss.min(loss - 1).max(0) as usize;
        let mut is_ungapped = (limit as i64) < scores.gap(1);
        if !is_ungapped && scores == Scores::SHORT && read.len() <= MAX_LEN {
            if let Some(end) = self.wavefront.best(read, text, limit.min(MAX_LOSS)) {
                self.wavefront.trace(end, cigar);
                return true;
            }
            is_ungapped = limit <= MAX_LOSS;
        }
        if is_ungapped {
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
        matrix[0] = scores.matched as i8;
        matrix[LETTERS * LETTERS - 1] = -1;
        let (zdrop, end_bonus, flag) = match end {
            Ending::Both => (-1, 0, KSW_EZ_APPROX_MAX),
            Ending::Best { bonus } => {
                (scores.perfect(MAX_DROP) as i32, bonus as i32, KSW_EZ_EXTZ_ONLY)
            }
        };
        let found = self.ksw2.align(&Extz2Input {
            query: read,
            target: text,
            m: LETTERS as i8,
            mat: &matrix,
            q: scores.short_gap.open as i8,
            e: scores.short_gap.extend as i8,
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
    let mut best = Ungapped { len: 0, loss: scores.perfect(read.len()) + CLIP };
    let mut loss = 0;
    let mut done = 0;
    let common = read.len().min(text.len());
    while loss < best.loss {
        done += equal_prefix(&read[done..common], &text[done..common]);
        let left_out = if done < read.len() { scores.perfect(read.len() - done) + CLIP } else { 0 };
        if loss + left_out < best.loss {
            best = Ungapped { len: done, loss: loss + left_out };
        }
        if done == common {
            break;
        }
        loss += scores.matched - scores.ungapped(&read[done..=done], &text[done..=done]);
        done += 1;
    }
    best
}

#[cfg(test)]
mod tests {
    use bio::alignment::pairwise::{Aligner, MIN_SCORE, Scoring};

    use super::*;
    use crate::seq::encode;
    use crate::testing::{awkward_text, mutated, random_text};

    /// bio's unbanded score, by the cost of short gaps. Either string's end may be left out at some cost.
    fn naive(scores: Scores, read: &[u8], text: &[u8], read_clip: i32, text_clip: i32) -> i64 {
        let pair = |ours: u8, theirs: u8| scores.ungapped(&[ours], &[theirs]) as i32;
        let scoring = Scoring::new(-scores.gap(1) as i32, -scores.short_gap.extend as i32, pair);
        let scoring = scoring.xclip_suffix(read_clip).yclip_suffix(text_clip);
        Aligner::with_scoring(scoring).custom(read, text).score.into()
    }

    #[test]
    fn the_band_loses_nothing_on_long_strings_with_errors() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut kernel = Kernel::default();
        let scores = Scores { long_gap: Scores::LONG.short_gap, ..Scores::LONG };
        for _ in 0..40 {
            let (len, every) = (rng.usize(400..1000), rng.u32(7..30));
            let letters = random_text(&mut rng, len);
            let (mut read, mut text) = (Vec::new(), Vec::new());
            encode(&letters, &mut read);
            encode(&mutated(&mut rng, &letters, every, b"ACGT"), &mut text);
            // A gap and its opposite take the path far from the diagonal, and back.
            let detour = rng.usize(..30);
            read.drain(100..100 + detour);
            text.drain(300..300 + detour);
            assert!(4 * band(len) < len);
            let mut cigar = Cigar::default();
            kernel.global(scores, &read, &text, &mut cigar);
            assert_eq!(
                scores.of(&cigar, &read, &text),
                naive(scores, &read, &text, MIN_SCORE, MIN_SCORE)
            );
            cigar.clear();
            kernel.extend(scores, &read, &text, &mut cigar);
            assert_eq!(scores.of(&cigar, &read, &text), naive(scores, &read, &text, 0, 0));
        }
    }

    #[test]
    fn both_kernels_score_as_the_naive_aligner_does() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut kernel = Kernel::default();
        for _ in 0..3000 {
            let scores = if rng.bool() { Scores::SHORT } else { Scores::LONG };
            // bio has one cost of gaps.
            let affine = Scores { long_gap: scores.short_gap, ..scores };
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
            kernel.global(affine, &read, &text, &mut cigar);
            assert_eq!((cigar.read_len(), cigar.text_len()), (read.len(), text.len()));
            let score = affine.of(&cigar, &read, &text);
            assert_eq!(score, naive(scores, &read, &text, MIN_SCORE, MIN_SCORE));

            cigar.clear();
            assert!(kernel.finish(scores, &read, &text, i64::MAX, &mut cigar));
            let clip = if cigar.read_len() < read.len() { CLIP } else { 0 };
            let score = affine.of(&cigar, &read, &text) - clip;
            let best = naive(scores, &read, &text, -CLIP as i32, 0).max(-CLIP);
            assert_eq!(score, best, "{read:?} {text:?} {cigar:?}");

            let loss = scores.perfect(read.len()) - best;
            assert!(kernel.finish(scores, &read, &text, loss, &mut cigar));
            let is_exact = scores == Scores::SHORT && loss <= MAX_LOSS as i64;
            assert!(!is_exact || !kernel.finish(scores, &read, &text, loss - 1, &mut cigar));
        }
    }
}
