//! What searches give back.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::convert;
use crate::pickle::Recipe;

/// A match between a read and the reference. Two are equal if their start, end and count are.
#[pyclass(module = "memfind", frozen, eq, hash)]
#[derive(PartialEq, Hash)]
pub struct Mem(pub memfind::Mem);

#[pymethods]
impl Mem {
    /// Where it starts in the read, from 0.
    #[getter]
    fn start(&self) -> usize {
        self.0.start()
    }

    /// Where it ends in the read: one past its last letter.
    #[getter]
    fn end(&self) -> usize {
        self.0.end()
    }

    /// How often it occurs in the reference, over both strands unless the index is forward-only.
    #[getter]
    fn count(&self) -> u64 {
        self.0.count()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Recipe<'py>> {
        let arguments = (self.0.to_words(),).into_pyobject(py)?;
        Ok((py.get_type::<Self>().getattr("_from_words")?, arguments))
    }

    #[staticmethod]
    fn _from_words(words: Vec<Vec<u64>>) -> PyResult<Self> {
        let mem = memfind::Mem::from_words(&words);
        mem.map(Self).ok_or_else(|| PyValueError::new_err("this is not a pickled Mem"))
    }

    fn __repr__(&self) -> String {
        format!("Mem(start={}, end={}, count={})", self.start(), self.end(), self.count())
    }
}

/// One place where a match occurs.
#[pyclass(module = "memfind", frozen, eq, hash, get_all)]
#[derive(PartialEq, Hash)]
pub struct Occurrence {
    /// The reference sequence's name.
    pub name: String,
    /// "+" if the reference holds the match as it stands in the read, and "-" for its reverse complement.
    pub strand: char,
    /// The match's leftmost base on the forward strand, from 0.
    pub start: u64,
}

impl Occurrence {
    pub fn new(place: memfind::Occurrence, index: &memfind::Index, is_lifted: bool) -> Self {
        let name = convert::sequence_name(index, place.sequence, is_lifted);
        Self { name, strand: convert::sign(place.strand), start: place.start }
    }
}

#[pymethods]
impl Occurrence {
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Recipe<'py>> {
        let arguments = (&self.name, self.strand, self.start).into_pyobject(py)?;
        Ok((py.get_type::<Self>().getattr("_from_fields")?, arguments))
    }

    #[staticmethod]
    fn _from_fields(name: String, strand: char, start: u64) -> Self {
        Self { name, strand, start }
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let Self { name, strand, start } = self;
        Ok(format!(
            "Occurrence(name={}, strand='{strand}', start={start})",
            PyString::new(py, name).repr()?
        ))
    }
}
