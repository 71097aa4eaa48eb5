"""Searching for a circuit that prepares a given state."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_tasks.readers.amplitudes import TargetSource, digest, qubits_of, read_target

Name = Literal["ghz", "w"]


class State(qb.Task):
    """Prepare a GHZ state, a W state or your own vector from |0...0>. The score is the fidelity."""

    class Options(TargetSource):
        target: Name | list[complex] | Path = "ghz"
        """`ghz`, `w`, amplitudes as in `[1,0,0,1j]`, a text or NumPy file of them, or a circuit
        in OpenQASM or QPY. From Python, also an array or an object of Qiskit."""
        qubits: PositiveInt | None = None
        """The qubits of `ghz` or `w`; by default 3."""

    options: Options

    def setup(self) -> None:
        target = self.options.target
        if isinstance(target, str):
            self.qubits = self.reads = self.options.qubits or 3
            qb.require_memory(self.qubits)
            vector = np.zeros(2**self.qubits)
            vector[[0, -1] if target == "ghz" else 1 << np.arange(self.qubits)] = 1
        else:
            vector = self._read(target)
        self._objective = qb.Infidelity(vector / np.linalg.norm(vector))

    def objectives(self) -> Sequence[qb.Objective]:
        return [self._objective]

    def training(self) -> Mapping[str, Any]:
        return {"optimizer": "lbfgs", "steps": 200}

    def score(self, model: qb.Model) -> float:
        return float(model.measure(self._objective.inputs, self._objective.measurement)[0, 0])

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return {"fidelity": self.score(model)}

    def baseline(self) -> qb.Baseline:
        fidelity = float(np.abs(self._objective.measurement.target).max() ** 2)
        return qb.Baseline("best basis state", fidelity, {"fidelity": fidelity})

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
        if abs((norm := float(largest) * float(np.linalg.norm(vector))) - 1) > 1e-6:
            self.notes.append(f"The target had norm {norm:.6g} and was normalised.")
        return vector
