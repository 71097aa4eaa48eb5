import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qas_bench as qb
from qas_bench.circuits import statevector
from qas_bench.circuits.gates import GATE_NAMES
from qas_bench.engines.native import tables
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.learning import inputs as inputs_module
from qas_bench.learning.loss import LossFunction
from random_circuits import finite_differences, qiskit_unitary, random_circuit, random_states

KINDS = [
    pytest.param({}, id="complex"),
    pytest.param({"real": True}, id="real"),
    pytest.param({"ancillas": 2}, id="ancillas"),
    pytest.param({"branches": True, "ancillas": 1}, id="branches"),
    pytest.param({"branches": True, "real": True}, id="real-branches"),
]


def numpy_loss(circuit, objective, rows):
    def loss(angles):
        states = statevector.evolve(circuit, angles, objective.inputs.states(rows))
        return objective.loss(objective.measurement.outputs(circuit, states), rows)[0]

    return loss


def assert_matches_numpy(circuit, angles, objective, precision="auto", tolerance=1e-6):
    rows = np.arange(len(objective.inputs))
    loss = numpy_loss(circuit, objective, rows)
    loss_function = NativeEngine(precision).loss_function(circuit, objective)
    value, gradient = loss_function.value_and_gradient(angles, rows)
    assert value == pytest.approx(loss(angles), abs=tolerance)
    assert loss_function.value(angles, rows) == value
    np.testing.assert_allclose(gradient, finite_differences(loss, angles), atol=tolerance)
    assert np.abs(gradient).max() > 100 * tolerance or not np.any(gradient.round(4))


def random_hamiltonian(seed, qubits):
    rng = np.random.default_rng(seed)
    strings = ["".join(rng.choice(list("IIXYZ"), qubits)) for _ in range(20)]
    return qb.PauliSum(zip(strings, rng.normal(size=20), strict=True))


def labelled(seed, count, qubits, real=False, **options):
    labels = np.random.default_rng(seed).integers(4, size=count)
    labels[0] = 3
    inputs = qb.Inputs.amplitudes(random_states(seed, count, qubits, real))
    return qb.Classification(inputs, labels, weights=np.linspace(0.5, 1.5, count), **options)


def test_states_agree_with_qiskit_over_every_gate():
    seen = set()
    for seed in range(12):
        circuit, angles = random_circuit(seed, qubits=6, length=40, largest=5 if seed < 3 else 3)
        seen |= {gate.name for gate in circuit.gates}
        states = random_states(seed, 1 if seed % 2 else 6, 6)
        expected = states @ qiskit_unitary(circuit, angles).T
        ours = qb.simulate(circuit, angles, qb.Inputs.amplitudes(states))
        np.testing.assert_allclose(ours, expected, atol=1e-10)
        np.testing.assert_allclose(
            statevector.evolve(circuit, angles, states), expected, atol=1e-10
        )
    assert seen == set(GATE_NAMES)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("qubits", [1, 2, 3, 4, 7])
def test_a_lone_state_and_a_batch_agree_with_numpy(kind, qubits):
    for seed in range(8):
        circuit, angles = random_circuit(seed, qubits, largest=2 + seed % 2, **kind)
        states = random_states(seed, 1 if seed < 6 else 9, qubits, kind.get("real"))
        ours = qb.simulate(circuit, angles, qb.Inputs.amplitudes(states))
        np.testing.assert_allclose(ours, statevector.evolve(circuit, angles, states), atol=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("loss", ["cross_entropy", "squared", "absolute"])
def test_classification_gradients_agree_with_finite_differences(kind, loss):
    circuit, angles = random_circuit(len(loss), **kind)
    objective = labelled(1, 11, 5, kind.get("real"), loss=loss)
    assert_matches_numpy(circuit, angles, objective, tolerance=5e-5)


def test_double_precision_and_five_qubit_gates():
    builder = qb.CircuitBuilder(8)
    slots = builder.slots(5)
    for name, qubits in [("su", (7, 0, 2, 5, 3)), ("csu", (1, 3, 6, 0)), ("so", (4, 2, 0, 1))]:
        count = qb.gate_shape(name, len(qubits)).angles
        builder.add(name, *qubits, angles=[slots[i % 5] for i in range(count)])
    angles = np.array([0.03, -0.2, 0.11, 0.07, -0.05])
    assert_matches_numpy(builder.build(), angles, labelled(0, 5, 8), "double")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["energy", "overlap"])
def test_energy_and_fidelity_gradients_agree_with_finite_differences(kind, form):
    circuit, angles = random_circuit(3, qubits=6, **kind)
    target, hamiltonian = random_states(0, 1, 6)[0], random_hamiltonian(0, 6)
    objective = qb.Infidelity(target) if form == "overlap" else qb.Energy(hamiltonian)
    assert_matches_numpy(circuit, angles, objective)


@pytest.mark.parametrize("qubits", [1, 2, 3, 4, 5, 6, 10])
@pytest.mark.parametrize(("rows", "precision"), [(1, "double"), (1, "single"), (5, "double")])
def test_pauli_sums_agree_with_qiskit(qubits, rows, precision):
    rng = np.random.default_rng(qubits)
    terms = dict(random_hamiltonian(qubits, qubits).terms)
    # As in a molecule, terms that flip the same qubits, and cancel on most rows.
    for string in list(terms):
        terms[string.translate(str.maketrans("XY", "YX"))] = terms[string]
        terms["".join(rng.choice(list("XY" if p in "XY" else "IZ")) for p in string)] = 0.3
    matrix = SparsePauliOp.from_list(list(terms.items())).to_matrix(sparse=True)
    for real in (False, True)[: 1 + (precision == "double")]:
        states = random_states(0, rows, qubits, real)
        inputs, engine = qb.Inputs.amplitudes(states), NativeEngine(precision)
        found = engine.measure(qb.Circuit(qubits), np.empty(0), inputs, qb.PauliSum(terms))
        expected = (states.conj() * (matrix @ states.T).T).sum(axis=1).real
        tolerance = 1e-12 if precision == "double" else 1e-5
        np.testing.assert_allclose(found[:, 0], expected, atol=tolerance)


@pytest.mark.parametrize("kind", KINDS)
def test_states_too_large_to_save_are_undone(kind, monkeypatch):
    monkeypatch.setattr(tables, "MAX_SAVED_BYTES", 0)
    circuit, angles = random_circuit(3, qubits=6, **kind)
    assert_matches_numpy(circuit, angles, qb.Energy(random_hamiltonian(0, 6)))
    objective = labelled(1, 11, 6, kind.get("real"), loss="squared")
    assert_matches_numpy(circuit, angles, objective, tolerance=5e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_product_inputs_are_made_qubit_by_qubit(kind):
    circuit, angles = random_circuit(1, qubits=7, length=14, **kind)
    encoding = qb.CircuitBuilder(8)
    for qubit in range(8):
        encoding.add("h", qubit)
        encoding.add("ry" if kind.get("real") else "r" + "xyz"[qubit % 3], qubit)
    encoding.add("ry", 3, angles=[qb.Slot(1, -0.5)])
    inputs = qb.Inputs.encoded(encoding.build(), np.random.default_rng(0).normal(size=(10, 8)))
    objective = qb.Classification(inputs, np.arange(10) % 4, "squared")
    assert not len(NativeEngine().loss_function(circuit, objective).program.table(inputs))
    assert_matches_numpy(circuit.padded(8), angles, objective, tolerance=5e-5)
    for other in Cubic(inputs, random_hamiltonian(0, 8)), qb.Infidelity(np.eye(256)[0], inputs):
        assert_matches_numpy(circuit.padded(8), angles, other, tolerance=1e-8)


class Cubic(qb.Objective):
    def loss(self, outputs, rows):
        return float((outputs**3).sum()), 3 * outputs**2


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("read", [qb.Probabilities((4, 1)), random_hamiltonian(2, 5)])
def test_a_loss_of_ones_own_has_gradients(count, read, monkeypatch):
    monkeypatch.setattr(inputs_module, "CHUNK_BYTES", 16 * 64 * 4)
    circuit, angles = random_circuit(5, ancillas=1)
    inputs = qb.Inputs.amplitudes(random_states(0, count, 5))
    assert_matches_numpy(circuit, angles, Cubic(inputs, read), "double")


@pytest.mark.parametrize("amsgrad", [False, True])
@pytest.mark.parametrize("batch", [5, 19])
@pytest.mark.parametrize("table_bytes", [0, 1 << 20])
def test_compiled_adam_is_the_numpy_adam(amsgrad, batch, table_bytes, monkeypatch):
    circuit, start = random_circuit(7)
    batches = np.random.default_rng(0).integers(30, size=(6, batch))

    def descend(method):
        loss_function = NativeEngine("double").loss_function(circuit, labelled(0, 30, 5))
        angles, moments = start.copy(), np.zeros((3, len(start)))
        (method or type(loss_function).adam)(
            loss_function, angles, moments, 2, batches, 0.1, amsgrad
        )
        return angles, loss_function.evaluations

    expected, cost = descend(LossFunction.adam)
    monkeypatch.setattr(inputs_module, "TABLE_BYTES", table_bytes)
    monkeypatch.setattr(inputs_module, "CHUNK_BYTES", 0)
    angles, evaluations = descend(None)
    np.testing.assert_allclose(angles, expected, atol=1e-6)
    assert evaluations == cost == 3 * batches.size
    assert np.abs(angles - start).max() > 0.1


@pytest.mark.parametrize("amsgrad", [False, True])
def test_adam_step_is_pytorchs(amsgrad):
    import torch

    gradients = np.random.default_rng(0).normal(size=(30, 4)) * np.geomspace(1, 0.01, 30)[:, None]
    values, moments = np.ones(4), np.zeros((3, 4))
    theirs = torch.ones(4, dtype=torch.float64, requires_grad=True)
    optimizer = torch.optim.Adam([theirs], lr=0.1, betas=(0.8, 0.9), amsgrad=amsgrad)
    for step, gradient in enumerate(gradients, 1):
        qb.adam_step(values, moments, gradient, step, 0.1, betas=(0.8, 0.9), amsgrad=amsgrad)
        theirs.grad = torch.tensor(gradient)
        optimizer.step()
    np.testing.assert_allclose(values, theirs.detach().numpy(), atol=1e-12)


def test_outputs_are_the_same_when_the_data_is_too_large_to_keep(monkeypatch):
    circuit, angles = random_circuit(2)
    vectors, read = random_states(0, 21, 5), qb.Probabilities(2)
    expected = read.outputs(circuit, statevector.evolve(circuit, angles, vectors))
    monkeypatch.setattr(inputs_module, "TABLE_BYTES", 0)
    monkeypatch.setattr(inputs_module, "CHUNK_BYTES", 0)
    outputs = qb.exact_model(circuit, angles).measure(qb.Inputs.amplitudes(vectors), read)
    np.testing.assert_allclose(outputs, expected, atol=1e-5)


def test_an_input_wider_than_the_circuit_keeps_its_last_qubits():
    circuit, angles = random_circuit(4, qubits=2, largest=2)
    states = random_states(0, 2, 4)
    expected = states @ np.kron(qiskit_unitary(circuit, angles), np.eye(4)).T
    np.testing.assert_allclose(qb.simulate(circuit, angles, qb.Inputs.amplitudes(states)), expected)


def test_what_the_kernels_would_read_out_of_bounds_is_refused():
    circuit, angles = random_circuit(0)
    objective = labelled(0, 4, 5)
    with pytest.raises(qb.InputError, match="angles"):
        qb.loss_and_gradient(circuit, angles[:-1], objective)
    with pytest.raises(qb.InputError, match="rows"):
        qb.loss_and_gradient(circuit, angles, objective, rows=[4])
    with pytest.raises(qb.InputError, match="read"):
        qb.exact_model(circuit, angles).measure(objective.inputs, qb.Probabilities((5,)))
    with pytest.raises(qb.InputError, match="twice"):
        qb.exact_model(circuit, angles).measure(objective.inputs, qb.Probabilities((0, 0)))
    with pytest.raises(qb.InputError, match="qubits"):
        qb.loss_and_gradient(
            circuit, angles, qb.Energy(qb.PauliSum({"Z" * 6: 1}), qb.Inputs.zero(5))
        )
