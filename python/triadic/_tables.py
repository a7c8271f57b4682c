"""Frames and Arrow streams. Each goes through a temporary Parquet file, so that its columns are chosen, and its ids
and nulls are read, by the same rules as those of a file. A stream is never held whole.
"""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from . import _matrices
from ._errors import FileError, InputError, UsageError
from ._graph import Graph

#: The workers share out row groups.
ROWS_OF_A_GROUP = 1 << 18


def of_pandas(frame: Any, flags: dict[str, Any], cleanup: ExitStack) -> Graph:
    """A named index counts as columns. A choice of `columns` by the frame's labels is rewritten as places."""
    index = [(name, frame.index.get_level_values(at)) for at, name in enumerate(frame.index.names) if name is not None]
    columns, chosen = index + list(frame.items()), flags.get("columns")
    labels = [label for label, _ in columns]
    if isinstance(chosen, list | tuple) and all(labels.count(label) == 1 for label in chosen):
        columns, flags["columns"] = [columns[labels.index(label)] for label in chosen], range(1, len(chosen) + 1)
    names = [label if isinstance(label, str) else f"column {label}" for label, _ in columns]
    if len(set(names)) < len(names) and not chosen:
        raise InputError("two columns of the frame have one name; rename one, or choose the ends with `columns`")
    graph = of_columns([(name, cells) for name, (_, cells) in zip(names, columns, strict=True)], bool(chosen), cleanup)
    graph.warnings += [] if chosen or frame.shape != (3, 3) else _matrices.doubts_of_small_square(frame.to_numpy())
    return graph


def with_labels_as_ids(graph: Graph, keywords: dict[str, Any], cleanup: ExitStack) -> Graph:
    """A graph that outlives the call has to carry its labels itself, so it becomes a table of them."""
    arrays, labels = graph.arrays, graph.labels
    if arrays is None or labels is None or (labels.dtype.kind == "i" and (labels == np.arange(len(labels))).all()):
        return Graph(graph.paths, arrays, None, graph.alias, graph.warnings)
    import pyarrow

    are_numbers = labels.dtype.kind == "i" and labels.min() >= 0
    ids = pyarrow.array(labels if are_numbers else [str(label) for label in labels.tolist()])
    if len(ids.unique()) < len(ids) or (not are_numbers and "" in ids.to_pylist()):
        raise UsageError("as text, two labels are the same or one is empty; rename the vertices")
    sources, targets, weights = arrays.sources.astype(np.int64), arrays.targets.astype(np.int64), arrays.weights
    if arrays.is_undirected and keywords.get("directed"):
        if keywords.get("merge") == "sum":
            raise UsageError("an undirected graph with labels cannot be saved with both `directed` and a sum; drop one")
        is_edge = sources != targets
        sources, targets = np.append(sources, targets[is_edge]), np.append(targets, sources[is_edge])
        weights = None if weights is None else np.append(weights, weights[is_edge])
    # A row without a target declares its source.
    isolated = np.setdiff1d(np.arange(len(labels)), np.append(sources, targets))
    no_targets = pyarrow.nulls(len(isolated), ids.type)
    columns = {
        "source": ids.take(np.append(sources, isolated)),
        "target": pyarrow.concat_arrays([ids.take(targets), no_targets]),
    }
    if weights is not None:
        columns["weight"] = pyarrow.array(np.append(weights, np.ones(len(isolated))))
    keywords.pop("format", None)
    keywords |= {"columns": list(columns), "missing": "", "ids": "number" if are_numbers else "text"}
    table = of_stream(pyarrow.table(columns), True, cleanup)
    return Graph(table.paths, alias="the graph", warnings=graph.warnings)


def of_columns(columns: list[tuple[str, Any]], has_choice: bool, cleanup: ExitStack) -> Graph:
    import pyarrow

    def for_arrow(cells: Any) -> Any:
        try:
            return pyarrow.array(cells.astype(object) if cells.dtype.kind == "T" else cells)
        except (pyarrow.ArrowException, OverflowError):
            # A column of several types is text, as it would be in a file. NaN is the one value unequal to itself.
            return pyarrow.array([None if cell is None or (cell != cell) is not False else str(cell) for cell in cells])

    table = pyarrow.table([for_arrow(cells) for _, cells in columns], [name for name, _ in columns])
    return of_stream(table, has_choice, cleanup)


def of_stream(table: Any, has_choice: bool, cleanup: ExitStack) -> Graph:
    import pyarrow

    try:
        path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="triadic-"))) / "table.parquet"
        batches = pyarrow.RecordBatchReader.from_stream(table)
        rows = _write(batches, path)
    except OSError as cause:
        raise FileError(f"cannot copy the table to a temporary file: {cause}; set TMPDIR to another folder") from None
    except pyarrow.ArrowException as cause:
        raise InputError(f"the table cannot be read ({cause}); pass only its ends and weights") from None
    if rows > 3 and rows == len(_matrices.numeric_fields(batches.schema)) and not has_choice:
        raise InputError(
            f"the table has {rows} rows and as many columns of numbers, so it may be an adjacency matrix; "
            'pass format="matrix" if it is, or choose the ends with `columns`'
        )
    return Graph([str(path)], alias="the table")


def _write(batches: Any, path: Path) -> int:
    """Returns the number of rows."""
    import pyarrow
    import pyarrow.parquet

    def plain(column: Any) -> Any:
        """Parquet has no dictionary of views, which is what Polars makes of a category."""
        if not pyarrow.types.is_dictionary(column.type):
            return column
        is_view = str(column.dictionary.type) == "string_view"
        return (column.dictionary.cast(pyarrow.large_string()) if is_view else column.dictionary).take(column.indices)

    def decoded(batch: Any) -> Any:
        return pyarrow.record_batch([plain(column) for column in batch.columns], batch.schema.names)

    schema = decoded(
        pyarrow.record_batch([pyarrow.nulls(0, kind) for kind in batches.schema.types], batches.schema.names)
    ).schema
    options, rows = {"compression": "none", "use_dictionary": False, "write_statistics": False}, 0
    with pyarrow.parquet.ParquetWriter(path, schema, **options) as writer:
        for batch in batches:
            rows += len(batch)
            # Ctrl-C is seen between two writes.
            for start in range(0, len(batch), ROWS_OF_A_GROUP):
                writer.write_batch(decoded(batch.slice(start, ROWS_OF_A_GROUP)))
    return rows
