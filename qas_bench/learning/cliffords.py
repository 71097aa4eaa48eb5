"""Moving a circuit's last Clifford gates into the Pauli sum that is measured after it.

<ψ|C† H C|ψ> is the expectation of C† H C in ψ, and if C is a Clifford circuit, that is a Pauli sum
with as many terms. So C need not run, and neither need a qubit that only C touches: it stays |0>.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.gates import PAULIS, transfer_matrix
from qas_bench.circuits.operations import Gate
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import PauliSum

_ROUNDING = 1e-12


class Core(NamedTuple):
    """The part of a circuit that has to run, once its last Clifford gates are in the observable.

    Attributes:
        circuit: The gates that stay, with their slots and qubits. Ancillas are ordinary qubits.
        inputs: The inputs, less the gates that are moved.
        qubits: The qubits that run. All others stay |0>.
        moved: The Clifford gates that would have come last.
    """

    circuit: Circuit
    inputs: Inputs
    qubits: tuple[int, ...]
    moved: tuple[Gate, ...]

    def observable(self, operator: PauliSum) -> PauliSum:
        """The Pauli sum whose expectation after the core is that of `operator` after all gates."""
        return _observable(operator, self.moved, self.qubits, self.circuit.width)


def whole(circuit: Circuit, inputs: Inputs) -> Core:
    """The core from which no gate is moved."""
    padded = circuit.padded(inputs.qubits)
    return Core(padded, inputs, tuple(range(padded.width)), ())


def core_of(circuit: Circuit, inputs: Inputs) -> Core:
    """The core of `circuit` on `inputs`: all but its trailing fixed Clifford gates."""
    padded, from_zero = circuit.padded(inputs.qubits), inputs.vectors is None
    if padded.measured or (padded.ancillas and not from_zero):
        return whole(circuit, inputs)
    running: set[int] = set()
    body, moved = _split(padded.decomposed().gates, running)
    width = padded.width
    core = replace(padded, qubits=width, ancillas=0, gates=body)
    if not from_zero:
        return Core(core, inputs, tuple(range(width)), moved)
    start, moved_from_start = _split(inputs.encoding.gates, running)
    if moved_from_start or moved or padded.ancillas:
        inputs = Inputs(Circuit(width, start), inputs.features)
    return Core(core, inputs, tuple(sorted(running)), moved_from_start + moved)


def _split(gates: Sequence[Gate], running: set[int]) -> tuple[tuple[Gate, ...], tuple[Gate, ...]]:
    """Split `gates` into those that stay, whose qubits join `running`, and those that move."""
    staying, moving = [], []
    for gate in reversed(gates):
        if running.isdisjoint(gate.qubits) and _conjugation(gate):
            moving.append(gate)
        else:
            staying.append(gate)
            running.update(gate.qubits)
    return tuple(staying[::-1]), tuple(moving[::-1])


@lru_cache(maxsize=1024)
def _conjugation(gate: Gate) -> dict[str, tuple[str, int]] | None:
    """For the gate U and each Pauli string P, U† P U with its sign. None unless U is Clifford."""
    size = len(gate.qubits)
    if size > 2 or not all(isinstance(angle, float) for angle in gate.angles):
        return None
    strings = ["".join(letters) for letters in product(PAULIS, repeat=size)]
    matrix = transfer_matrix(gate.matrix(np.empty(0)))
    if np.abs(matrix - matrix.round()).max() > _ROUNDING:
        return None
    images = np.abs(matrix).argmax(axis=1)
    return {
        s: (strings[q], round(row[q])) for s, row, q in zip(strings, matrix, images, strict=True)
    }


@lru_cache(maxsize=32)
def _observable(
    operator: PauliSum, moved: tuple[Gate, ...], running: tuple[int, ...], width: int
) -> PauliSum:
    idle = sorted(set(range(width)) - set(running))
    steps = [(gate.qubits, _conjugation(gate) or {}) for gate in reversed(moved)]
    terms: dict[str, float] = defaultdict(float)
    for string, coefficient in operator.terms.items():
        letters, sign = list(string.ljust(width, "I")), 1
        for qubits, conjugation in steps:
            image, factor = conjugation["".join(letters[q] for q in qubits)]
            sign *= factor
            for qubit, letter in zip(qubits, image, strict=True):
                letters[qubit] = letter
        # In |0>, Z is 1, and X and Y are 0.
        if all(letters[q] in "IZ" for q in idle):
            for qubit in idle:
                letters[qubit] = "I"
            terms["".join(letters)] += sign * coefficient
    smallest = _ROUNDING * max(map(abs, operator.terms.values()))
    kept = {string: value for string, value in terms.items() if abs(value) > smallest}
    return PauliSum(kept or {"I" * width: 0.0})
