"""What a device is sent for features, defined gates, wide circuits and error suppression."""

from itertools import pairwise

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.config.device import DeviceOptions
from qas_bench.engines.native.engine import NativeEngine

pytest.importorskip("qiskit_ibm_runtime")
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qas_bench.devices.device import Device
from qas_bench.devices.experiment import joined_pairs
from qas_bench.devices.transpiling import transpiled

Gate, Slot, NONE = qb.Gate, qb.Slot, np.empty(0)
EXACT = NativeEngine("double")


def device(backend, **options):
    return Device(backend, DeviceOptions(max_seconds=600, **options))


def compiled(backend, circuit, **options):
    on, read = device(backend, **options), qb.PauliSum({"Z" * circuit.qubits: 1})
    (experiment,) = on.experiments(circuit, NONE, qb.Inputs.zero(circuit.qubits), read, "")
    return transpiled(experiment, on.jobs.connection.backend.target, on.options)


def on_aer(on, case, shots):
    """For each input, the frequencies that Aer gives for what `on` is sent, with Manila's noise."""
    (experiment,) = on.experiments(*case, "")
    sent = transpiled(experiment, on.target, on.options)
    aer = AerSimulator.from_backend(FakeManilaV2(), max_parallel_threads=1)
    frequencies = np.zeros((len(sent.values), 2**sent.circuit.num_clbits))
    for row, values in enumerate(sent.values):
        job = aer.run(sent.circuit.assign_parameters(values), shots=shots, seed_simulator=row + 1)
        for bits, count in job.result().get_counts().items():
            frequencies[row, int(bits, 2)] = count / shots
    return frequencies


def five_sigma(shots):
    """Five standard errors of a frequency, at their largest."""
    return 5 * 0.5 / shots**0.5


def brickwork(qubits, pairs, layers=1):
    turns = [Gate("ry", (q,), (0.3 + q / qubits,)) for q in range(qubits)]
    return qb.Circuit(qubits, (*turns, *(Gate("cz", pair) for pair in pairs)) * layers)


def test_experiments_keep_the_names_under_which_0_1_stored_their_shots():
    gates = Gate("ry", (0,), (Slot(0),)), Gate("cx", (0, 1)), Gate("rx", (2,), (0.25,))
    encoded = qb.Inputs.encoded(qb.Circuit(3, (Gate("ry", (1,), (Slot(0),)),)), [[0.5], [1.5]])
    cases = (encoded, qb.Probabilities()), (qb.Inputs.zero(3), qb.PauliSum({"XYI": 1, "ZZZ": 0.5}))
    on, circuit = device("fake:manila", shots=10), qb.Circuit(3, gates)
    keys = [e.key for case in cases for e in on.experiments(circuit, [0.5], *case, "trial 0")]
    assert keys == [
        "ce6c19052e76e477256e29f3",
        "c271aca6e5ec6482630a77fe",
        "c0e84094bd2e3da97adfff56",
    ]


def test_feature_angles_are_the_parameters_of_one_circuit_cut_to_the_light_cone(api):
    dense = qb.FeatureAngle((0, 1, 3), (Slot(0), 0.5, Slot(1, -2)), Slot(2))
    gates = (
        Gate("ry", (0,), (dense,)),
        Gate("so", (0, 1), (Slot(2), 0.1, 0.2, 0.3, 0.4, 0.5)),
        Gate("crx", (1, 0), (qb.FeatureAngle((2,), (1.5,)),)),
        Gate("cry", (1, 2), (dense,)),
    )
    rows = np.random.default_rng(0).uniform(-2, 2, (6, 4))
    case = qb.Circuit(3, gates), np.array([0.7, -0.4, 0.2]), qb.Inputs.from_features(3, rows)
    exact = EXACT.measure(*case, qb.Probabilities())
    assert np.ptp(exact[:, 0]) > 0.4
    seen = device("ibm:ibm_manila", shots=4000).executor("").measure(*case, qb.Probabilities())
    assert seen == pytest.approx(exact, abs=five_sigma(4000))
    (sent,) = api.circuits(api.jobs[0])
    assert (sent.num_parameters, len(set(joined_pairs(sent)))) == (2, 1)

    noisy = device("fake:manila", shots=500_000)
    two_rows = *case[:2], case[2].take([0, 1]), qb.Probabilities()
    expected = on_aer(noisy, two_rows, shots=5000)
    assert noisy.executor("").measure(*two_rows) == pytest.approx(expected, abs=five_sigma(5000))


def test_a_defined_gate_runs_after_a_prepared_state(api):
    half = Gate("ry", (0,), (Slot(0, 0.5),))
    givens = qb.GateDefinition("turn", 2, (half, Gate("cx", (1, 0)), half, Gate("cx", (0, 1))))
    start = qb.Inputs.prepared(qb.Circuit(3, (Gate("x", (0,)), Gate("h", (2,)))))
    case = qb.Circuit(3, (Gate(givens, (0, 1), (Slot(0),)),)), np.array([0.8]), start
    read = qb.PauliSum({"ZII": 1, "XXI": 0.5, "IIX": -1})
    seen = device("ibm:ibm_manila", shots=10_000).executor("").measure(*case, read)
    # The stand-in has only shot noise. IIX is certain, so one shot deviates by 1.12 at most.
    assert seen == pytest.approx(EXACT.measure(*case, read), abs=5 * 1.12 / 10_000**0.5)


@pytest.mark.parametrize(
    ("coupling", "qubits", "level"),
    [("line", 110, 2), ("fake:kingston", 60, 2), ("fake:kingston", 22, 0), ("ring", 12, 0)],
)
def test_a_circuit_that_fits_the_coupling_needs_no_swap(coupling, qubits, level):
    pairs = qb.Coupling.of(coupling, qubits).pairs
    result = compiled("fake:kingston", brickwork(qubits, pairs, 2), optimization_level=level)
    assert result.swaps == 0
    assert len(pairs) < result.two_qubit_gates <= 2 * len(pairs)


def test_swaps_are_counted():
    result = compiled("fake:manila", brickwork(3, [(0, 2)]), layout=(0, 1, 4), optimization_level=0)
    assert (result.swaps, result.two_qubit_gates) == (3, 10)


def test_an_energy_of_70_qubits_is_measured_stored_and_read_back(tmp_path):
    """In a cluster state, every X between two Z is 1."""
    n = 70
    gates = [Gate("h", (q,)) for q in range(n)]
    gates += [Gate("cz", pair) for pair in sorted(pairwise(range(n)), key=lambda p: p[0] % 2)]
    terms = {"I" * q + "ZXZ" + "I" * (n - 3 - q): 1 / 34 for q in range(0, n - 2, 2)}
    case = qb.Circuit(n, tuple(gates)), NONE, qb.Inputs.zero(n), qb.PauliSum(terms)
    first = Device("fake:kingston", DeviceOptions(shots=12), tmp_path)
    seen = first.executor("").measure(*case)
    assert 0.75 < seen.item() < 1
    again = Device("fake:kingston", DeviceOptions(shots=12, max_shots=1), tmp_path)
    assert again.executor("").measure(*case) == seen


def test_a_fake_device_refuses_what_it_cannot_simulate_before_logging_it():
    on, circuit = device("fake:kingston"), brickwork(26, list(pairwise(range(26))), 17)
    with pytest.raises(qb.Unsuitable, match="cannot simulate this circuit on 26 qubits"):
        on.executor("").measure(circuit, NONE, qb.Inputs.zero(26), qb.PauliSum({"Z" * 26: 1}))
    assert on.jobs.log.spent.shots == 0


@pytest.mark.parametrize("read", [qb.PauliSum({"ZZZ": 1, "IZI": 0.5}), qb.Probabilities(3)])
def test_mitigation_removes_most_of_the_readout_error(read):
    """Qubit 2 of Manila is misread once in ten shots."""
    circuit = qb.Circuit(3, (Gate("x", (0,)), Gate("ry", (1,), (2.8,)), Gate("x", (2,))))
    case = circuit, NONE, qb.Inputs.zero(3), read
    raw, mitigated = (
        device("fake:manila", shots=8000, layout=(1, 2, 3), readout_mitigation=on)
        .executor("")
        .measure(*case)
        - EXACT.measure(*case)
        for on in (False, True)
    )
    assert abs(mitigated).max() < 0.3 * abs(raw).max()


def test_suppression_is_priced_exactly_and_leaves_a_perfect_device_right(api, run):
    settings = {"backend": "ibm:ibm_manila", "shots": 63, "max_seconds": 600}
    settings |= {"twirling": True, "dynamical_decoupling": "XY4", "readout_mitigation": True}
    priced = qb.hardware(run, **settings, dry_run=True)
    result = qb.hardware(run, **settings)
    assert priced["total_shots"] == api.shots == (60 + 2) * 64
    assert result["score"] == pytest.approx(result["simulated"]["score"], abs=0.03)
    options = api.jobs[0]["params"]["quantum_program"]["passthrough_data"]["post_processor"]
    assert options["options"]["twirling"]["enable_gates"]
    assert "delay" in api.circuits(api.jobs[0])[0].count_ops()


def test_decoupling_runs_on_a_fake_device_and_branches_rule_it_out():
    on = device("fake:manila", shots=100, dynamical_decoupling=True).executor("")
    chain = (Gate("x", (0,)), Gate("cx", (0, 1)), Gate("cx", (1, 2)))
    case = NONE, qb.Inputs.zero(3), qb.Probabilities(3)
    assert on.measure(qb.Circuit(3, chain), *case)[0, 7] > 0.7
    with pytest.raises(qb.Unsuitable, match="rules out dynamical_decoupling"):
        on.measure(qb.Circuit(3, (Gate("x", (1,), (), qb.Condition((0,), (1,))),)), *case)


def test_decoupling_leaves_the_qubits_that_are_not_in_use_alone(api):
    """Two qubits are busy for long enough that pulses would fit on all others."""
    gates = (Gate("x", (2,)), Gate("cx", (2, 1)), *[Gate("cx", (0, 1))] * 20, Gate("cx", (1, 2)))
    case = qb.Circuit(3, gates), NONE, qb.Inputs.zero(3), qb.Probabilities(3)
    settings = {"shots": 400, "dynamical_decoupling": True, "optimization_level": 0}
    assert device("fake:kingston", **settings).executor("").measure(*case)[0, 0b010] > 0.7
    device("ibm:ibm_manila", **settings, layout=(0, 1, 2)).executor("").measure(*case)
    (sent,) = api.circuits(api.jobs[0])
    pulsed = [sent.find_bit(step.qubits[0]).index for step in sent.data if step.name == "x"]
    assert pulsed.count(2) > 1
    assert max(pulsed) == 2


def test_density_matrices_give_what_aer_samples_on_the_whole_backend():
    gates = Gate("x", (0,)), Gate("ry", (1,), (0.9,)), *[Gate("cx", (0, 2)), Gate("cx", (1, 2))] * 3
    case = qb.Circuit(3, gates), NONE, qb.Inputs.zero(3), qb.Probabilities((2, 1))
    on = device("fake:manila", shots=10**6, layout=(4, 2, 3), optimization_level=0)
    (theirs,) = on_aer(on, case, shots=50_000)
    assert abs(EXACT.measure(*case)[0] - theirs).max() > 0.05
    assert on.executor("").measure(*case)[0] == pytest.approx(theirs, abs=0.008)
