"""Presets: a YAML file for each job, with the settings that are best for it.

A file's first line is a comment that says what the preset is for.
"""

from pathlib import Path
from typing import Any

from qas_bench.config.yaml_text import read_yaml
from qas_bench.errors import unknown

FOLDER = Path(__file__).parent


def preset_summaries() -> dict[str, str]:
    """What each preset is for, by name."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(FOLDER.glob("*.yaml"))
    }


def read_preset(name: object) -> dict[str, Any]:
    """The settings of the preset `name`."""
    if not isinstance(name, str) or name not in preset_summaries():
        raise unknown("preset", name, preset_summaries())
    return read_yaml(FOLDER / f"{name}.yaml")
