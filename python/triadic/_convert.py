"""Recognises what a caller passed as a graph. No library is imported for that: an object of one shows that it is."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from . import _edges, _libraries, _matrices, _pandas, _sides, _tables
from ._errors import Error, InputError, UsageError
from ._graph import Arrays, Graph, Member, Stream
from ._request import Request


def convert(source: Any, request: Request) -> Graph:
    weight = request.weight if request.has_weights else None
    if _is_instance(source, "networkx", "Graph"):
        graph, names = _libraries.of_networkx(source, weight), _sides.ATTRIBUTES if request.takes_sides else ()
        sides = {name: [value for _, value in source.nodes(data=name)] for name in names}
        return _sides.by_attribute(graph, sides, request) if request.takes_sides else graph
    if _is_instance(source, "igraph", "Graph"):
        graph = _libraries.of_igraph(source, weight)
        sides = {name: source.vs[name] for name in _sides.ATTRIBUTES if name in source.vertex_attributes()}
        return _sides.by_attribute(graph, sides, request) if request.takes_sides else graph
    if _libraries.is_edge_view(source):
        return _edges.of_view(source, request)
    if _is_plain_mapping(source):
        return _of_groups(source.items(), request)
    if _is_instance(source, "pandas", "Series") and source.index.nlevels == 1:
        source = source.tolist()
    if not (_is_path(source) or _is_table(source) or hasattr(source, "__array__")):
        return _of_items(source, request)

    _edges.refuse_named_weight(request)
    if _is_path(source):
        return Graph([os.fsdecode(source)])
    if _is_instance(source, "pandas", "Series"):
        return _pandas.of_series(source, request)
    if _is_instance(source, "pandas", "DataFrame"):
        return _pandas.of_frame(source, request)
    if hasattr(source, "__arrow_c_stream__"):
        as_edges = Graph(frame=Stream(_tables.NAME, True, source))
        return _matrices.of_arrow(source, request) if request.is_matrix else as_edges
    return _matrices.of_sparse(source, request) if _is_sparse(source) else _of_array(np.asanyarray(source), request)


def _of_array(array: Any, request: Request) -> Graph:
    is_square = array.ndim >= 2 and array.shape[-1] == array.shape[-2]
    if array.ndim == 3 and not request.is_of_group and (is_square or request.is_two_mode):
        request.keywords["format"] = "matrix"
        return _of_groups(enumerate(array), request)
    is_evident = (request.is_of_group and is_square and len(array) > 3) or (request.is_two_mode and _has_counts(array))
    if request.is_matrix or (is_evident and not request.has_choice):
        return _matrices.of_dense(array, request)
    return _edges.of_array(array, request)


def _has_counts(array: Any) -> bool:
    """Whether it is too wide for edges, and has too many zeros where the ends of those would be."""
    return array.ndim == 2 and array.shape[1] > 3 and len(array) > 2 and bool((array[:, :2] == 0).mean() >= 0.15)


def _of_items(source: Any, request: Request) -> Graph:
    if not hasattr(source, "__iter__"):
        raise UsageError(f"a {type(source).__name__} is not a graph; pass a path, edges, a table, a matrix or a graph")
    items = list(source)
    if not items:
        return Graph(arrays=Arrays.of([], [], []))
    if all(map(_is_path, items)):
        _edges.refuse_named_weight(request)
        return Graph([os.fsdecode(item) for item in items])
    if all(map(_is_whole_graph, items)):
        return _of_groups(enumerate(items), request)
    if not all(map(_is_row, items)) or len(set(map(len, items))) > 1:
        raise InputError("the items of a list must all be paths, all be graphs, or all be tuples of one length")
    return _matrices.of_dense(np.array(items), request) if request.is_matrix else _edges.of_rows(items, request)


def _of_groups(sources: Iterable[tuple[Any, Any]], request: Request) -> Graph:
    keyed = list(sources)
    if request.is_of_group or not keyed or not all(_may_be_graph(source) for _, source in keyed):
        raise UsageError(
            "this is not a graph, nor a graph for each group; for a dict of neighbours pass networkx.Graph(it), "
            "and for a dict of columns pandas.DataFrame(it)"
        )
    members = [_member(key, source, request) for key, source in keyed]
    if len({member.name for member in members} - {""}) < len(members):
        raise UsageError("as text, the keys of two graphs are the same or one is empty; rename them")
    warnings = [f"group {member.name}: {warning}" for member in members for warning in member.graph.warnings]
    return Graph(members=members, warnings=warnings)


def _may_be_graph(source: Any) -> bool:
    """It tells the values of a dict of graphs from those of a dict of neighbours or of columns."""
    if isinstance(source, list | tuple | set):
        return not any(map(np.isscalar, source)) or _are_files(source)
    if _is_plain_mapping(source):
        return False
    return _is_path(source) or _is_table(source) or _is_whole_graph(source) or isinstance(source, Iterable)


def _member(key: Any, source: Any, request: Request) -> Member:
    try:
        return Member(key, convert(source, replace(request, is_of_group=True)))
    except Error as error:
        raise type(error)(f"group {key}: {error}") from None


def _is_whole_graph(item: Any) -> bool:
    is_of_library = _is_instance(item, "networkx", "Graph") or _is_instance(item, "igraph", "Graph")
    return is_of_library or len(getattr(item, "shape", ())) == 2


def _is_plain_mapping(source: object) -> bool:
    """Some graphs are mappings too, such as SciPy's dictionary of keys and the edges of a NetworkX graph."""
    return isinstance(source, Mapping) and not (_is_table(source) or _libraries.is_edge_view(source))


def _is_row(item: object) -> bool:
    """A sparse matrix has the method for a length, but in most formats that only raises an error."""
    return hasattr(item, "__len__") and not (_is_path(item) or _is_sparse(item) or isinstance(item, Mapping))


def _is_table(source: object) -> bool:
    return hasattr(source, "__arrow_c_stream__") or _is_sparse(source)


def _is_sparse(source: object) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source)


def _are_files(items: Iterable[Any]) -> bool:
    return all(_is_path(item) and (os.path.exists(item) or ":" in str(item)) for item in items)


def _is_path(source: object) -> bool:
    return isinstance(source, str | bytes | os.PathLike)


def _is_instance(source: object, module: str, name: str) -> bool:
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))
