"""The back end of NetworkX. It gives NetworkX's answers and types, also where Triadic's own differ.

A function that raises NotImplementedError declines the call, and NetworkX may then run its own.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from ._backend_graph import BackendGraph
from ._backend_graph import count as _count
from ._bipartite import bipartite_average_clustering as bipartite_average_clustering
from ._bipartite import collaboration_weighted_projected_graph as collaboration_weighted_projected_graph
from ._bipartite import latapy_clustering as latapy_clustering
from ._bipartite import overlap_weighted_projected_graph as overlap_weighted_projected_graph
from ._bipartite import projected_graph as projected_graph
from ._bipartite import robins_alexander_clustering as robins_alexander_clustering
from ._bipartite import square_clustering as square_clustering
from ._bipartite import weighted_projected_graph as weighted_projected_graph
from ._graph import Arrays
from ._libraries import Adjacency

#: NetworkX finishes a smaller graph before a job has started.
LEAST_EDGES = 1000
#: Nor is the whole graph worth counting for a smaller share of its nodes.
LEAST_SHARE_OF_NODES = 0.02
#: Triangles become Python tuples this many at a time.
TRIANGLES_AT_ONCE = 1 << 16


def _refuse_multigraph(graph: BackendGraph) -> None:
    if graph.is_multigraph():
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")


def convert_from_nx(
    graph: Any, edge_attrs: dict[Any, Any] | None = None, preserve_edge_attrs: bool = False, **_: Any
) -> BackendGraph:
    if preserve_edge_attrs:
        edge_attrs = dict.fromkeys(chain.from_iterable(edge for *_, edge in graph.edges(data=True)), 1)
    return BackendGraph(graph, {name: default for name, default in (edge_attrs or {}).items() if name is not None})


def convert_to_nx(result: Any, **_: Any) -> Any:
    """A projection is a graph of NetworkX already."""
    if isinstance(result, BackendGraph):
        raise NotImplementedError("a converted graph keeps only what the counts need")
    return result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    weight = args[2] if len(args) > 2 else kwargs.get("weight")
    return "a weight must be the name of an attribute" if callable(weight) else True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    graph: Any = args[0] if args else kwargs.get("G", kwargs.get("B"))
    nodes = args[1] if len(args) > 1 else kwargs.get("nodes", kwargs.get("nbunch", kwargs.get("nodelist")))
    if isinstance(graph, BackendGraph):
        return True
    if hasattr(graph, "_graph"):
        return "NetworkX does not clear the cache of a view when the graph behind it changes"
    if nodes is not None and (
        nodes in graph or (hasattr(nodes, "__len__") and len(nodes) < LEAST_SHARE_OF_NODES * len(graph))
    ):
        return "too few nodes are asked for"
    return graph.number_of_edges() >= LEAST_EDGES or "the graph is too small"


def triangles(G: BackendGraph, nodes: Any = None) -> Any:
    if nodes is not None:
        _refuse_multigraph(G)
    return G.select(_count(G.adjacency.arrays(), "triangles")["triangles"].tolist(), nodes)


def clustering(G: BackendGraph, nodes: Any = None, weight: Any = None) -> Any:
    _refuse_multigraph(G)
    if weight is None:
        arrays, measure = G.adjacency.arrays(), "fagiolo" if G.is_directed() else "clustering"
    else:
        weights = G.scaled_weights(weight)
        undirected = "onnela_signed" if weights.min(initial=0) < 0 else "onnela"
        arrays, measure = G.adjacency.arrays(weights), "fagiolo_weighted" if G.is_directed() else undirected
    values = _count(arrays, "clustering", measure=measure, normalize="none")[measure]
    # NetworkX's zero is an int.
    return G.select([value or 0 for value in values.tolist()], nodes)


def average_clustering(G: BackendGraph, nodes: Any = None, weight: Any = None, count_zeros: bool = True) -> Any:
    values = [value for value in clustering(G, nodes, weight).values() if count_zeros or value != 0]
    return sum(values) / len(values)


def transitivity(G: BackendGraph) -> float:
    """In a directed graph, NetworkX counts the arcs among each node's successors."""
    _refuse_multigraph(G)
    adjacency, count = G.adjacency, len(G.adjacency.nodes)
    is_arc = adjacency.sources != adjacency.targets
    tails, heads = adjacency.sources[is_arc].astype(np.int64), adjacency.targets[is_arc].astype(np.int64)
    if G.is_directed():
        # With three copies of the nodes, the arcs v→w, w→x and v→x are the one triangle v₀ w₁ x₂.
        sources, targets = [tails, tails + count, tails], [heads + count, heads + 2 * count, heads + 2 * count]
        arrays = Arrays.of(np.concatenate(sources), np.concatenate(targets), None)
        closed = int(_count(arrays, "triangles")["triangles"].sum()) // 3
    else:
        closed = 2 * int(_count(adjacency.arrays(), "triangles")["triangles"].sum())
    return closed and closed / sum(degree * (degree - 1) for degree in np.bincount(tails).tolist())


def triadic_census(G: BackendGraph, nodelist: Any = None) -> dict[str, int]:
    """The triads that have a node of `nodelist` are all of them, less those among the other nodes."""
    adjacency = G.adjacency
    if nodelist is not None and (adjacency.sources == adjacency.targets).any():
        raise NotImplementedError("with a list of nodes, NetworkX counts some loops as mutual pairs")
    is_other = np.full(len(adjacency.nodes), nodelist is not None)
    if nodelist is not None:
        asked = set(G.without_edges.nbunch_iter(nodelist))
        if len(asked) != len(nodelist):
            raise ValueError("nodelist includes duplicate nodes or nodes not in G")
        is_other[[adjacency.index[node] for node in asked]] = False

    def triads(is_kept: NDArray[np.bool_]) -> dict[str, int]:
        has_arc, places = is_kept[adjacency.sources] & is_kept[adjacency.targets], np.cumsum(is_kept) - 1
        ends = [places[end[has_arc]] for end in (adjacency.sources, adjacency.targets)]
        arrays = Arrays.of(ends[0], ends[1], None, int(is_kept.sum()))
        return dict(_count(arrays, "census", returns_table=False).summary["triads"])

    of_all = triads(np.full(len(is_other), True))
    of_others = triads(is_other) if is_other.any() else {}
    return {name: count - of_others.get(name, 0) for name, count in of_all.items()}


def generalized_degree(G: BackendGraph, nodes: Any = None) -> Any:
    _refuse_multigraph(G)
    edges = _count(G.adjacency.arrays(), "triangles", per="edge")
    ends, supports = np.concatenate([edges["source"], edges["target"]]), np.tile(edges["triangles"], 2)
    base = int(supports.max(initial=0)) + 1
    pairs, repeats = np.unique(ends * base + supports, return_counts=True)
    counters: list[Counter[int]] = [Counter() for _ in G.adjacency.nodes]
    for pair, edge_count in zip(pairs.tolist(), repeats.tolist(), strict=True):
        counters[pair // base][pair % base] = edge_count
    return G.select(counters, nodes)


def all_triangles(G: BackendGraph, nbunch: Any = None) -> Iterator[tuple[Any, ...]]:
    """Each triangle has its corners in the order of the nodes, in which those of `nbunch` come first."""
    adjacency = G.adjacency
    table = _count(adjacency.arrays(), "triangles", per="triangle")
    corners = np.column_stack([table["a"], table["b"], table["c"]])
    if nbunch is not None:
        asked = list(dict.fromkeys(adjacency.index[node] for node in G.without_edges.nbunch_iter(nbunch)))
        places = _places(adjacency, asked)
        corners = corners[(places[corners] < len(asked)).any(axis=1)]
        corners = np.take_along_axis(corners, np.argsort(places[corners], axis=1), axis=1)
        corners = corners[np.lexsort(places[corners].T[::-1])]
    nodes = np.fromiter(adjacency.nodes, object, len(adjacency.nodes))
    for start in range(0, len(corners), TRIANGLES_AT_ONCE):
        yield from zip(*nodes[corners[start : start + TRIANGLES_AT_ONCE].T].tolist(), strict=True)


def _places(adjacency: Adjacency, asked: list[int]) -> NDArray[np.int64]:
    """NetworkX puts each other node where it last comes among the neighbours of those that are asked for."""
    starts = np.searchsorted(adjacency.sources, np.arange(len(adjacency.nodes) + 1))
    places = np.full(len(adjacency.nodes), np.iinfo(np.int64).max)
    next_place = len(asked)
    for node in asked:
        neighbours = adjacency.targets[starts[node] : starts[node + 1]]
        places[neighbours] = next_place + np.arange(len(neighbours))
        next_place += len(neighbours)
    places[asked] = np.arange(len(asked))
    return places
