//! Letters, and strings of them at two bits each.

mod coordinates;
mod dna;
mod dust;
mod letters;
mod pattern;

pub(crate) use coordinates::coordinate;
pub use coordinates::{MAX_BASES, Place, Position};
pub use dna::{DnaBuf, Packed, pair_starts, revcomp_word};
pub use dust::{DustMask, is_plainly_unmasked, unmasked_bases};
pub use letters::{
    BASES, LETTERS, UNKNOWN, all_bases, all_in, all_letters, complement, encode, for_each_stretch,
    is_letter, pack, protein_letters, without_u,
};
pub use pattern::Pattern;
