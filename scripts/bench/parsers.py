#!/usr/bin/env python3
"""The time and memory of each reader at 1 and at 10 million edges, which shows whether they are linear.

In the graph, each vertex of a ring is joined to the next ten. The matrix is that of a complete graph.
"""

import lzma
import math
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from common import Triadic, header, parser, require, row

REACH = 10
SIZES = (10**6, 10**7)


def lines(*parts: Any) -> bytes:
    """Each part is a text or a column of numbers. There is a line for each row."""
    import pyarrow as pa
    import pyarrow.compute as pc

    texts = [part if isinstance(part, str) else pa.array(part).cast(pa.string()) for part in parts]
    joined = pc.binary_join_element_wise(*texts, "")
    return bytes(joined.buffers()[2][: pc.sum(pc.binary_length(joined)).as_py()])


def documents(edges: int) -> Iterator[tuple[str, str, Callable[[], list[bytes]]]]:
    """Each format's name, its file's name, and its content."""
    import numpy as np

    count = edges // REACH
    ids, u = np.arange(count), np.repeat(np.arange(count), REACH)
    v = (u + np.tile(np.arange(1, REACH + 1), count)) % count

    def lists(form: Callable[[Any], list[Any]], *start: Any) -> bytes:
        return lines(*start, *(part for targets in v.reshape(-1, REACH).T for part in form(targets)), "\n")

    def xml(top: bytes, middle: bytes, end: bytes) -> list[bytes]:
        nodes, arcs = lines('<node id="n', ids, '"/>\n'), lines('<edge source="n', u, '" target="n', v, '"/>\n')
        return [top, nodes, middle, arcs, end]

    def gml() -> list[bytes]:
        nodes = lines("node [ id ", ids, ' label "n', ids, '" ]\n')
        return [b"graph [\n", nodes, lines("edge [ source ", u, " target ", v, " ]\n"), b"]\n"]

    def ligra() -> list[bytes]:
        return [b"AdjacencyGraph\n%d\n%d\n" % (count, edges), lines(REACH * ids, "\n"), lines(v, "\n")]

    def matrix(between: bytes) -> list[bytes]:
        return [(b"1" + between) * at + b"0" + (between + b"1") * (side - 1 - at) + b"\n" for at in range(side)]

    side = math.isqrt(2 * edges)
    array = b"%%%%MatrixMarket matrix array integer general\n%d %d\n" % (side, side)
    yield "edge list", "g.txt", lambda: [lines(u, " ", v, "\n")]
    yield "GML", "g.gml", gml
    yield "GraphML", "g.graphml", lambda: xml(b'<graphml><graph edgedefault="undirected">', b"", b"</graph></graphml>")
    yield "GEXF", "g.gexf", lambda: xml(b"<gexf><graph><nodes>", b"</nodes><edges>", b"</edges></graph></gexf>")
    yield "Pajek", "g.net", lambda: [b"*Vertices %d\n*Edges\n" % count, lines(u + 1, " ", v + 1, "\n")]
    yield "SIF", "g.sif", lambda: [lines("n", u, " pp n", v, "\n")]
    yield "LGL", "g.lgl", lambda: [lists(lambda targets: ["\nn", targets], "# n", ids)]
    yield "TGF", "g.tgf", lambda: [lines(ids, " n", ids, "\n"), b"#\n", lines(u, " ", v, "\n")]
    yield "tve", "g", lambda: [b"t %d %d\n" % (count, edges), lines("v ", ids, " 0\n"), lines("e ", u, " ", v, "\n")]
    yield "Ligra", "g", ligra
    yield "WebGraph", "g.graph-txt", lambda: [b"%d\n" % count, lists(lambda targets: [targets, " "])]
    yield "WEBSPAM", "g", lambda: [lists(lambda targets: [" ", targets, ":1"], ids, " ->")]
    yield "edge index", "g", lambda: [lines(u, " "), b"\n", lines(v, " "), b"\n"]
    yield "matrix", "g.csv", lambda: matrix(b",")
    yield "Matrix Market array", "g.mtx", lambda: [array, *matrix(b"\n")]


def archives(plain: Path) -> Iterator[tuple[str, Path]]:
    with zipfile.ZipFile(plain.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(plain, plain.name)
    with tarfile.open(plain.with_suffix(".tar"), "w") as tape:
        tape.add(plain, plain.name)
    plain.with_suffix(".xz").write_bytes(lzma.compress(plain.read_bytes(), preset=0))
    return ((kind, plain.with_suffix(f".{kind}")) for kind in ("zip", "tar", "xz"))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--repeats", type=int, default=2, help="the fastest run counts")
    arguments = options.parse_args()
    require("numpy", "pyarrow")
    triadic = Triadic(arguments)
    cells: dict[str, list[str]] = {}

    def measure(name: str, path: Path, edges: int) -> None:
        flags = ["--format", "edge-index"] if name == "edge index" else []
        [run] = triadic.best(arguments.repeats, ["triangles", path, *flags])
        assert abs(run.summary["edges"] - edges) < edges / 100, f"{name} was misread"
        phases = run.summary["run"]["phases"]
        cells.setdefault(name, []).extend([f"{phases['start'] + phases['load']:.2f}", str(run.peak_bytes // 10**6)])
        path.unlink()

    for edges in SIZES:
        for name, file, content in documents(edges):
            path = triadic.work / file
            path.write_bytes(b"".join(content()))
            packed = list(archives(path)) if name == "edge list" else []
            for kind, each in [(name, path), *packed]:
                measure(kind, each, edges)
    header("format", "1M edges: reading, s", "peak, MB", "10M edges: reading, s", "peak, MB")
    for name, figures in cells.items():
        row(name, *figures)


if __name__ == "__main__":
    main()
