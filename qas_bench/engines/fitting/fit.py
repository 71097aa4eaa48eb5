"""A circuit of CZ and one-qubit gates, in a form from which any gate can be taken out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qas_bench.engines.fitting import quaternions as quat
from qas_bench.engines.fitting.frames import gather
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
    """The circuit of gates exp(-i t ZZ) with the one-qubit gates `before` each, and at the end."""
    sides = np.stack([before, quat.product(quat.Z, before)], axis=2)
    frames = np.empty(ends.shape)
    gather(np.array(pairs, dtype=int).reshape(-1, 2), sides, frames)
    axes = sides[:, :, 1].copy()
    return Fit(tuple(pairs), infidelity, relaxed, axes, strengths, quat.product(ends, frames))


def between(fit: Fit) -> tuple[Array, Array]:
    """The one-qubit gates from which `from_between` makes `fit`."""
    _, x, y, z = np.moveaxis(fit._axes, -1, 0)
    onto_z = quat.product(
        quat.rotation(quat.Y, -np.arctan2(np.hypot(x, y), z)),
        quat.rotation(quat.Z, -np.arctan2(y, x)),
    )
    earlier, last = predecessors(fit.pairs, len(fit._ends))
    undo = quat.inverse(np.vstack([onto_z.reshape(-1, 4), quat.ONE]))
    return quat.product(onto_z, undo[earlier]), quat.product(fit._ends, undo[last])


def predecessors(pairs: Sequence[Pair], qubits: int) -> tuple[Array, Array]:
    """What comes before each qubit of each gate, and before each qubit's end.

    It is given as a place in the flattened `pairs`, or as -1 for nothing.
    """
    earlier, last = [], [-1] * qubits
    for place, qubit in enumerate(qubit for pair in pairs for qubit in pair):
        earlier.append(last[qubit])
        last[qubit] = place
    return np.array(earlier, dtype=int).reshape(-1, 2), np.array(last)
