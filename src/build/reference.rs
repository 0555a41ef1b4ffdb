//! Streams sequences into a [`Reference`].

use std::ops::Range;
use std::path::Path;

use hashbrown::HashMap;

use super::assemblies;
use super::labelling::{self, Inputs, LabelSources};
use super::origins::{Origin, Origins, file_stem};
use crate::error::{Error, Result};
use crate::grammar::{GrammarBuilder, LeafSizes};
use crate::index::{CatalogBuilder, FlatReference, PIECE, Reference};
use crate::input::{Batch, Reader, Role, excerpt};
use crate::seq::{
    DnaBuf, MAX_BASES, Packed, all_letters, for_each_stretch, is_letter, pack, without_u,
};

/// Labels are numbered in 32 bits.
const MAX_SEQUENCES: usize = u32::MAX as usize;
/// Letters packed at a time.
const STEP: usize = 1 << 16;

/// What the reference's bases are appended to: a grammar, or a flat text.
pub trait TextBuilder: Send {
    const U_IS_T: bool;

    fn push(&mut self, letters: Packed, range: Range<u64>);

    fn len(&self) -> u64;
}

impl TextBuilder for GrammarBuilder {
    const U_IS_T: bool = true;

    fn push(&mut self, letters: Packed, range: Range<u64>) {
        self.push(letters, range);
    }

    fn len(&self) -> u64 {
        self.len()
    }
}

/// A flat text is for MUMmer's matches.
impl TextBuilder for DnaBuf {
    const U_IS_T: bool = false;

    fn push(&mut self, letters: Packed, range: Range<u64>) {
        self.append(letters, range.start, range.end - range.start);
    }

    fn len(&self) -> u64 {
        self.len()
    }
}

pub struct ReferenceBuilder<T = GrammarBuilder> {
    catalog: CatalogBuilder,
    text: T,
    origins: Origins,
    /// What follows the name in the sequences' headers, by which a table may name them. `None` if no table will.
    pub descriptions: Option<HashMap<usize, Box<[u8]>>>,
    letters: u64,
    /// Letters that are amino acids but no nucleotide code.
    protein_letters: u64,
    /// Letters that are an alignment's `-` or `.`.
    gap_letters: u64,
    /// Whether each sequence whose name tells no assembly is one by itself.
    pub separate: bool,
    pub warnings: Vec<String>,
}

impl<T: TextBuilder> ReferenceBuilder<T> {
    fn with(text: T) -> Self {
        Self {
            catalog: CatalogBuilder::default(),
            text,
            origins: Origins::default(),
            descriptions: None,
            letters: 0,
            protein_letters: 0,
            gap_letters: 0,
            separate: false,
            warnings: Vec::new(),
        }
    }

    pub fn add_sequence(&mut self, name: &[u8], letters: &[u8]) -> Result<()> {
        if name.is_empty() || name.iter().any(u8::is_ascii_whitespace) {
            return Err(Error::Input(format!(
                "the sequence name \"{}\" is not one word",
                excerpt(name)
            )));
        }
        if let (false, Some(byte)) =
            (all_letters(letters), letters.iter().find(|&&byte| !is_letter(byte)))
        {
            return Err(Error::Input(format!(
                "sequence {}: '{}' is not a letter",
                excerpt(name),
                byte.escape_ascii()
            )));
        }
        if !matches!(self.origins.all.last(), Some(Origin::Caller)) {
            self.origins.push(self.catalog.sequences(), Origin::Caller);
        }
        self.catalog.start_sequence(name.to_vec());
        self.extend(letters)
    }

    /// Adds every record of a file, or of stdin for `-`. `progress` gets the number of letters so far.
    pub fn add_file(&mut self, path: &Path, prefix: &[u8], progress: &dyn Fn(u64)) -> Result<()> {
        let reader = Reader::open(path, Role::Reference)?;
        self.origins.push(
            self.catalog.sequences(),
            Origin::File { path: path.into(), stem: file_stem(path), prefix_len: prefix.len() },
        );
        let before = (self.letters, self.text.len(), self.protein_letters, self.gap_letters);
        let mut next = reader.next_batch()?;
        while let Some(batch) = next {
            // One thread reads on while another compresses.
            let (added, read) =
                rayon::join(|| self.add_batch(&batch, prefix), || reader.next_batch());
            next = added.and(read)?;
            progress(self.letters);
        }
        let letters = self.letters - before.0;
        let bases = self.text.len() - before.1;
        let protein = self.protein_letters - before.2;
        // About a third of a protein's letters are E, F, I, L, P or Q.
        if protein * 10 > letters && bases * 4 < letters * 3 {
            return Err(Error::Input(format!(
                "{}: this is protein sequence, and memfind indexes DNA and RNA",
                reader.file_name()
            )));
        } else if bases == 0 {
            return Err(Error::Input(format!(
                "{}: the reference has no bases (A, C, G or T)",
                reader.file_name()
            )));
        }
        if let gaps @ 1.. = self.gap_letters - before.3 {
            self.warnings.push(format!(
                "{}: no match crosses any of its {gaps} gap letter(s) (- or .); if this is an alignment, remove them first, as with `seqkit seq -g`",
                reader.file_name()
            ));
        }
        Ok(())
    }

    fn add_batch(&mut self, batch: &Batch, prefix: &[u8]) -> Result<()> {
        for record in batch.records() {
            if !record.continues {
                if let (Some(descriptions), text @ [_, ..]) =
                    (&mut self.descriptions, record.comment())
                {
                    descriptions.insert(self.catalog.sequences(), text.into());
                }
                self.catalog.start_sequence([prefix, &record.name()].concat());
            }
            self.extend(record.letters)?;
        }
        self.warnings.extend(batch.warning.clone());
        Ok(())
    }

    /// Adds every sequence of an index's reference. `progress` gets the number of bases so far.
    pub fn add_reference(&mut self, other: &Reference, progress: &dyn Fn(u64)) -> Result<()> {
        self.count(other.catalog.bases())?;
        let origin = Origin::Index {
            labelling: Box::new(other.labelling()),
            assemblies: other.assemblies(),
        };
        self.origins.push(self.catalog.sequences(), origin);
        for (sequence, name) in other.catalog.given_names().into_iter().enumerate() {
            self.catalog.start_sequence(name.to_vec());
            let len = other.catalog.sequence_len(sequence);
            let mut done = 0;
            for (offset, text) in other.catalog.segments_in(sequence, 0..len) {
                self.catalog.extend(offset - done, false);
                self.catalog.extend(text.end - text.start, true);
                done = offset + (text.end - text.start);
            }
            self.catalog.extend(len - done, false);
        }
        for start in (0..other.len()).step_by(PIECE as usize) {
            let letters = other.extract(start..other.len().min(start + PIECE));
            self.text.push(letters.packed(), 0..letters.len());
            progress(self.text.len());
        }
        Ok(())
    }

    fn count(&mut self, letters: u64) -> Result<()> {
        self.letters += letters;
        let excess = match () {
            () if self.letters > MAX_BASES => "2^44 bases",
            () if self.catalog.sequences() > MAX_SEQUENCES => "2^32 - 1 sequences",
            () => return Ok(()),
        };
        Err(Error::Input(format!("the reference has more than {excess}; index it in shards")))
    }

    /// Extends the current sequence.
    fn extend(&mut self, letters: &[u8]) -> Result<()> {
        self.count(letters.len() as u64)?;
        let mut words = Vec::new();
        for letters in letters.chunks(STEP) {
            let letters = &if T::U_IS_T { letters.into() } else { without_u(letters) };
            words.clear();
            let all_bases = pack(letters, &mut words);
            let mut done = 0;
            let mut add = |bases: Range<usize>| {
                self.catalog.extend((bases.start - done) as u64, false);
                self.catalog.extend(bases.len() as u64, true);
                self.text.push(Packed(&words), bases.start as u64..bases.end as u64);
                done = bases.end;
            };
            if all_bases {
                add(0..letters.len());
                continue;
            }
            for_each_stretch(letters, add);
            self.catalog.extend((letters.len() - done) as u64, false);
            let count = |kind: &[u8]| {
                letters.iter().filter(|&&letter| kind.contains(&(letter | 0x20))).count() as u64
            };
            self.protein_letters += count(b"efilpq");
            self.gap_letters += count(b"-.");
        }
        Ok(())
    }
}

fn no_bases() -> Error {
    Error::Input("the reference has no bases (A, C, G or T)".into())
}

impl ReferenceBuilder<DnaBuf> {
    pub fn flat() -> Self {
        Self::with(DnaBuf::default())
    }

    /// The reference, whose names may repeat, and what its user should be told.
    pub fn finish(self) -> Result<(FlatReference, Vec<String>)> {
        let catalog = self.catalog.finish_as_named().ok_or_else(no_bases)?;
        Ok((FlatReference::new(catalog, self.text.into_words().into()), self.warnings))
    }
}

impl ReferenceBuilder {
    pub fn new(leaves: LeafSizes) -> Self {
        Self::with(GrammarBuilder::new(leaves))
    }

    /// The reference, and what its user should be told.
    pub fn finish(mut self, labels: Option<LabelSources>) -> Result<(Reference, Vec<String>)> {
        let (catalog, warning) = self.catalog.finish().ok_or_else(no_bases)?;
        self.warnings.extend(warning);
        let descriptions = &self.descriptions.unwrap_or_default();
        let inputs = Inputs { catalog: &catalog, origins: &self.origins, descriptions };
        let labelling =
            labelling::assign(&inputs, &labels.unwrap_or_default(), &mut self.warnings)?;
        let mut reference = Reference::new(catalog, self.text.finish(), labelling);
        reference.given_assemblies = assemblies::assign(&reference, &self.origins, self.separate);
        Ok((reference, self.warnings))
    }
}
