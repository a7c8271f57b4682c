#!/usr/bin/env python3
"""Try what scripts/release/release.py has built, as its users would, in a folder outside the checkout.

tags     auditwheel agrees that both wheels need no more than glibc 2.17, and so do the binaries in them
wheel    the x86-64 wheel installs, and runs the manual's examples and the package's tests
oldest   the same with the lowest versions of the packages that it declares
source   the source archive installs, and runs the manual's examples
aarch64  that binary gives the same tables under qemu-user, which needs Debian's qemu-user and libc6:arm64
clone    the README's first commands work on a fresh clone, with no Python and no public graphs
"""

import argparse
import filecmp
import os
import re
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import venv
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parent.parent / "bench"))
from common import ROOT, require
from release import GLIBC, PLATFORM, PROCESSORS

FOR_THE_TESTS = ["pytest", "bctpy", "duckdb", "igraph", "matplotlib", "networkx", "pandas", "polars", "scipy"]
MANUAL = ROOT / "tests" / "interop" / "test_manual.py"
PARTS = ["tags", "wheel", "oldest", "source", "aarch64", "clone"]


class Release:
    def __init__(self, folder: Path, away: Path) -> None:
        self.folder, self.away = folder, away

    def run(self, *command: object, **variables: str) -> str:
        words = list(map(str, command))
        finished = subprocess.run(words, cwd=self.away, env=os.environ | variables, stdout=subprocess.PIPE, text=True)
        if finished.returncode:
            sys.exit(f"{finished.stdout}\nfailed: {' '.join(words)}")
        return finished.stdout

    def wheel_for(self, processor: str) -> Path:
        return next(self.folder.glob(f"triadic-*{processor}.whl"))

    def binary_for(self, processor: str) -> Path:
        with tarfile.open(next(self.folder.glob(f"triadic-*-{processor}-linux.tar.gz"))) as archive:
            archive.extractall(self.away / processor, filter="data")
        return self.away / processor / "triadic"

    def tags(self) -> None:
        for processor in PROCESSORS:
            verdict = self.run(sys.executable, "-m", "auditwheel", "show", self.wheel_for(processor))
            if f'following platform tag: "{PLATFORM}_{processor}"' not in " ".join(verdict.split()):
                sys.exit(verdict)
            needed = max(map(int, re.findall(rb"GLIBC_2\.(\d+)", self.binary_for(processor).read_bytes())))
            if needed > int(GLIBC.removeprefix("2.")):
                sys.exit(f"the binary for {processor} needs glibc 2.{needed}")

    def install_and_test(self, packages: list[Path | str], tests: list[Path]) -> None:
        tools = self.away / "venv" / "bin"
        venv.create(tools.parent, with_pip=True)
        self.run(tools / "pip", "install", "--quiet", *packages, *FOR_THE_TESTS)
        outcome = self.run(tools / "pytest", "-q", "-p", "no:cacheprovider", *tests, TRIADIC=str(tools / "triadic"))
        print(outcome.splitlines()[-1])

    def wheel(self) -> None:
        self.install_and_test([self.wheel_for("x86_64")], [MANUAL, ROOT / "python" / "tests"])

    def oldest(self) -> None:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        declared = project["dependencies"] + project["optional-dependencies"]["networkx"]
        lowest = [requirement.replace(">=", "==") for requirement in declared]
        self.install_and_test([self.wheel_for("x86_64"), *lowest], [MANUAL, ROOT / "python" / "tests"])

    def source(self) -> None:
        [archive] = (file for file in self.folder.glob("triadic-*.tar.gz") if "linux" not in file.name)
        self.install_and_test([archive], [MANUAL])

    def aarch64(self) -> None:
        native, emulated = [self.binary_for("x86_64")], ["qemu-aarch64", self.binary_for("aarch64")]
        self.run(*native, "generate", "rmat,scale=15,weights", "-o", "graph.tsv.gz")
        weighted = "clustering --measure onnela,barrat,zhang,probabilistic"
        for job in ("clustering", "clustering --ids text", "triangles --per edge", "census", weighted):
            words = [*job.split(), "graph.tsv.gz", "--threads", "2", "-o"]
            self.run(*native, *words, "expected.tsv")
            self.run(*emulated, *words, "alone.tsv")
            self.run_on_two_processes([*emulated, *words, "together.tsv"])
            for table in ("alone.tsv", "together.tsv"):
                if job == weighted:
                    self.run(*native, "compare", "expected.tsv", table, "--tolerance", "1e-9", "--relative")
                elif not filecmp.cmp(self.away / "expected.tsv", self.away / table, shallow=False):
                    sys.exit(f"`{job}` gives another table on aarch64")

    def run_on_two_processes(self, command: list[object]) -> None:
        """`--processes` would start the binary again by itself, without the emulator."""
        with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
            ports = [server.getsockname()[1] for server in (first, second)]
        (self.away / "hosts").write_text("".join(f"127.0.0.1:{port}\n" for port in ports))
        (self.away / "key").write_text(os.urandom(32).hex())
        words = [*map(str, command), "--hosts", "hosts", "--key-file", "key", "--rank"]
        with subprocess.Popen([*words, "1"], cwd=self.away):
            self.run(*words, "0")

    def clone(self) -> None:
        self.run("git", "clone", "--quiet", ROOT, "clone")
        tools = self.away / "tools"
        tools.mkdir()
        for folder in map(Path, reversed(os.environ["PATH"].split(os.pathsep))):
            for tool in folder.glob("*") if "py" not in str(folder) else []:
                if not tool.name.startswith(("python", "pip")):
                    (tools / tool.name).unlink(missing_ok=True)
                    (tools / tool.name).symlink_to(tool)
        commands = re.findall(r"```sh build\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[0]
        self.run(shutil.which("bash"), "-ec", f"unset TRIADIC_CORPUS; cd clone\n{commands}", PATH=str(tools))


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    options.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options.add_argument("--folder", type=Path, default=ROOT / "target" / "dist", help="what release.py has written")
    arguments = options.parse_args()
    require("auditwheel")
    for part in arguments.only:
        with tempfile.TemporaryDirectory() as away:
            getattr(Release(arguments.folder.resolve(), Path(away)), part)()
        print(f"test release::{part} ... ok", flush=True)


if __name__ == "__main__":
    main()
