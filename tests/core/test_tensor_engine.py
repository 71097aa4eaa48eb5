"""The tensor engine, against state vectors on few qubits and against Aer on many."""

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.circuits import statevector
from qas_bench.engines.auto import AutoEngine
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.engines.tensor.engine import TensorEngine
from qas_spaces.motifs import Qconv, Qfree, Qpool
from random_circuits import random_circuit


def pauli_sum(qubits, terms):
    """From pairs such as ({0: "Z", 5: "X"}, 0.5)."""
    return qb.PauliSum(("".join(on.get(q, "I") for q in range(qubits)), c) for on, c in terms)


def chain(qubits, rng):
    bonds = [{q: p, q + 1: p} for q in range(qubits - 1) for p in "XYZ"]
    return pauli_sum(
        qubits, [(on, rng.normal()) for on in bonds + [{q: "X"} for q in range(qubits)]]
    )


def encoded(qubits, rows, rng, rotation="ry", then=()):
    builder = qb.CircuitBuilder(qubits)
    for qubit in range(qubits):
        builder.add(rotation, qubit)
    for pair in then:
        builder.add("cx", *pair)
    return qb.Inputs.encoded(builder.build(), rng.uniform(0, np.pi, (rows, qubits)))


def blocks(qubits, pairs, name="su"):
    builder = qb.CircuitBuilder(qubits)
    for pair in pairs:
        builder.add(name, *pair)
    return builder.build()


def bricks(qubits, depth):
    return blocks(qubits, [(q, q + 1) for d in range(depth) for q in range(d % 2, qubits - 1, 2)])


def slope(function, angles, direction):
    return (function(angles + 1e-6 * direction) - function(angles - 1e-6 * direction)) / 2e-6


def on_aer(model, observable, features=()):
    from qiskit import QuantumCircuit, transpile
    from qiskit.quantum_info import SparsePauliOp
    from qiskit_aer import AerSimulator

    theirs = QuantumCircuit(model.circuit.width)
    for qubit, feature in enumerate(features):
        theirs.ry(feature, qubit)
    theirs.compose(model.to_qiskit(), inplace=True)
    theirs = transpile(theirs, basis_gates=["cx", "u"], optimization_level=0)
    terms = [(string[::-1], coefficient) for string, coefficient in observable.terms.items()]
    theirs.save_expectation_value(SparsePauliOp.from_list(terms), theirs.qubits)
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    return simulator.run(theirs, shots=1).result().data()["expectation_value"]


@pytest.mark.parametrize("seed", range(16))
def test_losses_and_gradients_equal_those_of_the_state_vector(seed):
    rng = np.random.default_rng(seed)
    circuit, angles = random_circuit(seed, length=2 + seed, real=seed % 3 == 0, ancillas=seed % 2)
    inputs = encoded(5, 37, rng, "ry" if seed % 4 else "rx", then=[(0, 3)] * (seed > 7))
    strings = ["IIIII", *("".join(rng.choice(list("IIXYZ"), 5)) for _ in range(6))]
    energy = qb.PauliSum((string, rng.normal()) for string in strings)
    classes = qb.Classification(inputs, np.arange(37) % 4, "squared")
    for objective in qb.Energy(energy), qb.Energy(energy, inputs), classes:

        def expected(at, objective=objective):
            states = statevector.evolve(circuit, at, objective.inputs.states())
            return objective.loss(objective.measurement.outputs(circuit, states), objective.probe)[
                0
            ]

        loss = TensorEngine("double").loss_function(circuit, objective)
        value, gradient = loss.value_and_gradient(angles)
        direction = rng.normal(size=len(angles))
        assert value == pytest.approx(expected(angles), abs=1e-12)
        assert gradient @ direction == pytest.approx(slope(expected, angles, direction), abs=1e-7)


@pytest.mark.parametrize("shape", ["bricks", "stairs"])
def test_the_energy_of_a_long_chain_equals_that_on_aer(shape):
    rng = np.random.default_rng(0)
    stairs = blocks(100, [(q, q + 1) for q in range(99)] * 2)
    circuit, energy = bricks(100, 4) if shape == "bricks" else stairs, qb.Energy(chain(100, rng))
    angles, direction = rng.normal(size=(2, circuit.parameters))
    value, gradient = qb.loss_and_gradient(circuit, angles, energy)
    assert value == pytest.approx(on_aer(qb.exact_model(circuit, angles), energy.measurement))
    along = slope(lambda at: qb.loss_and_gradient(circuit, at, energy)[0], angles, direction)
    assert gradient @ direction == pytest.approx(along, abs=1e-5)


def test_the_outputs_of_a_wide_tree_equal_those_on_aer():
    rng = np.random.default_rng(0)
    circuit = (Qfree(48) + Qpool(filter="odd", mapping="a", share=False) * 6).circuit()
    model = qb.exact_model(circuit, rng.normal(0, 0.15, circuit.parameters))
    inputs = encoded(48, 2, rng)
    inputs.features[:] /= 10  # Or else the output would be too near a half to show a mistake.
    z = pauli_sum(48, [({circuit.readout[0]: "Z"}, 1)])
    expected = [on_aer(model, z, row) for row in inputs.features]
    assert min(np.abs(expected)) > 0.01
    assert model.measure(inputs, qb.Probabilities()) @ [1, -1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_qcnn_has_the_gradient_of_the_state_vector(boundary):
    rng = np.random.default_rng(0)
    level = Qconv(mapping="g", boundary=boundary) + Qpool(filter="odd", mapping="crz_crx")
    circuit = (Qfree(12) + level * 4).circuit()
    objective = qb.Classification(encoded(12, 40, rng), np.arange(40) % 2)
    angles = rng.normal(size=circuit.parameters)
    ours, theirs = (
        np.append(*engine.loss_function(circuit, objective).value_and_gradient(angles))
        for engine in (TensorEngine(), NativeEngine())
    )
    assert ours == pytest.approx(theirs, abs=1e-4)


def test_qaoa_on_a_large_random_graph_has_its_closed_form():
    """Wang, Hadfield, Jiang and Rieffel give <ZZ> after one round, for edges in no triangle."""
    import networkx

    graph, beta, gamma = networkx.random_regular_graph(3, 150, seed=1), 0.7, 0.4
    builder = qb.CircuitBuilder(150)
    cost, mixer = builder.slots(2)
    for name, places, angles in ("h", zip(graph), ()), ("rzz", graph.edges, [cost]):
        for qubits in places:
            builder.add(name, *qubits, angles=angles)
    for qubit in graph:
        builder.add("rx", qubit, angles=[mixer])
    edges = [(a, b) for a, b in graph.edges if not set(graph[a]) & set(graph[b])]
    energy = qb.Energy(pauli_sum(150, [({a: "Z", b: "Z"}, 1 / len(edges)) for a, b in edges]))
    value, gradient = qb.loss_and_gradient(builder.build(), [gamma, beta], energy)
    by_gamma = np.sin(gamma) * np.cos(gamma) ** 2
    assert value == pytest.approx(np.sin(2 * beta) * by_gamma)
    assert gradient[1] == pytest.approx(2 * np.cos(2 * beta) * by_gamma)


def test_the_work_grows_in_proportion_to_the_qubits_however_they_are_numbered():
    def cost(qubits):
        rng = np.random.default_rng(0)
        line = rng.permutation(qubits).tolist()
        pairs = [line[q : q + 2] for q in range(qubits - 1)]
        energy = pauli_sum(qubits, [(dict.fromkeys(pair, "Z"), 1) for pair in pairs])
        return TensorEngine().cost(blocks(qubits, pairs * 2), qb.Inputs.zero(qubits), energy)

    assert cost(160) / cost(40) == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize(
    ("qubits", "depth", "engine"), [(6, 2, "native"), (18, 2, "tensor"), (16, 16, "native")]
)
def test_auto_takes_it_where_it_is_cheaper(qubits, depth, engine):
    energy = chain(qubits, np.random.default_rng(0))
    assert AutoEngine().choose(bricks(qubits, depth), qb.Inputs.zero(qubits), energy).name == engine


def test_a_circuit_beyond_the_limit_fails_with_the_reason():
    energy = qb.Energy(chain(60, np.random.default_rng(0)))
    deep, costly = bricks(60, 20), bricks(60, 8)
    with pytest.raises(qb.Unsuitable, match=r"too entangling.*multiplications"):
        qb.loss_and_gradient(deep, np.zeros(deep.parameters), energy)
    with pytest.raises(qb.Unsuitable, match="engine=tensor lifts this limit"):
        AutoEngine(limited=True).cost(costly, energy.inputs, energy.measurement)
    assert AutoEngine().choose(costly, energy.inputs, energy.measurement).name == "tensor"


def test_it_declines_inputs_that_are_no_product_states():
    entangled = qb.Inputs.encoded(blocks(40, [(0, 1)], "rzz"), [[0.3]])
    with pytest.raises(qb.Unsuitable, match="each feature on a single qubit"):
        qb.exact_model(qb.Circuit(40)).measure(entangled, qb.Probabilities())


def test_dmrg_finds_the_free_fermion_energy_of_a_disordered_chain():
    rng = np.random.default_rng(0)
    bonds, fields = rng.uniform(-2, 2, 39), rng.uniform(0, 1, 40)
    terms = [({q: "Y", q + 1: "Y"}, bond) for q, bond in enumerate(bonds)]
    terms += [({q: "X"}, field) for q, field in enumerate(fields)]
    exact = -np.linalg.svd(np.diag(fields) + np.diag(bonds, 1), compute_uv=False).sum()
    assert exact - 1e-9 < qb.dmrg_energy(pauli_sum(40, terms)) < exact + 1e-4


def test_dmrg_agrees_with_diagonalisation_on_a_complex_hamiltonian():
    rng = np.random.default_rng(0)
    terms = [({q: p, q + 1: r}, rng.normal()) for q in range(7) for p in "XYZ" for r in "XYZ"]
    hamiltonian = pauli_sum(8, terms)
    exact = np.linalg.eigvalsh(hamiltonian.matrix().toarray())[0]
    assert qb.dmrg_energy(hamiltonian) == pytest.approx(exact, abs=1e-6)
