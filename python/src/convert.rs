//! Python's arguments in, and its exceptions out.

use std::path::PathBuf;

use pyo3::exceptions::{PyOSError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyString};

/// A `str`, `bytes` or `bytearray`, which can be read without the GIL.
pub enum Text {
    Str(PyBackedStr),
    Bytes(PyBackedBytes),
}

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Str(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }
}

pub fn text(object: &Bound<PyAny>) -> PyResult<Text> {
    if object.is_instance_of::<PyString>() {
        return Ok(Text::Str(object.extract()?));
    }
    match object.extract() {
        Ok(bytes) => Ok(Text::Bytes(bytes)),
        Err(_) => Err(PyTypeError::new_err(format!(
            "expected str or bytes, not {}",
            object.get_type().name()?
        ))),
    }
}

pub fn is_text(object: &Bound<PyAny>) -> bool {
    object.is_instance_of::<PyString>() || object.is_instance_of::<PyBytes>()
}

/// A `str`, `bytes` or `os.PathLike`.
pub fn path(object: &Bound<PyAny>) -> PyResult<PathBuf> {
    object.py().import("os")?.call_method1("fsdecode", (object,))?.extract()
}

/// A number of at least `least`.
pub fn at_least(least: i64, name: &str, number: i64) -> PyResult<usize> {
    if number < least {
        return Err(PyValueError::new_err(format!("{name} must be at least {least}")));
    }
    Ok(number as usize)
}

pub fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// The name of a sequence, which in a lifted result is without the prefix of the reference's assembly.
pub fn sequence_name(index: &memfind::Index, sequence: usize, is_lifted: bool) -> String {
    let lifted = index.reference_name(sequence).filter(|_| is_lifted);
    name(lifted.or(index.sequence_name(sequence)).unwrap_or_default())
}

pub fn sign(strand: memfind::Strand) -> char {
    if strand == memfind::Strand::Forward { '+' } else { '-' }
}

/// An `OSError` of the fitting kind, or a `ValueError`.
pub fn exception(error: memfind::Error) -> PyErr {
    let memfind::Error::Io { path, cause, .. } = &error else {
        return PyValueError::new_err(error.to_string());
    };
    match (cause.raw_os_error(), cause.to_string()) {
        (Some(number), text) => {
            let text = text.split(" (os error").next().unwrap_or_default().to_owned();
            PyOSError::new_err((number, text, path.clone().into_os_string()))
        }
        (None, _) => PyOSError::new_err(error.to_string()),
    }
}

/// Works without the GIL, on threads that end with the call. Lasting ones would be missing after a `fork`.
pub fn on_threads<T: Send>(
    py: Python,
    threads: Option<i64>,
    work: impl FnOnce() -> memfind::Result<T> + Send,
) -> PyResult<T> {
    let threads = threads.map_or(Ok(0), |threads| at_least(1, "threads", threads))?;
    let pool = || rayon::ThreadPoolBuilder::new().num_threads(threads);
    let done =
        py.detach(|| pool().build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work)));
    done.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?.map_err(exception)
}

/// The same, unless there are too few letters to be worth sharing.
pub fn on_threads_for<T: Send>(
    py: Python,
    letters: usize,
    threads: Option<i64>,
    work: impl FnOnce() -> memfind::Result<T> + Send,
) -> PyResult<T> {
    /// The library searches fewer than these on the caller's thread.
    const FEW: usize = 1 << 20;
    if letters < FEW { py.detach(work).map_err(exception) } else { on_threads(py, threads, work) }
}

/// One path, or any iterable of them.
pub fn paths(paths: &Bound<PyAny>) -> PyResult<Vec<PathBuf>> {
    match is_text(paths) || paths.hasattr("__fspath__")? {
        true => Ok(vec![path(paths)?]),
        false => paths.try_iter()?.map(|one| path(&one?)).collect(),
    }
}
