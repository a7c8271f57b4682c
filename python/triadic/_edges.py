"""Arrays and lists with a row for each edge: its source, its target, and perhaps its weight or its attributes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _libraries, _matrices, _sides, _tables
from ._errors import InputError, UsageError
from ._graph import Arrays, Graph, label_array, real_numbers, sorted_if_possible
from ._request import Request

#: Doubles hold every whole number up to this.
GREATEST_EXACT = 2**53


def of_view(view: Any, request: Request) -> Graph:
    """`G.edges` of NetworkX, with or without data."""
    if request.is_two_mode and not _libraries.is_directed_view(view):
        raise UsageError("these edges do not say what side an end is on; pass the graph itself")
    sources, targets, data = _libraries.columns_of_view(view)
    weights = _libraries.weights_of_data(data, request.weight) if request.has_weights else None
    is_undirected = request.has_directions and not _libraries.is_directed_view(view)
    if is_undirected or not sources or not _are_ids(sources, targets):
        return _of_labels(sources, targets, weights, is_undirected, request)
    return _of_columns([_typed(sources), _typed(targets), *([] if weights is None else [weights])], request)


def of_rows(rows: list[Any], request: Request) -> Graph:
    if _is_edge_index(request):
        rows = list(zip(*rows, strict=True)) or [(), ()]
        if not rows[0]:
            return Graph(arrays=Arrays.of([], [], []))
    columns: list[Sequence[Any]] = list(zip(*rows, strict=True))
    if len(columns) in (3, 4) and isinstance(columns[-1][0], Mapping) and not request.has_choice:
        # The third of four is the key of an edge in a multigraph.
        weights = [_libraries.weights_of_data(columns[-1], request.weight).tolist()] if request.has_weights else []
        columns = columns[:2] + weights
    else:
        refuse_named_weight(request)
    _check_width(len(rows), len(columns), request)
    if request.has_choice or _are_ids(columns[0], columns[1]):
        return _of_columns([_typed(column) for column in columns], request)
    third = columns[2] if request.has_weights and columns[2:] else None
    return _of_labels(columns[0], columns[1], third, False, request)


def of_array(array: NDArray[Any], request: Request) -> Graph:
    if array.ndim == 1 and array.dtype.names:
        return _tables.of_columns([(name, array[name]) for name in array.dtype.names])
    if array.ndim != 2:
        raise InputError(
            f"an array of shape {array.shape} is not a graph; pass (m, 2) edges, (m, 3) weighted edges, "
            "or a stack of k matrices as (k, n, n)"
        )
    if np.ma.is_masked(array):
        raise InputError("some cells of the edges are masked; drop their rows, as numpy.ma.compress_rows does")
    is_doubtful = not request.has_choice and "format" not in request.keywords
    array = np.asarray(array).T if _is_edge_index(request) else np.asarray(array)
    _check_width(len(array), array.shape[1], request)
    graph = of_rows(array.tolist(), request) if _has_tuples(array, request) else _of_columns(list(array.T), request)
    graph.warnings += _doubts_of_shape(array) if is_doubtful else []
    return graph


def refuse_named_weight(request: Request) -> None:
    if request.weight != "weight":
        raise UsageError(
            f"`weight` names an attribute of a graph; for a table, pass columns=[source, target, {request.weight!r}]"
        )


def _is_edge_index(request: Request) -> bool:
    return request.keywords.get("format") == "edge-index"


def _has_tuples(array: NDArray[Any], request: Request) -> bool:
    is_plain = array.dtype.kind != "O" or request.has_choice or _is_edge_index(request)
    return not is_plain and not _are_ids(array[:, 0].tolist(), array[:, 1].tolist())


def _doubts_of_shape(array: NDArray[Any]) -> list[str]:
    if array.shape == (2, 3) and array.dtype.kind in "iu":
        return [
            'this array is read as two weighted edges; pass format="edge-index" if it is a row of sources and a row '
            'of targets, or format="edges" if it is not'
        ]
    return _matrices.doubts_of_small_square(array)


def _are_ids(sources: Sequence[Any], targets: Sequence[Any]) -> bool:
    """Whether a table could hold these ends. It cannot hold tuples and sets, which NetworkX has as nodes."""
    return not any(issubclass(kind, tuple | frozenset) for kind in {*map(type, sources), *map(type, targets)})


def _of_labels(
    sources: Sequence[Any], targets: Sequence[Any], weights: Any, is_undirected: bool, request: Request
) -> Graph:
    labels = sorted_if_possible([*sources, *targets])
    if None in labels:
        raise InputError("an end of an edge is None; drop such edges")
    if request.is_two_mode:
        return _sides.of_labels(sources, targets, weights)
    place = {label: at for at, label in enumerate(labels)}
    ends = [np.fromiter(map(place.__getitem__, end), np.int64, len(end)) for end in (sources, targets)]
    return Graph(arrays=Arrays.of(ends[0], ends[1], weights, len(labels), is_undirected), labels=label_array(labels))


def _typed(column: Sequence[Any]) -> NDArray[Any]:
    """NumPy would make text of numbers that are beside text, and doubles of large ids."""
    array = np.array(column) if all(isinstance(cell, int | np.integer) for cell in column) else None
    return array if array is not None and array.dtype.kind in "iu" else np.fromiter(column, object, len(column))


def _check_width(rows: int, width: int, request: Request) -> None:
    if width in (2, 3) or request.has_choice:
        return
    remedies = {width: 'pass format="matrix"', 2: 'pass format="edge-index", or transpose it'}
    other = 'choose the columns with `columns`, or pass format="matrix" and two_mode=True for a table of counts'
    remedy = remedies.get(rows, other)
    raise InputError(f"{rows} rows of {width} columns are not edges, which have 2 or 3 columns; {remedy}")


def _of_columns(columns: list[NDArray[Any]], request: Request) -> Graph:
    if request.has_choice:
        return _tables.of_columns([(f"column {at}", column) for at, column in enumerate(columns, 1)])
    ends = [_whole_numbers(column) if column.dtype.kind == "f" else column for column in columns[:2]]
    weights = columns[2] if request.has_weights and len(columns) == 3 else None
    are_whole = all(end.dtype.kind in "iu" for end in ends)
    are_unsigned = are_whole and all(end.min(initial=0) >= 0 for end in ends)
    if not are_unsigned and all(end.dtype.kind == "i" for end in ends):
        if request.is_two_mode:
            return _sides.of_labels(ends[0].tolist(), ends[1].tolist(), weights)
        labels, places = np.unique(ends, return_inverse=True)
        sources, targets = places.reshape(2, -1)
        return Graph(arrays=Arrays.of(sources, targets, weights, len(labels)), labels=labels)
    if are_unsigned and request.is_of_group:
        return Graph(arrays=Arrays.of(ends[0], ends[1], weights))
    weights = real_numbers(weights) if are_whole and weights is not None else weights
    named = [("source", ends[0]), ("target", ends[1])] + ([] if weights is None else [("weight", weights)])
    return _tables.of_columns(named, has_names=request.is_of_group, name="the edges")


def _whole_numbers(ids: NDArray[Any]) -> NDArray[np.int64]:
    greatest = min(GREATEST_EXACT, 2 ** (int(np.finfo(ids.dtype).nmant) + 1))
    wrong = np.flatnonzero(~((ids == np.floor(ids)) & (np.abs(ids) < greatest)))
    if len(wrong):
        raise InputError(
            f"edge {wrong[0] + 1}: the id {ids[wrong[0]]} is not a whole number that a float holds exactly; "
            'correct it, or pass format="matrix" if this is a matrix'
        )
    return ids.astype(np.int64)
