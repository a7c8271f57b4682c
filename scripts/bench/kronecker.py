"""The graph of `gen:kronecker,…,weights`, worked out one vertex at a time and with no help from Triadic.

It follows src/input/generate and src/base/hash.rs, with the default seed.
"""

import itertools
import math
from collections.abc import Iterator

SEED = 1
WORD = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15
# The vertices, edges and triangles of each factor under `like=friendster`.
FRIENDSTER = (8100, 30_051, 26_375)


def mix(x: int) -> int:
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB & WORD
    return x ^ x >> 31


def keyed(key: int, value: int) -> int:
    return mix(mix(key + GOLDEN & WORD) ^ value * 0xD6E8FEB86659FD93 & WORD)


def xoshiro(seed: int) -> Iterator[int]:
    """Xoshiro256++, seeded by SplitMix64."""
    a, b, c, d = (mix(seed + step * GOLDEN & WORD) for step in range(1, 5))
    while True:
        total = a + d & WORD
        yield (total << 23 | total >> 41) + a & WORD
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 17 & WORD, (d << 45 | d >> 19) & WORD


def grow(size: tuple[int, int, int], random: Iterator[int]) -> list[set[int]]:
    """The neighbours of each vertex of one factor."""
    vertices, edges, triangles = size
    neighbours: list[set[int]] = [set() for _ in range(vertices)]
    ends: list[int] = []
    found = 0

    def pick(choices: list[int]) -> int | None:
        place = next(random) * len(choices) >> 64
        return choices[place] if choices else None

    for vertex, own in list(enumerate(neighbours))[1:]:
        links = min(max(edges * (vertex + 1) // vertices - len(ends) // 2, 1), vertex)
        while len(own) < links:
            closest, most_shared = None, -1
            for _ in range(8 if found < triangles * (vertex + 1) // vertices else 0):
                near = pick(sorted(own))
                far = None if near is None else pick(sorted(neighbours[near]))
                if far is not None and far != vertex and far not in own and len(own & neighbours[far]) >= most_shared:
                    closest, most_shared = far, len(own & neighbours[far])
            other = (pick(ends) or 0) if closest is None else closest
            if other != vertex and other not in own:
                found += len(own & neighbours[other])
                own.add(other)
                neighbours[other].add(vertex)
                ends += [vertex, other]
    return neighbours


class Kronecker:
    def __init__(self, size: tuple[int, int, int]) -> None:
        self.factors = [grow(size, xoshiro(keyed(~SEED & WORD, side))) for side in (0, 1)]
        self.width = size[0]
        self.rounds = [(keyed(SEED, 2 * turn + 1), keyed(SEED, 2 * turn) | 1) for turn in range(3)]

    def id(self, vertex: tuple[int, int]) -> int:
        """The scrambled id of a pair of vertices of the factors."""
        number, bits = vertex[0] * self.width + vertex[1], (self.width**2 - 1).bit_length()
        while True:
            for addend, multiplier in self.rounds:
                number = (number + addend) * multiplier % 2**bits
                number ^= number >> (bits + 1) // 2
            if number < self.width**2:
                return number

    def coefficients(self, vertex: tuple[int, int]) -> dict[str, float]:
        """The degree and the two weighted coefficients of a vertex, by their definitions. The greatest weight is 1."""
        first, second = self.factors
        ids = {near: self.id(near) for near in itertools.product(first[vertex[0]], second[vertex[1]])}
        sides = {near: weight(self.id(vertex), number) for near, number in ids.items()}
        onnela = barrat = 0.0
        for a in ids:
            # Each closed wedge comes twice, once from each end.
            for b in itertools.product(first[a[0]] & first[vertex[0]], second[a[1]] & second[vertex[1]]):
                onnela += math.cbrt(sides[a] * sides[b] * weight(ids[a], ids[b]))
                barrat += (sides[a] + sides[b]) / 2
        others = max(len(ids) - 1, 1)
        return {
            "degree": len(ids),
            "onnela": onnela / (len(ids) * others),
            "barrat": barrat / (sum(sides.values()) * others),
        }


def weight(u: int, v: int) -> float:
    return ((keyed(keyed(SEED, min(u, v)), max(u, v)) * 1000 >> 64) + 1) / 1000
