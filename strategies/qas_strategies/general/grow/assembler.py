"""Editing lists of gates, and turning them into genotypes of a space that is built gate by gate."""

from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.blocks import BlockPool
from qas_strategies.general.grow.genotype_moves import Child
from qas_strategies.shared.actions import AXES, ActionTable, Placement
from qas_strategies.shared.bound_gates import (
    CONTROLLED_PAULIS,
    MIN_MAGNITUDE,
    BoundGate,
    angles_of,
    merged,
)

EULER_ROTATIONS = 3
"""This many rotations in a row make any one-qubit gate."""


class Assembler:
    """Puts circuits together from the gates of a space. Make one with `of`.

    Attributes:
        plain: Whether the space has only one-qubit rotations and controlled Pauli gates.
        from_zero: Whether the input is |0...0>.
        entanglers: The two-qubit gates of the space.
        pool: The blocks that can be inserted.
    """

    def __init__(self, problem: qb.Problem, table: ActionTable, axes: list[str]) -> None:
        self.problem = problem
        self.table = table
        self.from_zero = table.from_zero
        self.plain = all(name in AXES + CONTROLLED_PAULIS for name, _ in table.numbers)
        self.entanglers = [gate for gate in table.numbers if len(gate[1]) == 2]
        rotating = [gate for gate in self.entanglers if table.parameters[table.numbers[gate]] == 1]
        self.pool = BlockPool(problem.space.qubits, axes, self.entanglers, rotating, self.from_zero)
        # Two rotations after an entangler are enough, since a third would pass through it.
        self._later_axes = sorted(axes, key=["ry", "rz", "rx"].index)[:2]
        self._first_axes = self._later_axes
        if not self.from_zero:
            self._first_axes = self._later_axes[1:] + self._later_axes
        self._read = self._read_qubits()

    @classmethod
    def of(cls, problem: qb.Problem) -> Self | None:
        """An assembler, if the space takes single rotations and entanglers in any order."""
        try:
            table = ActionTable(problem, "grow")
            assembler = cls(problem, table, table.axes("grow"))
        except qb.Unsuitable:
            return None
        single_gates = len(table.numbers) == len(table.actions)
        starts_empty = not table.space.build(table.space.empty()).gates
        if table.any_order and single_gates and starts_empty and assembler.entanglers:
            return assembler
        return None

    def new_gate(self, placement: Placement) -> BoundGate:
        """A new gate at angle zero."""
        count = self.table.parameters[self.table.numbers[placement]]
        return BoundGate(*placement, np.zeros((self.problem.parts, count)), new=True)

    def with_rotations(self, gates: Sequence[BoundGate]) -> list[BoundGate]:
        """`gates` with new rotations at angle zero on every stretch of wire between entanglers.

        Gates that the task cannot see are left out.
        """
        qubits = self.problem.space.qubits
        result: list[BoundGate] = []
        stretches: list[list[BoundGate]] = [[] for _ in range(qubits)]
        wanted = [self._first_axes] * qubits
        zero = np.zeros((self.problem.parts, 1))

        def end_stretch(qubit: int) -> None:
            stretch = stretches[qubit]
            if len(stretch) < EULER_ROTATIONS:
                for axis in wanted[qubit]:
                    if stretch and stretch[0].name == axis:
                        result.append(stretch.pop(0))
                    else:
                        result.append(BoundGate(axis, (qubit,), zero, new=True))
            result.extend(stretch)
            stretches[qubit] = []
            wanted[qubit] = self._later_axes

        for gate in gates:
            if len(gate.qubits) == 1:
                stretches[gate.qubits[0]].append(gate)
                continue
            for qubit in gate.qubits:
                end_stretch(qubit)
            result.append(gate)
        for qubit in range(qubits):
            end_stretch(qubit)
        return result if self._read is None else observable(result, self._read)

    def excess(self, gates: Sequence[BoundGate]) -> int:
        """How many of `gates` the space and the limits have no room for."""
        _, kept = self._assemble(gates)
        return len(gates) - len(kept)

    def child(self, gates: Sequence[BoundGate]) -> Child:
        """The child made of those `gates` that there is room for."""
        genotype, kept = self._assemble(gates)
        gates = [gates[at] for at in kept]
        new = np.array([gate.new for gate in gates for _ in range(gate.parameters)], dtype=bool)
        angles = angles_of(gates, self.problem.parts)
        return Child(genotype, self.problem.build(genotype), angles, new)

    def circuit(self, gates: Sequence[BoundGate]) -> qb.Circuit:
        """The circuit of `gates`, which may be beyond the space and the limits."""
        unbound, start = [], 0
        for gate in gates:
            end = start + gate.parameters
            unbound.append(qb.Gate(gate.name, gate.qubits, tuple(map(qb.Slot, range(start, end)))))
            start = end
        space = self.problem.space
        return qb.Circuit(space.qubits, tuple(unbound), tuple(range(space.reads)))

    def _assemble(self, gates: Sequence[BoundGate]) -> tuple[qb.Json, list[int]]:
        return self.table.assemble([self.table.numbers[gate.placement] for gate in gates])

    def _read_qubits(self) -> set[int] | None:
        """The qubits whose outcomes are all that the task sees, or None if it sees more."""
        read = set[int]()
        for objective in self.problem.objectives:
            if not isinstance(objective.measurement, qb.Probabilities):
                return None
            read.update(objective.measurement.qubits(self.circuit([])))
        return read


def entangler_positions(gates: Sequence[BoundGate]) -> list[int]:
    """The positions of the two-qubit gates."""
    return [at for at, gate in enumerate(gates) if len(gate.qubits) == 2]


def rotation_positions(gates: Sequence[BoundGate]) -> list[int]:
    """The positions of the gates with one angle, except for new entanglers."""
    return [
        at
        for at, gate in enumerate(gates)
        if gate.parameters == 1 and (len(gate.qubits) == 1 or not gate.new)
    ]


def simplified(gates: Sequence[BoundGate], from_zero: bool) -> list[BoundGate]:
    """`gates` with equal rotations in a row merged, and without the gates that do nothing.

    Those are rotations of negligible angle, equal entanglers in a row and, if the input is
    |0...0>, entanglers whose control is still |0>.
    """

    def is_idle(gate: BoundGate, earlier: Sequence[BoundGate]) -> bool:
        if gate.name in AXES:
            return gate.magnitude < MIN_MAGNITUDE
        if from_zero and gate.name in CONTROLLED_PAULIS:
            return not any(gate.qubits[0] in other.targets for other in earlier)
        return False

    return merged(gates, _on_other_qubits, is_idle)


def _on_other_qubits(gate: Placement, other: Placement) -> bool:
    return set(gate[1]).isdisjoint(other[1])


def observable(gates: Sequence[BoundGate], read: Iterable[int]) -> list[BoundGate]:
    """Those of `gates` that can change the probabilities of the outcomes of the qubits `read`."""
    # The layered prior applies the same rule to genotypes. Spaces and strategies share no code.
    kept, live, rotated = [], set(read), set[int]()
    for gate in reversed(gates):
        # Until a qubit is rotated only its value matters, which a control or a phase leaves alone.
        only_values_matter = rotated.isdisjoint(gate.qubits)
        diagonal = gate.name in ("rz", "cz")
        if only_values_matter and (diagonal or live.isdisjoint(gate.targets)):
            continue
        kept.append(gate)
        live.update(gate.qubits)
        if gate.name != "cx" or not only_values_matter:
            rotated.update(gate.qubits)
    return kept[::-1]
