"""A pool of blocks of gates that do nothing at angle zero, to be screened as in ADAPT-VQE.

A block is a rotation between entanglers that undo each other. Since none changes the state, all
can stand in one circuit, whose one gradient then gives the slope of each.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qas_strategies.general.grow.pieces import SELF_INVERSE, Piece
from qas_strategies.shared.actions import Placement

EARLY = 0.7
"""The share of blocks that turn a qubit while it is still |0>, where they are cheapest."""
AT_START = 0.25
"""The share of those that come before all other gates."""
MOST_SPREAD = 3
"""Three CX spread a rotation over four qubits, as a double excitation needs."""


class IdentityBlock(NamedTuple):
    """Gates to insert before the position `at`: `before`, a gate with an angle, and `after`."""

    at: int
    before: list[Placement]
    gate: Placement
    after: list[Placement]

    @property
    def entanglers(self) -> int:
        """How many two-qubit gates it has."""
        return len(self.before) + len(self.gate[1]) - 1 + len(self.after)


class BlockPool:
    """Draws blocks from the gates of a space.

    Args:
        axes: Its one-qubit rotations.
        links: Its two-qubit gates. Those that undo themselves go around a rotation.
        rotating: Its entanglers with one angle, each of which is a block on its own.
        from_zero: Whether the input is |0...0>.
    """

    def __init__(
        self,
        qubits: int,
        axes: Sequence[str],
        links: Sequence[Placement],
        rotating: Sequence[Placement],
        from_zero: bool,
    ) -> None:
        self._qubits, self._rotating, self._from_zero = qubits, rotating, from_zero
        self._links = [link for link in links if link[0] in SELF_INVERSE]
        self._outward = [[g for g in self._links if g[1][0] == q] for q in range(qubits)]
        # RZ passes through a control unchanged, and RX through the target of a CX.
        self._axes = [[axis for axis in axes if axis != idle] or axes for idle in ("rz", "rx")]

    def __bool__(self) -> bool:
        return bool(self._links or self._rotating)

    def draw(
        self, pieces: Sequence[Piece], count: int, rng: np.random.Generator
    ) -> list[IdentityBlock]:
        """`count` random blocks for the circuit `pieces`, in the order of their positions."""
        # For each qubit, the last position at which it is known to be |0>.
        unused = [len(pieces) if self._from_zero else -1] * self._qubits
        for at in reversed(range(len(pieces) if self._from_zero else 0)):
            for qubit in pieces[at].changed:
                unused[qubit] = at
        blocks = [
            self._block(len(pieces), unused, luck) for luck in rng.random((count, 7)).tolist()
        ]
        return sorted(blocks, key=lambda block: block.at)

    def _block(self, length: int, unused: list[int], luck: list[float]) -> IdentityBlock:
        """A block, decided by the uniform numbers `luck`."""

        def below(count: int) -> int:
            return int(luck.pop() * count)

        if (number := below(len(self._links) + len(self._rotating))) >= len(self._links):
            return IdentityBlock(
                below(length + 1), [], self._rotating[number - len(self._links)], []
            )
        spread = [self._links[number]]
        side, reached = 0, list(spread[0][1])
        if self._from_zero and (early := luck.pop()) < EARLY:
            at = 0 if early < EARLY * AT_START else below(unused[reached[0]] + 1)
            for _ in range(below(MOST_SPREAD)):
                further = [g for q in reached for g in self._outward[q] if g[1][1] not in reached]
                if further:
                    spread.append(further[below(len(further))])
                    reached.append(spread[-1][1][1])
        else:
            at, side = below(length + 1), below(2)
        # An entangler whose control is still |0> would do nothing before the rotation.
        before = [link for link in reversed(spread) if at > unused[link[1][0]]]
        axis = self._axes[side][below(len(self._axes[side]))]
        return IdentityBlock(at, before, (axis, (reached[side],)), spread)
