//! Accelerators: optional structures that save backward steps. None changes a MEM or a count, and
//! an index built with `--compact` has none. An *interval* is an SA interval, held as [`Rows`](crate::rindex::Rows).
//!
//! | file | answers | built for |
//! | --- | --- | --- |
//! | [`filter`] | Can this k-mer occur at all? | Every reference |
//! | [`kmer_table`] | What is the interval of these first letters? | Every reference |
//! | [`seeds`] | At which few places can this match lie? | One that is not repetitive, and whose k-mers mostly occur a few times |
//! | [`jumps`] | What is the interval some 20 letters on? | A repetitive one: from about a dozen similar genomes on |
//! | [`row_labels`] | Which labels do these rows have? | A collection of genomes |

mod filter;
mod jumps;
mod kmer_table;
mod row_labels;
mod seeds;

pub use filter::{KmerFilter, for_each_hash};
pub use jumps::{CONTEXT, Jumps, Phrase};
pub use kmer_table::KmerTable;
pub use row_labels::{LabelSets, LabelShape, PendingLabels, RowLabels, RowLabelsBuilder};
pub use seeds::{MAX_OCCURRENCES, Seed, SeedPlan, Seeds};
