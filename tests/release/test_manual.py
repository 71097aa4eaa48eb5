"""The manual says what the product does."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("[!.]*/README.md")])
INSTALLING = re.compile(r"^(make|pip) .*$", re.MULTILINE)


@pytest.mark.parametrize("page", ["README.md", "docs/index.md"])
def test_the_commands_and_the_code_run(page, tmp_path):
    """All but the lines that install, which brought us here. The user's own modules lie around."""
    for name in ("metrics", "tasks", "spaces", "strategies"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('imported by mistake')")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)
    assert {"sh", "python"} <= {language for language, _ in blocks}
    for language, code in blocks:
        if language != "text":
            shell = ["bash", "-ec", INSTALLING.sub("", code)]
            done = subprocess.run(
                {"sh": shell, "python": [sys.executable, "-c", code]}[language],
                cwd=tmp_path,
                env=os.environ | {"PATH": path},
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    for file, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", prose)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
