"""Frames and Arrow streams. Each goes through a temporary Parquet file, so that its columns are chosen, and its ids
and nulls are read, by the same rules as those of a file. A stream is never held whole.
"""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ._errors import FileError, InputError
from ._graph import Graph

#: The workers share out row groups.
ROWS_OF_A_GROUP = 1 << 18


def of_pandas(frame: Any, cleanup: ExitStack) -> Graph:
    return of_columns({str(name): column for name, column in frame.items()}, cleanup)


def of_columns(columns: dict[str, NDArray[Any]], cleanup: ExitStack) -> Graph:
    import pyarrow

    arrays = {}
    for name, column in columns.items():
        try:
            arrays[name] = pyarrow.array(column.astype(object) if column.dtype.kind == "T" else column)
        except (pyarrow.ArrowException, OverflowError) as cause:
            raise InputError(f"the column {name!r} has no one type ({cause}); convert it, or leave it out") from None
    return of_stream(pyarrow.table(arrays), cleanup)


def of_stream(table: Any, cleanup: ExitStack) -> Graph:
    import pyarrow
    import pyarrow.parquet

    try:
        path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="triadic-"))) / "table.parquet"
        batches = pyarrow.RecordBatchReader.from_stream(table)
        plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
        with pyarrow.parquet.ParquetWriter(path, batches.schema, **plain) as writer:
            for batch in batches:
                # Ctrl-C is seen between two writes.
                for start in range(0, len(batch), ROWS_OF_A_GROUP):
                    writer.write_batch(batch.slice(start, ROWS_OF_A_GROUP))
    except OSError as cause:
        raise FileError(f"cannot copy the table to a temporary file: {cause}; set TMPDIR to another folder") from None
    except pyarrow.ArrowException as cause:
        raise InputError(f"the table cannot be read ({cause}); pass only its ends and weights") from None
    return Graph([str(path)], alias="the table")
