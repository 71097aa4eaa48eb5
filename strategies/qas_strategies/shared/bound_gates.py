"""A circuit as a list of gates that carry their own angles, so that they can be moved freely."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import AXES, Placement

CONTROLLED_PAULIS = ("cx", "cy", "cz")
MIN_MAGNITUDE = 1e-3
"""A rotation whose `magnitude` is below this counts as the identity."""


class BoundGate(NamedTuple):
    """A gate with values for its angles.

    Attributes:
        name: The gate, such as `ry`.
        qubits: The qubits that it acts on.
        angles: A row for each objective, and a column for each angle of the gate.
        new: Whether the gate has been added since the circuit was last trained.
    """

    name: str
    qubits: tuple[int, ...]
    angles: qb.Array
    new: bool = False

    @property
    def placement(self) -> Placement:
        """The gate without its angles."""
        return self.name, self.qubits

    @property
    def parameters(self) -> int:
        """How many angles the gate has."""
        return int(self.angles.shape[1])

    @property
    def magnitude(self) -> float:
        """How far a rotation is from the identity, from 0 to 1."""
        return max(abs(math.sin(angle / 2)) for angle in self.angles.flat)

    @property
    def targets(self) -> tuple[int, ...]:
        """The qubits that the gate may take out of |0>."""
        return self.qubits[1:] if self.name in CONTROLLED_PAULIS else self.qubits


def bind(circuit: qb.Circuit, angles: qb.Array) -> list[BoundGate]:
    """The gates of `circuit`, each with its columns of `angles`."""
    return [
        BoundGate(gate.name, gate.qubits, angles[:, list(gate.slots)]) for gate in circuit.gates
    ]


def angles_of(gates: Sequence[BoundGate], parts: int) -> qb.Array:
    """The angles of all `gates`, in a row for each of `parts` objectives."""
    return np.concatenate([np.empty((parts, 0)), *(gate.angles for gate in gates)], axis=1)


def merged(
    gates: Sequence[BoundGate],
    can_pass: Callable[[Placement, Placement], bool],
    is_idle: Callable[[BoundGate, Sequence[BoundGate]], bool],
) -> list[BoundGate]:
    """`gates` with equal rotations merged, equal entanglers cancelled, and idle gates left out.

    Args:
        gates: The circuit.
        can_pass: Whether a gate may be moved back past another. It must be false for equal ones.
        is_idle: Whether a gate does nothing after the given earlier ones.
    """
    kept: list[BoundGate] = []
    for gate in gates:
        at = len(kept) - 1
        while at >= 0 and can_pass(gate.placement, kept[at].placement):
            at -= 1
        repeats = at >= 0 and kept[at].placement == gate.placement
        if repeats and gate.name in CONTROLLED_PAULIS:
            del kept[at]
            continue
        if repeats and gate.name in AXES:
            gate = gate._replace(angles=kept.pop(at).angles + gate.angles)
        if not is_idle(gate, kept):
            kept.append(gate)
    return kept
