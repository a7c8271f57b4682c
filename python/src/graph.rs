//! The graph of a call, which is either files or arrays.

use std::path::PathBuf;

use pyo3::prelude::*;
use triadic::Input;

use crate::arrays::Arrays;

/// The input for a `triadic._graph.Graph`, with those of the `options` that apply to it.
pub fn input(graph: &Bound<PyAny>, mut options: Input) -> PyResult<Input> {
    let Some(arrays) = graph.getattr("arrays")?.extract::<Option<Arrays>>()? else {
        options.paths = graph.getattr("paths")?.extract::<Vec<PathBuf>>()?;
        let alias: Option<String> = graph.getattr("alias")?.extract()?;
        return Ok(alias.into_iter().fold(options, Input::named));
    };
    let name_of_edge = graph.getattr("name_of_edge")?.unbind();
    let mut input = arrays.into_input()?.with_edge_names(move |index| {
        let name = Python::attach(|python| name_of_edge.call1(python, (index,))?.extract(python));
        name.unwrap_or_else(|_| format!("edge {}", index + 1))
    });
    (input.threshold, input.vertices, input.ids) = (options.threshold, options.vertices, options.ids);
    Ok(input)
}
