"""`Fitter`, against circuits that Qiskit multiplies out."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_statevector, random_unitary

import qas_bench as qb
from qas_bench.engines.fitting.rotations import Rotations

PAIRS = [(0, 2), (0, 1), (1, 2), (0, 2)]


def fitter_for(target):
    qubits = len(target).bit_length() - 1
    if target.ndim == 1:
        return qb.Fitter(qb.Infidelity(target), qubits)
    scale = np.sqrt(len(target))
    inputs = qb.Inputs.amplitudes(np.eye(len(target)).ravel() / scale)
    return qb.Fitter(qb.Infidelity(target.ravel() / scale, inputs), qubits)


def matrix_of(pairs, before, ends):
    circuit = QuantumCircuit(len(ends))
    for pair, gates in zip(pairs, before, strict=True):
        for qubit, gate in zip(pair, gates, strict=True):
            circuit.unitary(gate, qubit)
        circuit.cz(*pair)
    for qubit, gate in enumerate(ends):
        circuit.unitary(gate, qubit)
    return Operator(circuit).reverse_qargs().data


def infidelity(fit, target):
    matrix = matrix_of(fit.pairs, *fit.one_qubit_gates())
    overlap = np.vdot(target, matrix[:, 0] if target.ndim == 1 else matrix / len(matrix))
    return 1 - abs(overlap) ** 2


def planted(pairs, qubits=3):
    gates = (random_unitary(2, seed).data for seed in range(99))
    before = [[next(gates), next(gates)] for _ in pairs]
    return matrix_of(pairs, before, [next(gates) for _ in range(qubits)])


@pytest.mark.parametrize(
    ("target", "pairs"),
    [
        (random_unitary(8, 0).data, PAIRS),
        (random_unitary(4, 0).data, []),
        (random_unitary(2, 0).data, []),
        (random_statevector(32, 0).data, [(3, 4), (0, 4), (1, 2)]),
    ],
)
def test_a_fit_has_the_infidelity_that_it_reports(target, pairs):
    fitter = fitter_for(target)
    fit = fitter.fit(pairs, np.random.default_rng(0))
    polished = fitter.polish(fit)
    assert fit.infidelity == pytest.approx(infidelity(fit, target), abs=1e-5)
    assert polished.infidelity == pytest.approx(infidelity(polished, target), abs=1e-12)
    assert polished.infidelity <= fit.infidelity + 1e-5


def test_evaluations_are_counted_at_the_size_of_their_circuit():
    fitter, rng = fitter_for(planted(PAIRS)), np.random.default_rng(0)
    fit = fitter.fit(PAIRS, rng)
    swept = fitter.evaluations
    assert swept >= 8 * 5  # Eight starts, and five passes in a sweep.
    fitter.polish(fit)
    polished = fitter.evaluations
    assert polished > swept + 5 * len(PAIRS)  # A step takes a derivative by every angle.
    fitter.fit(PAIRS[:1], rng)
    assert fitter.evaluations_by_size == {len(PAIRS): polished, 1: fitter.evaluations - polished}


def test_the_start_that_omits_the_surplus_gate_wins():
    target, rng = planted(PAIRS), np.random.default_rng(0)
    fitter = fitter_for(target)
    exact = min((fitter.fit(PAIRS, rng) for _ in range(5)), key=lambda fit: fit.infidelity)
    fit = fitter.fit([0, 1, (0, 1), 2, 3], rng, exact, omit=[[0], [2], [4]])
    assert list(fit.pairs) == PAIRS
    assert infidelity(fitter.polish(fit), target) < 1e-13
    assert fitter.fit([0, 1, 2], rng, exact, bar=1e-3) is None


def test_a_relaxed_fit_is_adopted_with_the_cz_gates_that_each_phase_needs():
    circuit = QuantumCircuit(3)
    circuit.rzx(0.1, 0, 1)
    circuit.cx(1, 2)
    target = Operator(circuit).reverse_qargs().data
    fitter = fitter_for(target)
    relaxed = fitter.polish(fitter.fit([(0, 1), (1, 2)], np.random.default_rng(0), relaxed=True))
    fit = fitter.adopt(relaxed)
    assert fit.pairs == ((0, 1), (0, 1), (1, 2))
    assert infidelity(fit, target) < 1e-13


def test_an_adopted_circuit_has_its_runs_merged():
    builder, rng = qb.CircuitBuilder(3), np.random.default_rng(0)
    for on in [(2, 0), (0, 2), (2, 0), (1, 0)]:
        builder.add("su", on[0], angles=rng.normal(size=3))
        builder.add("crx", *on, angles=rng.normal(size=1))
    circuit = builder.build()
    target = qb.simulate(circuit, (), qb.Inputs.amplitudes(np.eye(8))).T
    fitter = fitter_for(target)
    fit = fitter.adopt((gate.qubits, gate.matrix(np.empty(0))) for gate in circuit.gates)
    assert (circuit.cx_count, len(fit.pairs)) == (8, 5)
    assert infidelity(fit, target) < 1e-13
    assert fitter.evaluations == 1  # It was right before any polishing.


@pytest.mark.parametrize("pair", [(1, 1), (0, 3), (-1, 0)])
def test_a_gate_must_join_two_of_the_qubits(pair):
    with pytest.raises(qb.InputError, match="not all pairs of the 3 qubits"):
        fitter_for(np.eye(8)).fit([pair], np.random.default_rng(0))


def test_a_fit_survives_json():
    target = planted(PAIRS)
    fit = fitter_for(target).fit(PAIRS[:2], np.random.default_rng(0))
    again = qb.Fit.from_json(json.loads(json.dumps(fit.to_json())))
    assert (again.pairs, infidelity(again, target)) == (fit.pairs, infidelity(fit, target))


@pytest.mark.parametrize("free", [[0, 2, 3, 5], [0, 1, 2, 3, 4, 5]])
def test_derivatives_are_the_finite_differences(free):
    paulis = np.array([[4, 0], [2, 2], [0, 5], [1, 4], [0, 2], [1, 1]])
    start = random_statevector(8, 0).data
    rotations, angles, free = Rotations(paulis, start, start), np.arange(1.0, 7), np.array(free)
    for derivative, step in zip(
        rotations.states(angles, free)[1:], 1e-6 * np.eye(6)[free], strict=True
    ):
        ahead, behind = (rotations.states(angles + s, free[:0])[0] for s in (step, -step))
        np.testing.assert_allclose(derivative, (ahead - behind) / 2e-6, atol=1e-8)
