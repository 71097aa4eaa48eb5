"""VAns's rules for shortening a circuit without changing what it does."""

import warnings
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import Placement
from qas_strategies.shared.bound_gates import BoundGate, merged

BASES = {"rx": "x", "ry": "y", "rz": "z", "cx": "zx", "cy": "zy", "cz": "zz"}
"""The Pauli operator that each gate commutes with, on each of its qubits."""


def simplified(
    gates: Sequence[BoundGate], euler: Sequence[str], from_zero: bool
) -> list[BoundGate]:
    """`gates` after all rules have been applied for as long as one does.

    Args:
        gates: Rotations and controlled Pauli gates.
        euler: Three rotations that make any one-qubit gate, if the space has them.
        from_zero: Whether the input is |0...0>, on which controls and RZ do nothing.
    """

    def is_idle(gate: BoundGate, earlier: Sequence[BoundGate]) -> bool:
        return from_zero and _acts_trivially(gate, earlier)

    while True:
        shorter = _fused(merged(gates, _passes, is_idle), euler)
        if len(shorter) == len(gates):
            return shorter
        gates = shorter


def _fused(gates: list[BoundGate], euler: Sequence[str]) -> list[BoundGate]:
    """Replace the first run of four rotations on one qubit by the three of `euler`."""
    if len(euler) < 3:
        return gates
    runs: dict[int, list[int]] = {}
    for at, gate in enumerate(gates):
        for qubit in gate.qubits:
            runs[qubit] = [*runs.get(qubit, []), at] if gate.parameters else []
        run = runs[gate.qubits[0]]
        if len(run) == 4:
            angles = _euler_angles([gates[i] for i in run], euler)
            fused = [BoundGate(name, gate.qubits, angles[:, [i]]) for i, name in enumerate(euler)]
            earlier = [gates[i] for i in range(at) if i not in run]
            return [*earlier, *fused, *gates[at + 1 :]]
    return gates


def _euler_angles(run: Sequence[BoundGate], euler: Sequence[str]) -> qb.Array:
    """The angles of the rotations `euler` that equal `run`, in a row for each objective."""
    from scipy.spatial.transform import Rotation

    total = Rotation.identity(len(run[0].angles))
    for gate in run:
        total = Rotation.from_euler(BASES[gate.name], gate.angles) * total
    # At gimbal lock the angles are not unique, which SciPy warns of, but they are right.
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(total.as_euler("".join(BASES[name] for name in euler)))


def _bases(gate: Placement) -> dict[int, str]:
    name, qubits = gate
    return dict(zip(qubits, BASES[name], strict=True))


@lru_cache(maxsize=1 << 16)
def _passes(gate: Placement, other: Placement) -> bool:
    """Whether the two gates differ and commute."""
    theirs = _bases(other)
    return gate != other and all(theirs.get(q, pauli) == pauli for q, pauli in _bases(gate).items())


def _acts_trivially(gate: BoundGate, earlier: Sequence[BoundGate]) -> bool:
    """Whether `gate` is a phase or a control on a qubit that no earlier gate has taken from |0>."""
    return any(
        pauli == "z" and not any(qubit in other.qubits for other in earlier)
        for qubit, pauli in _bases(gate.placement).items()
    )
