"""Count squares with NetworKit, or project with pyarrow and SciPy, and print the total as JSON.

derived.py runs this in the environment where it installed them.
usage: square_peers.py squares EDGES
       square_peers.py project EDGES TABLE
"""

import json
import sys
from pathlib import Path
from typing import Any

from common import write_edges


def squares(path: str) -> dict[str, float]:
    import networkit as nk

    nk.setNumberOfThreads(2)
    graph: Any = nk.graphio.EdgeListReader("\t", 0, "#").read(path)
    graph.removeSelfLoops()
    graph.removeMultiEdges()
    graph.indexEdges()
    on_edges = nk.sparsification.ChibaNishizekiQuadrangleEdgeScore(graph)
    on_edges.run()
    return {"squares": sum(on_edges.scores()) / 4}


def project(path: str, table: str) -> dict[str, float]:
    """Writes the projection onto the second column, with the number of common neighbours."""
    import numpy as np
    import scipy.sparse
    from pyarrow import csv

    lines = csv.read_csv(path, csv.ReadOptions(autogenerate_column_names=True), csv.ParseOptions(delimiter="\t"))
    groups, members = (column.to_numpy() for column in lines.columns)
    belongs = scipy.sparse.csr_array((np.ones(len(groups), np.int32), (groups, members)))
    shared = scipy.sparse.triu(belongs.T @ belongs, 1, format="coo")
    write_edges(Path(table), shared.row, shared.col, shared.data)
    return {"edges": shared.nnz}


if __name__ == "__main__":
    print(json.dumps(squares(sys.argv[2]) if sys.argv[1] == "squares" else project(*sys.argv[2:])))
