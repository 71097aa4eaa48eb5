"""What the engines that hold all 2ⁿ amplitudes have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.base import Engine
from qas_bench.learning.inputs import Inputs, rows_per_chunk
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, Probabilities
from qas_bench.learning.memory import require_memory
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


class StateVectorEngine(Engine):
    """An engine that runs a circuit as a `Program`."""

    @abstractmethod
    def load(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> Program:
        """A program for `runnable(circuit, inputs)`, fit for these inputs and measurement."""

    def doubles(self, measurement: Measurement) -> bool:
        """Whether `measurement` is simulated in double precision."""
        if self.precision == "auto":
            return not isinstance(measurement, Probabilities)
        return self.precision == "double"

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        if circuit.features:
            return np.concatenate(
                [self.measure(c, angles, i, measurement) for c, i in row_by_row(circuit, inputs)]
            )
        program = self.load(circuit, inputs, measurement)
        return program.outputs(angles, inputs, np.arange(len(inputs)), measurement)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        if circuit.features:
            return super().loss_function(circuit, objective)
        return ProgramLoss(self.load(circuit, objective.inputs, objective.measurement), objective)


def runnable(circuit: Circuit, inputs: Inputs) -> Circuit:
    """`circuit` in built-in gates and as wide as `inputs`, if its states fit in memory."""
    wide = circuit.decomposed().padded(inputs.qubits)
    require_fit(wide.width)
    return wide


def require_fit(qubits: int) -> None:
    """Raise an `InputError` unless states of `qubits` qubits fit in memory."""
    if qubits > 20:
        require_memory(qubits)


def row_by_row(circuit: Circuit, inputs: Inputs) -> Iterator[tuple[Circuit, Inputs]]:
    """Each input, and the circuit with that input's features filled in."""
    for row, features in enumerate(inputs.features):
        yield circuit.with_features(features), inputs.take([row])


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
