//! Sums the triangles of a dense graph by matrix products.
//!
//! It takes the adjacency matrix A, as bits, and for each measure the matrix X of its values. For an edge vu, (A²)ᵥᵤ
//! counts the triangles on it, and (X²)ᵥᵤ sums the products of their other two edges. From those, each [`MatrixForm`]
//! gives the edge's term at both of its ends.

use std::ops::Range;

use ndarray::{Array2, s};

use crate::count::kernel::{BitMatrix, HubCounter};
use crate::count::measure::MatrixForm;

/// Nanoseconds that a sweep takes for a wedge and for a triangle, and that the matrices take for a cell and for each
/// of the K³ operations of a product.
const WEDGE_COST: f64 = 0.5;
const TRIANGLE_COST: f64 = 4.0;
const CELL_COST: f64 = 8.0;
const OPERATION_COST: f64 = 0.03;

/// The rows of one product. With fewer, packing the other factor takes a good part of the time.
pub const PANEL_ROWS: usize = 192;

/// The nanoseconds that a sweep takes for this many `wedges`, in a graph of this density.
pub fn sweep_time(wedges: f64, density: f64) -> f64 {
    wedges * (WEDGE_COST + density * TRIANGLE_COST)
}

/// Those that the matrices take instead, if this many processes each fill them.
pub fn matrix_time(size: usize, forms: &[MatrixForm], processes: usize) -> f64 {
    let products = forms.iter().filter(|form| **form == MatrixForm::Product).count() as f64;
    let size = size as f64;
    size.powi(2) * (forms.len() * processes) as f64 * CELL_COST + size.powi(3) * products * OPERATION_COST
}

pub fn value_bytes(size: usize, measures: usize) -> u64 {
    (8 * size * size * measures) as u64
}

/// Copies the lower triangle to the upper, a few rows at a time so that each cache line is read once.
pub fn mirror(matrix: &mut Array2<f64>) {
    const BAND: usize = 8;
    let size = matrix.nrows();
    for first in (0..size).step_by(BAND) {
        for column in first..size {
            for row in first..column.min(first + BAND) {
                matrix[[row, column]] = matrix[[column, row]];
            }
        }
    }
}

pub struct Matrices<'a> {
    pub adjacency: &'a BitMatrix,
    /// For each measure.
    pub values: &'a [Array2<f64>],
    pub forms: &'a [MatrixForm],
}

impl Matrices<'_> {
    /// Sums the terms of the edges from every `step`-th of some `rows` to the vertices before it. `add` is given each
    /// vertex that has any, with its triangles and its numerators.
    pub fn sum(&self, rows: Range<usize>, step: usize, mut add: impl FnMut(usize, &[f64])) {
        // The rows of X² for these vertices, as far as the diagonal. X is its own transpose.
        let square = |(matrix, form): (&Array2<f64>, &MatrixForm)| match form {
            MatrixForm::Product => matrix.slice(s![rows.clone(); step, ..]).dot(&matrix.slice(s![.., ..rows.end])),
            MatrixForm::SumOfSides => Array2::zeros((0, 0)),
        };
        let squares: Vec<_> = self.values.iter().zip(self.forms).map(square).collect();

        let width = 1 + self.forms.len();
        let (mut counter, mut neighbours, mut sums) = (HubCounter::default(), Vec::new(), vec![0.0; rows.end * width]);
        for (row, v) in rows.step_by(step).enumerate() {
            self.adjacency.list(v as u32, &mut neighbours);
            let supports = counter.count_common(self.adjacency, v as u32, &neighbours);
            let edges = || {
                neighbours
                    .iter()
                    .zip(supports)
                    .filter(|(_, support)| **support > 0)
                    .map(|(u, support)| (*u as usize, f64::from(*support)))
            };
            // A triangle at a vertex lies on two of its edges.
            add_terms(&mut sums, width, v, edges().map(|(u, support)| (u, support / 2.0)));
            for (measure, form) in self.forms.iter().enumerate() {
                let (values, sums) = (self.values[measure].row(v), &mut sums[1 + measure..]);
                match form {
                    MatrixForm::Product => {
                        let square = squares[measure].row(row);
                        add_terms(sums, width, v, edges().map(|(u, _)| (u, values[u] * square[u] / 2.0)));
                    }
                    MatrixForm::SumOfSides => {
                        add_terms(sums, width, v, edges().map(|(u, support)| (u, values[u] * support)))
                    }
                }
            }
        }
        sums.chunks_exact(width)
            .enumerate()
            .filter(|(_, sums)| sums[0] > 0.0)
            .for_each(|(vertex, sums)| add(vertex, sums));
    }
}

/// Adds the term of each edge vu at both ends. `sums` has a row of this `width` for each vertex.
#[inline]
fn add_terms(sums: &mut [f64], width: usize, v: usize, terms: impl Iterator<Item = (usize, f64)>) {
    let mut at_v = 0.0;
    for (u, term) in terms {
        sums[u * width] += term;
        at_v += term;
    }
    sums[v * width] += at_v;
}
