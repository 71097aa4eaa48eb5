"""The phase recognition of MacCormack et al., "Branching quantum convolutional neural networks"."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import Field

import qas_bench as qb
from qas_tasks.cache import Arrays, cached
from qas_tasks.papers.cluster_chain import announce, ground_states, string_order
from qas_tasks.papers.labelled_states import LabelledStates


class SptBranching(qb.Task):
    """Recognising the SPT phase of H = -Σ ZXZ - h Σ X - g Σ XXX along two lines of fields.

    Half the ground states have g = 0 and h in [0, π/2), half h = 0 and g in [0, π). A state is
    trivial, class 1, if its string order is at most ½. As in the paper, the score is the
    correctness on the training states. The test states lie halfway between them.
    """

    smallest_difference = 0.005
    test_metric = "test_correctness"

    class Options(qb.Task.Options):
        qubits: int = Field(4, ge=4, multiple_of=2)
        """The length of the chain, an even number."""
        points: int = Field(50, ge=2)
        """Training states on each of the two lines, evenly spaced."""

    options: Options

    def setup(self) -> None:
        self.qubits = self.options.qubits
        qb.require_memory(self.qubits, 32 + 8 * self.options.points)
        self._train, self._test = self._lines(0.0), self._lines(0.5)
        self.facts["class_counts"] = np.bincount(self._train.labels).tolist()

    def objectives(self) -> Sequence[qb.Objective]:
        return [qb.Classification(*self._train, "absolute")]

    def training(self) -> Mapping[str, Any]:
        return {"steps": 200, "learning_rate": 0.05}

    def score(self, model: qb.Model) -> float:
        return self._train.correctness(model)

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return {
            "test_correctness": self._test.correctness(model),
            "test_accuracy": self._test.accuracy(model),
            "correctness": self.score(model),
        }

    def baseline(self) -> qb.Baseline:
        majority = np.bincount(self._train.labels).argmax()
        train, test = (
            float(np.mean(part.labels == majority)) for part in (self._train, self._test)
        )
        metrics = {"test_correctness": test, "test_accuracy": test, "correctness": train}
        return qb.Baseline("majority class", train, metrics)

    def _lines(self, offset: float) -> LabelledStates:
        along = (np.arange(self.options.points) + offset) / self.options.points
        strengths = np.concatenate(
            [np.outer(along, end) for end in [(np.pi / 2, 0, 0), (0, 0, np.pi)]]
        )

        def solve() -> Arrays:
            announce(self.qubits, f"{len(strengths)} ground states")
            return {"states": np.array([s for _, s in ground_states(self.qubits, strengths)])}

        states = cached("spt-branching", [self.qubits, strengths.tolist()], solve)["states"]
        labels = (string_order(self.qubits, states) <= 0.5).astype(int)
        return LabelledStates(qb.Inputs.amplitudes(states), labels)
