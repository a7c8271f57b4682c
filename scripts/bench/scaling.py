#!/usr/bin/env python3
"""How a job scales: its wall time with the machines, and its CPU time and traffic with the processes.

  speedup   the main job's wall time on 1 to 16 machines, the phase that stops scaling, and a projection to Friendster
  exact     the same job on up to 64 processes, in units of the CPU time of --baseline on one
  jobs      the sampler, a weighted exact job and text ids, up to 32 processes
  corners   a three-edge job on 32 processes, an outlying id on 8, and a star on 48 threads in 1 GB
  weak      a graph that grows with the processes
  growing   a graph that grows on two processes

Prints tables, and writes scaling.json and SVG plots into --work. With --hosts, each run takes the first lines of that
file. Otherwise the machines of `speedup` are emulated, which needs root and takes --dilation times as long as the times
that it prints, and the other processes are local. A SNAP graph whose count is published is checked against it.
"""

import argparse
import filecmp
import json
import statistics
import sys
from collections.abc import Callable
from pathlib import Path

import speedup
from common import Json, Timed, Triadic, each, header, parser, require, row, timed
from emulator import Network, emulate

PUBLISHED = {
    "com-friendster": 4_173_724_142,
    "com-orkut": 627_584_181,
    "com-lj": 177_820_130,
    "soc-livejournal1": 285_730_264,
    "cit-patents": 7_515_023,
}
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

    def launch(self, processes: int, *command: object) -> Timed:
        lines = [line for line in self.arguments.hosts.read_text().splitlines() if line.split("#")[0].strip()]
        if len(lines) < processes:
            sys.exit(f"{self.arguments.hosts} has fewer than {processes} hosts; set --machines and --processes")
        (self.work / "hosts").write_text("\n".join(lines[:processes]) + "\n")
        return self.triadic.run("launch", "--hosts", self.work / "hosts", "--copy", "--", *command)

    def once(self, graph: Path | str, processes: int, *flags: object) -> Json:
        command = ["clustering", graph, *flags, "-o", self.table, "--threads", self.arguments.threads]
        if self.arguments.hosts:
            run = self.launch(processes, *command)
        else:
            run = self.triadic.run(*command, "--processes", processes)
        if not flags:
            check_published(graph, run.summary)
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

    def speedup(self) -> Json:
        arguments = self.arguments
        graph, network = (
            arguments.graph or self.generated("rmat,scale=22"),
            Network(arguments.gbit, arguments.latency_ms),
        )
        command = ["clustering", graph, "-o", f"{self.work}/parts/"]

        def run(machines: int) -> Json:
            if arguments.hosts:
                return self.launch(machines, *command, "--threads", arguments.threads).summary
            return emulate(self.triadic.command(*command), machines, network, arguments.dilation)

        rounds = [[run(machines) for machines in sorted(arguments.machines)] for _ in range(arguments.repeats)]
        if len({summary["triangles"] for summaries in rounds for summary in summaries}) > 1:
            sys.exit("the runs differ in their counts")
        check_published(graph, rounds[0][0])
        by_time = [sorted(runs, key=lambda summary: summary["run"]["seconds"]) for runs in zip(*rounds, strict=True)]
        points = [speedup.point_of(runs[(len(runs) - 1) // 2]) for runs in by_time]

        speedup.print_times(points)
        print("", *(f"- {verdict}" for verdict in speedup.verdicts(points)), sep="\n")
        speedup.plot_speedups(points, self.work / "speedup.svg")
        model = speedup.check_model(points, network.bytes_a_second)
        if model is None:
            return {"points": points}
        projection = speedup.project(model.for_friendster(arguments.friendster_cpu), arguments.cores)
        return {"points": points, "model": vars(model), "projection": projection}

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
        return {"unit": first["cpu_seconds"], "points": points}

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


def check_published(graph: Path | str, summary: Json) -> None:
    published = PUBLISHED.get(Path(graph).name.lower().split(".")[0])
    if published not in (None, summary["triangles"]):
        sys.exit(f"{graph} has {published} triangles, but {summary['triangles']} were counted")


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
    sections = ["speedup", "exact", "jobs", "corners", "weak", "growing"]
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=sections, default=sections[:1])
    options.add_argument("--graph", type=Path, help="for `speedup` and `exact` (default: R-MAT of scale 22)")
    options.add_argument("--weighted", type=Path, help="`u v w` lines for `jobs` (default: R-MAT of scale 20)")
    options.add_argument("--baseline", type=Path, help="the triadic that sets the unit (default: the one measured)")
    options.add_argument("--hosts", type=Path)
    options.add_argument("--machines", type=int, nargs="+", default=[1, 2, 4, 8, 16], help="for `speedup`")
    options.add_argument("--gbit", type=float, default=1, help="each machine's link, emulated or real")
    options.add_argument("--latency-ms", type=float, default=0.25, help="of an emulated link, one way")
    options.add_argument("--dilation", type=float, default=10, help="how much slower than life the emulation runs")
    options.add_argument("--processes", type=int, nargs="+", default=[1, 2, 4, 8, 16, 32, 64])
    options.add_argument("--threads", type=int, default=1, help="of each process; an emulated machine has one")
    options.add_argument("--repeats", type=int, default=3, help="the median counts")
    options.add_argument("--vertices", type=int, default=1 << 20, help="of the largest graph of `weak` and `growing`")
    options.add_argument("--cores", type=int, default=16, help="of each machine in the projection")
    options.add_argument("--friendster-cpu", type=float, help="measured CPU seconds of one process at that size")
    arguments = options.parse_args()
    require("matplotlib")

    experiments = Experiments(arguments)
    results = {section: getattr(experiments, section)() for section in arguments.only}
    (experiments.work / "scaling.json").write_text(json.dumps(results, indent=1) + "\n")
    print(f"\nwritten to {experiments.work}", file=sys.stderr)


if __name__ == "__main__":
    main()
