#!/usr/bin/env python3
"""Time the jobs that go beyond one count of triangles: sweeps beside a job for each level, null models and squares
beside NetworKit's, and a projection beside SciPy's."""

import statistics
import sys
from collections.abc import Callable
from pathlib import Path

import graphs
from common import Triadic, header, parser, require, row, timed

THRESHOLDS = [f"0.{tenths}" for tenths in range(1, 9)]
DENSITIES = [f"{twentieths / 20:g}" for twentieths in range(1, 9)]
SQUARE_PEERS: list[str | Path] = [sys.executable, Path(__file__).with_name("square_peers.py")]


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


def squares(triadic: Triadic, pairs: int, _: Path | None) -> None:
    header("graph", "squares", "Triadic, s", "NetworKit, s", "times as fast")
    for name in ("cnr-2000", "social20", "rmat18"):
        graph = graphs.file(triadic, name)
        runs = [triadic.run("squares", graph, "--threads", 2, "-o", triadic.work / "table.tsv") for _ in range(pairs)]
        peer = timed([*SQUARE_PEERS, "squares", graph])
        if runs[0].summary["squares"] != peer.summary["squares"]:
            sys.exit(f"{name} has {runs[0].summary['squares']} squares, and {peer.summary['squares']} in NetworKit")
        seconds = statistics.median(run.seconds for run in runs)
        cells = [f"{seconds:.2f}", f"{peer.seconds:.1f}", f"{peer.seconds / seconds:.1f}"]
        row(name, f"{runs[0].summary['squares']:,}", *cells)


def projections(triadic: Triadic, pairs: int, earlier: Path | None) -> None:
    """The projected file is counted by the `earlier` binary, if it is given."""
    casts, table = graphs.file(triadic, "casts"), triadic.work / "table.tsv"
    flags: list[str | Path] = ["--threads", "2", "-o", table]
    counting = [earlier or triadic.binary, "clustering", graphs.file(triadic, "actor"), *flags, "--json"]
    header("job on the casts", "s", "beside", "s", "times as fast")
    for job, rival, command in [
        ("edges --project 2 --weights", "pyarrow and SciPy", [*SQUARE_PEERS, "project", casts, table]),
        ("clustering --project 2", "`clustering` on the projected file", counting),
    ]:
        rounds = [(triadic.run(*job.split(), casts, *flags), timed(command)) for _ in range(pairs)]
        if any(ours.summary["edges"] != theirs.summary["edges"] for ours, theirs in rounds):
            sys.exit(f"the edges of `{job}` differ from those of {rival}")
        seconds = [f"{statistics.median(run.seconds for run in runs):.2f}" for runs in zip(*rounds, strict=True)]
        ratio = statistics.median(theirs.seconds / ours.seconds for ours, theirs in rounds)
        row(f"`{job}`", seconds[0], rival, seconds[1], f"{ratio:.2f}")


TABLES: dict[str, Callable[[Triadic, int, Path | None], None]] = {
    table.__name__: table for table in (sweeps, nulls, squares, projections)
}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    options.add_argument("--pairs", type=int, default=7, help="the median counts")
    options.add_argument(
        "--earlier", type=Path, help="another binary, for the jobs that a sweep or a projection replaces"
    )
    arguments = options.parse_args()
    require("networkit", "numpy", "pyarrow", "scipy")
    triadic = Triadic(arguments)
    for name in arguments.only:
        TABLES[name](triadic, arguments.pairs, arguments.earlier)


if __name__ == "__main__":
    main()
