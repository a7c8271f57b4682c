"""The benchmark graphs, as files of tab-separated lines. docs/performance.md describes them."""

import re
from pathlib import Path
from typing import Any

import real_graphs
from common import Triadic, columns, write_edges


def sparse(vertices: int, random: Any) -> tuple[Any, Any]:
    """Four lines a vertex. Seven in ten join it to one of the next 23 on a ring, and the others to any vertex."""
    import numpy as np

    sources = random.integers(vertices, size=4 * vertices)
    is_local = random.random(len(sources)) < 0.7
    steps = np.where(is_local, random.integers(1, 24, len(sources)), random.integers(1, vertices, len(sources)))
    ids = random.permutation(vertices)
    return ids[sources], ids[(sources + steps) % vertices]


def one_campus(students: int, random: Any) -> Any:
    """Its friendships, as rows of two. Students stand on a ring, where a sociable one takes up more of the length."""
    import numpy as np

    borders = np.cumsum(random.gamma(1.3, size=students))
    here = random.uniform(0, borders[-1], 34 * students)
    # A friend is from the same corridor, from the same year, or from anywhere on the campus.
    spread = random.choice([32, 320, borders[-1]], len(here), p=[0.4, 0.35, 0.25])
    there = random.normal(here, spread) % borders[-1]
    return random.permutation(students)[np.searchsorted(borders, np.column_stack([here, there]))]


def campus(vertices: int, random: Any) -> tuple[Any, Any]:
    """Separate campuses, each with a run of the ids, in sorted lines. A crawl of a social network looks like this."""
    import numpy as np

    starts = np.cumsum([0, *random.integers(2_000, 26_000, vertices // 2_000)])
    starts = starts[starts < vertices]
    sizes = np.diff([*starts, vertices])
    pairs = np.concatenate([start + one_campus(size, random) for start, size in zip(starts, sizes, strict=True)])
    return np.divmod(np.unique(pairs.min(axis=1) * vertices + pairs.max(axis=1)), vertices)


def complete(vertices: int, random: Any) -> tuple[Any, Any, Any]:
    import numpy as np

    sources, targets = np.triu_indices(vertices, 1)
    return sources, targets, random.integers(1, 1001, len(sources)) / 1000


MODELS = {"sparse": sparse, "campus": campus, "complete": complete}


def file(triadic: Triadic, name: str) -> Path:
    """The graph with a name such as `actor`, `rmat20` or `social18-weighted`. It is made if the folder lacks it."""
    import numpy as np

    target = triadic.graphs / f"{name}.txt"
    if target.exists():
        return target
    draft = target.with_suffix(".draft.txt")
    if name in real_graphs.SOURCES:
        real_graphs.write(name, triadic.corpus, draft)
        return draft.rename(target)
    [(model, scale, weighted)] = re.findall(r"^([a-z]+)(\d+)(-weighted)?$", name)
    if model in MODELS:
        write_edges(draft, *MODELS[model](1 << int(scale), np.random.default_rng(1)))
    else:
        triadic.run("generate", f"{model},scale={scale}{',weights' if weighted else ''}", "-o", draft)
    return draft.rename(target)


def study(triadic: Triadic) -> Path:
    """A folder of 40 matrices, each of the correlations between 300 noisy mixtures of the same eight signals."""
    import numpy as np

    folder = triadic.graphs / "study"
    if not folder.exists():
        random = np.random.default_rng(1)
        mixtures = random.normal(size=(300, 8))
        folder.mkdir()
        for subject in range(40):
            series = random.normal(mixtures @ random.normal(size=(8, 200)), 2)
            matrix = np.corrcoef(series)
            np.savetxt(folder / f"subject{subject:03}.csv", (matrix + matrix.T) / 2, fmt="%.12f", delimiter=",")
    return folder


def renumbered(triadic: Triadic, source: list[str | Path], target: Path) -> Path:
    """The edges that a job counts with this input and these options, between vertices that are numbered from 0."""
    import numpy as np

    listing = triadic.work / "edges.parquet"
    triadic.run("edges", *source, "-o", listing)
    _, ends = np.unique(np.concatenate(columns(listing, "source", "target")), return_inverse=True)
    return write_edges(target, *np.split(ends, 2))
