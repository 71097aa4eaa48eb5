"""Bringing the angles of a fitted circuit to round values."""

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.fitting.least_squares import tangents
from qas_bench.engines.fitting.rotations import Rotations
from qas_bench.errors import InputError
from qas_bench.types import Array

_GRIDS = (2 * np.pi, np.pi / 2, np.pi / 8)
_NEAR = 3e-3
_ROUNDING = 1e-9
_EXACT = 1e-20

# Up to a phase, these gates are products of Pauli rotations, by so many quarter turns.
_FIXED = {
    "cz": (("zz", 1), ("zi", -1), ("iz", -1)),
    "cx": (("zx", 1), ("zi", -1), ("ix", -1)),
    "ecr": (("zx", 1), ("xi", 2)),
}


def as_rotations(circuit: Circuit, angles: Array, bits: Array) -> tuple[Array, Array, Array]:
    """The Paulis and angles of `Rotations` for a circuit, and the place of each slot among them."""
    paulis: list[list[int]] = []
    values: list[float] = []
    slots = np.empty(circuit.parameters, dtype=int)
    for gate in circuit.gates:
        if gate.name in ("rx", "ry", "rz"):
            slots[list(gate.slots)] = len(values)
            factors = [(gate.name[1], gate.values(angles)[0])]
        elif gate.name in _FIXED:
            factors = [(letters, turns * np.pi / 2) for letters, turns in _FIXED[gate.name]]
        else:
            raise InputError(f"cannot tidy a circuit with the gate {gate.name}")
        for letters, angle in factors:
            acting = list(zip(letters, bits[list(gate.qubits)], strict=True))
            paulis.append([sum(bit for p, bit in acting if p in kinds) for kinds in ("xy", "yz")])
            values.append(angle)
    return np.array(paulis, dtype=int).reshape(-1, 2), np.array(values), slots


def tidied(rotations: Rotations, angles: Array, free: Array, tolerance: float) -> Array:
    """`angles` with the `free` ones fixed at round values, one by one, while the others make up.

    An angle is tried if it is nearly round, or if to first order the others can stand in for it.
    """
    angles, loss = rotations.fitted(angles, free, _EXACT / 100)
    limit = min(max(1.01 * loss, _EXACT), (loss + tolerance) / 2)
    for grid in _GRIDS:
        untried, slack = free, None
        while len(untried):
            rounded = grid * np.round(angles / grid)
            gaps = np.abs(rounded - angles)
            if not len(chosen := untried[gaps[untried] < _ROUNDING]):
                if not rotations.affords(len(free)):
                    break
                slack = _slack(rotations, angles, free) if slack is None else slack
                hopeful = untried[(gaps[untried] < _NEAR) | (slack[untried] > 1e-3)]
                if not len(hopeful):
                    break
                chosen = hopeful[[gaps[hopeful].argmin()]]
            trial, rest = angles.copy(), np.setdiff1d(free, chosen)
            trial[chosen] = rounded[chosen]
            untried = np.setdiff1d(untried, chosen)
            trial, loss = rotations.fitted(trial, rest, limit / 100, bar=max(limit, 1e-9))
            if loss <= limit:
                angles, free, slack = trial, rest, None
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))


def _slack(rotations: Rotations, angles: Array, free: Array) -> Array:
    """For each angle, its share in the directions along which the state does not change."""
    slopes, slack = tangents(rotations.states(angles, free)), np.zeros(len(angles))
    slack[free] = 1e-9 * np.linalg.inv(slopes @ slopes.T + 1e-9 * np.eye(len(free))).diagonal()
    return slack
