"""Exact diagonalisation, for the energies that a ground-state search is compared with."""

from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.cache import Arrays, cached

MAX_DENSE_SIZE = 128
"""Up to this size a dense solver is faster than Lanczos."""
MAX_ENTRIES = 1 << 26
"""The largest sparse matrix that is diagonalised: it takes about 4 GiB to build."""
_MIN_CACHED_QUBITS = 14


def lowest_eigenpair(matrix: Any) -> tuple[float, qb.Array]:
    """The lowest eigenvalue of a sparse Hermitian matrix, and a vector that has it."""
    from scipy import linalg, sparse
    from scipy.sparse.linalg import eigsh

    size = matrix.shape[0]
    if size <= MAX_DENSE_SIZE:
        values, vectors = linalg.eigh(matrix.toarray(), subset_by_index=(0, 0))
        return float(values[0]), vectors[:, 0]
    # ARPACK can miss an eigenvalue of zero, so the spectrum is moved into [-3, -1].
    scale = float(abs(matrix).sum(axis=1).max()) or 1.0
    start = np.random.default_rng(0).normal(size=size)
    moved = matrix / scale - 2 * sparse.eye_array(size)
    vector = eigsh(moved, k=1, which="SA", v0=start, tol=1e-11)[1][:, 0]
    return float(np.vdot(vector, matrix @ vector).real), vector


def lowest_in_kernel(matrix: Any, constraint: Any) -> float:
    """The lowest eigenvalue of `matrix` among the states that `constraint` takes to zero.

    The two commute, and the other eigenvalues of `constraint` are at least 1.
    """
    weight = 1.0
    while True:
        value, vector = lowest_eigenpair(matrix + weight * constraint)
        if np.vdot(vector, constraint @ vector).real < 1e-3:
            return value
        weight *= 8


def solvable(hamiltonian: qb.PauliSum) -> bool:
    """Whether the Hamiltonian is small enough for `ground_energy`."""
    return len(hamiltonian.flips()) << hamiltonian.qubits <= MAX_ENTRIES


def ground_energy(hamiltonian: qb.PauliSum) -> float:
    """The lowest eigenvalue, over all states whatever their particle number or spin."""

    def solve() -> Arrays:
        matrix = hamiltonian.matrix()
        energy, _ = lowest_eigenpair(matrix if matrix.data.imag.any() else matrix.real)
        return {"energy": np.array(energy)}

    if hamiltonian.qubits < _MIN_CACHED_QUBITS:
        return float(solve()["energy"])
    return float(cached("ground-energy", hamiltonian.terms, solve)["energy"])
