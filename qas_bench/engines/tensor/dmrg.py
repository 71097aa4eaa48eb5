"""DMRG: an estimate of the ground energy of a Hamiltonian that is too wide to diagonalise.

This is the two-site method of White, "Density matrix formulation for quantum renormalization
groups", on matrix product states.
"""

from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from qas_bench.circuits.gates import pauli_matrices
from qas_bench.engines.tensor.observables import local_terms, matrix_product
from qas_bench.learning.measurements import PauliSum
from qas_bench.types import Array

BONDS = (2, 4, 8, 12, 16, 24, 32, 32)
"""The bond dimension of each sweep."""
_KRYLOV_VECTORS = 8
_CONVERGED = 1e-9


def dmrg_energy(hamiltonian: PauliSum) -> float | None:
    """Estimate the ground energy with a matrix product state of bond dimension 32.

    The result is the energy of a state, so it is never below the ground energy. It is accurate for
    chains and ladders, and only an upper bound for lattices that are more entangled.

    Args:
        hamiltonian: A Hamiltonian on any number of qubits.

    Returns:
        The energy, or None if there is one qubit, or too many terms reach across the chain.

    Examples:
        >>> round(dmrg_energy(PauliSum({"XXI": 1, "YYI": 1, "ZZI": 1, "IIZ": 0.5})), 6)
        -3.5
    """
    operators = _operators(hamiltonian)
    if operators is None or len(operators) < 2:
        return None
    # The first sweep sees the qubits ahead of it as fully mixed. So it grows the state from one
    # end, which leaves no domain walls for the later sweeps to be stuck with.
    sites = list(np.random.default_rng(0).normal(size=(len(operators), 1, 2, 1)))
    blocks = [np.ones((1, 1, 1))]
    for operator in operators[:-2]:
        blocks.append(np.einsum("alb,lrss->arb", blocks[-1], operator) / 2)
    energy = np.inf
    with threadpool_limits(1):
        for bond in BONDS:
            # Mirroring the chain lets every sweep run from left to right.
            sites = [site.transpose(2, 1, 0) for site in sites[::-1]]
            operators = [operator.transpose(1, 0, 2, 3) for operator in operators[::-1]]
            earlier = energy
            energy, blocks = _sweep(sites, operators, blocks[::-1], bond)
            if abs(earlier - energy) < _CONVERGED * abs(energy):
                break
    return energy


def _operators(hamiltonian: PauliSum) -> list[Array] | None:
    """The matrix product operator as tensors [left, right, bra, ket], real if that is possible."""
    local = local_terms(hamiltonian)
    terms, paulis = local.terms, pauli_matrices(1)
    counts = [string.count("Y") for string in hamiltonian.terms]
    if not any(count % 2 for count in counts):
        terms = [(p, c * (-1) ** (n // 2)) for (p, c), n in zip(terms, counts, strict=True)]
        paulis = paulis.real - paulis.imag  # With iY in place of Y.
    tensors = matrix_product(terms, local.order)
    return tensors and [np.tensordot(tensor, paulis, (0, 0)) for tensor in tensors]


def _sweep(
    sites: list[Array], operators: list[Array], rights: list[Array], bond: int
) -> tuple[float, list[Array]]:
    """Optimise each pair of `sites` in place. Returns the energy, and each pair's left block."""
    lefts, energy = [np.ones((1, 1, 1))], 0.0
    for i, right in enumerate(rights):
        if i:
            lefts.append(_extended(lefts[-1], sites[i - 1], operators[i - 1]))
        pair = np.tensordot(sites[i], sites[i + 1], 1)
        hamiltonian = _pair_hamiltonian(lefts[-1], operators[i], operators[i + 1], right)
        energy, pair = _lowest(hamiltonian, pair)
        u, values, v = np.linalg.svd(pair.reshape(2 * len(pair), -1), full_matrices=False)
        sites[i] = u[:, :bond].reshape(len(pair), 2, -1)
        sites[i + 1] = (values[:bond, np.newaxis] * v[:bond]).reshape(-1, 2, pair.shape[-1])
    return energy, lefts


def _extended(block: Array, site: Array, operator: Array) -> Array:
    """Extend an environment block [bra, operator, ket] by one site."""
    grown = np.tensordot(np.tensordot(block, site, 1), operator, ((1, 2), (0, 3)))
    return np.tensordot(site.conj(), grown, ((0, 1), (0, 3))).transpose(0, 2, 1)


def _pair_hamiltonian(
    left: Array, first: Array, second: Array, right: Array
) -> Callable[[Array], Array]:
    def apply(pair: Array) -> Array:
        product = np.tensordot(np.tensordot(left, pair, 1), first, ((1, 2), (0, 3)))
        product = np.tensordot(product, second, ((3, 1), (0, 3)))
        return np.tensordot(product, right, ((3, 1), (1, 2)))

    return apply


def _lowest(apply: Callable[[Array], Array], start: Array) -> tuple[float, Array]:
    """The lowest energy in a small Krylov space around `start`, and the state that has it."""
    basis: list[Array] = []
    images, vector = [], start.ravel()
    while len(basis) < _KRYLOV_VECTORS and (norm := np.linalg.norm(vector)) > 1e-10:
        basis.append(vector / norm)
        images.append(vector := apply(basis[-1].reshape(start.shape)).ravel())
        known = np.array(basis)
        for _ in range(2):
            vector = vector - (known.conj() @ vector) @ known
    values, vectors = np.linalg.eigh(known.conj() @ np.array(images).T)
    return float(values[0]), (vectors[:, 0] @ known).reshape(start.shape)
