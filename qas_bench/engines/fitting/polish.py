"""Converting a `Fit` to Pauli rotations, which Levenberg-Marquardt can polish, and back.

Each gate is seven rotations: RZ, RY and RX on one qubit, the same on the other, and RZZ. Each qubit
ends with RZ, RY, RX and RZ. The RX start at zero. They are varied in place of the RZ before them,
since Euler angles have singular points.
"""

import numpy as np

from qas_bench.engines.fitting import quaternions as quat
from qas_bench.engines.fitting.fit import Fit, between, from_between, predecessors
from qas_bench.types import Array


def to_rotations(fit: Fit, bits: Array) -> tuple[Array, Array, Array]:
    """The Paulis and angles of `Rotations` for `fit`, and the places of the angles to vary.

    Args:
        fit: The circuit.
        bits: For each qubit, its bit in an amplitude's number.
    """
    sides = 2 * len(fit.pairs)
    before, ends = between(fit)
    first, middle, last = quat.euler_angles(np.vstack([before.reshape(-1, 4), ends]))
    # The last Euler angle commutes with the gate after it, and joins the first of the next.
    earlier = np.concatenate(predecessors(fit.pairs, len(bits)), axis=None)
    first = first + np.append(last[:sides], 0)[earlier]
    euler = np.column_stack([first, middle, np.zeros(len(first))])
    angles = _in_order(euler, 2 * fit._strengths, last[sides:])

    paired = bits[np.array(fit.pairs, dtype=int).reshape(-1, 2)]
    own = np.append(paired, bits)[:, np.newaxis]
    # The three columns stand for a qubit's RZ, RY and RX.
    flips = _in_order(own * [0, 1, 1], np.zeros(len(paired), int), np.zeros_like(bits))
    signs = _in_order(own * [1, 1, 0], paired.sum(axis=1), bits)
    varied = _in_order(own * [0, 1, 1], np.full(len(paired), fit.relaxed), bits)
    return np.column_stack([flips, signs]), angles, np.flatnonzero(varied)


def from_rotations(like: Fit, angles: Array, infidelity: float) -> Fit:
    """The circuit `like` at other `angles` of its rotations."""
    count = len(like.pairs)
    gates, tail = angles[: 7 * count].reshape(-1, 7), angles[7 * count :].reshape(-1, 4)
    euler = np.vstack([gates[:, :6].reshape(-1, 3), tail[:, :3]])
    z, y, x = map(quat.rotation, (quat.Z, quat.Y, quat.X), euler.T)
    local = quat.product(x, quat.product(y, z))
    ends = quat.product(quat.rotation(quat.Z, tail[:, 3]), local[2 * count :])
    before = local[: 2 * count].reshape(-1, 2, 4)
    return from_between(like.pairs, before, gates[:, 6] / 2, ends, infidelity, like.relaxed)


def _in_order(euler: Array, gates: Array, lasts: Array) -> Array:
    """Merge the values of each RZ, RY and RX, of each RZZ and of each last RZ in time order."""
    sides = 2 * len(gates)
    inner = np.column_stack([euler[:sides].reshape(-1, 6), gates])
    return np.concatenate([inner, np.column_stack([euler[sides:], lasts])], axis=None)
