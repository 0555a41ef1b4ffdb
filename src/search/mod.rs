//! Finding the long MEMs of reads.
//!
//! [`forward_backward`] is the paper's loop. It asks an engine how far matches reach: [`steps`]
//! (Algorithm 2), [`pointers`] (Algorithm 1) or [`auto`]. The last two run many searches at once on
//! the [`lanes`], and [`driver`] shares out the work.

mod auto;
mod driver;
mod entry;
mod forward_backward;
mod labels;
mod lanes;
mod matches;
mod options;
mod patterns;
mod pointers;
mod positions;
mod shards;
mod steps;
mod tandem;
#[cfg(test)]
mod tests;
mod text_match;

pub use labels::{HitLabels, Labels};
pub use matches::{Matches, Mem, Stats};
pub use options::{Engine, Goal, Search};
pub use positions::{Occurrence, Strand};
pub use shards::{Hit, Hits, Shards};
