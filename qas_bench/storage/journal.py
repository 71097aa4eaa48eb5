"""The journal: a line of JSON per trial, only ever appended to."""

import json
import math
import time
from dataclasses import fields
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from qas_bench.errors import InputError
from qas_bench.plugins.trial import STORED_IN_METRICS, Trial
from qas_bench.storage.files import JsonLinesWriter, complete_lines, first_problem

MAX_SECONDS_UNSYNCED = 1.0
_FIELDS = [field.name for field in fields(Trial) if field.name not in STORED_IN_METRICS]
_ALWAYS_WRITTEN = {"index", "round", "genotype", "circuit_hash", "status", "score"}
_OMITTED_IF_ZERO = {"filled", "overlap", "device_runs", "strategy_device_runs"}


def read_journal(path: Path) -> tuple[list[Trial], int]:
    """The trials in `path`, and the bytes they take.

    A last line without its line end was torn by a crash and does not count. Any other damage
    is an error: skipping a line would silently change the search.
    """
    lines = complete_lines(path)
    return [_parse(line, index, path) for index, line in enumerate(lines)], sum(map(len, lines))


class Journal:
    """Appends trials after the first `size` bytes of `path`, dropping a torn line beyond them."""

    def __init__(self, path: Path, size: int = 0) -> None:
        self._writer = JsonLinesWriter(path, size)
        self._synced_at = time.monotonic()

    def append(self, trial: Trial) -> None:
        """Write `trial`, and sync the file if that was last done over a second ago."""
        self._writer.append(_to_json(trial))
        if time.monotonic() - self._synced_at > MAX_SECONDS_UNSYNCED:
            self.sync()

    def sync(self) -> None:
        """Wait until every trial is on the disk."""
        self._writer.sync()
        self._synced_at = time.monotonic()

    def close(self) -> None:
        """Close the file."""
        self._writer.close()


def _to_json(trial: Trial) -> str:
    """The JSON text of `trial`, without its empty fields."""
    values = ((name, getattr(trial, name)) for name in _FIELDS)
    kept = {name: value for name, value in values if _is_written(name, value)}
    return json.dumps(kept, separators=(",", ":"), allow_nan=False)


def _is_written(name: str, value: object) -> bool:
    if name in _ALWAYS_WRITTEN:
        return True
    if name in _OMITTED_IF_ZERO:
        return bool(value)
    if name == "memo":
        return value is not None
    return value not in (None, "", [], {})


@cache
def _adapter() -> TypeAdapter[Trial]:
    return TypeAdapter(Trial)


def _parse(line: bytes, index: int, path: Path) -> Trial:
    try:
        trial = _adapter().validate_json(line, strict=True)
    except ValidationError as error:
        problem = first_problem(error)
    else:
        if trial.index != index:
            problem = f"it holds trial {trial.index} instead of trial {index}"
        elif (trial.status == "ok") != math.isfinite(trial.fitness):
            problem = f"its status is {trial.status} and its score {trial.score}"
        else:
            return trial
    raise InputError(
        f"{path} is damaged at line {index + 1}: {problem}. Restore the line, or cut the file "
        "off before it and resume: the trials from there on are then run again"
    )
