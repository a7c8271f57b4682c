//! The extension module `triadic._native`. It runs one job; the package around it converts graphs and results.

mod adjacency;
mod arrays;
mod flags;
mod table;
mod watch;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use triadic::Error;

use self::arrays::Arrays;
use self::flags::Flags;

/// Runs a command, which is given as the words of a command line. Returns its summary as JSON, and its columns.
#[pyfunction]
fn run<'py>(
    python: Python<'py>,
    words: Vec<std::ffi::OsString>,
    arrays: Option<Arrays<'py>>,
    on_progress: Bound<'py, PyAny>,
) -> PyResult<(String, Option<Bound<'py, PyDict>>)> {
    let flags = Flags::parse_words(words).map_err(|error| exception(python, &error))?;
    let (job, command) = flags.into_job(arrays.map(Arrays::into_input).transpose()?);
    let outcome = watch::run(python, job, command, &on_progress)?.map_err(|error| exception(python, &error));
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
    module.add_function(wrap_pyfunction!(run, module)?)
}
