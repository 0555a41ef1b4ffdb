//! `memfind.Classification`

use std::hash::{Hash, Hasher};

use memfind::TiedLabels;
use pyo3::prelude::*;

use crate::convert;
use crate::pickle::Recipe;

/// Where a read or a pair belongs. A label's score is the number of bases that its MEMs cover.
#[pyclass(module = "memfind", frozen, eq, hash)]
#[derive(PartialEq, Hash)]
pub struct Classification {
    /// The label with the top score, or the lineage that the tied ones share, or "root". None if it is unclassified.
    #[pyo3(get)]
    label: Option<String>,
    /// That taxon's taxid, if a taxonomy or a table of labels gave one. The root's is 1.
    #[pyo3(get)]
    taxid: Option<u32>,
    /// The top score.
    #[pyo3(get)]
    score: u64,
    /// The best score of a label that is not tied, or 0.
    #[pyo3(get)]
    next_score: u64,
    /// The number of tied labels: 1 for a clear winner, and 0 if it is unclassified.
    #[pyo3(get)]
    ties: usize,
    labels: Labels,
}

/// A read may tie among thousands of labels, so their names are made only when they are asked for.
enum Labels {
    Found(TiedLabels),
    Unpickled(Vec<String>),
}

impl Labels {
    fn names(&self) -> Vec<String> {
        match self {
            Self::Found(labels) => labels.names().map(convert::name).collect(),
            Self::Unpickled(names) => names.clone(),
        }
    }
}

impl PartialEq for Labels {
    fn eq(&self, other: &Self) -> bool {
        self.names() == other.names()
    }
}

impl Hash for Labels {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.names().hash(state);
    }
}

impl From<(memfind::Classification<'_>, TiedLabels)> for Classification {
    fn from((found, labels): (memfind::Classification, TiedLabels)) -> Self {
        let memfind::Classification { label, taxid, score, next_score, ties, .. } = found;
        Self {
            label: label.map(convert::name),
            taxid,
            score,
            next_score,
            ties,
            labels: Labels::Found(labels),
        }
    }
}

#[pymethods]
impl Classification {
    /// The tied labels, sorted, in a new list.
    #[getter]
    fn labels(&self) -> Vec<String> {
        self.labels.names()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Recipe<'py>> {
        let arguments =
            (&self.label, self.taxid, self.score, self.next_score, self.ties, self.labels());
        Ok((py.get_type::<Self>().getattr("_from_fields")?, arguments.into_pyobject(py)?))
    }

    /// The pickles of version 0.2 have no labels.
    #[staticmethod]
    #[pyo3(signature = (label, taxid, score, next_score, ties, labels = Vec::new()))]
    fn _from_fields(
        label: Option<String>,
        taxid: Option<u32>,
        score: u64,
        next_score: u64,
        ties: usize,
        labels: Vec<String>,
    ) -> Self {
        Self { label, taxid, score, next_score, ties, labels: Labels::Unpickled(labels) }
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        let Self { label, taxid, score, next_score, ties, .. } = self;
        Ok(format!(
            "Classification(label={}, taxid={}, score={score}, next_score={next_score}, ties={ties})",
            label.as_deref().into_pyobject(py)?.repr()?,
            taxid.into_pyobject(py)?.repr()?
        ))
    }
}
