"""Searching for a circuit that acts as a given unitary, such as the QFT of Duong et al."""

from pathlib import Path
from typing import Literal, get_args

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_tasks.readers.amplitudes import digest, qubits_of, read_target
from qas_tasks.synthesis.matching import Matching

Name = Literal["qft", "toffoli", "fredkin", "mcx"]
ROUNDING = 0.02
"""How far from 1 a matrix's singular values may be for it to count as a rounded unitary."""


class Unitary(Matching):
    """Act as a named gate or as your own matrix or circuit. The score is the mean fidelity.

    The mean is over all input states: (|Tr U†V|² + d) / (d(d + 1)). The circuit acts on one half
    of n Bell pairs, so the trace is the overlap of two states of 2n qubits.
    """

    class Options(Matching.Options):
        is_matrix = True

        target: Name | list[list[complex]] | Path = "qft"
        """`qft`, `toffoli`, `fredkin` or `mcx`, with the controls first; rows as in
        `[[0,-1j],[1j,0]]`, a text or NumPy file of them, or a circuit in OpenQASM or QPY. From
        Python, also an array or an object of Qiskit."""
        qubits: PositiveInt | None = None
        """The qubits of `qft`, by default 2, or of `mcx`, by default 4."""
        swaps: bool = False
        """Whether `qft` ends with the swaps that put its output bits in order."""

    options: Options

    def setup(self) -> None:
        target = self.options.target
        if self.options.swaps and target != "qft":
            raise qb.InputError("task.swaps belongs to task.target=qft")
        self.matrix = self._named(target) if isinstance(target, str) else self._read(target)
        pairs = qb.CircuitBuilder(2 * self.qubits)
        for qubit in range(self.qubits):
            pairs.add("h", qubit)
            pairs.add("cx", qubit, self.qubits + qubit)
        self.aim_at(self.matrix.ravel(), target, qb.Inputs.encoded(pairs.build(), [[]]))

    def baseline(self) -> qb.Baseline:
        metrics = self.fidelities(float(abs(self.matrix.diagonal().mean()) ** 2))
        return qb.Baseline("empty circuit", metrics["fidelity"], metrics)

    def fidelities(self, overlap: float) -> dict[str, float]:
        size = len(self.matrix)
        return {"fidelity": (size * overlap + 1) / (size + 1), "process_fidelity": overlap}

    def _named(self, name: Name) -> qb.Array:
        asked = self.options.qubits
        if name == "qft":
            self._settle_on(asked or 2)
            return _fourier(self.qubits, self.options.swaps)
        self._settle_on((asked or 4) if name == "mcx" else qubits_of(8, asked))
        matrix = np.eye(2**self.qubits)
        exchanged = [5, 6] if name == "fredkin" else [-2, -1]
        matrix[exchanged] = matrix[exchanged[::-1]]
        return matrix

    def _settle_on(self, qubits: int) -> None:
        qb.require_memory(2 * qubits, what=f"a unitary on {qubits} qubits, as a state of")
        self.qubits = self.reads = qubits

    def _read(self, target: Path | list[list[complex]]) -> qb.Array:
        values = read_target(target, self.options, get_args(Name), self.notes)
        if values.ndim != 2 or len(values) != len(values.T):
            raise qb.InputError(f"task.target must be a square matrix, not of shape {values.shape}")
        self._settle_on(qubits_of(len(values), self.options.qubits))
        self.data_hash = digest(values)
        left, singular, right = np.linalg.svd(values)
        error = np.abs(singular - 1).max()
        if error > ROUNDING:
            raise qb.InputError(
                "task.target is not unitary: its singular values run from "
                f"{singular[-1]:.4g} to {singular[0]:.4g}, and should all be 1"
            )
        if error > 1e-6:
            self.notes.append(f"The target was {error:.2g} from unitary; the nearest one is used.")
        return np.asarray(left @ right)


def _fourier(qubits: int, swaps: bool) -> qb.Array:
    """The QFT. Without the swaps, its output has the bits in reverse order."""
    size = 2**qubits
    columns = np.arange(size)
    rows = columns if swaps else columns.reshape([2] * qubits).T.ravel()
    return np.asarray(np.exp(2j * np.pi * (np.outer(rows, columns) % size) / size) / np.sqrt(size))
