"""Files as NetworkX, igraph, NumPy, pandas, SciPy, DuckDB and Delta Lake write them."""

import csv
import json
import os
import random
import shutil
import tarfile
import zipfile
from pathlib import Path

import deltalake
import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io


def table(triadic, arguments):
    triadic(f"clustering {arguments} --raw-ids -o t.csv")
    with open("t.csv", encoding="utf-8") as lines:
        rows = list(csv.DictReader(lines))
    return {name: {row["vertex"]: float(row[name]) for row in rows} for name in rows[0] if name != "vertex"}


def figures(triadic, arguments):
    summary = json.loads(triadic(f"clustering {arguments} --json"))
    assert "warnings" not in summary
    return summary["vertices"], summary["edges"], summary["triangles"]


def figures_of(graph):
    return len(graph), graph.number_of_edges(), sum(nx.triangles(graph).values()) // 3


def random_graph(seed, directed=False):
    draw = random.Random(seed)
    graph = nx.gnm_random_graph(40, 200, seed, directed)
    graph.add_nodes_from([40, 41])
    for edge in graph.edges.values():
        edge.update(weight=draw.choice([draw.randint(1, 9), draw.uniform(0.1, 9)]), kind="a <b> & c")
    return nx.relabel_nodes(graph, lambda node: f"é & <{node}>")


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("form", ["gml", "graphml", "gexf", "pajek"])
def test_networkx_gets_its_own_figures(triadic, form, directed):
    graph = random_graph(1, directed)
    getattr(nx, f"write_{form}")(graph, "g")
    ours = table(triadic, "g --measure fagiolo,onnela")
    assert ours["fagiolo"] == pytest.approx(nx.clustering(graph), rel=1e-9)
    if not directed:
        assert ours["onnela"] == pytest.approx(nx.clustering(graph, weight="weight"), rel=1e-9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["gml", "graphml", "graphmlz", "pajek", "lgl", "ncol"])
def test_igraph_gets_its_own_figures(triadic, form):
    graph = igraph.Graph.from_networkx(random_graph(2))
    graph.vs["name"] = graph.vs["id"] = [f"v{vertex}" for vertex in range(graph.vcount())]
    if form == "gml":
        del graph.vs["id"]
    if form == "ncol":
        graph.delete_vertices(graph.vs.select(_degree=0))
    graph.write(f"g.{form}", format=form)
    ours = table(triadic, f"g.{form} --measure clustering,barrat")
    for name, weights in [("clustering", None), ("barrat", "weight")]:
        theirs = graph.transitivity_local_undirected(mode="zero", weights=weights)
        assert ours[name] == pytest.approx(dict(zip(graph.vs["name"], theirs, strict=True)), rel=1e-9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.skipif("TRIADIC_CORPUS" not in os.environ, reason="needs the public graphs")
@pytest.mark.parametrize("name", ["lesmiserables.gml", "airlines.graphml", "jazz.net"])
def test_published_documents_get_igraphs_figures(triadic, name):
    shutil.copy(Path(os.environ["TRIADIC_CORPUS"]) / name, name)
    graph = igraph.Graph.Read(name).as_undirected().simplify()
    summary = json.loads(triadic(f"clustering {name} --json"))
    assert figures(triadic, name) == (graph.vcount(), graph.ecount(), len(graph.list_triangles()))
    assert summary["average_clustering"] == pytest.approx(graph.transitivity_avglocal_undirected(mode="zero"))


@pytest.mark.parametrize("size", [4, 30, 400])
def test_a_correlation_matrix_is_read_in_every_form(triadic, size):
    matrix = np.corrcoef(np.random.default_rng(size).normal(size=(size, 12)))
    strong = np.abs(matrix) * (np.abs(matrix) > 0.2) * (1 - np.eye(size))
    expected = nx.average_clustering(nx.from_numpy_array(strong), weight="weight") if size < 100 else None
    named = pd.DataFrame(matrix, *[[f"region {at}" for at in range(size)]] * 2)
    np.savetxt("a", matrix)
    named.to_csv("b")
    named.to_csv("c", sep=";", decimal=",", index=False)
    named.to_csv("d", sep="\t", header=False)
    pd.DataFrame(matrix).to_csv("e")
    pd.DataFrame(matrix).to_csv("f", index=False)
    scipy.io.mmwrite("g.mtx", matrix)
    named.stack().to_csv("h", header=False)
    for name in [*"abcdefh", "g.mtx"]:
        summary = json.loads(triadic(f"clustering {name} --threshold 0.2 --measure onnela --json"))
        expected = expected or summary["average_onnela"]
        assert (summary["vertices"], summary["edges"]) == (size, np.count_nonzero(strong) // 2), name
        assert summary["average_onnela"] == pytest.approx(expected, rel=1e-9) and "warnings" not in summary
        assert summary["negative_edges_kept"] == np.count_nonzero(matrix < -0.2) // 2


@pytest.fixture
def edges():
    graph = nx.powerlaw_cluster_graph(300, 4, 0.5, seed=1)
    frame = nx.to_pandas_edgelist(graph, "src", "dst")
    return frame.assign(shard=frame.src % 3), figures_of(graph)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_zip_files_are_read_in_place(triadic, edges, method):
    frame, (vertices, *rest) = edges
    with zipfile.ZipFile("g.csv.zip", "w", method) as archive:
        archive.writestr("edges.csv", "# " + frame.to_csv(index=False))
        archive.writestr("nodes.csv", "# index, name\n" + "".join(f"{at},v{at}\n" for at in range(vertices + 2)))
        archive.writestr("gprops.csv", "# prop_name, value\nname,x\n")
        archive.writestr("readme.html", "<html>")
    assert figures(triadic, "g.csv.zip --processes 2") == (vertices + 2, *rest)
    whole = Path("g.csv.zip").read_bytes()
    Path("g.csv.zip").write_bytes(whole[:900] + bytes([whole[900] ^ 1]) + whole[901:])
    assert "g.csv.zip/edges.csv" in triadic("clustering g.csv.zip", status=1)


def test_archives_that_hold_no_graph_are_refused(triadic):
    np.savez("g.npz", np.eye(3))
    with zipfile.ZipFile("g.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
    with zipfile.ZipFile("many.zip", "w") as archive:
        for part in range(10_001):
            archive.writestr(f"part-{part}", "1 2")
    with tarfile.open("nested.tar.xz", "w:xz", format=tarfile.PAX_FORMAT) as archive:
        archive.add("many.zip", "é" * 120 + ".zip")
    for name, words in [("g.npz", "NumPy"), ("g.xlsx", "CSV"), ("many.zip", "limit"), ("nested.tar.xz", "é.zip")]:
        assert words in triadic(f"clustering {name}", status=1)


@pytest.mark.parametrize("form", ["parquet", "csv"])
@pytest.mark.parametrize("key", ["shard", "src"])
def test_duckdb_partitions_are_columns(triadic, edges, form, key):
    frame, expected = edges
    duckdb.sql(f"copy frame to 'g' (format {form}, partition_by ({key}))")
    assert figures(triadic, "g") == expected


@pytest.mark.parametrize(
    "kind", ["md5({}::text)::uuid", "unhex(md5({}::text))", "{} * 0.25", "{}::decimal(38, 0) * 9e17::decimal(38, 0)"]
)
def test_duckdb_types_keep_ids_apart(triadic, edges, kind):
    frame, expected = edges
    ends = f"{kind.format('src')} as src, {kind.format('dst')} as dst"
    duckdb.sql(f"copy (select now() as seen, {{'a': [1]}} as meta, {ends} from frame) to 'g' (format parquet)")
    assert figures(triadic, "g") == expected


def test_a_null_target_can_declare_a_vertex(triadic):
    pd.DataFrame({"src": [1, 2, 9], "dst": [2, 3, None]}).to_parquet("g")
    assert "--missing" in triadic("clustering g", status=1)
    assert figures(triadic, "g --missing=") == (4, 2, 0)


@pytest.mark.parametrize("key", ["shard", "src"])
def test_a_delta_table_is_read_by_its_log_and_its_checkpoint(triadic, edges, key):
    frame, expected = edges
    deltalake.write_deltalake("g", frame.assign(dst=frame.dst + 1), partition_by=[key])
    deltalake.write_deltalake("g", frame[:500], mode="overwrite")
    deltalake.DeltaTable("g").create_checkpoint()
    deltalake.write_deltalake("g", frame[500:], mode="append")
    assert figures(triadic, "g") == expected
    for version in (0, 1):
        Path(f"g/_delta_log/{version:020}.json").unlink()
    assert figures(triadic, "g --processes 2") == expected
