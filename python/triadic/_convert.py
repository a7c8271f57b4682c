"""Recognises what a caller passed as a graph. No library is imported for that: an object of one shows that it is."""

import os
import sys
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _libraries, _matrices, _tables
from ._errors import InputError, UsageError
from ._graph import Arrays, Graph

#: Doubles hold every whole number up to this.
GREATEST_EXACT = 2**53


def convert(source: Any, weight: str | None, flags: dict[str, Any], cleanup: ExitStack) -> Graph:
    """`weight` is None if the job reads no weights. `cleanup` removes temporary files."""
    if _is_path(source):
        return Graph([os.fsdecode(source)])
    if _is_instance(source, "networkx", "Graph"):
        return _libraries.of_networkx(source, weight)
    if _is_instance(source, "igraph", "Graph"):
        return _libraries.of_igraph(source, weight)
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return _matrices.of_sparse(source)
    if _is_instance(source, "pandas", "DataFrame"):
        if flags.get("format") == "matrix" or _matrices.is_labelled_square(source):
            return _matrices.of_frame(source)
        return _tables.of_pandas(source, cleanup)
    if flags.get("format") == "matrix" and not isinstance(source, list | tuple):
        return _matrices.of_dense(np.asarray(source))
    if isinstance(source, np.ndarray):
        return _of_array(np.asarray(source), "columns" in flags, cleanup)
    if hasattr(source, "__arrow_c_stream__"):
        return _tables.of_stream(source, cleanup)
    if not hasattr(source, "__iter__") or isinstance(source, dict):
        raise UsageError(f"a {type(source).__name__} is not a graph; pass a path, edges, a table, a matrix or a graph")
    return _of_items(list(source), flags, cleanup)


def _is_path(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def _is_instance(source: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def _of_items(items: list[Any], flags: dict[str, Any], cleanup: ExitStack) -> Graph:
    if not items:
        return Graph(arrays=Arrays.of([], [], []))
    if all(map(_is_path, items)):
        return Graph([os.fsdecode(item) for item in items])
    try:
        columns = [list(column) for column in zip(*items, strict=True)]
    except (TypeError, ValueError):
        raise InputError("the items of a list must all be paths, or all be rows of one length") from None
    if flags.get("format") == "matrix":
        return _matrices.of_dense(np.array(items))
    _check_width(len(items), len(columns), "columns" in flags)
    return _of_columns([_typed(column) for column in columns], "columns" in flags, cleanup)


def _typed(column: list[Any]) -> NDArray[Any]:
    """NumPy would make text of numbers that are beside text, and doubles of large ids."""
    array = np.array(column) if all(isinstance(cell, int | np.integer) for cell in column) else None
    return array if array is not None and array.dtype.kind in "iu" else np.fromiter(column, object, len(column))


def _of_array(array: NDArray[Any], has_choice: bool, cleanup: ExitStack) -> Graph:
    if array.ndim == 1 and array.dtype.names:
        return _tables.of_columns({name: array[name] for name in array.dtype.names}, cleanup)
    if array.ndim != 2:
        raise InputError(f"an array of shape {array.shape} is not a graph; pass (m, 2) edges or (m, 3) weighted edges")
    _check_width(len(array), array.shape[1], has_choice)
    if array.dtype.kind in "iu" and not has_choice and array.min(initial=0) >= 0:
        # One pass over the whole array takes less than one over each column.
        return Graph(arrays=Arrays.of(array[:, 0], array[:, 1], array[:, 2] if array.shape[1] == 3 else None))
    return _of_columns(list(array.T), has_choice, cleanup)


def _check_width(rows: int, width: int, has_choice: bool) -> None:
    if width in (2, 3) or has_choice:
        return
    remedy = {width: 'pass format="matrix"', 2: "transpose it"}.get(rows, "choose the columns with `columns`")
    raise InputError(f"{rows} rows of {width} columns are not edges, which have 2 or 3 columns; {remedy}")


def _of_columns(columns: list[NDArray[Any]], has_choice: bool, cleanup: ExitStack) -> Graph:
    if has_choice:
        return _tables.of_columns({f"column {at}": column for at, column in enumerate(columns, 1)}, cleanup)
    ends = [_whole_numbers(column) if column.dtype.kind == "f" else column for column in columns[:2]]
    weights = columns[2] if len(columns) == 3 else None
    if all(end.dtype.kind in "iu" and end.min(initial=0) >= 0 for end in ends):
        return Graph(arrays=Arrays.of(ends[0], ends[1], weights))
    if all(end.dtype.kind == "i" for end in ends):
        labels, places = np.unique(ends, return_inverse=True)
        sources, targets = places.reshape(2, -1)
        return Graph(arrays=Arrays.of(sources, targets, weights), labels=labels)
    return _tables.of_columns(dict(zip(("source", "target", "weight"), ends + columns[2:], strict=False)), cleanup)


def _whole_numbers(ids: NDArray[Any]) -> NDArray[np.int64]:
    greatest = min(GREATEST_EXACT, 2 ** (int(np.finfo(ids.dtype).nmant) + 1))
    wrong = np.flatnonzero(~((ids == np.floor(ids)) & (np.abs(ids) < greatest)))
    if len(wrong):
        raise InputError(
            f"edge {wrong[0] + 1}: the id {ids[wrong[0]]} is not a whole number that a float holds exactly; "
            'correct it, or pass format="matrix" if this is a matrix'
        )
    return ids.astype(np.int64)
