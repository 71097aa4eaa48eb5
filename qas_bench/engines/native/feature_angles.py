"""The tables of the rotations whose angle differs from row to row."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.operations import Angle, FeatureAngle, Gate, Slot
from qas_bench.engines.native.packs import empty_packs
from qas_bench.types import Array

TERM = np.dtype(
    [
        ("angle", np.int64),  # Which angle it is a part of.
        ("column", np.int64),  # Its column in the row's line of `RowWork.table`.
        ("slot", np.int64),  # -1 for a fixed weight.
        ("scale", np.float64),  # The factor on the parameter, or the fixed weight itself.
    ]
)
COSINE, SINE, SLOPE, ANGLE_PACKS = range(4)

_MOST_GATES_PER_QUBIT = 3
_AROUND = {"rxx": ("cx", 0), "ryy": ("cy", 0), "rzz": ("cx", 1)}


class RowWork(NamedTuple):
    """What the kernels need for the `FeatureAngle`s, with one row to a lane. All packs are real.

    Attributes:
        terms: Every angle is a sum of such terms.
        table: For each row, the numbers that the terms multiply.
        columns: Those of the rows that are in the lanes.
        angles: For each angle, the cosine and sine of its half, and the loss's derivative by it.
        sums: For each term, the sum over rows of its column times that derivative.
    """

    terms: Array
    table: Array
    columns: Array
    angles: Array
    sums: Array


class FeatureTerms:
    """`angles` as sums of few terms, each a weight times one column of a table.

    Features whose weights in an angle are all fixed, or all multiples of one slot, are summed
    into one column before training begins.

    Attributes:
        count: How many angles there are.
    """

    def __init__(self, angles: Sequence[FeatureAngle]) -> None:
        self.count = len(angles)
        columns: dict[tuple[tuple[int, float], ...], int] = {(): 0}
        terms = []
        for number, angle in enumerate(angles):
            terms.append((number, 0, *slot_and_scale(angle.bias)))
            by_slot: dict[int, list[tuple[int, float]]] = {}
            for feature, weight in zip(angle.features, angle.weights, strict=True):
                slot, scale = slot_and_scale(weight)
                by_slot.setdefault(slot, []).append((feature, scale))
            for slot, parts in by_slot.items():
                feature, scale = parts[0]
                key, scale = (tuple(parts), 1.0) if parts[1:] else (((feature, 1.0),), scale)
                terms.append((number, columns.setdefault(key, len(columns)), slot, scale))
        # In this order neighbours add to different angles, and need not wait for each other.
        self._terms = np.array(sorted(terms, key=lambda term: term[1]), TERM)
        self._columns = list(columns)

    def allocate(self, double: bool) -> RowWork:
        """The memory for the kernels, with a table of no rows."""
        columns, angles = len(self._columns), ANGLE_PACKS * self.count
        packs = empty_packs(columns + angles + len(self._terms), double, real=True)
        packs[:] = 0
        parts = packs[:columns], packs[columns : columns + angles], packs[columns + angles :]
        return RowWork(self._terms, np.empty((0, columns)), *parts)

    def table(self, features: Array) -> Array:
        """The columns for each row of `features`. The first, which the biases multiply, is 1."""
        table = np.ones((len(features), len(self._columns)))
        for column, parts in enumerate(self._columns[1:], 1):
            chosen, weights = zip(*parts, strict=True)
            table[:, column] = features.take(chosen, axis=1) @ weights
        return table


def slot_and_scale(term: Slot | float) -> tuple[int, float]:
    """A slot as it is, and a fixed number as a multiple of slot -1."""
    return term if isinstance(term, Slot) else (-1, term)


@lru_cache(maxsize=8)
def product_encoding(encoding: Circuit) -> tuple[Gate, ...] | None:
    """The gates of `encoding` with `FeatureAngle`s for its slots, if it cheaply makes products."""
    gates = encoding.gates
    short = len(gates) <= _MOST_GATES_PER_QUBIT * encoding.qubits
    if not short or any(len(gate.qubits) > 1 or gate.name in GENERAL for gate in gates):
        return None

    def by_row(angle: Angle) -> Angle:
        return FeatureAngle((angle.number,), (angle.scale,)) if isinstance(angle, Slot) else angle

    return tuple(gate._replace(angles=tuple(map(by_row, gate.angles))) for gate in gates)


def with_one_target(gates: Iterable[Gate]) -> Iterator[Gate]:
    """`gates`, with each `rxx`, `ryy` and `rzz` by a `FeatureAngle` turning one qubit alone."""
    for gate in gates:
        if gate.name in _AROUND and isinstance(gate.angles[0], FeatureAngle):
            name, target = _AROUND[gate.name]
            around = Gate(name, gate.qubits, (), gate.when)
            turned = gate._replace(name=gate.name[:2], qubits=(gate.qubits[target],))
            yield from (around, turned, around)
        else:
            yield gate
