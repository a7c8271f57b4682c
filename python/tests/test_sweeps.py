"""Densities, sweeps and `edges`."""

import bct
import networkx as nx
import numpy as np
import pytest

import triadic


def matrix_of(result, size):
    matrix = np.zeros((size, size))
    matrix[result["source"], result["target"]] = result["weight"]
    return matrix


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("size", [5, 6, 30, 91])
def test_a_density_keeps_what_the_brain_connectivity_toolbox_does(size, directed):
    random = np.random.default_rng(size)
    weights = random.random((size, size)) * (random.random((size, size)) < 0.8)
    weights = weights if directed else np.triu(weights) + np.triu(weights, 1).T
    # Of 5 and 6 vertices, several of these ask for a whole number of edges and a half.
    for density in [0.01, 0.05, 0.1, 0.15, 0.25, 0.3, 0.35, 0.5, 0.7, 0.95, 1]:
        ours = matrix_of(
            triadic.edges(weights, format="matrix", density=density, weights=True, directed=directed), size
        )
        assert np.array_equal(ours if directed else ours + ours.T, bct.threshold_proportional(weights, density))


def test_a_stack_is_swept_as_the_toolbox_would():
    random = np.random.default_rng(1)
    subjects = np.abs([np.corrcoef(random.normal(size=(20, 50))) for _ in range(3)])
    subjects = (subjects + subjects.transpose(0, 2, 1)) / 2
    result = triadic.clustering(subjects, "onnela", density="0.2:0.4:0.1")

    cut = [bct.threshold_proportional(subject, density) for subject in subjects for density in (0.2, 0.3, 0.4)]
    expected = np.array([bct.clustering_coef_wu(weights / weights.max()) for weights in cut])
    assert result.columns[:3] == ["group", "level", "vertex"]
    assert np.allclose(result["onnela"], expected.ravel(), 1e-9, 0)
    assert result.groups["group"].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert result.groups["level"].tolist() == [0.2, 0.3, 0.4] * 3
    assert np.allclose(result.groups["average_onnela"], expected.mean(axis=1), 1e-9, 0)
    assert [level["edges"] for level in result.summary["levels"]] == [114, 171, 228]


def test_a_graph_with_labels_is_swept_by_its_weights():
    graph = nx.les_miserables_graph()
    result = triadic.triangles(graph, threshold=np.array([1, 4]))
    for level in (1, 4):
        strong = nx.Graph((u, v) for u, v, weight in graph.edges(data="weight") if weight > level)
        strong.add_nodes_from(graph)
        rows = result["level"] == level
        assert dict(zip(result["vertex"][rows], result["triangles"][rows], strict=True)) == nx.triangles(strong)
    assert result.groups["level"].tolist() == [1, 4] and "levels=2" in repr(result)

    with pytest.warns(triadic.TriadicWarning, match="tie"):
        edges = triadic.edges(graph, density=0.05)
    assert len(edges) == 146 and all(map(graph.has_edge, edges["source"], edges["target"]))


@pytest.mark.parametrize("flags", [{"density": 0}, {"density": []}, {"density": 0.5, "threshold": 1}])
def test_bad_levels_name_their_keyword(flags):
    with pytest.raises(triadic.UsageError, match="density"):
        triadic.clustering([(1, 2, 0.5)], **flags)
