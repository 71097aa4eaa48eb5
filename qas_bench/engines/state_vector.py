"""Base classes of the engines that hold all 2ⁿ amplitudes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.base import Engine
from qas_bench.errors import InputError
from qas_bench.learning.inputs import Inputs, rows_per_chunk
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.memory import require_memory
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array


class Batch(NamedTuple):
    """Some inputs: a row of amplitudes and a row of features for each."""

    states: Array
    features: Array


class Program(ABC):
    """One circuit, ready to run on one engine. States are rows of amplitudes."""

    def __init__(self, circuit: Circuit, double: bool) -> None:
        self.circuit = circuit
        self.double = double

    @abstractmethod
    def evolve(self, angles: Array, batch: Batch) -> Array:
        """The states after the circuit, with its ancillas and its measurements deferred."""

    @abstractmethod
    def pullback(self, angles: Array, batch: Batch, costates: Array) -> Array:
        """The derivative of Σ 2 Re <costate|U(angles)|state> by each angle."""

    def outputs(self, angles: Array, inputs: Inputs, rows: Array, read: Measurement) -> Array:
        """The outputs of the measurement `read` for the input `rows`."""
        return np.concatenate(
            [
                read.outputs(self.circuit, self.evolve(angles, batch))
                for _, batch in self.chunks(inputs, rows)
            ]
        )

    def chunks(self, inputs: Inputs, rows: Array) -> Iterator[tuple[slice, Batch]]:
        """Split the input `rows` into batches that fit in memory, each with its slice of `rows`."""
        dtype = np.complex128 if self.double else np.complex64
        table, step = inputs.table(dtype), rows_per_chunk(self.circuit.width)
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            states = inputs.states(rows[part], dtype) if table is None else table[rows[part]]
            yield part, Batch(states, inputs.features[rows[part]])


class StateVectorEngine(Engine):
    """An engine that runs a circuit as a `Program`."""

    @abstractmethod
    def load(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> Program:
        """Load `circuit` as a program for these inputs and this measurement."""

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        program = self.load(circuit, inputs, measurement)
        return program.outputs(angles, inputs, np.arange(len(inputs)), measurement)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        return ProgramLoss(self.load(circuit, objective.inputs, objective.measurement), objective)


_padded = lru_cache(maxsize=4)(Circuit.padded)
"""Cached, because a unitary's circuit is widened for every scoring, which validates it again."""


def runnable(circuit: Circuit, inputs: Inputs) -> Circuit:
    """Decompose `circuit` and widen it to `inputs`. Raises if its states do not fit in memory."""
    wide = circuit.decomposed()
    if wide.qubits != inputs.qubits:
        wide = _padded(wide, inputs.qubits)
    require_fit(wide.width)
    require_features(wide, inputs)
    return wide


def require_features(circuit: Circuit, inputs: Inputs) -> None:
    """Raise an `InputError` unless `inputs` have every feature that `circuit` reads."""
    if circuit.features > inputs.features.shape[1]:
        raise InputError(
            f"the circuit reads {circuit.features} features of each row, "
            f"and the inputs have {inputs.features.shape[1]}"
        )


def require_fit(qubits: int) -> None:
    """Raise an `InputError` unless states of `qubits` qubits fit in memory."""
    if qubits > 20:  # Narrower states fit on any machine.
        require_memory(qubits)


class ProgramLoss(LossFunction):
    """The loss of any objective on any program, with its gradient by the adjoint method."""

    def __init__(self, program: Program, objective: Objective) -> None:
        super().__init__(objective)
        self.program = program

    def _value(self, angles: Array, rows: Array) -> float:
        return self._loss(angles, rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        program, measurement = self.program, self.objective.measurement
        chunks = program.chunks(self.objective.inputs, rows)
        if len(rows) <= rows_per_chunk(program.circuit.width):
            _, batch = next(chunks)
            final = program.evolve(angles, batch)
            value, weights = self.objective.loss(measurement.outputs(program.circuit, final), rows)
            costates = measurement.costates(program.circuit, final, weights)
            return value, program.pullback(angles, batch, costates)
        # Too many final states to keep: they are computed again, a chunk at a time.
        value, weights = self._loss(angles, rows)
        gradient = np.zeros(len(angles))
        for part, batch in chunks:
            final = program.evolve(angles, batch)
            costates = measurement.costates(program.circuit, final, weights[part])
            gradient += program.pullback(angles, batch, costates)
        return value, gradient

    def _loss(self, angles: Array, rows: Array) -> tuple[float, Array]:
        objective = self.objective
        outputs = self.program.outputs(angles, objective.inputs, rows, objective.measurement)
        return objective.loss(outputs, rows)
