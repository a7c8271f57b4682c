"""Two-mode graphs in every form, against NetworkX."""

import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from networkx.algorithms import bipartite

import triadic

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

GRAPHS = [nx.davis_southern_women_graph(), *(bipartite.random_graph(15, 9, 0.1 * seed, seed) for seed in (1, 3, 7))]
MODES = {"latapy": "dot", "latapy_min": "min", "latapy_max": "max"}
PROJECTIONS = {
    "count": bipartite.weighted_projected_graph,
    "newman": bipartite.collaboration_weighted_projected_graph,
    "jaccard": bipartite.overlap_weighted_projected_graph,
    "overlap": lambda *given, **more: bipartite.overlap_weighted_projected_graph(*given, jaccard=False, **more),
}
CELLS = np.array([[1, 2, 0, 0, 1], [1, 1, 3, 0, 0], [0, 0, 0, 0, 0], [2, 1, 1, 0, 0]])


def side(graph, number):
    return [node for node, value in graph.nodes(data="bipartite") if value == number - 1]


def column(result, name):
    return dict(zip(result["vertex"].tolist(), result[name].tolist(), strict=True))


def weights(graph):
    return {frozenset(ends): weight for *ends, weight in graph.edges(data="weight")}


@pytest.mark.parametrize("graph", GRAPHS)
def test_the_coefficients_are_those_of_networkx(graph):
    result = triadic.squares(graph, list(MODES))
    assert result["vertex"].tolist() == side(graph, 1) + side(graph, 2)
    assert result.summary["side_vertices"] == np.bincount(result["side"])[1:].tolist()
    assert column(result, "square_clustering") == pytest.approx(nx.square_clustering(graph))
    assert result.summary["robins_alexander"] == pytest.approx(bipartite.robins_alexander_clustering(graph))
    for measure, mode in MODES.items():
        assert column(result, measure) == pytest.approx(bipartite.clustering(graph, mode=mode))
        expected = bipartite.average_clustering(graph, side(graph, 2), mode)
        assert result.summary[f"average_{measure}_side2"] == pytest.approx(expected)


def test_the_southern_women_have_their_known_figures():
    result = triadic.squares(GRAPHS[0], "latapy")
    assert (result.summary["squares"], result.summary["robins_alexander"]) == (341, 1364 / 2916)
    assert column(result, "squares")["Evelyn Jefferson"] == 75
    assert [triadic.edges(GRAPHS[0], project=number).summary["edges"] for number in (1, 2)] == [139, 66]


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("weight", PROJECTIONS)
@pytest.mark.parametrize("number", [1, 2])
def test_a_projection_is_that_of_networkx(graph, weight, number):
    expected = PROJECTIONS[weight](graph, side(graph, number))
    edges = triadic.edges(graph, weights=True, project=number, project_weight=weight)
    ends = zip(edges["source"].tolist(), edges["target"].tolist(), strict=True)
    assert dict(zip(map(frozenset, ends), edges["weight"], strict=True)) == pytest.approx(weights(expected))
    result = triadic.clustering(graph, "onnela", project=number, project_weight=weight)
    assert column(result, "onnela") == pytest.approx(nx.clustering(expected, weight="weight"))

    by_backend = PROJECTIONS[weight](graph, side(graph, number), backend="triadic")
    assert weights(by_backend) == pytest.approx(weights(expected))
    assert dict(by_backend.nodes(data=True)) == dict(expected.nodes(data=True)) and by_backend.graph == expected.graph


@pytest.mark.parametrize("graph", GRAPHS)
def test_the_back_end_has_the_answers_of_networkx(graph):
    nodes = side(graph, 1)
    for function, arguments in [
        (nx.square_clustering, []),
        (nx.square_clustering, [nodes[0]]),
        (bipartite.clustering, [nodes, "min"]),
        (bipartite.average_clustering, []),
        (bipartite.robins_alexander_clustering, []),
    ]:
        assert function(graph, *arguments, backend="triadic") == pytest.approx(function(graph, *arguments))
    for function, more in [(bipartite.projected_graph, {}), (bipartite.weighted_projected_graph, {"ratio": True})]:
        assert weights(function(graph, nodes, backend="triadic", **more)) == weights(function(graph, nodes, **more))


def test_a_graph_of_one_mode_has_squares_too():
    for seed in range(5):
        graph = nx.gnp_random_graph(30, 0.1 + seed / 8, seed)
        graph.add_edge(0, 0)
        assert nx.square_clustering(graph, backend="triadic") == pytest.approx(nx.square_clustering(graph))
        assert "side" not in triadic.squares(graph).columns
    with pytest.raises(nx.NetworkXError, match="not bipartite"):
        bipartite.clustering(graph, backend="triadic")
    with pytest.raises(triadic.InputError, match="no side"):
        triadic.squares(graph, two_mode=True)


def forms():
    frame = pd.DataFrame(CELLS, list("abcd"), list("avwxy"))
    yield CELLS, {"format": "matrix"}
    yield CELLS, {}
    yield CELLS.tolist(), {"format": "matrix"}
    yield scipy.sparse.csc_array(CELLS), {}
    yield frame, {"format": "matrix"}
    yield frame.rename_axis(index="plant", columns="insect"), {}
    yield frame.stack(), {}
    yield pl.from_pandas(frame.reset_index()), {"format": "matrix"}
    yield igraph.Graph.Biadjacency(CELLS.tolist(), weighted=True), {}


@pytest.mark.parametrize(("source", "flags"), list(forms()))
def test_a_matrix_of_any_shape_has_two_modes(source, flags):
    result = triadic.squares(source, two_mode=True, **flags)
    assert (result["side"].tolist(), result["degree"].tolist()) == ([1] * 4 + [2] * 5, [3, 3, 0, 3, 3, 3, 2, 0, 1])
    assert result.summary["squares"] == 5
    assert triadic.edges(source, two_mode=True, threshold=1, weights=True, **flags)["weight"].tolist() == [2, 3, 2]


@pytest.mark.parametrize(("source", "flags"), list(forms())[:6])
def test_a_matrix_in_memory_that_is_not_square_needs_the_keyword(source, flags):
    with pytest.raises(triadic.InputError, match="two_mode"):
        triadic.clustering(source, **flags)


def test_equal_ids_on_the_two_sides_are_two_vertices(tmp_path):
    pairs = [(1, 1), (1, 2), (2, 1), (2, 2)]
    of_tuples, negative = [((u,), (v,)) for u, v in pairs], -np.array(pairs)
    for edges in (pairs, of_tuples, negative, {"a": pairs, "b": of_tuples}):
        summary = triadic.squares(edges, two_mode=True).summary
        assert summary["vertices"] == summary["edges"] == 4 * summary["squares"] > 0

    frame = pd.DataFrame(CELLS, list("abcd"), list("avwxy"))
    triadic.save(frame, tmp_path / "g.triadic", format="matrix", two_mode=True)
    saved = triadic.squares(tmp_path / "g.triadic")
    assert (saved["vertex"].tolist(), saved.summary["squares"]) == (list("abcdavwxy"), 5)


def test_the_names_of_a_frame_may_show_two_modes():
    frame = pd.DataFrame({"userId": [1, 1, 2], "movieId": [2, 3, 3]})
    with pytest.warns(triadic.TriadicWarning, match="two_mode"):
        triadic.clustering(frame, columns=["userId", "movieId"])
    with pytest.warns(triadic.TriadicWarning, match="no triangles.*squares.*project"):
        assert triadic.clustering(frame, two_mode=True).summary["triangles"] == 0
    with warnings.catch_warnings(action="error"):
        assert triadic.clustering(frame, two_mode=False).summary["triangles"] == 1


def test_a_long_projection_is_announced_while_it_can_still_be_stopped():
    hub = np.column_stack([np.full(200_000, 7), np.arange(200_000)])
    with warnings.catch_warnings(action="error"), pytest.raises(triadic.TriadicWarning, match="19,999,900,000 pairs"):
        triadic.triangles(hub, project=2, threshold=1)
