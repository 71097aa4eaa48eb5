"""A pool of blocks of gates that do nothing at angle zero, to be screened as in ADAPT-VQE.

A block is a rotation between entanglers that undo each other. Since no block changes the state,
all can stand in one circuit, whose one gradient then holds the derivative by each block's angle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qas_strategies.shared.actions import Placement
from qas_strategies.shared.bound_gates import CONTROLLED_PAULIS, BoundGate

EARLY_SHARE = 0.7
"""The share of blocks that rotate a qubit while it is still |0>, where they are cheapest."""
START_SHARE = 0.25
"""The share of those that come before all other gates."""
MAX_NESTING = 3
"""Three CX spread a rotation over four qubits, as a double excitation needs."""
MAX_DECISIONS = 7
"""The most random numbers that one block needs."""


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
        qubits: How many qubits the space has.
        axes: Its one-qubit rotations.
        entanglers: Its two-qubit gates. Those that undo themselves go around a rotation.
        rotating: Its entanglers with one angle, each of which is a block on its own.
        from_zero: Whether the input is |0...0>.
    """

    def __init__(
        self,
        qubits: int,
        axes: Sequence[str],
        entanglers: Sequence[Placement],
        rotating: Sequence[Placement],
        from_zero: bool,
    ) -> None:
        self._qubits = qubits
        self._rotating = rotating
        self._from_zero = from_zero
        self._controlled = [gate for gate in entanglers if gate[0] in CONTROLLED_PAULIS]
        self._by_control = [
            [gate for gate in self._controlled if gate[1][0] == qubit] for qubit in range(qubits)
        ]
        # The axes for a control and for a target. RZ commutes with the one, RX with that of a CX.
        self._axes = [[axis for axis in axes if axis != idle] or axes for idle in ("rz", "rx")]

    def __bool__(self) -> bool:
        return bool(self._controlled or self._rotating)

    def draw(
        self, gates: Sequence[BoundGate], count: int, rng: np.random.Generator
    ) -> list[IdentityBlock]:
        """`count` random blocks for the circuit `gates`, in the order of their positions."""
        zero_until = self._zero_until(gates)
        uniforms = rng.random((count, MAX_DECISIONS)).tolist()
        blocks = [self._block(len(gates), zero_until, row) for row in uniforms]
        return sorted(blocks, key=lambda block: block.at)

    def _zero_until(self, gates: Sequence[BoundGate]) -> list[int]:
        """For each qubit, the last position at which it is known to be |0>, or -1."""
        if not self._from_zero:
            return [-1] * self._qubits
        positions = [len(gates)] * self._qubits
        for at in reversed(range(len(gates))):
            for qubit in gates[at].targets:
                positions[qubit] = at
        return positions

    def _block(self, length: int, zero_until: list[int], uniforms: list[float]) -> IdentityBlock:
        """The block that `uniforms` decide on, for a circuit of `length` gates."""

        def below(count: int) -> int:
            return int(uniforms.pop() * count)

        number = below(len(self._controlled) + len(self._rotating))
        if number >= len(self._controlled):
            rotating = self._rotating[number - len(self._controlled)]
            return IdentityBlock(below(length + 1), [], rotating, [])
        after = [self._controlled[number]]
        reached = list(after[0][1])
        if self._from_zero and (early := uniforms.pop()) < EARLY_SHARE:
            side = 0
            at = 0 if early < EARLY_SHARE * START_SHARE else below(zero_until[reached[0]] + 1)
            for _ in range(below(MAX_NESTING)):
                outward = [
                    (name, (control, target))
                    for qubit in reached
                    for name, (control, target) in self._by_control[qubit]
                    if target not in reached
                ]
                if outward:
                    after.append(outward[below(len(outward))])
                    reached.append(after[-1][1][1])
        else:
            at, side = below(length + 1), below(2)
        # An entangler whose control is still |0> would do nothing before the rotation.
        before = [(name, qubits) for name, qubits in reversed(after) if at > zero_until[qubits[0]]]
        axis = self._axes[side][below(len(self._axes[side]))]
        return IdentityBlock(at, before, (axis, (reached[side],)), after)
