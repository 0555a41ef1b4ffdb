//! Finding the long MEMs of reads, after Gagie, "How to Find Long Maximal Exact Matches and Ignore Short Ones"
//! (arXiv:2403.02008).
//!
//! The files can be read in this order:
//!
//! | file | what it does |
//! | --- | --- |
//! | [`forward_backward`] | The paper's loop, which asks an *engine* how far matches reach |
//! | [`steps`], [`pointers`] | The engines of the paper's Algorithms 2 and 1 |
//! | [`auto`] | The default engine, with [`text_match`] and [`tandem`] |
//! | [`patterns`], [`driver`], [`lanes`] | Cut reads into jobs, share those among threads, and interleave them on each |
//! | [`matches`](mod@matches), [`positions`], [`listing`], [`prefer`], [`loci`], [`labels`], [`label_lookup`] | The MEMs that are found, where they occur, and in which genomes |
//! | [`merge`] | The MEMs of an index of several files, from those of each |
//! | [`local`], [`presence`], [`statistics`], [`diagonal`] | Other questions about a read |
//! | [`auto_length`], [`low_complexity`] | Which matches are too short or too simple to mean anything |
//! | [`entry`], [`options`], [`words`] | The library's methods, and what they take |
//!
//! | word | meaning |
//! | --- | --- |
//! | pattern | The paper's P: a read's stretch of A, C, G and T. Those of a batch of reads are packed into one string, which is the type `Pattern` |
//! | text | The paper's T: the reference's *segments*, which are its stretches of A, C, G and T, end to end |
//! | place, position, row | A coordinate in the packed patterns, one in the text, and one in the BWT |
//! | mirror | The same place or position in the reverse complement |
//! | L | The least length of a *long* MEM: `Search::min_length` |
//! | window | The L letters from a place where a long MEM may start |
//! | job | Finding the MEMs that start in one pattern, or in part of a long one |
//! | lane | One of up to 64 searches that are interleaved on a thread. It takes one job after another |
//! | landmark | A sampled k-mer that a search looks up first. It leads to its occurrences, or in a deep collection into the graph |
//! | toehold | A row whose text position is known or cheap to find, from which the r-index locates others |
//! | deep collection | A reference of many similar genomes, whose BWT has long runs |
//! | label | The name of a group of sequences, such as a genome or a taxon |
//! | shard | One of the files of an index. The engines search one at a time, as a `SingleIndex` |
//! | slice | As many occurrences as are located at a time |

mod auto;
mod auto_length;
mod diagonal;
mod driver;
mod entry;
mod forward_backward;
mod label_lookup;
mod labels;
mod lanes;
mod listing;
mod local;
mod loci;
mod low_complexity;
mod matches;
mod merge;
mod options;
mod patterns;
mod pointers;
mod positions;
mod prefer;
mod presence;
mod statistics;
mod steps;
mod tandem;
#[cfg(test)]
pub mod tests;
mod text_match;
mod words;

pub use diagonal::{DiagonalAnchor, Diagonals};
pub use entry::check_read;
pub use labels::MemLabels;
pub use listing::{Listed, Listing};
pub use local::{Lengths, Local, LocalSearch, Start, Starts};
pub use loci::{Locus, for_each_loci};
pub use low_complexity::{counts_despite_mask, covered_bases, most_of};
pub use matches::{Matches, Mem, Stats};
pub use options::{AutoLength, Engine, Goal, Search};
pub use patterns::{Job, Patterns};
pub use positions::{Occurrence, Strand};
pub use prefer::Preference;
pub use presence::{Presence, PresenceSearch, Stretch, Wanted};
pub use statistics::matching_statistics;
