"""Adjacency matrices. Row i and column i are vertex i, and a cell of 0 or NaN is no edge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._graph import Arrays, Graph, label_array, real_numbers

#: A correlation matrix is symmetric only up to rounding.
SYMMETRY_TOLERANCE = 1e-12


def of_dense(cells: NDArray[Any]) -> Graph:
    _check_square(cells.shape)
    matrix = real_numbers(cells)
    is_edge = (matrix != 0) & ~np.isnan(matrix)
    is_symmetric = bool(np.allclose(matrix, matrix.T, SYMMETRY_TOLERANCE, 0, equal_nan=True))
    rows, columns = np.nonzero(np.triu(is_edge) if is_symmetric else is_edge)
    return Graph(arrays=Arrays.of(rows, columns, matrix[rows, columns], len(matrix), is_symmetric))


def of_sparse(cells: Any) -> Graph:
    _check_square(cells.shape)
    matrix = cells.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.data = real_numbers(matrix.data)
    matrix.data[np.isnan(matrix.data)] = 0
    matrix.eliminate_zeros()
    mirror = matrix.T.tocsr()
    is_symmetric = bool(
        np.array_equal(matrix.indptr, mirror.indptr)
        and np.array_equal(matrix.indices, mirror.indices)
        and np.allclose(matrix.data, mirror.data, SYMMETRY_TOLERANCE, 0)
    )
    entries = matrix.tocoo(copy=False)
    kept = entries.row <= entries.col if is_symmetric else slice(None)
    arrays = Arrays.of(entries.row[kept], entries.col[kept], entries.data[kept], matrix.shape[0], is_symmetric)
    return Graph(arrays=arrays)


def is_labelled_square(frame: Any) -> bool:
    """Whether a pandas frame has the same labels down its side as along its top, as that of `corr()` does."""
    could_be_edges = len(frame) <= 3 and list(frame.columns) == list(range(len(frame)))
    return not could_be_edges and len(frame) == len(frame.columns) and set(frame.index) == set(frame.columns)


def of_frame(frame: Any) -> Graph:
    _check_square(frame.shape)
    labels = list(frame.columns)
    if set(frame.index) == set(labels) and len(set(labels)) == len(labels):
        frame = frame.loc[labels]
    elif list(frame.index) != list(range(len(frame))):
        raise InputError("the rows and the columns of the matrix have different labels, so it is no adjacency matrix")
    return Graph(arrays=of_dense(frame.to_numpy(na_value=np.nan)).arrays, labels=label_array(labels))


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"a matrix of shape {shape} is not square, so it is no adjacency matrix; pass its edges")
