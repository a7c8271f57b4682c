#!/usr/bin/env python3
"""How often the 95% intervals hold, on graphs with numeric ids, simplified and shuffled.

For each job: the share of seeds whose total is covered, the median width of its interval over the width that the spread
of the estimates calls for, the share of intervals that hold among vertices with a triangle, and the share of seeds
that warn. The weights are drawn at random over six decades.
"""

import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import Triadic, columns, header, parser, require, row, simple_edges, timed, write_edges

#: The seeds whose tables are read too.
TABLE_SEEDS = 5


@dataclass
class Job:
    """`stream` names the form of the graph that `command` reads. `column` is judged at each vertex."""

    command: str
    key: str | None = "triangles"
    column: str | None = None
    stream: str = "edges"


JOBS = [
    Job("clustering --method sample", "average_clustering", "clustering"),
    Job("clustering --method sample --measure onnela", "average_onnela", "onnela", "weighted"),
    Job("clustering --method sample --measure barrat", "average_barrat", "barrat", "weighted"),
    Job("triangles --method wedge"),
    Job("triangles --method colorful", column="triangles"),
    Job("stream reservoir --budget 10000", column="triangles"),
    Job("stream reservoir --budget 10000", column="triangles", stream="sorted"),
    Job("stream reservoir --budget 10000 --deletions", column="triangles", stream="churn"),
    Job("stream reservoir --budget 20000 --repeats", column="clustering"),
    Job("stream birthday --budget 15000"),
    Job("stream local --min-degree 100", None, "clustering"),
    Job("stream average --group --budget 3000", "average_clustering"),
    Job("stream transitivity --group --budget 10000"),
]


def write_streams(triadic: Triadic, file: Path) -> dict[str, Path]:
    """In `churn`, as many random edges as a quarter of the graph's come at the start and are deleted at the end."""
    import numpy as np

    sources, targets = simple_edges(triadic, file)
    random, order = np.random.default_rng(1), np.lexsort((targets, sources))
    present = {frozenset(edge) for edge in zip(sources.tolist(), targets.tolist(), strict=True)}
    drawn = {
        frozenset(edge) for edge in zip(sources[::4].tolist(), random.permutation(targets)[::4].tolist(), strict=True)
    }
    passing = np.array(sorted(sorted(edge) for edge in drawn - present if len(edge) == 2), dtype=sources.dtype).T
    signs = np.repeat([1, 1, -1], [passing.shape[1], len(sources), passing.shape[1]])
    churn = np.concatenate([passing, [sources, targets], passing], axis=1)
    streams = {
        "edges": [sources, targets],
        "sorted": [sources[order], targets[order]],
        "weighted": [sources, targets, 10 ** (-6 * random.random(len(sources)))],
        "churn": [*churn, signs],
    }
    return {name: write_edges(triadic.work / f"{name}.txt", *cells) for name, cells in streams.items()}


def holds(low: Any, truth: Any, high: Any) -> Any:
    """For numbers or for arrays."""
    return (low <= truth * (1 + 1e-9)) & (truth <= high * (1 + 1e-9))


def covered_vertices(exact: Path, table: Path, column: str) -> Any:
    import numpy as np

    vertices, triangles, truths = columns(exact, "vertex", "triangles", column)
    ids, lows, highs = columns(table, "vertex", f"{column}_low", f"{column}_high")
    rows = np.searchsorted(vertices, ids)
    return holds(lows, truths[rows], highs)[triangles[rows] > 0]


def measure(triadic: Triadic, job: Job, streams: dict[str, Path], seeds: int) -> list[str]:
    import numpy as np

    exact = triadic.work / "exact.parquet"
    truth = triadic.run("clustering", streams["weighted"], "--measure", "clustering,onnela,barrat", "-o", exact).summary

    def run(seed: int) -> tuple[Any, Any]:
        table = triadic.work / f"seed{seed}.parquet"
        column = job.column if seed < TABLE_SEEDS else None
        output = ["-o", table] if column else []
        command = triadic.command(*job.command.split(), streams[job.stream], "--seed", seed, "--threads", 1, *output)
        summary = timed(command, stderr=subprocess.DEVNULL).summary
        return summary, covered_vertices(exact, table, column) if column else []

    with ThreadPoolExecutor(2) as pool:
        summaries, vertices = zip(*pool.map(run, range(seeds if job.key else TABLE_SEEDS)), strict=True)
    cells = ["", "", "", f"{statistics.mean(bool(summary.get('warnings')) for summary in summaries):.0%}"]
    if job.key:
        intervals = [summary["intervals"].get(job.key, [summary[job.key]] * 2) for summary in summaries]
        spread = 3.92 * statistics.stdev(summary[job.key] for summary in summaries)
        value = truth[job.key]
        cells[0] = f"{statistics.mean(holds(low, value, high) for low, high in intervals):.0%}"
        cells[1] = f"{statistics.median(high - low for low, high in intervals) / spread:.2f}" if spread else "exact"
    if job.column:
        cells[2] = f"{np.concatenate(vertices).mean():.0%}"
    return cells


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", nargs="+", type=Path)
    options.add_argument("--seeds", type=int, default=100)
    options.add_argument("--only", default="", help="the jobs whose command has this text")
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    triadic = Triadic(arguments)
    for file in arguments.files:
        streams = write_streams(triadic, file)
        header(file.name.split(".")[0], "stream", "total covered", "width", "vertices covered", "warned")
        for job in (job for job in JOBS if arguments.only in job.command):
            row(f"`{job.command}`", job.stream, *measure(triadic, job, streams, arguments.seeds))


if __name__ == "__main__":
    main()
