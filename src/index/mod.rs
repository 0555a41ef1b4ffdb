//! The index: the reference itself, its r-indexes and its accelerators, and the file that holds them.
//!
//! The text T is the reference's *segments*, its maximal stretches of A, C, G and T, and has n
//! letters. Positions `0..n` are T, and positions `n..2n` its reverse complement, so a range `a..b`
//! mirrors to `2n - b..2n - a`. The reverse complement serves as the paper's reverse of T: it
//! differs only in the names of its letters.
//!
//! | file | what it holds |
//! | --- | --- |
//! | this one | The [`Index`] that searching, classifying and aligning take, which hides how many files it has |
//! | [`single`], [`layout`] | What one file holds: for a few genomes, or for a deep collection |
//! | [`mod@reference`], [`flat`], [`compare`] | The text, reading it back, and comparing a read with it |
//! | [`catalog`], [`names`], [`sequences`] | The sequences' names and lengths, where their segments lie in T, and their numbers across files |
//! | [`labelling`], [`assemblies`], [`taxonomy`] | The genome, label, assembly and taxon of each sequence |
//! | [`lift`], [`locus_table`], [`coordinates`] | Where each sequence and each sampled k-mer lies on the assembly that is the reference, and giving positions on that |
//! | [`mod@file`], [`sections`], [`old_formats`], [`atomic`] | The file's layout, what is in its sections, what earlier versions had, and replacing it safely |

mod assemblies;
mod atomic;
mod catalog;
mod compare;
mod coordinates;
mod file;
mod flat;
mod labelling;
mod layout;
mod lift;
mod locus_table;
mod names;
mod old_formats;
mod reference;
mod sections;
mod sequences;
mod single;
mod taxonomy;

pub use assemblies::assembly_in;
pub use atomic::{AtomicFile, Unfinished};
pub use catalog::{Catalog, CatalogBuilder};
pub use compare::FlatComparer;
pub use coordinates::Coordinates;
pub use file::{FileWriter, MAGIC, Sections, Sink};
pub use flat::FlatReference;
pub use labelling::{Groups, Labelling, genome_in};
pub use layout::{Direction, IndexLayout, Sides};
pub use lift::{Block, Lift, LiftBuilder, Target};
pub use locus_table::{LocusTable, TargetText};
pub use names::UniqueNames;
pub use reference::{EXTRACTED, Reference};
pub use sections::{Answers, Purpose, Settings, section};
pub use sequences::Sequences;
pub use single::SingleIndex;
pub use taxonomy::{LabelTaxa, ROOT_TAXID, Taxid, Taxon, Taxonomy, parse_taxid};

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};

/// A searchable reference: built with an [`IndexBuilder`](crate::IndexBuilder), opened from a file, or joined from
/// several by [`Index::new`].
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
    /// At least one. The search of each is on its own, and `search/merge.rs` combines their MEMs.
    pub(crate) shards: Vec<Arc<SingleIndex>>,
    pub(crate) sequences: Sequences,
    /// Each shard as an index by itself.
    members: OnceLock<Vec<Index>>,
}

/// Another name for an [`Index`] that is joined from several.
pub type Shards = Index;

impl Index {
    pub(crate) fn of(shards: Vec<Arc<SingleIndex>>) -> Self {
        let references = shards.iter().map(|shard| shard.reference.clone()).collect();
        Self { shards, sequences: Sequences::new(references), members: OnceLock::new() }
    }

    /// Joins indexes, such as the *shards* of a collection too large to build at once. The result answers as one index of all
    /// their sequences would, in the same order. It takes no copy of them.
    ///
    /// ```
    /// use memfind::{Index, IndexBuilder, Search};
    ///
    /// let shard = |name, letters| IndexBuilder::new().add_sequence(name, letters)?.build();
    /// let index = Index::new(vec![shard("a", "GATTACAT")?, shard("b", "CCGATTACATT")?])?;
    /// let matches = index.search(&["GATTACATT"], &Search::new(5))?;
    /// let mem = &matches.per_read().next().unwrap()[0];
    /// let place = index.locate(mem).next().unwrap();
    /// assert_eq!((mem.len(), index.sequence_name(place.sequence), place.start), (9, Some(&b"b"[..]), 2));
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`] if there is none, or if some are forward-only and others are not.
    pub fn new(indexes: Vec<Index>) -> Result<Self> {
        if indexes.chunk_by(|a, b| a.is_forward_only() == b.is_forward_only()).count() != 1 {
            return Err(Error::Input(
                "shards must be one index or more that cover the same strands".into(),
            ));
        }
        Ok(Self::of(indexes.into_iter().flat_map(|index| index.shards).collect()))
    }

    /// The shards that it was joined from, in their order. An index that was not joined is its own only shard.
    pub fn indexes(&self) -> &[Index] {
        let alone = |shard: &Arc<SingleIndex>| Self::of(vec![shard.clone()]);
        self.members.get_or_init(|| self.shards.iter().map(alone).collect())
    }

    /// The number of sequences in the reference.
    pub fn sequence_count(&self) -> usize {
        self.sequences.count()
    }

    /// The name of a sequence, numbered from 0 in input order, or `None` past the last.
    pub fn sequence_name(&self, sequence: usize) -> Option<&[u8]> {
        (sequence < self.sequence_count()).then(|| self.sequences.name(sequence))
    }

    /// The name of a sequence of the index's reference, without the prefix of its assembly, as lifted output has it. `None`
    /// for any other sequence.
    pub fn reference_name(&self, sequence: usize) -> Option<&[u8]> {
        let lift = self.shards[0].reference.lift.as_ref()?;
        Some(lift.target_name(lift.target_of(sequence)?))
    }

    /// The length of a sequence, including letters that match nothing, or `None` past the last.
    pub fn sequence_len(&self, sequence: usize) -> Option<u64> {
        (sequence < self.sequence_count()).then(|| self.sequences.len_of(sequence))
    }

    /// The label of a sequence, or `None` past the last. Unless the index was given labels, it is the
    /// sequence's genome: its file's stem if there were several files, or else its name up to the first `#`.
    pub fn sequence_label(&self, sequence: usize) -> Option<&[u8]> {
        (sequence < self.sequence_count()).then(|| self.sequences.labels().all.name_of(sequence))
    }

    /// Part of a sequence, in upper case and with N for the letters that match nothing. `None` unless the
    /// sequence has such a part.
    pub fn extract(&self, sequence: usize, part: Range<u64>) -> Option<Vec<u8>> {
        let exists = part.start <= part.end && part.end <= self.sequence_len(sequence)?;
        exists.then(|| self.sequences.letters(sequence, part))
    }

    /// Whether reverse complements were left out of the reference.
    pub fn is_forward_only(&self) -> bool {
        self.shards[0].is_forward_only()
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
