#!/usr/bin/env python3
"""Measure everything in docs/performance.md with one build, and write its tables and the README's.

The build is a wheel, so that the command and the Python package are of the same source. Each table is written as soon
as it is measured, between the two comments that have its name. All of it takes about 35 minutes on two
cores, and needs 16 GB of memory and 40 GB of disk. `scaling` needs root and version 1 of cgroups.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import graphs
from common import ROOT, Triadic, parser, require

PAGE, README = ROOT / "docs" / "performance.md", ROOT / "README.md"
#: The script that prints each table, with its arguments. A word in braces is the file of that graph.
TABLES = {
    "peers": "benchmark.py --repeats 1",
    "friendster": "friendster.py --only gzip",
    **{name: f"figures.py --only {name} --repeats 3" for name in ("formats", "threads", "memory", "groups")},
    "readers": "parsers.py --repeats 1",
    **{name: f"figures.py --only {name} --repeats 1" for name in ("methods", "sampling", "resuming")},
    **{name: f"derived.py --only {name} --pairs 3" for name in ("sweeps", "nulls", "squares", "projections")},
    "saved": "reuse.py --pairs 3 {social22} {rmat22}",
    "census": "reuse.py --census {social14}",
    "stores": "storage.py --pairs 3 {social20}",
    "python": "python_speed.py {rmat20}",
    "scaling": "scaling.py --graph {rmat22} --repeats 1",
    **{name: f"figures.py --only {name} --repeats 2" for name in ("streams", "updates")},
}
#: The rows of the first table that the README repeats.
HEADLINES = {
    "movielens": "films that one user rated: 13M edges, 11 billion triangles",
    "actor": "actors who shared a film: 15M edges",
    "cnr-2000": "a web crawl: 3M lines",
    "rmat20": "R-MAT, which has heavy hubs: 17M lines",
    "campus20": "friendships on separate campuses: 30M lines",
    "complete11": "a complete weighted graph: 2,048 vertices",
}


def place_of(name: str) -> re.Pattern[str]:
    return re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end of {name} -->)", re.DOTALL)


def write(page: Path, name: str, content: str) -> None:
    text, places = place_of(name).subn(lambda _: f"\n{content.strip()}\n\n", page.read_text())
    if places != 1:
        sys.exit(f"{page} needs one place for the table `{name}`")
    page.write_text(text)


def rows_of(name: str) -> list[dict[str, str]]:
    """The rows of a table that the page has, by the headings of their columns."""
    [table] = place_of(name).findall(PAGE.read_text())
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.strip().splitlines())
    return [dict(zip(headings, cells, strict=True)) for cells in rows]


def machine() -> str:
    details = Path("/proc/cpuinfo").read_text()
    [processor, *_] = re.findall(r"model name\s*: (.*)", details) or ["unknown"]
    vectors = next((name for name in ("AVX-512", "AVX2") if name.lower().replace("-", "") in details), "neither")
    gigabytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    cells = f"| {processor} | {os.cpu_count()} | {vectors} | {gigabytes:.0f} |"
    return f"| processor | cores | vector instructions | memory, GB |\n|---|--:|---|--:|\n{cells}"


def headlines() -> str:
    lines = ["| graph | Triadic | peer | times as fast |", "|---|--:|--:|--:|"]
    of_graph = {row["graph"]: row for row in rows_of("peers")}
    for graph, description in HEADLINES.items():
        row = of_graph[graph]
        lines.append(f"| {description} | {row['Triadic, s']} s | {row['peer']}, {row['peer, s']} s | {row['ratio']} |")
    exact = rows_of("friendster")[0]
    size = f"Friendster's size, from one gzip file: 1.8 billion edges, in {exact['peak, GB']} GB of memory"
    return "\n".join([*lines, f"| {size} | {exact['s']} s | | |"])


def measure(triadic: Triadic, name: str) -> str:
    script, *words = TABLES[name].split()
    arguments = [str(graphs.file(triadic, word[1:-1])) if word.startswith("{") else word for word in words]
    if name == "scaling":
        arguments += ["--friendster-cpu", rows_of("friendster")[0]["CPU s"]]
    arguments += ["--binary", str(triadic.binary), "--work", str(triadic.work), "--graphs", str(triadic.graphs)]
    arguments += ["--corpus", str(triadic.corpus)]
    return subprocess.check_output([sys.executable, Path(__file__).with_name(script), *arguments], text=True)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--wheel", type=Path, help="the build to measure (default: build this checkout)")
    options.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="to go on after an interruption")
    arguments = options.parse_args()
    if arguments.binary or not arguments.corpus:
        options.error("give --corpus, and no --binary: the binary is that of the wheel")
    require("networkx", "numpy", "pandas", "polars", "pyarrow")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps"]
    subprocess.run([*install, arguments.wheel or ROOT], check=True)
    arguments.binary = Path(sys.executable).parent / "triadic"
    triadic = Triadic(arguments)

    write(PAGE, "machine", machine())
    for name in arguments.only:
        print(f"measuring {name}", flush=True)
        write(PAGE, name, measure(triadic, name))
    write(README, "headlines", headlines())


if __name__ == "__main__":
    main()
