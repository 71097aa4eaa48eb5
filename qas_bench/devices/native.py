"""An experiment in a device's own gates, exactly as a search under its noise has simulated it."""

from collections.abc import Sequence
from math import pi
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import get_standard_gate_name_mapping

from qas_bench.circuits.operations import angle_value
from qas_bench.devices.experiment import REGISTER, Compiled, DeviceExperiment
from qas_bench.engines.noise.calibration import Calibration, Pulses
from qas_bench.engines.noise.lowering import Entangler, GateRun, gates_to_run, lowered, run_unitary
from qas_bench.types import Array

_STANDARD = get_standard_gate_name_mapping()


def native_circuit(experiment: DeviceExperiment, target: Any, layout: Sequence[int]) -> Compiled:
    """Compile `experiment` on the qubits `layout` of `target`, without Qiskit's transpiler.

    The circuit must not branch, and `layout` must have a place for each of its qubits.

    Raises:
        Unsuitable: If the couplings that the layout needs are broken today.
    """
    calibration = Calibration.of("the device", target)
    inputs, reading = experiment.inputs, experiment.reading
    gates = gates_to_run(experiment.circuit, inputs, reading)
    body = lowered(gates, calibration, layout, experiment.angles)
    tail = lowered(reading.basis_change, calibration, body.places)
    native: list[tuple[str, tuple[int, ...], list[Any]]] = []
    for step in body.steps + tail.steps:
        if isinstance(step, Entangler):
            native.append((step.name, step.qubits, []))
            continue
        assert isinstance(step, GateRun), "at known angles no general gate is left"
        rotations = [
            (name, angle_value(angle, experiment.angles, inputs.features.T))
            for name, angle in step.rotations
        ]
        pulses = _pulse_gates(run_unitary(rotations), step.pulses, "u3" in target)
        native += [(name, (step.qubit,), angles) for name, angles in pulses]

    columns = [angle for _, _, angles in native for angle in angles if np.ndim(angle)]
    parameters = iter(ParameterVector("x", len(columns)))
    circuit = QuantumCircuit(target.num_qubits)
    for name, qubits, angles in native:
        bound = [next(parameters) if np.ndim(angle) else float(angle) for angle in angles]
        circuit.append(_STANDARD[name].base_class(*bound), qubits, copy=False)
    circuit.add_register(register := ClassicalRegister(len(reading.qubits), REGISTER))
    circuit.measure([tail.places[qubit] for qubit in reading.qubits[::-1]], register)
    values = np.reshape(columns, (len(columns), len(inputs))).T
    return Compiled(experiment, circuit, values, target, body.swaps + tail.swaps)


def _pulse_gates(unitary: Array, pulses: Pulses, has_u3: bool) -> list[tuple[str, list[Any]]]:
    """The gates, with their angles, that make a one-qubit `unitary` or each of a stack of them."""
    # A product of rotations has determinant 1, so it is RZ(phi) RY(theta) RZ(lam) with no phase.
    diagonal, corner = unitary[..., 1, 1], unitary[..., 1, 0]
    theta = 2 * np.arctan2(np.abs(corner), np.abs(diagonal))
    phi, lam = np.angle(diagonal) + np.angle(corner), np.angle(diagonal) - np.angle(corner)
    if pulses == "none":
        return [("u1" if has_u3 else "rz", [phi + lam])]
    if has_u3:
        return [("u2", [phi, lam])] if pulses == "sx" else [("u3", [theta, phi, lam])]
    if pulses == "x":
        return [("rz", [lam - phi + pi]), ("x", [])]
    if pulses == "sx":
        return [("rz", [lam - pi / 2]), ("sx", []), ("rz", [phi + pi / 2])]
    return [("rz", [lam]), ("sx", []), ("rz", [theta + pi]), ("sx", []), ("rz", [phi + pi])]
