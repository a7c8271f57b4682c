#!/usr/bin/env python3
"""Time the jobs on graphs that are derived from the input: sweeps beside a job for each level, and null models beside
NetworKit's."""

import statistics
import sys
from collections.abc import Callable
from pathlib import Path

import graphs
from common import Triadic, header, parser, require, row, timed

THRESHOLDS = [f"0.{tenths}" for tenths in range(1, 9)]
DENSITIES = [f"{twentieths / 20:g}" for twentieths in range(1, 9)]


def sweeps(triadic: Triadic, pairs: int, earlier: Path | None) -> None:
    """The separate jobs are those of the `earlier` binary, if it is given. That one need not have densities."""
    jobs: list[tuple[str, list[str | Path], str, list[str]]] = [
        ("social20-weighted", [graphs.file(triadic, "social20-weighted")], "--threshold", THRESHOLDS),
        ("study", [graphs.study(triadic), "--by", "file"], "--density", DENSITIES),
    ]
    header("graph", "eight levels of", "a job for each, s", "one sweep, s", "times as fast")
    for name, source, option, levels in jobs[: 1 if earlier else None]:
        words = ["clustering", *source, "--measure", "onnela", "--threads", "2", "-o", triadic.work / "table.tsv"]
        rounds = []
        for _ in range(pairs):
            apart = [timed([earlier or triadic.binary, *words, option, level, "--json"]) for level in levels]
            together = triadic.run(*words, option, ",".join(levels))
            if [run.summary["edges"] for run in apart] != [level["edges"] for level in together.summary["levels"]]:
                sys.exit(f"the sweep of {name} differs from its separate jobs")
            rounds.append((sum(run.seconds for run in apart), together.seconds))
        seconds = [f"{statistics.median(runs):.2f}" for runs in zip(*rounds, strict=True)]
        ratio = statistics.median(apart / together for apart, together in rounds)
        row(name, f"`{option}`", *seconds, f"{ratio:.1f}")


def nulls(triadic: Triadic, pairs: int, _: Path | None) -> None:
    """NetworKit is given the edges that Triadic counts, with small numbers for ids."""
    jobs: list[tuple[str, list[str | Path], int]] = [
        ("a subject of the study, at density 0.2", [min(graphs.study(triadic).iterdir()), "--density", "0.2"], 500),
        ("ego-Facebook", [triadic.corpus / "facebook_combined.txt.gz"], 40),
        ("ca-AstroPh", [triadic.corpus / "ca-AstroPh.txt.gz"], 20),
        ("social18", [graphs.file(triadic, "social18")], 1),
    ]
    header("graph", "edges", "draws", "Triadic, s", "NetworKit, s", "times as fast")
    for name, source, draws in jobs:
        words = ["clustering", *source, "--null", draws, "--threads", 1, "-o", triadic.work / "table.tsv"]
        runs = [triadic.run(*words) for _ in range(pairs)]
        edges = graphs.renumbered(triadic, source, triadic.work / "edges.txt")
        peer = timed([sys.executable, Path(__file__).with_name("null_peer.py"), edges, str(draws)])
        ours = runs[0].summary["null"]["average_clustering"]["mean"]
        if abs(ours - peer.summary["mean"]) > 0.1 * ours:
            sys.exit(f"the draws of {name} have a mean clustering of {ours}, and NetworKit's {peer.summary['mean']}")
        seconds = statistics.median(run.seconds for run in runs)
        cells = [f"{seconds:.2f}", f"{peer.seconds:.1f}", f"{peer.seconds / seconds:.0f}"]
        row(name, f"{runs[0].summary['edges']:,}", draws, *cells)


TABLES: dict[str, Callable[[Triadic, int, Path | None], None]] = {"sweeps": sweeps, "nulls": nulls}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    options.add_argument("--pairs", type=int, default=7, help="the median counts")
    options.add_argument("--earlier", type=Path, help="another binary, for the jobs that a sweep replaces")
    arguments = options.parse_args()
    require("networkit", "numpy", "pyarrow")
    triadic = Triadic(arguments)
    for name in arguments.only:
        TABLES[name](triadic, arguments.pairs, arguments.earlier)


if __name__ == "__main__":
    main()
