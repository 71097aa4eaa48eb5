"""Searching for a circuit that acts as a given unitary, such as the QFT of Duong et al."""

from itertools import product
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_tasks.readers.amplitudes import digest, input_states, is_isometry, qubits_of, read_target
from qas_tasks.synthesis.matching import Matching

Name = Literal["qft", "toffoli", "fredkin", "mcx", "planted"]
MAX_ROUNDING = 0.02
"""How far from 1 a matrix's singular values may be for it to count as a rounded unitary."""


class Unitary(Matching):
    """Act as a named gate or as your own matrix or circuit. The score is the mean fidelity.

    The mean is over all input states: (|Tr U†V|² + d) / (d(d + 1)). The circuit acts on one half
    of n Bell pairs, so the trace is the overlap of two states of 2n qubits.

    A matrix of k < d columns is an isometry: the first k columns of a unitary whose others are
    free. Its score is |Tr U†V|²/k² on those columns.
    """

    class Options(Matching.Options):
        is_matrix = True

        target: Name | list[list[complex]] | Path = "qft"
        """`qft`, `toffoli`, `fredkin` or `mcx`, with the controls first; rows as in
        `[[0,-1j],[1j,0]]`, a text or NumPy file of them, or a circuit in OpenQASM or QPY. From
        Python, also an array or an object of Qiskit. Fewer columns than rows make an isometry.
        `planted` is a hidden circuit that the seed draws, so a fidelity of 1 can be reached."""
        qubits: PositiveInt | None = None
        """The qubits of `qft`, by default 2, or of `mcx` and `planted`, by default 4."""
        swaps: bool = False
        """Whether `qft` ends with the swaps that put its output bits in order."""
        cx_count: PositiveInt | None = None
        """The CX gates of `planted`; by default as many as it has qubits."""

    options: Options

    def setup(self) -> None:
        target = self.options.target
        if self.options.swaps and target != "qft":
            raise qb.InputError("task.swaps belongs to task.target=qft")
        if self.options.cx_count and target != "planted":
            raise qb.InputError("task.cx_count belongs to task.target=planted")
        self.matrix = self._named(target) if isinstance(target, str) else self._read(target)
        rows, columns = self.matrix.shape
        self._input_states = input_states(self.qubits, columns, self.options)
        # Column j is entangled with state j of as few further qubits as can number the columns.
        further = (columns - 1).bit_length()
        entangled = np.pad(self.matrix, ((0, 0), (0, 2**further - columns)))
        if columns < rows:
            start = np.zeros(entangled.shape)
            start[self._input_states, range(columns)] = columns**-0.5
            inputs = qb.Inputs.amplitudes(start.ravel())
        else:
            inputs = _bell_pairs(self.qubits)
        self.set_target(entangled.ravel(), target, inputs)

    def baseline(self) -> qb.Baseline:
        kept = self.matrix[self._input_states, range(len(self._input_states))]
        metrics = self.fidelities(float(abs(kept.mean()) ** 2))
        return qb.Baseline("empty circuit", metrics["fidelity"], metrics)

    def fidelities(self, overlap: float) -> dict[str, float]:
        size, columns = self.matrix.shape
        mean = overlap if columns < size else (size * overlap + 1) / (size + 1)
        return {"fidelity": mean, "process_fidelity": overlap}

    def _named(self, name: Name) -> qb.Array:
        asked = self.options.qubits
        if name == "qft":
            self._set_qubits(asked or 2)
            return _fourier(self.qubits, self.options.swaps)
        if name == "planted":
            self._set_qubits(asked or 4)
            return _planted(self.qubits, self.options.cx_count or self.qubits, self.seed)
        if name == "mcx":
            self._set_qubits(asked or 4)
        else:
            self._set_qubits(qubits_of(8, asked))
        matrix = np.eye(2**self.qubits)
        exchanged = [5, 6] if name == "fredkin" else [-2, -1]
        matrix[exchanged] = matrix[exchanged[::-1]]
        return matrix

    def _set_qubits(self, qubits: int) -> None:
        qb.require_memory(2 * qubits, what=f"a unitary on {qubits} qubits, as a state of")
        self.qubits = self.reads = qubits

    def _read(self, target: Path | list[list[complex]]) -> qb.Array:
        values = read_target(target, self.options, get_args(Name), self.notes)
        if values.ndim != 2 or not (len(values) == len(values.T) or is_isometry(values.shape)):
            raise qb.InputError(
                "task.target must be a square matrix, or an isometry with 2, 4, 8, ... rows and "
                f"fewer columns, not of shape {values.shape}"
            )
        self._set_qubits(qubits_of(len(values), self.options.qubits))
        self.data_hash = digest(values)
        if is_isometry(values.shape):  # The same numbers can be of another shape, or other inputs.
            states = input_states(self.qubits, values.shape[1], self.options)
            self.data_hash = digest(np.vstack([values, states]))
            self.notes.append(
                f"The target is an isometry: it fixes the first {values.shape[1]} of the circuit's "
                f"{len(values)} columns."
            )
        left, singular, right = np.linalg.svd(values, full_matrices=False)
        error = np.abs(singular - 1).max()
        if error > MAX_ROUNDING:
            raise qb.InputError(
                "task.target is not unitary: its singular values run from "
                f"{singular[-1]:.4g} to {singular[0]:.4g}, and should all be 1"
            )
        if error > 1e-6:
            self.notes.append(f"The target was {error:.2g} from unitary; the nearest one is used.")
        return np.asarray(left @ right)


def _bell_pairs(qubits: int) -> qb.Inputs:
    pairs = qb.CircuitBuilder(2 * qubits)
    for qubit in range(qubits):
        pairs.add("h", qubit)
        pairs.add("cx", qubit, qubits + qubit)
    return qb.Inputs.encoded(pairs.build(), [[]])


def _planted(qubits: int, cx_count: int, seed: int) -> qb.Array:
    """Any gate on each qubit, then CX gates on random pairs, each followed by RY and RZ on both."""
    if qubits < 2:
        raise qb.InputError("task.target=planted needs at least 2 qubits")
    # A stream of its own, which a search at the same seed does not share.
    rng = np.random.default_rng([seed, *b"planted"])
    builder = qb.CircuitBuilder(qubits)
    for qubit, axis in product(range(qubits), ("rz", "ry", "rz")):
        builder.add(axis, qubit)
    for _ in range(cx_count):
        pair = rng.choice(qubits, 2, replace=False).tolist()
        builder.add("cx", *pair)
        for qubit, axis in product(pair, ("ry", "rz")):
            builder.add(axis, qubit)
    circuit = builder.build()
    angles = rng.uniform(-np.pi, np.pi, circuit.parameters)
    return qb.simulate(circuit, angles, qb.Inputs.amplitudes(np.eye(2**qubits))).T


def _fourier(qubits: int, swaps: bool) -> qb.Array:
    """The QFT. Without the swaps, its output has the bits in reverse order."""
    size = 2**qubits
    columns = np.arange(size)
    rows = columns if swaps else columns.reshape([2] * qubits).T.ravel()
    return np.asarray(np.exp(2j * np.pi * (np.outer(rows, columns) % size) / size) / np.sqrt(size))
