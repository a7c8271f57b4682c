#!/usr/bin/env python3
"""Time this build beside an earlier one on 2 threads, in alternating pairs, and check that their tables agree."""

import filecmp
import statistics
import sys
from pathlib import Path

import graphs
import styles
from common import Triadic, columns, header, parser, require, row, timed

JOBS = [
    ("movielens.txt", "clustering"),
    ("actor.txt", "clustering"),
    ("campus20.txt", "clustering"),
    ("rmat20.txt", "clustering"),
    ("social20.txt", "clustering"),
    ("sparse22.txt", "clustering"),
    ("social20-long.txt", "clustering"),
    ("social20-text.txt", "clustering"),
    ("social20.txt.gz", "clustering"),
    ("social20.txt.bz2", "clustering"),
    ("social20-weighted.txt", "clustering --measure onnela"),
    ("actor.txt", "clustering --measure barrat --random-weights"),
    ("social20-weighted.txt", "clustering --measure barrat --method sample"),
    ("rmat20.txt", "triangles --per edge"),
]


def file_of(triadic: Triadic, name: str) -> Path:
    """The graphs in other styles are made from social20."""
    file = triadic.graphs / name
    if name.endswith((".gz", ".bz2")) and not file.exists():
        return styles.compressed(graphs.file(triadic, "social20"), file)
    if name.endswith(("-long.txt", "-text.txt")) and not file.exists():
        return styles.renamed(
            graphs.file(triadic, "social20"), file, styles.long_ids if "long" in name else styles.text_ids
        )
    return file if file.exists() else graphs.file(triadic, file.stem)


def agree(job: str, earlier: Path, current: Path) -> bool:
    import numpy as np

    if "--measure" not in job:
        return filecmp.cmp(earlier, current, shallow=False)
    [before], [now] = (columns(table, job.split()[2]) for table in (earlier, current))
    # The draws of a seed may differ between builds.
    return bool(abs(before.mean() - now.mean()) < 1e-3 if "sample" in job else np.allclose(before, now, 1e-9, 0))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("earlier", type=Path, help="the other binary")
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
        words: list[str | Path] = [*job.split(), file_of(triadic, graph), "--threads", "2", "--json", "-o"]
        pairs = [[timed([binary, *words, table]) for binary, table in tables.items()] for _ in range(arguments.pairs)]
        if not agree(job, *tables.values()):
            sys.exit(f"the tables of `{job}` on {graph} differ")
        builds = list(zip(*pairs, strict=True))
        seconds = [f"{statistics.median(run.seconds for run in runs):.2f}" for runs in builds]
        ratio = statistics.median(earlier.seconds / now.seconds for earlier, now in pairs)
        row(graph, f"`{job}`", *seconds, f"{ratio:.2f}", *(max(r.peak_bytes for r in runs) // 10**6 for runs in builds))


if __name__ == "__main__":
    main()
