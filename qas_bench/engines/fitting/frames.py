"""The kernel that moves all one-qubit gates of a circuit to its end."""

import math

from qas_bench.engines.jit import inner, kernel
from qas_bench.types import Array


@kernel
def gather(pairs: Array, sides: Array, frames: Array) -> None:
    """Take the one-qubit gates out of blocks like those of `sweeps`, in place.

    Args:
        pairs: The qubits of each block.
        sides: For each block and each of its qubits, the quaternions u and p. Afterwards, p is
            what it would be with u = 1, which is the axis of the gate on that qubit.
        frames: Gets the gate that then follows on each qubit.
    """
    for qubit in range(len(frames)):
        for i in range(4):
            frames[qubit, i] = i == 0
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
