//! Letters, and strings of them at two bits each.

mod dna;
mod letters;

pub use dna::{DnaBuf, Packed, pair_starts, revcomp_word};
pub use letters::{
    BASES, all_bases, all_in, all_letters, complement, for_each_stretch, is_letter, pack, without_u,
};
