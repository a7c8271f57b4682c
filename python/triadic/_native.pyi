from collections.abc import Callable

from ._graph import Arrays

__version__: str

def run(
    words: list[str], arrays: Arrays | None, on_progress: Callable[[str, int, int], object]
) -> tuple[str, dict[str, tuple[str, list[bytearray]]] | None]: ...
