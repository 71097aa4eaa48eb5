"""Moves that change entanglers and fit rotations around them, in spaces built gate by gate.

Entanglers are scarce and rotations cheap. So a move changes only the entanglers, and then puts
rotations on every stretch of wire between them. One gradient shows which are worth keeping.
"""

from collections.abc import Sequence

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.assembler import (
    Assembler,
    entangler_positions,
    rotation_positions,
    simplified,
)
from qas_strategies.general.grow.blocks import IdentityBlock
from qas_strategies.general.grow.genotype_moves import Child
from qas_strategies.shared.bound_gates import BoundGate, angles_of, bind

BLOCKS_PER_TRY = 20
FIRST_ANGLE = 0.15
"""The size of a new block's angle. Its sign is the one that lowers the loss."""
REPLACE_SHARE = 2 / 3
"""How often a new entangler takes the place of another although there is room for both."""
ONE_ROTATION_SHARE = 0.5
"""How often only one new rotation is kept, whatever the room."""
MAGNITUDE_WEIGHT = 3
"""A rotation's merit is this times its magnitude, plus its derivative relative to the largest."""
MIN_DERIVATIVE_SCALE = 3e-3
"""Stands in for the largest derivative where all are smaller."""
BLOCK_NOISE, ROTATION_NOISE, THINNING_NOISE = 0.2, 0.15, 0.7
"""The strength of the noise on each of these choices, so that a parent's children differ."""


class GateMoves:
    """Makes children of one parent by editing its gates. A move returns None if it finds none.

    Args:
        assembler: Turns lists of gates into children.
        parent: The trained circuit.
        rows: The training rows on which changes are compared.
        tries: How many changes a move compares.
        rng: The source of all random choices.
    """

    def __init__(
        self,
        assembler: Assembler,
        parent: Child,
        rows: qb.Array,
        tries: int,
        rng: np.random.Generator,
    ) -> None:
        self._assembler = assembler
        self._problem = assembler.problem
        self._rows = rows
        self._tries = tries
        self._rng = rng
        self._gates = bind(parent.circuit, parent.angles)
        self._part = int(rng.integers(self._problem.parts))

    def insert(self) -> Child | None:
        """Insert the identity block with the largest derivative per entangler."""
        assembler, gates = self._assembler, self._gates
        if not assembler.pool:
            return None
        count = BLOCKS_PER_TRY * self._tries if self._tries > 1 else 1
        blocks = assembler.pool.draw(gates, count, self._rng)
        while blocks and (derivatives := self._block_derivatives(blocks)) is None:
            blocks = blocks[1::2]
        if not blocks or derivatives is None:
            return None
        merits = (np.abs(derivatives) + 1e-9) / [block.entanglers for block in blocks]
        merits *= self._rng.lognormal(0, BLOCK_NOISE, len(blocks))
        best = int(merits.argmax())
        at, before, rotation, after = blocks[best]
        block = [assembler.new_gate(each) for each in (*before, rotation, *after)]
        block[len(before)].angles[self._part] = -np.copysign(FIRST_ANGLE, derivatives[best])
        gates = simplified([*gates[:at], *block, *gates[at:]], assembler.from_zero)
        while assembler.excess([gates[at] for at in entangler_positions(gates)]):
            gates = self._drop_entangler(gates)
        return self._fit_rotations(gates)

    def rewire(self) -> Child | None:
        """Add the least harmful of some random entanglers, mostly in place of another."""
        assembler, gates, rng = self._assembler, self._gates, self._rng
        numbers = rng.integers(len(assembler.entanglers), size=self._tries)
        drawn = [assembler.new_gate(assembler.entanglers[number]) for number in numbers]
        present = [gates[at] for at in entangler_positions(gates)]
        if present and (rng.random() < REPLACE_SHARE or assembler.excess([*present, drawn[0]])):
            gates = self._drop_entangler(gates)
        places = rng.integers(len(gates) + 1, size=len(drawn))
        changed = [[*gates[:at], new, *gates[at:]] for at, new in zip(places, drawn, strict=True)]
        best = min(changed, key=self._loss) if len(changed) > 1 else changed[0]
        return self._fit_rotations(best)

    def cut(self) -> Child | None:
        """Remove a random entangler."""
        if not entangler_positions(self._gates):
            return None
        return self._fit_rotations(self._drop_entangler(self._gates))

    def add_rotations(self) -> Child | None:
        """Add the rotations that promise most, in place of those that do least."""
        return self._fit_rotations(self._gates)

    def thin(self) -> Child | None:
        """Remove the gates that do nothing, and one rotation that does little."""
        gates = simplified(self._gates, self._assembler.from_zero)
        rotations = rotation_positions(gates)
        if not rotations:
            return None
        magnitudes = np.array([gates[at].magnitude for at in rotations])
        magnitudes *= self._rng.lognormal(0, THINNING_NOISE, len(rotations))
        del gates[rotations[magnitudes.argmin()]]
        return self._child(simplified(gates, self._assembler.from_zero))

    def _drop_entangler(self, gates: list[BoundGate]) -> list[BoundGate]:
        """`gates` without a random entangler, if possible one that is not new."""
        positions = entangler_positions(gates)
        dropped = self._rng.choice([at for at in positions if not gates[at].new] or positions)
        return gates[:dropped] + gates[dropped + 1 :]

    def _fit_rotations(self, gates: list[BoundGate]) -> Child | None:
        """The child with these entanglers, and the best rotations that there is room for."""
        assembler = self._assembler
        gates = assembler.with_rotations(simplified(gates, assembler.from_zero))
        excess = assembler.excess(gates)
        rotations = rotation_positions(gates)
        if self._rng.random() < ONE_ROTATION_SHARE:
            at_zero = sum(gates[at].magnitude == 0 for at in rotations)
            excess = max(excess, at_zero - 1)
        if excess and rotations:
            derivatives = self._derivatives(gates, rotations)
            if derivatives is None:
                return None
            merits = np.abs(derivatives) / np.abs(derivatives).max(initial=MIN_DERIVATIVE_SCALE)
            merits += [MAGNITUDE_WEIGHT * gates[at].magnitude for at in rotations]
            merits += ROTATION_NOISE * self._rng.random(len(rotations))
            dropped = {rotations[i] for i in np.argsort(merits)[:excess]}
            gates = [gate for at, gate in enumerate(gates) if at not in dropped]
        return self._child(gates)

    def _child(self, gates: list[BoundGate]) -> Child | None:
        child = self._assembler.child(gates)
        return child if child.circuit.gates else None

    def _block_derivatives(self, blocks: Sequence[IdentityBlock]) -> qb.Array | None:
        """The loss's derivative by each block's angle; None if the engine cannot run so many."""
        gates, positions, done = list[BoundGate](), [], 0
        zero = np.zeros((self._problem.parts, 1))
        for at, _, rotation, after in blocks:
            entanglers = [BoundGate(*placement, zero[:, :0]) for placement in after]
            gates += [*self._gates[done:at], *entanglers[::-1]]
            positions.append(len(gates))
            gates += [BoundGate(*rotation, zero), *entanglers]
            done = at
        return self._derivatives(gates + self._gates[done:], positions)

    def _derivatives(self, gates: list[BoundGate], positions: list[int]) -> qb.Array | None:
        """The loss's derivative by the gates at `positions`; None if the engine declines."""
        circuit, angles = self._assembler.circuit(gates), self._angles(gates)
        try:
            _, gradient = self._problem.gradient(circuit, angles, self._rows, self._part)
        except qb.Unsuitable:
            return None
        return gradient[[circuit.gates[at].slots[0] for at in positions]]

    def _loss(self, gates: list[BoundGate]) -> float:
        circuit, angles = self._assembler.circuit(gates), self._angles(gates)
        try:
            return self._problem.loss(circuit, angles, self._rows, self._part)
        except qb.Unsuitable:
            return np.inf

    def _angles(self, gates: list[BoundGate]) -> qb.Array:
        return np.asarray(angles_of(gates, self._problem.parts)[self._part])
