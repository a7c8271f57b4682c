"""The census, saved graphs, and the keywords of every job."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import triadic


@pytest.mark.parametrize("seed", range(12))
def test_the_census_is_networkx_s(seed):
    graph = nx.gnp_random_graph(10 + 5 * seed, 0.6 / (1 + seed % 4), seed, directed=True)
    result = triadic.census(graph, threads=1 + seed % 3)
    assert result.summary["triads"] == nx.triadic_census(graph, backend="networkx")
    assert result["030T"].dtype == np.int64 and result["030T"].sum() == 3 * result.summary["triads"]["030T"]


def test_the_signed_census_and_an_undirected_graph():
    graph = nx.Graph([("a", "b", {"sign": -1}), ("b", "c", {"sign": -2}), ("a", "c", {"sign": 3})])
    result = triadic.census(graph, signed=True, weight="sign")
    assert (result.summary["signs"], result.summary["balance"]) == ({"ppp": 0, "ppn": 0, "pnn": 1, "nnn": 0}, 1)
    assert result.to_pandas()["pnn"].tolist() == [1, 1, 1]
    assert triadic.census(graph).summary["triads"]["300"] == 1


@pytest.mark.parametrize(
    "label", [lambda node: node, lambda node: 7 * node + 3, lambda node: f"n{node}", lambda node: -node]
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_a_saved_graph_keeps_its_labels_weights_and_isolated_vertices(tmp_path, label, kind):
    graph = kind()
    graph.add_nodes_from(map(label, range(36)))
    graph.add_weighted_edges_from((label(u), label(v), w) for u, v, w in nx.karate_club_graph().edges(data="weight"))
    saved = triadic.save(graph, tmp_path / "g.triadic", weights=True, directed=True)
    assert (saved.summary["vertices"], saved.columns) == (36, [])
    expected, actual = (triadic.clustering(each, ["onnela", "fagiolo"]) for each in (graph, tmp_path / "g.triadic"))
    for measure in ("onnela", "fagiolo"):
        by_label = [dict(zip(map(str, each["vertex"]), each[measure], strict=True)) for each in (actual, expected)]
        assert by_label[0] == pytest.approx(by_label[1])


def test_a_job_that_needs_more_than_was_saved_names_the_keyword(tmp_path):
    triadic.save(pd.DataFrame({"source": [1, 2], "target": [2, 3]}), tmp_path / "g.triadic")
    with pytest.raises(triadic.InputError, match="save the graph with `directed`"):
        triadic.census(tmp_path / "g.triadic")


@pytest.mark.parametrize("value", [False, None])
def test_an_unknown_keyword_that_is_off_warns(value):
    with pytest.warns(triadic.TriadicWarning, match="no keyword `directed`"):
        assert triadic.clustering([(1, 2)], directed=value).summary["edges"] == 1


@pytest.mark.filterwarnings("error")
def test_a_known_keyword_that_is_off_does_not():
    assert triadic.clustering([(1, 2)], random_weights=False, threshold=None).summary["edges"] == 1


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"samples": 5}, '`at_least` need `method="sample"`'),
        ({"threads": "many"}, "`threads` cannot be"),
        ({"normalize": "maximum"}, "choose from none, max"),
        ({"random_weights": "yes"}, "True or False"),
        ({"threads": True}, "takes a value"),
    ],
)
def test_a_mistake_is_named_by_its_keyword(keywords, words):
    with pytest.raises(triadic.UsageError, match=words):
        triadic.clustering([(1, 2)], **keywords)


def test_text_that_looks_like_a_flag_is_left_alone(tmp_path):
    (tmp_path / "g").write_text("1 2 1\n2 3 --so-on\n")
    with pytest.raises(triadic.InputError, match="`--so-on` is not a number.*with `columns`"):
        triadic.clustering(tmp_path / "g", "onnela")
