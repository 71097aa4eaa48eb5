"""Custom gates, each defined by its decomposition into built-in gates."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from qas_bench.circuits.gates import GATE_NAMES, PAULIS, DefinedGate, GateShape
from qas_bench.circuits.operations import (
    Angle,
    Gate,
    Slot,
    checked_gates,
    mapped,
    scaled,
    slot_numbers,
)
from qas_bench.circuits.size import cx_cost
from qas_bench.errors import InputError
from qas_bench.types import Array

MAX_MATRIX_QUBITS = 10


class GateDefinition(DefinedGate):
    """A gate made of built-in gates. Use it wherever a gate's name goes.

    Exports, noise and devices see the decomposition, and `cx_count` counts it. The definition is
    stored with the circuit, so a saved run opens without the code that made it.

    Args:
        name: What the gate is called. The definition equals this string.
        qubits: How many qubits it acts on.
        gates: Its decomposition on qubits 0, 1, ... `Slot(j)` stands for the gate's j-th angle.
        generators: Optionally a Pauli sum G_j for each angle, such that the gate is
            exp(-i Σ θ_j G_j) up to a global phase. Engines can then skip the decomposition.

    Raises:
        InputError: If the name is a built-in gate's, or the parts do not fit together.

    Examples:
        >>> cx, rz = Gate("cx", (0, 1)), Gate("rz", (1,), (Slot(0),))
        >>> GateDefinition("zz", 2, [cx, rz, cx], [{"ZZ": 0.5}]).cx_count
        2
    """

    gates: tuple[Gate, ...]
    generators: tuple[dict[str, float], ...]
    key: str
    """Tells apart definitions that share a name."""

    def __new__(
        cls,
        name: str,
        qubits: int,
        gates: Iterable[Gate],
        generators: Sequence[Mapping[str, float]] = (),
    ) -> GateDefinition:
        if name in GATE_NAMES or not name.isidentifier():
            raise InputError(f"{name!r} is a built-in gate or no identifier; choose another name")
        self = super().__new__(cls, name)
        self.gates = tuple(decompose(checked_gates(gates, qubits)))
        self.generators = tuple({s: float(c) for s, c in terms.items()} for terms in generators)
        angles = [angle for gate in self.gates for angle in gate.angles]
        slots = set(slot_numbers(angles))
        if any(g.when for g in self.gates) or not all(isinstance(a, Slot | float) for a in angles):
            raise InputError(f"the gates of {name} can depend on no measurement and no feature")
        if slots != set(range(len(slots))) or len(generators) not in (0, len(slots)):
            raise InputError(f"{name} needs slots numbered from 0, and a generator for all or none")
        if any(len(s) != qubits or set(s) - set(PAULIS) for terms in generators for s in terms):
            raise InputError(f"the generators of {name} must be strings of {qubits} of I, X, Y, Z")
        self.shape = GateShape(qubits, len(slots))
        self.cx_count = sum(cx_cost(gate.name, len(gate.qubits)) for gate in self.gates)
        content = repr((qubits, [(str(g.name), *g[1:3]) for g in self.gates], self.generators))
        self.key = f"{name}-{hashlib.sha256(content.encode()).hexdigest()[:12]}"
        return self

    def matrix(self, angles: Array) -> Array:
        """The gate's unitary. Leading axes of `angles` give a stack of unitaries."""
        self._require_matrix_size()
        size = 2**self.shape.qubits
        if angles.ndim > 1:
            return np.array([self.matrix(row) for row in angles])
        columns = np.eye(size, dtype=complex).reshape(*[2] * self.shape.qubits, size)
        for gate in self.gates:
            front = range(len(gate.qubits))
            moved = np.moveaxis(columns, gate.qubits, front)
            applied = gate.matrix(angles) @ moved.reshape(2 ** len(front), -1)
            columns = np.moveaxis(applied.reshape(moved.shape), front, gate.qubits)
        return columns.reshape(size, size)

    def generator_matrices(self) -> Array:
        """The generators as matrices, or an `InputError` if the definition has none."""
        self._require_matrix_size()
        if not self.generators:
            raise InputError(f"the gate {self} was defined without generators")
        return np.array(
            [
                sum(c * reduce(np.kron, [PAULIS[p] for p in s]) for s, c in terms.items())
                for terms in self.generators
            ],
            dtype=complex,
        )

    @cached_property
    def conserves_particles(self) -> bool:
        """Whether the gate keeps the number of ones in every basis state, at any angles."""
        if self.generators:
            return all(map(commutes_with_number, self.generators))
        matrix = self.matrix(np.random.default_rng(0).uniform(1, 2, self.shape.angles))
        ones = np.bitwise_count(np.arange(len(matrix)))
        return bool(np.allclose(matrix[ones[:, np.newaxis] != ones], 0))

    def _require_matrix_size(self) -> None:
        if self.shape.qubits > MAX_MATRIX_QUBITS:
            raise InputError(f"{self} acts on {self.shape.qubits} qubits, too many for a matrix")

    def __eq__(self, other: object) -> bool:
        return self.key == other.key if isinstance(other, GateDefinition) else str(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.shape.qubits, self.gates, self.generators)


def decompose(gates: Iterable[Gate]) -> Iterator[Gate]:
    """Yield `gates`, with each defined gate replaced by its decomposition."""
    for gate in gates:
        if isinstance(gate.name, GateDefinition):
            for name, qubits, angles, _ in gate.name.gates:
                placed = tuple(gate.qubits[q] for q in qubits)
                yield Gate(
                    name, placed, tuple(_substitute(a, gate.angles) for a in angles), gate.when
                )
        else:
            yield gate


def commutes_with_number(terms: Mapping[str, float]) -> bool:
    """Whether a Pauli sum conserves the number of ones."""
    commutator: defaultdict[str, float] = defaultdict(float)
    for string, coefficient in terms.items():
        for q, letter in enumerate(string):
            if letter in "XY":
                other, sign = ("Y", -1) if letter == "X" else ("X", 1)
                commutator[string[:q] + other + string[q + 1 :]] += sign * coefficient
    return all(abs(value) < 1e-8 for value in commutator.values())


def _substitute(inner: Angle, arguments: Sequence[Angle]) -> Angle:
    """An angle of a definition's gate, with the call's `arguments` in place of its slot."""
    if not isinstance(inner, Slot):
        return inner
    return mapped(arguments[inner.number], lambda term: scaled(term, inner.scale))
