"""One circuit on the tensor engine: its memory, and the calls into the kernels."""

import numpy as np

from qas_bench.engines.native.program import checked_rows
from qas_bench.engines.native.tables import allocate
from qas_bench.engines.tensor import sweeps
from qas_bench.engines.tensor.compiler import CompiledNetworks
from qas_bench.errors import InputError
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array


class TensorProgram:
    """The outputs of compiled networks on a table of `states`, and their gradient."""

    def __init__(
        self, compiled: CompiledNetworks, states: Array, parameters: int, double: bool
    ) -> None:
        self._plan, self._tables, self._batched = compiled.plan, compiled.tables, compiled.batched
        self._work = allocate(self._plan, 0, 0, double=True, real=False)
        self._memory = compiled.allocate(double)
        self._states, self._parameters = states, parameters
        if not self._batched:
            places, columns = self._tables.inputs.T
            self._memory.common[places] = states[0, columns]

    def outputs(self, angles: Array, rows: Array) -> Array:
        """The outputs for the input `rows`."""
        self._angles, self._rows = np.array(angles, float), checked_rows(rows, len(self._states))
        if self._angles.shape != (self._parameters,):
            raise InputError(f"the circuit takes {self._parameters} angles, not {np.shape(angles)}")
        tables, memory = self._tables, self._memory
        sweeps.forward_common(self._plan, self._work, tables, memory, self._angles)
        outputs = np.zeros((len(rows), tables.outputs.shape[1]))
        if self._batched:
            sweeps.forward_rows(tables, memory, self._states, self._rows, outputs)
        else:
            outputs += memory.common[tables.outputs].sum(axis=0)
        return outputs

    def gradient(self, weights: Array) -> Array:
        """The derivative by each angle of Σ weights · outputs, for the last call of `outputs`."""
        tables, memory, gradient = self._tables, self._memory, np.empty(self._parameters)
        weights = np.ascontiguousarray(weights, float).reshape(-1, tables.outputs.shape[1])
        memory.common_slopes.fill(0)
        if self._batched:
            sweeps.backward_rows(tables, memory, self._states, self._rows, weights)
        else:
            memory.common_slopes[tables.outputs] = weights.sum(axis=0)
        sweeps.backward_common(self._plan, self._work, tables, memory, self._angles, gradient)
        return gradient


class TensorLoss(LossFunction):
    """Any objective on a `TensorProgram`."""

    def __init__(self, program: TensorProgram, objective: Objective) -> None:
        super().__init__(objective)
        self._program = program

    def _value(self, angles: Array, rows: Array) -> float:
        return self.objective.loss(self._program.outputs(angles, rows), rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        value, weights = self.objective.loss(self._program.outputs(angles, rows), rows)
        return value, self._program.gradient(weights)
