"""What a simulator must provide, and everything that follows from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.training import Precision
from qas_bench.learning.inputs import Inputs, rows_per_chunk
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, Probabilities
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array


class Program(ABC):
    """One circuit, ready to run on one engine. States are rows of amplitudes."""

    def __init__(self, circuit: Circuit, double: bool) -> None:
        self.circuit = circuit
        self.double = double

    @abstractmethod
    def evolve(self, angles: Array, states: Array) -> Array:
        """The states after the circuit, with its ancillas and its measurements deferred."""

    @abstractmethod
    def pullback(self, angles: Array, states: Array, costates: Array) -> Array:
        """The derivative of Σ 2 Re <costate|U(angles)|state> by each angle."""

    def outputs(self, angles: Array, inputs: Inputs, rows: Array, read: Measurement) -> Array:
        """The outputs of the measurement `read` for the input `rows`."""
        return np.concatenate(
            [
                read.outputs(self.circuit, self.evolve(angles, states))
                for _, states in self.chunks(inputs, rows)
            ]
        )

    def chunks(self, inputs: Inputs, rows: Array) -> Iterator[tuple[slice, Array]]:
        """The states of `rows` a few at a time, each lot with its place among the rows."""
        dtype = np.complex128 if self.double else np.complex64
        table, step = inputs.table(dtype), rows_per_chunk(self.circuit.width)
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            yield part, inputs.states(rows[part], dtype) if table is None else table[rows[part]]


class Engine(ABC):
    """An exact simulator. At `auto` precision, probabilities are single and all else double."""

    def __init__(self, precision: Precision = "auto") -> None:
        self.precision = precision

    @abstractmethod
    def load(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> Program:
        """A program for `circuit.padded(inputs.qubits)`, fit for these inputs and measurement."""

    def doubles(self, measurement: Measurement) -> bool:
        """Whether `measurement` is simulated in double precision."""
        if self.precision == "auto":
            return not isinstance(measurement, Probabilities)
        return self.precision == "double"

    def compile_seconds(self) -> float:
        """The time this process has spent compiling or loading kernels so far."""
        return 0.0

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The exact outputs of `measurement`, a row for each of `inputs`."""
        program = self.load(circuit, inputs, measurement)
        return program.outputs(angles, inputs, np.arange(len(inputs)), measurement)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        """The loss of `objective` as a function of the angles of `circuit`."""
        program = self.load(circuit, objective.inputs, objective.measurement)
        return ProgramLoss(program, objective)


class ProgramLoss(LossFunction):
    """Any objective on any program: outputs forwards, then the loss's derivative backwards."""

    def __init__(self, program: Program, objective: Objective) -> None:
        super().__init__(objective)
        self.program = program

    def _value(self, angles: Array, rows: Array) -> float:
        return self._loss(angles, rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        program, measurement = self.program, self.objective.measurement
        chunks = program.chunks(self.objective.inputs, rows)
        if len(rows) <= rows_per_chunk(program.circuit.width):
            _, states = next(chunks)
            final = program.evolve(angles, states)
            value, weights = self.objective.loss(measurement.outputs(program.circuit, final), rows)
            costates = measurement.costates(program.circuit, final, weights)
            return value, program.pullback(angles, states, costates)
        # Too many final states to keep: they are computed again, a chunk at a time.
        value, weights = self._loss(angles, rows)
        gradient = np.zeros(len(angles))
        for part, states in chunks:
            final = program.evolve(angles, states)
            costates = measurement.costates(program.circuit, final, weights[part])
            gradient += program.pullback(angles, states, costates)
        return value, gradient

    def _loss(self, angles: Array, rows: Array) -> tuple[float, Array]:
        objective = self.objective
        outputs = self.program.outputs(angles, objective.inputs, rows, objective.measurement)
        return objective.loss(outputs, rows)
