//! Walks the dictionaries of a NetworkX graph, which is most of the time of a call to the back end.

use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::table::buffer;

/// `lists` has each node's neighbours, and `index` each node's place. Returns the 32-bit place of every neighbour.
///
/// With `attribute`, which is a name and its default, it returns that as a double for each edge too, or NaN if it is no
/// number. Of an undirected edge, it reads the arc whose source comes first.
#[pyfunction]
pub fn walk<'py>(
    lists: Vec<Bound<'py, PyDict>>,
    index: &Bound<'py, PyDict>,
    is_directed: bool,
    attribute: Option<(Bound<'py, PyAny>, Bound<'py, PyAny>)>,
) -> PyResult<[Bound<'py, PyByteArray>; 2]> {
    let python = index.py();
    let (mut targets, mut weights, mut arcs) = (Vec::<u32>::new(), Vec::<f64>::new(), Vec::new());
    for (source, list) in (0..).zip(lists) {
        // The objects are far apart in memory. In a loop of its own, they are fetched side by side.
        arcs.extend(list.iter());
        for (neighbour, edge) in arcs.drain(..) {
            let Some(place) = index.get_item(&neighbour)? else { return Err(PyKeyError::new_err(neighbour.unbind())) };
            let target: u32 = place.extract()?;
            targets.push(target);
            let Some((name, default)) = attribute.as_ref().filter(|_| is_directed || source <= target) else {
                continue;
            };
            let value = match edge.cast_exact::<PyDict>() {
                Ok(edge) => edge.get_item(name)?,
                Err(_) => Some(edge.call_method1("get", (name, default))?),
            };
            weights.push(value.as_ref().unwrap_or(default).extract().unwrap_or(f64::NAN));
        }
        python.check_signals()?;
    }
    Ok([buffer(python, &targets), buffer(python, &weights)])
}
