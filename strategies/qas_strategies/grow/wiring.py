"""Moving entanglers and fitting rotations around them, in spaces that are built gate by gate.

Entanglers are scarce and rotations cheap. So a move changes only the entanglers, and rotations are
then offered on every stretch of wire between them. One gradient shows which are worth their room.
"""

from typing import NamedTuple, Self

import numpy as np

import qas_bench as qb
from qas_strategies.actions import ActionTable
from qas_strategies.grow.moves import Child

FULL_TURN = 3
"""So many rotations in a row make any one-qubit gate."""


class Piece(NamedTuple):
    """A gate, its angles in a column each, and whether the parent lacks it."""

    name: str
    qubits: tuple[int, ...]
    angles: qb.Array
    new: bool = False


class Wiring:
    """Makes children by changing entanglers. `of` gives one if the space allows it."""

    def __init__(self, problem: qb.Problem, table: ActionTable, axes: list[str]) -> None:
        self._problem, self._table = problem, table
        self._axes = sorted(axes, key=["ry", "rz", "rx"].index)[:2]
        self._links = [gate for gate in table.numbers if len(gate[1]) == 2]

    @classmethod
    def of(cls, problem: qb.Problem) -> Self | None:
        """None unless every action of the space is one gate, with rotations and entanglers."""
        try:
            table = ActionTable(problem, "grow")
            wiring = cls(problem, table, table.axes("grow"))
        except qb.Unsuitable:
            return None
        single = len(table.numbers) == len(table.actions)
        bare = not table.space.build(table.space.empty()).gates
        return wiring if single and bare and wiring._links else None

    def rewire(self, parent: Child, rows: qb.Array, rng: np.random.Generator) -> Child | None:
        """The parent with an entangler added or, if there is no room or by chance, replaced."""
        pieces = _pieces(parent)
        links = [i for i, piece in enumerate(pieces) if len(piece.qubits) == 2]
        link, at = self._link(rng), int(rng.integers(len(pieces) + 1))
        if links and (rng.random() < 0.5 or not self._fit([*(pieces[i] for i in links), link])):
            del pieces[gone := links[rng.integers(len(links))]]
            at = gone if rng.random() < 0.5 else at
        pieces.insert(at, link)
        return self._dressed(pieces, rows, rng)

    def dress(self, parent: Child, rows: qb.Array, rng: np.random.Generator) -> Child | None:
        """The parent with the rotations that promise most, in place of those that do least."""
        return self._dressed(_pieces(parent), rows, rng)

    def fresh(self, rng: np.random.Generator) -> qb.Json:
        """A genotype of random entanglers, as many as leave room for rotations between them."""
        qubits = self._problem.space.qubits
        pieces, last = list[Piece](), None
        for _ in range(max(1, (self._table.longest - qubits) // 3)):
            link = self._link(rng)
            if set(link.qubits) == last:
                link = self._link(rng)
            if self._fit([*pieces, link]):
                pieces.append(link)
                last = set(link.qubits)
        pieces = self._offered(pieces)
        spare = [i for i, piece in enumerate(pieces) if len(piece.qubits) == 1]
        spare.sort(key=lambda i: self._axes.index(pieces[i].name) + 2 * rng.random())
        gone = set(spare[::-1][: max(0, len(pieces) - self._table.longest)])
        return self._assembled([p for i, p in enumerate(pieces) if i not in gone]).genotype

    def _link(self, rng: np.random.Generator) -> Piece:
        name, qubits = self._links[rng.integers(len(self._links))]
        return self._new(name, qubits)

    def _new(self, name: str, qubits: tuple[int, ...]) -> Piece:
        count = self._table.parameters[self._table.numbers[name, qubits]]
        return Piece(name, qubits, np.zeros((self._problem.parts, count)), True)

    def _fit(self, pieces: list[Piece]) -> bool:
        return len(self._table.assemble(self._numbers(pieces))[1]) == len(pieces)

    def _numbers(self, pieces: list[Piece]) -> list[int]:
        return [self._table.numbers[piece.name, piece.qubits] for piece in pieces]

    def _offered(self, pieces: list[Piece]) -> list[Piece]:
        """`pieces` with like rotations in a row joined, and new ones on each stretch of wire."""
        result: list[Piece] = []
        stretches: list[list[Piece]] = [[] for _ in range(self._problem.space.qubits)]

        def close(qubit: int) -> None:
            stretch, stretches[qubit] = stretches[qubit], []
            missing = [axis for axis in self._axes if all(axis != p.name for p in stretch)]
            result.extend(stretch)
            result.extend(self._new(axis, (qubit,)) for axis in missing if len(stretch) < FULL_TURN)

        for piece in pieces:
            stretch = stretches[piece.qubits[0]]
            if len(piece.qubits) > 1:
                for qubit in piece.qubits:
                    close(qubit)
                result.append(piece)
            elif stretch and stretch[-1].name == piece.name and piece.angles.shape[1] == 1:
                stretch[-1] = piece._replace(angles=stretch[-1].angles + piece.angles)
            else:
                stretch.append(piece)
        for qubit in range(len(stretches)):
            close(qubit)
        return result

    def _dressed(
        self, pieces: list[Piece], rows: qb.Array, rng: np.random.Generator
    ) -> Child | None:
        pieces = self._offered(pieces)
        if (excess := len(pieces) - self._table.longest) > 0:
            builder = qb.CircuitBuilder(self._problem.space.qubits)
            for piece in pieces:
                builder.add(piece.name, *piece.qubits)
            circuit = builder.build(readout=range(self._problem.space.reads))
            part, angles = int(rng.integers(self._problem.parts)), _angles(pieces)
            slopes = np.abs(self._problem.gradient(circuit, angles[part], rows, part)[1])
            worth = np.abs(np.sin(angles / 2)).max(axis=0) + slopes / (slopes.max() or 1)
            worth += 0.1 * rng.random(len(worth))
            spare = {
                at: worth[gate.slots[0]]
                for at, gate in enumerate(circuit.gates)
                if len(gate.qubits) == len(gate.slots) == 1
            }
            gone = set(sorted(spare, key=spare.__getitem__)[:excess])
            pieces = [piece for at, piece in enumerate(pieces) if at not in gone]
        child = self._assembled(pieces)
        return child if child.circuit.gates else None

    def _assembled(self, pieces: list[Piece]) -> Child:
        """The child of those `pieces` that fit in the space and the limits."""
        genotype, kept = self._table.assemble(self._numbers(pieces))
        pieces = [pieces[at] for at in kept]
        new = np.array([p.new for p in pieces for _ in range(p.angles.shape[1])], dtype=bool)
        angles = _angles(pieces) if pieces else np.zeros((self._problem.parts, 0))
        return Child(genotype, self._problem.build(genotype), angles, new)


def _pieces(child: Child) -> list[Piece]:
    return [Piece(g.name, g.qubits, child.angles[:, list(g.slots)]) for g in child.circuit.gates]


def _angles(pieces: list[Piece]) -> qb.Array:
    return np.concatenate([piece.angles for piece in pieces], axis=1)
