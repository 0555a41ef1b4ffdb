//! Packed reads, addressed by [`Place`].

use wide::u64x2;

use super::{Packed, Place};

/// The letters of some reads, followed by their reverse complement. The methods are those of [`Packed`].
#[derive(Clone, Copy)]
pub struct Pattern<'a>(pub Packed<'a>);

impl Pattern<'_> {
    /// The place in the reverse complement that faces `at`, as a boundary between letters.
    #[inline(always)]
    pub fn mirror(self, at: Place) -> Place {
        let Self(Packed(words)) = self;
        Place(words.len() as u64 * 32 - at.0)
    }

    #[inline(always)]
    pub fn letter(self, at: Place) -> u8 {
        self.0.letter(at.0)
    }

    /// The letter that a backward step from `at` takes.
    #[inline(always)]
    pub fn letter_before(self, at: Place) -> u8 {
        self.0.letter(at.0.wrapping_sub(1))
    }

    /// Prefetches the letters so far before a place.
    #[inline(always)]
    pub fn prefetch_before(self, at: Place, distance: u64) {
        self.0.prefetch(at.0.wrapping_sub(distance));
    }

    #[inline(always)]
    pub fn after(self, start: Place) -> u64 {
        self.0.after(start.0)
    }

    #[inline(always)]
    pub fn before(self, end: Place) -> u64 {
        self.0.before(end.0)
    }

    #[inline(always)]
    pub fn four_words_before(self, end: Place) -> [u64x2; 2] {
        self.0.four_words_before(end.0)
    }

    /// The length, up to `limit`, of the common prefix of the letters from two places.
    #[inline]
    pub fn lcp(self, first: Place, second: Place, limit: u64) -> u64 {
        self.0.lcp(first.0, self.0, second.0, limit)
    }
}
