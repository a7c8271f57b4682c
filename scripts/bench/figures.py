#!/usr/bin/env python3
"""Measure the smaller tables of docs/performance.md."""

import filecmp
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import graphs
import styles
from common import Timed, Triadic, each, header, parser, require, row, simple_edges, write_edges

MEGABYTE = 10**6


def spread(seconds: list[float]) -> str:
    return f"{statistics.median(seconds) * 1e3:.2f} ms, and at most {max(seconds) * 1e3:.1f}"


class Figures:
    def __init__(self, triadic: Triadic, repeats: int) -> None:
        self.triadic, self.repeats = triadic, repeats
        self.table = triadic.work / "table.tsv"

    def graph(self, name: str) -> Path:
        return graphs.file(self.triadic, name)

    def exact(self, graph: object, *options: object) -> list[object]:
        return ["clustering", graph, "-o", self.table, *options]

    def best(self, *variants: Sequence[object]) -> list[Timed]:
        return self.triadic.best(self.repeats, *variants)

    def threads(self) -> None:
        header("graph", "1 thread, s", "2 threads, s", "speed-up", "2 processes, s", "peak of 2 threads, MB")
        for name in ("rmat20", "social20", "sparse22"):
            layouts = (["--threads", 1], ["--threads", 2], ["--processes", 2, "--threads", 1])
            one, two, apart = self.best(*(self.exact(self.graph(name), *layout) for layout in layouts))
            speedup = f"{one.seconds / two.seconds:.2f}"
            row(
                name,
                f"{one.seconds:.2f}",
                f"{two.seconds:.2f}",
                speedup,
                f"{apart.seconds:.2f}",
                two.peak_bytes // MEGABYTE,
            )

    def formats(self) -> None:
        import pyarrow.csv
        import pyarrow.parquet

        plain, work = self.graph("social20"), self.triadic.work
        edges = pyarrow.csv.read_csv(
            plain, pyarrow.csv.ReadOptions(column_names=["src", "dst"]), pyarrow.csv.ParseOptions(delimiter="\t")
        )
        pyarrow.parquet.write_table(edges, work / "g.parquet")
        files = {
            "text": plain,
            "Parquet": work / "g.parquet",
            "one gzip": styles.compressed(plain, work / "g.gz"),
            "one bzip2": styles.compressed(plain, work / "g.bz2"),
            "text ids": styles.renamed(plain, work / "g.text", styles.text_ids),
            "random ids of 18 digits": styles.renamed(plain, work / "g.long", styles.long_ids),
            "ids whose low 38 bits are 0": styles.renamed(plain, work / "g.zeros", styles.ids_with_low_zeros),
            "ids that collide in Fibonacci hashing": styles.renamed(
                plain, work / "g.near", styles.ids_with_near_products
            ),
        }
        header("social20 as", "whole, s", "reading, s")
        for name, run in zip(files, self.best(*(self.exact(file) for file in files.values())), strict=True):
            row(name, f"{run.seconds:.2f}", f"{run.summary['run']['phases']['load']:.2f}")

    def groups(self) -> None:
        import numpy as np

        work, groups = self.triadic.work, np.repeat(np.arange(100_000), 20)
        sources, targets = np.random.default_rng(1).integers(0, 10, (2, len(groups)))
        apart = write_edges(work / "groups.txt", sources, targets, groups)
        union = write_edges(work / "union.txt", sources + 10 * groups, targets + 10 * groups)
        by_group = self.exact(apart, "--columns", "1,2", "--by", 3, "--groups", work / "figures.tsv")
        many, one = self.best(by_group, self.exact(union))
        assert many.summary["triangles"] == one.summary["triangles"]
        header("100,000 groups of 20 lines, s", "their union as one graph, s")
        row(f"{many.seconds:.2f}", f"{one.seconds:.2f}")

    def memory(self) -> None:
        other = self.triadic.work / "bounded.tsv"
        free, bounded = self.best(
            self.exact(self.graph("social22")), self.exact(self.graph("social22"), "--memory", "400M", "-o", other)
        )
        assert filecmp.cmp(self.table, other, shallow=False)
        small, large = self.best(*(self.exact(f"gen:social,vertices={vertices}") for vertices in (10**6, 10**7)))
        header("job", "s", "peak, MB", "spilled, MB")
        for name, run in (
            ("social22", free),
            ("social22 under `--memory 400M`", bounded),
            ("`gen:social` with 16M lines", small),
            ("`gen:social` with 160M lines", large),
        ):
            row(name, f"{run.seconds:.2f}", run.peak_bytes // MEGABYTE, each(run, "bytes_spilled")[0] // MEGABYTE)

    def methods(self) -> None:
        header(
            "graph", "exact, s", "sample, s", "requests a second", "colorful, s", "its error", "wedge, s", "its error"
        )
        dense = "gen:rmat,scale=17,edge-factor=512"
        for graph in (*(self.graph(name) for name in ("sparse22", "social20", "rmat20", "rmat22")), dense):
            jobs = (
                ["clustering"],
                ["clustering", "--method", "sample"],
                ["triangles", "--method", "colorful"],
                ["triangles", "--method", "wedge"],
            )
            exact, sample, *totals = self.best(*([*job, graph] for job in jobs))
            rate = each(sample, "requests_sent")[0] / sample.summary["run"]["phases"]["sample"]
            errors = [
                (f"{run.seconds:.2f}", f"{run.summary['triangles'] / exact.summary['triangles'] - 1:+.2%}")
                for run in totals
            ]
            row(
                graph.stem if isinstance(graph, Path) else f"`{graph}`",
                f"{exact.seconds:.2f}",
                f"{sample.seconds:.2f}",
                f"{rate / 1e6:.0f}M",
                *errors[0],
                *errors[1],
            )

    def sampling(self) -> None:
        header("graph", "measure", "triangles an edge", "exact, s", "sampled, s")
        for name in ("social20", "actor", "rmat20", "movielens"):
            for measure in (
                ("clustering", "barrat") if name == "movielens" else ("clustering", "barrat", "probabilistic")
            ):
                job: list[object] = ["clustering", self.graph(name), "--random-weights", "--measure", measure]
                exact, sample = self.best(job, [*job, "--method", "sample"])
                density = exact.summary["triangles"] / exact.summary["edges"]
                row(name, f"`{measure}`", f"{density:.0f}", f"{exact.seconds:.2f}", f"{sample.seconds:.2f}")

    def resuming(self) -> None:
        """Kills a job of 3 processes at 85% of its time. A share is of the CPU time of a run with no checkpoints."""
        header("method", "whole, CPU s", "with checkpoints", "resumed on 3 processes", "on 2")
        expected, folder = self.triadic.work / "undisturbed.tsv", self.triadic.work / "checkpoint"
        for method in ("exact", "sample"):
            job = self.exact(self.graph("rmat22"), "--method", method, "--threads", 1, "--processes", 3)
            saving = [*job, "--checkpoint", folder, "--checkpoint-every", 0.5]
            plain, usual = self.best([*job, "-o", expected], saving)
            whole, shares = sum(each(plain, "cpu_seconds")), []
            for processes in (3, 2):
                self.kill_late(saving, usual.seconds)
                resumed = self.triadic.run(*saving, "--processes", processes)
                assert filecmp.cmp(expected, self.table, shallow=False), "the resumed job has another table"
                assert resumed.summary["run"]["resumed"], "the kill missed the count; run this again"
                shares.append(f"{sum(each(resumed, 'cpu_seconds')) / whole:.0%}")
            row(method, f"{whole:.1f}", f"{sum(each(usual, 'cpu_seconds')):.1f}", *shares)

    def kill_late(self, job: list[object], seconds: float) -> None:
        """Kills the job at 85% of its usual `seconds`. If it ends sooner, that time is taken as the usual one."""
        start = time.perf_counter()
        with subprocess.Popen(self.triadic.command(*job), stdout=subprocess.DEVNULL) as doomed:
            try:
                doomed.wait(0.85 * seconds)
            except subprocess.TimeoutExpired:
                doomed.kill()
                return
        self.kill_late(job, time.perf_counter() - start)

    def streams(self) -> None:
        sources, targets = simple_edges(self.triadic, self.graph("social20"))
        whole = write_edges(self.triadic.work / "stream.txt", sources, targets)
        tenth = write_edges(
            self.triadic.work / "tenth.txt", sources[: len(sources) // 10], targets[: len(sources) // 10]
        )
        header("method", "edges", "edges a second", "peak, MB")
        for method, file in (("reservoir", whole), ("birthday", whole), ("birthday", tenth)):
            [run] = self.best(["stream", method, file, "--budget", 30_000, "--threads", 1])
            edges = run.summary["edges_seen"]
            row(
                f"`{method}`",
                f"{edges / 1e6:.1f}M",
                f"{edges / run.seconds / 1e6:.1f}M",
                each(run, "peak_memory_bytes")[0] // MEGABYTE,
            )

    def updates(self) -> None:
        import numpy as np

        sources, targets = simple_edges(self.triadic, self.graph("social20"))
        fresh = np.random.default_rng(2).permutation(targets[:500_000])
        swaps = [
            f"{u} {v} -1\n{u} {w} +1\n" for u, v, w in zip(sources[:500_000], targets[:500_000], fresh, strict=True)
        ]
        batches = ["".join(swaps[start : start + 500]) for start in range(0, len(swaps), 500)]
        seconds, resident = self.follow(self.graph("social20"), batches)
        [full] = self.best(self.exact(self.graph("social20")))
        header("`update`", "measured")
        row("a full run on social20, for comparison", f"{full.seconds * 1e3:.0f} ms")
        row("a batch of 1,000 random changes", spread(seconds))
        row("memory after the load", f"{resident[0] // MEGABYTE} MB, or {resident[0] / len(sources):.0f} bytes an edge")
        row("memory after a million changes", f"{resident[-1] // MEGABYTE} MB")
        (self.triadic.work / "hub").write_text("".join(f"0 {leaf}\n{leaf} {leaf + 1}\n" for leaf in range(1, 200_001)))
        seconds, _ = self.follow(
            self.triadic.work / "hub", [f"0 {leaf} {sign}\n" for leaf in range(1, 501) for sign in (-1, 1)]
        )
        row("one change at a hub of degree 200,000", spread(seconds[1:]))

    def follow(self, graph: Path, batches: list[str]) -> tuple[list[float], list[int]]:
        """The seconds from sending each batch to its summary, and the resident bytes at the start and after each."""
        command = self.triadic.command("update", graph, "--changes", "-", "--batch", batches[0].count("\n"))
        seconds, resident = [], []
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdin and process.stdout
            for batch in ["", *batches]:
                start = time.perf_counter()
                print(batch, end="", file=process.stdin, flush=True)
                assert process.stdout.readline()
                seconds.append(time.perf_counter() - start)
                resident.append(
                    int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
                )
        return seconds[1:], resident


PARTS: list[Callable[[Figures], None]] = [
    Figures.threads,
    Figures.formats,
    Figures.groups,
    Figures.memory,
    Figures.methods,
    Figures.sampling,
    Figures.resuming,
    Figures.streams,
    Figures.updates,
]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    options.add_argument("--repeats", type=int, default=5, help="the fastest run counts")
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    figures = Figures(Triadic(arguments), arguments.repeats)
    for part in PARTS:
        if part.__name__ in (arguments.only or [part.__name__]):
            part(figures)


if __name__ == "__main__":
    main()
