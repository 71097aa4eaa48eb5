"""Simulated noise against Aer."""

from functools import cache

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qas_bench as qb
from qas_bench.circuits.qiskit_bridge import to_qiskit
from qas_bench.circuits.size import cx_cost
from qas_bench.config.noise import NoiseOptions
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.engines.noise.executor import NoisyEngine
from random_circuits import random_circuit, random_states
from running import timeless, toy_search

aer = pytest.importorskip("qiskit_aer")
from qiskit import ClassicalRegister, QuantumCircuit  # noqa: E402
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace  # noqa: E402
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error  # noqa: E402

OPERATOR = qb.PauliSum({"III": 1.0, "XYZ": 0.5, "XIZ": -0.7, "ZZI": 0.9, "IYY": 0.6, "IIZ": 0.2})
NOISES = [
    {"depolarising": 0.04},
    {"one_qubit": 0.05, "two_qubit": 0.02},
    {"depolarising": 0.02, "one_qubit": 0.03, "two_qubit": 0.01},
]


def measure(circuit, angles, inputs, read, seed=0, **noise):
    executor = NoisyEngine(NativeEngine("double"), NoiseOptions(**noise), rng(seed))
    return executor.measure(circuit, angles, inputs, read)


def rng(seed):
    return np.random.default_rng(seed)


@cache
def channel(probability, qubits):
    return depolarizing_error(probability, qubits).to_instruction()


def for_aer(circuit, angles, state, noise):
    """`circuit` on `state` with Aer's channels, real measurements and real branches."""
    noise, theirs = NoiseOptions(**noise), QuantumCircuit(circuit.width)
    start = Statevector(state).reverse_qargs().expand(Statevector.from_int(0, 2**circuit.ancillas))
    theirs.set_density_matrix(DensityMatrix(start.data))
    live, bits = list(range(circuit.width)), {}

    def apply(gate):
        theirs.unitary(gate.matrix(angles), gate.qubits[::-1])
        cost = cx_cost(gate.name, len(gate.qubits))
        probability = 1 - (1 - noise.two_qubit) ** cost if len(gate.qubits) > 1 else noise.one_qubit
        theirs.append(channel(probability, len(gate.qubits)), gate.qubits)
        if noise.depolarising:
            theirs.append(channel(noise.depolarising, len(live)), live)

    for gate in circuit.gates:
        if not gate.when:
            apply(gate)
            continue
        for qubit in set(gate.when.qubits) - set(bits):
            theirs.add_register(register := ClassicalRegister(1))
            theirs.measure(qubit, register)
            bits[qubit] = register[0]
            live.remove(qubit)
        asked = ClassicalRegister(bits=[bits[qubit] for qubit in gate.when.qubits[::-1]])
        theirs.add_register(asked)
        for outcome in gate.when.outcomes:
            with theirs.if_test((asked, outcome)):
                apply(gate)
    return theirs


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("rows", [1, 4], ids=["forwards", "backwards"])
def test_depolarising_is_aers(noise, rows):
    circuit, angles = random_circuit(rows, 3, 8, ancillas=1, largest=2)
    states = random_states(0, rows, 3)
    theirs = for_aer(circuit, angles, states[-1], noise)
    theirs.save_density_matrix()
    matrix = aer.AerSimulator(method="density_matrix").run(theirs).result().data()["density_matrix"]
    target = random_states(1, 1, 3)[0]
    flipped = Statevector(target).reverse_qargs().data
    for read, expected in [
        (qb.Probabilities((2, 0)), matrix.probabilities([0, 2])),
        (
            OPERATOR,
            [
                matrix.expectation_value(
                    SparsePauliOp.from_list(
                        [(s.ljust(4, "I")[::-1], c) for s, c in OPERATOR.terms.items()]
                    )
                ).real
            ],
        ),
        (qb.Overlap(target), [(flipped.conj() @ partial_trace(matrix, [3]).data @ flipped).real]),
    ]:
        ours = measure(circuit, angles, qb.Inputs.amplitudes(states), read, **noise)
        assert ours[-1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("density_qubits", "tolerance"), [(9, 1e-9), (0, 0.05)])
def test_each_row_is_noisy_with_its_own_angles(density_qubits, tolerance, monkeypatch):
    monkeypatch.setattr("qas_bench.engines.noise.executor.MAX_DENSITY_QUBITS", density_qubits)
    builder, rows = qb.CircuitBuilder(3), rng(0).normal(size=(4, 2))
    for name, qubits in [("ry", [0]), ("rxx", [0, 1]), ("crz", [1, 2]), ("rx", [2]), ("ry", [1])]:
        builder.add(name, *qubits, angles=[builder.feature_angle(0, 1)])
    circuit, angles, noise = builder.build(), rng(1).normal(size=15), NOISES[1]
    inputs, operator = qb.Inputs.from_features(3, rows), qb.PauliSum({"ZXI": 0.5, "IIY": 0.5})
    probabilities, energies = (
        measure(circuit, angles, inputs, read, trajectories=400, **noise)
        for read in (qb.Probabilities((1,)), operator)
    )
    for number, row in enumerate(rows):
        gates = [gate._replace(angles=tuple(gate.values(angles, row))) for gate in circuit.gates]
        theirs = for_aer(qb.Circuit(3, tuple(gates)), np.empty(0), np.eye(8)[0], noise)
        theirs.save_density_matrix()
        matrix = aer.AerSimulator().run(theirs).result().data()["density_matrix"]
        energy = matrix.expectation_value(SparsePauliOp(["IXZ", "YII"], [0.5, 0.5])).real
        assert probabilities[number] == pytest.approx(matrix.probabilities([1]), abs=tolerance)
        assert energies[number] == pytest.approx([energy], abs=tolerance)


def branching():
    builder = qb.CircuitBuilder(3)
    builder.add("cry", 1, 0)
    builder.add("rx", 0, when=qb.Condition((1,), (1,)))
    builder.add("ryy", 2, 0, when=qb.Condition((1,), (0,)))
    builder.add("ry", 0, when=qb.Condition((2, 1), (1, 2)))
    return builder.build(), np.array([0.4, 2.9, 0.3, 2.2])


@pytest.mark.parametrize("noise", [{"readout": 0.15}, {"readout": 0.05, **NOISES[2]}])
@pytest.mark.parametrize("rows", [1, 8], ids=["forwards", "backwards"])
def test_branches_and_readout_errors_are_aers(noise, rows):
    circuit, angles = branching()
    state, shots, wrong = np.sqrt([0.7, 0.05, 0.15, 0, 0, 0, 0.1, 0]), 6000, noise["readout"]
    theirs = for_aer(circuit, angles, state, noise)
    theirs.add_register(last := ClassicalRegister(1))
    theirs.measure(0, last)
    model = NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[1 - wrong, wrong], [wrong, 1 - wrong]]))
    job = aer.AerSimulator(method="density_matrix", noise_model=model).run(
        theirs, shots=shots, seed_simulator=rows
    )
    seen = np.zeros(8)
    for outcome, count in job.result().data()["counts"].items():
        seen[int(outcome, 16)] = count / shots
    inputs, read = qb.Inputs.amplitudes([state] * rows), qb.Probabilities((0, 2, 1))
    ours = measure(circuit, angles, inputs, read, **noise)[0]
    # Pearson's statistic has 7 degrees of freedom here, and passes 24.3 once in 1000.
    assert shots * ((seen - ours) ** 2 / ours).sum() < 24.3
    exact = measure(circuit, angles, inputs, read)[0]
    assert abs(seen - exact).max() > 0.04


def test_readout_errors_shrink_each_term_by_its_weight():
    circuit, angles = random_circuit(0, 3, 10)
    inputs = qb.Inputs.zero(3)
    shrunk = {s: c * 0.8 ** (3 - s.count("I")) for s, c in OPERATOR.terms.items()}
    expected = measure(circuit, angles, inputs, qb.PauliSum(shrunk))
    assert measure(circuit, angles, inputs, OPERATOR, readout=0.1) == pytest.approx(expected)


@pytest.mark.parametrize("read", [qb.Probabilities((0, 1)), OPERATOR, qb.Overlap(np.eye(8)[2])])
def test_random_histories_average_to_the_density_matrix(read, monkeypatch):
    circuit, angles = branching()
    noise = {"readout": 0.1, "depolarising": 0.1, "one_qubit": 0.2, "two_qubit": 0.1}
    inputs = qb.Inputs.amplitudes(np.eye(8)[[0, 2]])
    exact = measure(circuit, angles, inputs, read, **noise)
    assert abs(exact - measure(circuit, angles, inputs, read)).max() > 0.01
    monkeypatch.setattr("qas_bench.engines.noise.executor.MAX_DENSITY_QUBITS", 0)
    drawn = measure(circuit, angles, inputs, read, **noise, trajectories=1500)
    assert drawn == pytest.approx(exact, abs=0.06 if read is OPERATOR else 0.03)


def test_shots_scatter_as_in_aer():
    circuit, angles = random_circuit(1, 3, 10)
    inputs = qb.Inputs.zero(3).take([0] * 400)
    read = qb.PauliSum({"ZZI": 1.0, "ZIZ": -0.5})
    ours = measure(circuit, angles, inputs, read, shots=50)[:, 0]
    theirs = to_qiskit(circuit, angles)
    theirs.measure_all()
    job = aer.AerSimulator().run(theirs, shots=400 * 50, memory=True, seed_simulator=0)
    z2, z1, z0 = 1 - 2 * np.array([list(map(int, bits)) for bits in job.result().get_memory()]).T
    means = (z0 * z1 - 0.5 * z0 * z2).reshape(400, 50).mean(axis=1)
    assert ours.mean() == pytest.approx(means.mean(), abs=0.03)
    assert ours.std() == pytest.approx(means.std(), rel=0.15)


def test_a_noisy_search_prefers_circuits_that_survive():
    settings = {"strategy": "random", "space": "genes", "task": "iris", "budget": 25}
    settings |= {"task.classes": [0, 1], "runner": "local", "out": False}
    noise = {"two_qubit": 0.25, "shots": 20}
    exact, hardy = qb.search(**settings), qb.search(**settings, noise=noise)
    assert [trial.angles for trial in hardy.trials] == [trial.angles for trial in exact.trials]
    assert hardy.circuit.cx_count < exact.circuit.cx_count
    assert hardy.best.score > hardy.trials[exact.best.index].score


@pytest.mark.parametrize("noise", [{"shots": 30}, {"calibration": "fake:manila", "shots": 30}])
def test_a_noisy_search_repeats_and_resumes(noise, tmp_path):
    toy_search(budget=2, noise=noise, out=tmp_path)
    resumed = qb.resume(tmp_path, budget=3)
    assert timeless(resumed.trials) == timeless(toy_search(budget=3, noise=noise).trials)
    assert resumed.best.score != toy_search(budget=3).best.score


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ({"depolarising": 1.5}, "noise.depolarising=1.5"),
        ({"calibration": "torino"}, "expected fake:NAME"),
        ({"shots": 10, "steps": 5}, "only with noise.train=true"),
        ({"calibration": "nowhere/calibration.json"}, "cannot read"),
        ({"readout": 0.1, "train": True}, "trains under noise.calibration, noise.shots or both"),
        ({"calibration": "fake:manila", "simulator": "aer", "train": True}, "no gradients"),
        ({"calibration": "fake:manila", "readout": 0.1}, "only with shots"),
        ({"calibration": "fake:nowhere"}, "unknown fake backend"),
        ({"calibration": "fake:armonk"}, "needs 3 qubits"),
    ],
)
def test_noise_that_cannot_be_is_refused_before_the_search(noise, message):
    with pytest.raises(qb.InputError, match=message):
        toy_search(noise=noise)
