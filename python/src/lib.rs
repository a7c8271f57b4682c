//! The extension module `triadic._native`. It runs one job; the package around it converts graphs and results.

mod adjacency;
mod arrays;
mod graph;
mod keywords;
mod table;
mod watch;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use triadic::Error;

use self::keywords::{Call, Value};

/// Runs a command on a `triadic._graph.Graph`. Returns its summary as JSON, and the columns of its table.
#[pyfunction]
fn run<'py>(
    python: Python<'py>,
    command: &str,
    graph: Bound<'py, PyAny>,
    values: Vec<(String, Value)>,
    returns_table: bool,
    on_progress: Bound<'py, PyAny>,
) -> PyResult<(String, Option<Bound<'py, PyDict>>)> {
    let call = Call::new(command, values).map_err(|error| exception(python, &error))?;
    let mut job = call.job(returns_table);
    job.input = graph::input(&graph, job.input)?;
    let outcome = watch::run(python, job, call, &on_progress)?.map_err(|error| exception(python, &error));
    let result = outcome.and_then(|outcome| {
        let columns = outcome.table.map(|table| table::columns(python, &table)).transpose()?;
        Ok((outcome.summary.to_json(), columns))
    });
    return_free_memory();
    result
}

/// glibc keeps what the workers have freed, which an interpreter that lives on would hold for good.
fn return_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` takes the allocator's own locks, and touches only free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}

fn exception(python: Python, error: &Error) -> PyErr {
    let class = match error {
        Error::Usage(_) => "UsageError",
        Error::Input { .. } => "InputError",
        Error::Io(_) | Error::ClosedPipe => "FileError",
        Error::Resources(_) => "ResourceError",
        _ => "InternalError",
    };
    let raised = python.import("triadic._errors").and_then(|errors| errors.call_method1(class, (error.to_string(),)));
    raised.map_or_else(|failure| failure, PyErr::from_value)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(adjacency::walk, module)?)?;
    module.add_function(wrap_pyfunction!(keywords::keywords, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)
}
