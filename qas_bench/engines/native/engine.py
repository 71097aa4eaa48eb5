"""The native engine's plugin, which chooses the fastest kernel for each objective."""

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.base import uses_double
from qas_bench.engines.native.losses import (
    ClassificationLoss,
    EnergyFunctionLoss,
    ExpectationLoss,
    OutputLoss,
)
from qas_bench.engines.native.program import NativeProgram
from qas_bench.engines.state_vector import ProgramLoss, StateVectorEngine, require_fit, runnable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, PauliSum
from qas_bench.learning.objectives import Classification, Energy, Infidelity, Objective
from qas_bench.types import Array


class NativeEngine(StateVectorEngine):
    """State vectors in compiled code, for any circuit that fits in memory."""

    name = "native"

    def cost(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> float:
        width = inputs.qubits + circuit.ancillas
        require_fit(width)
        return float((1 + len(circuit.gates) + circuit.cx_count) << width)

    def load(
        self, circuit: Circuit, inputs: Inputs, measurement: Measurement, encodes: bool = False
    ) -> NativeProgram:
        """Load `circuit`. With `encodes`, the program may prepare the input states itself."""
        return self._load(circuit, inputs, measurement, len(inputs) == 1, encodes)

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        program = self.load(circuit, inputs, measurement, encodes=True)
        return program.outputs(angles, inputs, np.arange(len(inputs)), measurement)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        # Exact types, because a subclass may have a loss of its own.
        inputs, measurement = objective.inputs, objective.measurement
        if type(objective) is Classification:
            program = self._load(circuit, inputs, measurement, spread_out=False, encodes=True)
            return ClassificationLoss(program, objective)
        program = self.load(circuit, inputs, measurement, encodes=True)
        one_state = len(inputs) == 1 and not circuit.features
        if one_state and (type(objective) is Energy or type(objective) is Infidelity):
            return ExpectationLoss(program, objective)
        if one_state and isinstance(measurement, PauliSum):
            return EnergyFunctionLoss(program, objective)
        if program.measures_in_kernel and (table := program.table(inputs)) is not None:
            return OutputLoss(program, objective, table)
        return ProgramLoss(program, objective)

    def _load(
        self,
        circuit: Circuit,
        inputs: Inputs,
        measurement: Measurement,
        spread_out: bool,
        encodes: bool,
    ) -> NativeProgram:
        wide, double = runnable(circuit, inputs), uses_double(self.precision, measurement)
        return NativeProgram(wide, inputs, measurement, double, spread_out, encodes)
