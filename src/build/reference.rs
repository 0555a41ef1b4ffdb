//! Streams sequences into a [`Reference`].

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use hashbrown::HashMap;

use super::origins::{Inherited, InputKind, Origins};
use crate::error::{Error, Result};
use crate::grammar::{GrammarBuilder, LeafSizes};
use crate::index::{CatalogBuilder, EXTRACTED, FlatReference, Reference};
use crate::input::{Batch, Gfa, Reader, ReferenceFile, VcfSources, excerpt, file_name};
use crate::seq::{
    DnaBuf, MAX_BASES, Packed, all_letters, for_each_stretch, is_letter, pack, protein_letters,
    without_u,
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
    pub(super) catalog: CatalogBuilder,
    pub(super) text: T,
    pub origins: Origins,
    pub vcfs: VcfSources,
    /// What follows the name in the sequences' headers, by which a table may name them. `None` if no table will.
    pub descriptions: Option<HashMap<usize, Box<[u8]>>>,
    letters: u64,
    /// Letters that are amino acids but no nucleotide code.
    protein_letters: u64,
    pub(super) warnings: Vec<String>,
}

impl<T: TextBuilder> ReferenceBuilder<T> {
    fn with(text: T) -> Self {
        Self {
            catalog: CatalogBuilder::default(),
            text,
            origins: Origins::default(),
            vcfs: VcfSources::default(),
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

    /// Adds every record or path of a file, or of stdin for `-`. `progress` gets the number of letters so far.
    pub fn add_file(&mut self, path: &Path, progress: &dyn Fn(u64)) -> Result<()> {
        let first_sequence = self.catalog.sequences();
        let (old_letters, old_bases, old_protein) =
            (self.letters, self.text.len(), self.protein_letters);
        let kind = match ReferenceFile::open(path)? {
            ReferenceFile::Records(reader) => self.add_records(&reader, progress)?,
            ReferenceFile::Graph(graph) => self.add_paths(*graph, progress)?,
        };
        let letters = self.letters - old_letters;
        let bases = self.text.len() - old_bases;
        let protein = self.protein_letters - old_protein;
        if protein * 10 > letters && bases * 4 < letters * 3 {
            return Err(Error::Input(format!(
                "{}: this is protein sequence, and memfind indexes DNA and RNA",
                file_name(path)
            )));
        } else if bases == 0 {
            return Err(Error::Input(format!(
                "{}: the reference has no bases (A, C, G or T)",
                file_name(path)
            )));
        }
        self.origins.push(kind, path, first_sequence..self.catalog.sequences());
        Ok(())
    }

    fn add_records(&mut self, reader: &Reader, progress: &dyn Fn(u64)) -> Result<InputKind> {
        let mut next = reader.next_batch()?;
        while let Some(batch) = next {
            // One thread reads on while another compresses.
            let (added, read) = rayon::join(|| self.add_batch(&batch), || reader.next_batch());
            next = added.and(read)?;
            progress(self.letters);
        }
        Ok(InputKind::File)
    }

    fn add_paths(&mut self, graph: Gfa, progress: &dyn Fn(u64)) -> Result<InputKind> {
        for path in &graph.paths {
            self.start_sequence(path.name.clone());
            graph.spell(path, |letters| self.extend(letters))?;
            progress(self.letters);
        }
        self.warnings.extend(graph.warning);
        Ok(InputKind::Graph(graph.reference_sample))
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
    pub(super) fn copy(&mut self, other: &Reference, sequences: &[usize], progress: &dyn Fn(u64)) {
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

    pub(super) fn count(&mut self, letters: u64) -> Result<()> {
        self.letters += letters;
        let excess = match () {
            () if self.letters > MAX_BASES => "2^44 bases",
            () if self.catalog.sequences() > MAX_SEQUENCES => "2^32 - 1 sequences",
            () => return Ok(()),
        };
        Err(Error::Input(format!("the reference has more than {excess}; index it in shards")))
    }

    /// The letters of all sequences so far.
    pub(super) fn letters(&self) -> u64 {
        self.letters
    }

    pub(super) fn start_sequence(&mut self, name: Vec<u8>) {
        self.catalog.start_sequence(name);
    }

    /// Extends the current sequence by some letters that match nothing, and then by some bases.
    pub(super) fn extend_packed(
        &mut self,
        unknown: u64,
        bases: Packed,
        range: Range<u64>,
    ) -> Result<()> {
        self.count(unknown + (range.end - range.start))?;
        self.catalog.extend(unknown, false);
        self.catalog.extend(range.end - range.start, true);
        self.text.push(bases, range);
        Ok(())
    }

    /// Extends the current sequence by all but the gaps.
    pub(super) fn extend(&mut self, letters: &[u8]) -> Result<()> {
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
            self.protein_letters += protein_letters(letters) as u64;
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

pub(super) fn no_bases() -> Error {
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

    /// The sequences alone, and a warning if names had to be changed.
    pub(super) fn into_reference(self) -> Result<(Reference, Option<String>)> {
        let (catalog, renamed) = self.catalog.finish().ok_or_else(no_bases)?;
        Ok((Reference::new(catalog, self.text.finish(), None), renamed))
    }
}
