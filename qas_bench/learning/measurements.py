"""Measurements of the state after a circuit: probabilities, Pauli sums and fidelities.

Every output is the expectation of an operator O_k. Engines defer mid-circuit measurements, so
each measurement here ignores coherence between their outcomes, as a real measurement would.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.statevector import outcome_index
from qas_bench.errors import InputError
from qas_bench.types import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Measurement(ABC):
    """One of `Probabilities`, `PauliSum` and `Overlap`, which every engine and device can read."""

    @abstractmethod
    def outputs(self, circuit: Circuit, states: Array) -> Array:
        """<ψ|O_k|ψ> for each state after `circuit` (rows) and each operator (columns)."""

    @abstractmethod
    def costates(self, circuit: Circuit, states: Array, weights: Array) -> Array:
        """Σ_k weights[row, k] O_k |ψ>, from which the adjoint method starts."""


@dataclass(frozen=True)
class Probabilities(Measurement):
    """The distribution over the outcomes of some qubits, the first being the highest bit.

    `read` is how many of the circuit's own readout qubits to take, or the qubits themselves.
    """

    read: int | tuple[int, ...] = 1

    def __post_init__(self) -> None:
        if isinstance(self.read, Collection) and len(set(self.read)) < len(self.read):
            raise InputError(f"cannot read a qubit twice, as in {self.read}")

    def qubits(self, circuit: Circuit) -> tuple[int, ...]:
        """The qubits of `circuit` that are read."""
        return circuit.reads(self.read) if isinstance(self.read, int) else tuple(self.read)

    def outputs(self, circuit: Circuit, states: Array) -> Array:
        axes = [1 + q for q in self.qubits(circuit)]
        tensor = (np.abs(states) ** 2).reshape(-1, *[2] * circuit.width)
        front = np.moveaxis(tensor, axes, range(1, 1 + len(axes)))
        return np.asarray(front.reshape(len(states), 2 ** len(axes), -1).sum(axis=2, dtype=float))

    def costates(self, circuit: Circuit, states: Array, weights: Array) -> Array:
        return np.asarray(weights[:, outcome_index(self.qubits(circuit), circuit.width)] * states)


class PauliSum(Measurement):
    """A Hermitian operator such as `PauliSum({"ZZI": 1.0, "IXI": -0.5})`; one output.

    Examples:
        >>> qb.PauliSum({"ZI": 1.0}).matrix().diagonal().real
        array([ 1.,  1., -1., -1.])
    """

    def __init__(self, terms: Mapping[str, float] | Iterable[tuple[str, float]]) -> None:
        self.terms: dict[str, float] = {}
        for string, coefficient in terms.items() if isinstance(terms, Mapping) else terms:
            self.terms[string] = self.terms.get(string, 0.0) + float(coefficient)
        self.qubits = len(next(iter(self.terms), ""))
        if not self.qubits:
            raise InputError("a Pauli sum needs at least one term")
        for string in self.terms:
            if len(string) != self.qubits or set(string) - set("IXYZ"):
                raise InputError(f"{string!r} is not a string of {self.qubits} of I, X, Y and Z")

    def outputs(self, circuit: Circuit, states: Array) -> Array:
        applied = self.costates(circuit, states, np.ones((len(states), 1)))
        return np.asarray(np.einsum("ri,ri->r", states.conj(), applied).real[:, np.newaxis])

    def costates(self, circuit: Circuit, states: Array, weights: Array) -> Array:
        split = states.reshape(len(states), 2**self.qubits, -1)
        basis = np.arange(2**self.qubits)
        applied = np.zeros(split.shape, dtype=complex)
        for flip, diagonal in self._diagonals(circuit.measured):
            applied += diagonal[:, np.newaxis] * split[:, basis ^ flip]
        return np.asarray(weights * applied.reshape(states.shape))

    def flips(self, measured: tuple[int, ...] = ()) -> dict[int, list[tuple[int, complex]]]:
        """Group the terms by the mask of the bits that they flip.

        Each term is given as the mask of the bits that decide its sign, and a complex factor.
        Terms that flip a `measured` qubit have no expectation, and are left out.
        """
        frozen = sum(1 << (self.qubits - 1 - q) for q in measured if q < self.qubits)
        return {flip: terms for flip, terms in self._flips.items() if not flip & frozen}

    @cached_property
    def _flips(self) -> dict[int, list[tuple[int, complex]]]:
        groups: dict[int, list[tuple[int, complex]]] = {}
        for string, coefficient in self.terms.items():
            flip, signs = letter_mask(string, "XY"), letter_mask(string, "YZ")
            groups.setdefault(flip, []).append((signs, coefficient * (-1j) ** string.count("Y")))
        return groups

    def matrix(self, measured: tuple[int, ...] = ()) -> csr_array:
        """The operator as a sparse matrix, less the terms that flip a `measured` qubit."""
        from scipy.sparse import csr_array

        size = 2**self.qubits
        total = csr_array((size, size), dtype=complex)
        for flip, diagonal in self._diagonals(measured):
            rows = np.flatnonzero(diagonal)
            total += csr_array((diagonal[rows], (rows, rows ^ flip)), shape=(size, size))
        return total

    def restricted(self, basis: Array) -> csr_array:
        """The operator's entries between some basis states, without forming the others.

        Args:
            basis: The states' numbers, in rising order.

        Returns:
            A sparse matrix, which is real if the operator is.

        Examples:
            >>> PauliSum({"XX": 0.5, "ZI": 1.0}).restricted(np.array([1, 2])).toarray()
            array([[ 1. ,  0.5],
                   [ 0.5, -1. ]])
        """
        from scipy.sparse import csr_array

        parts = []
        for flip, terms in self._flips.items():
            # The upper triangle: the highest bit that flips is 0 in the row's state.
            highest_bit = (1 << flip.bit_length()) >> 1
            rows = np.flatnonzero((basis & highest_bit) == 0)
            partners = basis[rows] ^ flip
            columns = np.searchsorted(basis, partners)
            inside = basis.take(columns, mode="clip") == partners
            rows, columns = rows[inside].astype(np.int32), columns[inside].astype(np.int32)
            signs, factors = (np.array(column) for column in zip(*terms, strict=True))
            odd = np.bitwise_count(basis[rows, np.newaxis] & signs) & 1
            values = (1.0 - 2 * odd) @ (factors if factors.imag.any() else factors.real)
            kept = np.abs(values) > 1e-14 * np.abs(factors).max()  # The rest cancel exactly.
            parts.append((values[kept] / (1 if flip else 2), rows[kept], columns[kept]))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        upper = csr_array((values, (rows, columns)), shape=(len(basis), len(basis)))
        return upper + upper.T.conj(copy=False)

    def _diagonals(self, measured: tuple[int, ...]) -> Iterator[tuple[int, Array]]:
        """Pairs (flip, d) such that the operator's entry [i, i ^ flip] is d[i]."""
        basis = np.arange(2**self.qubits)
        for flip, terms in self.flips(measured).items():
            diagonal = np.zeros(len(basis), dtype=complex)
            for signs, factor in terms:
                diagonal += np.where(np.bitwise_count(basis & signs) & 1, -factor, factor)
            yield flip, diagonal


class Overlap(Measurement):
    """The fidelity with the pure state `target`; one output."""

    def __init__(self, target: ArrayLike) -> None:
        self.target: Array = np.asarray(target, dtype=complex)
        self.qubits = self.target.size.bit_length() - 1
        if self.target.shape != (2**self.qubits,) or not np.isclose(np.linalg.norm(self.target), 1):
            raise InputError("the target must be one vector of 2, 4, 8, ... amplitudes and norm 1")

    def outputs(self, circuit: Circuit, states: Array) -> Array:
        if not (circuit.measured or circuit.ancillas):
            return np.asarray(np.abs(states @ self.target.conj())[:, np.newaxis] ** 2)
        overlaps = self.bras(circuit.measured, circuit.ancillas) @ states.T
        return np.asarray((np.abs(overlaps) ** 2).sum(axis=0)[:, np.newaxis])

    def costates(self, circuit: Circuit, states: Array, weights: Array) -> Array:
        bras = self.bras(circuit.measured, circuit.ancillas)
        return np.asarray(weights * (bras.conj().T @ (bras @ states.T)).T)

    def bras(self, measured: tuple[int, ...], ancillas: int) -> csr_array:
        """The matrix B for which the fidelity is |Bψ|²: a row per outcome of the lost qubits."""
        from scipy.sparse import csr_array

        entries = np.repeat(self.target.conj(), 2**ancillas)
        width = self.qubits + ancillas
        lost = tuple(sorted({*measured, *range(width - ancillas, width)}))
        return csr_array((entries, (outcome_index(lost, width), np.arange(len(entries)))))


def letter_mask(string: str, letters: str) -> int:
    """The bit mask of the qubits on which a Pauli `string` has one of `letters`."""
    return int("".join("1" if letter in letters else "0" for letter in string), 2)
