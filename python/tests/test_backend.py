"""The back end gives NetworkX's own answers."""

import os
import random
import re
import subprocess
import sys

import networkx as nx
import pytest

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")


def test_networkx_s_own_tests_run_on_the_back_end(tmp_path):
    modules = ["tests.test_cluster", "bipartite.tests.test_cluster", "bipartite.tests.test_project"]
    command = [sys.executable, "-m", "pytest", "-v", "--pyargs", *(f"networkx.algorithms.{it}" for it in modules)]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "triadic"}
    printed = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert printed.returncode == 0, printed.stdout
    # A call that the back end declines makes its test an expected failure.
    declined = re.findall(r"::(\S+) XFAIL", printed.stdout)
    assert all(re.search("directed|digraph|multigraph|generic|pairwise", name) for name in declined), declined
    assert len(re.findall(r"::\S+ PASSED", printed.stdout)) >= 70


def random_graph(seed):
    chance = random.Random(seed)
    nodes = [chance.choice([node, f"n{node}", (node, node)]) for node in range(chance.randrange(1, 25))]
    chance.shuffle(nodes)
    graph = nx.DiGraph() if seed % 2 else nx.Graph()
    graph.add_nodes_from((node, {}) for node in nodes)
    least, most = chance.choice([(0, 5), (-3, 1), (-2, -1)])
    for _ in range(chance.randrange(150)):
        weight = {"weight": chance.uniform(least, most)} if most < 0 or chance.random() < 0.9 else {}
        graph.add_edge(chance.choice(nodes[:20]), chance.choice(nodes[:20]), **weight)
    return graph, [None, nodes[0], chance.choices(nodes, k=4) + ["absent"]]


def same(function, *arguments, **keywords):
    actual = function(*arguments, **keywords, backend="triadic")
    expected = function(*arguments, **keywords, backend="networkx")
    if function is nx.all_triangles:
        assert sorted(actual, key=repr) == sorted(expected, key=repr)
    elif function is nx.generalized_degree:
        assert actual == expected and type(actual) is type(expected)
    elif isinstance(expected, dict):
        assert actual == pytest.approx(expected, abs=1e-9)
        assert [(key, type(value)) for key, value in actual.items()] == [(k, type(v)) for k, v in expected.items()]
    else:
        assert actual == pytest.approx(expected, abs=1e-9) and type(actual) is type(expected)


@pytest.mark.parametrize("seed", range(80))
def test_random_graphs_agree(seed):
    graph, selections = random_graph(seed)
    same(nx.transitivity, graph)
    for weight in (None, "weight", "absent"):
        same(nx.average_clustering, graph, weight=weight)
        for nodes in selections:
            same(nx.clustering, graph, nodes, weight)
    if any(nx.clustering(graph).values()):
        same(nx.average_clustering, graph, weight="weight", count_zeros=False)
    for nodes in [] if graph.is_directed() else selections:
        for function in (nx.triangles, nx.all_triangles, nx.generalized_degree):
            same(function, graph, nodes)


@pytest.mark.parametrize("seed", range(1, 60, 2))
def test_the_triadic_census_agrees(seed):
    graph, _ = random_graph(seed)
    same(nx.triadic_census, graph)
    same(nx.triadic_census, nx.MultiDiGraph([*graph.edges, *graph.edges]))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    same(nx.triadic_census, graph, random.Random(seed).sample(list(graph), len(graph) // 3))


def test_networkx_s_own_tests_of_the_census_run_on_the_back_end(tmp_path):
    tests = ["--pyargs", "networkx.algorithms.tests.test_triads", "-k", "triadic_census"]
    environment = os.environ | {"NETWORKX_TEST_BACKEND": "triadic"}
    command = [sys.executable, "-m", "pytest", "-v", *tests]
    printed = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert printed.returncode == 0 and printed.stdout.count(" PASSED") >= 4, printed.stdout


def test_errors_are_networkx_s():
    multigraph = nx.MultiGraph([(1, 2), (1, 2), (2, 3), (1, 3)])
    same(nx.triangles, multigraph)
    for function, arguments in [(nx.clustering, []), (nx.transitivity, []), (nx.triangles, [[1]])]:
        with pytest.raises(nx.NetworkXNotImplemented):
            function(multigraph, *arguments, backend="triadic")
    with pytest.raises(nx.NetworkXError):
        nx.clustering(nx.path_graph(3), 7, backend="triadic")
    with pytest.raises(NotImplementedError):
        nx.core_number(nx.path_graph(3), backend="triadic")


def test_a_view_and_a_changed_graph_are_converted_again():
    graph = nx.complete_graph(6)
    same(nx.clustering, graph.subgraph([4, 1, 2]))
    same(nx.triangles, graph)
    graph.remove_edge(0, 1)
    same(nx.triangles, graph)


def test_networkx_loads_nothing_of_the_package_until_a_large_graph_needs_it(tmp_path):
    script = """
import sys, networkx as nx
assert "triadic" in nx.clustering.backends and not {"triadic", "numpy"} & set(sys.modules)
small, large = nx.complete_graph(5), nx.complete_graph(60)
for graph in (small, large):
    assert nx.transitivity(graph) == 1
assert [bool(graph.__networkx_cache__.get("backends", {}).get("triadic")) for graph in (small, large)] == [False, True]
"""
    subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"NETWORKX_BACKEND_PRIORITY": "triadic"}, check=True
    )
