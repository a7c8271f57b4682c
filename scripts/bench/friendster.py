#!/usr/bin/env python3
"""Run jobs on a generated graph of Friendster's size, and check them against answers that are worked out apart.

  exact, sample, colorful  unweighted, against the closed form at every vertex
  gzip                     the exact job from one gzip file, as SNAP publishes it; pigz or gzip writes that first
  barrat, onnela           sampled and exact, against their definitions at 1,000 random vertices
  checkpoint               the exact job with checkpoints: undisturbed, and then killed in mid-count and resumed

All of it takes about an hour and a half on two cores, 20 GB of memory and 60 GB of scratch space.
"""

import math
import random
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from common import Json, Timed, Triadic, columns, header, parser, require, row, timed
from kronecker import FRIENDSTER, Kronecker

EXACT = "every vertex equals the closed form"


def report(job: str, run: Timed, checked: str) -> None:
    gigabytes = [f"{size / 1e9:.1f}" for size in (run.peak_bytes, run.peak_scratch_bytes)]
    reading = run.summary["run"]["phases"].get("load", 0)
    row(job, f"{run.seconds:.0f}", f"{reading:.0f}", f"{run.cpu_seconds:.0f}", *gigabytes, checked)


class Friendster:
    def __init__(self, triadic: Triadic, factor_vertices: int, baseline: Path | None) -> None:
        self.triadic, self.baseline = triadic, baseline
        self.spec, self.factor = "gen:kronecker,like=friendster", FRIENDSTER
        if factor_vertices != FRIENDSTER[0]:
            edges = int(factor_vertices * math.sqrt(27 / 2))
            self.spec = f"gen:kronecker,vertices={factor_vertices**2},edge-factor=27"
            self.factor = (factor_vertices, edges, edges * FRIENDSTER[2] // FRIENDSTER[1])
        self.share = (factor_vertices / FRIENDSTER[0]) ** 2
        self.answers, self.table = triadic.work / "answers.parquet", triadic.work / "table.parquet"

    def job(self, gigabytes: int, *options: object, weights: bool = False, file: Path | None = None) -> list[object]:
        self.table.unlink(missing_ok=True)
        memory = f"{round(gigabytes * 1024 * self.share)}M"
        return ["clustering", file or self.spec + ",weights" * weights, "--memory", memory, "-o", self.table, *options]

    def write_answers(self) -> Json:
        return self.triadic.run("generate", self.spec, "--answers", "-o", self.answers).summary

    def check_every_vertex(self) -> None:
        import numpy as np

        if not self.answers.exists():
            self.write_answers()
        for name in ("vertex", "degree", "triangles", "clustering"):
            if not np.array_equal(*columns(self.table, name), *columns(self.answers, name)):
                sys.exit(f"the column {name} differs from the closed form")

    def exact(self, file: Path | None = None) -> None:
        name = "exact" if file is None else f"exact, from one gzip file of {file.stat().st_size / 1e9:.1f} GB"
        run = self.triadic.run(*self.job(16, file=file))
        self.check_every_vertex()
        report(name, run, EXACT)
        if self.baseline:
            report("the same by the baseline", timed([self.baseline, *map(str, self.job(16, file=file)), "--json"]), "")

    def gzip(self) -> None:
        file = self.triadic.work / "graph.txt.gz"
        generate = [str(self.triadic.binary), "generate", self.spec, "-o", "-", "--quiet"]
        with subprocess.Popen(generate, stdout=subprocess.PIPE) as text, file.open("wb") as packed:
            subprocess.run([shutil.which("pigz") or "gzip", "--fast"], stdin=text.stdout, stdout=packed, check=True)
        if text.returncode:
            sys.exit("the graph could not be generated")
        self.exact(file)
        file.unlink()

    def checkpoint(self) -> None:
        folder = self.triadic.work / "checkpoint"
        run = self.triadic.run(*self.job(16, "--checkpoint", folder))
        self.check_every_vertex()
        report("exact, with checkpoints", run, EXACT)

        with subprocess.Popen(self.triadic.command(*self.job(16, "--checkpoint", folder))) as doomed:
            start = time.perf_counter()
            while doomed.poll() is None and not any(folder.glob("*-sums-manifest")):
                time.sleep(0.1)
            time.sleep(10 * self.share)
            doomed.kill()
            killed_after = time.perf_counter() - start
        run = self.triadic.run(*self.job(16, "--checkpoint", folder))
        self.check_every_vertex()
        if not run.summary["run"]["resumed"]:
            sys.exit("the job did not resume")
        report(f"exact, resumed after a kill at {killed_after:.0f} s", run, EXACT)

    def sample(self) -> None:
        run = self.triadic.run(*self.job(20, "--method", "sample", "--samples", 100))
        if not self.answers.exists():
            self.write_answers()
        exact, degrees = columns(self.answers, "clustering", "degree")
        values, lows, highs = columns(self.table, "clustering", "clustering_low", "clustering_high")
        sampled = degrees * (degrees - 1) // 2 > 100
        errors = abs(values - exact)[sampled]
        coverage = ((lows <= exact) & (exact <= highs))[sampled].mean()
        checked = f"mean error {errors.mean():.3f}, largest {errors.max():.2f}; {coverage:.1%} of the intervals hold"
        report("100 samples a vertex", run, checked)

    def colorful(self) -> None:
        truth = self.write_answers()["triangles"]
        run = self.triadic.run("triangles", self.spec, "--method", "colorful", "--memory", "20G")
        low, high = run.summary["intervals"]["triangles"]
        verdict = "holds" if low <= truth <= high else "misses"
        report("`colorful`", run, f"off by {run.summary['triangles'] / truth - 1:+.3%}; the interval {verdict}")

    def at_random_vertices(self, measure: str, *names: str) -> list[list[float]]:
        """For 1,000 vertices, the measure by its definition and then the named columns of the table."""
        graph, chooser = Kronecker(self.factor), random.Random(1)
        vertices = [(chooser.randrange(graph.width), chooser.randrange(graph.width)) for _ in range(1000)]
        direct, ids = [graph.coefficients(vertex) for vertex in vertices], [graph.id(vertex) for vertex in vertices]
        found, degrees, *cells = (columns(self.table, name)[0][ids].tolist() for name in ("vertex", "degree", *names))
        if found != ids or degrees != [values["degree"] for values in direct]:
            sys.exit("the degrees differ from those of the direct computation")
        return [[values[measure] for values in direct], *cells]

    def barrat(self) -> None:
        self.answers.unlink(missing_ok=True)
        run = self.triadic.run(*self.job(20, "--measure", "barrat", "--method", "sample", weights=True))
        rows = list(zip(*self.at_random_vertices("barrat", "barrat", "barrat_low", "barrat_high"), strict=True))
        held = sum(low - 1e-9 <= truth <= high + 1e-9 for truth, _, low, high in rows)
        report("`barrat`, 100 samples a vertex", run, f"the intervals of {held} of 1,000 random vertices hold")
        if held < 930:
            sys.exit("too few intervals hold")

    def onnela(self) -> None:
        self.answers.unlink(missing_ok=True)
        run = self.triadic.run(*self.job(20, "--measure", "onnela", weights=True))
        pairs = list(zip(*self.at_random_vertices("onnela", "onnela"), strict=True))
        error = max(abs(value - truth) / (truth or 1) for truth, value in pairs)
        report("`onnela`, exact", run, f"1,000 random vertices are within {error:.0e} of the definition")
        if not all(math.isclose(truth, value, rel_tol=1e-9) for truth, value in pairs):
            sys.exit("some values differ from the direct computation")


PARTS: list[Callable[[Friendster], None]] = [
    Friendster.exact,
    Friendster.gzip,
    Friendster.checkpoint,
    Friendster.sample,
    Friendster.colorful,
    Friendster.barrat,
    Friendster.onnela,
]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    options.add_argument("--baseline", type=Path, help="an earlier triadic, to run the exact job with as well")
    options.add_argument(
        "--factor", type=int, default=FRIENDSTER[0], help="a trial with the square of this many vertices"
    )
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    friendster = Friendster(Triadic(arguments), arguments.factor, arguments.baseline)
    friendster.answers.unlink(missing_ok=True)
    header("job", "s", "reading, s", "CPU s", "peak, GB", "scratch, GB", "checked")
    for part in PARTS:
        if part.__name__ in (arguments.only or [part.__name__]):
            part(friendster)


if __name__ == "__main__":
    main()
