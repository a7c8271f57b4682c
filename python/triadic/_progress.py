"""A line on standard error that shows how far a long job is."""

import sys
import time

#: A job that ends sooner shows nothing.
QUIET_SECONDS = 1.0
SECONDS_BETWEEN_LINES = 0.25


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class ProgressLine:
    def __init__(self, is_shown: bool) -> None:
        self.due = time.monotonic() + QUIET_SECONDS if is_shown else float("inf")
        self.width = 0

    def __call__(self, phase: str, done: int, total: int) -> None:
        if time.monotonic() < self.due:
            return
        self.due = time.monotonic() + SECONDS_BETWEEN_LINES
        line = f"triadic: {phase} {min(done / total, 1):.0%}" if total else f"triadic: {phase}"
        print(f"\r{line:{self.width}}", end="", file=sys.stderr, flush=True)
        self.width = len(line)

    def clear(self) -> None:
        if self.width:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
