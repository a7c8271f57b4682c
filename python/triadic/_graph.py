"""The forms in which a graph goes to the extension."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError


@dataclass
class Arrays:
    """Edges that the workers read in place. The ends are unsigned, and of one width: 32 or 64 bits."""

    sources: NDArray[Any]
    targets: NDArray[Any]
    weights: NDArray[np.float64] | None
    #: The ids below this are vertices, with or without an edge.
    vertices: int
    #: Each edge stands for both arcs.
    is_undirected: bool
    #: With two modes, the range of the ids that are vertices of the second side. The others are then of the first.
    targets_declared: tuple[int, int] | None = None

    @staticmethod
    def of(
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None,
        vertices: int = 0,
        is_undirected: bool = False,
    ) -> "Arrays":
        """The ends are whole numbers, and not negative. Only what has another type is copied."""
        ends = [np.asarray(sources), np.asarray(targets)]
        for signed, unsigned in ((np.int32, np.uint32), (np.int64, np.uint64)):
            if all(end.dtype in (signed, unsigned) and end.flags.aligned for end in ends):
                ends = [end.view(unsigned) for end in ends]
                break
        else:
            ends = [end.astype(np.uint64) for end in ends]
        return Arrays(ends[0], ends[1], None if weights is None else real_numbers(weights), vertices, is_undirected)


@dataclass
class Numbers:
    """A frame whose columns are flat arrays of int32, int64, uint64 or float64. NaN is a missing value."""

    name: str
    #: Whether the names of the columns are the caller's.
    has_names: bool
    columns: list[tuple[str, NDArray[Any]]]


@dataclass
class Stream:
    """A frame whose `batches` have `__arrow_c_stream__`."""

    name: str
    has_names: bool
    batches: Any


@dataclass
class Member:
    """The graph of one group."""

    #: What the caller calls it.
    key: Any
    graph: "Graph"

    @property
    def name(self) -> str:
        return str(self.key)


@dataclass
class Graph:
    """Either files, arrays, a frame, or a graph for each group."""

    paths: list[str] = field(default_factory=list)
    arrays: Arrays | None = None
    frame: Numbers | Stream | None = None
    members: list[Member] = field(default_factory=list)
    #: What each id of the arrays stands for.
    labels: NDArray[Any] | None = None
    #: A column of further vertices.
    vertices: Stream | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def parts(self) -> list["Graph"]:
        """The graphs of its groups, or else itself."""
        return [member.graph for member in self.members] or [self]

    @property
    def has_labels(self) -> bool:
        return any(part.labels is not None for part in self.parts)

    def name_of_edge(self, index: int) -> str:
        """What an error calls one edge of the arrays."""
        assert self.arrays is not None
        ids = np.array([self.arrays.sources[index], self.arrays.targets[index]])
        source, target = (ids if self.labels is None else self.labels[ids]).tolist()
        return f"the edge from {source!r} to {target!r}"


def real_numbers(weights: ArrayLike) -> NDArray[np.float64]:
    try:
        if np.iscomplexobj(weights):
            raise TypeError("it is complex")
        return np.require(weights, np.float64, ["ALIGNED", "ENSUREARRAY"])
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"a weight is not a real number ({cause}); correct it") from None


def label_array(labels: list[Any]) -> NDArray[Any]:
    """Of numbers or of text where all labels are, and otherwise of objects."""
    kinds = set(map(type, labels))
    if all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds) and all(
        -(2**63) <= label < 2**63 for label in labels
    ):
        return np.array(labels, np.int64)
    if all(issubclass(kind, float | np.floating) for kind in kinds):
        return np.array(labels, np.float64)
    if all(issubclass(kind, str) for kind in kinds):
        return np.array(labels, np.dtypes.StringDType())
    return np.fromiter(labels, object, len(labels))


def sorted_if_possible(labels: Iterable[Any]) -> list[Any]:
    """The distinct labels, which stay in their own order if they have no other."""
    distinct = list(dict.fromkeys(labels))
    try:
        return sorted(distinct)
    except TypeError:
        return distinct
