#!/usr/bin/env python3
"""Time jobs on a saved graph beside the same jobs on its text, or with --census the triad census beside igraph's."""

import statistics
import sys
from pathlib import Path

from common import Triadic, header, parser, require, row, timed

JOBS = ["clustering", "clustering --method sample"]
IGRAPH = """
import json, sys, igraph
graph = igraph.Graph.Read_Edgelist(sys.argv[1], directed=True).simplify()
print(json.dumps({"triads": [int(count) for count in graph.triad_census()]}))
"""


def saved(triadic: Triadic, graph: Path, pairs: int) -> None:
    folder, table = triadic.work / "graph.triadic", triadic.work / "table.tsv"
    saving = triadic.run("save", graph, "-o", folder, "--threads", 2)
    size = sum(file.stat().st_size for file in folder.iterdir()) / saving.summary["edges"]
    for job in JOBS:
        words = [*job.split(), "--threads", 2, "-o", table]
        rounds = [[triadic.run(*words, source).seconds for source in (graph, folder)] for _ in range(pairs)]
        seconds = [f"{statistics.median(runs):.2f}" for runs in zip(*rounds, strict=True)]
        ratio = statistics.median(from_text / from_saved for from_text, from_saved in rounds)
        row(graph.stem, f"{saving.seconds:.2f}", f"{size:.2f}", f"`{job}`", *seconds, f"{ratio:.2f}")


def census(triadic: Triadic, graph: Path) -> None:
    ours = triadic.run("census", graph, "--threads", 2, "-o", triadic.work / "table.tsv")
    theirs = timed([sys.executable, "-c", IGRAPH, graph])
    # igraph takes every number up to the greatest id as a vertex, which changes the triads with fewer than two edges.
    if list(ours.summary["triads"].values())[3:] != theirs.summary["triads"][3:]:
        sys.exit(f"igraph's census of {graph} differs")
    row(graph.stem, f"{ours.seconds:.2f}", f"{theirs.seconds:.1f}", f"{theirs.seconds / ours.seconds:.0f}")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", type=Path, nargs="+", help="edge lists of numbers")
    options.add_argument("--census", action="store_true")
    options.add_argument("--pairs", type=int, default=7, help="the median counts")
    arguments = options.parse_args()
    require("igraph")
    triadic = Triadic(arguments)
    if arguments.census:
        header("graph", "`census`, s", "igraph, s", "times as fast")
        for graph in arguments.files:
            census(triadic, graph)
        return
    header("graph", "`save`, s", "bytes an edge", "job", "from text, s", "from the saved graph, s", "times as fast")
    for graph in arguments.files:
        saved(triadic, graph, arguments.pairs)


if __name__ == "__main__":
    main()
