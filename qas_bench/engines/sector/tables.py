"""Gates and Hamiltonians as tables over the basis states of a sector."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from math import comb, prod
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.definitions import GateDefinition
from qas_bench.errors import Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import PauliSum
from qas_bench.types import Array

MAX_FLIPS = 8


class Hop(NamedTuple):
    """One hopping term of a gate's generator: -iG has `weight` · (|after><before| - h.c.).

    Attributes:
        angle: Which of the gate's angles it belongs to.
        flipped: The qubits that differ between the two patterns.
        ones: Those of them that are 1 before.
        signs: The qubits whose parity negates it, as a Jordan-Wigner string does.
    """

    angle: int
    weight: float
    flipped: tuple[int, ...]
    ones: tuple[int, ...]
    signs: tuple[int, ...]


@lru_cache(maxsize=1 << 16)
def hops(name: str, qubits: tuple[int, ...], spin_up: tuple[int, ...]) -> tuple[Hop, ...]:
    """The hops of a gate on `qubits`, or `Unsuitable` if the gate is no excitation."""
    placed = []
    for angle, weight, *local in _local_hops(name):
        hop = Hop(angle, weight, *(tuple(qubits[q] for q in part) for part in local))
        moved_up = [qubit in hop.ones for qubit in hop.flipped if qubit in spin_up]
        if 2 * len(hop.ones) != len(hop.flipped) or 2 * sum(moved_up) != len(moved_up):
            raise Unsuitable(f"{name} on qubits {qubits} changes the particle number or the spin")
        placed.append(hop)
    return tuple(placed)


def sector_size(inputs: Inputs) -> int:
    """How many basis states the sector of `inputs` has."""
    up, occupied = len(inputs.spin_up), inputs.occupied or frozenset()
    ones_up = len(occupied.intersection(inputs.spin_up))
    return comb(up, ones_up) * comb(inputs.qubits - up, len(occupied) - ones_up)


class SectorTables:
    """The pairs of amplitudes that each hop mixes, found once and shared by all circuits.

    Attributes:
        basis: The sector's basis states.
        start: The place of the input among them.
        pairs: Rows of two places, before and after. The rows of one hop are consecutive.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._qubits = inputs.qubits
        self.basis = inputs.sector()
        self.start = int(np.searchsorted(self.basis, self._mask(tuple(inputs.occupied or ()))))
        self.pairs = np.empty((1024, 2), dtype=np.uint32)
        self._used = 0
        self._spans: dict[tuple[tuple[int, ...], ...], tuple[int, int]] = {}

    def span(self, hop: Hop) -> tuple[int, int]:
        """The first row of `pairs` that belongs to `hop`, and the one after its last."""
        key = hop.flipped, hop.ones, hop.signs
        if key not in self._spans:
            flipped, ones, signs = map(self._mask, key)
            before = np.flatnonzero((self.basis & flipped) == ones)
            found = np.column_stack([before, self.basis.searchsorted(self.basis[before] ^ flipped)])
            negated = np.bitwise_count(self.basis[before] & signs) % 2 == 1
            found[negated] = found[negated, ::-1]  # Swapping a pair negates its angle.
            first, self._used = self._used, self._used + len(found)
            if self._used > len(self.pairs):
                self.pairs = np.pad(self.pairs, ((0, self._used), (0, 0)))
            self.pairs[first : self._used] = found
            self._spans[key] = first, self._used
        return self._spans[key]

    def _mask(self, qubits: tuple[int, ...]) -> int:
        return sum(1 << (self._qubits - 1 - qubit) for qubit in qubits)


@lru_cache(maxsize=2)
def sector_tables(inputs: Inputs) -> SectorTables:
    """The tables for `inputs`, kept from circuit to circuit."""
    return SectorTables(inputs)


@lru_cache(maxsize=4)
def operator_tables(inputs: Inputs, operator: PauliSum) -> tuple[Array, Array, Array, Array]:
    """The operator within the sector, as the first four arguments of `kernels.expectation`."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    # The states are real, so the imaginary part has no expectation.
    matrix = operator.restricted(sector_tables(inputs).basis).real
    half = (sparse.triu(matrix, 1, "csr") + sparse.diags_array(matrix.diagonal() / 2)).tocsr()
    labels = connected_components(half, directed=False)[1]
    blocks = np.column_stack([labels, labels]).astype(np.uint32)
    return half.indptr.astype(np.uint64), half.indices.astype(np.uint32), half.data, blocks


@lru_cache(maxsize=1 << 12, typed=True)
def _local_hops(name: str) -> tuple[Hop, ...]:
    """The hops of a gate on its own qubits 0, 1, ..."""
    generators = name.generators if isinstance(name, GateDefinition) else ()
    strings = [string for terms in generators for string in terms]
    # With one pattern of flips and signs and an odd number of Y, all terms are real and commute.
    shapes = {string.replace("Y", "X") for string in strings}
    shape = shapes.pop() if len(shapes) == 1 else ""
    if not 0 < shape.count("X") <= MAX_FLIPS or not all(s.count("Y") % 2 for s in strings):
        raise Unsuitable(f"the gate {name} is not defined as a real excitation, with generators")
    flipped, signs = (tuple(q for q, p in enumerate(shape) if p == letter) for letter in "XZ")
    found = []
    for angle, terms in enumerate(generators):
        for bits in product((0, 1), repeat=len(flipped) - 1):
            ones = (flipped[0], *(q for q, bit in zip(flipped[1:], bits, strict=True) if bit))
            if abs(weight := _amplitude(terms, ones)) > 1e-12:
                found.append(Hop(angle, weight, flipped, ones, signs))
    return tuple(found)


def _amplitude(terms: Mapping[str, float], ones: tuple[int, ...]) -> float:
    """The entry of -iG that leads from the basis state with these `ones`."""

    def phase(string: str) -> complex:
        return prod((-1j if q in ones else 1j for q, p in enumerate(string) if p == "Y"), start=-1j)

    return sum(weight * phase(string).real for string, weight in terms.items())
