"""The published tiers of the standard suite, each a compressed file of settings and searches."""

import lzma
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from qas_bench.errors import unknown
from qas_bench.storage.files import write_atomically
from qas_bench.storage.summaries import Run

FOLDER = Path(__file__).parent
_SUFFIX = ".json.xz"


class Tier(BaseModel):
    """A finished comparison, reduced to what a newcomer needs to be ranked in it.

    Attributes:
        settings: Those of `compare`, without the strategies and their options.
        runs: The searches. Only the best of each row has kept its winner.
    """

    settings: dict[str, Any]
    runs: list[Run]


def tier_names() -> list[str]:
    """The tiers that are shipped."""
    return sorted(path.name.removesuffix(_SUFFIX) for path in FOLDER.glob(f"*{_SUFFIX}"))


def read_tier(name: object) -> Tier:
    """The tier `name`."""
    if name not in tier_names():
        raise unknown("tier", name, tier_names())
    return Tier.model_validate_json(lzma.decompress((FOLDER / f"{name}{_SUFFIX}").read_bytes()))


def write_tier(name: str, tier: Tier) -> None:
    """Replace the tier `name`."""
    text = tier.model_dump_json(exclude_defaults=True)
    write_atomically(FOLDER / f"{name}{_SUFFIX}", lzma.compress(text.encode(), preset=9))
