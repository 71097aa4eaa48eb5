"""The artificial task of MacCormack et al., "Branching quantum convolutional neural networks"."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.papers.labelled_states import LabelledStates


class InverseBranching(qb.Task):
    """The 16 states that a random branching QCNN on 4 qubits turns into the basis states.

    A state's class is the first bit of its basis state, so a circuit of the same shape can be
    right every time. The seed draws the hidden circuit. The score is the correctness on all 16
    states, which span the space: there is nothing left to test on.
    """

    smallest_difference = 0.005

    def setup(self) -> None:
        self.qubits = 4
        hidden = _branching_qcnn()
        angles = np.random.default_rng(self.seed).uniform(0, 2 * np.pi, hidden.parameters)
        # With its measurements deferred the circuit is one unitary, whose inverse takes each
        # basis state back through the branch that the state's measured bits select.
        images = qb.simulate(hidden, angles, qb.Inputs.amplitudes(np.eye(16)))
        self._states = LabelledStates(qb.Inputs.amplitudes(images.T.conj()), np.arange(16) // 8)

    def objectives(self) -> Sequence[qb.Objective]:
        return [qb.Classification(*self._states, "absolute")]

    def training(self) -> Mapping[str, Any]:
        return {"steps": 200, "learning_rate": 0.05}

    def score(self, model: qb.Model) -> float:
        return self._states.correctness(model)

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return {"correctness": self.score(model), "accuracy": self._states.accuracy(model)}

    def baseline(self) -> qb.Baseline:
        share = float(np.bincount(self._states.labels).max() / len(self._states.labels))
        return qb.Baseline("majority class", share, {"correctness": share, "accuracy": share})


def _branching_qcnn() -> qb.Circuit:
    """The circuit of the paper's Fig. 2, with 111 parameters."""
    builder = qb.CircuitBuilder(4)
    for pair in [(1, 2), (0, 1), (2, 3)]:
        builder.add("su", *pair)
    for pair in [(1, 0), (3, 2)]:
        builder.add("csu", *pair)
    for outcome in range(4):
        builder.add("su", 0, 2, when=qb.Condition((1, 3), (outcome,)))
    return builder.build()
