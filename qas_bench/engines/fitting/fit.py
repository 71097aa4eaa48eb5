"""A fitted circuit of CZ and one-qubit gates, and conversions between its two forms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qas_bench.engines.fitting import quaternions as quat
from qas_bench.engines.jit import inner, kernel
from qas_bench.types import Array, Json

Pair = tuple[int, int]
FULL = np.pi / 4
"""The strength of a gate that equals a CZ up to one-qubit gates."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted circuit, as a `Fitter` returns it.

    Gate j is exp(-i t A⊗B), where A and B are Pauli operators along any axes. At the strength
    t = π/4 this is a CZ between one-qubit gates. All other one-qubit gates are moved to the end,
    so a gate can be put in or taken out without a change to its neighbours.

    Attributes:
        pairs: The qubits of each gate, in time order.
        infidelity: One minus the fidelity with the target.
        relaxed: Whether the strengths are free, which makes each gate a controlled phase.
    """

    pairs: tuple[Pair, ...]
    infidelity: float
    relaxed: bool
    _axes: Array
    _strengths: Array
    _ends: Array

    def one_qubit_gates(self) -> tuple[Array, Array]:
        """The matrices that complete a circuit of CZ gates on `pairs`, unless it is `relaxed`.

        Returns:
            The 2 x 2 unitaries before each CZ, one for each of its qubits, and the last one on
            each qubit.
        """
        before, ends = between(self)
        quarter = quat.rotation(quat.Z, np.pi / 2)  # exp(-iπ/4 ZZ) is a CZ after two of these.
        return quat.to_matrix(quat.product(quarter, before)), quat.to_matrix(ends)

    def to_json(self) -> Json:
        """A JSON value that loses nothing."""
        arrays = [array.tolist() for array in (self._axes, self._strengths, self._ends)]
        return [list(map(list, self.pairs)), self.infidelity, self.relaxed, *arrays]

    @classmethod
    def from_json(cls, value: Json) -> Fit:
        """The inverse of `to_json`."""
        pairs, infidelity, relaxed, axes, strengths, ends = value
        arrays = np.reshape(axes, (-1, 2, 4)), np.array(strengths), np.array(ends)
        return cls(tuple(map(tuple, pairs)), infidelity, relaxed, *arrays)


def from_between(
    pairs: Sequence[Pair],
    before: Array,
    strengths: Array,
    ends: Array,
    infidelity: float = 1.0,
    relaxed: bool = False,
) -> Fit:
    """The `Fit` of gates exp(-i t ZZ), with the one-qubit gates `before` each and at the end."""
    sides = np.stack([before, quat.product(quat.Z, before)], axis=2)
    frames = np.empty(ends.shape)
    gather(np.array(pairs, dtype=int).reshape(-1, 2), sides, frames)
    axes = sides[:, :, 1].copy()
    return Fit(tuple(pairs), infidelity, relaxed, axes, strengths, quat.product(ends, frames))


def between(fit: Fit) -> tuple[Array, Array]:
    """The inverse of `from_between`: the quaternions before each ZZ gate, and at the end."""
    _, x, y, z = np.moveaxis(fit._axes, -1, 0)
    onto_z = quat.product(
        quat.rotation(quat.Y, -np.arctan2(np.hypot(x, y), z)),
        quat.rotation(quat.Z, -np.arctan2(y, x)),
    )
    earlier, last = predecessors(fit.pairs, len(fit._ends))
    undo = quat.inverse(np.vstack([onto_z.reshape(-1, 4), quat.ONE]))
    return quat.product(onto_z, undo[earlier]), quat.product(fit._ends, undo[last])


def predecessors(pairs: Sequence[Pair], qubits: int) -> tuple[Array, Array]:
    """The previous gate on each qubit of each gate, and the last gate on each qubit.

    Each is an index into the flattened `pairs`, or -1 if there is none.
    """
    earlier, last = [], [-1] * qubits
    for place, qubit in enumerate(qubit for pair in pairs for qubit in pair):
        earlier.append(last[qubit])
        last[qubit] = place
    return np.array(earlier, dtype=int).reshape(-1, 2), np.array(last)


@kernel
def gather(pairs: Array, sides: Array, frames: Array) -> None:
    """Move the one-qubit gates of blocks like those of `sweeps` to the circuit's end, in place.

    Args:
        pairs: The qubits of each block.
        sides: For each block and each of its qubits, the quaternions u and p. Afterwards, p is
            what it would be with u = 1, which is the axis of the gate on that qubit.
        frames: Receives the one-qubit gate at the end of each qubit.
    """
    for qubit in range(len(frames)):
        frames[qubit, 0] = 1
        for i in range(1, 4):
            frames[qubit, i] = 0
    for j in range(len(pairs)):
        for side in range(2):
            frame, u, p = frames[pairs[j, side]], sides[j, side, 0], sides[j, side, 1]
            _multiply(p, frame, p, 1)
            _multiply(u, frame, frame, 1)
            _multiply(frame, p, p, -1)


@inner
def _multiply(left: Array, right: Array, result: Array, power: int) -> None:
    """The normalised product of `left`, or with `power` -1 of its inverse, and `right`."""
    a, b, c, d = left[0], power * left[1], power * left[2], power * left[3]
    e, f, g, h = right[0], right[1], right[2], right[3]
    w, x = a * e - b * f - c * g - d * h, a * f + b * e + c * h - d * g
    y, z = a * g - b * h + c * e + d * f, a * h + b * g - c * f + d * e
    norm = math.sqrt(w * w + x * x + y * y + z * z)
    result[0], result[1], result[2], result[3] = w / norm, x / norm, y / norm, z / norm
