//! The r-index of one text: a run-length BWT, and samples of the suffix array, in O(r) words.
//!
//! The text is a list of *segments*, the reference's stretches of A, C, G and T, each followed by a separator.
//! A [`Row`] is a rank among its sorted suffixes, and a [`Position`](crate::seq::Position) is a coordinate in the text,
//! not counting separators. A collection is *deep* if it has about a dozen similar genomes or more.
//!
//! | file | what it does |
//! | --- | --- |
//! | [`bwt`] | Backward steps |
//! | [`backward`] | Whole backward searches, many at a time, that keep a toehold |
//! | [`run_samples`] | Locating in a deep collection: samples at the runs' boundaries, and phi |
//! | [`row_samples`] | Locating in a few genomes, whose runs are too many to sample |
//! | [`locate`] | One way to ask either kind of samples for positions |

mod backward;
mod bwt;
mod locate;
mod row_samples;
mod rows;
mod run_samples;

pub use backward::{BackwardSearch, ShortString};
pub(crate) use bwt::with_bwt;
pub use bwt::{
    BLOCK_ROWS, Bwt, BwtLayout, BwtShape, Form, MAX_BLOCKS, MAX_ROWS, RunChunk, RunList, SEPARATOR,
    Step, Stepper, too_many_runs,
};
pub use locate::{Locator, RIndex, Request, Samples};
pub use row_samples::{RowSamples, Sampling};
pub use rows::{Interval, Row, Rows, Toehold};
pub use run_samples::{Phi, RunSamples, Subsampling};

/// Enough searches or walks at once to hide the latency of memory.
pub const IN_FLIGHT: usize = 64;
