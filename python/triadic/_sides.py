"""Two-mode graphs in memory. Where the vertices have labels, those of the first side have the first ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._graph import Arrays, Graph, label_array, sorted_if_possible
from ._request import Request

#: The attributes in which NetworkX and igraph keep the side of a vertex.
ATTRIBUTES = ("bipartite", "type")


def of_places(
    rows: ArrayLike, columns: ArrayLike, weights: ArrayLike | None, shape: tuple[int, ...], labels: list[Any] | None
) -> Graph:
    """Each side is numbered from 0, and has as many vertices as `shape` says. The `labels` are of both in turn."""
    first = 0 if labels is None else shape[0]
    arrays = Arrays.of(np.asarray(rows, np.int64), np.asarray(columns, np.int64) + first, weights, shape[0])
    arrays.targets_declared = (first, first + shape[1])
    return Graph(arrays=arrays, labels=None if labels is None else label_array(labels))


def of_labels(sources: Sequence[Any], targets: Sequence[Any], weights: ArrayLike | None) -> Graph:
    sides = [sorted_if_possible(ends) for ends in (sources, targets)]
    places = [{label: at for at, label in enumerate(side)} for side in sides]
    rows, columns = ([place[label] for label in ends] for place, ends in zip(places, (sources, targets), strict=True))
    return of_places(rows, columns, weights, tuple(map(len, sides)), sides[0] + sides[1])


def by_attribute(graph: Graph, attributes: dict[str, list[Any]], request: Request) -> Graph:
    """Splits a graph of NetworkX or igraph, given the values of those attributes. A missing value is None."""
    arrays, is_second = graph.arrays, _second_side(attributes)
    assert arrays is not None
    is_split = is_second is not None and bool((is_second[arrays.sources] != is_second[arrays.targets]).all())
    if is_second is None or not is_split:
        if not request.is_two_mode:
            return graph
        problem = "some vertex has no side" if is_second is None else "an edge joins two vertices of one side"
        raise InputError(f"{problem}; give each vertex the attribute 'bipartite' or 'type', as 0 or 1")

    request.keywords["two_mode"] = True
    places = np.where(is_second, np.cumsum(is_second), np.cumsum(~is_second)) - 1
    runs_back = is_second[arrays.sources]
    rows = places[np.where(runs_back, arrays.targets, arrays.sources)]
    columns = places[np.where(runs_back, arrays.sources, arrays.targets)]
    labels = np.arange(arrays.vertices) if graph.labels is None else graph.labels
    sides = [labels[~is_second].tolist(), labels[is_second].tolist()]
    return of_places(rows, columns, arrays.weights, tuple(map(len, sides)), sides[0] + sides[1])


def _second_side(attributes: dict[str, list[Any]]) -> NDArray[np.bool_] | None:
    """Of two values, the one that sorts first is that of the first side."""
    for values in attributes.values():
        if all(isinstance(value, int | str | float | np.generic) for value in values):
            kinds = [0, 1] if set(values) <= {0, 1} else sorted_if_possible(values)
            if len(kinds) == 2:
                return np.array([value == kinds[1] for value in values], bool)
    return None
