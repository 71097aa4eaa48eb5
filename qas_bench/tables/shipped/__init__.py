"""The tables that come with the package, each beside the searches that are published on it.

experiments/tables holds their settings.
"""

import lzma
from collections.abc import Iterable
from pathlib import Path

from qas_bench.errors import unknown
from qas_bench.ranking.runs import Run
from qas_bench.storage.files import write_atomically

FOLDER = Path(__file__).parent


def shipped_tables() -> dict[str, Path]:
    """The file of each shipped table, by its name."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.npz"))}


def table_path(name: object) -> Path:
    """The file of a shipped table, or the user's own if `name` ends in `.npz`."""
    if isinstance(name, str) and name.endswith(".npz"):
        return Path(name).expanduser().absolute()
    tables = shipped_tables()
    if not isinstance(name, str) or name not in tables:
        raise unknown("table", name, tables)
    return tables[name]


def read_published(name: str) -> list[Run]:
    """The published searches on the table `name`; none if no such table is shipped."""
    path = FOLDER / f"{name}.jsonl.xz"
    lines = lzma.decompress(path.read_bytes()).splitlines() if path.is_file() else []
    return [Run.model_validate_json(line) for line in lines]


def write_published(name: str, runs: Iterable[Run]) -> None:
    """Replace the published searches on the table `name`."""
    text = "".join(run.model_dump_json(by_alias=True, exclude_defaults=True) + "\n" for run in runs)
    write_atomically(FOLDER / f"{name}.jsonl.xz", lzma.compress(text.encode(), preset=9))
