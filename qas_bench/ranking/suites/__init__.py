"""The published suites, each a compressed file of settings and searches."""

import lzma
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from qas_bench.errors import unknown
from qas_bench.ranking.runs import Run
from qas_bench.storage.files import write_atomically

FOLDER = Path(__file__).parent
_SUFFIX = ".json.xz"


class Suite(BaseModel):
    """A finished comparison, reduced to what is needed to rank another strategy in it.

    Attributes:
        settings: Those of `compare`, without the strategies and their options.
        runs: The searches. Only the best of each row has kept its winner.
        outdated: The strategies whose method has changed since their searches were stored.
    """

    settings: dict[str, Any]
    runs: list[Run]
    outdated: list[str] = []


def suite_names() -> list[str]:
    """The names of the shipped suites."""
    return sorted(path.name.removesuffix(_SUFFIX) for path in FOLDER.glob(f"*{_SUFFIX}"))


def read_suite(name: object) -> Suite:
    """The suite `name`. An outdated strategy's searches are marked, and so keep their own row."""
    if name not in suite_names():
        raise unknown("suite", name, suite_names())
    suite = Suite.model_validate_json(lzma.decompress((FOLDER / f"{name}{_SUFFIX}").read_bytes()))
    for run in suite.runs:
        if run.settings.method["strategy.name"] in suite.outdated:
            run.settings.method["version"] = "older"
    return suite


def write_suite(name: str, suite: Suite) -> None:
    """Replace the suite `name`."""
    text = suite.model_dump_json(by_alias=True, exclude_defaults=True)
    write_atomically(FOLDER / f"{name}{_SUFFIX}", lzma.compress(text.encode(), preset=9))
