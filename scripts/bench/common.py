"""What the benchmark scripts share: the binary, a Python environment, and timed runs."""

import argparse
import contextlib
import importlib.metadata
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import venv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
Json = dict[str, Any]


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    result.add_argument("--binary", type=Path, help="the triadic to measure (default: build this checkout)")
    result.add_argument("--work", type=Path, default=ROOT / "target" / "bench", help="where files are written")
    result.add_argument("--graphs", type=Path, help="the benchmark graphs, which are made if missing (default: --work)")
    corpus = os.environ.get("TRIADIC_CORPUS")
    result.add_argument("--corpus", type=Path, default=corpus, help="the folder of the public graphs' files")
    return result


def require(*packages: str) -> None:
    """Start this script again in an environment under target/ that has these packages from PyPI."""
    home = ROOT / "target" / "venv"
    python, is_inside = home / "bin" / "python", Path(sys.prefix).resolve() == home.resolve()
    if is_inside and all(any(importlib.metadata.distributions(name=package)) for package in packages):
        return
    if not python.exists():
        venv.create(home, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
    os.execv(python, [str(python), *sys.argv])


@dataclass
class Timed:
    """One process from start to exit. `summary` is the JSON on its last line of output."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int
    peak_scratch_bytes: int
    summary: Json


def scratch_bytes(pid: int) -> int:
    """The disk space of a process's files that have no name: its scratch files, and a table that it is writing."""
    sizes = {}
    with contextlib.suppress(OSError):
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            file = descriptor.stat()
            sizes[file.st_ino] = 512 * file.st_blocks * (file.st_nlink == 0)
    return sum(sizes.values())


def timed(command: Sequence[str | Path], stderr: int | None = None) -> Timed:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=stderr)
        ended, scratch = threading.Event(), [0]

        def watch_scratch() -> None:
            while not ended.wait(0.5):
                scratch.append(scratch_bytes(process.pid))

        threading.Thread(target=watch_scratch, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        ended.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"failed: {' '.join(map(str, command))}")
        output.seek(0)
        lines = output.read().splitlines()
    cpu_seconds = usage.ru_utime + usage.ru_stime
    summary = json.loads(lines[-1]) if lines else {}
    # The system's figure is never below the peak of this script, which a child inherits. So Triadic's own goes first.
    peaks = [process["peak_memory_bytes"] for process in summary.get("run", {}).get("processes", [])]
    return Timed(seconds, cpu_seconds, max(peaks, default=usage.ru_maxrss * 1024), max(scratch), summary)


class Triadic:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.work: Path = arguments.work.resolve()
        self.work.mkdir(parents=True, exist_ok=True)
        self.graphs: Path = (arguments.graphs or self.work).resolve()
        self.graphs.mkdir(parents=True, exist_ok=True)
        self.corpus: Path = (arguments.corpus or self.graphs).resolve()
        if arguments.binary is None:
            subprocess.run(["cargo", "build", "--release", "--locked", "--quiet"], cwd=ROOT, check=True)
        self.binary: Path = (arguments.binary or ROOT / "target" / "release" / "triadic").resolve()

    def command(self, *arguments: object) -> list[str]:
        return [str(self.binary), *map(str, arguments), "--json"]

    def run(self, *arguments: object) -> Timed:
        return timed(self.command(*arguments))

    def best(self, repeats: int, *variants: Sequence[object]) -> list[Timed]:
        """The fastest run of each variant. They take turns, so a busy spell on the machine falls on all alike."""
        rounds = [[self.run(*variant) for variant in variants] for _ in range(repeats)]
        return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def each(run: Timed, key: str) -> list[float]:
    """A figure of every process of a job."""
    return [process[key] for process in run.summary["run"]["processes"]]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


def columns(table: Path, *names: str) -> list[Any]:
    """Some columns of a Parquet or TSV table, as arrays."""
    import pyarrow.csv
    import pyarrow.parquet

    if table.suffix == ".parquet":
        read = pyarrow.parquet.read_table(table, columns=sorted(set(names)))
    else:
        read = pyarrow.csv.read_csv(table, parse_options=pyarrow.csv.ParseOptions(delimiter="\t"))
    return [read[name].to_numpy() for name in names]


def write_edges(path: Path, *cells: Any) -> Path:
    """`cells` are the sources, the targets, and perhaps the weights."""
    import pyarrow as pa
    import pyarrow.csv

    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(pa.table(list(cells), names=["source", "target", "weight"][: len(cells)]), path, options)
    return path


def simple_edges(triadic: Triadic, graph: Path) -> tuple[Any, Any]:
    """Each edge of a graph with numeric ids once, in a seeded random order."""
    import numpy as np

    listing = triadic.work / "edges.parquet"
    triadic.run("triangles", graph, "--per", "edge", "-o", listing)
    sources, targets = columns(listing, "source", "target")
    order = np.random.default_rng(1).permutation(len(sources))
    return sources[order], targets[order]
