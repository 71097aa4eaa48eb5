"""The layout of a comparison's folder, and its log."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from qas_bench.config.formats import FORMAT, require_format
from qas_bench.config.options import validated
from qas_bench.errors import InputError
from qas_bench.storage.files import read_json

SETTINGS, LOG, REPORT = "comparison.yaml", "comparison.json", "report.html"
LABELS, LOOKUPS, TABLES = "labels.json", "lookups.jsonl", "_tables"
CEILING = "ceiling-{seed}.json"
"""In TASK/SPACE: what a very large circuit reaches at that seed."""


class Labels(NamedTuple):
    """The names of a search's strategy, space and task in tables and folders."""

    strategy: str
    space: str
    task: str

    def __str__(self) -> str:
        return f"{self.strategy} on {self.space} for {self.task}"

    @property
    def folder(self) -> Path:
        """Where the searches are kept, within the comparison."""
        return Path(*map(slug, reversed(self)))


class Log(BaseModel):
    """What `comparison.json` holds.

    Attributes:
        commands: The command lines that together make the comparison.
        skipped: The reason for each pairing that was declined.
        failed: The error of each search that has no result.
    """

    format: int = FORMAT
    commands: list[str] = []
    skipped: dict[str, str] = {}
    failed: dict[str, str] = {}


def read_log(folder: Path) -> Log:
    """The log of the comparison in `folder`; an empty one if it has none yet."""
    path = folder / LOG
    if not path.is_file():
        return Log()
    stored = read_json(path)
    require_format(stored.get("format"), path)
    try:
        return validated(Log, stored)
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None


def slug(label: str) -> str:
    """A file name for `label`: the label itself if every system allows it."""
    name = "-".join(re.findall(r"[A-Za-z0-9][A-Za-z0-9_+]*", label))[:48]
    digest = hashlib.sha256(label.encode(errors="replace")).hexdigest()[:6]
    return name if name == label else f"{name}-{digest}".lstrip("-")
