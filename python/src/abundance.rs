//! `memfind.Abundance`

use pyo3::prelude::*;

use crate::convert;
use crate::pickle::Recipe;

/// A label that a sample holds: a row of `memfind classify --abundance`.
#[pyclass(module = "memfind", frozen, eq, get_all)]
#[derive(PartialEq)]
pub struct Abundance {
    /// Its name.
    label: String,
    /// Its depth over the sum of all depths: the share of the sample's genomes, not of its reads.
    share: f64,
    /// The reads or pairs that it is given.
    reads: f64,
    /// Their bases over the mean length of its genomes.
    depth: f64,
    /// How close those reads are to it, as a fraction. It includes their errors.
    identity: f64,
}

impl From<memfind::Abundance<'_>> for Abundance {
    fn from(row: memfind::Abundance) -> Self {
        let memfind::Abundance { label, share, reads, depth, identity, .. } = row;
        Self { label: convert::name(label), share, reads, depth, identity }
    }
}

#[pymethods]
impl Abundance {
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Recipe<'py>> {
        let arguments = (&self.label, self.share, self.reads, self.depth, self.identity);
        Ok((py.get_type::<Self>().getattr("_from_fields")?, arguments.into_pyobject(py)?))
    }

    #[staticmethod]
    fn _from_fields(label: String, share: f64, reads: f64, depth: f64, identity: f64) -> Self {
        Self { label, share, reads, depth, identity }
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let Self { label, share, reads, depth, identity } = self;
        Ok(format!(
            "Abundance(label={}, share={share:?}, reads={reads:?}, depth={depth:?}, identity={identity:?})",
            label.into_pyobject(py)?.repr()?
        ))
    }
}
