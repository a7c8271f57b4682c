"""Every example of the README and the manual, in an empty folder. A page's examples share one, and run in order.

A `console` block must also print the lines that it shows. A block is left out if its fence says `cluster` or `build`.
Of the latter, .ci/run and scripts/release/check_release.py try those that install or test. No test runs those that
make a release, measure the performance or fuzz.
"""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import BINARY, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CORPUS = os.environ.get("TRIADIC_CORPUS")
# Nothing is downloaded: a file of that name is taken from the public graphs.
CURL = '#!/bin/sh\nfor url; do :; done\ncp "$TRIADIC_CORPUS/${url##*/}" .\n'


def blocks_of(page):
    return re.findall(r"^```(\w*) ?(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def examples_of(page):
    return [(kind, text) for kind, mark, text in blocks_of(page) if kind in ("sh", "console", "python") and not mark]


def printed_by(command, environment):
    finished = subprocess.run(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert finished.returncode == 0, f"{command[-1]}\n{finished.stdout}"
    return finished.stdout


def words_of(line):
    """The line of the summary that has the times differs from run to run."""
    return ["run"] if line.startswith("run ") else line.split()


@pytest.mark.parametrize("page", [page for page in PAGES if examples_of(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    if "curl " in page.read_text() and not CORPUS:
        pytest.skip("it needs the public graphs")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "jobs", "jobs")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/triadic").symlink_to(BINARY)
    (tmp_path / "bin/curl").write_text(CURL)
    (tmp_path / "bin/curl").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}", "MPLBACKEND": "agg"}

    for kind, text in examples_of(page):
        if kind != "console":
            printed_by([sys.executable, "-c", text] if kind == "python" else ["bash", "-ec", text], environment)
            continue
        for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            command, *shown = example.replace("\\\n", "").splitlines()
            printed = [words_of(line) for line in printed_by(["bash", "-ec", command], environment).splitlines()]
            assert [line for line in shown if line != "…" and words_of(line) not in printed] == [], printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere_and_every_block_has_a_kind(page):
    assert all(kind and mark in ("", "build", "cluster") for kind, mark, _ in blocks_of(page))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings], anchor
