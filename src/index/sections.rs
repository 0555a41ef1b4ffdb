//! Which sections an index has, and putting it together from them.

use std::path::Path;

use super::{AtomicFile, Index, IndexLayout, Reference, Sections, Sides, SingleIndex};
use crate::accel::KmerFilter;
use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::rindex::{RIndex, Samples};
use crate::store::{Persist, persist};

/// Each section is declared here and nowhere else. `build/derive.rs` writes it, and [`Sections::into_index`] reads it.
pub mod section {
    use super::Answers::{Labels, Positions};
    use super::Purpose::{self, Auto, Local, Pointers, Presence, Steps};
    use Copies::{EachSide, Once};

    /// Before the names of the sections of a forward-only index's second side.
    pub const REVERSE: &str = "reverse_";

    #[derive(PartialEq)]
    pub(super) enum Copies {
        Once,
        EachSide,
    }

    pub(super) struct Declared {
        pub name: &'static str,
        copies: Copies,
        pub is_read_for: fn(Purpose) -> bool,
    }

    macro_rules! sections {
        ($($constant:ident = $name:literal, $copies:ident, $purposes:pat,)*) => {
            $(pub const $constant: &str = $name;)*
            pub(super) const ALL: &[Declared] = &[$(Declared {
                name: $name,
                copies: $copies,
                is_read_for: |purpose| matches!(purpose, $purposes),
            }),*];
        };
    }

    // In the order of the file: its name, how many an index has, and the purposes that read it.
    sections! {
        SEQUENCES = "sequences", Once, _,
        SETTINGS = "settings", Once, _,
        LIFT = "lift", Once, Purpose::Extract,
        LOCI = "loci", Once, Purpose::Anything,
        BWT = "bwt", EachSide, Steps(_) | Pointers(_) | Auto(..) | Local | Presence,
        KMER_TABLE = "kmer_table", EachSide, Pointers(_) | Auto(..) | Presence,
        SAMPLES = "samples", EachSide, Steps(Positions | Labels) | Pointers(_) | Auto(..) | Local | Presence,
        RUN_SAMPLES = "run_samples", EachSide, Steps(Positions | Labels) | Pointers(_) | Auto(..) | Local | Presence,
        ROW_LABELS = "row_labels", Once, Steps(Labels) | Pointers(Labels) | Auto(Labels, _) | Presence,
        LABEL_MASKS = "label_masks", Once, Steps(Labels) | Pointers(Labels) | Auto(Labels, _) | Presence,
        GRAPH = "graph", EachSide, Pointers(_) | Auto(..) | Presence,
        NODE_LABELS = "node_labels", Once, Pointers(Labels) | Auto(Labels, _) | Presence,
        LABELS = "labels", Once, _,
        ASSEMBLIES = "assemblies", Once, _,
        FILTER = "kmer_filter", Once, Auto(..),
        TEXT = "plain_text", Once, Purpose::Extract | Pointers(_) | Auto(..) | Local | Presence,
        GRAMMAR = "grammar", Once, Purpose::Extract | Pointers(_) | Auto(..) | Local | Presence,
        LANDMARKS = "seeds", Once, Auto(..),
    }

    /// The names of an index's sections, in order. Those that it does without are there too, and empty.
    pub fn names(forward_only: bool) -> Vec<String> {
        let is_doubled = |section: &&Declared| forward_only && section.copies == EachSide;
        let (head, rest) = ALL.split_at(ALL.iter().take_while(|one| one.copies == Once).count());
        let first_side = rest.iter().filter(is_doubled);
        let mut names = Vec::from_iter(head.iter().chain(first_side).map(|one| one.name.into()));
        for section in rest {
            names.push([if is_doubled(&section) { REVERSE } else { "" }, section.name].concat());
        }
        names
    }

    pub fn count(forward_only: bool) -> usize {
        names(forward_only).len()
    }
}
use section::*;

/// The options of its build that an index's other sections do not tell.
pub struct Settings {
    pub compact: bool,
}

persist!(Settings { compact });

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
    /// What local matches take, with the k-mer table and all that looks labels up.
    Presence,
    /// The default engine, for MEMs of at least this length.
    Auto(Answers, u64),
    Anything,
}

/// What a run tells of its matches. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq)]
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
        let name = name.strip_prefix(REVERSE).unwrap_or(name);
        match (name, purpose) {
            (_, Purpose::Anything) => true,
            // A damaged k cannot change an answer: the filter is either left out or verified.
            (FILTER, Purpose::Auto(_, min_length)) => {
                !matches!(self.optional::<KmerFilter>(FILTER), Ok(Some(filter)) if filter.k() > min_length)
            }
            _ => ALL.iter().any(|section| section.name == name && (section.is_read_for)(purpose)),
        }
    }

    /// The reference, from any format version.
    pub fn reference(&self) -> Result<Reference> {
        if self.version == 1 {
            return self.reference_of_version_1();
        }
        let mut grammar: Grammar = self.required(GRAMMAR)?;
        if let Some(text) = self.optional(TEXT)? {
            grammar.attach(text);
        }
        let mut reference =
            Reference::new(self.required(SEQUENCES)?, grammar, self.optional(LABELS)?);
        reference.given_assemblies = self.optional(ASSEMBLIES)?;
        reference.lift = self.optional(LIFT)?;
        reference.loci = self.optional(LOCI)?;
        reference.has_whole_lift().then_some(reference).ok_or_else(|| self.damaged(LIFT))
    }

    /// The reference, once the sections that hold it have passed their checksums.
    pub fn verified_reference(&self) -> Result<Reference> {
        self.verify(|name| self.serves(Purpose::Extract, name))?;
        self.reference()
    }

    /// The runs in the BWT of the text and in that of its reverse. Every format version has the
    /// number in the same place.
    pub fn runs(&self) -> Result<[u64; 2]> {
        let runs = self.sides(|side| {
            let from = self.decoder(&[side, BWT].concat());
            from.and_then(|mut from| from.number().and(from.number()))
                .ok_or_else(|| self.damaged(BWT))
        })?;
        Ok([runs.forward, runs.reverse.unwrap_or(runs.forward)])
    }

    /// An accelerator, unless the index lacks it or a purpose ignores it.
    fn accelerator<T: Persist>(&self, name: &str, purpose: Purpose) -> Result<Option<T>> {
        if self.serves(purpose, name) { self.optional(name) } else { Ok(None) }
    }

    /// Reads something of each side, given what the names of that side's sections start with.
    fn sides<T>(&self, read: impl Fn(&str) -> Result<T>) -> Result<Sides<T>> {
        let reverse = self.is_forward_only().then(|| read(REVERSE)).transpose()?;
        Ok(Sides { forward: read("")?, reverse })
    }

    /// As [`Self::accelerator`], for one that each side has.
    fn on_each_side<T: Persist>(&self, name: &str, purpose: Purpose) -> Result<Option<Sides<T>>> {
        let is_wanted = self.serves(purpose, name) && self.decoder(name).is_some();
        is_wanted.then(|| self.sides(|side| self.required(&[side, name].concat()))).transpose()
    }

    /// The index in sections of the present version, without the accelerators that a purpose ignores.
    pub fn into_index(self, purpose: Purpose) -> Result<Index> {
        let layout = match self.decoder(RUN_SAMPLES) {
            Some(_) => IndexLayout::Deep {
                graphs: self.on_each_side(GRAPH, purpose)?,
                node_labels: self.accelerator(NODE_LABELS, purpose)?,
            },
            None => IndexLayout::FewGenomes {
                landmarks: self.accelerator(LANDMARKS, purpose)?,
                row_labels: self.accelerator(ROW_LABELS, purpose)?,
            },
        };
        let rindexes = self.sides(|side| {
            let samples = match layout.is_deep() {
                true => Samples::AtRuns(self.required(&[side, RUN_SAMPLES].concat())?),
                false => Samples::AtRows(self.required(&[side, SAMPLES].concat())?),
            };
            Ok(RIndex { bwt: self.required(&[side, BWT].concat())?, samples })
        })?;
        let single = SingleIndex {
            reference: self.reference()?,
            rindexes,
            layout,
            filter: self.accelerator(FILTER, purpose)?,
            kmer_tables: self.on_each_side(KMER_TABLE, purpose)?,
            label_masks: self.accelerator(LABEL_MASKS, purpose)?,
            label_map: Default::default(),
            fingerprint: self.fingerprint(),
            sections: self,
        };
        Ok(Index::of(vec![single.into()]))
    }
}

impl Index {
    /// Writes the index beside `path`, syncs it and renames it, so a failure leaves an old file intact.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be written, and [`Error::Input`] for an index that is joined from several.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let [only] = &self.shards[..] else {
            return Err(Error::Input(
                "a joined index is not one file; `memfind index` makes one of its shards".into(),
            ));
        };
        let write = |file: AtomicFile| {
            only.sections.write_to(file.file()).and_then(|()| file.commit_durably())
        };
        AtomicFile::create(path).and_then(write).map_err(|cause| Error::io(path, cause))
    }
}
