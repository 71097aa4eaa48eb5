"""Finding the few qubits' worth of basis states on which a molecule's state lives.

Spin and point-group symmetries, and orbitals that stay full or empty, each fix the parity of some
qubits. The basis states that obey all of these form an affine subspace over GF(2). It is read
from a state, not from the Hamiltonian, so parities that hold only nearly are found too.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb


class Subspace(NamedTuple):
    """The basis states `origin` XOR any of `directions`, and a state's `energy` within them."""

    origin: int
    directions: tuple[int, ...]
    energy: float


def nested_subspaces(basis: qb.Array, amplitudes: qb.Array, matrix: Any) -> Iterator[Subspace]:
    """Ever larger subspaces, each twice the last, up to one that holds the whole state.

    Each step adds the basis states that contribute most to the correlation energy.

    Args:
        basis: The basis states, as integers.
        amplitudes: The state's amplitude on each.
        matrix: The Hamiltonian between them.
    """
    origin = int(basis[np.argmax(np.abs(amplitudes))])
    gaps = np.abs(matrix.diagonal() - amplitudes @ (matrix @ amplitudes))
    worth = amplitudes**2 * (gaps + gaps.mean() / 100)
    cosets = basis ^ origin
    directions: tuple[int, ...] = ()
    while True:
        kept = amplitudes * (cosets == 0)
        yield Subspace(origin, directions, float(kept @ (matrix @ kept) / (kept @ kept)))
        outside = cosets != 0
        if not outside.any():
            return
        names, members = np.unique(cosets[outside], return_inverse=True)
        direction = int(names[np.argmax(np.bincount(members, worth[outside]))])
        directions += (direction,)
        cosets = np.where(cosets & direction & -direction, cosets ^ direction, cosets)


def parity_checks(directions: Iterable[int], qubits: int) -> list[int]:
    """A basis of the sets of bits whose parity no direction changes, each as a mask."""
    checks = [1 << bit for bit in range(qubits)]
    for direction in directions:
        broken = [check for check in checks if (check & direction).bit_count() % 2]
        checks = [c ^ broken[0] if c in broken else c for c in checks if c != broken[0]]
    return checks


def reduced(masks: Iterable[int], bits: Iterable[int]) -> list[int]:
    """The same span in reduced echelon form, with pivots taken in the order of `bits`."""
    waiting, done = list(masks), list[int]()
    for bit in bits:
        if pivot := next((mask for mask in waiting if mask >> bit & 1), 0):
            waiting = [mask ^ pivot if mask >> bit & 1 else mask for mask in waiting]
            done = [*(mask ^ pivot if mask >> bit & 1 else mask for mask in done), pivot]
    return done
