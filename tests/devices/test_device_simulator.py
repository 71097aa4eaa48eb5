"""The simulator of a device's noise against Aer, and its gradients against finite differences."""

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.circuits.gates import FIXED, ROTATIONS
from qas_bench.engines.noise.calibration import Calibration, fake_calibration
from qas_bench.engines.noise.placement import best_coupling
from qas_bench.engines.noise.simulator import BeyondSimulator, DeviceSimulator, layouts
from qas_bench.learning.cliffords import core_of
from qas_bench.learning.preparation import as_gates
from qas_bench.learning.readings import combined, readings
from qas_bench.learning.shots import for_shots
from qas_tasks.synthesis.unitary import Unitary
from random_circuits import random_circuit, random_states

aer = pytest.importorskip("qiskit_aer")
from qiskit import QuantumCircuit  # noqa: E402
from qiskit.quantum_info import Operator, SuperOp, process_fidelity  # noqa: E402
from qiskit.transpiler import Target  # noqa: E402
from qiskit_aer.noise.device import basic_device_gate_errors  # noqa: E402

from qas_bench.circuits.fake_backends import fake_backend  # noqa: E402
from qas_bench.devices.experiment import DeviceExperiment  # noqa: E402
from qas_bench.devices.native import native_circuit  # noqa: E402

OPERATOR = qb.PauliSum(
    {"IIII": 1, "XYZI": 0.5, "XIZZ": -0.7, "ZZII": 0.9, "IYYX": 0.6, "IIZI": 0.2}
)


def every_gate(qubits=4):
    """Each built-in gate of one or two qubits on random qubits, some with features as angles."""
    builder, rng = qb.CircuitBuilder(qubits), np.random.default_rng(0)
    for name in rng.permutation([*FIXED, *ROTATIONS, "su", "so", "csu"]).tolist():
        on = rng.choice(qubits, qb.gate_shape(name).qubits, replace=False).tolist()
        uploads = name in ("ry", "crx", "rzz")
        builder.add(name, *on, angles=[builder.feature_angle(0, 1)] if uploads else None)
    builder.add("su", 0)
    circuit = builder.build()
    inputs = qb.Inputs.from_features(qubits, rng.normal(size=(5, 2)))
    return circuit, rng.normal(size=circuit.parameters), inputs


def aers_errors(target, qubits):
    """Aer's error for each gate on `qubits`."""
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name in {"sx", "x", "u2", "u3", "cx", "cz", "ecr"} & set(target):
        if kept := {on: known for on, known in target[name].items() if set(on) <= set(qubits)}:
            part.add_instruction(target.operation_from_name(name), kept, name)
    return {(name, on): error for name, on, error in basic_device_gate_errors(target=part)}


def with_aers_errors(sent, values, errors, qubits):
    """The gates of a `sent` circuit on `qubits` alone, each with its error, and what is read."""
    noisy, read = QuantumCircuit(len(qubits)), []
    for step in sent.assign_parameters(values).data:
        on = tuple(sent.find_bit(qubit).index for qubit in step.qubits)
        if step.name == "measure":
            read.append(on[0])
            continue
        noisy.append(step.operation, [qubits.index(qubit) for qubit in on])
        if (step.name, on) in errors:
            noisy.append(errors[step.name, on].to_instruction(), [qubits.index(q) for q in on])
    return noisy, read


def by_aer(device, layout, circuit, angles, inputs, measurement):
    """The last row's mean outputs, from Aer's density matrix of the circuits that are sent."""
    target = fake_backend(device).target
    if isinstance(measurement, qb.PauliSum):
        core = core_of(circuit, inputs)
        circuit, inputs, measurement = core.circuit, core.inputs, core.observable(measurement)
    bases, errors, seen = readings(measurement, circuit), aers_errors(target, layout), []
    for reading in bases:
        experiment = DeviceExperiment(as_gates(inputs), circuit, angles, reading, "")
        compiled = native_circuit(experiment, target, layout)
        sent, values = compiled.circuit, compiled.values
        for step in sent.data:
            on = tuple(sent.find_bit(qubit).index for qubit in step.qubits)
            assert target.instruction_supported(step.name, on)
        noisy, read = with_aers_errors(sent, values[-1], errors, layout)
        noisy.save_probabilities([layout.index(qubit) for qubit in read])
        result = aer.AerSimulator(method="density_matrix").run(noisy).result()
        confusion = np.ones((1, 1))
        for wrong in (target["measure"][qubit,].error for qubit in read):
            confusion = np.kron([[1 - wrong, wrong], [wrong, 1 - wrong]], confusion)
        seen.append((confusion @ result.data()["probabilities"])[np.newaxis])
    return combined(bases, seen)[0]


# Their gates: CX in both directions, CZ, ECR in one direction, and U3 in place of SX.
@pytest.mark.parametrize("device", ["quito", "torino", "brisbane", "burlington"])
def test_every_gate_has_aers_errors(device):
    circuit, angles, inputs = every_gate()
    calibration, read = fake_calibration(f"fake:{device}"), qb.Probabilities((2, 0, 3))
    (layout,) = layouts(calibration, circuit, inputs, read, 1)
    ours = DeviceSimulator(calibration, layout).measure(circuit, angles, inputs, read)[-1]
    assert ours == pytest.approx(by_aer(device, layout, circuit, angles, inputs, read), abs=3e-4)
    exact = exact_outputs(circuit, angles, inputs, read)[-1]
    assert abs(ours - exact).max() > 0.005


def exact_outputs(circuit, angles, inputs, read):
    return read.outputs(circuit, qb.simulate(circuit, angles, inputs))


@pytest.mark.parametrize("read", [OPERATOR, qb.Overlap(random_states(1, 1, 4)[0])])
def test_energies_and_fidelities_have_aers_errors(read):
    circuit, angles = random_circuit(2, 4, 10, largest=2)
    inputs, layout = qb.Inputs.amplitudes(random_states(0, 2, 4)), (3, 1, 4, 0)
    ours = DeviceSimulator(fake_calibration("fake:belem"), layout).measure(
        circuit, angles, inputs, read
    )
    assert ours[-1] == pytest.approx(
        by_aer("belem", layout, circuit, angles, inputs, read), abs=5e-4
    )


def perfect(device):
    """A device's wiring and gates, without any error."""
    stored = fake_calibration(f"fake:{device}").to_json()
    stored["qubits"] = [[None, None, 0, 0]] * len(stored["qubits"])
    stored["gates"] = [gate | {"error": 0} for gate in stored["gates"]]
    return Calibration.from_json(stored, device)


@pytest.mark.parametrize("device", ["athens", "torino", "brisbane"])
def test_without_errors_the_routed_circuit_is_the_circuit(device):
    circuit, angles, inputs = every_gate(5)
    read, simulator = qb.Probabilities((4, 0, 2, 1)), DeviceSimulator(perfect(device))
    exact = exact_outputs(circuit, angles, inputs, read)
    assert simulator.measure(circuit, angles, inputs, read) == pytest.approx(exact, abs=1e-7)
    objective = qb.Classification(inputs, [0, 3, 1, 2, 2])
    value, gradient = simulator.loss_function(circuit, objective).value_and_gradient(angles)
    exact_value, exact_gradient = qb.loss_and_gradient(circuit, angles, objective)
    assert [value, *gradient] == pytest.approx([exact_value, *exact_gradient], abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_without_errors_ancillas_references_and_large_gates_change_nothing(seed):
    qubits = 4 if seed % 2 else 2
    circuit, angles = random_circuit(seed, qubits, 16, ancillas=1, largest=3)
    inputs = qb.Inputs.amplitudes(random_states(seed, 1, 4))
    for objective in (
        qb.Energy(OPERATOR, inputs),
        qb.Infidelity(random_states(9, 1, 4)[0], inputs),
    ):
        simulator = DeviceSimulator(perfect("athens"))
        value, gradient = simulator.loss_function(circuit, objective).value_and_gradient(angles)
        exact_value, exact_gradient = qb.loss_and_gradient(circuit, angles, objective)
        assert [value, *gradient] == pytest.approx([exact_value, *exact_gradient], abs=1e-8)
        outputs = simulator.measure(circuit, angles, inputs, objective.measurement)
        assert objective.loss(outputs, np.arange(1))[0] == pytest.approx(exact_value, abs=1e-6)


def test_a_unitary_has_the_process_fidelity_of_the_circuit_sent():
    builder = qb.CircuitBuilder(2)
    for name, *on in [("ry", 0), ("cx", 0, 1), ("rzz", 0, 1), ("h", 1), ("cx", 1, 0)]:
        builder.add(name, *on)
    circuit, angles, layout = builder.build(), np.array([0.7, 1.9]), (2, 1)
    wanted = qb.simulate(circuit, angles + 0.2, qb.Inputs.amplitudes(np.eye(4))).T
    (objective,) = Unitary(target=wanted.tolist()).objectives()
    ours = DeviceSimulator(fake_calibration("fake:quito"), layout).measure(
        circuit, angles, objective.inputs, objective.measurement
    )
    target, (reading,) = fake_backend("quito").target, readings(qb.Probabilities(2), circuit)
    experiment = DeviceExperiment(qb.Inputs.zero(2), circuit, angles, reading, "")
    compiled = native_circuit(experiment, target, layout)
    sent, values = compiled.circuit, compiled.values
    noisy, _ = with_aers_errors(sent, values[0], aers_errors(target, layout), layout[::-1])
    assert ours[0, 0] == pytest.approx(process_fidelity(SuperOp(noisy), Operator(wanted)), abs=1e-3)
    assert ours[0, 0] < 0.9


def objectives(inputs):
    classification = qb.Classification(inputs, [0, 3, 1, 2, 2])
    return {
        "classification": classification,
        "shots": for_shots(classification, 50),
        "energy": qb.Energy(OPERATOR, inputs),
        "fidelity": qb.Infidelity(random_states(1, 1, 4)[0], inputs),
    }


@pytest.mark.parametrize("name", ["classification", "shots", "energy", "fidelity"])
def test_gradients_are_finite_differences(name):
    circuit, angles, inputs = every_gate()
    simulator = DeviceSimulator(fake_calibration("fake:athens"))
    loss = simulator.loss_function(circuit, objectives(inputs)[name])
    steps = 1e-5 * np.eye(len(angles))
    differences = [(loss.value(angles + step) - loss.value(angles - step)) / 2e-5 for step in steps]
    assert loss.value_and_gradient(angles)[1] == pytest.approx(differences, abs=1e-8)
    assert np.abs(differences).max() > 1e-4


# At 0.75 the gate leaves nothing of the state, and its error has no inverse.
@pytest.mark.parametrize(("error", "layers"), [(0.3, 100), (0.6, 30), (0.75, 3)])
def test_gradients_stay_right_through_a_very_noisy_coupling(error, layers):
    stored = fake_calibration("fake:manila").to_json()
    for gate in stored["gates"]:
        if sorted(gate["qubits"]) == [0, 1]:
            gate["error"] = error
    builder = qb.CircuitBuilder(4)
    for layer in range(layers):
        for qubit in range(4):
            builder.add("ry", qubit)
        builder.add("cx", 0, 1)
        builder.add("cx", 2, 3)
        if layer % 10 == 0:
            builder.add("cx", 1, 2)
    circuit = builder.build()
    simulator = DeviceSimulator(Calibration.from_json(stored, "manila"), (0, 1, 2, 3))
    loss = simulator.loss_function(circuit, qb.Energy(OPERATOR))
    angles, direction = np.random.default_rng(0).normal(size=(2, circuit.parameters))
    change = loss.value(angles + 1e-6 * direction) - loss.value(angles - 1e-6 * direction)
    assert loss.value_and_gradient(angles)[1] @ direction == pytest.approx(change / 2e-6, abs=1e-6)


def test_the_training_loss_of_general_gates_is_close_to_what_is_measured():
    circuit, angles, inputs = every_gate()
    simulator, energy = (
        DeviceSimulator(fake_calibration("fake:athens")),
        objectives(inputs)["energy"],
    )
    measured = simulator.measure(circuit, angles, inputs, OPERATOR).mean()
    assert simulator.loss_function(circuit, energy).value(angles) == pytest.approx(
        measured, abs=0.01
    )


def test_training_sees_frequencies_that_scatter_as_shots_do():
    class Recorder(qb.Objective):
        def loss(self, outputs, rows):
            self.seen = outputs
            return 0.0, outputs

    probabilities, rows = np.array([0.6, 0.25, 0.1, 0.05]), np.arange(20_000)
    recorder = Recorder(qb.Inputs.zero(2), qb.Probabilities(2))
    for_shots(recorder, 256).loss(np.tile(probabilities, (len(rows), 1)), rows)
    shots = np.random.default_rng(0).multinomial(256, probabilities, len(rows)) / 256
    assert recorder.seen.mean(axis=0) == pytest.approx(probabilities, abs=0.005)
    assert np.cov(recorder.seen.T) == pytest.approx(np.cov(shots.T), abs=4e-5)


def test_the_measured_qubits_get_the_best_readout():
    lagos = fake_calibration("fake:lagos")  # Qubits 3 and 4 misread under 3%, the others 13 to 46%.
    chain = qb.Circuit(3, (qb.Gate("h", (0,)), qb.Gate("cx", (0, 1)), qb.Gate("cx", (1, 2))))
    (layout,) = layouts(lagos, chain, qb.Inputs.zero(3), qb.Probabilities((2,)), 1)
    assert layout[2] in (3, 4)
    assert {layout[:2], layout[1:]} <= set(lagos.entanglers)
    apart = qb.Circuit(4, (qb.Gate("h", (1,)), qb.Gate("h", (3,))))
    (layout,) = layouts(lagos, apart, qb.Inputs.zero(4), qb.Probabilities(4), 1)
    assert {layout[1], layout[3]} == {3, 4}


@pytest.mark.parametrize(("device", "qubits"), [("belem", 4), ("belem", 5), ("kingston", 12)])
def test_the_implied_coupling_is_connected_from_its_first_qubits_on(device, qubits):
    pairs = best_coupling(fake_calibration(f"fake:{device}"), qubits)
    for first in range(2, qubits + 1):
        assert qb.Coupling(first, tuple((a, b) for a, b in pairs if b < first)).connected


def test_a_circuit_beyond_the_simulator_is_told_from_one_beyond_the_device():
    wide = qb.Circuit(11, tuple(qb.Gate("h", (qubit,)) for qubit in range(11)))
    work = wide, np.empty(0), qb.Inputs.zero(11), qb.Probabilities(11)
    with pytest.raises(BeyondSimulator, match="11 qubits would run"):
        DeviceSimulator(fake_calibration("fake:torino")).measure(*work)
    with pytest.raises(qb.Unsuitable, match="needs 11 qubits, and fake:lagos has 7"):
        DeviceSimulator(fake_calibration("fake:lagos")).measure(*work)


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("qubits", {"t1": -1e-4}, "t1 of qubit 0 is -0.0001"),
        ("qubits", {"misread_1": 2.5}, "misread_1 of qubit 0 is 2.5"),
        ("gates", {"error": float("nan")}, "the error of sx on .* is nan"),
        ("gates", {"duration": 35.5}, "must be in seconds"),
        ("gates", {"qubits": [5]}, "not listed"),
    ],
)
def test_a_stored_calibration_must_have_possible_numbers(part, change, message):
    stored = fake_calibration("fake:manila").to_json()
    stored[part][0] |= change
    with pytest.raises(qb.InputError, match=message):
        Calibration.from_json(stored, "calibration.json")
