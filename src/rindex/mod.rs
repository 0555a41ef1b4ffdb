//! The r-index of one text: a run-length BWT, and samples of the suffix array, in O(r) words.
//!
//! The text is a list of *segments*, the reference's stretches of A, C, G and T, each followed by a separator.
//! A *row* is a rank among its sorted suffixes, and a *position* is a place in the text, not counting separators.
//! A collection is *deep* if it has so many similar genomes that the BWT's runs average hundreds of rows.

mod bwt;
mod locate;
mod rows;
mod samples;

pub(crate) use bwt::with_bwt;
pub use bwt::{
    BLOCK_ROWS, Bwt, BwtShape, Layout, RUN_SLOTS, RunChunk, RunList, SEPARATOR, Stepper,
};
pub use locate::Locator;
pub use rows::Rows;
pub use samples::{RIndex, Samples, Sampling};
