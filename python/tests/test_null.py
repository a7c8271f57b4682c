"""Null models."""

import networkx as nx
import numpy as np
import pytest

import triadic


def test_the_figures_are_those_that_networkx_gives_for_the_draws():
    graph = nx.les_miserables_graph()
    result = triadic.clustering(graph, "onnela", null=6, seed=3)
    edges = triadic.edges(graph, weights=True, null=6, seed=3).to_pandas()
    draws = [nx.from_pandas_edgelist(rows, edge_attr="weight") for _, rows in edges.groupby("draw")]
    assert len(draws) == 6 and all(dict(draw.degree) == dict(graph.degree) for draw in draws)

    values = np.array([list(nx.clustering(draw, list(graph), weight="weight").values()) for draw in draws])
    assert np.allclose(result["onnela_null"], values.mean(axis=0), 1e-9, 0)
    null = result.summary["null"]["average_onnela"]
    assert null["sd"] == pytest.approx(values.mean(axis=1).std(ddof=1), rel=1e-9)
    assert null["ratio"] == pytest.approx(result.summary["average_onnela"] / values.mean(), rel=1e-9)


def test_each_subject_has_its_own_baseline_at_each_density():
    random = np.random.default_rng(1)
    subjects = np.array([np.corrcoef(random.normal(size=(20, 2)) @ random.normal(size=(2, 50))) for _ in range(3)])
    result = triadic.triangles(subjects, density=[0.1, 0.2], null=20)
    assert len(result.groups) == 6 and (result.groups["null_triangles_ratio"] > 1).all()


def test_messages_name_the_keywords():
    complete = nx.complete_graph(6)
    with pytest.warns(triadic.TriadicWarning, match="null_model"):
        assert np.isnan(triadic.triangles(complete, null=3)["triangles_z"]).all()
    with pytest.raises(triadic.UsageError, match="null_model"):
        triadic.triangles(complete, null=3, null_model="mutual")
