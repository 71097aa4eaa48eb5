"""Ground states of the open cluster chain under fields made of X."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.ground_states.spectrum import lowest_eigenpair

DEGENERACY = 1e-9
"""Sectors whose energies are closer than this count as degenerate, and the first is taken."""
_MIN_SLOW_QUBITS = 13


class Sector:
    """A symmetry sector: the states with given products of X on the even and the odd sites.

    It is held in the eigenbasis of X, where the fields are diagonal.

    Attributes:
        stabilisers: The sparse matrix of -Σ ZXZ.
        fields: The diagonals of -Σ X, -Σ XX and -Σ XXX, as rows.
    """

    def __init__(self, qubits: int, even: int, odd: int) -> None:
        from scipy.sparse import csr_array

        basis = np.arange(2**qubits)
        even_sites = sum(1 << (qubits - 1 - site) for site in range(0, qubits, 2))
        parities = [np.bitwise_count(basis & mask) & 1 for mask in (even_sites, ~even_sites)]
        self._qubits = qubits
        self._members = members = basis[(parities[0] == even) & (parities[1] == odd)]
        bits = np.arange(qubits, dtype=np.int32)
        x = 1.0 - 2 * (members[:, np.newaxis] >> bits & 1)
        products = [x, x[:, 1:] * x[:, :-1], x[:, 2:] * x[:, 1:-1] * x[:, :-2]]
        self.fields = -np.array([product.sum(axis=1) for product in products])
        # In this basis, ZXZ flips the two outer sites and takes the sign of the middle one.
        columns = np.searchsorted(members, members[:, np.newaxis] ^ (0b101 << bits[:-2]))
        starts = np.arange(len(members) + 1) * (qubits - 2)
        self.stabilisers = csr_array(
            (-x[:, 1:-1].ravel(), columns.ravel().astype(np.int32), starts.astype(np.int32))
        )

    def hamiltonian(self, strengths: qb.Array) -> Any:
        """The sparse matrix with the fields at these three `strengths`."""
        from scipy.sparse import diags_array

        return self.stabilisers + diags_array(strengths @ self.fields)

    def amplitudes(self, vector: qb.Array) -> qb.Array:
        """A vector of this sector in the computational basis: a Hadamard gate on every qubit."""
        from scipy.linalg import hadamard

        high, low = 2 ** (self._qubits // 2), 2 ** (self._qubits - self._qubits // 2)
        full = np.zeros(high * low)
        full[self._members] = vector / np.sqrt(high * low)
        square = hadamard(high, float) @ full.reshape(high, low) @ hadamard(low, float)
        return np.asarray(square.ravel())


def sectors(qubits: int) -> list[Sector]:
    """The four sectors in the order that breaks ties, both products +1 first."""
    return [Sector(qubits, even, odd) for even in (0, 1) for odd in (0, 1)]


def lowest_sector(energies: qb.Array) -> qb.Array:
    """The sector of the ground state, given each sector's energy along the first axis."""
    return np.asarray((energies <= energies.min(axis=0) + DEGENERACY).argmax(axis=0))


def ground_states(qubits: int, strengths: qb.Array) -> Iterator[tuple[float, qb.Array]]:
    """The energy and state of -Σ ZXZ - a Σ X - b Σ XX - c Σ XXX for each row (a, b, c).

    Edge modes make the lowest four levels almost or quite degenerate, which stalls Lanczos on the
    whole space. Each sector holds one of them.
    """
    parts = sectors(qubits)
    for row in strengths:
        pairs = [lowest_eigenpair(sector.hamiltonian(row)) for sector in parts]
        lowest = int(lowest_sector(np.array([energy for energy, _ in pairs])))
        energy, vector = pairs[lowest]
        yield energy, parts[lowest].amplitudes(vector)


def string_order(qubits: int, states: qb.Array) -> qb.Array:
    """The string order parameter of each state: 1 in the cluster state, and 0 in a trivial phase.

    It is the product of every other ZXZ on an odd chain, and of all of them on an even one.
    """
    if qubits % 2:
        string = "Z" + "XI" * (qubits // 2 - 1) + "XZ"
    else:
        string = "ZY" + "X" * (qubits - 4) + "YZ"
    operator = qb.PauliSum({string: 1.0}).matrix().real
    return np.array([state @ (operator @ state) for state in states], dtype=float)


def announce(qubits: int, what: str) -> None:
    """Tell the user what is being solved, if a chain of this length takes long."""
    if qubits >= _MIN_SLOW_QUBITS:
        print(f"Solving {what} on {qubits} spins; this happens once.", file=sys.stderr, flush=True)
