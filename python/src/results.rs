//! What searches give back.

use pyo3::prelude::*;
use pyo3::types::PyString;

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

#[pymethods]
impl Occurrence {
    fn __repr__(&self, py: Python) -> PyResult<String> {
        let Self { name, strand, start } = self;
        Ok(format!(
            "Occurrence(name={}, strand='{strand}', start={start})",
            PyString::new(py, name).repr()?
        ))
    }
}
