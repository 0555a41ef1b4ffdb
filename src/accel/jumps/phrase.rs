//! Cutting a read and the text at the same places.
//!
//! An *anchor* is a place where AC or GT starts, and neither starts in the next eight places. That
//! depends on ten letters, its *context*. A *phrase* is the letters from one anchor back to the one
//! before. Where those are more than 32, they are cut into several phrases, from the right.
//!
//! A *window* here is 32 letters in one word, with the last lowest.

use crate::seq::{Packed, pair_starts};
use crate::store::mix;

/// The letters that must be matched before a jump, counting from its anchor.
pub const CONTEXT: u64 = 10;
/// A phrase's letters fit one word.
pub(super) const MAX_LEN: u64 = 32;

/// Sets the low bit of each letter of a window at which an anchor starts. That can be told for all
/// but its last nine letters.
#[inline(always)]
fn anchors(window: u64) -> u64 {
    let starts = pair_starts(window);
    let mut blocked = starts << 2 | starts << 4;
    blocked |= blocked << 4;
    blocked |= blocked << 8;
    starts & !blocked
}

/// Whether the lowest ten letters of a window are an anchor's context.
#[inline(always)]
pub(super) fn is_context(window: u64) -> bool {
    anchors(window) >> (2 * (CONTEXT - 1)) & 1 == 1
}

/// Letters, and the ten that follow them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Phrase {
    pub len: u64,
    /// The last is lowest, and the bits above the first are 0.
    pub(super) letters: u64,
    pub(super) context: u32,
}

impl Phrase {
    /// The phrase of a pattern that ends at `at`.
    #[inline(always)]
    pub fn before(pattern: Packed, at: u64) -> Self {
        let (far, near) = pattern.two_before(at + CONTEXT);
        let letters = near >> (2 * CONTEXT) | far << (64 - 2 * CONTEXT);
        // `near` gives the anchors 1 to 22 letters before `at`, and `letters` those from 23 on: bits 44 and up.
        // Bit 62 ends a phrase at `MAX_LEN`.
        let starts = anchors(near) >> (2 * CONTEXT) | anchors(letters) >> 44 << 44;
        let len = u64::from((starts | 1 << 62).trailing_zeros() / 2 + 1);
        let context = near as u32 & ((1 << (2 * CONTEXT)) - 1);
        Self { len, letters: letters & u64::MAX >> (64 - 2 * len), context }
    }

    #[inline(always)]
    pub fn ends_at_anchor(&self) -> bool {
        is_context(self.context.into())
    }

    /// The first ten letters of the phrase followed by its context: the context of the phrase before it.
    pub(super) fn first_letters(&self) -> u32 {
        let all = u128::from(self.letters) << (2 * CONTEXT) | u128::from(self.context);
        (all >> (2 * self.len)) as u32
    }

    #[inline(always)]
    pub fn hash(&self) -> u64 {
        let rest = u64::from(self.context) << 8 | self.len;
        mix(self.letters ^ rest.wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }
}
