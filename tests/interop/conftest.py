"""Checks against other people's software. TRIADIC names the binary, which defaults to the debug build."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("TRIADIC", ROOT / "target" / "debug" / "triadic")).resolve()


@pytest.fixture
def triadic(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(arguments, status=0):
        finished = subprocess.run([BINARY, *arguments.split()], capture_output=True, text=True, timeout=120)
        assert finished.returncode == status, finished.stderr
        return finished.stderr if status else finished.stdout

    return run
