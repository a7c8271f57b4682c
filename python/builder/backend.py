"""Builds the wheel: maturin makes the extension, after Cargo has made the command-line binary to go beside it.

`--processes` and `launch --copy` start the running executable again, so the command must be a real binary.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import maturin
from maturin import get_requires_for_build_sdist, get_requires_for_build_wheel

__all__ = ["build_sdist", "build_wheel", "get_requires_for_build_sdist", "get_requires_for_build_wheel"]

SCRIPTS = Path("python/data/scripts")


@contextmanager
def scripts_folder() -> Iterator[Path]:
    """maturin needs it for any build. It is not kept, so that no wheel gets the binary of an earlier one."""
    SCRIPTS.mkdir(parents=True, exist_ok=True)
    try:
        yield SCRIPTS
    finally:
        shutil.rmtree(SCRIPTS.parent)


def build_sdist(sdist_directory: str, config_settings: Mapping[str, Any] | None = None) -> str:
    with scripts_folder():
        name: str = maturin.build_sdist(sdist_directory, config_settings)
    return name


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
    arguments = [*maturin.get_maturin_pep517_args(config_settings), "--profile", profile]
    if sys.platform == "linux" and "--compatibility" not in arguments:
        # This asks for the oldest manylinux tag that the libraries of this machine allow.
        arguments += ["--compatibility", "pypi"]
    with scripts_folder() as scripts:
        shutil.copy2(build_binary(profile), scripts / "triadic")
        name: str = maturin.build_wheel(wheel_directory, {"build-args": arguments}, metadata_directory)
    return name
