#!/usr/bin/env python3
"""Time exact clustering beside NetworKit and igraph, from file to written table, and check that they agree.

Each file is a list of `u v` lines with small whole numbers as ids, which is all that the peers read. With --weighted
it has `u v w` lines, and Triadic's five undirected measures are timed against igraph's Barrat alone.
With no file, two graphs are generated.
"""

import math
import sys
from pathlib import Path

from common import Triadic, header, parser, require, row, timed


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", nargs="*", type=Path)
    options.add_argument("--weighted", action="store_true")
    options.add_argument("--threads", type=int, default=2)
    options.add_argument("--repeats", type=int, default=3, help="the fastest run of each tool counts")
    options.add_argument("--peers", default="networkit,igraph", help="for unweighted graphs")
    options.add_argument("--scale", type=int, default=18, help="of the generated graphs")
    arguments = options.parse_args()
    require("networkit", "igraph")
    triadic = Triadic(arguments)

    files: list[Path] = arguments.files or [triadic.work / f"{model}.tsv" for model in ("rmat", "social")]
    for file in [] if arguments.files else files:
        triadic.run(
            "generate", f"{file.stem},scale={arguments.scale},weights={str(arguments.weighted).lower()}", "-o", file
        )
    peers = ["igraph-barrat"] if arguments.weighted else arguments.peers.split(",")
    measures = "clustering,onnela,barrat,zhang,probabilistic" if arguments.weighted else "clustering"
    table, script = triadic.work / "table.tsv", Path(__file__).with_name("peers.py")

    header("graph", "tool", "whole, s", "counting, s", "peak, MB", "whole ÷ Triadic's")
    for file in files:
        commands = [
            triadic.command("clustering", file, "--measure", measures, "--threads", arguments.threads, "-o", table)
        ]
        commands += [
            [sys.executable, str(script), peer, str(file), str(table), str(arguments.threads)] for peer in peers
        ]
        rounds = [[timed(command) for command in commands] for _ in range(arguments.repeats)]
        ours, *theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
        phases = ours.summary["run"]["phases"]
        counting = phases["count"] + phases.get("weigh", 0)
        row(file.stem, "Triadic", f"{ours.seconds:.2f}", f"{counting:.2f}", ours.peak_bytes // 10**6, "")
        total = (
            ours.summary["average_barrat" if arguments.weighted else "average_clustering"] * ours.summary["vertices"]
        )
        for peer, run in zip(peers, theirs, strict=True):
            ratio = f"{run.seconds / ours.seconds:.1f}"
            row("", peer, f"{run.seconds:.1f}", f"{run.summary['count']:.1f}", run.peak_bytes // 10**6, ratio)
            if not math.isclose(run.summary["sum"], total, rel_tol=1e-9):
                sys.exit(f"{peer}'s coefficients sum to {run.summary['sum']}, and Triadic's to {total}")


if __name__ == "__main__":
    main()
