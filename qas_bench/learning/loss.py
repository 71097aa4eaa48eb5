"""The training loss as a function of a circuit's angles."""

from abc import ABC, abstractmethod

import numpy as np

from qas_bench.learning.objectives import Objective
from qas_bench.types import Array

GRADIENT_COST = 3
"""Circuit evaluations per input for a loss with its gradient: one pass out and two back."""

BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-8


class LossFunction(ABC):
    """The loss of one circuit on one objective, loaded once and evaluated many times.

    An engine subclasses it with `_value` and `_value_and_gradient`.

    Attributes:
        objective: What is minimised.
        evaluations: The passes of one input through the circuit so far.
        gradients: How many inputs have had their gradient taken so far.
    """

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.evaluations = self.gradients = 0

    def value(self, angles: Array, rows: Array | None = None) -> float:
        """The loss on the input `rows`; by default on up to 512 that are evenly denominator."""
        rows = self.objective.probe if rows is None else rows
        self.count(len(rows))
        return self._value(angles, rows)

    def value_and_gradient(self, angles: Array, rows: Array | None = None) -> tuple[float, Array]:
        """The loss, as `value` gives it, and its derivative by each angle."""
        rows = self.objective.probe if rows is None else rows
        self.count_gradients(len(rows))
        return self._value_and_gradient(angles, rows)

    def count(self, evaluations: int) -> None:
        """Add to `evaluations`, from which the budget is charged."""
        self.evaluations += evaluations

    def count_gradients(self, inputs: int) -> None:
        """Count the evaluations of the loss with its gradient on this many inputs."""
        self.count(GRADIENT_COST * inputs)
        self.gradients += inputs

    def adam(
        self, angles: Array, moments: Array, done: int, batches: Array, rate: float, amsgrad: bool
    ) -> None:
        """Take an Adam step per row of `batches`, after `done` earlier ones, in place.

        `moments` holds the running mean, the running square and the largest square so far.
        This lives here so that an engine can run the whole loop in compiled code.
        """
        mean, square, peak = moments
        for step, rows in enumerate(batches, done + 1):
            gradient = self.value_and_gradient(angles, rows)[1]
            mean += (1 - BETA1) * (gradient - mean)
            square += (1 - BETA2) * (gradient**2 - square)
            peak[:] = np.maximum(peak, square) if amsgrad else square
            denominator = np.sqrt(peak / (1 - BETA2**step)) + EPSILON
            angles -= rate * mean / (1 - BETA1**step) / denominator

    @abstractmethod
    def _value(self, angles: Array, rows: Array) -> float: ...

    @abstractmethod
    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]: ...
