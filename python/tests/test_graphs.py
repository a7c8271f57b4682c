"""Each kind of graph gives what NetworkX, bctpy or the command gives."""

import json
import subprocess
import sys
from pathlib import Path

import bct
import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import triadic

pytestmark = pytest.mark.filterwarnings("error::triadic.TriadicWarning")
COMMAND = Path(sys.executable).parent / "triadic"


@pytest.fixture
def graph():
    graph = nx.powerlaw_cluster_graph(80, 4, 0.6, seed=1)
    for (*_, edge), weight in zip(graph.edges(data=True), np.random.default_rng(1).random(1000), strict=False):
        edge["weight"] = weight
    return graph


def check(result, graph, name=lambda node: node):
    for column, weight in (("clustering", None), ("onnela", "weight")):
        expected = {name(node): value for node, value in nx.clustering(graph, weight=weight).items()}
        assert dict(zip(result["vertex"].tolist(), result[column], strict=True)) == pytest.approx(expected, abs=1e-12)


KINDS = {
    "list": lambda graph: list(graph.edges(data="weight")),
    "array": lambda graph: np.array(list(graph.edges(data="weight"))),
    "fortran": lambda graph: np.asfortranarray(list(graph.edges(data="weight")))[::-1],
    "pandas": nx.to_pandas_edgelist,
    "pandas with other columns": lambda graph: nx.to_pandas_edgelist(graph).reset_index().iloc[:, ::-1],
    "indexed pandas": lambda graph: nx.to_pandas_edgelist(graph).set_index(["source", "target"]),
    "pandas with a mixed column": lambda graph: nx.to_pandas_edgelist(graph).assign(
        note=lambda frame: [1, "a"] * (len(frame) // 2) + [None] * (len(frame) % 2)
    ),
    "matrix from a CSV file": lambda graph: nx.to_pandas_adjacency(graph).rename(columns=str).iloc[::-1],
    "polars": lambda graph: pl.from_pandas(nx.to_pandas_edgelist(graph)),
    "arrow": lambda graph: pa.Table.from_pandas(nx.to_pandas_edgelist(graph)).to_reader(50),
    "duckdb": lambda graph: duckdb.from_df(nx.to_pandas_edgelist(graph)),
    "csr": nx.to_scipy_sparse_array,
    "upper coo": lambda graph: scipy.sparse.coo_matrix(scipy.sparse.triu(nx.to_scipy_sparse_array(graph))),
    "labelled matrix": nx.to_pandas_adjacency,
    "networkx": lambda graph: graph,
    "multigraph": nx.MultiGraph,
    "igraph": igraph.Graph.from_networkx,
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_graph(graph, kind):
    check(triadic.clustering(KINDS[kind](graph), ["clustering", "onnela"]), graph)


SPARSE = [
    getattr(scipy.sparse, f"{layout}_{kind}")
    for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
]


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("sparse", SPARSE)
class TestEverySparseFormat:
    def test_alone(self, graph, sparse):
        check(triadic.clustering(sparse(nx.to_numpy_array(graph)), ["clustering", "onnela"]), graph)

    @pytest.mark.parametrize("collect", [list, lambda matrices: dict(enumerate(matrices))], ids=["list", "dict"])
    def test_as_groups(self, graph, sparse, collect):
        graphs = [graph, nx.karate_club_graph()]
        result = triadic.clustering(collect(sparse(nx.to_numpy_array(it)) for it in graphs), ["clustering", "onnela"])
        assert result.groups["group"].tolist() == [0, 1]
        for group, expected in enumerate(graphs):
            check({column: result[column][result["group"] == group] for column in result.columns}, expected)

    def test_among_edges_is_refused(self, sparse):
        with pytest.raises(triadic.InputError, match="all be graphs"):
            triadic.clustering([(1, 2), sparse(np.ones((2, 2)))])


def test_a_table_that_is_a_mapping_too_is_one_graph(graph):
    class Columns(dict):
        def __arrow_c_stream__(self, requested_schema=None):
            return pa.table(dict(self)).__arrow_c_stream__(requested_schema)

    check(triadic.clustering(Columns(nx.to_pandas_edgelist(graph).to_dict("list")), ["clustering", "onnela"]), graph)


@pytest.mark.parametrize("name", [lambda node: f"v{node}", lambda node: node - 40, lambda node: 2**63 + node])
def test_ids_come_back_as_they_were(graph, name):
    named = nx.relabel_nodes(graph, name)
    for source in (named, list(named.edges(data="weight"))):
        check(triadic.clustering(source, "clustering,onnela"), graph, name)
    result = triadic.clustering(nx.to_pandas_edgelist(named), "clustering,onnela", ids="text")
    check(result, graph, lambda node: str(name(node)))


@pytest.mark.parametrize("dtype", ["i1", "i4", "u4", "i8", "u8", ">i8", "f4"])
def test_every_type_of_array(graph, dtype):
    result = triadic.triangles(np.array(graph.edges, dtype))
    assert result["triangles"].tolist() == [count for _, count in sorted(nx.triangles(graph).items())]
    assert result["triangles"].dtype == result["vertex"].dtype == np.int64


def test_isolated_and_tuple_nodes_keep_their_order():
    graph = nx.triangular_lattice_graph(3, 3)
    graph.add_node("alone")
    result = triadic.clustering(graph)
    assert list(zip(result["vertex"], result["clustering"], strict=True)) == list(nx.clustering(graph).items())
    assert result.to_pandas()["vertex"].tolist() == list(graph)
    assert len(triadic.clustering(nx.Graph())) == 0


def test_files_and_flags_give_what_the_command_does(tmp_path):
    path, table = tmp_path / "-edges.txt", tmp_path / "table.tsv"
    subprocess.run([COMMAND, "generate", "rmat,scale=9", "-o", path], check=True)
    flags = ["--method", "sample", "--samples", "20", "--seed", "3", "--min-degree", "5", "--processes", "2"]
    printed = subprocess.run([COMMAND, "clustering", path, *flags, "-o", table, "--json"], capture_output=True)
    result = triadic.clustering([path], method="sample", samples=20, seed=3, min_degree=5, threads=1)
    assert result.summary | {"run": 0} == json.loads(printed.stdout) | {"run": 0}
    pd.testing.assert_frame_equal(result.to_pandas(), pd.read_csv(table, sep="\t"))
    assert triadic.clustering("gen:rmat,scale=9", output=tmp_path / "out.csv").columns == []
    assert (tmp_path / "out.csv").stat().st_size > 0


def test_other_libraries_take_a_result():
    result = triadic.triangles([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], per="edge")
    rows = [("a", "b", 1), ("a", "c", 1), ("b", "c", 1), ("c", "d", 0)]
    assert pl.DataFrame(result).rows() == duckdb.sql("select * from result").fetchall() == rows
    assert list(result.to_pandas().itertuples(index=False, name=None)) == rows
    assert pa.table(result).column_names == result.columns == ["source", "target", "triangles"]
    assert triadic.triangles("gen:rmat,scale=8", method="wedge").summary["intervals"]["triangles"]


@pytest.mark.parametrize("size", [30, 300])
def test_signed_and_directed_measures_agree_with_bctpy(size):
    random = np.random.default_rng(size)
    arcs = random.uniform(-1, 1, (size, size)) * (random.random((size, size)) < 0.8) * (1 - np.eye(size))
    signed = np.triu(arcs) + np.triu(arcs).T
    raw = {"format": "matrix", "normalize": "none"}
    result = triadic.clustering(signed, ["costantini", "onnela_signed"], **raw)
    assert result["costantini"] == pytest.approx(bct.clustering_coef_wu_sign(signed, "costantini"), abs=1e-12)
    assert result["onnela_signed"] == pytest.approx(bct.clustering_coef_wu(signed), abs=1e-12)
    assert result.summary["transitivity_onnela_signed"] == pytest.approx(bct.transitivity_wu(signed), abs=1e-12)
    result = triadic.clustering(abs(arcs), "fagiolo_weighted", **raw)
    assert result["fagiolo_weighted"] == pytest.approx(bct.clustering_coef_wd(abs(arcs)), abs=1e-12)


@pytest.mark.parametrize(
    ("source", "flags", "error", "words"),
    [
        ("absent.txt", {}, triadic.Error, "absent.txt"),
        (np.eye(5), {}, triadic.InputError, 'format="matrix"'),
        (np.zeros((2, 9), int), {}, triadic.InputError, "transpose"),
        (np.array([[0.5, 1], [1, 2]]), {}, triadic.InputError, "whole number"),
        (np.ones((4, 5)), {"format": "matrix"}, triadic.InputError, "not square"),
        ([(1, 2, -1.0)], {"measures": "onnela"}, triadic.InputError, "onnela_signed"),
        ([(1, 2)], {"measures": "onnela"}, triadic.InputError, "no weight"),
        ([(1, 2), (3,)], {}, triadic.InputError, "one length"),
        ([(1, 2)], {"threds": 2}, triadic.UsageError, "`threads`"),
        ([(1, 2)], {"measures": "onela"}, triadic.UsageError, "onnela"),
        (nx.path_graph(3), {"measures": "barrat"}, triadic.InputError, "attribute 'weight'"),
        (nx.path_graph("abc"), {"output": "table.tsv"}, triadic.UsageError, "labels"),
        (pd.DataFrame({"source": [1, None], "target": [2, 3]}), {}, triadic.InputError, "the table"),
        ("gen:rmat,scale=8", {"memory": "1M"}, triadic.ResourceError, "`memory`"),
        ([{"source": 1, "target": 2}], {}, triadic.InputError, "tuples"),
        (pd.DataFrame({"source": [1], "target": [2], "w": [3]}), {"weight": "w"}, triadic.UsageError, "columns="),
        (np.ma.masked_equal([[1, 2], [2, 3]], 3), {}, triadic.InputError, "masked"),
        (nx.Graph([("a", "b", {"weight": -1})]), {"measures": "zhang"}, triadic.InputError, "from 'a' to 'b'"),
        (7, {}, triadic.UsageError, "not a graph"),
    ],
)
def test_bad_input_is_one_clear_error(source, flags, error, words):
    with pytest.raises(error, match=words):
        triadic.clustering(source, **flags)


def test_frames_with_categories_or_numbers_for_labels():
    categories = pl.DataFrame({"source": list("abc"), "target": list("bca")}).cast(pl.Categorical)
    assert triadic.triangles(categories)["vertex"].tolist() == list("abc")
    numbered = pd.DataFrame([(9, 1, 2), (9, 2, 3), (9, 3, 1), (9, 3, 4)])
    assert triadic.triangles(numbered, columns=[1, 2]).summary["triangles"] == 1
    assert triadic.triangles(nx.to_pandas_adjacency(nx.complete_graph(3))).summary["triangles"] == 1
    assert triadic.triangles(nx.karate_club_graph().edges(data=True)).summary["triangles"] == 45


def test_correlation_matrices_of_every_kind_agree():
    samples = np.random.default_rng(0).normal(size=(8, 50))
    matrix, job = (
        np.corrcoef(samples),
        {"measures": "costantini", "format": "matrix", "merge": "sum", "normalize": "none"},
    )
    expected = triadic.clustering(matrix, threshold=0.05, **job)["costantini"]
    frame = pl.DataFrame(dict(zip("abcdefgh", samples, strict=True))).corr()
    assert triadic.clustering(frame, **job)["vertex"].tolist() == list("abcdefgh")
    for other in (np.corrcoef(samples, dtype="f4"), frame):
        assert triadic.clustering(other, threshold=0.05, **job)["costantini"] == pytest.approx(expected, abs=1e-5)
    assert triadic.clustering(np.ma.masked_inside(matrix, -0.05, 0.05), **job)["costantini"] == pytest.approx(expected)
    with pytest.warns(triadic.TriadicWarning, match="three edges"):
        triadic.triangles(1 - np.eye(3, dtype=int))


def test_a_doubtful_reading_warns(tmp_path):
    (tmp_path / "g").write_text("".join(f"{u} {v} {u * v % 7}\n" for u in range(30) for v in range(30)))
    with pytest.warns(triadic.TriadicWarning, match="`threshold=0`"):
        triadic.clustering(tmp_path / "g")
