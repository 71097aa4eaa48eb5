"""Gates as Pauli transfer matrices, and which of their entries can be other than zero.

A qubit's state is its four expectations of I, X, Y and Z. A unitary U on k qubits maps those
linearly, by the real matrix T[P, Q] = tr(P U Q U†) / 2^k. Most wires need fewer than four: a qubit
that is discarded needs only I, and one that only controls later gates needs I and Z.
"""

from functools import cache, lru_cache

import numpy as np

from qas_bench.circuits.gates import gate_matrix, transfer_matrix
from qas_bench.circuits.statevector import apply_matrix
from qas_bench.engines.native.fusion import Block
from qas_bench.types import Array

MAX_QUBITS = 3
"""The widest gate that has a transfer matrix here. It has 4,096 entries."""

Letters = tuple[int, ...]
"""Some of the Pauli matrices I, X, Y and Z, numbered from 0 to 3."""
Wires = tuple[Letters, ...]

TRACE: Letters = (0,)
DIAGONAL: Letters = (0, 3)

ENTRY = np.dtype([("row", np.int32), ("column", np.int32), ("place", np.int32)])
"""An entry of a transfer matrix: two strings of Paulis in base 4, and its place in a tensor."""

_ROUNDING = 1e-12


class Sparsity:
    """The pattern of the entries of a transfer matrix that are nonzero at some angles.

    Every argument and result has the letters of one wire for each qubit of the gate.
    """

    def __init__(self, unitary: Array) -> None:
        self._qubits = len(unitary).bit_length() - 1
        matrix = transfer_matrix(unitary)
        changed = np.abs(matrix - np.eye(len(matrix))).max(axis=1) > _ROUNDING
        self._changed = changed.reshape((4,) * self._qubits)
        self._nonzero = (np.abs(matrix) > _ROUNDING).reshape((4, 4) * self._qubits)
        self.needs = cache(self._needs)
        self.gives = cache(self._gives)
        self.entries = cache(self._entries)

    def _needs(self, after: Wires) -> Wires | None:
        """The letters before the gate that `after` depends on; None if the gate leaves it alone."""
        if not self._changed[np.ix_(*after)].any():
            return None
        columns = np.nonzero(self._nonzero[np.ix_(*after)])[self._qubits :]
        return tuple(tuple(np.unique(letters).tolist()) for letters in columns)

    def _gives(self, before: Wires, wanted: Wires) -> Wires:
        """The letters of `wanted` that can be nonzero after the gate, if only `before` were."""
        rows = np.nonzero(self._nonzero[np.ix_(*wanted, *before)])
        return tuple(
            tuple(letters[i] for i in np.unique(found))
            for letters, found in zip(wanted, rows, strict=False)
        )

    def _entries(self, wires: Wires) -> Array:
        """The nonzero entries, row by row, of the tensor whose axes are the `wires` out and in."""
        nonzero = self._nonzero[np.ix_(*wires)]
        letters = [np.take(*pair) for pair in zip(wires, np.nonzero(nonzero), strict=True)]
        entries = np.empty(len(letters[0]), ENTRY)
        entries["row"], entries["column"] = np.divmod(
            np.ravel_multi_index(letters, self._nonzero.shape), 4**self._qubits
        )
        entries["place"] = np.flatnonzero(nonzero)
        return entries


def sparsity(block: Block) -> Sparsity:
    """The sparsity of `block`, which depends on the names and places of its gates alone."""
    place = block.qubits.index
    gates = [(gate.name, tuple(map(place, gate.qubits)), len(gate.angles)) for gate in block.gates]
    return _sparsity(len(block.qubits), tuple(gates))


@lru_cache(maxsize=1024)
def _sparsity(qubits: int, gates: tuple[tuple[str, tuple[int, ...], int], ...]) -> Sparsity:
    # An entry that vanishes at random angles vanishes at all angles.
    rng, columns = np.random.default_rng(0), np.eye(2**qubits, dtype=complex)
    for name, wires, angles in gates:
        matrix = gate_matrix(name, len(wires), rng.uniform(0.5, 1.2, angles))
        columns = apply_matrix(matrix, wires, columns)
    return Sparsity(columns.T)
