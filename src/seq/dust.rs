//! Low-complexity stretches of a read, by symmetric DUST (Morgulis, Gertz, Schäffer and Agarwala 2006).
//!
//! An interval of k triplets *scores* its pairs of equal triplets, divided by k - 1. It is *perfect* if it has at most
//! 64 letters, all of them bases, and a score above 2 that no interval inside it exceeds. The mask is the union of the
//! perfect intervals. dustmasker calls that threshold level 20.
//!
//! A letter takes constant time, and up to 62 steps more where some triplet is frequent.

use std::ops::Range;

use super::UNKNOWN;

/// The letters of the longest perfect interval.
const WINDOW: usize = 64;
const TRIPLETS_IN_WINDOW: usize = WINDOW - 2;
const THRESHOLD: Score = Score { pairs: 2, divisor: 1 };
/// A perfect interval's last triplet has at least this many copies in it, or the interval would score more without it.
const COPIES_OF_LAST: u8 = 4;
/// The code of each byte.
const CODES: [u8; 256] = {
    let mut codes = [UNKNOWN; 256];
    let mut at = 0;
    while at < 10 {
        codes[b"ACGTUacgtu"[at] as usize] = [0, 1, 2, 3, 3][at % 5];
        at += 1;
    }
    codes
};

#[derive(Clone, Copy)]
struct Score {
    pairs: u32,
    divisor: u32,
}

impl Score {
    #[inline]
    fn exceeds(self, other: Self) -> bool {
        self.pairs * other.divisor > other.pairs * self.divisor
    }
}

/// The last triplets of a stretch of bases. A triplet's entries are at its number modulo [`WINDOW`].
struct TripletWindow {
    triplets: [u8; WINDOW],
    /// The best score of an interval that starts at each triplet, or else the threshold.
    best_from: [Score; WINDOW],
}

impl TripletWindow {
    /// The first triplet of the longest perfect interval that ends with triplet `last`.
    fn longest_perfect(&mut self, last: usize) -> Option<usize> {
        let mut counts = [0u8; 64];
        let mut pairs = 0;
        let mut best_inside = THRESHOLD;
        let mut longest = None;
        for first in ((last + 1).saturating_sub(TRIPLETS_IN_WINDOW)..=last).rev() {
            let count = &mut counts[usize::from(self.triplets[first % WINDOW] & 63)];
            pairs += u32::from(*count);
            *count += 1;
            let score = Score { pairs, divisor: (last - first) as u32 };
            let best_here = &mut self.best_from[first % WINDOW];
            if best_here.exceeds(best_inside) {
                best_inside = *best_here;
            }
            if score.exceeds(THRESHOLD) && !best_inside.exceeds(score) {
                *best_here = score;
                best_inside = score;
                longest = Some(first);
            }
        }
        longest
    }
}

/// Passes `visit` the longest perfect interval with each end, in order, up to the first letter that is no base.
/// Returns the number of bases before that letter.
fn scan_bases(letters: &[u8], mut visit: impl FnMut(Range<usize>)) -> usize {
    let mut window = TripletWindow { triplets: [0; WINDOW], best_from: [THRESHOLD; WINDOW] };
    let mut counts = [0u8; 64];
    let mut pairs = 0;
    // For each kind of triplet, the numbers plus 1 of its last four copies, at 32 bits each.
    let mut last_four = [0u128; 64];
    // From this triplet on, none has five copies. No interval without that many can pass the threshold.
    let mut diverse_from = 0;
    let mut triplet = 0;
    for (at, &letter) in letters.iter().enumerate() {
        let code = CODES[usize::from(letter)];
        if code == UNKNOWN {
            return at;
        }
        triplet = (triplet << 2 | usize::from(code)) & 63;
        let Some(number) = at.checked_sub(2) else { continue };
        if let Some(oldest) = number.checked_sub(TRIPLETS_IN_WINDOW) {
            let count = &mut counts[usize::from(window.triplets[oldest % WINDOW] & 63)];
            *count -= 1;
            pairs -= usize::from(*count);
        }
        pairs += usize::from(counts[triplet]);
        counts[triplet] += 1;
        window.triplets[number % WINDOW] = triplet as u8;
        window.best_from[number % WINDOW] = THRESHOLD;
        diverse_from = diverse_from.max((last_four[triplet] >> 96) as usize);
        last_four[triplet] = last_four[triplet] << 32 | (number + 1) as u128;
        // A longer interval has at least this divisor, and at most the whole window's pairs.
        let least_divisor = number + 1 - diverse_from;
        if diverse_from > 0
            && counts[triplet] >= COPIES_OF_LAST
            && pairs > THRESHOLD.pairs as usize * least_divisor
            && let Some(first) = window.longest_perfect(number)
        {
            visit(first..at + 1);
        }
    }
    letters.len()
}

/// The masked stretches within a part of a read, in order and apart.
fn masked_stretches(letters: &[u8], part: Range<usize>) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    let mut from = part.start.saturating_sub(WINDOW - 1);
    let to = letters.len().min(part.end + WINDOW - 1);
    while from < to {
        let bases = scan_bases(&letters[from..to], |perfect| {
            let mut start = part.start.max(from + perfect.start);
            let end = part.end.min(from + perfect.end);
            if start < end {
                while let Some(earlier) = stretches.pop_if(|earlier| earlier.end >= start) {
                    start = start.min(earlier.start);
                }
                stretches.push(start..end);
            }
        });
        from += bases;
        from += letters[from..to]
            .iter()
            .take_while(|&&letter| CODES[usize::from(letter)] == UNKNOWN)
            .count();
    }
    stretches
}

/// The number of a read's bases that are not masked.
pub fn unmasked_bases(letters: &[u8]) -> usize {
    let bases = letters.iter().filter(|&&letter| CODES[usize::from(letter)] != UNKNOWN).count();
    bases - masked_stretches(letters, 0..letters.len()).iter().map(Range::len).sum::<usize>()
}

/// A quick proof that no letter of a short part is masked, which succeeds for most such parts.
///
/// It looks for an interval above the threshold that overlaps the part, where [`scan_bases`] would look for a perfect
/// one, and takes every letter for a base.
pub fn is_plainly_unmasked(letters: &[u8], part: Range<u64>) -> bool {
    let from = (part.start as usize).saturating_sub(WINDOW - 1);
    let letters = &letters[from..letters.len().min(part.end as usize + WINDOW - 1)];
    let part = part.start as usize - from..part.end as usize - from;
    if letters.len() > usize::from(u8::MAX) {
        return false;
    }
    let mut triplets = [0u8; 256];
    let mut counts = [0u8; 64];
    // Here a copy's number takes 8 bits.
    let mut last_four = [0u32; 64];
    let mut pairs = 0;
    let mut diverse_from = 0;
    let mut triplet = 0;
    for (at, &letter) in letters.iter().enumerate() {
        triplet = (triplet << 2 | usize::from(letter >> 1 & 3)) & 63;
        triplets[at] = triplet as u8;
        if let Some(oldest) = at.checked_sub(TRIPLETS_IN_WINDOW) {
            let count = &mut counts[usize::from(triplets[oldest] & 63)];
            *count -= 1;
            pairs -= usize::from(*count);
        }
        pairs += usize::from(counts[triplet]);
        counts[triplet] += 1;
        diverse_from = diverse_from.max((last_four[triplet] >> 24) as usize);
        last_four[triplet] = last_four[triplet] << 8 | (at + 1) as u32;
        // An interval that ends here must also reach back into the part.
        let least_divisor = (at + 1 - diverse_from).max(at.saturating_sub(part.end + 1));
        if (pairs > THRESHOLD.pairs as usize * least_divisor) & (counts[triplet] >= COPIES_OF_LAST)
            && at >= part.start
            && has_suffix_above_threshold(
                &triplets[(at + 1).saturating_sub(TRIPLETS_IN_WINDOW)..=at],
                least_divisor,
            )
        {
            return false;
        }
    }
    true
}

/// Whether the last of some triplets score above the threshold, with at least this divisor.
fn has_suffix_above_threshold(triplets: &[u8], least_divisor: usize) -> bool {
    let mut counts = [0u8; 64];
    let mut pairs = 0;
    triplets.iter().rev().enumerate().any(|(divisor, &triplet)| {
        let count = &mut counts[usize::from(triplet & 63)];
        pairs += usize::from(*count);
        *count += 1;
        (pairs > THRESHOLD.pairs as usize * divisor) & (divisor >= least_divisor)
    })
}

struct MaskedStretch {
    letters: Range<usize>,
    /// The letters of this stretch and of those before it.
    total: usize,
}

/// A read's mask, of which only as much is computed as is asked about.
pub struct DustMask<'a> {
    letters: &'a [u8],
    known: Range<usize>,
    /// The masked stretches of that part.
    stretches: Vec<MaskedStretch>,
}

impl<'a> DustMask<'a> {
    pub fn new(letters: &'a [u8]) -> Self {
        Self { letters, known: 0..0, stretches: Vec::new() }
    }

    /// Whether a part of the read has `wanted` letters outside the mask. Parts are best asked about from left to right.
    pub fn leaves(&mut self, part: Range<u64>, wanted: u64) -> bool {
        let part = part.start as usize..part.end as usize;
        if part.start < self.known.start || part.start > self.known.end + WINDOW {
            self.known = part.start..part.start;
            self.stretches.clear();
        }
        loop {
            let end = self.known.end.clamp(part.start, part.end);
            let masked = self.masked_before(end) - self.masked_before(part.start);
            if (end - part.start - masked) as u64 >= wanted {
                return true;
            } else if end == part.end {
                return false;
            }
            // Doubling pays for the windows on both sides, which each step reads again.
            self.extend(self.known.len().max(wanted as usize));
        }
    }

    fn extend(&mut self, len: usize) {
        let part = self.known.end..self.letters.len().min(self.known.end + len);
        self.known.end = part.end;
        for letters in masked_stretches(self.letters, part) {
            let total = self.stretches.last().map_or(0, |last| last.total) + letters.len();
            self.stretches.push(MaskedStretch { letters, total });
        }
    }

    fn masked_before(&self, position: usize) -> usize {
        let started = self.stretches.partition_point(|stretch| stretch.letters.start < position);
        let last = self.stretches[..started].last();
        last.map_or(0, |last| last.total - last.letters.end.saturating_sub(position))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// The definition: every interval is scored, and compared with the best one inside it.
    fn naive_mask(letters: &[u8]) -> Vec<bool> {
        let codes: Vec<u8> = letters.iter().map(|&letter| CODES[usize::from(letter)]).collect();
        let mut mask = vec![false; codes.len()];
        // For each start, the best score in the interval of the last length.
        let mut best = vec![0.0f64; codes.len() + 1];
        for len in 4..=WINDOW {
            for (start, interval) in codes.windows(len).enumerate() {
                let mut triplets: Vec<&[u8]> = interval.windows(3).collect();
                triplets.sort_unstable();
                let copies = triplets.chunk_by(|a, b| a == b).map(<[_]>::len);
                let pairs: usize = copies.map(|count| count * (count - 1) / 2).sum();
                let score = pairs as f64 / (triplets.len() - 1) as f64;
                best[start] = score.max(best[start]).max(best[start + 1]);
                if score > 2.0 && score == best[start] && !interval.contains(&UNKNOWN) {
                    mask[start..start + len].fill(true);
                }
            }
        }
        mask
    }

    /// Random letters, letters rich in A and T, and tandem repeats with a few changes.
    fn patchwork(rng: &mut Rng) -> Vec<u8> {
        let mut letters = Vec::new();
        for _ in 0..rng.usize(..7) {
            let alphabets: [&[u8]; 4] = [b"ACGT", b"AAATTTCG", b"AT", b"ACGTacgtuUN"];
            let alphabet = alphabets[rng.usize(..4)];
            let unit_len = if rng.bool() { rng.usize(1..14) } else { 90 };
            let unit: Vec<u8> =
                (0..unit_len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            for &letter in unit.iter().cycle().take(rng.usize(..90)) {
                letters.push(if rng.u8(..30) == 0 { b'C' } else { letter });
            }
        }
        letters
    }

    #[test]
    fn masks_follow_the_definition() {
        let rng = &mut Rng::with_seed(27);
        for _ in 0..150 {
            let letters = patchwork(rng);
            let expected = naive_mask(&letters);
            let mut found = vec![false; letters.len()];
            for stretch in masked_stretches(&letters, 0..letters.len()) {
                found[stretch].fill(true);
            }
            assert_eq!(found, expected, "{}", letters.escape_ascii());

            let mut mask = DustMask::new(&letters);
            for _ in 0..20 {
                let start = rng.usize(..=letters.len());
                let end = rng.usize(start..=letters.len());
                let unmasked =
                    expected[start..end].iter().filter(|&&masked| !masked).count() as u64;
                let part = start as u64..end as u64;
                assert!(
                    !is_plainly_unmasked(&letters, part.clone())
                        || unmasked == part.end - part.start
                );
                let short = start..end.min(start + rng.usize(1..32));
                assert!(
                    !is_plainly_unmasked(&letters, short.start as u64..short.end as u64)
                        || !expected[short].contains(&true)
                );
                let wanted = rng.u64(1..40);
                assert_eq!(mask.leaves(part.clone(), wanted), unmasked >= wanted);
                assert!(mask.leaves(part.clone(), unmasked) && !mask.leaves(part, unmasked + 1));
            }
        }
    }

    #[test]
    fn seven_equal_letters_are_masked_and_six_are_not() {
        assert!(masked_stretches(b"GCAAAAAACG", 0..10).is_empty());
        assert!(is_plainly_unmasked(b"GCAAAAAACG", 0..10));
        assert_eq!(masked_stretches(b"GCAAAAAAACGNTTTTTTT", 0..19), [2..9, 12..19]);
    }
}
