//! How an index travels to another process: as its files' paths, or as its bytes if it has no file.

use std::path::{Path, PathBuf};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::convert::{exception, on_threads};

/// What `__reduce__` returns: a function that makes the object again, and its arguments.
pub type Recipe<'py> = (Bound<'py, PyAny>, Bound<'py, PyTuple>);

/// Where an index was opened, and how.
pub struct Source {
    pub paths: Vec<PathBuf>,
    pub verify: bool,
}

impl Source {
    pub fn open(&self, py: Python) -> PyResult<memfind::Index> {
        let open = |path: &PathBuf| match self.verify {
            true => memfind::Index::open(path),
            false => memfind::Index::open_unverified(path),
        };
        on_threads(py, None, || {
            memfind::Index::new(self.paths.iter().map(open).collect::<Result<_, _>>()?)
        })
    }

    /// The same files under names that hold in any working folder.
    pub fn resolved(self) -> Self {
        let resolve = |path: PathBuf| path.canonicalize().unwrap_or(path);
        Self { paths: self.paths.into_iter().map(resolve).collect(), ..self }
    }

    /// Opens the files again, unless another index has taken the place of one.
    pub fn reopen(&self, py: Python, fingerprint: u64) -> PyResult<memfind::Index> {
        let index = self.open(py)?;
        if index.fingerprint() == fingerprint {
            return Ok(index);
        }
        let path = Vec::from_iter(self.paths.iter().map(|path| path.to_string_lossy())).join(", ");
        Err(PyValueError::new_err(format!("{path}: this is no longer the index that was pickled")))
    }
}

pub fn to_bytes(py: Python, index: &memfind::Index) -> PyResult<Vec<u8>> {
    with_temporary_path(|path| {
        py.detach(|| index.save(path)).map_err(exception)?;
        Ok(std::fs::read(path)?)
    })
}

/// The index maps a temporary file, which has no name once this returns.
pub fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<memfind::Index> {
    with_temporary_path(|path| {
        std::fs::write(path, bytes)?;
        Source { paths: vec![path.to_owned()], verify: true }.open(py)
    })
}

fn with_temporary_path<T>(work: impl FnOnce(&Path) -> PyResult<T>) -> PyResult<T> {
    work(&tempfile::NamedTempFile::with_suffix(".mfi")?.into_temp_path())
}
