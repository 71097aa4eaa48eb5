"""One-qubit gates, up to a phase, as unit quaternions along the last axis of an array."""

import numpy as np

from qas_bench.circuits.gates import FIXED
from qas_bench.types import Array

ONE, X, Y, Z = np.eye(4)
_BASIS = np.array([np.eye(2), *(-1j * FIXED[axis] for axis in "xyz")])
_PRODUCTS = np.einsum("aij,bjk,cik->bac", _BASIS, _BASIS, _BASIS.conj()).real.reshape(4, 16) / 2


def product(later: Array, earlier: Array) -> Array:
    """The gate `earlier` followed by `later`."""
    on_the_right = (earlier @ _PRODUCTS).reshape(*earlier.shape, 4)
    return np.asarray((later[..., np.newaxis, :] @ on_the_right)[..., 0, :])


def inverse(gate: Array) -> Array:
    """The gate that undoes `gate`."""
    return np.asarray(gate * [1, -1, -1, -1])


def rotation(axis: Array, angle: Array | float) -> Array:
    """The rotation by `angle` about `axis`, which is a quaternion such as `X`."""
    half = np.asarray(angle)[..., np.newaxis] / 2
    return np.asarray(np.cos(half) * ONE + np.sin(half) * axis)


def euler_angles(gate: Array) -> tuple[Array, Array, Array]:
    """The angles of the RZ, RY and RZ, in time order, that make up `gate`."""
    w, x, y, z = np.moveaxis(gate, -1, 0)
    mean, gap = np.arctan2(z, w), np.arctan2(x, y)
    return mean + gap, 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)), mean - gap


def to_matrix(gate: Array) -> Array:
    """The 2 x 2 unitary."""
    return np.tensordot(gate, _BASIS, axes=1)


def from_matrix(matrix: Array) -> Array:
    """The quaternion of a 2 x 2 unitary of any phase."""
    special = matrix / np.sqrt(np.linalg.det(matrix.astype(complex)))[..., np.newaxis, np.newaxis]
    return np.asarray(np.einsum("aij,...ij->...a", _BASIS.conj(), special).real / 2)
