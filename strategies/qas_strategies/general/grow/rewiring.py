"""Changing entanglers and fitting rotations around them, in spaces that are built gate by gate.

Entanglers are scarce and rotations cheap. So a move changes only the entanglers, and rotations are
then offered on every stretch of wire between them. One gradient shows which are worth their room.
"""

from collections.abc import Sequence

import numpy as np

import qas_bench as qb
from qas_strategies.general.grow.blocks import IdentityBlock
from qas_strategies.general.grow.moves import Child
from qas_strategies.general.grow.pieces import (
    Piece,
    angles_of,
    entanglers,
    pieces_of,
    rotations,
    simplified,
)
from qas_strategies.general.grow.wiring import Wiring

BLOCKS_PER_TRY = 20
FIRST_ANGLE = 0.15
"""How far downhill a new block starts."""
REPLACING = 2 / 3
"""How often a new entangler takes the place of another although there is room for both."""
SPARING = 0.5
"""How often only one of the rotations on offer stays, whatever the room."""
ANGLE_WEIGHT, FLAT = 3, 3e-3
"""A rotation is worth so many times its size, plus its slope relative to the steepest or FLAT."""
BLOCK_LUCK, DRESSING_LUCK, THINNING_LUCK = 0.2, 0.15, 0.7
"""The spread of the noise on each of these choices, so that a parent's children differ."""


class Rewirer:
    """Makes children of one parent. A move gives None where it has nothing to offer.

    Args:
        rows: The training rows on which changes are compared.
        tries: How many changes a move compares.
    """

    def __init__(
        self, wiring: Wiring, parent: Child, rows: qb.Array, tries: int, rng: np.random.Generator
    ) -> None:
        self._wiring, self._problem = wiring, wiring.problem
        self._rows, self._tries, self._rng = rows, tries, rng
        self._pieces = pieces_of(parent.circuit, parent.angles)
        self._part = int(rng.integers(wiring.problem.parts))

    def insert(self) -> Child | None:
        """The parent with the block whose slope is steepest for its entanglers."""
        wiring, pieces = self._wiring, self._pieces
        if not wiring.pool:
            return None
        count = BLOCKS_PER_TRY * self._tries if self._tries > 1 else 1
        blocks = wiring.pool.draw(pieces, count, self._rng)
        while blocks and (slopes := self._block_slopes(blocks)) is None:
            blocks = blocks[1::2]
        if not blocks or slopes is None:
            return None
        merits = (np.abs(slopes) + 1e-9) / [block.entanglers for block in blocks]
        best = int((merits * self._rng.lognormal(0, BLOCK_LUCK, len(blocks))).argmax())
        at, before, gate, after = blocks[best]
        new = [wiring.new(each) for each in (*before, gate, *after)]
        new[len(before)].angles[self._part] = -np.copysign(FIRST_ANGLE, slopes[best])
        pieces = simplified([*pieces[:at], *new, *pieces[at:]], wiring.from_zero)
        while wiring.excess([pieces[at] for at in entanglers(pieces)]):
            pieces = self._less_one(pieces)
        return self._dressed(pieces)

    def rewire(self) -> Child | None:
        """The parent with the least harmful of some new entanglers, mostly in place of another."""
        wiring, pieces, rng = self._wiring, self._pieces, self._rng
        numbers = rng.integers(len(wiring.links), size=self._tries)
        drawn = [wiring.new(wiring.links[number]) for number in numbers]
        present = [pieces[at] for at in entanglers(pieces)]
        if present and (rng.random() < REPLACING or wiring.excess([*present, drawn[0]])):
            pieces = self._less_one(pieces)
        places = rng.integers(len(pieces) + 1, size=len(drawn))
        changed = [[*pieces[:at], new, *pieces[at:]] for at, new in zip(places, drawn, strict=True)]
        return self._dressed(min(changed, key=self._loss) if changed[1:] else changed[0])

    def cut(self) -> Child | None:
        """The parent less a random entangler."""
        return self._dressed(self._less_one(self._pieces)) if entanglers(self._pieces) else None

    def dress(self) -> Child | None:
        """The parent with the rotations that promise most, in place of those that do least."""
        return self._dressed(self._pieces)

    def thin(self) -> Child | None:
        """The parent less the gates that do nothing, and less a rotation that does little."""
        pieces = simplified(self._pieces, self._wiring.from_zero)
        if not (spare := rotations(pieces)):
            return None
        sizes = [pieces[at].size for at in spare] * self._rng.lognormal(
            0, THINNING_LUCK, len(spare)
        )
        del pieces[spare[sizes.argmin()]]
        return self._child(simplified(pieces, self._wiring.from_zero))

    def _less_one(self, pieces: list[Piece]) -> list[Piece]:
        """`pieces` without a random entangler, if possible one that is not new."""
        places = entanglers(pieces)
        gone = self._rng.choice([at for at in places if not pieces[at].new] or places)
        return pieces[:gone] + pieces[gone + 1 :]

    def _block_slopes(self, blocks: Sequence[IdentityBlock]) -> qb.Array | None:
        """The slope of each block's angle; None if the engine cannot run so many at once."""
        pieces, places, done = list[Piece](), [], 0
        zero = np.zeros((self._problem.parts, 1))
        for at, _, gate, after in blocks:
            links = [Piece(*link, zero[:, :0]) for link in after]
            pieces += [*self._pieces[done:at], *links[::-1], Piece(*gate, zero), *links]
            places.append(len(pieces) - 1 - len(links))
            done = at
        return self._slopes(pieces + self._pieces[done:], places)

    def _dressed(self, pieces: list[Piece]) -> Child | None:
        wiring = self._wiring
        pieces = wiring.offered(simplified(pieces, wiring.from_zero))
        excess, spare = wiring.excess(pieces), rotations(pieces)
        if self._rng.random() < SPARING:
            excess = max(excess, sum(not pieces[at].size for at in spare) - 1)
        if excess and spare:
            if (slopes := self._slopes(pieces, spare)) is None:
                return None
            worth = np.abs(slopes) / np.abs(slopes).max(initial=FLAT)
            worth += [ANGLE_WEIGHT * pieces[at].size for at in spare]
            worth += DRESSING_LUCK * self._rng.random(len(spare))
            gone = {spare[i] for i in np.argsort(worth)[:excess]}
            pieces = [piece for at, piece in enumerate(pieces) if at not in gone]
        return self._child(pieces)

    def _child(self, pieces: list[Piece]) -> Child | None:
        child = self._wiring.child(pieces)
        return child if child.circuit.gates else None

    def _slopes(self, pieces: list[Piece], places: list[int]) -> qb.Array | None:
        """The loss's derivative by the gates at `places`; None if the engine declines."""
        circuit, angles = self._wiring.circuit(pieces), self._angles(pieces)
        try:
            slopes = self._problem.gradient(circuit, angles, self._rows, self._part)[1]
        except qb.Unsuitable:
            return None
        return slopes[[circuit.gates[at].slots[0] for at in places]]

    def _loss(self, pieces: list[Piece]) -> float:
        circuit, angles = self._wiring.circuit(pieces), self._angles(pieces)
        try:
            return self._problem.loss(circuit, angles, self._rows, self._part)
        except qb.Unsuitable:
            return np.inf

    def _angles(self, pieces: list[Piece]) -> qb.Array:
        return np.asarray(angles_of(pieces, self._problem.parts)[self._part])
