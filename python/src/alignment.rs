//! `memfind.Alignment`

use memfind::{AlignOptions, AlignedPair, AlignmentKind, Index};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert;
use crate::pickle::Recipe;

/// Part of a read, aligned with part of a reference sequence.
#[pyclass(module = "memfind", frozen, eq, hash, get_all)]
#[derive(PartialEq, Hash)]
pub struct Alignment {
    /// Whether it is the read's best. The others are supplementary: they hold other parts of it.
    is_primary: bool,
    /// The reference sequence's name.
    name: String,
    /// "+", or "-" if the reference holds the read's reverse complement.
    strand: char,
    /// Its leftmost base on the forward strand, from 0.
    start: u64,
    /// One past its rightmost.
    end: u64,
    /// Where it starts in the read as that was given.
    read_start: usize,
    /// Where it ends there.
    read_end: usize,
    /// Its operations M, I and D along the forward strand, without clips.
    cigar: String,
    /// SAM's MD.
    differences: String,
    /// SAM's NM.
    edits: u64,
    /// SAM's AS.
    score: i64,
    /// The Phred-scaled chance, up to 60, that it belongs elsewhere.
    mapping_quality: u8,
}

/// The same, in order.
type Fields = (bool, String, char, u64, u64, usize, usize, String, String, u64, i64, u8);

/// The alignments of two mates, and whether they are a proper pair.
pub type Pair = (Vec<Alignment>, Vec<Alignment>, bool);

pub fn pair(found: AlignedPair, index: &Index, lift: bool) -> Pair {
    let [one, other] = found.mates.map(|mate| Alignment::list(mate, index, lift));
    (one, other, found.is_proper)
}

pub fn options(lift: bool, fragment_length: Option<(f64, f64)>) -> PyResult<AlignOptions> {
    let options = AlignOptions::default().lift(lift);
    match fragment_length {
        None => Ok(options),
        Some((mean @ 1.0..=1e9, deviation @ 0.0..=1e9)) => {
            Ok(options.fragment_length(mean, deviation))
        }
        Some(_) => Err(PyValueError::new_err(
            "fragment_length must be a length and a deviation, such as (400, 50)",
        )),
    }
}

impl Alignment {
    pub fn list(found: Vec<memfind::Alignment>, index: &Index, lift: bool) -> Vec<Self> {
        found
            .into_iter()
            .map(|one| Self::new(convert::sequence_name(index, one.sequence, lift), one))
            .collect()
    }

    fn new(name: String, found: memfind::Alignment) -> Self {
        Self {
            is_primary: found.kind == AlignmentKind::Primary,
            name,
            strand: convert::sign(found.strand),
            start: found.start,
            end: found.end,
            read_start: found.read_start,
            read_end: found.read_end,
            cigar: found.cigar,
            differences: found.differences,
            edits: found.edits,
            score: found.score,
            mapping_quality: found.mapping_quality,
        }
    }
}

#[pymethods]
impl Alignment {
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Recipe<'py>> {
        let fields: Fields = (
            self.is_primary,
            self.name.clone(),
            self.strand,
            self.start,
            self.end,
            self.read_start,
            self.read_end,
            self.cigar.clone(),
            self.differences.clone(),
            self.edits,
            self.score,
            self.mapping_quality,
        );
        Ok((py.get_type::<Self>().getattr("_from_fields")?, (fields,).into_pyobject(py)?))
    }

    #[staticmethod]
    fn _from_fields(fields: Fields) -> Self {
        let (
            is_primary,
            name,
            strand,
            start,
            end,
            read_start,
            read_end,
            cigar,
            differences,
            edits,
            score,
            mapping_quality,
        ) = fields;
        Self {
            is_primary,
            name,
            strand,
            start,
            end,
            read_start,
            read_end,
            cigar,
            differences,
            edits,
            score,
            mapping_quality,
        }
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let Self { name, strand, start, end, cigar, mapping_quality, .. } = self;
        Ok(format!(
            "Alignment(name={}, strand='{strand}', start={start}, end={end}, cigar='{cigar}', mapping_quality={mapping_quality})",
            name.into_pyobject(py)?.repr()?
        ))
    }
}
