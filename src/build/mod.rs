//! From sequences to the sections of an [`Index`](crate::Index), in bounded memory.
//!
//! 1. [`mod@reference`] streams the input into the catalog and the grammar. In [`finish`], [`genomes`] and [`labelling`]
//!    group its sequences. If one assembly is the reference, [`targets`] finds it, [`panel`] adds the haplotypes of
//!    VCF files, and [`known_lift`] has the blocks that need no aligning. Nothing else reads the input.
//! 2. [`census`] measures its repetitiveness, [`plan`] fits the layout to that, and [`limits`] and [`memory`]
//!    check that the rest can be done. If an assembly is the reference, [`lifting`] then aligns the others to it.
//! 3. [`parse`] cuts the text at [`triggers`] into overlapping phrases: a [`dictionary`] and a parse.
//! 4. [`parse_sort`] sorts the parse's suffixes. What is kept of that is the [`parse_bwt`] and the
//!    [`phrase_ends`].
//! 5. [`suffixes`] gathers the dictionary's suffixes in passes, [`bucket_sort`] orders them, and [`rows`] turns them into the runs
//!    of the text's BWT and the k-mers where its graph branches, which go to temporary files.
//! 6. The BWT is laid out, [`sample`] walks it from those ends for the suffix-array samples and the rows'
//!    labels, and the accelerators are made. Each section is handed on and dropped as soon as nothing
//!    else needs it. `accel/graph/` follows LF from branch to branch for a deep collection's graph, and `accel/node_labels/`
//!    then labels it.
//!
//! [`mod@derive`] runs steps 2 to 6, and is the place to start reading.
//! Steps 3 to 5 are prefix-free parsing (Boucher et al. 2019). A *phrase* runs from one trigger through the next,
//! the *dictionary* has each distinct phrase once, and the *parse* is the text as a list of their numbers.
//! A *section* is a named part of the index file, and the *catalog* has the sequences' names and places.

mod aliases;
mod bucket_sort;
mod builder;
mod census;
mod derive;
mod dictionary;
mod finish;
mod genomes;
mod known_lift;
mod label_rows;
mod labelling;
mod lifting;
mod limits;
mod memory;
mod open;
mod origins;
mod panel;
mod parse;
mod parse_bwt;
mod parse_sort;
mod phrase_ends;
mod plan;
mod progress;
mod reference;
mod rows;
mod sample;
mod suffixes;
mod targets;
mod triggers;

pub use builder::IndexBuilder;
pub use derive::{Build, Options};
pub use labelling::{LabelSources, Unlabelled};
pub use open::open;
pub use origins::file_stem;
pub use progress::Progress;
pub use reference::ReferenceBuilder;
#[cfg(test)]
pub use {
    plan::{DeepPlan, FewGenomesPlan, LayoutPlan, Plan},
    triggers::Triggers,
};
