"""MkDocs hooks: notebooks become pages, and files outside docs/ that pages link to join the site.

Links in the sources are thus plain relative paths, which also work in the repository.
"""

import os
import re
import runpy
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from mkdocs.structure.files import File, Files
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

DOCS = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
NOTEBOOK_SECONDS = 600
"""The time limit of a cell. It is generous, as the first notebook may compile the kernels."""

_sources: dict[str, Path] = {}
"""The source file of each page, by its address in the site."""


def on_files(files: Files, config: Any) -> Files:
    """Run the notebooks, and follow all links to find the files outside docs/."""
    for notebook in sorted(DOCS.glob("notebooks/*.ipynb")):
        text, pictures = _executed(notebook)
        files.append(File.generated(config, _address(notebook), content=text))
        for name, content in pictures.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    pages = [page for page in files.documentation_pages() if page.abs_src_path]
    _sources.update({page.src_uri: Path(str(page.abs_src_path)) for page in pages})
    waiting = list(_sources.values())
    for source in waiting:
        for link in LINK.findall(source.read_text(encoding="utf-8")):
            target = (source.parent / link).resolve()
            if target.is_file() and _address(target) not in files.src_uris:
                files.append(File.generated(config, _address(target), abs_src_path=str(target)))
                if target.suffix == ".md":
                    _sources[_address(target)] = target
                    waiting.append(target)
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Add the tables to the page of options, and point each link at its address in the site."""
    uri = page.file.src_uri
    if uri == "reference/options.md":
        markdown += "\n" + runpy.run_path(str(DOCS / "tools/options.py"))["option_tables"]()
    folder = _sources.get(uri, DOCS / uri).parent

    def moved(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        if not target.is_file():
            return link[0]
        return Path(os.path.relpath(_address(target), Path(uri).parent)).as_posix()

    return LINK.sub(moved, markdown)


def _address(source: Path) -> str:
    if source.is_relative_to(DOCS):
        return source.relative_to(DOCS).as_posix().replace(".ipynb", ".md")
    return f"project/{source.relative_to(DOCS.parent).as_posix()}"


def _executed(path: Path) -> tuple[str, dict[str, bytes]]:
    """A notebook with its outputs as Markdown, and its pictures. A failing cell stops the build."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as empty:
        where = {"metadata": {"path": empty}}
        NotebookClient(notebook, timeout=NOTEBOOK_SECONDS, resources=where).execute()
    text, resources = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
    return text, resources["outputs"]
