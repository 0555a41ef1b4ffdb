//! The keywords of `Index.build`.

use memfind::{IndexBuilder, Unlabelled};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::convert::{self, Text, on_threads};

/// A column of a table, by its header or its number from 1.
#[derive(FromPyObject)]
pub enum Column {
    #[pyo3(annotation = "str")]
    Name(String),
    #[pyo3(annotation = "int")]
    Number(i64),
}

/// The keywords that name files or take text, as Python gave them.
pub struct Keywords<'a, 'py> {
    pub reference: Option<&'a Bound<'py, PyAny>>,
    pub vcf: Option<&'a Bound<'py, PyAny>>,
    pub samples: Option<&'a Bound<'py, PyAny>>,
    pub labels: Option<&'a Bound<'py, PyAny>>,
    pub label_column: Option<Column>,
    pub taxonomy: Option<&'a Bound<'py, PyAny>>,
    pub unlabelled: Option<&'a str>,
}

fn sample_names(names: &Bound<PyAny>) -> PyResult<Vec<Text>> {
    if convert::is_text(names) {
        return Err(PyTypeError::new_err("samples must be a list of names"));
    }
    names.try_iter()?.map(|name| convert::text(&name?)).collect()
}

/// Builds the index of some files, and gives the build's warnings as `UserWarning`.
pub fn build(
    builder: IndexBuilder,
    paths: &Bound<PyAny>,
    keywords: Keywords,
    threads: Option<i64>,
) -> PyResult<memfind::Index> {
    let py = paths.py();
    let paths = convert::paths(paths)?;
    let reference = keywords.reference.map(convert::text).transpose()?;
    let vcfs = keywords.vcf.map(convert::paths).transpose()?.unwrap_or_default();
    let samples = keywords.samples.map(sample_names).transpose()?;
    let labels = keywords.labels.map(convert::path).transpose()?;
    let taxonomy = keywords.taxonomy.map(convert::path).transpose()?;
    let builder = builder.unlabelled(match keywords.unlabelled {
        None => Unlabelled::Refuse,
        Some("skip") => Unlabelled::Skip,
        Some("keep") => Unlabelled::Keep,
        Some(_) => return Err(PyValueError::new_err("unlabelled must be 'skip' or 'keep'")),
    });
    let builder = match keywords.label_column {
        Some(Column::Name(name)) => builder.label_column(name),
        Some(Column::Number(number)) => builder.label_column(number),
        None => builder,
    };
    let builder = reference.into_iter().fold(builder, IndexBuilder::reference);
    let builder = samples.into_iter().fold(builder, IndexBuilder::samples);
    let (index, warnings) = on_threads(py, threads, || {
        let builder = taxonomy.into_iter().try_fold(builder, IndexBuilder::taxonomy)?;
        let builder = labels.into_iter().try_fold(builder, IndexBuilder::labels)?;
        let builder = vcfs.into_iter().try_fold(builder, IndexBuilder::vcf)?;
        paths.into_iter().try_fold(builder, IndexBuilder::add_file)?.build_with_warnings()
    })?;
    for warning in warnings {
        py.import("warnings")?.call_method1("warn", (warning,))?;
    }
    Ok(index)
}
