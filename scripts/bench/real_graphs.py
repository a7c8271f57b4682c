"""Large real graphs, made from small public files. docs/performance.md says whose those are."""

import gzip
import shutil
import sys
from pathlib import Path
from typing import Any

from common import write_edges

SOURCES = {
    "actor": "actor-casts.txt.gz",
    "casts": "actor-casts.txt.gz",
    "movielens": "movielens-ratings.csv.gz",
    "cnr-2000": "cnr-2000.edges.tsv.gz",
}


def memberships(name: str, source: Path) -> Any:
    """Rows of (group, member): the actors of each film, or the films that each user rated."""
    import numpy as np

    with gzip.open(source, "rt") as lines:
        if name != "movielens":
            pairs = [(film, int(actor)) for film, cast in enumerate(lines) for actor in cast.split()]
        else:
            rows = (line.split(",") for line in lines if line[0].isdigit())
            pairs = [(int(user), int(film)) for user, film, *_ in rows]
    return np.unique(np.array(pairs), axis=0)


def project(pairs: Any) -> tuple[Any, Any]:
    """Joins two members that have groups in common. Returns the two ends of each edge."""
    import numpy as np

    groups = np.split(pairs[:, 1], np.flatnonzero(np.diff(pairs[:, 0])) + 1)
    keys = [(members[:, None] << 32 | members)[members[:, None] < members] for members in groups]
    edges = np.unique(np.concatenate(keys))
    return edges >> 32, edges & 0xFFFFFFFF


def write(name: str, corpus: Path, target: Path) -> None:
    """Writes the graph as lines of `u v`."""
    source = corpus / SOURCES[name]
    if not source.exists():
        sys.exit(f"{source} is missing; give --corpus, a folder with {', '.join(sorted(set(SOURCES.values())))}")
    if name == "cnr-2000":
        with gzip.open(source) as packed, open(target, "wb") as plain:
            shutil.copyfileobj(packed, plain)
    elif name == "casts":
        write_edges(target, *memberships(name, source).T)
    else:
        write_edges(target, *project(memberships(name, source)))
