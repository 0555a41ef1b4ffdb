//! `memfind.Alignment`

use memfind::{AlignmentKind, Strand};
use pyo3::prelude::*;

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
    /// The Phred-scaled chance, up to 60, that it belongs elsewhere in the same assembly.
    mapping_quality: u8,
}

/// The same, in order.
type Fields = (bool, String, char, u64, u64, usize, usize, String, String, u64, i64, u8);

impl Alignment {
    pub fn new(found: memfind::Alignment, name: String) -> Self {
        Self {
            is_primary: found.kind == AlignmentKind::Primary,
            name,
            strand: if found.strand == Strand::Forward { '+' } else { '-' },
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
