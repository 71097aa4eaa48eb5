"""The base class of the tasks `state` and `unitary`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

import qas_bench as qb
from qas_tasks.readers.amplitudes import TargetSource, read_target_circuit


class Matching(qb.Task):
    """A task whose one objective is the infidelity with a target. `setup` calls `set_target`."""

    class Options(TargetSource):
        tolerance: float | None = Field(default=None, ge=1e-13, lt=1)
        """The winner is the circuit of fewest CX with at most this infidelity, which for a unitary
        is 1 - |Tr U†V|²/d². `preset=synthesis` sets 1e-8."""

    options: Options
    objective: qb.Infidelity
    smallest_difference = 1e-3

    def set_target(self, state: qb.Array, given: object, inputs: qb.Inputs | None = None) -> None:
        """Make the objective. If the target was `given` as a circuit, a search may start there."""
        circuit = read_target_circuit(given, self.options)
        if circuit and circuit.global_phase:
            state = state * np.exp(1j * circuit.global_phase)
        self.objective = qb.Infidelity(state / np.linalg.norm(state), inputs, circuit=circuit)

    def objectives(self) -> Sequence[qb.Objective]:
        return [self.objective]

    def training(self) -> Mapping[str, Any]:
        return {"optimizer": "lbfgs", "steps": 200}

    def score(self, model: qb.Model) -> float:
        return self.fidelities(self._overlap(model))["fidelity"]

    def report(self, model: qb.Model) -> Mapping[str, float]:
        overlap = self._overlap(model)
        metrics = self.fidelities(overlap)
        if self.options.tolerance is not None:
            metrics["infidelity"] = max(0.0, 1 - overlap)
        return metrics

    def acceptable_score(self, best: float) -> float | None:
        tolerance = self.options.tolerance
        if tolerance is None:
            return None
        return self.fidelities(1 - tolerance)["fidelity"]

    def score_error(self, score: float, best: float) -> float:
        return max(0.0, 1 - score) / (1 - self.fidelities(0.0)["fidelity"])

    def fidelities(self, overlap: float) -> dict[str, float]:
        """The metrics for a squared overlap with the target. `fidelity` is the score."""
        return {"fidelity": overlap}

    def _overlap(self, model: qb.Model) -> float:
        return float(model.measure(self.objective.inputs, self.objective.measurement)[0, 0])
