"""Checks the keywords of a call, and gives their values in the form that the extension takes."""

import difflib
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _native
from ._errors import UsageError
from ._graph import Graph

OF_PATHS = {"output", "report", "only", "vertices"}
#: These read or write ids, so they would meet the numbers that stand for a graph's labels.
OF_IDS = OF_PATHS | {"ids"}
#: These say how to parse a file or a table.
OF_PARSING = {
    "columns",
    "header",
    "skip_lines",
    "delimiter",
    "no_quotes",
    "comments",
    "decimal",
    "missing",
    "format",
    "by",
}
#: False is not the same as leaving one of these out.
OF_YES_OR_NO = {"header", "two_mode"}
#: The package carries these out itself, for a graph in memory.
FORMATS_OF_ARRAYS = {"matrix", "edge-index", "edges"}


def sort_out(command: str, keywords: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The keywords that are set, and a warning for each unknown one that is False or None. Any other is an error."""
    known, warnings = _native.keywords(command), []
    given: dict[str, Any] = {}
    for written, value in keywords.items():
        name = written.replace("-", "_")
        is_off = value is None or (_is_switch(value) and not value and name not in OF_YES_OR_NO)
        if name in known:
            given |= {} if is_off else {name: value}
        elif is_off:
            warnings.append(f"{_unknown(command, name, known)}, so `{name}={value}` is ignored")
        elif name == "processes":
            raise UsageError("a call runs in this process; give `threads`, or run the command `triadic` for several")
        else:
            raise UsageError(f"{_unknown(command, name, known)}; correct it, or leave it out")
    return given, warnings


def _unknown(command: str, name: str, known: list[str]) -> str:
    similar = "".join(f" (the nearest is `{other}`)" for other in difflib.get_close_matches(name, known, 1))
    return f"{command} has no keyword `{name}`{similar}"


def values_for(graph: Graph, keywords: dict[str, Any]) -> list[tuple[str, bool | str]]:
    """Fails on a keyword that does not apply to this graph."""
    are_bare_edges = graph.frame is not None and not graph.frame.has_names
    is_parsed = not are_bare_edges and any(part.arrays is None for part in graph.parts)
    if not is_parsed and keywords.get("format") in FORMATS_OF_ARRAYS:
        del keywords["format"]
    for name in sorted(keywords):
        if not is_parsed and name in OF_PARSING and not (are_bare_edges and name == "missing"):
            raise UsageError(f"`{name}` is for files and tables; leave it out")
        if name in OF_PATHS | {"groups"} and not isinstance(keywords[name], str | os.PathLike):
            raise UsageError(f"`{name}` is the path of a file" + ", or a list" * (name in ("only", "vertices")))
        if graph.has_labels and name in OF_IDS:
            raise UsageError(f"`{name}` cannot be used with a graph that has labels; pass a table of its edges")
    keywords |= {"format": "edges"} if are_bare_edges else {}
    return [(name, str(value) if name in OF_YES_OR_NO else _plain(value)) for name, value in keywords.items()]


def _is_switch(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def _plain(value: Any) -> bool | str:
    if _is_switch(value):
        return bool(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        # A pair within the list is a compound id.
        return ",".join("+".join(map(str, item)) if isinstance(item, list | tuple) else str(item) for item in value)
    return str(value)
