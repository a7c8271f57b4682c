"""Arrays and lists with a row for each edge: its source, its target, and perhaps its weight.

`has_weights` says whether the job reads weights, and `has_choice` whether the caller has chosen the columns.
"""

from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _matrices, _tables
from ._errors import InputError
from ._graph import Arrays, Graph

#: Doubles hold every whole number up to this.
GREATEST_EXACT = 2**53


def of_rows(rows: list[Any], has_weights: bool, has_choice: bool, cleanup: ExitStack) -> Graph:
    _check_width(len(rows), len(rows[0]), has_choice)
    return _of_columns([_typed(column) for column in zip(*rows, strict=True)], has_weights, has_choice, cleanup)


def of_array(array: NDArray[Any], has_weights: bool, has_choice: bool, cleanup: ExitStack) -> Graph:
    if array.ndim == 1 and array.dtype.names:
        return _tables.of_columns([(name, array[name]) for name in array.dtype.names], has_choice, cleanup)
    if array.ndim != 2:
        raise InputError(f"an array of shape {array.shape} is not a graph; pass (m, 2) edges or (m, 3) weighted edges")
    if np.ma.is_masked(array):
        raise InputError("some cells of the edges are masked; drop their rows, as numpy.ma.compress_rows does")
    array = np.asarray(array)
    _check_width(len(array), array.shape[1], has_choice)
    if array.dtype.kind in "iu" and not has_choice and array.min(initial=0) >= 0:
        # One pass over the whole array takes less than one over each column.
        weights = array[:, 2] if has_weights and array.shape[1] == 3 else None
        graph = Graph(arrays=Arrays.of(array[:, 0], array[:, 1], weights))
    else:
        graph = _of_columns(list(array.T), has_weights, has_choice, cleanup)
    graph.warnings += [] if has_choice else _matrices.doubts_of_small_square(array)
    return graph


def _typed(column: tuple[Any, ...]) -> NDArray[Any]:
    """NumPy would make text of numbers that are beside text, and doubles of large ids."""
    array = np.array(column) if all(isinstance(cell, int | np.integer) for cell in column) else None
    return array if array is not None and array.dtype.kind in "iu" else np.fromiter(column, object, len(column))


def _check_width(rows: int, width: int, has_choice: bool) -> None:
    if width in (2, 3) or has_choice:
        return
    remedy = {width: 'pass format="matrix"', 2: "transpose it"}.get(rows, "choose the columns with `columns`")
    raise InputError(f"{rows} rows of {width} columns are not edges, which have 2 or 3 columns; {remedy}")


def _of_columns(columns: list[NDArray[Any]], has_weights: bool, has_choice: bool, cleanup: ExitStack) -> Graph:
    if has_choice:
        return _tables.of_columns([(f"column {at}", column) for at, column in enumerate(columns, 1)], True, cleanup)
    ends = [_whole_numbers(column) if column.dtype.kind == "f" else column for column in columns[:2]]
    weights = columns[2] if has_weights and len(columns) == 3 else None
    if all(end.dtype.kind in "iu" and end.min(initial=0) >= 0 for end in ends):
        return Graph(arrays=Arrays.of(ends[0], ends[1], weights))
    if all(end.dtype.kind == "i" for end in ends):
        labels, places = np.unique(ends, return_inverse=True)
        sources, targets = places.reshape(2, -1)
        return Graph(arrays=Arrays.of(sources, targets, weights), labels=labels)
    named = [("source", ends[0]), ("target", ends[1])] + ([] if weights is None else [("weight", weights)])
    return _tables.of_columns(named, True, cleanup)


def _whole_numbers(ids: NDArray[Any]) -> NDArray[np.int64]:
    greatest = min(GREATEST_EXACT, 2 ** (int(np.finfo(ids.dtype).nmant) + 1))
    wrong = np.flatnonzero(~((ids == np.floor(ids)) & (np.abs(ids) < greatest)))
    if len(wrong):
        raise InputError(
            f"edge {wrong[0] + 1}: the id {ids[wrong[0]]} is not a whole number that a float holds exactly; "
            'correct it, or pass format="matrix" if this is a matrix'
        )
    return ids.astype(np.int64)
