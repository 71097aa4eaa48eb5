"""Angles that depend on features, in every simulator."""

from dataclasses import replace

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.circuits import statevector
from qas_bench.circuits.gates import ROTATIONS
from qas_bench.engines.native import losses
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.learning import inputs as inputs_module
from qas_bench.learning.loss import LossFunction
from random_circuits import finite_differences, random_circuit

QUBITS = 4
FEATURES = np.random.default_rng(0).normal(size=(11, QUBITS)) * [1, 1, 3, 10]
LABELS = np.arange(len(FEATURES)) % 4


class Spread(qb.Objective):
    """A loss that couples all rows."""

    def loss(self, outputs, rows):
        weighted = outputs @ np.arange(1, 1 + outputs.shape[1]) / outputs.shape[1]
        centred = weighted - weighted.mean()
        slopes = np.outer(2 * centred, np.arange(1, 1 + outputs.shape[1]) / outputs.shape[1])
        return float(centred @ centred), slopes


def with_feature_angles(seed, **kind):
    """A random circuit in which most rotations have weights of every sort."""
    circuit, angles = random_circuit(seed, QUBITS, length=30, largest=2, **kind)
    rng = np.random.default_rng(seed)

    def weight():
        slot = qb.Slot(int(rng.integers(min(3, len(angles)))), rng.normal())
        return slot if rng.random() < 0.7 else rng.normal()

    def changed(gate):
        if gate.name not in ROTATIONS or rng.random() < 0.2:
            return gate
        columns = tuple(rng.integers(QUBITS, size=rng.integers(1, 6)))
        weights = tuple(weight() for _ in columns)
        return gate._replace(angles=(qb.FeatureAngle(columns, weights, gate.angles[0]),))

    return replace(circuit, gates=tuple(map(changed, circuit.gates))), angles / 3


def encoded():
    builder = qb.CircuitBuilder(QUBITS)
    for qubit in range(QUBITS):
        builder.add("ry", qubit)
    return qb.Inputs.encoded(builder.build(), FEATURES)


def assert_matches_numpy(engine, circuit, angles, objective, tolerance):
    rows, inputs = np.array([3, 9, 0, 3, 10, 1, 2, 8, 7]), objective.inputs

    def loss(angles):
        states = statevector.evolve(circuit, angles, inputs.states(rows), inputs.features[rows])
        return objective.loss(objective.measurement.outputs(circuit, states), rows)[0]

    loss_function, expected = engine.loss_function(circuit, objective), loss(angles)
    slopes = finite_differences(loss, angles)
    assert loss_function.value(angles, rows) == pytest.approx(expected, abs=tolerance)
    for _ in range(2):
        value, gradient = loss_function.value_and_gradient(angles, rows)
        assert value == pytest.approx(expected, abs=tolerance)
        np.testing.assert_allclose(gradient, slopes, atol=tolerance * np.abs(slopes).max())


def test_states_agree_with_numpy_over_every_rotation():
    seen, inputs = set(), qb.Inputs.from_features(QUBITS, 100 * FEATURES)
    for seed in range(8):
        circuit, angles = with_feature_angles(seed, branches=seed % 2, ancillas=seed % 3)
        seen |= {g.name for g in circuit.gates if g.angles and type(g.angles[0]) is qb.FeatureAngle}
        expected = statevector.evolve(circuit, angles, inputs.states(), inputs.features)
        np.testing.assert_allclose(qb.simulate(circuit, angles, inputs), expected, atol=1e-10)
        alone = qb.simulate(circuit, angles, inputs.take([5]))
        np.testing.assert_allclose(alone, expected[5:6], atol=1e-10)
    assert seen == set(ROTATIONS)


@pytest.mark.parametrize("kind", [{}, {"real": True}, {"branches": True, "ancillas": 1}])
@pytest.mark.parametrize("inputs", [qb.Inputs.from_features(QUBITS, FEATURES), encoded()])
def test_gradients_agree_with_finite_differences(kind, inputs):
    circuit, angles = with_feature_angles(1, **kind)
    for objective, tolerance in [
        (qb.Classification(inputs, LABELS, "squared"), 1e-4),
        (Spread(inputs, qb.Probabilities((2, 0, 3, 1))), 1e-4),
        (Spread(inputs, qb.PauliSum({"XZIY": 0.5, "ZIII": 1.0, "IXXI": -2.0})), 1e-6),
    ]:
        assert_matches_numpy(NativeEngine(), circuit, angles, objective, tolerance)


def test_states_too_large_to_keep(monkeypatch):
    monkeypatch.setattr(losses, "TABLE_BYTES", 0)
    monkeypatch.setattr(inputs_module, "TABLE_BYTES", 0)
    monkeypatch.setattr(inputs_module, "CHUNK_BYTES", 1024)
    circuit, angles = with_feature_angles(2)
    for objective in [
        qb.Classification(encoded(), LABELS, "squared"),
        Spread(encoded(), qb.Probabilities(2)),
        Spread(qb.Inputs.from_features(QUBITS, FEATURES), qb.Probabilities(2)),
    ]:
        assert_matches_numpy(NativeEngine(), circuit, angles, objective, 1e-4)


def test_compiled_adam_takes_the_steps_of_the_python_one():
    circuit, start = with_feature_angles(3)
    objective = qb.Classification(qb.Inputs.from_features(QUBITS, FEATURES), LABELS)
    loss_function = NativeEngine().loss_function(circuit, objective)
    batches, ends = objective.batches(np.random.default_rng(0), 5, 9), []
    for adam in (type(loss_function).adam, LossFunction.adam):
        ends.append(start.copy())
        adam(loss_function, ends[-1], np.zeros((3, len(start))), 0, batches, 0.01, False)
    np.testing.assert_allclose(*ends, atol=1e-6)
    assert np.abs(ends[0] - start).max() > 0.01


def test_inputs_with_too_few_features_are_refused():
    circuit, angles = with_feature_angles(0)
    with pytest.raises(qb.InputError, match="reads 4 features of each row, and the inputs have 2"):
        qb.simulate(circuit, angles, qb.Inputs.from_features(QUBITS, FEATURES[:, :2]))
