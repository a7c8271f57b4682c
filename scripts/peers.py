"""Compute clustering with NetworKit or igraph, write the table, and print the timings as JSON.

benchmark.py runs this in the environment where it installed them.
usage: peers.py {networkit|igraph|igraph-barrat} EDGES TABLE THREADS
"""

import json
import sys
import time
from typing import Any


def networkit(path: str, threads: int) -> tuple[list[float], float]:
    import networkit as nk

    nk.setNumberOfThreads(threads)
    with open(path) as lines:
        first = next(line for line in lines if not line.startswith("#"))
    graph: Any = nk.graphio.EdgeListReader("\t" if "\t" in first else " ", 0, "#", True, False).read(path)
    graph.removeSelfLoops()
    graph.removeMultiEdges()
    start = time.perf_counter()
    values: list[float] = nk.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
    return values, time.perf_counter() - start


def igraph(path: str, weighted: bool) -> tuple[list[float], float]:
    import igraph as ig

    if weighted:
        graph: Any = ig.Graph.Read_Ncol(path, names=False, weights=True, directed=False)
    else:
        graph = ig.Graph.Read_Edgelist(path, directed=False)
    graph.simplify(combine_edges="max" if weighted else None)
    start = time.perf_counter()
    values: list[float] = graph.transitivity_local_undirected(mode="zero", weights="weight" if weighted else None)
    return values, time.perf_counter() - start


def main() -> None:
    tool, path, table, threads = sys.argv[1:]
    if tool == "networkit":
        values, counting = networkit(path, int(threads))
    else:
        values, counting = igraph(path, weighted=tool == "igraph-barrat")
    start = time.perf_counter()
    with open(table, "w") as out:
        out.writelines(f"{vertex}\t{value}\n" for vertex, value in enumerate(values))
    print(json.dumps({"count": counting, "write": time.perf_counter() - start, "sum": sum(values)}))


if __name__ == "__main__":
    main()
