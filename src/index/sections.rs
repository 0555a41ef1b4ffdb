//! Which sections an index has, and putting it together from them.

use std::path::Path;

use super::{AtomicFile, Index, Reference, Sections, Side};
use crate::accel::KmerFilter;
use crate::error::{Error, Result};
use crate::grammar::{FlatText, Grammar};
use crate::rindex::{RIndex, Samples};
use crate::store::{Decoder, Encoder, Persist};

/// The sections' names. A forward-only index has those of a [`Side`] twice.
pub mod section {
    pub const SEQUENCES: &str = "sequences";
    pub const SETTINGS: &str = "settings";
    pub const LABELS: &str = "labels";
    pub const ASSEMBLIES: &str = "assemblies";
    pub const ROW_LABELS: &str = "row_labels";
    pub const LABEL_MASKS: &str = "label_masks";
    pub const GRAMMAR: &str = "grammar";
    pub const TEXT: &str = "plain_text";
    pub const FILTER: &str = "kmer_filter";
    pub const SEEDS: &str = "seeds";
    pub const BWT: &str = "bwt";
    pub const SAMPLES: &str = "samples";
    pub const RUN_SAMPLES: &str = "run_samples";
    pub const KMER_TABLE: &str = "kmer_table";
    pub const GRAPH: &str = "graph";
    /// Before the names of the second side.
    pub const REVERSE: &str = "reverse_";

    /// How many an index has.
    pub fn count(forward_only: bool) -> usize {
        let side = [BWT, SAMPLES, RUN_SAMPLES, KMER_TABLE, GRAPH];
        [
            SEQUENCES,
            SETTINGS,
            LABELS,
            ASSEMBLIES,
            ROW_LABELS,
            LABEL_MASKS,
            GRAMMAR,
            TEXT,
            FILTER,
            SEEDS,
        ]
        .len()
            + side.len() * (1 + usize::from(forward_only))
    }
}
use section::*;

/// The options of its build that an index's other sections do not tell.
pub struct Settings {
    pub compact: bool,
}

impl Persist for Settings {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.compact.into());
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { compact: from.number_in(0..=1)? == 1 })
    }
}

/// What a run does with an index. It reads and verifies no other sections than that takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Reading sequences back.
    Extract,
    /// Backward steps alone.
    Steps(Answers),
    Pointers(Answers),
    /// Local matches, which take the r-index and the text.
    Local,
    /// The same, with the k-mer table and the labels of rows.
    Presence,
    /// The default engine, for MEMs of at least this length.
    Auto(Answers, u64),
    Anything,
}

/// What a run tells of its matches. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Answers {
    Counts,
    Positions,
    Labels,
}

impl Sections {
    pub fn is_forward_only(&self) -> bool {
        self.decoder(&format!("{REVERSE}{BWT}")).is_some()
    }

    /// Whether it was built with `--compact`.
    pub fn is_compact(&self) -> Result<bool> {
        Ok(if self.is_old() {
            self.was_compact()
        } else {
            self.required::<Settings>(SETTINGS)?.compact
        })
    }

    /// Whether a purpose reads a section.
    pub fn serves(&self, purpose: Purpose, name: &str) -> bool {
        let answers = match purpose {
            Purpose::Steps(answers) | Purpose::Pointers(answers) | Purpose::Auto(answers, _) => {
                answers
            }
            Purpose::Extract | Purpose::Local => Answers::Positions,
            Purpose::Presence => Answers::Labels,
            Purpose::Anything => return true,
        };
        match (name.strip_prefix(REVERSE).unwrap_or(name), purpose) {
            (SEQUENCES | SETTINGS | LABELS | ASSEMBLIES, _) => true,
            (GRAMMAR | TEXT, Purpose::Steps(_)) => false,
            (GRAMMAR | TEXT, _) => true,
            (_, Purpose::Extract) => false,
            (BWT, _) => true,
            (SAMPLES | RUN_SAMPLES, Purpose::Steps(Answers::Counts)) => false,
            (SAMPLES | RUN_SAMPLES, _) => true,
            (ROW_LABELS | LABEL_MASKS, _) => answers == Answers::Labels,
            (KMER_TABLE, Purpose::Presence) => true,
            (KMER_TABLE | GRAPH, Purpose::Pointers(_)) => true,
            (KMER_TABLE | GRAPH | SEEDS, Purpose::Auto(..)) => true,
            // A damaged k cannot change an answer: the filter is either left out or verified.
            (FILTER, Purpose::Auto(_, min_length)) => {
                !matches!(self.optional::<KmerFilter>(FILTER), Ok(Some(filter)) if filter.k() > min_length)
            }
            _ => false,
        }
    }

    /// The reference, from any format version.
    pub fn reference(&self) -> Result<Reference> {
        if self.version == 1 {
            return self.reference_of_version_1();
        }
        let mut grammar: Grammar = self.required(GRAMMAR)?;
        if let Some(text) = self.optional::<FlatText>(TEXT)? {
            grammar.attach(text);
        }
        let mut reference =
            Reference::new(self.required(SEQUENCES)?, grammar, self.optional(LABELS)?);
        reference.given_assemblies = self.optional(ASSEMBLIES)?;
        Ok(reference)
    }

    /// The same, once the sections that hold it have passed their checksums.
    pub fn verified_reference(&self) -> Result<Reference> {
        self.verify(|name| self.serves(Purpose::Extract, name))?;
        self.reference()
    }

    /// The runs in the BWT of the text and in that of its reverse. Every format version has the
    /// number in the same place.
    pub fn runs(&self) -> Result<[u64; 2]> {
        let runs = |prefix: &str| {
            let from = self.decoder(&format!("{prefix}{BWT}"));
            from.and_then(|mut from| from.number().and(from.number()))
                .ok_or_else(|| self.damaged(BWT))
        };
        Ok([runs("")?, runs(if self.is_forward_only() { REVERSE } else { "" })?])
    }

    /// The index in sections of the present version, without the accelerators that a purpose ignores.
    pub fn into_index(self, purpose: Purpose) -> Result<Index> {
        fn accelerator<T: Persist>(
            all: &Sections,
            purpose: Purpose,
            name: &str,
        ) -> Result<Option<T>> {
            if all.serves(purpose, name) { all.optional(name) } else { Ok(None) }
        }
        let side = |prefix: &str| {
            let name = |name: &str| format!("{prefix}{name}");
            let samples = match self.optional(&name(RUN_SAMPLES))? {
                Some(samples) => Samples::AtRuns(samples),
                None => Samples::AtRows(self.required(&name(SAMPLES))?),
            };
            Ok::<_, Error>(Side {
                rindex: RIndex { bwt: self.required(&name(BWT))?, samples },
                kmers: accelerator(&self, purpose, &name(KMER_TABLE))?,
                graph: accelerator(&self, purpose, &name(GRAPH))?,
            })
        };
        Ok(Index {
            reference: self.reference()?,
            forward: side("")?,
            reverse: self.is_forward_only().then(|| side(REVERSE)).transpose()?,
            filter: accelerator(&self, purpose, FILTER)?,
            seeds: accelerator(&self, purpose, SEEDS)?,
            row_labels: accelerator(&self, purpose, ROW_LABELS)?,
            label_masks: accelerator(&self, purpose, LABEL_MASKS)?,
            label_map: Default::default(),
            label_groups: Default::default(),
            assemblies: Default::default(),
            fingerprint: self.fingerprint(),
            sections: self,
        })
    }
}

impl Index {
    /// Writes the index beside `path`, syncs it and renames it, so a failure leaves an old file intact.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let write = |file: AtomicFile| {
            self.sections.write_to(file.file()).and_then(|()| file.commit_durably())
        };
        AtomicFile::create(path).and_then(write).map_err(|cause| Error::io(path, cause))
    }
}
