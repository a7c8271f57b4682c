#!/usr/bin/env python3
"""The Python package beside NetworkX and beside the command. It needs the wheel, NetworkX, pandas and Polars.

Each time is the best of several, but NetworkX runs once. A conversion is part of every call of the back end.
"""

import random
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import networkx as nx
import numpy as np

import triadic
from common import header, parser, row, timed

REPEATS = 7
MEGABYTE = 10**6
#: It prints the seconds of the call, and the bytes that the process held before it and at its peak.
FROM_ARRAY = """
import json, sys, time, numpy, pandas, polars, triadic
held = lambda key: 1024 * int(open("/proc/self/status").read().split(key)[1].split()[0])
edges = numpy.load(sys.argv[1])
if sys.argv[2] != "numpy":
    edges = sys.modules[sys.argv[2]].DataFrame({"source": edges[:, 0].copy(), "target": edges[:, 1].copy()})
before, start = held("VmRSS:"), time.perf_counter()
result = triadic.clustering(edges, threads=2)
print(json.dumps({"seconds": time.perf_counter() - start, "before": before, "peak": held("VmHWM:")}))
"""


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def beside_networkx(path: Path) -> None:
    graph, chance = nx.read_edgelist(path, nodetype=int), random.Random(1)
    nx.set_edge_attributes(graph, {edge: chance.random() for edge in graph.edges}, "weight")
    nx.config.cache_converted_graphs = False
    header("`nx.clustering` on ca-AstroPh", "NetworkX, s", "back end, s", "times as fast")

    def call(weight: str | None, backend: str) -> float:
        return seconds(lambda: nx.clustering(graph, weight=weight, backend=backend))

    for weight in (None, "weight"):
        theirs, ours = call(weight, "networkx"), min(call(weight, "triadic") for _ in range(REPEATS))
        row("weighted" if weight else "unweighted", f"{theirs:.1f}", f"{ours:.3f}", f"{theirs / ours:.0f}")


def beside_command(path: Path, work: Path) -> None:
    table = work / "edges.npy"
    np.save(table, np.loadtxt(path, np.int64, usecols=(0, 1)))
    command: list[str | Path] = [Path(sys.executable).parent / "triadic", "clustering", path, "--threads", "2"]
    command += ["-o", work / "table.tsv", "--json"]
    sources = {"an array": "numpy", "a pandas frame": "pandas", "a Polars frame": "polars"}
    commands = [command]
    commands += [[sys.executable, "-c", FROM_ARRAY, table, library] for library in sources.values()]
    of_command, *of_sources = zip(*([timed(each) for each in commands] for _ in range(REPEATS)), strict=True)
    header("`clustering` of rmat20", "s", "peak, MB", "of which the interpreter and the edges")
    row("the command", f"{min(run.seconds for run in of_command):.2f}", of_command[0].peak_bytes // MEGABYTE, "")
    for source, runs in zip(sources, of_sources, strict=True):
        call = min((run.summary for run in runs), key=lambda call: call["seconds"])
        row(f"from {source}", f"{call['seconds']:.2f}", call["peak"] // MEGABYTE, call["before"] // MEGABYTE)


def stack_of_matrices() -> None:
    chance = np.random.default_rng(1)
    stack = np.array([abs(np.corrcoef(chance.normal(size=(400, 100)))) for _ in range(200)])

    def count(matrices: object) -> object:
        return triadic.clustering(matrices, "onnela", format="matrix", threads=2)

    rounds = [(seconds(lambda: count(stack)), seconds(lambda: list(map(count, stack)))) for _ in range(REPEATS)]
    header("`onnela` of 200 matrices of 400 rows: as a stack, s", "with a call for each, s")
    row(*(f"{min(times):.2f}" for times in zip(*rounds, strict=True)))


def interrupts(path: Path) -> None:
    """The signal comes at each of several moments of a job."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)

    def delay(after: float) -> float:
        start = time.perf_counter()
        signal.setitimer(signal.ITIMER_REAL, after)
        try:
            while True:
                triadic.triangles(path, per="edge")
        except KeyboardInterrupt:
            return time.perf_counter() - start - after

    header("moments at which Ctrl-C was sent", "longest wait for the exception, s")
    row(8, f"{max(delay(0.1 + step / 2) for step in range(8)):.2f}")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("large", type=Path, help="an edge list of numbers, such as rmat20")
    arguments = options.parse_args()
    if arguments.corpus is None:
        options.error("give --corpus, a folder with SNAP's ca-AstroPh.txt.gz")
    beside_networkx(arguments.corpus / "ca-AstroPh.txt.gz")
    with tempfile.TemporaryDirectory() as work:
        beside_command(arguments.large, Path(work))
    stack_of_matrices()
    interrupts(arguments.large)


if __name__ == "__main__":
    main()
