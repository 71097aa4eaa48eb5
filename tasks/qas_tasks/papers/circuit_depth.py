"""Telling random circuits of two depths apart, as in Grant et al., "Hierarchical quantum
classifiers"."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_tasks.cache import Arrays, cached
from qas_tasks.papers.labelled_states import LabelledStates

_AMPLITUDES_AT_ONCE = 1 << 15


class CircuitDepth(qb.Task):
    """Classify states by the depth of their random circuit. The score is validation accuracy.

    A block rotates every qubit at random and then applies CX i>j for all i < j. The states are
    the same for every seed, which decides their split.
    """

    smallest_difference = 0.005

    class Options(qb.Task.Options):
        classes: tuple[PositiveInt, PositiveInt] = (1, 10)
        """The two numbers of blocks. The paper has [1,10], [3,10] and [2,5]."""
        qubits: int = Field(8, ge=2)
        """The width of the states."""
        states: int = Field(5000, ge=5)
        """States of each class. A fifth is for validation and a fifth for the test."""
        rotations: Literal["euler", "haar"] = "euler"
        """A rotation is RZ RY RZ at uniform angles, or Haar-random. The paper does not say."""

    options: Options

    def setup(self) -> None:
        options = self.options
        if options.classes[0] == options.classes[1]:
            raise qb.InputError(
                f"task.classes={list(options.classes)} must be two different depths"
            )
        self.qubits = options.qubits
        qb.require_memory(self.qubits, 4 * options.states)
        by_class = [self._states(depth) for depth in options.classes]
        fifth = options.states // 5
        order = np.random.default_rng(self.seed).permutation(options.states)
        self._test, self._validation, self._train = (
            LabelledStates(
                qb.Inputs.amplitudes(np.concatenate([states[rows] for states in by_class])),
                np.repeat([0, 1], len(rows)),
            )
            for rows in np.split(order, [fifth, 2 * fifth])
        )
        self.facts.update(
            training_states=len(self._train.labels),
            validation_states=2 * fifth,
            test_states=2 * fifth,
        )

    def objectives(self) -> Sequence[qb.Objective]:
        return [qb.Classification(*self._train, "squared", balanced=True)]

    def training(self) -> Mapping[str, Any]:
        # Both classes have the same mean state, so the loss says little about accuracy, and the
        # best angles must be caught as they pass.
        return {
            "steps": 400,
            "batch_size": 40,
            "learning_rate": 0.03,
            "patience": 8,
            "check_every": 25,
        }

    def score(self, model: qb.Model) -> float:
        return self._validation.accuracy(model)

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return {"test_accuracy": self._test.accuracy(model)}

    def baseline(self) -> qb.Baseline:
        from sklearn.linear_model import LogisticRegression

        def table(part: LabelledStates) -> tuple[qb.Array, qb.Array]:
            return part.inputs.states(dtype=np.complex64).view(np.float32), part.labels

        fitted = LogisticRegression().fit(*table(self._train))
        validation, test = (fitted.score(*table(part)) for part in (self._validation, self._test))
        return qb.Baseline("logistic regression", validation, {"test_accuracy": test})

    def _states(self, depth: int) -> qb.Array:
        count, rotations = self.options.states, self.options.rotations

        def simulate() -> Arrays:
            rng = np.random.default_rng(depth)
            states = np.empty((count, 2**self.qubits), np.complex64)
            step = max(1, _AMPLITUDES_AT_ONCE >> self.qubits)
            for part in np.split(states, range(step, count, step)):
                angles = rng.uniform(0, 2 * np.pi, (len(part), depth, self.qubits, 3))
                if rotations == "haar":
                    angles[..., 1] = np.arccos(1 - angles[..., 1] / np.pi)
                part[:] = block_states(angles)
            return {"states": states}

        return cached("circuit-depth", [self.qubits, depth, count, rotations], simulate)["states"]


def block_states(angles: qb.Array) -> qb.Array:
    """The states after building blocks, from angles by state, block, qubit and RZ, RY, RZ."""
    count, depth, qubits, _ = angles.shape
    first, middle, last = (
        qb.Gate(name, (0,), (qb.Slot(k),)).matrix(angles)
        for k, name in enumerate(("rz", "ry", "rz"))
    )
    rotations = last @ middle @ first
    # The CX of a block only permute the basis: each qubit in turn flips all those after it.
    image = np.arange(2**qubits)
    for control in reversed(range(1, qubits)):
        image = np.where(image >> control & 1, image ^ (2**control - 1), image)
    source = np.argsort(image)
    states = np.zeros((count, 2**qubits), complex)
    states[:, 0] = 1
    for block in range(depth):
        for qubit in range(qubits):
            # Each pass rotates the first qubit and moves it to the end.
            rotated = rotations[:, block, qubit] @ states.reshape(count, 2, -1)
            states = rotated.transpose(0, 2, 1).reshape(count, -1)
        states = states[:, source]
    return states
