"""The version of the run folder's format, and how settings stored in an older one are read."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qas_bench.config.yaml_text import read_yaml
from qas_bench.errors import InputError

FORMAT = 2
CONFIG, IDENTITY = "config.yaml", "run.json"
STORED = "_stored"
"""A key that marks a plugin's options as those of a stored run: missing ones then take their former
defaults. It is kept among the options, so that naming another plugin drops it with them."""


def require_format(stored: object, path: Path) -> None:
    """Raise unless this version can read the format `stored`, which `path` says it has."""
    if stored not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {stored}; this version reads formats 1 to {FORMAT}")


def migrated(settings: Mapping[str, Any], stored_format: object) -> dict[str, Any]:
    """Stored `settings`, as this version would write them for the same search.

    In format 1, `prune: none` left a strategy's own pruning on. Before `noise.simulator` existed,
    Aer simulated every calibration.
    """
    changed: dict[str, Any] = {}
    if stored_format == 1 and settings.get("prune") == "none":
        changed["prune"] = "auto"
    noise = settings.get("noise")
    if isinstance(noise, Mapping) and noise.get("calibration"):
        changed["noise"] = {"simulator": "aer", **noise}
    return {**settings, **changed}


def covered_by_data_hash(key: str, value: object) -> bool:
    """Whether versions store the setting `key` differently for data with one and the same hash.

    `task.legacy` and its like choose an earlier version's reader. `task.charge` was 0 by default
    and is now None, which means the file's charge. If either changes the data, so does the hash.
    """
    return key.startswith("task.legacy") or (key == "task.charge" and not value)


def as_stored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The `settings` of a stored run, marked so that options added since do not change it."""
    sections = {kind: settings.get(kind) for kind in ("strategy", "space", "task")}
    marked = {k: {**v, STORED: True} for k, v in sections.items() if isinstance(v, Mapping)}
    return {**settings, **marked}


def read_config(path: Path) -> dict[str, Any]:
    """The settings in a YAML file. Those of a run folder keep the defaults of their version."""
    settings = read_yaml(path)
    if path.name == CONFIG and path.with_name(IDENTITY).is_file():
        with suppress(OSError, ValueError, AttributeError):
            stored_format = json.loads(path.with_name(IDENTITY).read_bytes()).get("format")
            return as_stored(migrated(settings, stored_format))
    return settings
