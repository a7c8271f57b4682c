//! Edges that the workers read straight from the caller's arrays.

use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use triadic::Input;

/// The fields of `triadic._graph.Arrays`.
#[derive(FromPyObject)]
pub struct Arrays<'py> {
    sources: Bound<'py, PyAny>,
    targets: Bound<'py, PyAny>,
    weights: Option<Bound<'py, PyAny>>,
    vertices: u64,
    is_undirected: bool,
}

impl Arrays<'_> {
    pub fn into_input(self) -> PyResult<Input> {
        let input = match self.sources.getattr("itemsize")?.extract()? {
            4 => self.edges::<u32>()?,
            _ => self.edges::<u64>()?,
        };
        let input = input.with_vertices(self.vertices);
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

/// An array of one dimension and any stride. While it lives, its owner can neither free nor resize the memory.
struct Column<T> {
    _buffer: PyBuffer<T>,
    address: usize,
    stride: isize,
    length: usize,
}

impl<T: Element> Column<T> {
    fn new(array: &Bound<PyAny>, length: usize) -> PyResult<Self> {
        let buffer = PyBuffer::get(array)?;
        if buffer.shape() != [length] || buffer.suboffsets().is_some() {
            return Err(PyValueError::new_err("the columns of the edges must be flat arrays of one length"));
        }
        Ok(Column {
            address: buffer.buf_ptr().expose_provenance(),
            stride: buffer.strides()[0],
            length,
            _buffer: buffer,
        })
    }

    /// The safe ways to read a buffer hold the GIL, so they would copy the graph on one thread before the job starts.
    #[inline]
    fn get(&self, index: usize) -> T {
        assert!(index < self.length);
        let place =
            std::ptr::with_exposed_provenance::<T>(self.address.wrapping_add_signed(index as isize * self.stride));
        // SAFETY: the buffer has `length` items of this type at this stride, and keeps them alive. Any bits are a valid
        // number. As with NumPy's own functions that release the GIL, the caller must not write to it meanwhile.
        unsafe { place.read_unaligned() }
    }
}
