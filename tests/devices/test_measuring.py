"""What a device measures is what the engines compute."""

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.config.device import DeviceOptions
from qas_bench.config.noise import NoiseOptions
from qas_bench.devices.calibrated import Calibrated
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.engines.noise.executor import NoisyEngine
from qas_bench.engines.torchquantum import TorchQuantumEngine
from qas_bench.learning.preparation import as_gates, undoing
from qas_spaces.branching import Branching
from random_circuits import random_circuit, random_states

pytest.importorskip("qiskit_ibm_runtime")

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qas_bench.devices.aer import FakeSimulator
from qas_bench.devices.device import Device

EXACT = NativeEngine("double")


def device(backend, **options):
    """`ibm:` is the stand-in here, which adds no noise."""
    return Device(backend, DeviceOptions(max_shots=10**7, **options)).executor("test")


@pytest.mark.parametrize("qubits", [1, 2, 5])
@pytest.mark.parametrize("real", [True, False])
def test_amplitudes_are_prepared_and_undone_by_gates(qubits, real):
    states = np.vstack([random_states(qubits, 3, qubits, real), -np.eye(2**qubits)[-1]])
    then = qb.Circuit(qubits, (qb.Gate("h", (0,)),))
    given = qb.Inputs.amplitudes(states, then)
    prepared = as_gates(given)
    assert prepared.vectors is None
    assert abs((prepared.states().conj() * given.states()).sum(1)) == pytest.approx(1)
    undone = qb.simulate(qb.Circuit(qubits, undoing(states[0])), (), qb.Inputs.amplitudes(states))
    assert abs(undone[0, 0]) == pytest.approx(1)


def on_aer_with_manilas_noise(circuit, binds, shots):
    """The frequency of each value of the circuit's last register."""
    simulator = AerSimulator.from_backend(FakeManilaV2())
    job = simulator.run(circuit, parameter_binds=binds, shots=shots, seed_simulator=0)
    frequencies = np.zeros(2 ** circuit.cregs[-1].size)
    for registers, count in job.result().get_counts().items():
        frequencies[int(registers.split()[0], 2)] += count / shots
    return frequencies


@pytest.mark.parametrize("layout", [None, (3, 0, 4, 1)])
def test_a_branching_qcnn_runs_as_a_dynamic_circuit(api, layout, monkeypatch):
    space = Branching(4, 1, depth=2, pooling="odd", branches="all")
    rng = np.random.default_rng(0)
    circuit = space.build(space.draw(rng))
    assert circuit.parameters == 111
    angles = rng.uniform(-3, 3, 111)
    inputs = qb.Inputs.amplitudes(random_states(0, 2, 4))
    read, shots = qb.Probabilities((0, 1, 2, 3)), 3000
    exact = EXACT.measure(circuit, angles, inputs, read)
    seen = device("ibm:ibm_manila", shots=shots, layout=layout).measure(
        circuit, angles, inputs, read
    )
    # Pearson's statistic has 30 degrees of freedom here, and passes 60 once in 1000.
    assert shots * ((seen - exact) ** 2 / exact).sum() < 60

    sent = api.circuits(api.jobs[0])[0]
    assert sent.count_ops()["if_else"] == 4
    assert sent.count_ops()["measure"] == 2 + 4

    # A fake device is noisy, so Aer runs what it was sent under the whole backend's noise.
    calls, run = [], FakeSimulator.run
    monkeypatch.setattr(
        FakeSimulator, "run", lambda s, c, **o: calls.append((c, o)) or run(s, c, **o)
    )
    on_manila = device("fake:manila", shots=1000, layout=layout)
    (seen,) = on_manila.measure(circuit, angles, inputs.take([0]), read)
    (((compiled,), options),) = calls
    noisy = on_aer_with_manilas_noise(compiled, options["parameter_binds"], shots=1000)
    # Two samples of one distribution: 15 degrees of freedom pass 44.3 once in 10,000.
    assert 1000 * ((seen - noisy) ** 2 / (seen + noisy)).sum() < 44.3
    assert 1000 * ((seen - exact[0]) ** 2 / exact[0]).sum() > 44.3


def test_a_layout_is_the_devices_qubit_for_each_of_ours(api):
    circuit = qb.Circuit(2, (qb.Gate("x", (0,)), qb.Gate("sx", (1,))))
    device("ibm:ibm_manila", layout=(4, 2, 0)).measure(
        circuit, np.empty(0), qb.Inputs.zero(2), qb.Probabilities(2)
    )
    sent = api.circuits(api.jobs[0])[0]
    places = {step.name: sent.find_bit(step.qubits[0]).index for step in sent.data}
    assert (places["x"], places["sx"]) == (4, 2)


EXECUTORS = {
    "native": lambda: NativeEngine(),
    "torchquantum": lambda: pytest.importorskip("torchquantum") and TorchQuantumEngine(),
    "density": lambda: NoisyEngine(EXACT, NoiseOptions(one_qubit=0.01), np.random.default_rng(0)),
    "shots": lambda: NoisyEngine(EXACT, NoiseOptions(shots=200), np.random.default_rng(0)),
    "calibration": lambda: Calibrated(
        NoiseOptions(calibration="fake:manila", shots=200), np.random.default_rng(0)
    ),
    "manila": lambda: device("fake:manila", shots=200),
    "shuffled": lambda: device("fake:manila", shots=200, layout=(2, 0, 4, 1)),
    "kingston": lambda: device("fake:kingston", shots=200),
    "service": lambda: device("ibm:ibm_manila", shots=200),
}


@pytest.mark.parametrize("name", EXECUTORS)
def test_qubit_0_is_the_highest_bit_everywhere(api, name):
    """|0000> stays. |1000> takes the branch to |1010>, and |0100> takes none."""
    branch = qb.Gate("x", (2,), (), qb.Condition((0, 1), (0b10,)))
    circuit, none = qb.Circuit(4, (branch,)), np.empty(0)
    inputs = qb.Inputs.amplitudes(np.eye(16)[[0b0000, 0b1000, 0b0100]])
    measure = EXECUTORS[name]().measure
    probabilities = measure(circuit, none, inputs, qb.Probabilities((0, 1, 2, 3)))
    assert list(probabilities.argmax(axis=1)) == [0b0000, 0b1010, 0b0100]
    assert measure(circuit, none, inputs, qb.Probabilities((2, 3))).argmax(1).tolist() == [0, 2, 0]
    signs = measure(circuit, none, inputs, qb.PauliSum({"IIZI": 1}))
    assert list(np.sign(signs[:, 0])) == [1, -1, 1]
    assert measure(circuit, none, inputs, qb.Overlap(np.eye(16)[0b1010])).argmax() == 1


@pytest.mark.parametrize("branches", [False, True])
def test_energies_and_fidelities_are_measured_within_shot_noise(api, branches):
    circuit, angles = random_circuit(3, 3, 12, ancillas=1, branches=branches)
    inputs, on = qb.Inputs.zero(3), device("ibm:ibm_manila", shots=4000)
    terms = {"III": 2.0, "XYZ": 0.5, "XIZ": -0.7, "ZZI": 0.9, "IYY": 0.6, "IIX": -0.4, "ZII": 0.3}
    for read, error in [(qb.PauliSum(terms), 0.09), (qb.Overlap(random_states(1, 1, 3)[0]), 0.025)]:
        exact = EXACT.measure(circuit, angles, inputs, read)
        assert on.measure(circuit, angles, inputs, read) == pytest.approx(exact, abs=error)


def test_features_that_the_transpiler_drops_still_get_their_shots(api):
    encoding = qb.Circuit(2, (qb.Gate("x", (1,)), qb.Gate("rz", (0,), (qb.Slot(0),))))
    inputs = qb.Inputs.encoded(encoding, [[0.1], [0.2], [0.3]])
    on = device("ibm:ibm_manila", shots=7)
    seen = on.measure(qb.Circuit(2), np.empty(0), inputs, qb.Probabilities(2))
    assert seen.tolist() == [[0, 1, 0, 0]] * 3
    assert api.shots == 21


def test_a_fake_device_has_the_noise_that_aer_builds_for_the_whole_backend():
    circuit = QuantumCircuit(5, 2)
    circuit.x(3)
    for _ in range(15):
        circuit.cx(3, 4), circuit.sx(4), circuit.sx(4)
    circuit.measure([3, 4], [0, 1])
    theirs = AerSimulator.from_backend(FakeManilaV2()).run(circuit, shots=40_000, seed_simulator=1)
    snapshot = FakeSimulator("manila", 0)
    ours, again = (snapshot.run([circuit], shots=40_000).result().get_counts() for _ in range(2))
    assert 0.8 < ours["01"] / 40_000 < 0.95
    assert ours == pytest.approx(theirs.result().get_counts(), abs=300)
    assert ours != again
