from collections.abc import Callable
from typing import Any

from ._graph import Arrays

__version__: str

def run(
    words: list[str], arrays: Arrays | None, on_progress: Callable[[str, int, int], object]
) -> tuple[str, dict[str, tuple[str, list[bytearray]]] | None]: ...
def walk(
    lists: list[dict[Any, Any]], index: dict[Any, int], is_directed: bool, attribute: tuple[Any, Any] | None
) -> list[bytearray]: ...
