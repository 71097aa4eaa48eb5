"""Duong's shape distance: how unlike two rotations stay under the best change of basis."""

from functools import cache

import numpy as np

from qas_bench import Array

ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
SWEEPS = 8
IRREDUCIBLE = {1: 0b11, 2: 0b111, 3: 0b1011, 4: 0b10011}
"""A polynomial that defines the field of 2^n elements, for each register size n on offer."""


@cache
def unbiased_states(qubits: int) -> Array:
    """The d(d+1) states, as rows, of a complete set of mutually unbiased bases."""
    size = 2**qubits
    bits = np.arange(size)[:, np.newaxis] >> np.arange(qubits) & 1
    hadamard = (-1.0) ** (bits @ bits.T) / np.sqrt(size)
    bases = [np.eye(size, dtype=complex)]
    for element in range(size):
        # Each field element gives a binary quadratic form, and any two differ by a regular one.
        powers = [element]
        for _ in range(2 * qubits - 2):
            doubled = 2 * powers[-1]
            powers.append(doubled ^ IRREDUCIBLE[qubits] if doubled & size else doubled)
        form = np.array([powers[i : i + qubits] for i in range(qubits)]) & 1
        bases.append(hadamard * 1j ** ((bits @ form * bits).sum(axis=1) % 4))
    return np.concatenate(bases)


def shape_distance(first: Array, second: Array) -> float:
    """The shape distance between the rotations about two generators on one register."""
    return min(_misfit(first, second), _misfit(second, first))


@cache
def controlled_to_plain(qubits: int) -> float:
    """The shape distance between a controlled and a plain rotation that span `qubits` qubits.

    A change of basis turns any Pauli into any other, so these are the only two shapes. The
    distance levels off with the register's size, and is taken to stay as it is at four qubits.
    """
    if qubits > max(IRREDUCIBLE):
        return controlled_to_plain(max(IRREDUCIBLE))
    half_x, idle = np.array([[0, 0.5], [0.5, 0]]), np.eye(2 ** (qubits - 2))
    controlled, plain = np.kron(np.diag([0, 1]), half_x), np.kron(half_x, np.eye(2))
    return shape_distance(np.kron(controlled, idle), np.kron(plain, idle))


def _misfit(first: Array, second: Array) -> float:
    """The least mean of 1 - |<φ_k| U2(θ)† V U1(θ) |ψ_k>| over V and the partners φ_k.

    Works in the generators' eigenbases. V starts by pairing their eigenvectors in order; then the
    overlaps' phases, the partners and V (a Procrustes problem) are each made optimal in turn.
    """
    size = len(first)
    rates, basis = np.linalg.eigh(first)
    angles = ANGLES[:, np.newaxis, np.newaxis]
    partners = unbiased_states(size.bit_length() - 1) @ basis.conj()
    turned = np.exp(-1j * angles * rates) * partners
    undo = np.exp(1j * angles * np.linalg.eigvalsh(second))
    returned = turned * undo
    for _ in range(SWEEPS):
        phases = np.exp(-1j * np.angle((returned * partners.conj()).sum(axis=-1, keepdims=True)))
        partners = (returned * phases).sum(axis=0)
        partners /= np.linalg.norm(partners, axis=-1, keepdims=True)
        wanted = partners * (undo * phases).conj()
        left, _, right = np.linalg.svd(wanted.reshape(-1, size).T @ turned.reshape(-1, size).conj())
        returned = turned @ (left @ right).T * undo
    return float(1 - np.abs((returned * partners.conj()).sum(axis=-1)).mean())
