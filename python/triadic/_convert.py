"""Recognises what a caller passed as a graph. No library is imported for that: an object of one shows that it is."""

import os
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from . import _edges, _libraries, _matrices, _tables
from ._errors import InputError, UsageError
from ._graph import Arrays, Graph


def convert(source: Any, weight: str, has_weights: bool, flags: dict[str, Any], cleanup: ExitStack) -> Graph:
    """`has_weights` says whether the job reads any. `cleanup` removes temporary files."""
    if _is_instance(source, "networkx", "Graph"):
        return _libraries.of_networkx(source, weight if has_weights else None)
    if _is_instance(source, "igraph", "Graph"):
        return _libraries.of_igraph(source, weight if has_weights else None)
    if weight != "weight":
        raise UsageError(
            f"`weight` names an attribute of a graph; for a table, pass columns=[source, target, {weight!r}]"
        )
    if _is_path(source):
        return Graph([os.fsdecode(source)])
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        return _matrices.of_sparse(source)

    is_matrix, has_choice = flags.get("format") == "matrix", "columns" in flags
    if _is_instance(source, "pandas", "DataFrame"):
        if is_matrix or (not has_choice and _matrices.is_labelled_square(source)):
            return _matrices.of_frame(source)
        return _tables.of_pandas(source, flags, cleanup)
    if hasattr(source, "__arrow_c_stream__"):
        return _matrices.of_arrow(source) if is_matrix else _tables.of_stream(source, has_choice, cleanup)
    if isinstance(source, np.ndarray):
        return _matrices.of_dense(source) if is_matrix else _edges.of_array(source, has_weights, has_choice, cleanup)
    if not hasattr(source, "__iter__") or isinstance(source, Mapping):
        raise UsageError(f"a {type(source).__name__} is not a graph; pass a path, edges, a table, a matrix or a graph")

    items = list(source)
    if not items:
        return Graph(arrays=Arrays.of([], [], []))
    if all(map(_is_path, items)):
        return Graph([os.fsdecode(item) for item in items])
    is_row = [hasattr(item, "__len__") and not _is_path(item) and not isinstance(item, Mapping) for item in items]
    if not all(is_row) or len(set(map(len, items))) > 1:
        raise InputError("the items of a list must all be paths, or all be tuples of one length")
    return _matrices.of_dense(np.array(items)) if is_matrix else _edges.of_rows(items, has_weights, has_choice, cleanup)


def _is_path(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def _is_instance(source: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))
