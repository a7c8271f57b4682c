"""The summary and the table of a job."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas
    import pyarrow

Buffers = dict[str, tuple[str, list[bytearray]]]


class Result:
    """The figures of the whole graph, and a table with the columns that the command would write.

    `result[name]` is a column as a NumPy array. Rows are in the order of the ids, or of the nodes of a NetworkX or
    igraph graph. pyarrow, Polars and DuckDB take a result as it is.
    """

    #: The keys of `--json`.
    summary: dict[str, Any]

    def __init__(self, summary: dict[str, Any], buffers: Buffers, labels: NDArray[Any] | None) -> None:
        self.summary = summary
        #: Text ids stay in Arrow's form until they are asked for.
        self._columns: dict[str, Any] = {}
        counts = {"degree", "triangles", *summary.get("triads", ()), *summary.get("signs", ())}
        for name, (kind, parts) in buffers.items():
            if kind == "value":
                is_count = name in counts and f"{name}_low" not in buffers
                self._columns[name] = np.frombuffer(parts[0]).astype(np.int64 if is_count else np.float64, copy=False)
            elif kind == "number":
                self._columns[name] = _numeric_ids(parts[0], labels)
            else:
                self._columns[name] = _text_ids(*parts)

    @property
    def columns(self) -> list[str]:
        """The names of the columns. There are none if the table went to `output`, or the job gives only totals."""
        return list(self._columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._columns:
            raise KeyError(f"there is no column {name!r}; the columns are {self.columns}")
        column = self._columns[name]
        if isinstance(column, np.ndarray):
            return column
        texts: NDArray[Any] = column.to_numpy(zero_copy_only=False).astype(np.dtypes.StringDType())
        self._columns[name] = texts
        return texts

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        """The number of rows."""
        return len(next(iter(self._columns.values()), []))

    def __repr__(self) -> str:
        figures = [f"{key}={self.summary.get(key)}" for key in ("vertices", "edges", "triangles")]
        return f"<triadic.Result {' '.join(figures)} columns={self.columns}>"

    def to_arrow(self) -> "pyarrow.Table":
        """The table for pyarrow. Nodes that Arrow has no one type for, such as tuples, become text."""
        import pyarrow

        return pyarrow.table({name: _for_arrow(column) for name, column in self._columns.items()})

    def to_pandas(self) -> "pandas.DataFrame":
        """The table as a pandas frame."""
        import pandas

        def for_pandas(column: Any) -> Any:
            is_text = not isinstance(column, np.ndarray) or column.dtype.kind == "T"
            return _for_arrow(column).to_pandas() if is_text else column

        return pandas.DataFrame({name: for_pandas(column) for name, column in self._columns.items()})

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)


def _numeric_ids(buffer: bytearray, labels: NDArray[Any] | None) -> NDArray[Any]:
    """Signed where they fit, since NumPy turns a mix of signed and unsigned numbers into floats."""
    signed = np.frombuffer(buffer, np.int64)
    if labels is not None:
        return labels[signed]
    return signed if signed.min(initial=0) >= 0 else signed.view(np.uint64)


def _text_ids(offsets: bytearray, text: bytearray) -> "pyarrow.Array":
    import pyarrow

    count = len(offsets) // 8 - 1
    return pyarrow.LargeStringArray.from_buffers(count, pyarrow.py_buffer(offsets), pyarrow.py_buffer(text))


def _for_arrow(column: Any) -> "pyarrow.Array":
    import pyarrow

    if not isinstance(column, np.ndarray):
        return column
    if column.dtype.kind in "OT":
        return pyarrow.array([str(label) for label in column], pyarrow.large_string())
    return pyarrow.array(column)
