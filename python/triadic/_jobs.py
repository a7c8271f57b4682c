"""The two jobs, and the way from their keywords to flags."""

import json
import os
import re
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np

from . import _native
from ._convert import convert
from ._errors import Error, TriadicWarning, UsageError
from ._graph import Graph
from ._progress import ProgressLine, is_watched
from ._result import Result

#: Whether to show a line on standard error, or a function of the phase, the work done and the work in all.
Progress = bool | Callable[[str, int, int], object] | None

UNWEIGHTED = {"clustering", "fagiolo", "graphalytics"}
OF_PATHS = {"output", "report", "only", "vertices"}
#: These read or write ids, so they would meet the numbers that stand for a graph's labels.
OF_IDS = OF_PATHS | {"ids"}
#: These say how to parse a file or a table.
OF_PARSING = {"columns", "header", "skip_lines", "delimiter", "no_quotes", "comments", "decimal", "missing", "format"}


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
        measures: Any of `clustering` (the default), `onnela`, `barrat`, `zhang`, `probabilistic`, `fagiolo`,
            `graphalytics`, `onnela_signed`, `costantini` and `fagiolo_weighted`.
        method: `sample` gives each value with a 95% interval.
        weight: The attribute that holds the weights of a NetworkX or igraph graph.
        progress: Whether a long job shows its progress; by default it does on a terminal or in a notebook. A function
            is called with the phase, the work done and the work in all, and cancels the job if it raises.
        **flags: The flags of `triadic clustering`, with `_` for `-`, such as `threads=2`, `memory="4G"`,
            `threshold=0.3`, `columns=["from", "to"]`, `samples=200` or `seed=7`.

    Raises:
        triadic.Error: Or a subclass, for any failure.
    """
    if measures is None:
        measures = flags.pop("measure", None) or "clustering"
    if "measure" in flags or not isinstance(measures, Iterable):
        raise UsageError("give `measures` once, as a name or a list of names")
    names = measures.split(",") if isinstance(measures, str) else [str(name) for name in measures] or ["clustering"]
    has_weights = not UNWEIGHTED.issuperset(names) and not flags.get("random_weights")
    flags |= {"measure": names, "method": method, "table": True}
    return _run("clustering", graph, weight, has_weights, progress, flags)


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
    flags |= {"per": per, "method": method, "table": method != "wedge"}
    return _run("triangles", graph, weight, False, progress, flags)


def _run(
    command: str, source: object, weight: str, has_weights: bool, progress: Progress, flags: dict[str, Any]
) -> Result:
    flags = {name: value for name, value in flags.items() if value is not None}
    if "processes" in flags:
        raise UsageError("a call runs in this process; give `threads`, or run the command `triadic` for several")
    with ExitStack() as cleanup:
        graph = convert(source, weight or "weight", has_weights or "threshold" in flags, flags, cleanup)
        _check_flags(graph, flags)
        line = ProgressLine(is_watched() if progress is None else progress is True)
        cleanup.callback(line.clear)
        words = [command, *(word for name, value in flags.items() for word in _words(name, value)), "--", *graph.paths]
        try:
            text, buffers = _native.run(words, graph.arrays, progress if callable(progress) else line)
        except Error as error:
            raise type(error)(_in_python_terms(str(error), graph)) from None
    summary = json.loads(text.replace(json.dumps(graph.paths[0])[1:-1], graph.alias) if graph.alias else text)
    for warning in graph.warnings + summary.get("warnings", []):
        warnings.warn(_in_python_terms(warning, graph), TriadicWarning, stacklevel=3)
    return Result(summary, buffers or {}, graph.labels)


def _check_flags(graph: Graph, flags: dict[str, Any]) -> None:
    if graph.arrays is not None and flags.get("format") == "matrix":
        del flags["format"]
    for name in sorted(flags):
        if graph.arrays is not None and name in OF_PARSING:
            raise UsageError(f"`{name}` is for files and tables; leave it out")
        if name in OF_PATHS and not isinstance(flags[name], str | os.PathLike):
            raise UsageError(f"`{name}` is the path of a file")
        if graph.labels is not None and name in OF_IDS:
            raise UsageError(f"`{name}` cannot be used with a graph that has labels; pass a table of its edges")


def _words(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if name == "header":
        return [f"{flag}={value}"]
    if isinstance(value, bool | np.bool_):
        return [flag] if value else []
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return [f"{flag}={int(value)}"]
    if isinstance(value, os.PathLike):
        return [f"{flag}={os.fsdecode(value)}"]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [f"{flag}={','.join(map(str, value))}"]
    return [f"{flag}={value}"]


def _in_python_terms(message: str, graph: Graph) -> str:
    """Names keywords in place of flags, and an edge in memory by its ends."""
    if graph.alias:
        message = message.replace(graph.paths[0], graph.alias).replace(os.path.basename(graph.paths[0]), graph.alias)
    if graph.arrays is not None:
        message = re.sub(r",( or)? choose another column with --columns", "", message)
        if edge := re.match(r"the edges in memory: edge (\d+)", message):
            ids = np.array([end[int(edge[1]) - 1] for end in (graph.arrays.sources, graph.arrays.targets)])
            source, target = (ids if graph.labels is None else graph.labels[ids]).tolist()
            message = f"the edge from {source!r} to {target!r}{message[edge.end() :]}"
    return re.sub(r"(?<![\w/.-])--([a-z][a-z-]*)", lambda flag: f"`{flag[1].replace('-', '_')}`", message)
