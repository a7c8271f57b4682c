"""Triangle counts and clustering coefficients of large graphs.

>>> import triadic
>>> result = triadic.clustering([(1, 2), (2, 3), (3, 1), (3, 4)])
>>> result.summary["triangles"]
1
>>> result["clustering"].round(2).tolist()
[1.0, 1.0, 0.33, 0.0]
"""

from ._errors import Error, FileError, InputError, InternalError, ResourceError, TriadicWarning, UsageError
from ._jobs import census, clustering, edges, save, squares, triangles
from ._native import __version__
from ._result import Result, Table

__all__ = [
    "Error",
    "FileError",
    "InputError",
    "InternalError",
    "ResourceError",
    "Result",
    "Table",
    "TriadicWarning",
    "UsageError",
    "__version__",
    "census",
    "clustering",
    "edges",
    "save",
    "squares",
    "triangles",
]
