"""Every form of the leaderboard, with labels and a column name that each would like to obey."""

import base64
import csv
import html
import io
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt
from pylatexenc.latex2text import LatexNodes2Text

import qas_bench as qb
from toys import Blobs

LABELS = ["<script>alert(1)</script>", "=1+1", "_a_|[b](c) & $x^$ 5%"]
COLUMN = "=<script>|a_b_"

# Chromium prints the page as this script leaves it, so the script writes down what it sees.
PROBE = """<script id="probe">addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  document.body.dataset.seen = JSON.stringify({
    scripts: all("script").map(script => script.id),
    names: all("#board-1 tbody th").map(cell => cell.innerText),
    headings: all("#board-1 thead th").map(cell => cell.innerText),
    widths: all("img").map(image => image.naturalWidth),
    addresses: all("[src], [href]").map(e => e.getAttribute("src") ?? e.getAttribute("href"))
      .filter(address => !address.startsWith("data:")),
    ids: all("[id]").map(element => "#" + element.id),
    overflow: document.documentElement.scrollWidth - innerWidth,
  });
});</script>"""


class Awkward(Blobs):
    def report(self, model):
        return {COLUMN: -0.25}

    def baseline(self):
        return qb.Baseline("<b>chance</b>", 0.5, {COLUMN: 0.5})


@pytest.fixture(scope="module")
def out(settings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats") / "à part"
    names = ("random", "climb", "blind")
    listed = [{"name": name, "label": label} for name, label in zip(names, LABELS, strict=True)]
    changes = {"strategy": listed, "task": Awkward, "plots": True, "out": folder}
    qb.compare(**settings | changes)
    return folder


def cells(markup, tag):
    return [html.unescape(text) for text in re.findall(rf"<{tag}\b[^>]*>([^<]*)</{tag}>", markup)]


def test_json_is_alone_on_stdout_and_has_the_promised_fields(out, command):
    rows = json.loads(command("leaderboard", out, "--json")[1])
    assert {row["strategy"] for row in rows} == set(LABELS)
    for row in rows:
        assert (row["space"], row["task"], row["seeds"]) == ("rotations", "awkward", 2)
        assert row["score_ci"][0] <= row["score_iqm"] <= row["score_ci"][1]


def test_the_terminal_cuts_and_obeys_nothing(out, command):
    stdout = command("leaderboard", out)[1]
    assert all(text in stdout for text in [*LABELS, COLUMN, "Too few seeds", "<b>chance</b>"])
    assert "…" not in stdout


def test_csv_holds_no_formula_and_matches_the_data_frame(out, command):
    rows = list(csv.DictReader(io.StringIO(command("leaderboard", out, "--csv")[1])))
    assert {row["strategy"] for row in rows} == {LABELS[0], "'=1+1", LABELS[2]}
    assert {row[f"'{COLUMN}"] for row in rows} == {"-0.25"}
    frame = qb.leaderboard(out).to_dataframe()
    assert set(frame["strategy"]) == set(LABELS)
    assert [float(row["score_ci_low"]) for row in rows] == list(frame["score_ci_low"])


def test_markdown_renders_labels_as_text(out, command):
    page = MarkdownIt().enable("table").render(command("leaderboard", out, "--markdown")[1])
    assert not re.search("<(script|em|a|b)[ >]", page)
    assert set(LABELS) < set(cells(page, "td"))
    assert COLUMN in cells(page, "th")


def test_latex_reads_back_as_the_labels(out, command):
    lines = command("leaderboard", out, "--latex")[1].splitlines()
    rows = [re.split(r"(?<!\\)&", line[:-2]) for line in lines if line.endswith(r"\\")]
    assert len({len(row) for row in rows}) == 1
    assert not re.search(
        r"(?<!\\)[_$%^#]|(?<!math\{)[|<>]", "".join(cell for row in rows for cell in row)
    )
    texts = {LatexNodes2Text().latex_to_text(cell).strip() for row in rows for cell in row}
    assert {LABELS[0], LABELS[1], COLUMN} < texts


def test_every_figure_is_in_the_page_and_beside_it_as_pdf(out):
    images = re.findall(
        r'src="data:image/svg\+xml;base64,(.*?)"', (out / "report.html").read_text()
    )
    pdfs = list((out / "report-figures").iterdir())
    assert len(images) == len(pdfs) == 6 + len(LABELS)
    assert all(path.read_bytes().startswith(b"%PDF") for path in pdfs)
    for image in images[:6]:
        text = "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())
        assert all(label in text for label in LABELS)


def test_pareto_front():
    points = [(3, 0.9), (1, 0.5), (2, 0.5), (1, 0.4), (3, 0.7), (4, 0.9), (6, 0.95)]
    front = qb.pareto_front(points, cost=lambda point: point[0], score=lambda point: point[1])
    assert front == [(1, 0.5), (3, 0.9), (6, 0.95)]


@pytest.mark.parametrize("width", [1280, 500])
def test_the_report_in_a_browser(out, tmp_path, width):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    # The page's policy forbids all scripts. Without it, the probe runs, and so would a label.
    page, removed = re.subn("<meta http-equiv.*", PROBE, (out / "report.html").read_text())
    assert removed == 1
    (tmp_path / "alone.html").write_text(page)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
        f"--window-size={width},900",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    call = [browser, *flags, "--dump-dom", (tmp_path / "alone.html").as_uri()]
    dom = subprocess.run(call, capture_output=True, text=True, check=True, timeout=300).stdout
    seen = json.loads(html.unescape(re.search('data-seen="(.*?)"', dom)[1]))
    assert seen["scripts"] == ["probe"]
    assert set(seen["names"]) == set(LABELS)
    assert COLUMN in seen["headings"]
    assert len(seen["widths"]) == 9
    assert min(seen["widths"]) > 100
    assert set(seen["addresses"]) < set(seen["ids"])
    assert seen["overflow"] <= 0
