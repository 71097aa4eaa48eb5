"""The gate set: every gate is a fixed matrix or exp(-i Σ θ_j G_j) over its generators G_j.

A gate's first qubit is the most significant bit of its matrix, and the control if it has one.
"""

from abc import ABC, abstractmethod
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from qas_bench.errors import InputError, unknown
from qas_bench.types import Array

MAX_GATE_QUBITS = 5

_X = np.array([[0, 1], [1, 0]], dtype=complex)
_Y = np.array([[0, -1j], [1j, 0]])
_Z = np.diag([1, -1]).astype(complex)
_OFF, _ON = np.diag([1, 0]), np.diag([0, 1])
_AXES = {"x": _X, "y": _Y, "z": _Z}

PAULIS: dict[str, Array] = {"I": np.eye(2, dtype=complex), "X": _X, "Y": _Y, "Z": _Z}

FIXED: dict[str, Array] = {
    **_AXES,
    "h": (_X + _Z) / np.sqrt(2),
    "s": np.diag([1, 1j]),
    "sdg": np.diag([1, -1j]),
    "t": np.diag([1, np.exp(0.25j * np.pi)]),
    "tdg": np.diag([1, np.exp(-0.25j * np.pi)]),
    "sx": ((1 + 1j) * np.eye(2) + (1 - 1j) * _X) / 2,
    **{f"c{axis}": np.kron(_OFF, np.eye(2)) + np.kron(_ON, p) for axis, p in _AXES.items()},
    "swap": np.eye(4, dtype=complex)[[0, 2, 1, 3]],
    "ecr": (np.kron(_X, np.eye(2)) - np.kron(_Y, _X)) / np.sqrt(2),
}
"""The matrix of each gate that takes no angle."""

ROTATIONS: dict[str, Array] = {
    **{f"r{axis}": p / 2 for axis, p in _AXES.items()},
    **{f"cr{axis}": np.kron(_ON, p) / 2 for axis, p in _AXES.items()},
    **{f"r{axis}{axis}": np.kron(p, p) / 2 for axis, p in _AXES.items()},
}
"""The generator of each gate that takes one angle."""

GENERAL = ("su", "so", "csu")
"""Gates on any number of qubits: any unitary, any real rotation, and a controlled unitary."""

GATE_NAMES = (*FIXED, *ROTATIONS, *GENERAL)
CONTROLLED = frozenset({"cx", "cy", "cz", "crx", "cry", "crz", "csu"})
REAL = frozenset({"x", "z", "h", "cx", "cz", "swap", "ry", "cry", "so"})
CONSERVING = frozenset({"z", "s", "sdg", "t", "tdg", "cz", "swap", "rz", "crz", "rzz"})
"""The gates that keep the number of ones in a basis state."""


class GateShape(NamedTuple):
    """How many qubits a gate acts on and how many angles it takes."""

    qubits: int
    angles: int


class DefinedGate(str, ABC):
    """Base of `GateDefinition`: the name of a custom gate, which carries its matrix and cost."""

    shape: GateShape
    cx_count: int

    @abstractmethod
    def matrix(self, angles: Array) -> Array:
        """The gate's unitary at `angles`."""

    @abstractmethod
    def generator_matrices(self) -> Array:
        """The Hermitian generators of the gate, one per angle."""


@lru_cache(maxsize=4096, typed=True)
def gate_shape(name: str, qubits: int | None = None) -> GateShape:
    """Look up how many qubits and angles a gate takes.

    Args:
        name: A built-in gate or a `GateDefinition`. The built-in ones are `x y z h s sdg t tdg sx
            cx cy cz ecr swap`, the rotations `rx ry rz crx cry crz rxx ryy rzz`, and the general
            gates `su` (any unitary), `so` (any real rotation) and `csu` (a controlled unitary).
        qubits: The size of a general gate; by default two.

    Returns:
        A named tuple of `qubits` and `angles`.

    Raises:
        InputError: If the gate is unknown, or cannot have that size.

    Examples:
        >>> qb.gate_shape("su")
        GateShape(qubits=2, angles=15)
    """
    if isinstance(name, DefinedGate):
        return name.shape
    if name in FIXED:
        return GateShape(len(FIXED[name]) // 2, 0)
    if name in ROTATIONS:
        return GateShape(len(ROTATIONS[name]) // 2, 1)
    if name not in GENERAL:
        raise unknown("gate", name, GATE_NAMES)
    width = 2 if qubits is None else qubits
    controls = int(name == "csu")
    if not controls < width <= MAX_GATE_QUBITS:
        raise InputError(f"{name} takes {controls + 1} to {MAX_GATE_QUBITS} qubits, not {width}")
    size = 2 ** (width - controls)
    return GateShape(width, size * (size - 1) // 2 if name == "so" else size * size - 1)


@cache
def generators(name: str, qubits: int) -> Array:
    """The Hermitian generators of a gate, one per angle.

    The general gates use the generalised Gell-Mann matrices: the symmetric ones, then the
    antisymmetric, then the diagonal. `so` has the antisymmetric ones alone.
    """
    if isinstance(name, DefinedGate):
        return name.generator_matrices()
    if name in ROTATIONS:
        return ROTATIONS[name][np.newaxis]
    if name == "csu":
        return np.array([np.kron(_ON, g) for g in generators("su", qubits - 1)])
    size = 2**qubits
    rows, columns = np.triu_indices(size, 1)
    upper = np.zeros((len(rows), size, size), dtype=complex)
    upper[np.arange(len(rows)), rows, columns] = 1
    lower = upper.transpose(0, 2, 1)
    antisymmetric: Array = 1j * (lower - upper)
    if name == "so":
        return antisymmetric
    diagonal = [
        np.diag([1] * k + [-k] + [0] * (size - k - 1)) * np.sqrt(2 / (k * (k + 1)))
        for k in range(1, size)
    ]
    return np.concatenate([upper + lower, antisymmetric, diagonal])


@cache
def rotation_terms(name: str) -> Array:
    """Matrices A, B, C such that the rotation by θ is A + cos(θ/2) B + sin(θ/2) C."""
    twice = 2 * ROTATIONS[name]
    return np.array([np.eye(len(twice)) - twice @ twice, twice @ twice, -1j * twice])


def gate_matrix(name: str, qubits: int, angles: Array) -> Array:
    """The unitary of a gate. Leading axes of `angles` give a stack of unitaries."""
    if isinstance(name, DefinedGate):
        return name.matrix(angles)
    if name in FIXED:
        return FIXED[name]
    if name in ROTATIONS:
        constant, cosine, sine = rotation_terms(name)
        half = angles[..., np.newaxis] / 2
        return np.asarray(constant + np.cos(half) * cosine + np.sin(half) * sine)
    values, vectors = np.linalg.eigh(np.tensordot(angles, generators(name, qubits), axes=1))
    phased = vectors * np.exp(-1j * values)[..., np.newaxis, :]
    return np.asarray(phased @ vectors.conj().swapaxes(-1, -2))


@cache
def pauli_matrices(qubits: int) -> Array:
    """The matrices of all Pauli strings on `qubits` qubits, in the order II, IX, IY, ..., ZZ."""
    single = np.array(list(PAULIS.values()))
    return np.asarray(reduce(np.kron, [single] * qubits))


def transfer_matrix(unitary: Array) -> Array:
    """The Pauli transfer matrix of a unitary U on k qubits: T[P, Q] = tr(P U Q U†) / 2^k."""
    paulis = pauli_matrices(len(unitary).bit_length() - 1)
    images = (unitary @ paulis @ unitary.conj().T).reshape(len(paulis), -1)
    return np.asarray((paulis.reshape(len(paulis), -1).conj() @ images.T).real / len(unitary))
