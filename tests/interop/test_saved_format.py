"""A reader that is written from docs/saved-graphs.md alone gets the graph that was saved."""

import json
import math
import struct
from io import BytesIO
from itertools import islice
from pathlib import Path

import pytest
from xxhash import xxh3_64_intdigest

KEPT = Path(__file__).resolve().parents[1] / "saved"


def sequence(stream):
    count, length = struct.unpack("<QQ", stream.read(16))
    packed, groups = BytesIO(stream.read(length)), []
    while header := packed.read(1):
        width, marks = header[0] & 63, int.from_bytes(packed.read(16 if header[0] & 128 else 0), "little")
        words = struct.unpack(f"<{4 * width}I", packed.read(16 * width))
        lanes = [sum(word << 32 * at for at, word in enumerate(words[lane::4])) for lane in range(4)]
        groups.append((header[0] & 64, width, marks, [lanes[i % 4] >> width * (i // 4) for i in range(128)]))
    high_bits, numbers = iter(sequence(stream) if any(group[2] for group in groups) else []), [0]
    for holds_gaps, width, marks, low_bits in groups:
        for i, low in enumerate(low_bits):
            number = low % 2**width + (next(high_bits) << width if marks >> i & 1 else 0)
            numbers.append((number + numbers[-1]) % 2**32 if holds_gaps else number)
    return numbers[1 : count + 1]


def column(stream, kind, codings):
    coding, length = divmod(struct.unpack("<Q", stream.read(8))[0], 2**56)
    body = BytesIO(stream.read(length))
    stream.read(-length % 8)
    codings.add(coding)

    def plain():
        return [item for (item,) in struct.iter_unpack("<" + kind, body.read())]

    if coding == 0:
        return plain()
    numbers = sequence(body)
    if coding == 3:
        return list(map(plain().__getitem__, numbers))
    return [low + (high << 32) for low, high in zip(numbers, sequence(body), strict=True)] if kind == "Q" else numbers


def blocks(folder, files, kinds, codings):
    for file in files:
        content = BytesIO((folder / file["name"]).read_bytes())
        for block in file["blocks"]:
            packed = content.read(block["bytes"])
            assert xxh3_64_intdigest(packed) == block["checksum"]
            stream = BytesIO(packed)
            yield block["first"], [column(stream, kind, codings) for kind in kinds]


def read(folder, codings):
    """The values of each edge, under its two ids."""
    text = (folder / "triadic-graph.json").read_text()
    manifest, id_of, edges = json.loads(text), {}, {}
    assert xxh3_64_intdigest(text[text.index('"graph":') + 8 : -1].encode()) == manifest["checksum"]
    graph = manifest["graph"]
    for _, (numbers, lengths, letters, ranks, _) in blocks(folder, graph["directory"], "QIBII", codings):
        letters = BytesIO(bytes(letters))
        id_of |= zip(ranks, map(str, numbers or [letters.read(length).decode() for length in lengths]), strict=True)
    width = [[0, 1], [1, 3]][graph["weights"] is not None][graph["directions"]]
    for first, (lengths, neighbours, values) in blocks(folder, graph["lists"], "IId", codings):
        neighbours, values = iter(neighbours), iter(values)
        for rank, length in enumerate(lengths, first):
            for neighbour in islice(neighbours, length):
                edges[id_of[rank], id_of[neighbour]] = list(islice(values, width))
    assert len(edges) == graph["edges"]
    return edges


def test_the_kept_graphs_follow_the_manual_and_use_every_coding():
    codings = set()

    def strongest(weights):
        return max(weights, key=lambda weight: (abs(weight), weight), default=math.nan)

    for name, values_of in {
        "simple": lambda out, back: [],
        "directed": lambda out, back: [bool(out) + 2 * bool(back)],
        "counts": lambda out, back: [sum(out + back)],
        "signed": lambda out, back: [strongest(out + back), strongest(out), strongest(back)],
    }.items():
        arcs = {}
        for u, v, *weight in map(str.split, (KEPT / f"{name}.txt").read_text().splitlines()):
            arcs.setdefault((u, v), []).append(float(weight[0]) if weight else 1)
        edges = read(KEPT / "version-1" / f"{name}.triadic", codings)
        assert set(map(frozenset, edges)) == {frozenset(arc) for arc in arcs if arc[0] != arc[1]}
        for (u, v), values in edges.items():
            assert values == pytest.approx(values_of(arcs.get((u, v), []), arcs.get((v, u), [])), nan_ok=True)
    assert codings == {0, 1, 2, 3}
