"""The cost of the circuits that a strategy runs, and the wrappers that charge it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from qas_bench.circuits.circuit import Circuit
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.model import Executor
from qas_bench.types import Array

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Bill:
    """The cost of running some circuits. Bills can be added and subtracted.

    Attributes:
        evaluations: How many input states were taken through a circuit.
        gates_applied: How many gates those evaluations applied.
        device_runs: How many circuit runs a device would need, with parameter-shift gradients.

    Examples:
        >>> qb.Bill(2, 20, 2) + qb.Bill(1, 5, 1)
        Bill(evaluations=3, gates_applied=25, device_runs=3)
    """

    evaluations: int = 0
    gates_applied: int = 0
    device_runs: int = 0

    def __add__(self, other: Self) -> "Bill":
        return Bill(
            self.evaluations + other.evaluations,
            self.gates_applied + other.gates_applied,
            self.device_runs + other.device_runs,
        )

    def __sub__(self, other: Self) -> "Bill":
        return Bill(
            self.evaluations - other.evaluations,
            self.gates_applied - other.gates_applied,
            self.device_runs - other.device_runs,
        )


@dataclass(frozen=True)
class ChargedExecutor:
    """An `Executor` that charges for every input that it measures."""

    executor: Executor
    charge: Callable[[Circuit, int], None]

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        self.charge(circuit, len(inputs))
        return self.executor.measure(circuit, angles, inputs, measurement)


class ChargedLoss(LossFunction):
    """A `LossFunction` that charges for whatever an engine's loss function counts.

    Args:
        loss: The engine's loss function, which does the work.
        charge: Called with the evaluations and the gradients that each call has added.
    """

    def __init__(self, loss: LossFunction, charge: Callable[[int, int], None]) -> None:
        super().__init__(loss.objective)
        self.evaluations = loss.evaluations
        self.gradients = loss.gradients
        self._loss = loss
        self._charge = charge

    def value(self, angles: Array, rows: Array | None = None) -> float:
        return self._charged(self._loss.value, angles, rows)

    def value_and_gradient(self, angles: Array, rows: Array | None = None) -> tuple[float, Array]:
        return self._charged(self._loss.value_and_gradient, angles, rows)

    _value = value
    _value_and_gradient = value_and_gradient

    def adam(
        self, angles: Array, moments: Array, done: int, batches: Array, rate: float, amsgrad: bool
    ) -> None:
        self._charged(self._loss.adam, angles, moments, done, batches, rate, amsgrad)

    def count(self, evaluations: int) -> None:
        self._charged(self._loss.count, evaluations)

    def count_gradients(self, inputs: int) -> None:
        self._charged(self._loss.count_gradients, inputs)

    def _charged(self, method: Callable[..., T], *arguments: Any) -> T:
        try:
            return method(*arguments)
        finally:
            loss = self._loss
            self._charge(loss.evaluations - self.evaluations, loss.gradients - self.gradients)
            self.evaluations = loss.evaluations
            self.gradients = loss.gradients
