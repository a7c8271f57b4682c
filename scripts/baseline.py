#!/usr/bin/env python3
"""Time this build beside an earlier one on 2 threads, in alternating pairs of runs, and check that their tables agree.

FOLDER has the benchmark graphs of docs/performance.md, as actor.txt, actor-weighted.txt and so on.
"""

import filecmp
import statistics
import sys
from pathlib import Path

from common import Triadic, columns, header, parser, require, row, timed

JOBS = [
    ("movielens", "clustering"),
    ("actor", "clustering"),
    ("campus20", "clustering"),
    ("rmat20", "clustering"),
    ("social20", "clustering"),
    ("sparse22", "clustering"),
    ("actor-weighted", "clustering --measure barrat"),
    ("social20-weighted", "clustering --measure barrat --method sample"),
    ("rmat20", "triangles --per edge"),
]


def agree(job: str, earlier: Path, current: Path) -> bool:
    import numpy as np

    if "--measure" not in job:
        return filecmp.cmp(earlier, current, shallow=False)
    [before], [now] = columns(earlier, "barrat"), columns(current, "barrat")
    # The draws of a seed may differ between builds.
    return bool(abs(before.mean() - now.mean()) < 1e-3 if "sample" in job else np.allclose(before, now, 1e-9, 0))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("earlier", type=Path, help="the other binary")
    options.add_argument("folder", type=Path)
    options.add_argument("--pairs", type=int, default=7, help="the median ratio counts")
    options.add_argument("--only", nargs="+", choices=sorted({graph for graph, _ in JOBS}))
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    triadic = Triadic(arguments)
    tables = {arguments.earlier: triadic.work / "earlier.tsv", triadic.binary: triadic.work / "table.tsv"}

    header("graph", "job", "earlier, s", "now, s", "times as fast", "earlier peak, MB", "peak, MB")
    for graph, job in JOBS:
        if graph not in (arguments.only or [graph]):
            continue
        words = [*job.split(), arguments.folder / f"{graph}.txt", "--threads", "2", "--json", "-o"]
        pairs = [[timed([binary, *words, table]) for binary, table in tables.items()] for _ in range(arguments.pairs)]
        if not agree(job, *tables.values()):
            sys.exit(f"the tables of `{job}` on {graph} differ")
        builds = list(zip(*pairs, strict=True))
        seconds = [f"{statistics.median(run.seconds for run in runs):.2f}" for runs in builds]
        ratio = statistics.median(earlier.seconds / now.seconds for earlier, now in pairs)
        row(graph, f"`{job}`", *seconds, f"{ratio:.2f}", *(max(r.peak_bytes for r in runs) // 10**6 for runs in builds))


if __name__ == "__main__":
    main()
