"""A circuit in the making, as one primitive hands it to the next."""

from collections.abc import Sequence
from typing import Any

import qas_bench as qb
from qas_spaces.motifs.edges import Edge

MAX_GATES = 100_000
MAX_ANGLES = 1_000_000


class Assembly:
    """The gates so far, and which qubits are still live.

    Attributes:
        qubits: How many qubits there are.
        live: The qubits that the next primitive acts on, in the order it sees them.
        unitaries: How many edges have been given one.
        parameters: How many slots the gates have.
        weights: Each primitive that has weights, with the slots of each of their copies.
    """

    def __init__(self, qubits: int) -> None:
        self.qubits = qubits
        self.live = list(range(qubits))
        self.unitaries = 0
        self.parameters = 0
        self.weights: list[tuple[object, list[range]]] = []
        self._dropped: list[int] = []
        self._gates: list[qb.Gate] = []
        self._angles = 0

    def keep(self, qubits: Sequence[int]) -> None:
        """Make `qubits` the live ones."""
        kept = set(qubits)
        self._dropped = [q for q in (*self.live, *self._dropped) if q not in kept]
        self.live = list(qubits)

    def place(
        self, primitive: object, unitary: qb.Circuit, edges: Sequence[Edge], share: bool
    ) -> None:
        """Put a primitive's `unitary` on each edge, with new weights for all or for each."""
        self._angles += len(edges) * sum(len(gate.angles) for gate in unitary.gates)
        gates = len(self._gates) + len(edges) * len(unitary.gates)
        if gates > MAX_GATES or self._angles > MAX_ANGLES:
            raise qb.InputError(f"a motif may have {MAX_GATES:,} gates with {MAX_ANGLES:,} angles")
        self.unitaries += len(edges)
        if edges and (size := unitary.parameters):
            firsts = range(
                self.parameters, self.parameters + size * (1 if share else len(edges)), size
            )
            self.weights.append((primitive, [range(first, first + size) for first in firsts]))
        for number, edge in enumerate(edges):
            if number == 0 or not share:
                weights = self._new_weights(unitary)
            wire = [self.live[position] for position in edge].__getitem__
            self._gates += [
                qb.Gate(gate.name, tuple(map(wire, gate.qubits)), angles)
                for gate, angles in zip(unitary.gates, weights, strict=True)
            ]

    def circuit(self, reads: int) -> qb.Circuit:
        """The circuit. It reads the first live qubits and, if need be, those pooled last."""
        if not 1 <= reads <= self.qubits:
            raise qb.InputError(f"cannot read {reads} of {self.qubits} qubits")
        readout = sorted((self.live + self._dropped)[:reads])
        return qb.Circuit(self.qubits, tuple(self._gates), tuple(readout))

    def _new_weights(self, unitary: qb.Circuit) -> list[tuple[Any, ...]]:
        """The angles of each gate, with slots that follow those in use. Fixed angles stay."""
        first = self.parameters
        self.parameters += unitary.parameters
        return [
            tuple([qb.Slot(first + a.number) if isinstance(a, qb.Slot) else a for a in gate.angles])
            for gate in unitary.gates
        ]
