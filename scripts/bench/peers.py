"""Compute clustering with NetworKit, igraph or NumPy, write the table, and print the timings as JSON.

benchmark.py runs this in the environment where it installed them.
usage: peers.py {networkit|networkit-names|igraph|igraph-barrat|numpy} EDGES TABLE THREADS
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any


def networkit(path: str, threads: int, has_names: bool) -> tuple[list[float], float]:
    """Ids that are not small numbers are read as names. It reads no gzip, so that is first unpacked to a file."""
    if path.endswith(".gz"):
        with tempfile.NamedTemporaryFile() as plain:
            subprocess.run(["gzip", "-dc", path], stdout=plain, check=True)
            return networkit(plain.name, threads, has_names)
    import networkit as nk

    nk.setNumberOfThreads(threads)
    with open(path) as lines:
        first = next(line for line in lines if not line.startswith("#"))
    graph: Any = nk.graphio.EdgeListReader("\t" if "\t" in first else " ", 0, "#", not has_names, False).read(path)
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


def onnela_by_matrix_product(path: str, threads: int) -> tuple[list[float], float]:
    # OpenBLAS reads these when it is loaded, and is fastest when it detects the processor itself.
    os.environ.pop("OPENBLAS_CORETYPE", None)
    os.environ.pop("OPENBLAS_L2_SIZE", None)
    os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
    import numpy as np
    from pyarrow import csv

    table = csv.read_csv(path, csv.ReadOptions(autogenerate_column_names=True), csv.ParseOptions(delimiter="\t"))
    sources, targets, weights = (column.to_numpy() for column in table.columns)
    start = time.perf_counter()
    roots = np.zeros((max(sources.max(), targets.max()) + 1,) * 2)
    roots[sources, targets] = roots[targets, sources] = np.cbrt(weights / weights.max())
    degrees = np.count_nonzero(roots, axis=1)
    values: list[float] = ((roots @ roots * roots).sum(axis=1) / np.maximum(degrees * (degrees - 1), 1)).tolist()
    return values, time.perf_counter() - start


def main() -> None:
    tool, path, table, threads = sys.argv[1:]
    if tool.startswith("networkit"):
        values, counting = networkit(path, int(threads), has_names=tool == "networkit-names")
    elif tool == "numpy":
        values, counting = onnela_by_matrix_product(path, int(threads))
    else:
        values, counting = igraph(path, weighted=tool == "igraph-barrat")
    start = time.perf_counter()
    with open(table, "w") as out:
        out.writelines(f"{vertex}\t{value}\n" for vertex, value in enumerate(values))
    print(json.dumps({"count": counting, "write": time.perf_counter() - start}))


if __name__ == "__main__":
    main()
