"""The scaled readout: a trained scale and a bias on the measured probabilities.

Class k still belongs to outcome k. Its logit is `scale * P(k) + biases[k]`, so two classes have
the log odds `scale * (P(1) - P(0)) + biases[1] - biases[0]`. The circuit must separate the classes
on its own; the readout only sets the threshold and the confidence.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import qas_bench as qb


@dataclass(frozen=True)
class ScaleAndBias:
    """The function from the outcomes' probabilities to a logit for each class."""

    scale: float
    biases: qb.Array

    @classmethod
    def fit(
        cls, outcomes: qb.Array, labels: qb.Array, classes: int, weights: qb.Array
    ) -> ScaleAndBias:
        """Fit the scale and biases (the posterior mode). The rows' `weights` average 1."""
        parameters = _posterior_mode(outcomes, classes, labels, weights)[0]
        return cls(float(parameters[-1]), parameters[:-1])

    def __call__(self, outcomes: qb.Array) -> qb.Array:
        """The logits for rows of measured probabilities."""
        return np.asarray(self.scale * outcomes[:, : len(self.biases)] + self.biases)


class ScaledClassification(qb.Classification):
    """The cross entropy, with the scale and biases fitted anew on each batch.

    At their optimum the loss does not change with them, so the circuit's gradient is that of
    training all together, and the optimiser needs no parameters besides the angles.

    Args:
        batch_factor: Multiplies the trainer's batch size.
    """

    def __init__(
        self,
        inputs: qb.Inputs,
        labels: qb.Array,
        classes: int,
        balanced: bool,
        batch_factor: int = 1,
    ) -> None:
        outcomes = 2 ** (classes - 1).bit_length()
        super().__init__(inputs, np.eye(outcomes)[labels], balanced=balanced)
        self._labels = labels
        self._class_count = classes
        self._batch_factor = batch_factor

    def batches(self, rng: np.random.Generator, steps: int, size: int) -> qb.Array:
        return super().batches(rng, steps, self._batch_factor * size)

    def loss(self, outputs: qb.Array, rows: qb.Array) -> tuple[float, qb.Array]:
        classes, labels = self._class_count, self._labels[rows]
        parameters, value, errors = _posterior_mode(outputs, classes, labels, self.weights[rows])
        gradient = np.zeros(outputs.shape)
        gradient[:, :classes] = errors * (parameters[-1] / len(rows))
        return value / len(rows), gradient


def _posterior_mode(
    outcomes: qb.Array, classes: int, labels: qb.Array, weights: qb.Array
) -> tuple[qb.Array, float, qb.Array]:
    from qas_tasks.classification.scale_fitting import posterior_mode  # It loads numba.

    columns = np.ascontiguousarray(outcomes[:, :classes], dtype=float)
    return posterior_mode(columns, labels, weights)
