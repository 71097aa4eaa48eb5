"""Searching for a circuit that prepares a given state."""

from pathlib import Path
from typing import Literal, get_args

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_tasks.readers.amplitudes import digest, qubits_of, read_target
from qas_tasks.synthesis.matching import Matching

Name = Literal["ghz", "w", "dicke"]


class State(Matching):
    """Prepare a GHZ, W or Dicke state, or your own, from |0...0>. The score is the fidelity."""

    class Options(Matching.Options):
        target: Name | list[complex] | Path = "ghz"
        """`ghz`, `w`, `dicke`, amplitudes as in `[1,0,0,1j]`, a text or NumPy file of them, or a
        circuit in OpenQASM or QPY. From Python, also an array or an object of Qiskit."""
        qubits: PositiveInt | None = None
        """The qubits of a named state; by default 3, and 4 for `dicke`."""
        weight: PositiveInt | None = None
        """How many ones each basis state of `dicke` has; by default half the qubits."""

    options: Options

    def setup(self) -> None:
        target = self.options.target
        if self.options.weight and target != "dicke":
            raise qb.InputError("task.weight belongs to task.target=dicke")
        vector = self._named(target) if isinstance(target, str) else self._read(target)
        self.set_target(vector, target)

    def baseline(self) -> qb.Baseline:
        fidelity = float(np.abs(self.objective.measurement.target).max() ** 2)
        return qb.Baseline("best basis state", fidelity, {"fidelity": fidelity})

    def _named(self, name: Name) -> qb.Array:
        self.qubits = self.reads = self.options.qubits or (4 if name == "dicke" else 3)
        qb.require_memory(self.qubits)
        weight = self.options.weight or self.qubits // 2
        if weight > self.qubits:
            raise qb.InputError(f"task.weight={weight} is more than the {self.qubits} qubits")
        weights = {"ghz": [0, self.qubits], "w": [1], "dicke": [weight]}[name]
        return np.isin(np.bitwise_count(np.arange(2**self.qubits)), weights).astype(float)

    def _read(self, target: Path | list[complex]) -> qb.Array:
        values = read_target(target, self.options, get_args(Name), self.notes)
        if values.squeeze().ndim > 1:
            raise qb.InputError(
                f"task.target must be one row or column, not of shape {values.shape}; "
                "write a complex number as 0.5+0.5j, with a decimal point"
            )
        self.qubits = self.reads = qubits_of(values.size, self.options.qubits)
        self.data_hash = digest(values)
        largest = np.abs(values).max()
        if not largest:
            raise qb.InputError("task.target is all zeros, which is no state")
        vector: qb.Array = values.ravel() / largest  # Squares neither overflow nor vanish now.
        norm = float(largest) * float(np.linalg.norm(vector))
        if abs(norm - 1) > 1e-6:
            self.notes.append(f"The target had norm {norm:.6g} and was normalised.")
        return vector
