#!/usr/bin/env python3
"""Run the exact job, the sampler and the colourful count on a graph of Friendster's size, against its closed form.

This takes about a quarter of an hour on two cores, 20 GB of memory and 50 GB of scratch space.
"""

import json
import sys
from pathlib import Path
from typing import Any

from common import Json, Timed, Triadic, each, parser, require


def column(table: Path, name: str) -> Any:
    import pyarrow.parquet

    return pyarrow.parquet.read_table(table, columns=[name])[name].to_numpy()


def report(job: str, run: Timed, **more: object) -> None:
    figures: Json = {"job": job, "seconds": run.seconds, "phases": run.summary["run"]["phases"]}
    print(json.dumps(figures | run.summary["run"]["processes"][0] | more), flush=True)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--spec", default="gen:kronecker,like=friendster")
    options.add_argument(
        "--only", nargs="+", choices=["exact", "sample", "colorful"], default=["exact", "sample", "colorful"]
    )
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    import numpy as np

    triadic, spec = Triadic(arguments), arguments.spec
    answers, table = triadic.work / "answers.parquet", triadic.work / "table.parquet"
    truth = triadic.run("generate", spec, "--answers", "-o", answers).summary
    print(json.dumps({key: truth[key] for key in ("vertices", "edges", "triangles")}), flush=True)

    if "exact" in arguments.only:
        run = triadic.run("clustering", spec, "--memory", "16G", "-o", table)
        for name in ("vertex", "degree", "triangles", "clustering"):
            if not np.array_equal(column(table, name), column(answers, name)):
                sys.exit(f"the column {name} differs from the closed form")
        report("exact", run, vertices_checked=run.summary["vertices"])
    if "sample" in arguments.only:
        run = triadic.run("clustering", spec, "--method", "sample", "--samples", 100, "--memory", "20G", "-o", table)
        exact, degrees = column(answers, "clustering"), column(answers, "degree")
        sampled = degrees * (degrees - 1) // 2 > 100
        errors = np.abs(column(table, "clustering") - exact)[sampled]
        held = (column(table, "clustering_low") <= exact) & (exact <= column(table, "clustering_high"))
        average = {
            "average": run.summary["average_clustering"],
            "true_average": exact.mean(),
            "interval": run.summary["intervals"]["average_clustering"],
        }
        rate = sum(each(run, "requests_sent")) / run.summary["run"]["phases"]["sample"]
        report(
            "sample",
            run,
            **average,
            mean_error=errors.mean(),
            largest_error=errors.max(),
            coverage=held[sampled].mean(),
            requests_a_second=rate,
        )
    if "colorful" in arguments.only:
        run = triadic.run("triangles", spec, "--method", "colorful", "--memory", "20G")
        report(
            "colorful",
            run,
            error=run.summary["triangles"] / truth["triangles"] - 1,
            interval=run.summary["intervals"]["triangles"],
        )


if __name__ == "__main__":
    main()
