//! The r-index's samples (Gagie, Navarro and Prezza, 2020), subsampled as in the sr-index (Cobas, Gagie and
//! Navarro, 2021). They take O(r) words, and locating from a toehold costs O(s) steps however many copies the text has.
//!
//! The first row of a run is its *head*, and the last its *tail*. An r-index stores a position for each: here that of its
//! LF, which is where a backward step leaves a toehold. But heads crowd together in the text, along whichever haplotype
//! sorts first, and so do tails. So of those within s positions only the leftmost is stored, and LF walks to it from the others.
//!
//! Backward search leaves a [`Toehold`](super::Toehold) near a head, which gives the position of an interval's first
//! row. [`Phi`] then gives each next row's position from the one before.

mod locate;

pub use locate::RunLocator;

use crate::seq::Position;
use crate::store::{Ints, SortedMap, SortedMapBuilder, persist};

/// How many samples are dropped.
#[derive(Clone, Copy)]
pub struct Subsampling {
    /// The sr-index's s: LF of a head is fewer than this many steps from a sample.
    pub spacing: u64,
    /// Whether LF of a tail is also within `spacing` steps of a sample. Only Algorithm 1 starts from tails.
    pub covers_tails: bool,
    /// [`Phi`] leaves out the pieces that are shorter than this. It is at least `spacing`.
    pub shortest_piece: u64,
}

impl Subsampling {
    /// The largest `shortest_piece` that an index file may have.
    const MAX: u64 = 1 << 15;
}

pub struct RunSamples {
    pub subsampling: Subsampling,
    /// From the sampled rows to their positions.
    pub positions: SortedMap,
    /// The positions of the rows whose BWT letter is a separator, in row order.
    pub segment_starts: Ints,
    pub phi: Phi,
}

/// From the position of a row to that of the next: the function that the r-index's authors write as phi inverse.
///
/// Two rows of one run stay neighbours under LF. So from one tail's position up to the next in the text, a *piece*,
/// phi adds a constant. Short pieces are left out, and there the next row walks to a sample instead.
pub struct Phi {
    /// From where each piece starts to its constant, modulo the values' range; or 0 where pieces are left out.
    pieces: SortedMap,
}

impl Phi {
    /// Takes each piece's start, in order, and the next row's position there unless the piece is left out.
    pub fn new(
        pieces: impl Iterator<Item = (Position, Option<Position>)> + Clone,
        end: Position,
    ) -> Self {
        let mask = u64::MAX >> (end.0 | 1).leading_zeros();
        let mut map = SortedMapBuilder::new(pieces.clone().count() as u64, end.0, mask);
        for (start, next) in pieces {
            map.push(start.0, next.map_or(0, |next| next.0.wrapping_sub(start.0) & mask));
        }
        Self { pieces: map.finish() }
    }

    #[inline(always)]
    fn prefetch(&self, position: Position) {
        self.pieces.prefetch(position.0);
    }

    #[inline(always)]
    fn next(&self, position: Position, piece: usize) -> Option<Position> {
        let shift = self.pieces.value(piece);
        (shift != 0).then(|| Position((position.0 + shift) & ((1 << self.pieces.value_bits()) - 1)))
    }
}

persist!(RunSamples { subsampling, positions, segment_starts, phi });
persist!(Subsampling { spacing in 1..=Self::MAX, covers_tails, shortest_piece in 1..=Self::MAX });
persist!(Phi { pieces });
