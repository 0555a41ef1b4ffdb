//! A lower bound on what the rest of a read's end must lose, which rules out most rivals, and most of a wavefront.
//!
//! From its last letter backwards, the read is cut into the shortest *obstacles*: stretches that the text has on no diagonal within
//! reach. An alignment pays for each obstacle with a mismatch or a gap, unless it stops short. That is SneakySnake's bound on edits
//! (Alser et al. 2020), for these scores. It takes a few instructions for each letter, with a bit for each diagonal.

use wide::u8x16;

use super::scores::{CLIP, Scores};
use crate::seq::UNKNOWN;

/// The greatest loss, and the longest end, that can be asked about.
pub const MAX_LOSS: usize = 40;
pub const MAX_LEN: usize = 250;

/// What a mismatch loses, and the first and each further letter of an insertion and of a deletion. An inserted letter also loses
/// its match.
pub const MISMATCH: usize = (Scores::SHORT.matched + Scores::SHORT.mismatch) as usize;
const OPENING: usize = Scores::SHORT.short_gap.open as usize;
pub const INSERTION: [usize; 2] = [OPENING + 2, 2];
pub const DELETION: [usize; 2] = [OPENING + 1, 1];

/// The bytes before a text's first letter in its bits, which are for the diagonals of insertions.
const LEAD: usize = 4;
const BYTES: usize = LEAD + (MAX_LEN + MAX_LOSS) / 8 + 12;

/// For each loss up to `limit`, how many letters of the read must be behind for the rest to lose no more than that.
/// `None` if the whole loses more than `limit`.
pub fn least_reaches(read: &[u8], text: &[u8], limit: usize) -> Option<[u8; MAX_LOSS + 1]> {
    let deleted = limit.saturating_sub(OPENING);
    let inserted = deleted / INSERTION[1];
    let matching = matching_bits(&text[..text.len().min(read.len() + deleted)]);
    let all_diagonals = u64::MAX >> (63 - inserted - deleted);

    let mut reaches = [0; MAX_LOSS + 1];
    let (mut loss, mut end, mut diagonals) = (0, read.len(), all_diagonals);
    for (start, &code) in read.iter().enumerate().rev() {
        let bit = 8 * LEAD + start - inserted;
        let bytes = matching[usize::from(code)][bit / 8..].first_chunk().expect("they are padded");
        diagonals &= u64::from_le_bytes(*bytes) >> (bit % 8);
        if diagonals == 0 {
            // A long insertion passes an obstacle for the price of its letters.
            let passing = loss + MISMATCH.min(INSERTION[1] * (end - start));
            let stopping = read.len() - (end - 1) + CLIP as usize;
            if passing.min(stopping) > limit {
                return None;
            }
            reaches[loss..passing.min(stopping)].fill(start as u8 + 1);
            (loss, end, diagonals) = (passing.min(stopping), start, all_diagonals);
        }
    }
    Some(reaches)
}

/// For each code, a bit for each letter of the text that may match it.
fn matching_bits(text: &[u8]) -> [[u8; BYTES]; UNKNOWN as usize + 1] {
    let mut bits = [[0; BYTES]; _];
    bits[usize::from(UNKNOWN)] = [u8::MAX; _];
    let (chunks, rest) = text.as_chunks();
    let mut last = [u8::MAX; 16];
    last[..rest.len()].copy_from_slice(rest);
    for (number, &chunk) in chunks.iter().chain([&last]).enumerate() {
        let equal = |code| u8x16::from_array(chunk).simd_eq(u8x16::splat(code)).to_bitmask() as u16;
        for (code, bits) in (0..UNKNOWN).zip(&mut bits) {
            let matches = equal(code) | equal(UNKNOWN);
            bits[LEAD + 2 * number..][..2].copy_from_slice(&matches.to_le_bytes());
        }
    }
    bits
}
