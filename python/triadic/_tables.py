"""Frames. The workers read their columns in place, and choose among them by the same rules as for a file."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import UsageError
from ._graph import Graph, Numbers, Stream

NAME = "the table"


def of_columns(columns: list[tuple[str, Any]], has_names: bool = True, name: str = NAME) -> Graph:
    """A column is a NumPy array, or a series or an index of pandas."""
    if columns and all(isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf" for _, cells in columns):
        return Graph(frame=Numbers(name, has_names, [(label, _numbers(cells)) for label, cells in columns]))
    return Graph(frame=stream_of(columns, has_names, name))


def _numbers(cells: Any) -> NDArray[Any]:
    widest = {"i": np.int64, "u": np.uint64, "f": np.float64}[cells.dtype.kind]
    return np.require(cells, np.int32 if cells.dtype == np.int32 else widest, ["ALIGNED", "ENSUREARRAY"])


def stream_of(columns: list[tuple[str, Any]], has_names: bool, name: str) -> Stream:
    import pyarrow

    # Tuples that are equal may print differently, so each is spelled as it was first seen.
    spelling: dict[Any, str] = {}

    def as_text(cell: Any) -> str | None:
        if isinstance(cell, tuple):
            return spelling.setdefault(cell, str(cell))
        # NaN is the one value unequal to itself.
        return None if cell is None or (cell != cell) is not False else str(cell)

    def for_arrow(cells: Any) -> Any:
        has_tuples = cells.dtype == object and isinstance(next(iter(cells), None), tuple)
        with suppress(pyarrow.ArrowException, OverflowError):
            if not has_tuples:
                return pyarrow.array(cells.astype(object) if cells.dtype.kind == "T" else cells)
        # A column of several types is text, as it would be in a file.
        return pyarrow.array([as_text(cell) for cell in cells])

    table = pyarrow.table([for_arrow(cells) for _, cells in columns], [label for label, _ in columns])
    return Stream(name, has_names, table)


def with_labels_as_ids(graph: Graph, keywords: dict[str, Any]) -> Graph:
    """A graph that outlives the call has to carry its labels itself, so it becomes a table of them."""
    arrays, labels = graph.arrays, graph.labels
    if arrays is None or labels is None or (labels.dtype.kind == "i" and (labels == np.arange(len(labels))).all()):
        return replace(graph, labels=None)
    import pyarrow

    are_numbers = labels.dtype.kind == "i" and labels.min() >= 0
    ids = pyarrow.array(labels if are_numbers else [str(label) for label in labels.tolist()])
    sides = [ids[: arrays.vertices], ids[arrays.vertices :]]
    if any(len(side.unique()) < len(side) for side in sides) or (not are_numbers and "" in ids.to_pylist()):
        raise UsageError("as text, two labels are the same or one is empty; rename the vertices")
    sources, targets, weights = arrays.sources.astype(np.int64), arrays.targets.astype(np.int64), arrays.weights
    if arrays.is_undirected and keywords.get("directed"):
        if keywords.get("merge") == "sum":
            raise UsageError("an undirected graph with labels cannot be saved with both `directed` and a sum; drop one")
        is_edge = sources != targets
        sources, targets = np.append(sources, targets[is_edge]), np.append(targets, sources[is_edge])
        weights = None if weights is None else np.append(weights, weights[is_edge])
    # A row that lacks one end declares the other. With one mode, no id is past the declared vertices.
    isolated = np.setdiff1d(np.arange(len(labels)), np.append(sources, targets))
    is_target = isolated >= arrays.vertices
    columns = {
        "source": pyarrow.concat_arrays([ids.take(sources), ids.take(pyarrow.array(isolated, mask=is_target))]),
        "target": pyarrow.concat_arrays([ids.take(targets), ids.take(pyarrow.array(isolated, mask=~is_target))]),
    }
    if weights is not None:
        columns["weight"] = pyarrow.array(np.append(weights, np.ones(len(isolated))))
    keywords.pop("format", None)
    keywords |= {"columns": list(columns), "missing": "", "ids": "number" if are_numbers else "text"}
    return Graph(frame=Stream("the graph", True, pyarrow.table(columns)), warnings=graph.warnings)
