"""The functions of the back end that rest on common neighbours: squares, two-mode coefficients and projections."""

from collections.abc import Collection
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ._backend_graph import BackendGraph, count
from ._graph import Arrays

MEASURES = {"dot": "latapy", "min": "latapy_min", "max": "latapy_max"}


def _decline_arcs(graph: BackendGraph) -> None:
    if graph.is_directed():
        raise NotImplementedError("in a directed graph, NetworkX follows only the successors of a node")


def _across(graph: BackendGraph, is_second: NDArray[np.bool_]) -> Arrays:
    """The edges from the first side to the second. Every node is a vertex of both, and has edges on one."""
    sources, targets = graph.adjacency.sources, graph.adjacency.targets
    if (is_second[sources] == is_second[targets]).any():
        raise NotImplementedError("an edge joins two nodes of one side")
    arrays = Arrays.of(sources[~is_second[sources]], targets[~is_second[sources]], None, len(is_second))
    arrays.targets_declared = (0, len(is_second))
    return arrays


def _colours(graph: BackendGraph) -> NDArray[np.bool_] | None:
    """Whether each node is on the second side, or None if the graph is not bipartite.

    NetworkX's own colouring would dispatch further calls, which this back end does not have.
    """
    neighbours_of, is_second = graph.original.adj, dict[Any, bool]()
    for start in graph.adjacency.nodes:
        waiting = [] if start in is_second else [start]
        is_second.setdefault(start, False)
        while waiting:
            node = waiting.pop()
            for neighbour in neighbours_of[node]:
                if neighbour not in is_second:
                    is_second[neighbour] = not is_second[node]
                    waiting.append(neighbour)
                elif is_second[neighbour] == is_second[node]:
                    return None
    return np.array([is_second[node] for node in graph.adjacency.nodes], bool)


def square_clustering(G: BackendGraph, nodes: Any = None) -> Any:
    _decline_arcs(G)
    return G.select(count(G.adjacency.arrays(), "squares")["square_clustering"].tolist(), nodes)


def latapy_clustering(G: BackendGraph, nodes: Any = None, mode: str = "dot") -> dict[Any, float]:
    _decline_arcs(G)
    is_second = _colours(G)
    if is_second is None:
        raise nx.NetworkXError("Graph is not bipartite")
    if mode not in MEASURES:
        raise nx.NetworkXError("Mode for bipartite clustering must be: dot, min or max")
    table = count(_across(G, is_second), "squares", two_mode="yes", measure=MEASURES[mode])
    values = table[MEASURES[mode]].reshape(2, -1).sum(axis=0).tolist()
    return {node: values[G.adjacency.index[node]] for node in (G.adjacency.nodes if nodes is None else nodes)}


def bipartite_average_clustering(G: BackendGraph, nodes: Any = None, mode: str = "dot") -> float:
    nodes = G.adjacency.nodes if nodes is None else nodes
    values = latapy_clustering(G, nodes, mode)
    return sum(values[node] for node in nodes) / len(nodes)


def robins_alexander_clustering(G: BackendGraph) -> Any:
    _decline_arcs(G)
    is_second = _colours(G)
    if is_second is None:
        raise NotImplementedError("the graph is not bipartite")
    return count(_across(G, is_second), "squares", returns_table=False, two_mode="yes").summary["robins_alexander"]


def _projection(graph: BackendGraph, nodes: Any, weight: str | None, divisor: int | None = None) -> Any:
    _decline_arcs(graph)
    adjacency = graph.adjacency
    if not isinstance(nodes, Collection):
        raise NotImplementedError("the nodes must be a collection")
    is_second = np.full(len(adjacency.nodes), True)
    is_second[[adjacency.index[node] for node in nodes]] = False
    options: dict[str, str | bool] = {} if weight is None else {"project_weight": weight, "weights": True}
    edges = count(_across(graph, is_second), "edges", returns_table=True, project="1", **options)

    projection = nx.Graph()
    projection.graph.update(graph.original.graph)
    projection.add_nodes_from((node, graph.original.nodes[node]) for node in nodes)
    labels = np.fromiter(adjacency.nodes, object, len(adjacency.nodes))
    ends = [labels[edges[end]].tolist() for end in ("source", "target")]
    if weight is None:
        projection.add_edges_from(zip(*ends, strict=True))
        return projection
    # NetworkX's counts are ints.
    weights = edges["weight"].astype(np.int64) if weight == "count" else edges["weight"]
    weights = weights if divisor is None else weights / divisor
    projection.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
    return projection


def projected_graph(B: BackendGraph, nodes: Any, multigraph: bool = False) -> Any:
    if B.is_multigraph():
        raise nx.NetworkXError("not defined for multigraphs")
    if multigraph:
        raise NotImplementedError("a projection has one edge for each pair")
    return _projection(B, nodes, None)


def weighted_projected_graph(B: BackendGraph, nodes: Any, ratio: bool = False) -> Any:
    others = len(B.adjacency.nodes) - len(nodes)
    if others < 1:
        raise nx.NetworkXAlgorithmError("the nodes to project onto are as many as those of the graph, or more")
    return _projection(B, nodes, "count", others if ratio else None)


def collaboration_weighted_projected_graph(B: BackendGraph, nodes: Any) -> Any:
    return _projection(B, nodes, "newman")


def overlap_weighted_projected_graph(B: BackendGraph, nodes: Any, jaccard: bool = True) -> Any:
    return _projection(B, nodes, "jaccard" if jaccard else "overlap")
