//! Finds the long maximal exact matches (MEMs) between reads and a genome or pangenome, and wastes
//! no time on the short ones.
//!
//! A MEM is a substring of a read that occurs in the reference and cannot be extended left or right
//! and still occur. This is the example from Gagie's "How to Find Long Maximal Exact Matches and
//! Ignore Short Ones":
//!
//! ```
//! use memfind::{IndexBuilder, Search};
//!
//! let index = IndexBuilder::new().forward_only(true).add_sequence("T", "GATTAGATACAT")?.build()?;
//! let matches = index.search(&["TACATAGATTAG"], &Search::new(4))?;
//!
//! let mut found = Vec::new();
//! for mem in matches.per_read().flatten() {
//!     for occurrence in index.locate(mem) {
//!         found.push((mem.start(), mem.end(), occurrence.start));
//!     }
//! }
//! assert_eq!(found, [(0, 5, 7), (4, 9, 3), (6, 12, 0)]);
//! # Ok::<(), memfind::Error>(())
//! ```
//!
//! [`Index::save`] and [`Index::open`] write and map the same files as the `memfind` command.
//! That command is the default feature `cli`; `default-features = false` leaves it and its dependencies out.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "the command uses it"))]

// Each module uses only those above it.
mod error;

mod store;

mod seq;

mod rindex;

mod grammar;

mod accel;

mod index;

mod input;

mod search;

mod classify;

mod align;

mod build;

#[cfg(feature = "cli")]
mod mummer;

#[cfg(feature = "cli")]
mod report;

#[cfg(feature = "cli")]
mod cli;

#[cfg(test)]
mod testing;

pub use align::{AlignOptions, AlignedPair, Alignment, AlignmentKind};
pub use build::{IndexBuilder, Unlabelled};
pub use classify::{
    Abundance, Classification, Classifier, Rules, Sample, Sequenced, TiedLabels, WithQualities,
};
#[cfg(feature = "cli")]
pub use cli::run_command_line;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run_with_arguments;
pub use error::{Error, IndexFault, Result};
pub use index::{Index, Shards};
pub use search::{Engine, Matches, Mem, Occurrence, Presence, Search, Stats, Strand, Stretch};
