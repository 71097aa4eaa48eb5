"""From a device's counts to a measurement's outputs, with or without readout mitigation.

Mitigation is TREX (van den Berg, Minev and Temme, "Model-free readout-error mitigation for quantum
expectation values"). Twirled readout errors shrink each product of Z by a factor of its own, which
qiskit-mitigation works out from twirled shots of |0...0>.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from qas_bench.learning.readings import Reading, combined
from qas_bench.types import Array

Counts = dict[int, int]
"""How often each outcome was seen."""

MAX_MITIGATED_QUBITS = 12
"""Mitigating a distribution, unlike a Pauli sum, takes a factor for each of its 2ⁿ outcomes."""


@dataclass(frozen=True, eq=False)
class Histogram:
    """Rows of counts, over only those outcomes that were seen, so that width costs nothing.

    Attributes:
        bits: A row for each outcome, with the highest bit first.
        counts: A row for each input, and a column for each outcome.
    """

    bits: Array
    counts: Array

    @classmethod
    def of(cls, rows: Sequence[Counts], width: int) -> Histogram:
        """The histogram of `rows`, whose outcomes have `width` bits."""
        columns = {outcome: i for i, outcome in enumerate(sorted(set().union(*rows)))}
        counts = np.zeros((len(rows), len(columns)), dtype=int)
        for line, row in zip(counts, rows, strict=True):
            line[[columns[outcome] for outcome in row]] = list(row.values())
        digits = "".join(f"{outcome:0{width}b}" for outcome in columns).encode()
        return cls(np.frombuffer(digits, np.int8).reshape(-1, width) - ord("0"), counts)

    @property
    def frequencies(self) -> Array:
        """The counts as shares of their row."""
        return np.asarray(self.counts / self.counts.sum(axis=1, keepdims=True))

    @property
    def distribution(self) -> Array:
        """The frequencies with a column for each of the 2ⁿ outcomes."""
        width = self.bits.shape[1]
        table = np.zeros((len(self.counts), 2**width))
        table[:, self.bits @ (1 << np.arange(width)[::-1])] = self.frequencies
        return table

    @property
    def pooled(self) -> Histogram:
        """All rows as one."""
        return replace(self, counts=self.counts.sum(axis=0, keepdims=True))

    def redrawn(self, rng: np.random.Generator) -> Histogram:
        """A bootstrap sample: as many shots again, drawn from these."""
        return replace(self, counts=rng.multinomial(self.counts.sum(axis=1), self.frequencies))


@dataclass(frozen=True, eq=False)
class Shots:
    """The counts of one experiment.

    Attributes:
        readouts: For mitigation, the distinct calibrations that ran beside the experiment.
        readout_of: For each input, its row of `readouts`.
    """

    seen: Histogram
    readouts: Histogram | None = None
    readout_of: Array | None = None

    @classmethod
    def of(cls, rows: Sequence[Counts], readouts: Sequence[Counts], width: int) -> Shots:
        """Build it from the counts of each input, and those of its calibration if it has one."""
        if not readouts:
            return cls(Histogram.of(rows, width))
        every = Histogram.of(readouts, width)
        distinct, which = np.unique(every.counts, axis=0, return_inverse=True)
        return cls(Histogram.of(rows, width), replace(every, counts=distinct), which.ravel())

    def redrawn(self, rng: np.random.Generator) -> Shots:
        """A bootstrap sample of these shots, those of the calibrations included."""
        readouts = self.readouts and self.readouts.redrawn(rng)
        return replace(self, seen=self.seen.redrawn(rng), readouts=readouts)

    def outputs(self, reading: Reading) -> Array:
        """The part of the outputs that `reading` gives, with a row for each input."""
        if reading.parities is None:
            return combined([reading], [self._distribution()])
        bits, products = self.seen.bits, reading.parities
        signs = np.array([1 - 2 * (bits[:, list(at)].sum(axis=1) & 1) for at in products])
        means = self.seen.frequencies @ signs.reshape(-1, len(bits)).T * self._factors(products)
        return np.asarray(means @ np.array(list(products.values())))[:, np.newaxis]

    def _distribution(self) -> Array:
        table, width = self.seen.distribution, self.seen.bits.shape[1]
        if self.readouts is None:
            return table
        products = [tuple(compress(range(width), on)) for on in np.ndindex(*[2] * width)]
        # The correction can leave an outcome below zero, of which no task could take a logarithm.
        corrected = np.maximum(walsh(walsh(table) * self._factors(products)), 0)
        return np.asarray(corrected / corrected.sum(axis=1, keepdims=True))

    def _factors(self, products: Collection[tuple[int, ...]]) -> Array | float:
        """For each input and each product of Z, the factor that undoes the readout errors."""
        if self.readouts is None:
            return 1.0
        from qiskit.quantum_info import QubitSparsePauli
        from qiskit_mitigation import TREX

        bits = self.readouts.bits
        terms = [QubitSparsePauli(("Z" * len(at), at), bits.shape[1]) for at in products]
        calibrations = (bits.repeat(counts, axis=0)[np.newaxis] for counts in self.readouts.counts)
        with np.errstate(divide="ignore"):
            factors = [
                [TREX.calculate_trex_factor(c, term) for term in terms] for c in calibrations
            ]
        return np.asarray(np.array(factors)[self.readout_of])


def walsh(table: Array) -> Array:
    """Each row's Walsh-Hadamard transform, which takes a distribution to its products of Z."""
    width = table.shape[1].bit_length() - 1
    return apply_per_qubit(table, [np.array([[1.0, 1.0], [1.0, -1.0]])] * width)


def apply_per_qubit(table: Array, matrices: Sequence[Array]) -> Array:
    """Multiply each row of `table` by the Kronecker product of `matrices`, highest bit first."""
    rows, size = table.shape
    for matrix in matrices:
        # This takes the highest bit, and puts it back as the lowest.
        table = (table.reshape(rows, 2, -1).transpose(0, 2, 1) @ matrix.T).reshape(rows, size)
    return table
