"""Editing a trained circuit of CZ gates and rotations, so that it keeps what it has learnt.

Each qubit's rotation is kept as a 3 x 3 matrix that acts on the Bloch sphere, so that merging two
or splitting one is a matrix product.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, product

import numpy as np

import qas_bench as qb
from qas_strategies.shared.losses import all_angles
from qas_strategies.specialists.layerwise.interactions import Pair, matchings

MAX_MEASURED_REMOVALS = 48
"""The most CZ gates at which the effect of a removal is measured, for one candidate."""
PREPENDED_SPREAD = 0.3
"""How far from |0> the qubits of a prepended CZ start. At |0> the gradient would vanish."""

Removal = dict[int, tuple[int, ...]]
"""The positions of CZ gates to remove, each with the qubits on which it leaves a Z."""

_Z = np.diag([-1.0, -1.0, 1.0])


@dataclass
class BlochCircuit:
    """A circuit of the space `cz_layers` with its angles, as CZ gates and rotation matrices.

    Attributes:
        real: Whether all rotations are about Y.
        initial: The rotation that each qubit starts with.
        gates: For each CZ, the rotation that follows it on each of its two qubits.
    """

    real: bool
    initial: dict[int, qb.Array]
    gates: list[dict[int, qb.Array]]

    @classmethod
    def of(cls, trial: qb.Trial, qubits: int) -> BlochCircuit:
        """The circuit that `trial` trained."""
        real = trial.genotype["rotations"] == "real"
        angles = all_angles(trial).reshape(-1, 1 if real else 2)
        rotations = iter([_rotation(*row) for row in angles.tolist()])
        initial = {qubit: next(rotations) for qubit in range(qubits)}
        gates = [{qubit: next(rotations) for qubit in pair} for pair in trial.genotype["pairs"]]
        return cls(real, initial, gates)

    @classmethod
    def product(cls, vectors: qb.Array, real: bool) -> BlochCircuit:
        """The circuit without CZ gates that prepares a Bloch vector on each qubit."""
        initial = {q: _rotation(*_angles_towards(v, real)) for q, v in enumerate(vectors)}
        return cls(real, initial, [])

    @property
    def genotype(self) -> qb.Json:
        """The circuit's genotype in the space."""
        rotations = "real" if self.real else "complex"
        return {"rotations": rotations, "pairs": [list(gate) for gate in self.gates]}

    def angles(self) -> qb.Array:
        """The angles of the genotype's circuit.

        RY and RX give a rotation up to one about Z. That remainder commutes with CZ, so it moves
        to the front of the circuit, where it does nothing to |0>.
        """
        remainder = dict.fromkeys(self.initial, np.eye(3))
        backwards = []
        for rotations in reversed([self.initial, *self.gates]):
            for qubit in reversed(rotations):
                whole = remainder[qubit] @ rotations[qubit]
                backwards.append(_angles_towards(whole[:, 2], self.real))
                remainder[qubit] = _rotation(*backwards[-1]).T @ whole
        return np.ravel(backwards[::-1])

    def insert(self, position: int, pair: Pair, count: int, rng: np.random.Generator) -> None:
        """Put `count` CZ gates at `position`, in a random basis. Two of them cancel."""
        bases = {qubit: self._random(math.pi, rng) for qubit in pair}
        self._insert(position, bases, count)

    def prepend(self, pair: Pair, spread: float, rng: np.random.Generator) -> None:
        """Put a CZ first. It does little, because its qubits are within `spread` of |0> there."""
        self._insert(0, {q: self._random(spread, rng) @ self.initial[q].T for q in pair}, 1)

    def remove(self, position: int, z_on: Collection[int] = ()) -> None:
        """Take out the CZ at `position`, and leave a Z gate on those of its qubits in `z_on`."""
        for qubit, rotation in self.gates.pop(position).items():
            earlier = self._before(position, qubit)
            if qubit in z_on:
                rotation = rotation @ _Z
            earlier[qubit] = rotation @ earlier[qubit]

    def _insert(self, position: int, bases: dict[int, qb.Array], count: int) -> None:
        for qubit, basis in bases.items():
            earlier = self._before(position, qubit)
            earlier[qubit] = basis @ earlier[qubit]
        idle = [dict.fromkeys(bases, np.eye(3)) for _ in range(count - 1)]
        self.gates[position:position] = [*idle, {qubit: basis.T for qubit, basis in bases.items()}]

    def _before(self, position: int, qubit: int) -> dict[int, qb.Array]:
        """The group of rotations that has the last one on `qubit` before `position`."""
        earlier = (self.gates[i] for i in reversed(range(position)) if qubit in self.gates[i])
        return next(earlier, self.initial)

    def _random(self, spread: float, rng: np.random.Generator) -> qb.Array:
        return _rotation(*rng.normal(0, spread, 1 if self.real else 2))


def _rotation(y: float, x: float = 0.0) -> qb.Array:
    """RY(y) and then RX(x)."""
    cy, sy, cx, sx = math.cos(y), math.sin(y), math.cos(x), math.sin(x)
    return np.array([[cy, 0, sy], [sx * sy, cx, -sx * cy], [-cx * sy, sx, cx * cy]])


def _angles_towards(vector: Sequence[float] | qb.Array, real: bool) -> tuple[float, ...]:
    """The angles of the `_rotation` that takes the Z axis to `vector`."""
    x, y, z = vector
    if real:
        return (math.atan2(x, z),)
    return math.atan2(x, math.hypot(y, z)), math.atan2(-y, z)


class Editor:
    """Edits a copy of the circuit of `parent`.

    Args:
        problem: Runs the circuits that measure where a change helps most.
        parent: The trial to start from.
        pairs: The pairs that a layer covers, as a staircase.
        rng: The source of all random choices.

    Attributes:
        circuit: The edited circuit.
    """

    def __init__(
        self, problem: qb.Problem, parent: qb.Trial, pairs: Sequence[Pair], rng: np.random.Generator
    ) -> None:
        self.circuit = BlochCircuit.of(parent, problem.space.qubits)
        self._problem = problem
        self._pairs = pairs
        self._rng = rng

    def append_layer(self, count: int, order: str) -> None:
        """End with two cancelling CZ gates on each of the `count` most promising pairs."""
        for pair in self._layer(count, order):
            self.circuit.insert(len(self.circuit.gates), pair, 2, self._rng)

    def prepend_layer(self, count: int, order: str) -> None:
        """Begin with one CZ on each of the `count` most promising pairs."""
        for pair in reversed(self._layer(count, order)):
            self.circuit.prepend(pair, PREPENDED_SPREAD, self._rng)

    def insert(self, count: int, pairs: Sequence[Pair]) -> None:
        """Put `count` CZ gates on some of `pairs`, anywhere."""
        for index in self._rng.integers(len(pairs), size=count):
            position = int(self._rng.integers(len(self.circuit.gates) + 1))
            self.circuit.insert(position, pairs[index], 1, self._rng)

    def remove(self, count: int) -> None:
        """Remove about `count` CZ gates, preferring those whose loss changes the energy least."""
        removals = self._removals(singles_only=count == 1)
        noise = self._rng.lognormal(sigma=1.5, size=len(removals))
        chosen: Removal = {}
        for index in np.argsort([cost for cost, _ in removals] * noise, kind="stable"):
            _, removal = removals[index]
            if len(chosen) < count and chosen.keys().isdisjoint(removal):
                chosen |= removal
        for position in sorted(chosen, reverse=True):
            self.circuit.remove(position, chosen[position])

    def _layer(self, count: int, order: str) -> list[Pair]:
        """About the `count` pairs with the largest gradients, in this `order`."""
        pairs = list(self._pairs)
        if count < len(pairs):
            norms = self._gradient_norms()
            noise = dict(zip(pairs, self._rng.lognormal(sigma=0.2, size=len(pairs)), strict=True))
            best = set(sorted(pairs, key=lambda pair: -norms[pair] * noise[pair])[:count])
            pairs = [pair for pair in pairs if pair in best]
        if order == "bricks":
            return list(chain(*matchings(pairs)))
        return pairs if order == "up" else pairs[::-1]

    def _gradient_norms(self) -> dict[Pair, float]:
        """For each pair, the norm of the energy's gradient by a general gate appended there."""
        circuit, angles = self._problem.build(self.circuit.genotype), self.circuit.angles()
        name = "so" if self.circuit.real else "su"
        norms = dict.fromkeys(self._pairs, 1e-9)
        size = qb.gate_shape(name).angles
        for pairs in matchings(self._pairs):
            slots = np.arange(len(pairs) * size).reshape(-1, size) + len(angles)
            added = [
                qb.Gate(name, pair, tuple(map(qb.Slot, own)))
                for pair, own in zip(pairs, slots.tolist(), strict=True)
            ]
            probe = replace(circuit, gates=(*circuit.gates, *added))
            with suppress(qb.Unsuitable):
                _, gradient = self._problem.gradient(probe, np.pad(angles, (0, slots.size)))
                for pair, own in zip(pairs, slots, strict=True):
                    norms[pair] += float(np.linalg.norm(gradient[own]))
        return norms

    def _removals(self, singles_only: bool) -> list[tuple[float, Removal]]:
        """Ways to remove a CZ, or two in a row on one pair, each with its change of the energy.

        A CZ whose one qubit is near |1> acts as a Z on the other, so a removal may leave that Z.
        """
        gates, angles = self.circuit.gates, self.circuit.angles()
        positions = np.sort(self._rng.permutation(len(gates))[:MAX_MEASURED_REMOVALS]).tolist()
        probe = _with_tunable_cz(self._problem.build(self.circuit.genotype), positions)
        try:
            loss = self._problem.loss_function(probe)
        except qb.Unsuitable:
            return [(1.0, {position: ()}) for position in positions]
        as_cz = np.tile([-math.pi / 2, math.pi / 2, math.pi / 2], (len(positions), 1))

        def energy(removal: Removal) -> float:
            cz_angles = as_cz.copy()
            for position, z_on in removal.items():
                rz_angles = [math.pi if qubit in z_on else 0.0 for qubit in gates[position]]
                cz_angles[positions.index(position)] = [0.0, *rz_angles]
            return loss.value(np.append(angles, cz_angles))

        def cheapest(*where: int) -> tuple[float, Removal]:
            """The best way to remove these gates, each leaving no Z or one."""
            options = [[(), *((qubit,) for qubit in gates[position])] for position in where]
            removals = [dict(zip(where, z_on, strict=True)) for z_on in product(*options)]
            costed = [(abs(energy(removal) - unchanged), removal) for removal in removals]
            return min(costed, key=lambda item: item[0])

        unchanged = energy({})
        singles = [cheapest(position) for position in positions]
        if singles_only:
            return singles
        adjacent = [i for i in positions if i - 1 in positions]
        repeats = [i for i in adjacent if gates[i].keys() == gates[i - 1].keys()]
        return singles + [cheapest(i - 1, i) for i in repeats]


def _with_tunable_cz(circuit: qb.Circuit, positions: Sequence[int]) -> qb.Circuit:
    """`circuit` with its CZ gates at `positions` written as RZZ and two RZ, at three new angles."""
    slots = map(qb.Slot, range(circuit.parameters, circuit.parameters + 3 * len(positions)))
    gates = []
    position = -1
    for gate in circuit.gates:
        if gate.name == "cz":
            position += 1
        if gate.name == "cz" and position in positions:
            gates.append(qb.Gate("rzz", gate.qubits, (next(slots),)))
            gates += [qb.Gate("rz", (qubit,), (next(slots),)) for qubit in gate.qubits]
        else:
            gates.append(gate)
    return replace(circuit, gates=tuple(gates))
