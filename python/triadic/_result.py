"""The summary and the tables of a job."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas
    import pyarrow


class Table:
    """Columns of one length. `table[name]` is one as a NumPy array. pyarrow, Polars and DuckDB take it as it is."""

    def __init__(self, columns: dict[str, Any]) -> None:
        #: Text ids stay in Arrow's form until they are asked for.
        self._columns = columns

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
        return f"<triadic.Table rows={len(self)} columns={self.columns}>"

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


class Result(Table):
    """The figures of the whole graph, and a table with the columns that the command would write.

    `result[name]` is a column as a NumPy array. Rows are in the order of the ids, or of the nodes of a NetworkX or
    igraph graph. pyarrow, Polars and DuckDB take a result as it is.
    """

    #: The keys of `--json`.
    summary: dict[str, Any]
    #: A row of figures for each group and level, if there are groups or levels and these did not go to a file.
    groups: Table | None

    def __init__(self, summary: dict[str, Any], columns: dict[str, Any], groups: Table | None = None) -> None:
        super().__init__(columns)
        self.summary = summary
        self.groups = groups

    def __repr__(self) -> str:
        figures = [f"{key}={self.summary[key]}" for key in ("vertices", "edges", "triangles") if key in self.summary]
        if "levels" in self.summary:
            figures.append(f"levels={len(self.summary['levels'])}")
        return f"<triadic.Result {' '.join(figures)} columns={self.columns}>"


def _for_arrow(column: Any) -> "pyarrow.Array":
    import pyarrow

    if not isinstance(column, np.ndarray):
        return column
    if (
        column.dtype.kind == "O"
        and len(column) > 0
        and all(type(count) is int and abs(count) < 10**38 for count in column)
    ):
        return pyarrow.array(column.tolist(), pyarrow.decimal128(38))
    if column.dtype.kind in "OT":
        return pyarrow.array([str(label) for label in column], pyarrow.large_string())
    return pyarrow.array(column)
