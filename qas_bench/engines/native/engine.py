"""Choosing the fastest way to run each objective on the native kernels."""

from qas_bench.circuits.circuit import Circuit
from qas_bench.engines.native.losses import ClassificationLoss, ExpectationLoss, ProbabilityLoss
from qas_bench.engines.native.program import NativeProgram
from qas_bench.engines.state_vector import ProgramLoss, StateVectorEngine, require_fit, runnable
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.measurements import Measurement, Probabilities
from qas_bench.learning.objectives import Classification, Energy, Infidelity, Objective


class NativeEngine(StateVectorEngine):
    """State vectors in compiled code, for any circuit that fits in memory."""

    name = "native"

    def cost(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> float:
        width = inputs.qubits + circuit.ancillas
        require_fit(width)
        return float((1 + len(circuit.gates) + circuit.cx_count) << width)

    def load(self, circuit: Circuit, inputs: Inputs, measurement: Measurement) -> NativeProgram:
        return self._load(circuit, inputs, measurement, alone=len(inputs) == 1)

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        # Exact types, because a subclass may have a loss of its own.
        inputs, measurement = objective.inputs, objective.measurement
        if type(objective) is Classification:
            return ClassificationLoss(self._load(circuit, inputs, measurement, False), objective)
        program = self.load(circuit, inputs, measurement)
        lone = len(inputs) == 1 and not circuit.features
        if lone and (type(objective) is Energy or type(objective) is Infidelity):
            return ExpectationLoss(program, objective)
        reads_lanes = isinstance(measurement, Probabilities) and not program.alone
        if reads_lanes and (table := program.table(inputs)) is not None:
            return ProbabilityLoss(program, objective, table)
        return ProgramLoss(program, objective)

    def _load(
        self, circuit: Circuit, inputs: Inputs, measurement: Measurement, alone: bool
    ) -> NativeProgram:
        double = self.doubles(measurement)
        return NativeProgram(runnable(circuit, inputs), inputs, measurement, double, alone)
