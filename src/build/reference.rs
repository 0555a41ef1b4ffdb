//! Streams sequences into a [`Reference`].

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use hashbrown::HashMap;

use super::genomes::Genomes;
use super::known_lift::KnownLift;
use super::labelling::{self, Assignment, LabelSources};
use super::origins::{Inherited, InputKind, Origins};
use super::targets::Candidates;
use crate::error::{Error, Result};
use crate::grammar::{GrammarBuilder, LeafSizes};
use crate::index::{CatalogBuilder, EXTRACTED, FlatReference, Labelling, Reference};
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
    pub origins: Origins,
    /// What follows the name in the sequences' headers, by which a table may name them. `None` if no table will.
    pub descriptions: Option<HashMap<usize, Box<[u8]>>>,
    letters: u64,
    /// Letters that are amino acids but no nucleotide code.
    protein_letters: u64,
    warnings: Vec<String>,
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
        let sequence = self.catalog.sequences();
        self.origins.push(InputKind::Caller, Path::new(""), sequence..sequence + 1);
        self.catalog.start_sequence(name.to_vec());
        self.extend(letters)
    }

    /// Adds every record of a file, or of stdin for `-`. `progress` gets the number of letters so far.
    pub fn add_file(&mut self, path: &Path, progress: &dyn Fn(u64)) -> Result<()> {
        let reader = Reader::open(path, Role::Reference)?;
        let first_sequence = self.catalog.sequences();
        let (old_letters, old_bases, old_protein) =
            (self.letters, self.text.len(), self.protein_letters);
        let mut next = reader.next_batch()?;
        while let Some(batch) = next {
            // One thread reads on while another compresses.
            let (added, read) = rayon::join(|| self.add_batch(&batch), || reader.next_batch());
            next = added.and(read)?;
            progress(self.letters);
        }
        let letters = self.letters - old_letters;
        let bases = self.text.len() - old_bases;
        let protein = self.protein_letters - old_protein;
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
        self.origins.push(InputKind::File, path, first_sequence..self.catalog.sequences());
        Ok(())
    }

    fn add_batch(&mut self, batch: &Batch) -> Result<()> {
        for record in batch.records() {
            if !record.continues {
                if let (Some(descriptions), text @ [_, ..]) =
                    (&mut self.descriptions, record.comment())
                {
                    descriptions.insert(self.catalog.sequences(), text.into());
                }
                self.catalog.start_sequence(record.name().to_vec());
            }
            self.extend(record.letters)?;
        }
        self.warnings.extend(batch.warning.clone());
        Ok(())
    }

    /// Adds every sequence of the index at `path`, of which `records_files` is as in [`Inherited`]. `progress` gets
    /// the number of bases so far.
    pub fn add_index(
        &mut self,
        other: &Reference,
        path: &Path,
        records_files: bool,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let first = self.catalog.sequences();
        self.copy(other, &Vec::from_iter(0..other.catalog.len()), progress);
        let inherited = Inherited {
            labelling: other.labelling(),
            assemblies: other.assemblies(),
            lift: other.lift.clone(),
            records_files,
        };
        self.origins.push(
            InputKind::Index(inherited.into()),
            path,
            first..self.catalog.sequences(),
        );
        self.count(other.catalog.bases())
    }

    /// Appends some sequences of another reference, by their numbers in rising order.
    fn copy(&mut self, other: &Reference, sequences: &[usize], progress: &dyn Fn(u64)) {
        let names = other.catalog.given_names();
        let mut stretches: Vec<Range<u64>> = Vec::new();
        for &sequence in sequences {
            self.catalog.start_sequence(names[sequence].to_vec());
            let len = other.catalog.sequence_len(sequence);
            let mut done = 0;
            for (offset, text) in other.catalog.segments_in(sequence, 0..len) {
                self.catalog.extend(offset - done, false);
                self.catalog.extend(text.end - text.start, true);
                done = offset + (text.end - text.start);
                match stretches.last_mut() {
                    Some(last) if last.end == text.start => last.end = text.end,
                    _ => stretches.push(text),
                }
            }
            self.catalog.extend(len - done, false);
        }
        for stretch in stretches {
            for start in stretch.clone().step_by(EXTRACTED as usize) {
                let letters = other.extract(start..stretch.end.min(start + EXTRACTED));
                self.text.push(letters.packed(), 0..letters.len());
                progress(self.text.len());
            }
        }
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

    /// Extends the current sequence by all but the gaps.
    fn extend(&mut self, letters: &[u8]) -> Result<()> {
        let mut words = Vec::new();
        for letters in letters.chunks(STEP).map(without_gaps) {
            self.count(letters.len() as u64)?;
            let letters = &if T::U_IS_T { letters[..].into() } else { without_u(&letters) };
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
            let is_protein = |&letter: &&u8| b"efilpq".contains(&(letter | 0x20));
            self.protein_letters += letters.iter().filter(is_protein).count() as u64;
        }
        Ok(())
    }
}

/// A row of a multiple alignment, without its `-` and `.`.
fn without_gaps(letters: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr2(b'-', b'.', letters).is_none() {
        return letters.into();
    }
    letters.iter().copied().filter(|letter| !b"-.".contains(letter)).collect()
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
        self.origins.name_inputs()?;
        for (sequence, input) in self.origins.sequences() {
            if self.origins.prefix_names && input.is_file() {
                self.catalog.names[sequence].splice(..0, input.name.iter().copied().chain(*b"#"));
            }
        }
        let (catalog, mut renamed) = self.catalog.finish().ok_or_else(no_bases)?;
        let mut reference = Reference::new(catalog, self.text.finish(), None);
        let lift = {
            let (names, origins) = (&reference.catalog.given_names(), &self.origins);
            let genomes = &Genomes::new(&reference.catalog, names, origins)?;
            let choice = Candidates { names, origins, genomes }.choose()?;
            choice.map(|choice| KnownLift::new(choice, &reference, origins)).transpose()?
        };
        let Assignment { kept, labelling, assemblies } = labelling::assign(
            &reference.catalog,
            &self.origins,
            &self.descriptions.unwrap_or_default(),
            &labels.unwrap_or_default(),
            &mut self.warnings,
        )?;
        let lift = lift.map(|lift| lift.finish(&kept)).transpose()?;
        if kept.len() < reference.catalog.len() {
            let mut rest = Self::new(LeafSizes::default());
            rest.copy(&reference, &kept, &|_| ());
            let catalog;
            (catalog, renamed) = rest.catalog.finish().ok_or_else(no_bases)?;
            reference = Reference::new(catalog, rest.text.finish(), None);
        }
        reference.lift = lift;
        self.warnings.extend(renamed);
        // What the sequences' names tell is not stored.
        let told = Labelling::from_names(&reference.catalog).genomes;
        let is_told =
            labelling.genomes == told && labelling.labels == told && labelling.taxa.is_none();
        reference.given_labelling = (!is_told).then_some(labelling);
        reference.given_assemblies = (assemblies != reference.assemblies()).then_some(assemblies);
        Ok((reference, self.warnings))
    }
}
