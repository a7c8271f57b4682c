//! The graph of a call: files, arrays, a frame, or one of those for each group.

use std::path::PathBuf;

use pyo3::prelude::*;
use triadic::Input;

use crate::arrays::Arrays;
use crate::arrow::{self, ArrowFrame};
use crate::numbers::{self, NumPyFrame};

#[derive(FromPyObject)]
enum AnyFrame<'py> {
    Numbers(numbers::Fields<'py>),
    Stream(arrow::Fields<'py>),
}

/// The fields of `triadic._graph.Graph`.
#[derive(FromPyObject)]
pub struct Graph<'py> {
    paths: Vec<PathBuf>,
    arrays: Option<Arrays<'py>>,
    frame: Option<AnyFrame<'py>>,
    members: Vec<Member<'py>>,
    vertices: Option<arrow::Fields<'py>>,
    name_of_edge: Py<PyAny>,
}

/// The fields of `triadic._graph.Member`.
#[derive(FromPyObject)]
struct Member<'py> {
    name: String,
    graph: Graph<'py>,
}

impl Graph<'_> {
    /// The input, with those of the `options` that apply to it.
    pub fn into_input(self, options: Input) -> PyResult<Input> {
        let mut input = match (self.arrays, self.frame) {
            (Some(arrays), _) => {
                let mut input = arrays.into_input()?.with_edge_names(move |index| {
                    let name = Python::attach(|python| self.name_of_edge.call1(python, (index,))?.extract(python));
                    name.unwrap_or_else(|_| format!("edge {}", index + 1))
                });
                input = input.with_derivations_of(&options);
                (input.vertices, input.ids) = (options.vertices, options.ids);
                input
            }
            (_, Some(AnyFrame::Numbers(fields))) => options.with_frame(NumPyFrame::new(fields)?),
            (_, Some(AnyFrame::Stream(fields))) => options.with_frame(ArrowFrame::new(fields)?),
            (None, None) => options,
        };
        input.paths = self.paths;
        if let Some(fields) = self.vertices {
            input = input.with_frame_of_vertices(ArrowFrame::new(fields)?);
        }
        let members = self.members.into_iter().map(|it| Ok((it.name, it.graph.into_input(Input::default())?)));
        Ok(input.with_groups(members.collect::<PyResult<Vec<_>>>()?))
    }
}
