"""The training loss as a function of a circuit's angles."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from qas_bench.learning.adam import adam_step
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array

GRADIENT_COST = 3
"""Circuit evaluations per input for a loss with its gradient: one pass out and two back."""


class LossFunction(ABC):
    """The loss of one circuit on one objective, loaded once and evaluated many times.

    An engine subclasses it with `_value` and `_value_and_gradient`.

    Attributes:
        objective: What is minimised.
        evaluations: The passes of one input through the circuit so far.
        differentiated_inputs: How many inputs have had their gradient taken so far.
        charge: If set, it is called with every count of evaluations. A `Problem` sets it to
            charge a strategy's budget.
        charge_gradients: As `charge`, for every count of differentiated inputs.
    """

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.evaluations = 0
        self.differentiated_inputs = 0
        self.charge: Callable[[int], None] | None = None
        self.charge_gradients: Callable[[int], None] | None = None

    def value(self, angles: Array, rows: Array | None = None) -> float:
        """The loss on the input `rows`; by default on up to 512 that are evenly spread."""
        rows = self.objective.probe if rows is None else rows
        self.count(len(rows))
        return self._value(angles, rows)

    def value_and_gradient(self, angles: Array, rows: Array | None = None) -> tuple[float, Array]:
        """The loss, as `value` gives it, and its derivative by each angle."""
        rows = self.objective.probe if rows is None else rows
        self.count_gradients(len(rows))
        return self._value_and_gradient(angles, rows)

    def count(self, evaluations: int) -> None:
        """Add to `evaluations`, and to the budget if a strategy is using this loss."""
        self.evaluations += evaluations
        if self.charge:
            self.charge(evaluations)

    def count_gradients(self, inputs: int) -> None:
        """Count the evaluations of the loss with its gradient on this many inputs."""
        self.count(GRADIENT_COST * inputs)
        self.differentiated_inputs += inputs
        if self.charge_gradients:
            self.charge_gradients(inputs)

    def adam(
        self, angles: Array, moments: Array, done: int, batches: Array, rate: float, amsgrad: bool
    ) -> None:
        """Take an Adam step per row of `batches`, after `done` earlier ones, in place.

        `moments` holds the running mean, the running square and the largest square so far.
        This lives here so that an engine can run the whole loop in compiled code.
        """
        for step, rows in enumerate(batches, done + 1):
            gradient = self.value_and_gradient(angles, rows)[1]
            adam_step(angles, moments, gradient, step, rate, amsgrad=amsgrad)

    @abstractmethod
    def _value(self, angles: Array, rows: Array) -> float: ...

    @abstractmethod
    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]: ...
