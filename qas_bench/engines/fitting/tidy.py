"""Bringing the angles of a fitted circuit to round values."""

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.fitting.rotations import Rotations, tangents
from qas_bench.errors import InputError
from qas_bench.types import Array

_GRIDS = (2 * np.pi, np.pi / 2, np.pi / 8)
_NEAR = 3e-3
_ROUNDING = 1e-9
_EXACT = 1e-20

# Up to a phase, these gates are products of Pauli rotations, by so many times π/2.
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
            factors = [(letters, multiple * np.pi / 2) for letters, multiple in _FIXED[gate.name]]
        else:
            raise InputError(f"cannot tidy a circuit with the gate {gate.name}")
        for letters, angle in factors:
            acting = list(zip(letters, bits[list(gate.qubits)], strict=True))
            flips = sum(bit for letter, bit in acting if letter in "xy")
            signs = sum(bit for letter, bit in acting if letter in "yz")
            paulis.append([flips, signs])
            values.append(angle)
    return np.array(paulis, dtype=int).reshape(-1, 2), np.array(values), slots


def tidied(rotations: Rotations, angles: Array, free: Array, tolerance: float) -> Array:
    """Round the `free` angles one by one, fitting the others again after each.

    An angle is tried if it is nearly round, or if to first order the others can compensate for it.
    """
    angles, loss = rotations.fitted(angles, free, _EXACT / 100)
    limit = min(max(1.01 * loss, _EXACT), (loss + tolerance) / 2)
    for grid in _GRIDS:
        untried, redundancy = free, None
        while len(untried):
            rounded = grid * np.round(angles / grid)
            gaps = np.abs(rounded - angles)
            chosen = untried[gaps[untried] < _ROUNDING]
            if not len(chosen):
                if not rotations.affords(len(free)):
                    break
                if redundancy is None:
                    redundancy = _redundancy(rotations, angles, free)
                candidates = untried[(gaps[untried] < _NEAR) | (redundancy[untried] > 1e-3)]
                if not len(candidates):
                    break
                chosen = candidates[[gaps[candidates].argmin()]]
            trial, rest = angles.copy(), np.setdiff1d(free, chosen)
            trial[chosen] = rounded[chosen]
            untried = np.setdiff1d(untried, chosen)
            trial, loss = rotations.fitted(trial, rest, limit / 100, threshold=max(limit, 1e-9))
            if loss <= limit:
                angles, free, redundancy = trial, rest, None
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))


def _redundancy(rotations: Rotations, angles: Array, free: Array) -> Array:
    """For each angle, its share in the directions along which the state does not change."""
    jacobian = tangents(rotations.states(angles, free))
    inverse = np.linalg.inv(jacobian @ jacobian.T + 1e-9 * np.eye(len(free)))
    redundancy = np.zeros(len(angles))
    redundancy[free] = 1e-9 * inverse.diagonal()
    return redundancy
