#!/usr/bin/env python3
"""Build the source archive, and the binary and the wheel for x86-64 and aarch64 on any Linux with glibc 2.17.

Zig is the C compiler and the linker, since it can aim at an older glibc and at another processor. Rust needs its
standard library for each target: `rustup target add aarch64-unknown-linux-gnu` gives it, and so does Debian's
libstd-rust-web-dev:arm64 with RUSTC=/usr/bin/rustc. scripts/release/check_release.py then tries what has been built.
"""

import argparse
import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "bench"))
from common import ROOT, require

PROCESSORS = ["x86_64", "aarch64"]
GLIBC = "2.17"
PLATFORM = f"manylinux_{GLIBC.replace('.', '_')}"
TOOLS = Path(sys.executable).parent


def zig_as(name: str, command: str) -> str:
    """The path of a script that stands in for a tool. cargo-zigbuild adapts the arguments of Rust to Zig."""
    script = ROOT / "target" / "zig" / name
    script.parent.mkdir(parents=True, exist_ok=True)
    script.write_text(f'#!/bin/sh\nexec cargo-zigbuild zig {command} "$@"\n')
    script.chmod(0o755)
    return str(script)


def build_wheel(processor: str, folder: Path) -> Path:
    target = f"{processor}-unknown-linux-gnu"
    compiler = zig_as(f"cc-{processor}", f"cc -- -fno-sanitize=all -target {processor}-linux-gnu.{GLIBC}")
    suffix = target.replace("-", "_")
    environment = os.environ | {
        "PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}",
        "CARGO_BUILD_TARGET": target,
        f"CARGO_TARGET_{suffix.upper()}_LINKER": compiler,
        f"CC_{suffix}": compiler,
        f"AR_{suffix}": zig_as("ar", "ar --"),
        "MATURIN_PEP517_ARGS": f"--compatibility {PLATFORM}",
    }
    pattern = f"triadic-*{PLATFORM}_{processor}*.whl"
    for earlier in folder.glob(pattern):
        earlier.unlink()
    build("--wheel", folder, environment)
    return next(folder.glob(pattern))


def build(kind: str, folder: Path, environment: dict[str, str]) -> None:
    command = [sys.executable, "-m", "build", "--no-isolation", kind, "--outdir", str(folder)]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)


def pack_binary(wheel: Path, processor: str) -> None:
    """The command that is in the wheel is published by itself too, for those who have no Python."""
    version = wheel.name.split("-")[1]
    with zipfile.ZipFile(wheel) as members:
        binary = members.getinfo(f"triadic-{version}.data/scripts/triadic")
        entry = tarfile.TarInfo("triadic")
        entry.size, entry.mode, entry.mtime = binary.file_size, 0o755, wheel.stat().st_mtime
        with tarfile.open(wheel.with_name(f"triadic-{version}-{processor}-linux.tar.gz"), "w:gz") as archive:
            archive.addfile(entry, members.open(binary))
            archive.add(ROOT / "LICENSE", "LICENSE")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    options.add_argument("--only", nargs="+", choices=PROCESSORS, default=PROCESSORS)
    options.add_argument("--output", type=Path, default=ROOT / "target" / "dist")
    arguments = options.parse_args()
    require("build", "cargo-zigbuild", "maturin", "ziglang")
    folder = arguments.output.resolve()
    build("--sdist", folder, os.environ | {"PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}"})
    for processor in arguments.only:
        pack_binary(build_wheel(processor, folder), processor)
    print(*sorted(folder.iterdir()), sep="\n")


if __name__ == "__main__":
    main()
