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
OF_PARSING = {"columns", "header", "skip_lines", "delimiter", "no_quotes", "comments", "decimal", "missing", "format"}


def sort_out(command: str, keywords: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The keywords that are set, and a warning for each unknown one that is False or None. Any other is an error."""
    known, warnings = _native.keywords(command), []
    given: dict[str, Any] = {}
    for written, value in keywords.items():
        name = written.replace("-", "_")
        is_off = value is None or (_is_switch(value) and not value and name != "header")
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
    if graph.arrays is not None and keywords.get("format") == "matrix":
        del keywords["format"]
    for name in sorted(keywords):
        if graph.arrays is not None and name in OF_PARSING:
            raise UsageError(f"`{name}` is for files and tables; leave it out")
        if name in OF_PATHS and not isinstance(keywords[name], str | os.PathLike):
            raise UsageError(f"`{name}` is the path of a file")
        if graph.labels is not None and name in OF_IDS:
            raise UsageError(f"`{name}` cannot be used with a graph that has labels; pass a table of its edges")
    return [(name, str(value) if name == "header" else _plain(value)) for name, value in keywords.items()]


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
        return ",".join(map(str, value))
    return str(value)
