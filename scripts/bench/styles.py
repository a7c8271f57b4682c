"""Writes an edge list of small numbers again as real ones come: with long ids, with names, or compressed."""

import bz2
import gzip
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import write_edges

#: What multiplies a number in Fibonacci hashing.
GOLDEN = 0x9E3779B97F4A7C15


def renamed(file: Path, target: Path, names: Callable[[int], Any]) -> Path:
    """`names` gives an array with an id for each of so many vertices."""
    import pyarrow as pa
    from pyarrow import csv

    with file.open() as lines:
        comments = next(place for place, line in enumerate(lines) if not line.startswith("#"))
    options = csv.ReadOptions(autogenerate_column_names=True, skip_rows=comments)
    ends = [end.to_numpy() for end in csv.read_csv(file, options, csv.ParseOptions(delimiter="\t")).columns[:2]]
    ids = pa.array(names(max(end.max() for end in ends) + 1))
    return write_edges(target, *(ids.take(end) for end in ends))


def long_ids(count: int) -> Any:
    """Distinct random numbers of 18 digits."""
    import numpy as np

    return 10**17 + np.random.default_rng(1).choice(9 * 10**17, count, replace=False)


def text_ids(count: int) -> list[str]:
    """Some random letters, and a number that keeps them distinct."""
    import numpy as np

    random = np.random.default_rng(1)
    letters = random.integers(ord("a"), ord("z") + 1, (count, 13), np.uint8)
    lengths = random.integers(4, 14, count)
    return [f"{letters[vertex, : lengths[vertex]].tobytes().decode()}_{vertex}" for vertex in range(count)]


def ids_with_low_zeros(count: int) -> Any:
    """They collide in a table that takes the low bits of an id, or of its product with any constant."""
    import numpy as np

    return (np.random.default_rng(1).permutation(count) + count).astype(np.uint64) << np.uint64(38)


def ids_with_near_products(count: int) -> Any:
    """They collide in a table that takes the high bits of an id's product with the golden ratio."""
    import numpy as np

    return np.random.default_rng(1).permutation(count).astype(np.uint64) * np.uint64(pow(GOLDEN, -1, 2**64))


def compressed(file: Path, target: Path) -> Path:
    """One member, at the level that the command of that name would use."""
    with (
        file.open("rb") as plain,
        gzip.open(target, "wb", 6) if target.suffix == ".gz" else bz2.open(target, "wb") as out,
    ):
        shutil.copyfileobj(plain, out, 1 << 22)
    return target


def usual(file: Path, folder: Path) -> list[Path]:
    """The file with long ids, with text ids, and as gzip."""
    return [
        renamed(file, folder / f"{file.stem}-long.txt", long_ids),
        renamed(file, folder / f"{file.stem}-text.txt", text_ids),
        compressed(file, folder / f"{file.name}.gz"),
    ]
