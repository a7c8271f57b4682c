"""Builds the wheel: maturin makes the extension, after Cargo has made the command-line binary to go beside it.

`--processes` and `launch --copy` start the running executable again, so the command must be a real binary.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import maturin
from maturin import build_sdist, get_requires_for_build_sdist, get_requires_for_build_wheel

__all__ = ["build_sdist", "build_wheel", "get_requires_for_build_sdist", "get_requires_for_build_wheel"]

SCRIPTS = Path("python/data/scripts")


def build_binary(profile: str) -> Path:
    # With the whole workspace chosen, the dependencies get the features that the extension needs, and are built once.
    command = ["cargo", "build", "--locked", "--workspace", "--bin", "triadic", "--profile", profile]
    if shutil.which("cargo") is None:
        sys.exit("building triadic from source needs Rust; install it from https://rustup.rs, or install a wheel")
    built = subprocess.run(
        [*command, "--message-format", "json-render-diagnostics"], stdout=subprocess.PIPE, check=True
    )
    messages = [json.loads(line) for line in built.stdout.splitlines()]
    return Path(next(message["executable"] for message in messages if message.get("executable")))


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    """`TRIADIC_PROFILE=dev` gives a slower wheel that shares its build with the tests."""
    profile = os.environ.get("TRIADIC_PROFILE", "release")
    SCRIPTS.mkdir(parents=True, exist_ok=True)
    shutil.copy2(build_binary(profile), SCRIPTS / "triadic")
    arguments = [*maturin.get_maturin_pep517_args(config_settings), "--profile", profile]
    if sys.platform == "linux" and "--compatibility" not in arguments:
        # This asks for the oldest manylinux tag that the libraries of this machine allow.
        arguments += ["--compatibility", "pypi"]
    try:
        name: str = maturin.build_wheel(wheel_directory, {"build-args": arguments}, metadata_directory)
    finally:
        shutil.rmtree(SCRIPTS.parent)
    return name
