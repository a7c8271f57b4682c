"""The frames and series of pandas, whose index may hold the ends of the edges or the labels of a matrix."""

from typing import Any

import numpy as np

from . import _matrices, _sides, _tables
from ._errors import InputError
from ._graph import Graph, label_array, real_numbers
from ._request import Request

NAMES_OF_SOURCE = {"source", "src", "from"}


def of_frame(frame: Any, request: Request) -> Graph:
    has_counts = not request.has_choice and _is_table_of_counts(frame, request)
    is_square = not request.has_choice and _is_labelled_square(frame)
    if request.is_matrix or is_square or (has_counts and request.is_two_mode):
        return _of_matrix(frame, request)
    if has_counts:
        raise InputError(
            "this looks like a table of counts, but its rows and columns have different labels; pass two_mode=True if "
            "they are two kinds of vertex, frame.stack() if they are one, or else choose the ends with `columns`"
        )
    columns = _chosen(_levels(frame) + list(frame.items()), request)
    names = [label if isinstance(label, str) else f"column {label}" for label, _ in columns]
    if len(set(names)) < len(names) and "columns" not in request.keywords:
        raise InputError("two columns of the frame have one name; rename one, or choose the ends with `columns`")
    graph = _tables.of_columns([(name, cells) for name, (_, cells) in zip(names, columns, strict=True)])
    if not request.has_choice:
        graph.warnings += _matrices.doubts_of_small_square(frame.to_numpy()) if frame.shape == (3, 3) else []
        graph.warnings += _doubts_of_index(frame)
    return graph


def of_series(series: Any, request: Request) -> Graph:
    """With two levels, it has the cells of a matrix, as `stack()` gives them."""
    if series.index.nlevels != 2 or request.has_choice or series.dtype.kind not in "iufb":
        return of_frame(series.to_frame("weight" if series.name is None else series.name), request)
    if any((codes < 0).any() for codes in series.index.codes):
        raise InputError("a label in the index is missing; drop such rows")
    index = series.index.remove_unused_levels()
    cells = series.to_numpy() if isinstance(series.dtype, np.dtype) else series.to_numpy(float, na_value=np.nan)
    if request.is_two_mode:
        is_edge = np.nan_to_num(real_numbers(cells)) != 0
        rows, columns = (codes[is_edge] for codes in index.codes)
        return _sides.of_places(rows, columns, cells[is_edge], index.levshape, [*index.levels[0], *index.levels[1]])
    # The labels are matched as text, as those of a frame are.
    label_of_text: dict[str, Any] = {}
    for level in range(2):
        for label in index.get_level_values(level).unique():
            label_of_text.setdefault(str(label), label)
    place = {text: at for at, text in enumerate(label_of_text)}
    rows, columns = (
        np.array([place[text] for text in _as_text(level)], np.int64)[codes]
        for level, codes in zip(index.levels, index.codes, strict=True)
    )
    arrays = _matrices.arrays_of_entries(rows, columns, cells, len(place))
    return Graph(arrays=arrays, labels=label_array(list(label_of_text.values())))


def _levels(frame: Any) -> list[tuple[Any, Any]]:
    """A named index counts as columns. So do two levels without names, if the ends can be nowhere else."""
    names = list(frame.index.names)
    if len(names) == 2 and None in names and sum(_may_be_ids(cells) for _, cells in frame.items()) < 2:
        names = ["source", "target"]
    return [(name, frame.index.get_level_values(at)) for at, name in enumerate(names) if name is not None]


def _may_be_ids(cells: Any) -> bool:
    is_fraction = cells.dtype.kind == "f" and bool((cells.dropna() % 1 != 0).any())
    return not is_fraction and str(cells.name).lower() != "weight"


def _doubts_of_index(frame: Any) -> list[str]:
    if frame.index.nlevels != 2 or len(_levels(frame)) == 2:
        return []
    first, second = (set(level) for level in frame.index.levels)
    shares_ids = len(first & second) > max(2, len(first | second) / 2)
    doubt = "the index may hold the ends, but the columns are read; name its levels, or choose the ends with `columns`"
    return [doubt] * shares_ids


def _chosen(columns: list[tuple[Any, Any]], request: Request) -> list[tuple[Any, Any]]:
    """Leaves out what a choice by the frame's own labels does not need, and rewrites the choice as places."""
    keywords, labels = request.keywords, [label for label, _ in columns]
    chosen, group = keywords.get("columns"), [keywords["by"]] if "by" in keywords else []
    if request.is_of_group or not isinstance(chosen, list | tuple):
        return columns
    if not all(labels.count(label) == 1 for label in [*chosen, *group]):
        return columns
    keywords["columns"] = range(1, len(chosen) + 1)
    keywords |= {"by": len(chosen) + 1} if group else {}
    return [columns[labels.index(label)] for label in [*chosen, *group]]


def _is_table_of_counts(frame: Any, request: Request) -> bool:
    """Whether it is what `crosstab` and `pivot` make: numbers, under labels that are the values of a column."""
    labels = set(_as_text(frame.columns))
    if {label.lower() for label in labels} & NAMES_OF_SOURCE or any(kind.kind not in "iufb" for kind in frame.dtypes):
        return False
    if frame.index.nlevels > 1:
        return False
    if frame.columns.name is not None and frame.index.name is not None:
        return True
    has_row_labels = frame.index.dtype.kind == "O"
    if request.is_two_mode and has_row_labels and frame.index.name is None:
        return True
    return has_row_labels and len(labels & set(_as_text(frame.index))) > 1


def _as_text(labels: Any) -> list[str]:
    """A CSV file gives numbers for the rows' labels and text for the columns'."""
    return [str(label) for label in labels]


def _is_labelled_square(frame: Any) -> bool:
    """Whether a pandas frame has the same labels down its side as along its top, as that of `corr()` does."""
    if len(frame) != len(frame.columns) or set(_as_text(frame.index)) != set(_as_text(frame.columns)):
        return False
    could_be_edges = len(frame) <= 3 and list(frame.columns) == list(range(len(frame)))
    return not could_be_edges or bool(_matrices.doubts_of_small_square(frame.to_numpy()))


def _of_matrix(frame: Any, request: Request) -> Graph:
    _matrices.check_shape(frame.shape, request)
    labels, rows, columns = list(frame.columns), _as_text(frame.index), _as_text(frame.columns)
    if request.is_two_mode:
        labels = [*frame.index, *labels]
    elif set(rows) == set(columns) and len(set(rows)) == len(rows):
        place = {name: at for at, name in enumerate(columns)}
        labels, frame = list(frame.index), frame.iloc[:, [place[name] for name in rows]]
    elif list(frame.index) != list(range(len(frame))):
        raise InputError(
            "the rows and the columns of the matrix have different labels, so it is no adjacency matrix; "
            "pass two_mode=True if they are two kinds of vertex"
        )
    return _matrices.of_dense(frame.to_numpy(na_value=np.nan), request, labels)
