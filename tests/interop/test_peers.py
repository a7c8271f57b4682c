"""The recipes of docs/measures.md, and the statistics of `compare`."""

import csv
import json

import igraph
import networkx as nx
import pytest
import scipy.stats


def column(path, name):
    with open(path) as lines:
        return {int(row["vertex"]): float(row[name]) for row in csv.DictReader(lines)}


def test_networkx_and_igraph_give_the_same_numbers(triadic):
    triadic("generate social,scale=8,weights -o g.txt")
    summary = json.loads(triadic("clustering g.txt --measure clustering,onnela,barrat,fagiolo -o t.csv --json"))
    arcs = nx.read_weighted_edgelist("g.txt", nodetype=int, create_using=nx.DiGraph)
    arcs.remove_edges_from(list(nx.selfloop_edges(arcs)))
    graph = arcs.to_undirected()
    assert column("t.csv", "clustering") == pytest.approx(nx.clustering(graph))
    assert column("t.csv", "onnela") == pytest.approx(nx.clustering(graph, weight="weight"))
    assert column("t.csv", "fagiolo") == pytest.approx(nx.clustering(arcs))
    assert summary["transitivity"] == pytest.approx(nx.transitivity(graph))
    assert summary["average_clustering"] == pytest.approx(nx.average_clustering(graph))

    other = igraph.Graph.from_networkx(graph)
    barrat = other.transitivity_local_undirected(mode="zero", weights="weight")
    assert column("t.csv", "barrat") == pytest.approx(dict(zip(graph, barrat, strict=True)))
    assert summary["average_clustering_degree2"] == pytest.approx(other.transitivity_avglocal_undirected())


def test_compare_agrees_with_scipy_on_a_table_with_ties(triadic):
    triadic("clustering gen:social,scale=11 -o exact.csv")
    triadic("clustering gen:social,scale=11 -o sampled.csv --method sample --samples 10")
    exact, sampled = (list(column(path, "clustering").values()) for path in ("exact.csv", "sampled.csv"))
    assert len(set(sampled)) < len(sampled) / 10
    summary = json.loads(triadic("compare exact.csv sampled.csv --json"))
    assert summary["pearson"] == pytest.approx(scipy.stats.pearsonr(exact, sampled).statistic, abs=1e-12)
    assert summary["spearman"] == pytest.approx(scipy.stats.spearmanr(exact, sampled).statistic, abs=1e-12)
