"""Angles that depend on a row's features, against Qiskit."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector

import qas_bench as qb

ROWS = np.random.default_rng(0).normal(size=(3, 3))
ANGLES = np.random.default_rng(1).normal(size=7)


def reuploading():
    builder = qb.CircuitBuilder(2)
    builder.add("ry", 0, angles=[builder.feature_angle(0, 2)])
    builder.add("cx", 0, 1)
    builder.add("rzz", 0, 1, angles=[builder.feature_angle(1)])
    builder.add("crx", 1, 0, angles=[qb.FeatureAngle((2,), (0.5,), *builder.slots(1))])
    builder.add("rx", 1)
    return builder.build()


def by_hand(x, t):
    circuit = QuantumCircuit(2)
    circuit.ry(t[0] * x[0] + t[1] * x[2] + t[2], 0)
    circuit.cx(0, 1)
    circuit.rzz(t[3] * x[1] + t[4], 0, 1)
    circuit.crx(0.5 * x[2] + t[5], 1, 0)
    circuit.rx(t[6], 1)
    return Statevector(circuit)


def test_each_row_gets_its_own_angles():
    states = qb.simulate(reuploading(), ANGLES, qb.Inputs.from_features(2, ROWS))
    expected = [by_hand(row, ANGLES).reverse_qargs().data for row in ROWS]
    np.testing.assert_allclose(states, expected, atol=1e-12)


@pytest.mark.parametrize("export", [lambda m: m.to_qiskit(), lambda m: qasm3.loads(m.to_qasm())])
def test_exports_have_the_features_as_parameters(export):
    exported = export(qb.exact_model(reuploading(), ANGLES))
    assert Statevector(exported.assign_parameters(ROWS[0])).equiv(by_hand(ROWS[0], ANGLES))


def test_they_survive_json_and_pruning():
    circuit = reuploading()
    assert (circuit.features, circuit.parameters) == (3, 7)
    assert qb.Circuit.from_json(circuit.to_json()) == circuit
    smaller, inputs = circuit.without([1, 3, 4]), qb.Inputs.from_features(2, ROWS)
    assert [gate.name for gate in smaller.gates] == ["ry", "cx", "crx", "rx"]
    np.testing.assert_allclose(
        qb.simulate(smaller, np.delete(ANGLES, [1, 3, 4]), inputs),
        qb.simulate(circuit, ANGLES * [1, 0, 1, 0, 0, 1, 1], inputs),
        atol=1e-12,
    )


def test_only_rotations_take_them():
    with pytest.raises(qb.InputError, match="depends on features"):
        qb.Circuit(2, (qb.Gate("so", (0,), (qb.FeatureAngle((0,), (1.0,)),)),))
