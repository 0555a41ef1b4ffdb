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
mod local;
mod matches;
mod options;
mod patterns;
mod pointers;
mod positions;
mod shards;
mod statistics;
mod steps;
mod tandem;
#[cfg(test)]
pub mod tests;
mod text_match;

pub use labels::{HitLabels, Labels};
pub use local::{Lengths, Local, LocalSearch, Start, Starts};
pub use matches::{Matches, Mem, Stats};
pub use options::{Engine, Goal, Search};
pub use patterns::{Job, Patterns};
pub use positions::{Occurrence, Strand};
pub use shards::{Hit, Hits, Shards};
pub use statistics::matching_statistics;
