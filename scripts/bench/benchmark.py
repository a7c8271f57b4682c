#!/usr/bin/env python3
"""Time Triadic beside NetworKit, igraph and NumPy, from file to written table, and check that they agree.

  real       exact clustering of three real graphs, beside NetworKit. --corpus names the folder of their public files.
  generated  the same for three generated graphs.
  styles     the same for one of them with ids of 18 digits, with names as ids, and as one gzip file.
  weighted   Triadic's five undirected measures, beside igraph's Barrat alone.
  dense      Onnela's coefficient of a complete weighted graph, beside NumPy's matrix product.

FILES take the place of the generated graphs. Each has `u v` lines with small whole numbers as ids, which is all that
the peers read. For --weighted, and for `--only dense`, it has `u v w` lines split by tabs.
"""

import math
import sys
from pathlib import Path

import graphs
import real_graphs
import styles
from common import Triadic, columns, header, parser, require, row, timed

PARTS = {
    "real": list(real_graphs.SOURCES),
    "generated": ["rmat20", "social20", "campus20"],
    "styles": ["social20"],
    "weighted": ["rmat18-weighted", "social18-weighted"],
    "dense": ["complete11"],
}
PEERS = {"networkit": "NetworKit", "igraph": "igraph", "numpy": "NumPy"}
#: A run of Triadic is so short that one alone would mostly measure the noise.
LEAST_REPEATS = 3
FIVE_MEASURES = "barrat,clustering,onnela,zhang,probabilistic"


def compare(triadic: Triadic, file: Path, measures: str, peers: list[str], threads: int, repeats: int) -> None:
    """Prints a row for each peer. The peers compute the first of the measures."""
    import numpy as np

    ours_table, their_table = triadic.work / "table.tsv", triadic.work / "peer.tsv"
    script = Path(__file__).with_name("peers.py")
    for peer in peers:
        [ours] = triadic.best(
            max(repeats, LEAST_REPEATS),
            ["clustering", file, "--measure", measures, "--threads", threads, "-o", ours_table],
        )
        command = [sys.executable, str(script), peer, str(file), str(their_table), str(threads)]
        # NumPy is as quick.
        runs = [timed(command) for _ in range(max(repeats, LEAST_REPEATS) if peer == "numpy" else repeats)]
        theirs = min(runs, key=lambda run: run.seconds)

        vertices, values = columns(ours_table, "vertex", measures.split(",")[0])
        expected = np.loadtxt(their_table, usecols=1)
        if not math.isclose(expected.sum(), values.sum(), rel_tol=1e-9):
            sys.exit(f"{peer}'s coefficients sum to {expected.sum()}, and Triadic's to {values.sum()}")
        # These two number the vertices as they meet them.
        if peer not in ("igraph-barrat", "networkit-names") and not np.allclose(
            values, expected[vertices], rtol=1e-9, atol=0
        ):
            sys.exit(f"{peer} and Triadic differ at some vertex of {file}")

        phases = ours.summary["run"]["phases"]
        counting = phases["count"] + phases.get("weigh", 0)
        cells = [f"{ours.seconds:.2f}", f"{counting:.2f}", PEERS[peer.split("-")[0]], f"{theirs.seconds:.1f}"]
        ratio = theirs.seconds / ours.seconds
        row(file.name.replace(".txt", ""), *cells, f"{theirs.summary['count']:.2f}", f"{ratio:.{int(ratio < 10)}f}")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", nargs="*", type=Path)
    options.add_argument("--weighted", action="store_true", help="the files have weights")
    options.add_argument("--only", nargs="+", choices=PARTS)
    options.add_argument("--threads", type=int, default=2)
    options.add_argument("--repeats", type=int, default=3, help="the fastest run of each tool counts")
    options.add_argument("--peers", default="networkit", help="for unweighted graphs: networkit, igraph, or both")
    arguments = options.parse_args()
    part_of_files = "weighted" if arguments.weighted else "generated"
    parts = arguments.only or ([part_of_files] if arguments.files else PARTS)
    require("networkit", "igraph", "numpy", "pyarrow")
    triadic, unweighted_peers = Triadic(arguments), arguments.peers.split(",")

    header("graph", "Triadic, s", "counting, s", "peer", "peer, s", "its counting, s", "ratio")
    for part in parts:
        files = (
            arguments.files if arguments.files and part != "real" else [graphs.file(triadic, it) for it in PARTS[part]]
        )
        if part == "styles":
            for file in styles.usual(files[-1], triadic.work):
                peer = "networkit" if file.suffix == ".gz" else "networkit-names"
                compare(triadic, file, "clustering", [peer], arguments.threads, arguments.repeats)
            continue
        jobs = {"weighted": (FIVE_MEASURES, ["igraph-barrat"]), "dense": ("onnela", ["numpy"])}
        measures, peers = jobs.get(part, ("clustering", unweighted_peers))
        for file in files:
            compare(triadic, file, measures, peers, arguments.threads, arguments.repeats)


if __name__ == "__main__":
    main()
