"""Reading a user's vector or matrix of complex numbers, for `state` and `unitary`."""

import hashlib
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BeforeValidator

import qas_bench as qb
from qas_tasks.readers.text import read_text

FROM_ARRAY = BeforeValidator(lambda v: np.asarray(v).tolist() if hasattr(v, "__array__") else v)
"""Lets an option that is a list be given as an array from Python."""

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SPACED_COMPLEX = re.compile(rf"(?<![\w.])({_REAL}) *([-+]) +({_REAL}[ij])", re.IGNORECASE)


def read_target(
    given: Path | Sequence[Any], names: Sequence[str], charset: str | None, notes: list[str]
) -> qb.Array:
    """The numbers in a file or a list. `names` are the built-in targets, in case one was meant."""
    if not isinstance(given, Path):
        values = _rectangle(given, "task.target")
    elif not given.exists() and not given.suffix:
        nearest = "".join(f" Did you mean {n!r}?" for n in get_close_matches(given.name, names, 1))
        raise qb.InputError(
            f"unknown task.target {given.name!r}.{nearest} "
            f"Choices: {', '.join(names)}, a file, or numbers in brackets"
        )
    elif given.suffix.lower() == ".npy":
        values = _read_npy(given)
    else:
        text = read_text(given, charset)
        notes += text.notes
        values = _parse(text.content, given)
    if not np.isfinite(values).all():
        raise qb.InputError("task.target holds a number that is not finite")
    return values


def qubits_of(size: int, asked: int | None) -> int:
    """The qubits of a target with `size` rows, which `task.qubits` must not contradict."""
    qubits = size.bit_length() - 1
    if size < 2 or size != 2**qubits:
        raise qb.InputError(f"task.target must have 2, 4, 8, ... rows, not {size}")
    if asked not in (None, qubits):
        raise qb.InputError(f"task.qubits={asked}, but task.target is on {qubits} qubits")
    return qubits


def digest(values: qb.Array) -> str:
    """A hash of the numbers, whatever file they came from. Adding 0 makes -0.0 equal to 0.0."""
    return hashlib.sha256((values + 0j).tobytes()).hexdigest()[:16]


def _rectangle(rows: Sequence[Any], source: object) -> qb.Array:
    try:
        return np.array(rows, dtype=complex)
    except ValueError:
        raise qb.InputError(f"the rows of {source} differ in length") from None


def _read_npy(path: Path) -> qb.Array:
    try:
        # A map holds no Python objects, and lets the size be checked before anything is read.
        mapped = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise qb.InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise qb.InputError(f"{path} is no array of numbers: {error}") from None
    if mapped.dtype.kind not in "biufc":
        raise qb.InputError(f"{path} holds {mapped.dtype}, not numbers")
    qb.require_memory(max(mapped.size - 1, 1).bit_length(), what=f"{path.name}, a state of")
    return np.array(mapped, dtype=complex)


def _parse(content: str, path: Path) -> qb.Array:
    """A row to a line, or to a pair of inner brackets."""
    lines = [line.partition("#")[0] for line in content.split("\n")]
    body = "\n".join(lines)
    bracketed = "[" in body
    decimal_comma = not bracketed and re.search(r"\d[ij)]?[;\t] *[-+(\d]", body) and "." not in body
    rows: list[list[complex]] = [[]]
    for number, line in enumerate(lines, 1):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line) if decimal_comma else line
        line = _SPACED_COMPLEX.sub(r"\1\2\3", line)
        line = re.sub(r"(?<=[\d.]) +(?=[-+]\S*[ij])", "", line) if bracketed else line
        for word in re.findall(r"\]|[^\s,;\[\]\"']+", line):
            if word == "]":
                rows.append([])
                continue
            try:
                rows[-1].append(complex(re.sub(r"i(?=\)?$)", "j", word.replace("−", "-"))))
            except ValueError:
                raise qb.InputError(f"{path}, line {number}: {word:.40} is no number") from None
        if not bracketed:
            rows.append([])
    return _rectangle([row for row in rows if row], path)
