"""The interface of an engine: an exact simulator."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.plugin import Named, call_hook
from qas_bench.config.training import Precision
from qas_bench.errors import InputError
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, Overlap, PauliSum, Probabilities
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array

_DIFFERENCE_STEP = 1e-5


class Engine(Named, ABC):
    """Simulates circuits exactly. Write `measure`, and `cost` to be considered by `engine=auto`.

    An engine raises `Unsuitable` for what it cannot simulate, with the reason.

    Attributes:
        precision: `single` or `double`; `auto` leaves the choice to the engine.
        gpus: The run's `gpus=`. At 0 the engine must stay on the CPU.
    """

    kind = "engine"

    uses_gpu: ClassVar[bool] = False
    """Whether Ray should share out the GPUs among the workers."""

    gpus: float | None = None

    def __init__(self, precision: Precision = "auto") -> None:
        self.precision = precision

    def device_name(self) -> str | None:
        """The device that an engine with `uses_gpu` runs on here, such as `cpu` or `cuda`."""
        return None

    def cost(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> float:
        """Roughly the work for one input, where a gate on a state vector of n qubits counts 2ⁿ.

        `engine=auto` asks this of every engine for every circuit, so it must be quick, and takes
        the cheapest. By default the cost is infinite: the engine runs only when it is named.
        """
        return math.inf

    @abstractmethod
    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The exact outputs of `measurement` after `circuit`, a row for each of `inputs`."""

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        """The loss of `objective`, as a function of the angles of `circuit`.

        By default its gradient comes from finite differences of `measure`, which is slow.
        """
        return _FiniteDifferenceLoss(self, circuit, objective)


def require_gpu(engine: Engine) -> None:
    """Raise if `gpus=` asks for a GPU, and `engine` would run on the CPU in this process."""
    if engine.gpus and call_hook(engine.device_name, default=None) == "cpu":
        raise InputError(
            f"gpus={engine.gpus:g}, but {engine.name} finds no CUDA device. Install a build of "
            "torch with CUDA, or leave gpus= out"
        )


def uses_double(precision: Precision, measurement: Measurement) -> bool:
    """Whether to simulate in double precision. `auto` takes single only for probabilities."""
    if precision == "auto":
        return not isinstance(measurement, Probabilities)
    return precision == "double"


def require_measurable(circuit: Circuit, measurement: Measurement) -> None:
    """Raise an `InputError` unless `measurement` fits the qubits of `circuit`."""
    if isinstance(measurement, Probabilities):
        read = measurement.qubits(circuit)
        if not all(0 <= qubit < circuit.width for qubit in read):
            raise InputError(f"cannot read qubits {read} of a circuit of {circuit.width}")
    elif isinstance(measurement, PauliSum | Overlap) and measurement.qubits != circuit.qubits:
        raise InputError(f"cannot measure {measurement.qubits} qubits of {circuit.qubits}")


class _FiniteDifferenceLoss(LossFunction):
    def __init__(self, engine: Engine, circuit: Circuit, objective: Objective) -> None:
        super().__init__(objective)
        self._engine = type(engine)("double")
        self._circuit = circuit

    def _outputs(self, angles: Array, rows: Array) -> Array:
        inputs, measurement = self.objective.inputs.take(rows), self.objective.measurement
        return self._engine.measure(self._circuit, angles, inputs, measurement)

    def _value(self, angles: Array, rows: Array) -> float:
        return self.objective.loss(self._outputs(angles, rows), rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        value, by_output = self.objective.loss(self._outputs(angles, rows), rows)
        changes = (
            self._outputs(angles + step, rows) - self._outputs(angles - step, rows)
            for step in _DIFFERENCE_STEP * np.eye(len(angles))
        )
        differences = np.array([(by_output * change).sum() for change in changes])
        return value, differences / (2 * _DIFFERENCE_STEP)
