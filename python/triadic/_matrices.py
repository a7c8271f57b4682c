"""Matrices, in which a cell that is 0, NaN or masked is no edge. With one mode, row i and column i are vertex i."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _sides
from ._errors import InputError
from ._graph import Arrays, Graph, label_array, real_numbers
from ._request import Request


def _rounding(dtype: Any) -> float:
    """A correlation matrix is symmetric only up to this relative error."""
    return max(1e-12, 8 * float(np.finfo(dtype).eps)) if dtype.kind == "f" else 1e-12


def of_dense(cells: NDArray[Any], request: Request, labels: list[Any] | None = None) -> Graph:
    """With two modes, the `labels` are those of the rows and then those of the columns."""
    check_shape(cells.shape, request)
    matrix = real_numbers(np.ma.filled(cells, 0))
    is_edge = (matrix != 0) & ~np.isnan(matrix)
    if request.is_two_mode:
        rows, columns = np.nonzero(is_edge)
        return _sides.of_places(rows, columns, matrix[is_edge], matrix.shape, labels)
    is_symmetric = bool(np.allclose(matrix, matrix.T, _rounding(cells.dtype), 0, equal_nan=True))
    rows, columns = np.nonzero(np.triu(is_edge) if is_symmetric else is_edge)
    arrays = Arrays.of(rows, columns, matrix[rows, columns], len(matrix), is_symmetric)
    return Graph(arrays=arrays, labels=None if labels is None else label_array(labels))


def of_sparse(cells: Any, request: Request) -> Graph:
    check_shape(cells.shape, request)
    matrix = cells.tocsr(copy=True)
    matrix.sum_duplicates()
    matrix.data = real_numbers(matrix.data)
    matrix.data[np.isnan(matrix.data)] = 0
    matrix.eliminate_zeros()
    if request.is_two_mode:
        entries = matrix.tocoo(copy=False)
        return _sides.of_places(entries.row, entries.col, entries.data, matrix.shape, None)
    mirror = matrix.T.tocsr()
    is_symmetric = bool(
        np.array_equal(matrix.indptr, mirror.indptr)
        and np.array_equal(matrix.indices, mirror.indices)
        and np.allclose(matrix.data, mirror.data, _rounding(cells.dtype), 0)
    )
    entries = matrix.tocoo(copy=False)
    kept = entries.row <= entries.col if is_symmetric else slice(None)
    arrays = Arrays.of(entries.row[kept], entries.col[kept], entries.data[kept], matrix.shape[0], is_symmetric)
    return Graph(arrays=arrays)


def arrays_of_entries(rows: NDArray[Any], columns: NDArray[Any], cells: NDArray[Any], size: int) -> Arrays:
    values = real_numbers(cells)
    is_edge = (values != 0) & ~np.isnan(values)
    rows, columns, values = rows[is_edge], columns[is_edge], values[is_edge]
    by_row, by_column = np.lexsort((columns, rows)), np.lexsort((rows, columns))
    is_symmetric = bool(
        np.array_equal(rows[by_row], columns[by_column])
        and np.array_equal(columns[by_row], rows[by_column])
        and np.allclose(values[by_row], values[by_column], _rounding(cells.dtype), 0)
    )
    kept = rows <= columns if is_symmetric else slice(None)
    return Arrays.of(rows[kept], columns[kept], values[kept], size, is_symmetric)


def doubts_of_small_square(cells: NDArray[Any]) -> list[str]:
    """A warning if three edges have the look of an undirected graph's matrix."""
    is_like = cells.shape == (3, 3) and np.array_equal(cells, cells.T) and set(np.diag(cells)) in ({0}, {1})
    return ['this symmetric square is read as three edges; pass format="matrix" if it is a matrix'] * is_like


def _numeric_fields(schema: Any) -> list[int]:
    from pyarrow import types

    tests = (types.is_integer, types.is_floating, types.is_boolean)
    return [at for at, kind in enumerate(schema.types) if any(test(kind) for test in tests)]


def of_arrow(source: Any, request: Request) -> Graph:
    """The columns name the vertices, and a column of text the rows. With one mode, it has the same names in order."""
    import pyarrow

    table = pyarrow.table(source)
    numbers = table.select(_numeric_fields(table.schema))
    texts = [column.to_pylist() for column in table.drop_columns(numbers.column_names).columns]
    rows = [] if not request.is_two_mode else texts[0] if texts else list(range(len(table)))
    if any(text != (rows or numbers.column_names) for text in texts):
        raise InputError(
            "a column of the matrix is neither numbers nor the names of the others in order; leave it out, "
            "or pass two_mode=True if it names another kind of vertex"
        )
    cells = np.array([column.to_numpy() for column in numbers.columns]).T
    return of_dense(cells, request, rows + numbers.column_names)


def check_shape(shape: tuple[int, ...], request: Request) -> None:
    if len(shape) != 2 or (shape[0] != shape[1] and not request.is_two_mode):
        raise InputError(
            f"a matrix of shape {shape} is not square, so it is no adjacency matrix; pass its edges, "
            "or two_mode=True if its rows and its columns are two kinds of vertex"
        )
