"""What a space that is built gate by gate has to offer, and how much of it fits."""

from collections.abc import Sequence
from typing import Self

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.blocks import BlockPool
from qas_strategies.general.grow.moves import Child
from qas_strategies.general.grow.pieces import (
    SELF_INVERSE,
    Piece,
    angles_of,
    observable,
    with_rotations,
)
from qas_strategies.shared.actions import AXES, ActionTable, Placement


class Wiring:
    """Puts circuits together from the gates of a space. `of` gives one if the space allows it.

    Attributes:
        plain: Whether the space has only rotations and entanglers without an angle.
        from_zero: Whether the input is |0...0>.
        links: The two-qubit gates.
        pool: The blocks that can be inserted.
    """

    def __init__(self, problem: qb.Problem, table: ActionTable, axes: list[str]) -> None:
        self.problem, self.table = problem, table
        start, qubits = problem.space.initial_state, problem.space.qubits
        self.from_zero = start is not None and not start.gates
        self.plain = all(name in AXES + SELF_INVERSE for name, _ in table.numbers)
        self.links = [gate for gate in table.numbers if len(gate[1]) == 2]
        rotating = [gate for gate in self.links if table.parameters[table.numbers[gate]] == 1]
        self.pool = BlockPool(qubits, axes, self.links, rotating, self.from_zero)
        # Two rotations after an entangler are enough, since a third would pass through it.
        self._later = sorted(axes, key=["ry", "rz", "rx"].index)[:2]
        self._first = self._later if self.from_zero else self._later[1:] + self._later
        reads = [objective.measurement for objective in problem.objectives]
        chances = [read for read in reads if isinstance(read, qb.Probabilities)]
        self._read = {q for read in chances for q in read.qubits(self.circuit([]))}
        self._only_chances = len(chances) == len(reads)

    @classmethod
    def of(cls, problem: qb.Problem) -> Self | None:
        """None unless the space takes single gates in any order, rotations and entanglers too."""
        try:
            table = ActionTable(problem, "grow")
            wiring = cls(problem, table, table.axes("grow"))
        except qb.Unsuitable:
            return None
        single = len(table.numbers) == len(table.actions)
        bare = not table.space.build(table.space.empty()).gates
        return wiring if table.any_order and single and bare and wiring.links else None

    def new(self, gate: Placement) -> Piece:
        """`gate` at angle zero."""
        count = self.table.parameters[self.table.numbers[gate]]
        return Piece(*gate, np.zeros((self.problem.parts, count)), new=True)

    def offered(self, pieces: Sequence[Piece]) -> list[Piece]:
        """`pieces` with all the rotations that they could use, less what the task cannot see."""
        qubits, parts = self.problem.space.qubits, self.problem.parts
        dressed = with_rotations(pieces, qubits, self._first, self._later, parts)
        return observable(dressed, self._read) if self._only_chances else dressed

    def excess(self, pieces: Sequence[Piece]) -> int:
        """How many of `pieces` the space and the limits have no room for."""
        return len(pieces) - len(self._assemble(pieces)[1])

    def child(self, pieces: Sequence[Piece]) -> Child:
        """The child of those `pieces` that there is room for."""
        genotype, kept = self._assemble(pieces)
        pieces = [pieces[at] for at in kept]
        new = np.array([p.new for p in pieces for _ in range(p.angles.shape[1])], dtype=bool)
        angles = angles_of(pieces, self.problem.parts)
        return Child(genotype, self.problem.build(genotype), angles, new)

    def circuit(self, pieces: Sequence[Piece]) -> qb.Circuit:
        """The circuit of `pieces`, which may be beyond the space and the limits."""
        gates, slot, space = [], 0, self.problem.space
        for name, qubits, angles, _ in pieces:
            slots = range(slot, slot := slot + angles.shape[1])
            gates.append(qb.Gate(name, qubits, tuple(map(qb.Slot, slots))))
        return qb.Circuit(space.qubits, tuple(gates), tuple(range(space.reads)))

    def _assemble(self, pieces: Sequence[Piece]) -> tuple[qb.Json, list[int]]:
        return self.table.assemble([self.table.numbers[piece[:2]] for piece in pieces])
