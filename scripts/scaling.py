#!/usr/bin/env python3
"""How CPU time and traffic change with the number of processes, up to 64.

  exact     the main job, in units of the CPU time of --baseline on one process; a model of its traffic; a projection
  jobs      the sampler, a weighted exact job and text ids, up to 32 processes
  corners   a three-edge job on 32 processes, an outlying id on 8, and a star on 48 threads in 1 GB
  weak      a graph that grows with the processes
  growing   a graph that grows on two processes

Prints tables, and writes scaling.json and SVG plots into --work. The processes are local unless --hosts is given, and
then each run takes the first lines of that file. A SNAP graph whose count is published is checked against it.
"""

import argparse
import filecmp
import json
import statistics
import sys
from collections.abc import Callable
from pathlib import Path

from common import Json, Triadic, each, header, parser, require, row, timed
from traffic import FRIENDSTER_EDGES, Model

PUBLISHED = {
    "com-friendster": 4_173_724_142,
    "com-orkut": 627_584_181,
    "com-lj": 177_820_130,
    "soc-livejournal1": 285_730_264,
    "cit-patents": 7_515_023,
}
# The model of the traffic is fitted to the runs on this many processes or fewer, and tested on the others.
FITTED_UP_TO = 16
PANELS = {
    "cpu_seconds": "CPU seconds of all",
    "busiest_cpu_seconds": "of the busiest",
    "busiest_sent_mb": "MB sent by the busiest",
    "peak_mb": "peak MB of the largest",
}


class Experiments:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.triadic = arguments, Triadic(arguments)
        self.work = self.triadic.work
        self.table = self.work / "table.tsv"
        self.counts: list[int] = sorted(arguments.processes)

    def generated(self, spec: str) -> Path:
        file = self.work / f"{spec.replace(',', '-').replace('=', '')}.tsv"
        if not file.exists():
            self.triadic.run("generate", spec, "-o", file)
        return file

    def once(self, graph: Path | str, processes: int, *flags: object) -> Json:
        command = ["clustering", graph, *flags, "-o", self.table, "--threads", self.arguments.threads]
        if self.arguments.hosts:
            lines = [line for line in self.arguments.hosts.read_text().splitlines() if line.split("#")[0].strip()]
            if len(lines) < processes:
                sys.exit(f"{self.arguments.hosts} has fewer than {processes} hosts; set --processes")
            (self.work / "hosts").write_text("\n".join(lines[:processes]) + "\n")
            run = self.triadic.run("launch", "--hosts", self.work / "hosts", "--copy", "--", *command)
        else:
            run = self.triadic.run(*command, "--processes", processes)
        published = PUBLISHED.get(Path(graph).name.lower().split(".")[0])
        if not flags and published not in (None, run.summary["triangles"]):
            sys.exit(f"{graph} has {published} triangles, but {run.summary['triangles']} were counted")
        cpu, sent = each(run, "cpu_seconds"), each(run, "bytes_sent")
        return {
            "processes": processes,
            "edges": run.summary["edges"],
            "seconds": run.summary["run"]["seconds"],
            # For local processes, the system's own count also has what they use after the summary.
            "cpu_seconds": max(sum(cpu), run.cpu_seconds),
            "busiest_cpu_seconds": max(cpu),
            "imbalance": max(cpu) / statistics.mean(cpu),
            "sent_bytes": sum(sent),
            "busiest_sent_mb": max(sent) / 1e6,
            "messages": sum(each(run, "messages_sent")),
            "peak_mb": max(each(run, "peak_memory_bytes")) / 1e6,
        }

    def medians(self, runs: list[Callable[[], Json]]) -> list[Json]:
        """The median of each figure of each run. They take turns, so a busy spell falls on all alike."""
        rounds = [[run() for run in runs] for _ in range(self.arguments.repeats)]
        return [
            {key: statistics.median_low(point[key] for point in points) for key in points[0]}
            for points in zip(*rounds, strict=True)
        ]

    def series(self, title: str, across: str, runs: list[tuple[Path | str, int]], *flags: object) -> list[Json]:
        def runner(graph: Path | str, processes: int) -> Callable[[], Json]:
            return lambda: self.once(graph, processes, *flags)

        points = self.medians([runner(graph, processes) for graph, processes in runs])
        header(f"{title}: {across}", *PANELS.values())
        for point in points:
            row(point[across], *(f"{point[key]:.2f}" for key in PANELS))
        plot(points, across, self.work / f"{title}.svg")
        return points

    def exact(self) -> Json:
        graph = self.arguments.graph or self.generated("rmat,scale=22")
        baseline, expected = self.arguments.baseline or self.triadic.binary, self.work / "baseline.tsv"

        def unit() -> Json:
            command = [baseline, "clustering", graph, "-o", expected, "--threads", "1", "--json"]
            return {"cpu_seconds": timed(command).cpu_seconds}

        def runner(processes: int) -> Callable[[], Json]:
            def run() -> Json:
                point = self.once(graph, processes)
                if not self.arguments.hosts and not filecmp.cmp(self.table, expected, shallow=False):
                    sys.exit(f"the table of {processes} processes differs from the baseline's")
                return point

            return run

        first, *points = self.medians([unit, *map(runner, self.counts)])
        print(f"\nthe unit is {first['cpu_seconds']:.2f} CPU seconds")
        header("processes", "units", *PANELS.values(), "kB a message")
        for point in points:
            point["units"] = point["cpu_seconds"] / first["cpu_seconds"]
            size = f"{point['sent_bytes'] / point['messages'] / 1e3:.0f}" if point["messages"] else ""
            row(point["processes"], *(f"{point[key]:.2f}" for key in ("units", *PANELS)), size)
        plot(points, "processes", self.work / "exact.svg")
        return {"unit": first["cpu_seconds"], "points": points, **self.projection(points)}

    def projection(self, points: list[Json]) -> Json:
        small = [point for point in points if point["processes"] <= FITTED_UP_TO]
        if sum(point["processes"] > 1 for point in small) < 3:
            return {}
        model = Model.fit(small)
        print(f"\n{model}")
        header("processes", "GB sent by all", "by the model", "error")
        for point in (point for point in points if point["processes"] > 1):
            sent, predicted = point["sent_bytes"], model.sent_bytes(point["processes"], point["edges"])
            row(point["processes"], f"{sent / 1e9:.2f}", f"{predicted / 1e9:.2f}", f"{predicted / sent - 1:+.0%}")

        alone = self.arguments.friendster_cpu or points[0]["cpu_seconds"] * FRIENDSTER_EDGES / points[0]["edges"]
        imbalance = max(point["imbalance"] for point in points)
        guesses = [model.project(machines, self.arguments.cores, alone, imbalance) for machines in (10, 20, 100)]
        header("projected: machines", "GB sent by each", "computing, s", "sending, s", "in all, s")
        for guess in guesses:
            row(guess["machines"], *(f"{value:.1f}" for key, value in guess.items() if key != "machines"))
        return {"model": vars(model), "projection": guesses}

    def jobs(self) -> Json:
        weighted, text = self.arguments.weighted or self.generated("rmat,scale=20,weights"), self.work / "text.tsv"
        with open(weighted) as lines, open(text, "w") as out:
            out.writelines("user{}\tuser{}\n".format(*line.split()[:2]) for line in lines)
        jobs = {
            "sampler": (weighted, ["--method", "sample"]),
            "weighted": (weighted, ["--measure", "barrat"]),
            "text": (text, []),
        }
        counts = [count for count in self.counts if count <= 32]
        return {
            title: self.series(title, "processes", [(graph, count) for count in counts], *flags)
            for title, (graph, flags) in jobs.items()
        }

    def corners(self) -> Json:
        tiny, outlier, star = (self.work / f"{name}.tsv" for name in ("tiny", "outlier", "star"))
        tiny.write_text("1 2\n2 3\n3 1\n")
        outlier.write_bytes(self.generated("rmat,scale=20").read_bytes() + b"0\t4000000\n")
        star.write_text("".join(f"0 {leaf} 0.5\n" for leaf in range(1, 2_000_001)))
        three_edges, outlying = self.medians([lambda: self.once(tiny, 32), lambda: self.once(outlier, 8)])
        print(f"\nthree edges on 32 processes: {three_edges['cpu_seconds']:.2f} CPU seconds in all")
        print(f"an outlying id on 8 processes: the busiest uses {outlying['imbalance']:.2f} times the mean CPU time")
        header("a star on 48 threads in 1G", "s", "peak MB")
        for job in (
            "clustering --method sample",
            "triangles --method colorful",
            "clustering --measure onnela,barrat,zhang,probabilistic",
        ):
            run = self.triadic.run(*job.split(), star, "-o", self.table, "--threads", 48, "--memory", "1G")
            row(job, f"{run.seconds:.2f}", each(run, "peak_memory_bytes")[0] // 10**6)
        return {"three_edges": three_edges, "outlier": outlying}

    def weak(self) -> Json:
        vertices, most = self.arguments.vertices, self.counts[-1]
        return {"points": self.series("weak", "processes", [(kronecker(vertices * n // most), n) for n in self.counts])}

    def growing(self) -> Json:
        runs: list[tuple[Path | str, int]] = [
            (kronecker(self.arguments.vertices >> halvings), min(2, self.counts[-1])) for halvings in (3, 2, 1, 0)
        ]
        return {"points": self.series("growing", "edges", runs)}


def kronecker(vertices: int) -> str:
    """With Friendster's edges for each vertex."""
    return f"gen:kronecker,vertices={vertices},edge-factor=28"


def plot(points: list[Json], across: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 3.5), layout="constrained")
    labels = [f"{point[across] / 1e6:.0f}M" if across == "edges" else str(point[across]) for point in points]
    for panel, (key, title) in zip(figure.subplots(1, len(PANELS)), PANELS.items(), strict=True):
        panel.bar(labels, [point[key] for point in points])
        panel.set(title=title, xlabel=across)
    figure.savefig(path)


def main() -> None:
    sections = ["exact", "jobs", "corners", "weak", "growing"]
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=sections, default=sections[:3])
    options.add_argument("--graph", type=Path, help="for `exact` (default: R-MAT of scale 22)")
    options.add_argument("--weighted", type=Path, help="`u v w` lines for `jobs` (default: R-MAT of scale 20)")
    options.add_argument("--baseline", type=Path, help="the triadic that sets the unit (default: the one measured)")
    options.add_argument("--hosts", type=Path)
    options.add_argument("--processes", type=int, nargs="+", default=[1, 2, 4, 8, 16, 32, 64])
    options.add_argument("--threads", type=int, default=1)
    options.add_argument("--repeats", type=int, default=3, help="the median counts")
    options.add_argument("--vertices", type=int, default=1 << 20, help="of the largest graph of `weak` and `growing`")
    options.add_argument("--cores", type=int, default=2, help="of each machine in the projection")
    options.add_argument("--friendster-cpu", type=float, help="measured CPU seconds of one process at that size")
    arguments = options.parse_args()
    require("matplotlib")

    experiments = Experiments(arguments)
    results = {section: getattr(experiments, section)() for section in arguments.only}
    (experiments.work / "scaling.json").write_text(json.dumps(results, indent=1) + "\n")
    print(f"\nwritten to {experiments.work}")


if __name__ == "__main__":
    main()
