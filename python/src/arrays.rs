//! Edges that the workers read straight from the caller's arrays.

use pyo3::buffer::Element;
use pyo3::prelude::*;
use triadic::Input;

use crate::column::Column;

/// The fields of `triadic._graph.Arrays`.
#[derive(FromPyObject)]
pub struct Arrays<'py> {
    sources: Bound<'py, PyAny>,
    targets: Bound<'py, PyAny>,
    weights: Option<Bound<'py, PyAny>>,
    vertices: u64,
    is_undirected: bool,
    targets_declared: Option<(u64, u64)>,
}

impl Arrays<'_> {
    pub fn into_input(self) -> PyResult<Input> {
        let input = match self.sources.getattr("itemsize")?.extract()? {
            4 => self.edges::<u32>()?,
            _ => self.edges::<u64>()?,
        };
        let input = match self.targets_declared {
            Some((first, end)) => input.with_sides(0..self.vertices, first..end),
            None => input.with_vertices(self.vertices),
        };
        Ok(if self.is_undirected { input.undirected() } else { input })
    }

    fn edges<End: Element + Into<u64> + Send + Sync + 'static>(&self) -> PyResult<Input> {
        let count = self.sources.len()?;
        let (sources, targets) = (Column::<End>::new(&self.sources, count)?, Column::<End>::new(&self.targets, count)?);
        let weights = self.weights.as_ref().map(|weights| Column::<f64>::new(weights, count)).transpose()?;
        Ok(Input::edges_by_index(count, move |index| {
            (sources.get(index).into(), targets.get(index).into(), weights.as_ref().map(|weights| weights.get(index)))
        }))
    }
}
