"""Tables for the rotations by a `FeatureAngle`, whose angle differs from row to row."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import GENERAL
from qas_bench.circuits.operations import FeatureAngle, Gate, Slot, slots_as_features
from qas_bench.engines.native.packs import empty_packs
from qas_bench.types import Array

TERM = np.dtype(
    [
        ("angle", np.int64),  # Which angle it is a part of.
        ("column", np.int64),  # Its column in the row's line of `FeatureWorkspace.table`.
        ("slot", np.int64),  # -1 for a fixed weight.
        ("scale", np.float64),  # The factor on the parameter, or the fixed weight itself.
    ]
)
COSINE, SINE, DERIVATIVE, ANGLE_PACKS = range(4)

_MAX_GATES_PER_QUBIT = 3
_AROUND = {"rxx": ("cx", 0), "ryy": ("cy", 0), "rzz": ("cx", 1)}


class FeatureWorkspace(NamedTuple):
    """The kernels' memory for the `FeatureAngle`s, with one row to a lane. All packs are real.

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
                if len(parts) > 1:
                    key, scale = tuple(parts), 1.0
                else:  # The feature's own column, which other angles can share.
                    feature, scale = parts[0]
                    key = ((feature, 1.0),)
                terms.append((number, columns.setdefault(key, len(columns)), slot, scale))
        # In this order neighbours add to different angles, and need not wait for each other.
        self._terms = np.array(sorted(terms, key=lambda term: term[1]), TERM)
        self._columns = list(columns)

    def allocate(self, double: bool) -> FeatureWorkspace:
        """The memory for the kernels, with a table of no rows."""
        columns, angles = len(self._columns), ANGLE_PACKS * self.count
        packs = empty_packs(columns + angles + len(self._terms), double, real=True)
        packs[:] = 0
        parts = packs[:columns], packs[columns : columns + angles], packs[columns + angles :]
        return FeatureWorkspace(self._terms, np.empty((0, columns)), *parts)

    def table(self, features: Array) -> Array:
        """The columns for each row of `features`. The first, which the biases multiply, is 1."""
        table = np.ones((len(features), len(self._columns)))
        for column, parts in enumerate(self._columns[1:], 1):
            chosen, weights = zip(*parts, strict=True)
            table[:, column] = features.take(chosen, axis=1) @ weights
        return table


def slot_and_scale(term: Slot | float) -> tuple[int, float]:
    """The number and the scale of a slot. A fixed angle is a multiple of slot -1."""
    return term if isinstance(term, Slot) else (-1, term)


@lru_cache(maxsize=8)
def product_encoding(encoding: Circuit) -> tuple[Gate, ...] | None:
    """The gates of a short product `encoding`, with `FeatureAngle`s for its slots; else None."""
    gates = encoding.gates
    short = len(gates) <= _MAX_GATES_PER_QUBIT * encoding.qubits
    if not short or any(len(gate.qubits) > 1 or gate.name in GENERAL for gate in gates):
        return None
    return tuple(map(slots_as_features, gates))


def with_one_target(gates: Iterable[Gate]) -> Iterator[Gate]:
    """Rewrite each `rxx`, `ryy` and `rzz` by a `FeatureAngle` around a one-qubit rotation."""
    for gate in gates:
        if gate.name in _AROUND and isinstance(gate.angles[0], FeatureAngle):
            name, target = _AROUND[gate.name]
            around = Gate(name, gate.qubits, (), gate.when)
            rotation = gate._replace(name=gate.name[:2], qubits=(gate.qubits[target],))
            yield from (around, rotation, around)
        else:
            yield gate
