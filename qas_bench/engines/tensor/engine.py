"""The tensor engine's plugin, and one circuit's program on it."""

import math

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.base import Engine, uses_double
from qas_bench.engines.native.program import checked_rows
from qas_bench.engines.native.tables import allocate
from qas_bench.engines.tensor import sweeps
from qas_bench.engines.tensor.compiler import CompiledNetworks
from qas_bench.engines.tensor.order import MAX_MULTIPLICATIONS
from qas_bench.engines.tensor.planning import NetworkSum, plan_contraction
from qas_bench.engines.tensor.states import product_states
from qas_bench.errors import InputError, Unsuitable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array

MAX_BYTES = 2 << 30
"""The most memory for the tensors of one circuit."""

# Measured times, in the unit of `Engine.cost`. The rows of a batch share the fixed ones.
_PER_MULTIPLICATION, _PER_TENSOR, _PER_CALL, _SHARED_BY = 5, 4_000, 100_000, 8


class TensorEngine(Engine):
    """Exact tensor networks, for trees and shallow circuits on any number of qubits."""

    name = "tensor"

    def cost(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> float:
        sharing = _SHARED_BY if len(inputs) > 1 else 1
        gates, width = len(circuit.gates), inputs.qubits + circuit.ancillas
        overhead = (_PER_CALL + _PER_TENSOR * gates) // sharing
        if (1 + gates) * 2**width < 2 * overhead:
            return math.inf  # A state vector is so small that planning would not pay.
        plan = self._plan(circuit, inputs, measurement)
        fixed = _PER_CALL + _PER_TENSOR * plan.tensors
        return _PER_MULTIPLICATION * plan.multiplications + fixed / sharing

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        return self._load(circuit, inputs, measurement).outputs(angles, np.arange(len(inputs)))

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        return _TensorLoss(self._load(circuit, objective.inputs, objective.measurement), objective)

    def _load(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> "_TensorProgram":
        plan = self._plan(circuit, inputs, measurement)
        _require_room(sum(order.entries for _, order in plan.networks), inputs)
        compiled = plan.compiled if len(inputs) == 1 else plan.compiled_for_rows
        table, double = product_states(inputs).table, uses_double(self.precision, measurement)
        return _TensorProgram(compiled, table, circuit.parameters, double)

    def _plan(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> NetworkSum:
        states, padded = product_states(inputs), circuit.padded(inputs.qubits)
        plan = plan_contraction(padded, states.tail, states.letters, measurement)
        if plan.multiplications > MAX_MULTIPLICATIONS:
            raise Unsuitable(
                "the circuit is too entangling: contracting it takes over "
                f"{MAX_MULTIPLICATIONS:,.0f} multiplications for each input"
            )
        _require_room(plan.entries, inputs)
        return plan


def _require_room(entries: float, inputs: Inputs) -> None:
    """Raise `Unsuitable` if tensors of this many `entries` would take too much memory.

    Each entry has a derivative too, and is kept for 128 bytes' worth of rows at a time.
    """
    need = 2 * entries * (8 if len(inputs) == 1 else 128)
    if need > MAX_BYTES:
        raise Unsuitable(
            f"the circuit is too entangling: contracting it takes {need / 2**30:.3g} GiB, "
            f"and the limit is {MAX_BYTES >> 30}"
        )


class _TensorProgram:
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
        memory.common_gradients.fill(0)
        if self._batched:
            sweeps.backward_rows(tables, memory, self._states, self._rows, weights)
        else:
            memory.common_gradients[tables.outputs] = weights.sum(axis=0)
        sweeps.backward_common(self._plan, self._work, tables, memory, self._angles, gradient)
        return gradient


class _TensorLoss(LossFunction):
    """Any objective on a `_TensorProgram`."""

    def __init__(self, program: _TensorProgram, objective: Objective) -> None:
        super().__init__(objective)
        self._program = program

    def _value(self, angles: Array, rows: Array) -> float:
        return self.objective.loss(self._program.outputs(angles, rows), rows)[0]

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        value, weights = self.objective.loss(self._program.outputs(angles, rows), rows)
        return value, self._program.gradient(weights)
