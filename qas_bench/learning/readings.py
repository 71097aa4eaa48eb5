"""Measurements as a device makes them: change the basis, read some qubits, weigh the outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import Gate
from qas_bench.errors import Unsuitable
from qas_bench.learning.measurements import Measurement, Overlap, PauliSum, Probabilities
from qas_bench.learning.preparation import undoing
from qas_bench.types import Array

TO_Z_BASIS = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}
"""The gates after which reading a qubit measures X, Y or Z."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One measurement setting: a basis that takes shots of its own.

    With neither `values` nor `parities`, the outputs are the frequencies of the outcomes.

    Attributes:
        qubits: The qubits that are read, the first being the highest bit of an outcome.
        basis_change: Fixed gates between the circuit and the readout.
        values: What each outcome adds to the output.
        parities: The output as a sum of products of Z, which needs no table of 2ⁿ values: for
            the positions in `qubits` of each product, its coefficient.
    """

    qubits: tuple[int, ...]
    basis_change: tuple[Gate, ...] = ()
    values: Array | None = None
    parities: Mapping[tuple[int, ...], float] | None = None

    @cached_property
    def table(self) -> Array | None:
        """What each of the 2ⁿ outcomes adds to the output; None if outputs are the frequencies."""
        if self.parities is None:
            return self.values
        outcomes, highest = np.arange(2 ** len(self.qubits)), len(self.qubits) - 1
        table = np.zeros(len(outcomes))
        for positions, coefficient in self.parities.items():
            signed = sum(1 << (highest - position) for position in positions)
            table += coefficient * (-1.0) ** np.bitwise_count(outcomes & signed)
        return table


def readings(measurement: Measurement, circuit: Circuit) -> Sequence[Reading]:
    """The measurement settings that together make `measurement` after `circuit`."""
    if isinstance(measurement, Probabilities):
        return [Reading(measurement.qubits(circuit))]
    if isinstance(measurement, PauliSum):
        return _pauli_readings(measurement, circuit.measured)
    if isinstance(measurement, Overlap):
        # The fidelity is the probability of 0...0 once the target's preparation is undone.
        values = np.eye(len(measurement.target))[0]
        return [Reading(tuple(range(measurement.qubits)), undoing(measurement.target), values)]
    raise Unsuitable(
        f"{type(measurement).__name__} cannot be read from shots; "
        "Probabilities, PauliSum and Overlap can"
    )


def combined(bases: Sequence[Reading], frequencies: Sequence[Array]) -> Array:
    """Combine the frequencies of all readings into the outputs, a row for each input."""
    parts = [
        seen if reading.table is None else seen @ reading.table[:, np.newaxis]
        for reading, seen in zip(bases, frequencies, strict=True)
    ]
    return np.asarray(np.sum(parts, axis=0))


def sampled(probabilities: Array, shots: int, rng: np.random.Generator) -> Array:
    """Draw `shots` outcomes from each row of `probabilities`, and return their frequencies."""
    positive = np.maximum(probabilities, 0, dtype=float)
    return np.asarray(rng.multinomial(shots, positive / positive.sum(1, keepdims=True)) / shots)


def shared_bases(strings: list[str]) -> list[tuple[dict[int, str], list[str]]]:
    """Group Pauli strings that commute qubit-wise. Each group comes with its letters by qubit."""
    groups: list[tuple[dict[int, str], list[str]]] = []
    for string in strings:
        letters = {q: letter for q, letter in enumerate(string) if letter != "I"}
        for basis, members in groups:
            if all(basis.get(q, letter) == letter for q, letter in letters.items()):
                basis.update(letters)
                members.append(string)
                break
        else:
            groups.append((letters, [string]))
    return groups


@lru_cache(maxsize=32)
def _pauli_readings(operator: PauliSum, measured: tuple[int, ...]) -> tuple[Reading, ...]:
    """A reading for each group of qubit-wise commuting terms, the largest terms placed first."""
    by_size = sorted(operator.terms, key=lambda string: -abs(operator.terms[string]))
    readable = [string for string in by_size if all(string[q : q + 1] in "IZ" for q in measured)]
    groups = shared_bases(readable) or [({}, [])]
    return tuple(_pauli_reading(operator, basis or {0: "Z"}, members) for basis, members in groups)


def _pauli_reading(operator: PauliSum, basis: dict[int, str], members: list[str]) -> Reading:
    qubits = tuple(sorted(basis))
    parities = {
        tuple(i for i, q in enumerate(qubits) if string[q] != "I"): operator.terms[string]
        for string in members
    }
    basis_change = tuple(Gate(name, (q,)) for q in qubits for name in TO_Z_BASIS[basis[q]])
    return Reading(qubits, basis_change, parities=parities)
