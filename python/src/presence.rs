//! Which labels cover a query, as dicts.

use memfind::{Index, Presence, Stretch};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::convert::{self, at_least, on_threads};

fn find(
    index: &Index,
    query: &Bound<PyAny>,
    min_length: i64,
    threads: Option<i64>,
) -> PyResult<Presence> {
    let letters = convert::text(query)?;
    let min_length = at_least(1, "min_length", min_length)?;
    // The library always works on a rayon pool, and one thread is the quickest to start.
    let is_short = letters.as_ref().len() < 1 << 16;
    let threads = threads.or(is_short.then_some(1));
    on_threads(query.py(), threads, || Ok(index.presence(&[&letters], min_length)?.remove(0)))
}

pub fn covered_bases<'py>(
    index: &Index,
    query: &Bound<'py, PyAny>,
    min_length: i64,
    threads: Option<i64>,
) -> PyResult<Bound<'py, PyDict>> {
    let presence = find(index, query, min_length, threads)?;
    presence
        .covered_bases()
        .map(|(label, bases)| (convert::name(label), bases))
        .into_py_dict(query.py())
}

pub fn longest_matches<'py>(
    index: &Index,
    query: &Bound<'py, PyAny>,
    min_length: i64,
    threads: Option<i64>,
) -> PyResult<Bound<'py, PyDict>> {
    let presence = find(index, query, min_length, threads)?;
    presence
        .longest_matches()
        .map(|(label, len)| (convert::name(label), len))
        .into_py_dict(query.py())
}

pub fn track<'py>(
    index: &Index,
    query: &Bound<'py, PyAny>,
    min_length: i64,
    threads: Option<i64>,
) -> PyResult<Bound<'py, PyDict>> {
    let presence = find(index, query, min_length, threads)?;
    let column = |field: fn(&Stretch) -> u32| {
        PyArray1::from_iter(
            query.py(),
            presence.track().iter().map(|stretch| i64::from(field(stretch))),
        )
    };
    [
        ("start", column(|stretch| stretch.start)),
        ("end", column(|stretch| stretch.end)),
        ("labels", column(|stretch| stretch.labels)),
    ]
    .into_py_dict(query.py())
}
