"""Reading a molecule's atoms from an XYZ file or from a line of text."""

import math
import re
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import qas_bench as qb
from qas_tasks.readers.text import read_text

CLOSEST = 0.1
"""Atoms nearer than this, in ångström, are taken for a mistake."""
MOST_ATOMS = 1000


class Atom(NamedTuple):
    """An element's symbol or atomic number, and its position in ångström."""

    element: str
    position: tuple[float, ...]


def is_inline(geometry: str) -> bool:
    """Whether `geometry` lists atoms, as `H 0 0 0; H 0 0 0.74` does, and is no file's name."""
    return bool(re.search(r"[;\n]|^\s*\w+([\s,]+[-+]?[\d.][\d.eE+-]*){2}", geometry))


def read_geometry(geometry: str | Path) -> tuple[list[Atom], list[str]]:
    """The atoms of an XYZ file or of inline text, and notes on how the file was read."""
    if isinstance(geometry, str):
        source, text, notes = "task.geometry", geometry.replace(";", "\n"), []
    else:
        file = read_text(geometry, None)
        source, text, notes = str(geometry), file.content, list(file.notes)
    lines = list(enumerate(text.strip().split("\n"), 1))
    announced = int(lines[0][1]) if re.fullmatch(r"\s*\d{1,9}\s*", lines[0][1]) else None
    rows = [(n, line) for n, line in lines[0 if announced is None else 2 :] if line.strip()]
    if announced is not None and len(rows) > announced and rows[announced][1].strip().isdecimal():
        notes.append(f"{source} holds several geometries; the first was used")
        rows = rows[:announced]
    if announced not in (None, len(rows)):
        raise qb.InputError(f"{source} announces {announced} atoms and lists {len(rows)}")
    if not 0 < len(rows) <= MOST_ATOMS:
        raise qb.InputError(f"{source} has {len(rows)} atoms; 1 to {MOST_ATOMS} are possible")
    atoms = [_atom(line, f"{source}, line {number}") for number, line in rows]
    for (i, first), (j, second) in combinations(enumerate(atoms, 1), 2):
        if (distance := math.dist(first.position, second.position)) < CLOSEST:
            raise qb.InputError(f"{source}: atoms {i} and {j} are only {distance:.3g} Å apart")
    return atoms, notes


def _atom(line: str, place: str) -> Atom:
    fields = line.split() if len(line.split()) >= 4 else line.replace(",", " ").split()
    try:
        position = tuple(float(field.strip(",").replace(",", ".")) for field in fields[1:4])
    except ValueError:
        position = ()
    if len(position) != 3 or not all(map(math.isfinite, position)):
        raise qb.InputError(f"{place}: expected an element and x, y, z, not {line.strip()[:60]!r}")
    return Atom(fields[0].strip(",").capitalize(), position)
