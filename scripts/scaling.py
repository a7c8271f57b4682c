#!/usr/bin/env python3
"""Strong scaling, weak scaling and growing graphs, for the exact job and the weighted sampler.

Writes scaling.json and one SVG an experiment into --work. The processes are local unless --hosts is given, and then
each run takes the first lines of that file. With --graph, strong scaling runs on that file, and a SNAP graph whose
count is published is checked against it.
"""

import argparse
import json
import math
import statistics
import sys
from pathlib import Path

from common import Json, Triadic, each, header, parser, require, row

PUBLISHED = {
    "com-friendster": 4_173_724_142,
    "com-orkut": 627_584_181,
    "com-lj": 177_820_130,
    "soc-livejournal1": 285_730_264,
    "cit-patents": 7_515_023,
}
FRIENDSTER_EDGES = 1_806_067_135
JOBS = {"exact": [], "sampler": ["--method", "sample", "--measure", "barrat", "--random-weights"]}
LINK_BYTES_A_SECOND = 10e9 / 8
PANELS = {
    "busiest_cpu_seconds": "CPU seconds, busiest process",
    "peak_mb": "peak MB, largest process",
    "busiest_sent_mb": "MB sent, busiest process",
}


def kronecker(vertices: int) -> str:
    """With Friendster's edges for each vertex."""
    return f"gen:kronecker,vertices={vertices},edge-factor=28"


def measure(triadic: Triadic, arguments: argparse.Namespace, job: str, graph: str, processes: int) -> Json:
    command = ["clustering", graph, *JOBS[job], "--threads", arguments.threads]
    if arguments.hosts:
        lines = [line for line in arguments.hosts.read_text().splitlines() if line.split("#")[0].strip()]
        if len(lines) < processes:
            sys.exit(f"{arguments.hosts} has fewer than {processes} hosts; set --processes")
        (triadic.work / "hosts").write_text("\n".join(lines[:processes]) + "\n")
        run = triadic.run("launch", "--hosts", triadic.work / "hosts", "--copy", "--", *command)
    else:
        run = triadic.run(*command, "--processes", processes)
    published = PUBLISHED.get(Path(graph).name.lower().split(".")[0])
    if job == "exact" and published not in (None, run.summary["triangles"]):
        sys.exit(f"{graph} has {published} triangles, but {run.summary['triangles']} were counted")
    cpu, sent = each(run, "cpu_seconds"), each(run, "bytes_sent")
    point = {
        "job": job,
        "graph": graph,
        "processes": processes,
        "edges": run.summary["edges"],
        "matches_published": published and job == "exact",
    }
    point |= {"seconds": run.summary["run"]["seconds"], "phases": run.summary["run"]["phases"]}
    point |= {
        "cpu_seconds": sum(cpu),
        "busiest_cpu_seconds": max(cpu),
        "peak_mb": max(each(run, "peak_memory_bytes")) / 1e6,
    }
    point |= {"sent_mb": sum(sent) / 1e6, "busiest_sent_mb": max(sent) / 1e6}
    row(job, processes, point["edges"], *(f"{point[key]:.1f}" for key in ("seconds", *PANELS)))
    return point


def project(points: list[Json], machines: int, cores: int, alone: float | None) -> Json:
    """Traffic for each edge is fitted as linear in log P, and nothing overlaps.

    The CPU time is that of the smallest run, plus the further bytes at the price that the next run paid for its own.
    Larger runs on one machine would add the cost of sharing its cores. `alone` is the measured CPU time of one process
    at Friendster's size. Without it, an edge costs what it does in `points`.
    """
    several = [point for point in points if point["processes"] > 1]
    traffic = statistics.linear_regression(
        [math.log(point["processes"]) for point in several], [point["sent_mb"] for point in several]
    )
    first, second = points[:2]
    price = max(second["cpu_seconds"] - first["cpu_seconds"], 0) / (second["sent_mb"] - first["sent_mb"])
    scale = FRIENDSTER_EDGES / points[0]["edges"]
    sent_mb = traffic.intercept + traffic.slope * math.log(machines)
    total = (alone or first["cpu_seconds"] * scale) + price * (sent_mb - first["sent_mb"]) * scale
    imbalance = max(point["busiest_cpu_seconds"] * point["processes"] / point["cpu_seconds"] for point in points)
    computing, sending = (
        imbalance * total / machines / cores,
        imbalance * sent_mb * 1e6 * scale / machines / LINK_BYTES_A_SECOND,
    )
    return {
        "machines": machines,
        "cores": cores,
        "computing_seconds": computing,
        "sending_seconds": sending,
        "seconds": computing + sending,
    }


def plot(points: list[Json], across: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(14, 6), layout="constrained")
    for job, panels in zip(JOBS, figure.subplots(len(JOBS), 1 + len(PANELS)), strict=True):
        own = [point for point in points if point["job"] == job]
        labels = [f"{point[across] / 1e6:.0f}M" if across == "edges" else str(point[across]) for point in own]
        floor = [0.0] * len(own)
        for phase in own[-1]["phases"]:
            seconds = [point["phases"].get(phase, 0) for point in own]
            panels[0].bar(labels, seconds, bottom=floor, label=phase)
            floor = [below + more for below, more in zip(floor, seconds, strict=True)]
        panels[0].legend(fontsize="small", ncols=2)
        panels[0].set(title=f"{job}: wall seconds by phase", xlabel=across, ylim=(0, 1.4 * max(floor)))
        for panel, (key, title) in zip(panels[1:], PANELS.items(), strict=True):
            panel.bar(labels, [point[key] for point in own])
            panel.set(title=title, xlabel=across)
    figure.savefig(path)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--graph", help="a file for strong scaling")
    options.add_argument("--hosts", type=Path)
    options.add_argument("--processes", type=int, nargs="+", default=[1, 2, 4, 8, 16])
    options.add_argument("--threads", type=int, default=1)
    options.add_argument("--vertices", type=int, default=1 << 20, help="of the largest generated graph")
    options.add_argument("--cores", type=int, default=2, help="of each machine in the projection")
    options.add_argument(
        "--friendster-cpu", type=float, nargs=2, metavar=("EXACT", "SAMPLER"), help="measured CPU seconds, or 0"
    )
    arguments = options.parse_args()
    require("matplotlib")
    triadic, counts, vertices = Triadic(arguments), sorted(arguments.processes), arguments.vertices

    experiments = {
        "strong": [(arguments.graph or kronecker(vertices), count) for count in counts],
        "weak": [(kronecker(vertices * count // counts[-1]), count) for count in counts],
        "growing": [(kronecker(vertices >> halvings), min(2, counts[-1])) for halvings in (3, 2, 1, 0)],
    }
    results: Json = {}
    for name, runs in experiments.items():
        header(name, "processes", "edges", "wall seconds", *PANELS.values())
        results[name] = [measure(triadic, arguments, job, graph, count) for job in JOBS for graph, count in runs]
        plot(results[name], "edges" if name == "growing" else "processes", triadic.work / f"{name}.svg")
    if len(counts) > 2:
        header("projection, not measured", "machines", "computing, s", "sending, s", "in all, s")
        results["projection"] = []
        for job, alone in zip(JOBS, arguments.friendster_cpu or [None, None], strict=True):
            for machines in (10, 20):
                guess = project(
                    [point for point in results["strong"] if point["job"] == job], machines, arguments.cores, alone
                )
                results["projection"].append({"job": job, **guess})
                row(
                    job, machines, *(f"{guess[key]:.0f}" for key in ("computing_seconds", "sending_seconds", "seconds"))
                )
    (triadic.work / "scaling.json").write_text(json.dumps(results, indent=1) + "\n")
    print(f"\nwritten to {triadic.work}")


if __name__ == "__main__":
    main()
