"""A graph of NetworkX as the back end keeps it, and the jobs on it."""

import json
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import columns_of
from ._errors import InputError
from ._graph import Arrays, Graph
from ._libraries import Adjacency
from ._progress import ProgressLine, is_watched
from ._result import Result


class BackendGraph:
    """A converted graph, which NetworkX caches on the original."""

    __networkx_backend__ = "triadic"

    def __init__(self, graph: Any, defaults: dict[Any, Any]) -> None:
        walks = {name: Adjacency(graph, (name, default)) for name, default in defaults.items()}
        self.adjacency = next(iter(walks.values())) if walks else Adjacency(graph)
        #: A projection takes the attributes of its nodes from this.
        self.original = graph
        self.weights = {name: walk.weights for name, walk in walks.items()}

    def is_directed(self) -> bool:
        return self.adjacency.is_directed

    def is_multigraph(self) -> bool:
        return self.adjacency.is_multigraph

    @cached_property
    def without_edges(self) -> Any:
        """It reads `nodes` arguments as NetworkX does, with the same errors."""
        graph = nx.Graph()
        graph.add_nodes_from((node, {}) for node in self.adjacency.nodes)
        return graph

    def select(self, values: list[Any], nodes: Any) -> Any:
        """The values of all nodes or of some as a dict, or the value of one node."""
        if nodes is None:
            return dict(zip(self.adjacency.nodes, values, strict=True))
        if nodes in self.without_edges:
            return values[self.adjacency.index[nodes]]
        return {node: values[self.adjacency.index[node]] for node in self.without_edges.nbunch_iter(nodes)}

    def scaled_weights(self, name: Any) -> NDArray[np.float64]:
        """Divided by the greatest signed weight, which may be that of a loop."""
        weights = self.weights.get(name, np.ones(np.count_nonzero(self.adjacency.is_first)))
        if not np.isfinite(weights).all() or (len(weights) > 0 and weights.max() == 0):
            raise NotImplementedError("the weights must be finite numbers, and the greatest must not be 0")
        return weights / weights.max() if len(weights) > 0 else weights


def count(arrays: Arrays, command: str, *, returns_table: bool = True, **values: str | bool) -> Result:
    line = ProgressLine(is_watched())
    try:
        text, buffers, _ = _native.run(command, Graph(arrays=arrays), list(values.items()), returns_table, line)
    except InputError as error:
        raise NotImplementedError(str(error)) from None
    finally:
        line.clear()
    return Result(json.loads(text), columns_of(buffers or {}, Graph()))
