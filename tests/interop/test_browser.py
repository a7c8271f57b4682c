"""The report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

# The report allows no script of its own, so a page around it does the measuring.
FRAME = """<iframe src="report.html" style="width: WIDTHpx; border: 0" onload="
  const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const drawn = mark => { const box = mark.getBoundingClientRect(); return box.width > 0 && box.height > 0; };
  const coloured = svg => [...svg.querySelectorAll('circle, rect:not(:first-child)')];
  document.getElementById('found').textContent = JSON.stringify({
    plots: all('svg').map(svg => [svg.getBoundingClientRect().width, coloured(svg).filter(drawn).length]),
    cells: all('td:first-child').map(cell => cell.innerText),
    active: all('script, img, link, a, iframe').length,
    width: page.documentElement.scrollWidth,
  });"></iframe><pre id="found"></pre>"""


@pytest.mark.parametrize("width", [1280, 360])
def test_the_plots_are_drawn_and_ids_are_text(triadic, tmp_path, width):
    ids = ["<script>", "</td><img/src=x/onerror=alert(1)>"]
    triadic("generate social,scale=10,weights -o g.tsv")
    Path("hubs.tsv").write_text("".join(f"{hub}\t{other}\t0.5\n" for hub in ids for other in range(1000)))
    triadic("clustering g.tsv hubs.tsv --measure clustering,onnela --report report.html")
    Path("frame.html").write_text(FRAME.replace("WIDTH", str(width)))

    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])))
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [browser, *flags, (tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    found = json.loads(html.unescape(re.search(r'<pre id="found">(.+)</pre>', dom)[1]))

    assert len(found["plots"]) == 5 and all(size > 250 and marks >= 2 for size, marks in found["plots"])
    assert set(ids) <= set(found["cells"]) and found["active"] == 0
    assert found["width"] <= width
