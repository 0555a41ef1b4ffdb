//! Accelerators: optional structures that save backward steps. None changes a MEM or a count, and
//! an index built with `--compact` has none. An *interval* is an SA interval, held as [`Rows`](crate::rindex::Rows).
//!
//! | file | answers | built for |
//! | --- | --- | --- |
//! | [`filter`] | Can this k-mer occur at all? | Every reference |
//! | [`landmarks`] | At which few text positions can this match lie? | A few genomes, whose k-mers mostly occur a few times |
//! | [`kmer_table`] | What is the interval of these first letters? | Every reference |
//! | [`graph`] | How far does this match reach, how often, and where? | A deep collection |
//! | [`node_labels`] | Which labels does this match have? | A deep collection |
//! | [`row_labels`] | Which labels do these rows have? | A collection that is not deep |
//! | [`label_masks`] | Which labels do these thousands of rows have? | Any reference with several labels |
//!
//! [`label_map`], [`label_set`] and [`label_sets`] serve any search for labels, and are not stored.

mod filter;
mod graph;
mod kmer_table;
mod label_map;
mod label_masks;
mod label_set;
mod label_sets;
mod landmarks;
mod node_labels;
mod row_labels;

pub use filter::{FilterPlan, KmerFilter, for_each_hash};
pub use graph::{
    BranchChunk, BranchList, Branches, Entry, Graph, GraphShape, LANDMARKS_PER_WORD, Location,
    Node, Nodes, Runs, SlotBounds, Slots, Survivors, Threads, UnlinkedGraph, landmark_bits,
};
pub use kmer_table::KmerTable;
pub use label_map::LabelMap;
pub use label_masks::{LabelMasks, LabelMasksBuilder, MaskPlan, PendingMasks};
pub use label_set::{LabelSet, Page};
pub use label_sets::LabelSets;
pub use landmarks::{Landmark, LandmarkPlan, Landmarks, MAX_OCCURRENCES, landmarks_in};
pub use node_labels::{NodeLabelPlan, NodeLabels, SlotQuery};
pub use row_labels::{RowLabelPlan, RowLabels, RowLabelsBuilder};
