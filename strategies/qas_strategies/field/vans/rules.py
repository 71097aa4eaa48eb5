"""VAns's rules for shortening a circuit without changing what it does."""

import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import Placement

BASES = {"rx": "x", "ry": "y", "rz": "z", "cx": "zx", "cy": "zy", "cz": "zz"}
"""The Pauli operator that each gate commutes with, on each of its qubits."""


class BoundGate(NamedTuple):
    """A rotation with its angle for each objective, or a controlled Pauli gate without any."""

    name: str
    qubits: tuple[int, ...]
    angles: Sequence[float] = ()


def simplified(
    gates: Sequence[BoundGate], euler: Sequence[str], from_zero: bool
) -> list[BoundGate]:
    """`gates` after all rules have been applied for as long as one does.

    Args:
        gates: The circuit.
        euler: Three rotations that make any one-qubit gate, if the space has them.
        from_zero: Whether the input is |0...0>, on which controls and RZ do nothing.
    """
    while True:
        shorter = _fused(_merged(gates, from_zero), euler)
        if len(shorter) == len(gates):
            return shorter
        gates = shorter


def _merged(gates: Sequence[BoundGate], from_zero: bool) -> list[BoundGate]:
    """Moves each gate back past those that it commutes with, to cancel or join an equal one."""
    kept: list[BoundGate] = []
    for gate in gates:
        own = gate[:2]
        if from_zero and any(_stays_zero(kept, q) for q, p in _bases(own).items() if p == "z"):
            continue
        at = len(kept) - 1
        while at >= 0 and _passes(own, kept[at][:2]):
            at -= 1
        if at < 0 or kept[at][:2] != own:
            kept.append(gate)
        elif gate.angles:
            kept[at] = gate._replace(angles=np.add(kept[at].angles, gate.angles).tolist())
        else:
            del kept[at]
    return kept


def _fused(gates: list[BoundGate], euler: Sequence[str]) -> list[BoundGate]:
    """Replaces the first run of four rotations on one qubit by the three of `euler`."""
    runs: dict[int, list[int]] = {}
    for at, gate in enumerate(gates if len(euler) == 3 else []):
        for qubit in gate.qubits:
            runs[qubit] = [*runs.get(qubit, []), at] if gate.angles else []
        if len(run := runs[gate.qubits[0]]) == 4:
            angles = _euler_angles([gates[i] for i in run], euler).T.tolist()
            three = [BoundGate(name, gate.qubits, a) for name, a in zip(euler, angles, strict=True)]
            return [*(gates[i] for i in range(at) if i not in run), *three, *gates[at + 1 :]]
    return gates


def _euler_angles(run: Sequence[BoundGate], euler: Sequence[str]) -> qb.Array:
    from scipy.spatial.transform import Rotation

    total = Rotation.identity(len(run[0].angles))
    for gate in run:
        total = Rotation.from_euler(BASES[gate.name], np.reshape(gate.angles, (-1, 1))) * total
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


def _stays_zero(gates: Sequence[BoundGate], qubit: int) -> bool:
    return not any(qubit in gate.qubits for gate in gates)
