"""`hardware.json`: what `hardware` has measured for a run, kept apart from its `result.json`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, FiniteFloat, ValidationError

from qas_bench.config.device import ENERGY_METHODS, SUPPRESSION
from qas_bench.config.formats import FORMAT, require_format
from qas_bench.errors import InputError
from qas_bench.storage.files import first_problem, read_json, write_json

HARDWARE = "hardware.json"


class _Entry(BaseModel):
    backend: str
    shots: int | Literal["auto"]
    trial: int
    score: FiniteFloat
    metrics: dict[str, FiniteFloat]


class _File(BaseModel):
    format: int
    results: list[_Entry]


def read_hardware(folder: Path, winner: int) -> list[dict[str, Any]]:
    """The stored measurements of the trial with the index `winner`."""
    return [entry for entry in _entries(folder) if entry["trial"] == winner]


def store_hardware(folder: Path, entry: dict[str, Any]) -> None:
    """Store `entry`. It replaces an earlier one of the same trial under the same conditions."""
    others = [old for old in _entries(folder) if _conditions(old) != _conditions(entry)]
    write_json(folder / HARDWARE, {"format": FORMAT, "results": [*others, entry]})


def _conditions(entry: Mapping[str, Any]) -> tuple[Any, ...]:
    device = entry.get("device", {})
    suppression = [device.get(name, False) for name in SUPPRESSION]
    methods = [device.get(name, True) for name in ENERGY_METHODS]
    amount = entry["shots"], entry.get("caps"), device.get("rows")
    return entry["backend"], entry["trial"], *amount, *suppression, *methods


def _entries(folder: Path) -> list[dict[str, Any]]:
    path = folder / HARDWARE
    if not path.exists():
        return []
    content = read_json(path)
    try:
        require_format(_File.model_validate(content, strict=True).format, path)
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {first_problem(error)}") from None
    return list(content["results"])
