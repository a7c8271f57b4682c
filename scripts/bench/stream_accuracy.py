#!/usr/bin/env python3
"""The accuracy tables of the streaming papers, on graphs with numeric ids, simplified and shuffled.

Each figure is the median over the seeds, except in the table for `local`, where it is the mean over five.
"""

import statistics
from dataclasses import dataclass
from pathlib import Path

from common import Json, Triadic, header, parser, require, row, simple_edges, write_edges


@dataclass
class Graph:
    name: str
    #: Each edge once, and each in the lists of both its ends.
    edges: Path
    lists: Path
    table: Path
    exact: Json


def prepare(triadic: Triadic, file: Path) -> Graph:
    import numpy as np

    name = file.name.split(".")[0]
    sources, targets = simple_edges(triadic, file)
    edges = write_edges(triadic.work / f"{name}.edges", sources, targets)
    heads, tails = np.concatenate([sources, targets]), np.concatenate([targets, sources])
    order = np.argsort(np.random.default_rng(1).permutation(int(heads.max()) + 1)[heads], kind="stable")
    lists, table = write_edges(triadic.work / f"{name}.lists", heads[order], tails[order]), triadic.work / f"{name}.tsv"
    return Graph(name, edges, lists, table, triadic.run("clustering", edges, "-o", table).summary)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("files", nargs="+", type=Path)
    options.add_argument("--seeds", type=int, default=40)
    options.add_argument("--min-degree", type=int, default=100, help="for local")
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    triadic = Triadic(arguments)
    graphs = [prepare(triadic, file) for file in arguments.files]

    def errors(graph: Graph, method: str, budget: int, *keys: str) -> list[str]:
        file = graph.edges if method in ("birthday", "reservoir") else graph.lists
        runs = [
            triadic.run("stream", method, file, "--budget", budget, "--seed", seed, "--threads", 1)
            for seed in range(arguments.seeds)
        ]
        medians = {key: statistics.median(abs(run.summary[key] - graph.exact[key]) for run in runs) for key in keys}
        return [
            f"{error / graph.exact[key]:.2%}" if key == "triangles" else f"{error:.4f}"
            for key, error in medians.items()
        ]

    header(
        "30,000 kept",
        "birthday: transitivity",
        "birthday: triangles",
        "reservoir: transitivity",
        "reservoir: triangles",
    )
    for graph in graphs:
        row(
            graph.name,
            *(
                cell
                for method in ("birthday", "reservoir")
                for cell in errors(graph, method, 30_000, "transitivity", "triangles")
            ),
        )
    for method, key, budgets in (
        ("average", "average_clustering", (300, 1500, 3000)),
        ("transitivity", "triangles", (10**4, 10**5)),
    ):
        header(f"{method}: error in {key}", *(f"{budget:,} samples" for budget in budgets))
        for graph in graphs:
            row(graph.name, *(errors(graph, method, budget, key)[0] for budget in budgets))

    keys = ("recall", "mean_relative_error", "pearson", "spearman")
    header(f"local, degree {arguments.min_degree} or more", "copies", *keys)
    estimate, least = triadic.work / "local.tsv", ("--min-degree", arguments.min_degree)
    for graph, copies in ((graph, copies) for graph in graphs for copies in (50, 400)):
        scores = []
        for seed in range(min(5, arguments.seeds)):
            triadic.run(
                "stream",
                "local",
                graph.edges,
                *least,
                "--copies",
                copies,
                "--budget",
                10**8,
                "--seed",
                seed,
                "-o",
                estimate,
            )
            scores.append(triadic.run("compare", graph.table, estimate, *least, "--measure", "clustering").summary)
        row(graph.name, copies, *(f"{statistics.mean(score[key] for score in scores):.3f}" for key in keys))


if __name__ == "__main__":
    main()
