"""The metrics against closed forms and Qiskit."""

import numpy as np
import pytest
from qiskit.quantum_info import partial_trace, purity, random_statevector

import qas_bench as qb
import toys
from qas_metrics import sampling
from qas_metrics.entanglement import EntanglingCapability, meyer_wallach
from qas_metrics.expressibility import Expressibility, fidelities, haar_divergence
from qas_metrics.gradient_variance import GradientVariance
from qas_metrics.qfim_rank import QfimRank
from qas_metrics.size import CxCount, Depth, GateCount, ParameterCount


def circuit_of(qubits, *gates):
    builder = qb.CircuitBuilder(qubits)
    for name, *wires in gates:
        builder.add(name, *wires)
    return builder.build()


def measure(metric, circuit, objective=None):
    objective = objective or qb.Energy(qb.PauliSum({"Z" * circuit.qubits: 1}))
    return metric.measure(qb.Subject(circuit, objective, None, np.random.default_rng(0)))


def test_sizes():
    circuit = circuit_of(3, ("h", 0), ("ry", 2), ("cx", 0, 1), ("crx", 1, 2), ("swap", 0, 1))
    metrics = (ParameterCount(), GateCount(), CxCount(), Depth())
    assert [measure(metric, circuit) for metric in metrics] == [2, 5, 1 + 2 + 3, 4]


@pytest.mark.parametrize("qubits", [1, 4, 12])
def test_a_fixed_circuit_has_the_worst_expressibility(qubits):
    value = measure(Expressibility(pairs=5), circuit_of(qubits, ("h", 0)))
    assert value == pytest.approx((2**qubits - 1) * np.log(75))


def test_expressibility_of_a_circle_on_the_bloch_sphere():
    # Its fidelities follow the arcsine law, where one qubit's Haar fidelities are uniform.
    masses = np.diff(2 / np.pi * np.arcsin(np.sqrt(np.linspace(0, 1, 11))))
    value = measure(Expressibility(pairs=5000, bins=10), circuit_of(1, ("h", 0), ("rz", 0)))
    assert value == pytest.approx(masses @ np.log(10 * masses), abs=0.015)


def test_haar_random_states_score_only_the_bias_of_the_sample():
    states = np.array([random_statevector(256, seed).data for seed in range(9000)])
    sample = np.abs((states[::2].conj() * states[1::2]).sum(axis=1)) ** 2
    assert 0 < haar_divergence(sample, qubits=8, bins=500) < 0.004
    assert haar_divergence(sample, qubits=7, bins=500) > 0.15


def test_working_in_chunks_changes_no_fidelity(monkeypatch):
    circuit = circuit_of(2, ("ry", 0), ("crx", 0, 1))
    whole = fidelities(circuit, np.random.default_rng(0), 7)
    monkeypatch.setattr(sampling, "CHUNK_AMPLITUDES", 16)
    assert fidelities(circuit, np.random.default_rng(0), 7) == pytest.approx(whole)


def test_meyer_wallach_agrees_with_qiskit():
    state = random_statevector(16, seed=0)
    purities = [purity(partial_trace(state, list({0, 1, 2, 3} - {q}))).real for q in range(4)]
    assert meyer_wallach(state.data[np.newaxis]) == pytest.approx([2 * (1 - np.mean(purities))])


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ([("ry", 0), ("rx", 1)], 0),
        ([("h", 0), ("cx", 0, 1)], 1),
        ([("ry", 0), ("cx", 0, 1)], 0.5),  # the mean of sin²θ
    ],
)
def test_entangling_capability(gates, expected):
    value = measure(EntanglingCapability(samples=2000), circuit_of(2, *gates))
    assert value == pytest.approx(expected, abs=0.02)


def test_entangling_capability_starts_from_the_tasks_input():
    circuit = circuit_of(2, ("cry", 0, 1), ("cx", 1, 0))  # It does nothing to |00>.
    energy = qb.Energy(qb.PauliSum({"ZZ": 1}), qb.Inputs.prepared(circuit_of(2, ("x", 0))))
    metric = EntanglingCapability(samples=2000)
    assert measure(metric, circuit) == pytest.approx(0, abs=1e-9)
    assert measure(metric, circuit, energy) == pytest.approx(0.5, abs=0.02)  # the mean of sin²θ


@pytest.mark.parametrize("qubits", [1, 3, 5])
def test_gradient_variance_of_a_global_cost_halves_with_each_qubit(qubits):
    circuit = circuit_of(qubits, *(("ry", qubit) for qubit in range(qubits)))
    assert measure(GradientVariance(samples=600), circuit) == pytest.approx(2**-qubits, rel=0.15)


def test_qfim_rank_depends_on_the_inputs():
    circuit = circuit_of(3, *((name, 0) for name in ("rz", "ry", "rz", "ry", "rx")))
    (objective,) = toys.Blobs().objectives()
    assert measure(QfimRank(inputs=0), circuit, objective) == 2  # the Bloch sphere
    assert measure(QfimRank(), circuit, objective) == 3  # SU(2)
