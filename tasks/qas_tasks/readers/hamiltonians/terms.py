"""The parsed terms of a Hamiltonian in any format, and their conversion to a `PauliSum`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_tasks.readers.qubit_order import QubitOrder, order_note

MAX_TERMS = 1_000_000
MAX_QUBITS = 10_000
MAX_LETTERS = 100_000_000
"""The limit on the number of terms times the number of qubits."""
MAX_COEFFICIENT = 1e100
ROUNDING = 1e-8
"""An imaginary part below this share of the largest coefficient is taken for rounding error."""

Wire = int | str
"""A qubit's number, or its name in PennyLane or Cirq."""
Factors = tuple[tuple[Wire, str], ...]


class PauliTerm(NamedTuple):
    """A coefficient times a full string such as "XIZ", or times letters on given wires.

    `place` says where the source has it, as in "line 3".
    """

    place: str
    coefficient: complex
    paulis: str | Factors = ()


@dataclass
class TermList:
    """The terms of a source, with whatever else it states.

    Attributes:
        order: Which end of its full strings is qubit 0, if the source shows that.
        qubits: The number of qubits, if the source states it.
        faults: Why these terms are probably not what the source means. It is then refused, unless
            a stored run depends on this reading.
    """

    terms: list[PauliTerm]
    notes: list[str] = field(default_factory=list)
    order: QubitOrder | None = None
    qubits: int | None = None
    electrons: int | None = None
    spin: int | None = None
    is_matrix: bool = False
    faults: list[str] = field(default_factory=list)

    def to_pauli_sum(
        self, source: str, qubits: int | None = None, order: QubitOrder | None = None
    ) -> tuple[qb.PauliSum, list[str]]:
        """The sum, sorted by string, and all notes. `qubits` and `order` are the user's."""
        if not self.terms:
            raise qb.InputError("there is no Pauli term in it, such as `0.5 XIZ`")
        notes, order = list(self.notes), order or self.order
        # Cirq and PennyLane print the identity on any number of qubits as I.
        lone = all(term.paulis == "I" for term in self.terms)
        terms = [t._replace(paulis=()) if t.paulis == "I" and not lone else t for t in self.terms]
        terms = _numbered(terms, notes)
        width = _width(terms, qubits, self.qubits)
        require_terms(len(terms), width)
        total = _summed(terms, width, order)
        if len(total) < len(terms):
            notes.append(f"added up repeated Pauli strings: {len(terms)} terms give {len(total)}")
        if order is None and _summed(terms, width, "little") != total:
            position = "the highest bit of an index" if self.is_matrix else "the leftmost letter"
            notes.append(order_note(source, position))
        return qb.PauliSum(total), notes


def require_terms(count: int, qubits: int = 1) -> None:
    """Refuses a sum that is too large to be worth reading."""
    if qubits > MAX_QUBITS:
        raise qb.InputError(f"{qubits} qubits are more than the limit of {MAX_QUBITS:,}")
    if count > (limit := min(MAX_TERMS, MAX_LETTERS // qubits)):
        raise qb.InputError(f"it has more Pauli terms than the limit of {limit:,}")


def mask_terms(flips: qb.Array, signs: qb.Array, values: qb.Array, qubits: int) -> list[PauliTerm]:
    """The terms `value * X^flip Z^sign` as full strings. Bit `qubits - 1` is the first letter."""
    require_terms(len(values), qubits)
    shifts = np.arange(qubits - 1, -1, -1, dtype=np.uint64)
    x, z = ((masks.astype(np.uint64)[:, None] >> shifts & 1) for masks in (flips, signs))
    strings = np.frombuffer(b"IXZY", dtype=np.uint8)[x + 2 * z].view(f"S{qubits}").ravel()
    phased = values * np.array([1, -1j, -1, 1j])[np.bitwise_count(flips & signs) % 4]
    return [
        PauliTerm(f"the term {string}", value, string)
        for string, value in zip(strings.astype(str).tolist(), phased.tolist(), strict=True)
    ]


def _numbered(terms: list[PauliTerm], notes: list[str]) -> list[PauliTerm]:
    """`terms` with named wires numbered in their natural order, in which a2 precedes a10."""
    wires = {wire for t in terms if not isinstance(t.paulis, str) for wire, _ in t.paulis}
    if all(isinstance(wire, int) and wire >= 0 for wire in wires):
        return terms

    def natural(wire: Wire) -> list[Wire]:
        parts = re.split(r"((?:(?<!\w)-)?\d{1,9})", str(wire))
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    names = sorted(sorted(wires, key=repr), key=natural)
    notes.append(f"qubits 0 to {len(names) - 1} are the wires {'; '.join(map(str, names))}")
    number = {name: index for index, name in enumerate(names)}
    return [
        term
        if isinstance(term.paulis, str)
        else term._replace(paulis=tuple((number[wire], letter) for wire, letter in term.paulis))
        for term in terms
    ]


def _width(terms: Sequence[PauliTerm], asked: int | None, stated: int | None) -> int:
    """The number of qubits, checked against every term."""
    full = next((term for term in terms if isinstance(term.paulis, str)), None)
    highest = [
        -1 if isinstance(t.paulis, str) else max((int(w) for w, _ in t.paulis), default=-1)
        for t in terms
    ]
    if asked:
        width, reason = asked, f"task.qubits={asked}"
    elif stated:
        width, reason = stated, f"the file states {stated} qubits"
    elif full:
        width, reason = len(full.paulis), f"{full.place} has {len(full.paulis)}"
    else:
        width, reason = max(highest) + 1, ""
    if not width:
        raise qb.InputError("no term names a qubit; task.qubits= says how many there are")
    for term, qubit in zip(terms, highest, strict=True):
        if isinstance(term.paulis, str) and len(term.paulis) != width:
            raise qb.InputError(f"{term.place} has {len(term.paulis)} letters, but {reason}")
        if qubit >= width:
            raise qb.InputError(f"{term.place} names qubit {qubit}, but {reason}")
    return width


def _summed(terms: Sequence[PauliTerm], width: int, order: QubitOrder | None) -> dict[str, float]:
    """The real coefficient of each full Pauli string, with repeated strings added up."""
    groups: dict[str, list[PauliTerm]] = {}
    for term in terms:
        parts = term.coefficient.real, term.coefficient.imag
        if not all(abs(part) < MAX_COEFFICIENT for part in parts):
            raise qb.InputError(f"{term.place}: the coefficient is too large, or not a number")
        if isinstance(term.paulis, str):
            string = term.paulis[::-1] if order == "little" else term.paulis
        else:
            string, phase = _multiplied(term.paulis, width)
            term = term._replace(coefficient=term.coefficient * phase)
        groups.setdefault(string, []).append(term)
    tolerance = ROUNDING * max(abs(term.coefficient) for term in terms)
    for group in groups.values():
        if abs(math.fsum(term.coefficient.imag for term in group)) > tolerance:
            worst = max(group, key=lambda term: abs(term.coefficient.imag))
            raise qb.InputError(
                f"{worst.place}: {worst.coefficient:.6g} has an imaginary part, "
                "and a Hamiltonian's coefficients must be real"
            )
    return {s: math.fsum(term.coefficient.real for term in groups[s]) for s in sorted(groups)}


def _multiplied(factors: Factors, width: int) -> tuple[str, complex]:
    """The string and the phase of a product, in which a qubit may have several letters."""
    letters, phase = ["I"] * width, complex(1)
    for wire, letter in factors:
        before = letters[int(wire)]
        if "I" not in (before, letter) and before != letter:
            phase *= 1j if before + letter in "XYZX" else -1j
        letters[int(wire)] = "IXYZ"["IXYZ".index(before) ^ "IXYZ".index(letter)]
    return "".join(letters), phase
