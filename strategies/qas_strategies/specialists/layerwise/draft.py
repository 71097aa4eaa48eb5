"""A circuit of the space `cz_layers` with its angles, in a form that is easy to edit.

Each qubit's rotation is kept as a 3 x 3 matrix that turns the Bloch sphere, so that merging two or
splitting one is a matrix product.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

import qas_bench as qb

Pair = tuple[int, int]

_Z = np.diag([-1.0, -1.0, 1.0])


@dataclass
class Draft:
    """CZ gates and the rotations between them.

    Attributes:
        real: Whether all rotations are about Y.
        opening: The rotation that each qubit starts with.
        gates: For each CZ, the rotation that follows it on each of its two qubits.
    """

    real: bool
    opening: dict[int, qb.Array]
    gates: list[dict[int, qb.Array]]

    @classmethod
    def of(cls, trial: qb.Trial, qubits: int) -> Draft:
        """The circuit that `trial` trained."""
        real = trial.genotype["rotations"] == "real"
        zeros = np.array(trial.pruned, dtype=int) - np.arange(len(trial.pruned))
        angles = np.insert(trial.angles[0], zeros, 0.0).reshape(-1, 2 - real)
        turns = iter([_rotation(*row) for row in angles.tolist()])
        opening = {qubit: next(turns) for qubit in range(qubits)}
        return cls(real, opening, [{q: next(turns) for q in p} for p in trial.genotype["pairs"]])

    @classmethod
    def product(cls, vectors: qb.Array, real: bool) -> Draft:
        """The circuit without CZ gates that prepares a Bloch vector on each qubit."""
        return cls(real, {q: _rotation(*_aiming(v, real)) for q, v in enumerate(vectors)}, [])

    @property
    def genotype(self) -> qb.Json:
        """The circuit as the space names it."""
        rotations = "real" if self.real else "complex"
        return {"rotations": rotations, "pairs": [list(gate) for gate in self.gates]}

    def angles(self) -> qb.Array:
        """The angles of the genotype's circuit.

        What they leave of a rotation is about Z. That commutes with CZ, so it moves to the front
        of the circuit, where it does nothing to |0>.
        """
        left = dict.fromkeys(self.opening, np.eye(3))
        backwards = []
        for turns in reversed([self.opening, *self.gates]):
            for qubit in reversed(turns):
                whole = left[qubit] @ turns[qubit]
                backwards.append(_aiming(whole[:, 2], self.real))
                left[qubit] = _rotation(*backwards[-1]).T @ whole
        return np.ravel(backwards[::-1])

    def insert(self, place: int, pair: Pair, count: int, rng: np.random.Generator) -> None:
        """Put `count` CZ gates at `place`, in a random basis. Two of them cancel."""
        bases = {qubit: self._random(math.pi, rng) for qubit in pair}
        self._insert(place, bases, count)

    def prepend(self, pair: Pair, spread: float, rng: np.random.Generator) -> None:
        """Put a CZ first. It does little, because its qubits are within `spread` of |0> there."""
        self._insert(0, {q: self._random(spread, rng) @ self.opening[q].T for q in pair}, 1)

    def remove(self, place: int, flipped: Collection[int] = ()) -> None:
        """Take out the CZ at `place`, and leave a Z gate on those of its qubits in `flipped`."""
        for qubit, turn in self.gates.pop(place).items():
            earlier = self._before(place, qubit)
            earlier[qubit] = (turn @ _Z if qubit in flipped else turn) @ earlier[qubit]

    def _insert(self, place: int, bases: dict[int, qb.Array], count: int) -> None:
        for qubit, basis in bases.items():
            earlier = self._before(place, qubit)
            earlier[qubit] = basis @ earlier[qubit]
        idle = [dict.fromkeys(bases, np.eye(3)) for _ in range(count - 1)]
        self.gates[place:place] = [*idle, {qubit: basis.T for qubit, basis in bases.items()}]

    def _before(self, place: int, qubit: int) -> dict[int, qb.Array]:
        earlier = (self.gates[i] for i in reversed(range(place)) if qubit in self.gates[i])
        return next(earlier, self.opening)

    def _random(self, spread: float, rng: np.random.Generator) -> qb.Array:
        return _rotation(*rng.normal(0, spread, 2 - self.real))


def _rotation(y: float, x: float = 0.0) -> qb.Array:
    """RY(y) and then RX(x)."""
    cy, sy, cx, sx = math.cos(y), math.sin(y), math.cos(x), math.sin(x)
    return np.array([[cy, 0, sy], [sx * sy, cx, -sx * cy], [-cx * sy, sx, cx * cy]])


def _aiming(vector: Sequence[float] | qb.Array, real: bool) -> tuple[float, ...]:
    """The angles of the `_rotation` that takes the Z axis to `vector`."""
    x, y, z = vector
    return (math.atan2(x, z),) if real else (math.atan2(x, math.hypot(y, z)), math.atan2(-y, z))
