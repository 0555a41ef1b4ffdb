//! The Python package: a thin layer over the library. `memfind.pyi` has its types.

mod abundance;
mod alignment;
mod build;
mod classification;
mod convert;
mod fragments;
mod index;
mod pickle;
mod presence;
mod results;
mod table;

use pyo3::prelude::*;

/// Runs the `memfind` command with `sys.argv`, and returns its exit status.
#[pyfunction]
#[pyo3(name = "_main")]
fn main(py: Python) -> PyResult<u8> {
    // Python's own handler would wait for the command to end.
    let signal = py.import("signal")?;
    let interrupt = signal.getattr("SIGINT")?;
    if signal.call_method1("getsignal", (&interrupt,))?.is_callable() {
        signal.call_method1("signal", (interrupt, signal.getattr("SIG_DFL")?))?;
    }
    let arguments = py.import("sys")?.getattr("argv")?.extract()?;
    Ok(py.detach(|| memfind::run_with_arguments(arguments)))
}

/// Find the long maximal exact matches (MEMs) between reads and a genome or pangenome.
///
///     index = memfind.Index.open("ref.fa.mfi")
///     for mem in index.search("ACGT...", min_length=40):
///         print(mem.start, mem.end, mem.count, index.locate(mem, limit=10))
///
/// Coordinates count from 0, and ends are exclusive.
#[pymodule]
#[pyo3(name = "memfind")]
fn package(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<abundance::Abundance>()?;
    module.add_class::<alignment::Alignment>()?;
    module.add_class::<classification::Classification>()?;
    module.add_class::<index::Index>()?;
    module.add_class::<results::Mem>()?;
    module.add_class::<results::Occurrence>()?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
