"""Frames and Arrow streams. Each goes through a temporary Parquet file, so that its columns are chosen, and its ids
and nulls are read, by the same rules as those of a file. A stream is never held whole.
"""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from . import _matrices
from ._errors import FileError, InputError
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
