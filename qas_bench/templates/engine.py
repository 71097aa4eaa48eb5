"""A simulator for qas_bench."""

import numpy as np

import qas_bench as qb


class TemplateEngine(qb.Engine):
    """State vectors in plain NumPy. Without `loss_function`, gradients are finite differences."""

    name = "template_engine"

    def measure(
        self, circuit: qb.Circuit, angles: qb.Array, inputs: qb.Inputs, measurement: qb.Measurement
    ) -> qb.Array:
        if circuit.ancillas or circuit.measured:
            raise qb.Unsuitable("this engine has no ancillas and no mid-circuit measurements")
        circuit = circuit.decomposed().padded(inputs.qubits)
        states = inputs.states().reshape(len(inputs), *[2] * circuit.width)
        for gate in circuit.gates:
            axes, front = [1 + q for q in gate.qubits], range(1, 1 + len(gate.qubits))
            moved = np.moveaxis(states, axes, front)
            columns = moved.reshape(len(inputs), 2 ** len(axes), -1)
            applied = gate.matrix(angles, inputs.features) @ columns
            states = np.moveaxis(applied.reshape(moved.shape), front, axes)
        return measurement.outputs(circuit, states.reshape(len(inputs), -1))
