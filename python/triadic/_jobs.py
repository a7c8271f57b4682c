"""The jobs."""

import json
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal

from . import _keywords, _native, _tables, _vertices
from ._columns import columns_of
from ._convert import convert
from ._errors import TriadicWarning, UsageError
from ._progress import ProgressLine, is_watched
from ._request import Request
from ._result import Result, Table

#: Whether to show a line on standard error, or a function of the phase, the work done and the work in all.
Progress = bool | Callable[[str, int, int], object] | None

UNWEIGHTED = {"clustering", "fagiolo", "graphalytics"}
DIRECTED = {"fagiolo", "graphalytics", "fagiolo_weighted"}


def clustering(
    graph: object,
    measures: str | Iterable[str] | None = None,
    *,
    method: Literal["exact", "sample"] = "exact",
    weight: str = "weight",
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """The clustering coefficients of every vertex, and their averages.

    Args:
        graph: A path or several, a `gen:` spec, an (m, 2) or (m, 3) array or list of edges, a pandas, Polars or Arrow
            table, a SciPy sparse matrix, a NetworkX or igraph graph, or a square array with `format="matrix"`.
            A dict of graphs, a (k, n, n) stack of matrices, or a table with `by` is a graph for each group.
        measures: Any of `clustering` (the default), `onnela`, `barrat`, `zhang`, `probabilistic`, `fagiolo`,
            `graphalytics`, `onnela_signed`, `costantini` and `fagiolo_weighted`.
        method: `sample` gives each value with a 95% interval.
        weight: The attribute that holds the weights of a NetworkX or igraph graph.
        progress: Whether a long job shows its progress; by default it does on a terminal or in a notebook. A function
            is called with the phase, the work done and the work in all, and cancels the job if it raises.
        **flags: The flags of `triadic clustering`, with `_` for `-`, such as `threads=2`, `memory="4G"`,
            `threshold=0.3`, `columns=["from", "to"]`, `samples=200` or `seed=7`. A list for `threshold` or `density`
            makes a sweep, `null=100` sets each figure beside those of 100 random graphs, and `project=1` counts the
            projection of a two-mode graph onto its sources.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    if measures is None:
        measures = flags.pop("measure", None) or "clustering"
    if "measure" in flags or not isinstance(measures, Iterable):
        raise UsageError("give `measures` once, as a name or a list of names")
    names = measures.split(",") if isinstance(measures, str) else [str(name) for name in measures] or ["clustering"]
    has_weights = not UNWEIGHTED.issuperset(names) and not flags.get("random_weights")
    flags |= {"measure": names, "method": method}
    return _run("clustering", graph, Request(weight, has_weights, not DIRECTED.isdisjoint(names), flags), progress)


def triangles(
    graph: object,
    per: Literal["vertex", "edge", "triangle"] | None = None,
    *,
    method: Literal["exact", "colorful", "wedge"] = "exact",
    weight: str = "weight",
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """The triangles of the whole graph, and a table of them.

    Args:
        graph: As for `clustering`.
        per: A row for each vertex (the default), for each edge, or for each triangle.
        method: `colorful` and `wedge` estimate. `wedge` gives only the summary.
        weight: The attribute that `threshold` is compared with, in a NetworkX or igraph graph.
        progress: As for `clustering`.
        **flags: The flags of `triadic triangles`, with `_` for `-`.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    flags |= {"per": per, "method": method}
    return _run("triangles", graph, Request(weight, False, False, flags), progress)


def census(
    graph: object, *, signed: bool = False, weight: str = "weight", progress: Progress = None, **flags: Any
) -> Result:
    """The 16 kinds of directed triad in `summary["triads"]`, and each vertex's triangles of the seven closed kinds.

    Args:
        graph: As for `clustering`. An undirected graph has only mutual pairs.
        signed: Count the four kinds of signed triangle instead, for `summary["signs"]` and `summary["balance"]`.
        weight: The attribute that holds the signs, or that `threshold` is compared with, in a NetworkX or igraph graph.
        progress: As for `clustering`.
        **flags: The flags of `triadic census`, with `_` for `-`.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    return _run("census", graph, Request(weight, signed, not signed, flags | {"signed": signed}), progress)


def squares(
    graph: object,
    measures: str | Iterable[str] | None = None,
    *,
    per: Literal["vertex", "edge"] | None = None,
    weight: str = "weight",
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """The cycles of four vertices, and the coefficients that are built on them.

    Args:
        graph: As for `clustering`. With `two_mode=True`, sources and targets are two kinds of vertex, and so are the
            rows and the columns of a matrix. A NetworkX or igraph graph gives its sides by `bipartite` or `type`.
        measures: Any of `latapy`, `latapy_min` and `latapy_max`, for a two-mode graph.
        per: A row for each vertex (the default), or for each edge.
        weight: The attribute that `threshold` is compared with, in a NetworkX or igraph graph.
        progress: As for `clustering`.
        **flags: The flags of `triadic squares`, with `_` for `-`.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    if measures is not None and flags.get("measure") is not None:
        raise UsageError("give `measures` once, as a name or a list of names")
    measures = flags.get("measure") if measures is None else measures
    flags |= {"per": per, "measure": (measures if isinstance(measures, str) else list(measures or [])) or None}
    return _run("squares", graph, Request(weight, False, False, flags, finds_sides=True), progress)


def edges(
    graph: object,
    *,
    weights: bool = False,
    directed: bool = False,
    weight: str = "weight",
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """The edges that the other functions count, after merging and any `project`, `threshold` or `density`.

    Args:
        graph: As for `clustering`.
        weights: Add the merged weight of each edge, with its sign.
        directed: Give a row for each arc, from its source to its target.
        weight: The attribute that holds the weights of a NetworkX or igraph graph.
        progress: As for `clustering`.
        **flags: The flags of `triadic edges`, with `_` for `-`, such as `density=0.1`.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    flags |= {"weights": weights, "directed": directed}
    return _run("edges", graph, Request(weight, weights, directed, flags), progress)


def save(
    graph: object,
    output: str | os.PathLike[str],
    *,
    weights: bool = False,
    directed: bool = False,
    weight: str = "weight",
    progress: Progress = None,
    **flags: Any,
) -> Result:
    """Loads a graph and saves it, so that `output` can be the graph of later calls. The result has only a summary.

    Args:
        graph: As for `clustering`. Labels that are not whole numbers from 0 up are saved as text.
        output: The folder to write, whose name ends in `.triadic`.
        weights: Keep the merged weight of each edge.
        directed: Keep the direction of each edge.
        weight: The attribute that holds the weights of a NetworkX or igraph graph.
        progress: As for `clustering`.
        **flags: The flags of `triadic save`, with `_` for `-`, such as `merge="sum"`.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    flags |= {"output": output, "weights": weights, "directed": directed}
    return _run("save", graph, Request(weight, weights, directed, flags), progress)


def _run(command: str, source: object, request: Request, progress: Progress) -> Result:
    keywords, doubts = _keywords.sort_out(command, request.keywords)
    for doubt in doubts:
        warnings.warn(doubt, TriadicWarning, stacklevel=3)
    only, vertices = _vertices.take_list("only", keywords), _vertices.take_list("vertices", keywords)
    uses_weights = request.has_weights or "threshold" in keywords or "density" in keywords
    has_weights = uses_weights and "project" not in keywords
    request = replace(request, weight=request.weight or "weight", has_weights=has_weights, keywords=keywords)
    graph = convert(source, request)
    if vertices and request.is_two_mode:
        raise UsageError("`vertices` does not say what side a vertex is on; leave it out, or pass a matrix")
    if vertices:
        _vertices.declare(graph, vertices)
    if command == "save" and graph.members:
        raise UsageError("`save` keeps one graph, and cannot keep groups apart; save each by itself")
    if command == "save":
        graph = _tables.with_labels_as_ids(graph, keywords)
    values = _keywords.values_for(graph, keywords)
    only_ids = None if only is None else _vertices.ids_of(graph, only)
    returns_table = command != "save" and keywords.get("method") != "wedge"

    line = ProgressLine(is_watched() if progress is None else progress is True)
    try:
        on_progress = progress if callable(progress) else line
        text, table, groups = _native.run(command, graph, values, returns_table, on_progress, only_ids)
    finally:
        line.clear()
    summary = json.loads(text)
    for warning in graph.warnings + summary.get("warnings", []):
        warnings.warn(warning, TriadicWarning, stacklevel=3)
    figures = None if groups is None else Table(columns_of(groups, graph))
    return Result(summary, columns_of(table or {}, graph, only), figures)
