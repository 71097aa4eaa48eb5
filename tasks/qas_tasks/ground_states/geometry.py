"""Reading a molecule's atoms from an XYZ file, a Z-matrix or a line of text."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from pyscf.data.elements import ELEMENTS
from pyscf.data.nist import BOHR

import qas_bench as qb
from qas_tasks.ground_states.xyz_comment import PAIR
from qas_tasks.ground_states.z_matrix import read_z_matrix
from qas_tasks.readers.text import read_text

MIN_DISTANCE = 0.1
"""Atoms nearer than this, in ångström, are taken for a mistake."""
MAX_ATOMS = 1000
ANGSTROMS = {"angstrom": 1.0, "bohr": BOHR, "nm": 10.0, "pm": 0.01}
"""The length of each unit."""

_NUMBERS = {symbol: number for number, symbol in enumerate(ELEMENTS)} | {"D": 1, "T": 1, "Xx": 0}
"""The atomic numbers. A dummy atom, X, has 0."""
_COUNT = re.compile(r"\s*(\d{1,9})(?:\s+([^\W\d][\w. ]*))?[\s,;]*")
_UNIT_LINE = re.compile(r"\s*units?[\s=]+[a-z.]+\s*", re.IGNORECASE)
_PSI4_KEYWORD = re.compile(r"\s*(?:symmetry\s+[cd]\w+|no_?com|no_?reorient)\s*", re.IGNORECASE)
"""Lines that say how to place a molecule, which changes no energy."""

_Row = tuple[str, str]
"""The place of a line, for messages, and the line."""


class Atom(NamedTuple):
    """An element's symbol or atomic number, and its position."""

    element: str
    position: tuple[float, ...]

    @property
    def number(self) -> int:
        """The atomic number."""
        return int(self.element) if self.element.isdecimal() else _NUMBERS[self.element]


class Geometry(NamedTuple):
    """The `atoms` in the unit of their `source`, its `comment`, and `notes` on the reading."""

    source: str
    atoms: list[Atom]
    comment: str
    notes: list[str]

    def in_angstroms(self, unit: str) -> list[Atom]:
        """The atoms, given that the source has them in `unit`."""
        scale = ANGSTROMS[unit]
        atoms = [Atom(a.element, tuple(scale * x for x in a.position)) for a in self.atoms]
        for (i, first), (j, second) in combinations(enumerate(atoms, 1), 2):
            if (distance := math.dist(first.position, second.position)) < MIN_DISTANCE:
                raise qb.InputError(
                    f"{self.source}: atoms {i} and {j} are only {distance:.3g} Å apart"
                )
        return atoms


def read_geometry(geometry: str | Path, legacy: bool = False) -> Geometry:
    """Read a geometry from a file or from inline text. `legacy` ignores any stated columns."""
    if isinstance(geometry, str):
        source, text, notes = "task.geometry", geometry.replace(";", "\n"), []
    else:
        file = read_text(geometry, None)
        source, text, notes = str(geometry), file.content, list(file.notes)
    lines = [(f"{source}, line {n}", line) for n, line in enumerate(text.strip().split("\n"), 1)]
    if count := _COUNT.fullmatch(lines[0][1]):
        comment, rows = _xyz_frame(source, int(count[1]), lines[1:], notes)
        if count[2]:  # Psi4 writes the unit after the number of atoms.
            comment = f"{_expand_pair(comment)} units {count[2]}"
    else:
        comment, rows = _split_comments(lines)
    if not rows or len(rows) > MAX_ATOMS:
        raise qb.InputError(f"{source} has {len(rows)} atoms; 1 to {MAX_ATOMS} are possible")

    if len(rows[0][1].replace(",", " ").split()) == 1:
        atoms = [Atom(_element(label, source), at) for label, at in read_z_matrix(rows)]
    else:
        columns = (0, 1) if legacy else _columns(source, comment, rows, notes)
        atoms = [_atom(row, *columns) for row in rows]
    if not (atoms := [atom for atom in atoms if atom.number]):
        raise qb.InputError(f"{source} has only dummy atoms")
    return Geometry(source, atoms, comment, notes)


def _xyz_frame(
    source: str, count: int, lines: Sequence[_Row], notes: list[str]
) -> tuple[str, list[_Row]]:
    """The comment and the atoms, from the `lines` after the number of atoms."""
    comment = lines[0][1] if lines else ""
    rows = [row for row in lines[1:] if row[1].strip()]
    if lines and len(rows) == count - 1 and _is_atom(lines[0]):
        return "", [lines[0], *rows]  # The comment line was left out.
    rest = rows[count:]
    if rest and _COUNT.fullmatch(rest[0][1]):
        notes.append(f"{source} holds several geometries; the first was used")
    elif len(rows) < count or any(map(_is_atom, rest[:1])):
        raise qb.InputError(f"{source} announces {count} atoms and lists {len(rows)}")
    elif rest and len(rows[0][1].split()) == 1:
        return comment, rows  # The variables of a Z-matrix follow its atoms.
    elif rest:
        notes.append(f"the {len(rest)} lines after the atoms of {source} were not used")
    return comment, rows[:count]


def _split_comments(lines: Sequence[_Row]) -> tuple[str, list[_Row]]:
    """Split a geometry without a count line into its comment and its rows of atoms.

    Lines such as `0 1` and `units bohr` join the comment. As in Gaussian's input, a title may
    stand before the charge and the multiplicity.
    """
    start = next((n for n, (_, line) in enumerate(lines, 1) if PAIR.fullmatch(line)), 0)
    if any(map(_is_atom, lines[:start])):
        start = 0
    comments, rows = [_expand_pair(line) for _, line in lines[:start]], list[_Row]()
    for place, line in lines[start:]:
        if line.lstrip().startswith(("#", "!")) or _UNIT_LINE.fullmatch(line):
            comments.append(line)
        elif line.strip() and not _PSI4_KEYWORD.fullmatch(line):
            rows.append((place, re.sub(r"\s[#!].*", "", line)))
    return " ".join(comments), rows


def _expand_pair(comment: str) -> str:
    """Spell out a bare `0 1` as a charge and a multiplicity, so that more text may follow."""
    pair = PAIR.fullmatch(comment)
    return f"charge {pair[1]} multiplicity {pair[2]}" if pair else comment


def _columns(source: str, comment: str, rows: Sequence[_Row], notes: list[str]) -> tuple[int, int]:
    """The column of the element, and that of x."""
    if properties := re.search(r"""properties\s*=\s*["']?(\w+:[\w:]+)""", comment.lower()):
        starts, column = dict[str, int](), 0
        for name, width in re.findall(r"(\w+):[sril]:(\d{1,9})", properties[1]):
            starts[name], column = column, column + int(width)
        elements = [starts[n] for n in ("species", "element", "z", "numbers") if n in starts]
        positions = [starts[n] for n in ("pos", "positions") if n in starts]
        if not elements or not positions:
            raise qb.InputError(
                f"the Properties= of {source} must name the columns species and pos"
            )
        columns = elements[0], positions[0]
        if columns != (0, 1):
            notes.append(f"the columns of {source} were read in the order of its Properties=")
        return columns
    if all(len(row[1].split()) == 5 and _has_nuclear_charge(row) for row in rows):
        notes.append(f"the second column of {source} was read as the nuclear charge, as in GAMESS")
        return 0, 2
    return 0, 1


def _has_nuclear_charge(row: _Row) -> bool:
    atom = _atom(row)
    return atom.position[0] == atom.number


def _is_atom(row: _Row) -> bool:
    try:
        _atom(row)
    except qb.InputError:
        return False
    return True


def _atom(row: _Row, element: int = 0, x: int = 1) -> Atom:
    place, line = row
    fields = line.split() if len(line.split()) >= 4 else line.replace(",", " ").split()
    try:
        position = tuple(map(_coordinate, fields[x : x + 3]))
    except ValueError:
        position = ()
    if len(position) != 3 or not all(map(math.isfinite, position)) or element >= len(fields):
        raise qb.InputError(f"{place}: expected an element and x, y, z, not {line.strip()[:60]!r}")
    return Atom(_element(fields[element].strip(","), place), position)


def _coordinate(field: str) -> float:
    """A number, whose exponent may be written as by Fortran, or by Mathematica as in QM9."""
    field = field.strip(",").replace(",", ".").replace("\N{MINUS SIGN}", "-")
    return float(re.sub(r"\*\^|[dD]", "e", field))


def _element(label: str, place: str) -> str:
    """The symbol in a label such as `H`, `CL2` or `C_12a`, or an atomic number."""
    if re.fullmatch(r"[0-9]{1,3}", label) and 0 < int(label) < len(ELEMENTS):
        return label
    match = re.fullmatch(r"([A-Za-z]{1,2})(?:[_(-]?[0-9]+[A-Za-z')]?)?", label)
    if not match or match[1].capitalize() not in _NUMBERS:
        raise qb.InputError(f"unknown element {label!r} in {place}")
    return match[1].capitalize()
