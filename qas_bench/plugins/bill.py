"""The cost of the circuits that a strategy runs, and an executor that charges it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from qas_bench.circuits.circuit import Circuit
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.model import Executor
from qas_bench.types import Array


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
