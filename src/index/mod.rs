//! The index: the reference itself, its r-indexes and its accelerators, and the file that holds them.
//!
//! The text T is the reference's *segments*, its maximal stretches of A, C, G and T, and has n
//! letters. Positions `0..n` are T, and positions `n..2n` its reverse complement, so a range `a..b`
//! mirrors to `2n - b..2n - a`. The reverse complement serves as the paper's reverse of T: it
//! differs only in the names of its letters.
//!
//! | file | what it holds |
//! | --- | --- |
//! | [`layout`] | What a few genomes have, and what a deep collection has |
//! | [`mod@reference`], [`flat`], [`compare`] | The text, reading it back, and comparing a read with it |
//! | [`catalog`], [`names`], [`sequences`] | The sequences' names and lengths, and where their segments lie in T |
//! | [`labelling`], [`assemblies`], [`taxonomy`] | The genome, label, assembly and taxon of each sequence |
//! | [`mod@file`], [`sections`], [`old_formats`], [`atomic`] | The file's layout, what is in its sections, what earlier versions had, and replacing it safely |

mod assemblies;
mod atomic;
mod catalog;
mod compare;
mod file;
mod flat;
mod labelling;
mod layout;
mod names;
mod old_formats;
mod reference;
mod sections;
mod sequences;
mod taxonomy;

pub use assemblies::assembly_in;
pub use atomic::AtomicFile;
pub use catalog::{Catalog, CatalogBuilder};
pub use compare::FlatComparer;
pub use file::{FileWriter, MAGIC, Sections, Sink};
pub use flat::FlatReference;
pub use labelling::{Groups, Labelling, genome_in};
pub use layout::{Direction, IndexLayout, Sides};
pub use names::UniqueNames;
pub use reference::{EXTRACTED, Reference};
pub use sections::{Answers, Purpose, Settings, section};
pub use sequences::Sequences;
pub use taxonomy::{LabelTaxa, ROOT_TAXID, Taxid, Taxon, Taxonomy, parse_taxid};

use std::ops::Range;
use std::sync::OnceLock;

use crate::accel::{KmerFilter, LabelMap, LabelMasks};
use crate::rindex::RIndex;

/// A searchable reference: built with an [`IndexBuilder`](crate::IndexBuilder), or opened from a file.
///
/// It is immutable, and any number of threads may search it at once.
///
/// ```
/// use memfind::{Index, IndexBuilder, Search};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("ref.mfi");
/// IndexBuilder::new().add_sequence("chr1", "GATTAGATACAT")?.build()?.save(&path)?;
///
/// let index = Index::open(&path)?;
/// let matches = index.search(&["CCGATACA"], &Search::new(6))?;
/// let mem = matches.per_read().flatten().next().unwrap();
/// let occurrence = index.locate(mem).next().unwrap();
/// assert_eq!(index.sequence_name(occurrence.sequence).unwrap(), b"chr1");
/// assert_eq!(occurrence.start, 5);
/// assert_eq!(index.extract(0, 5..11).unwrap(), b"GATACA");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Index {
    pub(crate) reference: Reference,
    rindexes: Sides<RIndex>,
    pub(crate) layout: IndexLayout,
    pub(crate) filter: Option<KmerFilter>,
    pub(crate) label_masks: Option<LabelMasks>,
    /// Unless they are stored, the sequences' labels and assemblies take a look at every name.
    label_groups: OnceLock<Groups>,
    assemblies: OnceLock<Groups>,
    pub(crate) label_map: OnceLock<LabelMap>,
    /// The bytes that all of those point into.
    pub(crate) sections: Sections,
    /// Tells its MEMs from another index's.
    pub(crate) fingerprint: u32,
}

impl Index {
    /// The number of sequences in the reference.
    pub fn sequence_count(&self) -> usize {
        self.reference.catalog.len()
    }

    /// The name of a sequence, numbered from 0 in input order, or `None` past the last.
    pub fn sequence_name(&self, sequence: usize) -> Option<&[u8]> {
        (sequence < self.sequence_count()).then(|| self.reference.catalog.name(sequence))
    }

    /// The length of a sequence, including letters that match nothing, or `None` past the last.
    pub fn sequence_len(&self, sequence: usize) -> Option<u64> {
        (sequence < self.sequence_count()).then(|| self.reference.catalog.sequence_len(sequence))
    }

    /// The label of a sequence, or `None` past the last. Unless the index was given labels, it is the
    /// sequence's genome: its file's stem if there were several files, or else its name up to the first `#`.
    pub fn sequence_label(&self, sequence: usize) -> Option<&[u8]> {
        (sequence < self.sequence_count()).then(|| self.label_groups().name_of(sequence))
    }

    /// Part of a sequence, in upper case and with N for the letters that match nothing. `None` unless the
    /// sequence has such a part.
    pub fn extract(&self, sequence: usize, part: Range<u64>) -> Option<Vec<u8>> {
        let exists = part.start <= part.end && part.end <= self.sequence_len(sequence)?;
        exists.then(|| self.reference.letters(sequence, part))
    }

    pub(crate) fn label_groups(&self) -> &Groups {
        self.label_groups.get_or_init(|| self.reference.labelling().labels)
    }

    pub(crate) fn assemblies(&self) -> &Groups {
        self.assemblies.get_or_init(|| self.reference.assemblies())
    }

    /// Whether reverse complements were left out of the reference.
    pub fn is_forward_only(&self) -> bool {
        self.rindexes.reverse.is_some()
    }

    #[inline(always)]
    pub(crate) fn rindex(&self, direction: Direction) -> &RIndex {
        self.rindexes.get(direction)
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Index")
            .field("sequences", &self.sequence_count())
            .field("forward_only", &self.is_forward_only())
            .finish_non_exhaustive()
    }
}
