//! Finding the long MEMs of reads.
//!
//! [`forward_backward`] is the paper's loop. It asks an engine how far matches reach: [`steps`]
//! (Algorithm 2), [`pointers`] (Algorithm 1) or [`auto`]. The last two run many searches at once on
//! the [`lanes`], and [`driver`] shares out the work.
//!
//! | word | meaning |
//! | --- | --- |
//! | pattern | The paper's P: a read's stretch of A, C, G and T. A batch's are packed into one string |
//! | job | Finding the MEMs that start in one pattern, or in part of a long one |
//! | window | The L letters from a place where a long MEM may start |
//! | mirror | The same place in the reverse complement, of the patterns or of the text |
//! | lane | One of the searches that are interleaved on a thread |
//! | shard | One of several indexes that are searched as one |
//! | MEM | A MEM of all shards together. Its *parts* are the shards' own MEMs that equal it |
//! | slice | As many occurrences as are located at a time |

mod auto;
mod diagonal;
mod driver;
mod entry;
mod forward_backward;
mod label_lookup;
mod labels;
mod lanes;
mod local;
mod matches;
mod merge;
mod options;
mod patterns;
mod pointers;
mod positions;
mod presence;
mod shards;
mod statistics;
mod steps;
mod tandem;
#[cfg(test)]
pub mod tests;
mod text_match;

pub use diagonal::{DiagonalAnchor, Diagonals};
pub use entry::check_read;
pub use labels::{Labels, MemLabels};
pub use local::{Lengths, Local, LocalSearch, Start, Starts};
pub use matches::{Matches, Mem, Stats};
pub use merge::{MergedMatches, MergedMem};
pub use options::{Engine, Goal, Search};
pub use patterns::{Job, Patterns};
pub use positions::{Occurrence, Strand};
pub use presence::{Presence, PresenceSearch, Stretch};
pub use shards::Shards;
pub use statistics::matching_statistics;
