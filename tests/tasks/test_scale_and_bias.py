"""The scaled readout and its noisy copies, against SciPy, finite differences and Qiskit."""

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Statevector
from scipy.optimize import approx_fprime, minimize
from scipy.special import log_softmax, softmax
from sklearn.datasets import load_iris, make_blobs
from sklearn.neighbors import NearestNeighbors

import qas_bench as qb
from qas_tasks.classification import jitter
from qas_tasks.classification.scale_and_bias import ScaleAndBias, ScaledClassification
from qas_tasks.classification.scale_fitting import PRIOR_PRECISION, PRIOR_SCALE
from qas_tasks.classification.table import Table


def labelled_outcomes(classes, kind):
    rng = np.random.default_rng(classes)
    outcomes = rng.dirichlet(np.ones(2 ** (classes - 1).bit_length()), 200)
    labels = {
        "separable": outcomes[:, :classes].argmax(axis=1),
        "reversed": outcomes[:, :classes].argmin(axis=1),
        "one class": np.zeros(200, dtype=int),
    }
    return outcomes, labels[kind]


@pytest.mark.parametrize("classes", [2, 3, 10])
@pytest.mark.parametrize("kind", ["separable", "reversed", "one class"])
def test_the_fit_is_scipys_optimum(classes, kind):
    outcomes, labels = labelled_outcomes(classes, kind)
    importance = np.linspace(0.5, 1.5, len(labels))

    def loss(point):
        logits = log_softmax(point[-1] * outcomes[:, :classes] + point[:-1], axis=1)
        away = point - PRIOR_SCALE * np.eye(classes + 1)[-1]
        return PRIOR_PRECISION * away @ away / 2 - importance @ logits[range(len(labels)), labels]

    fitted = ScaleAndBias.fit(outcomes, labels, classes, importance)
    expected = minimize(loss, np.zeros(classes + 1)).x
    np.testing.assert_allclose([*fitted.biases, fitted.scale], expected, atol=1e-3)


@pytest.mark.parametrize("classes", [2, 3])
def test_the_gradient_is_that_of_the_loss_with_the_readout_fitted_anew(classes):
    outcomes, labels = labelled_outcomes(classes, "separable")
    inputs = qb.Inputs.from_features(2, np.zeros((len(labels), 1)))
    objective, rows = ScaledClassification(inputs, labels, classes, False), np.arange(5, 25)
    outputs = outcomes[rows]
    numeric = approx_fprime(
        outputs.ravel(), lambda flat: objective.loss(flat.reshape(outputs.shape), rows)[0], 1e-6
    )
    np.testing.assert_allclose(objective.loss(outputs, rows)[1].ravel(), numeric, atol=1e-4)


def test_a_stored_winner_predicts_what_its_qasm_and_its_readout_give(tmp_path):
    settings = {"task": {"name": "iris", "classes": "all"}, "budget": 3, "train": {"steps": 40}}
    qb.search(**settings, strategy="random", runner="local", plots=False, out=tmp_path)
    result, rows = qb.load(tmp_path), load_iris().data[::25]
    assert result.metrics["test_accuracy"] > 0.8
    circuit = qasm3.loads((tmp_path / "best.qasm").read_text())
    circuit.remove_final_measurements()
    outcomes = []
    for features in result.task.encode(rows).features:
        values = {p: features[int(p.name.strip("x[]_"))] for p in circuit.parameters}
        state = Statevector(circuit.assign_parameters(values))
        outcomes.append(state.probabilities(result.circuit.reads(2)[::-1]))
    readout = result.task.readout(result.model)
    expected = softmax(readout.scale * np.array(outcomes)[:, :3] + readout.biases, axis=1)
    np.testing.assert_allclose(result.task.probabilities(result.model, rows), expected, atol=1e-4)


def test_it_finds_a_threshold_that_the_outcome_alone_misses():
    x, y = make_blobs([60, 60], 1, centers=[[0], [10]], random_state=0)
    weak = qb.Circuit(2, (qb.Gate("ry", (0,), (qb.FeatureAngle((0,), (0.6,), 0.7),)),))

    def accuracy(readout):
        task = Table(x=x, y=y, encoding="circuit", readout=readout)
        return task.report(qb.exact_model(weak, np.empty((1, 0))))["test_accuracy"]

    assert accuracy("outcome") < 0.7
    assert accuracy("scaled") == 1


def test_a_copy_lies_the_given_share_of_the_way_to_a_nearest_row():
    x, y = make_blobs(200, 5, centers=2, random_state=0)
    task = Table(x=x, y=y, encoding="circuit", readout="scaled", jitter=0.5)
    train, (objective,) = task.folds[0].train, task.objectives()
    copies = jitter.jittered(train, task.options, seed=0)
    np.testing.assert_array_equal(objective.inputs.features, copies.features)
    sources = np.searchsorted(train.rows, copies.rows)
    np.testing.assert_array_equal(copies.labels, train.labels[sources])
    moved = np.sqrt(((copies.features - train.features[sources]) ** 2).sum(axis=1).mean())
    nearest = NearestNeighbors(n_neighbors=1).fit(train.features).kneighbors()[0]
    assert moved == pytest.approx(0.5 * np.median(nearest), rel=0.05)


def test_copies_count_in_the_score_unless_the_circuit_overfits():
    assert jitter.correction(validation=0.99, copies=0.98, no_information=0.75) == pytest.approx(
        -0.01
    )
    assert 0.008 < jitter.correction(validation=0.97, copies=0.98, no_information=0.75) < 0.01
    assert jitter.correction(validation=0.85, copies=0.98, no_information=0.75) == 0
    assert jitter.correction(validation=0.8, copies=0.7, no_information=0.75) == 0


def test_no_test_row_reaches_the_score():
    x, y = make_blobs(80, 3, centers=2, cluster_std=4, random_state=0)
    settings = {"strategy": "random", "budget": 2, "train": {"steps": 5}, "runner": "local"}
    first = qb.search(task={"name": "table", "x": x, "y": y}, out=False, **settings)
    tested = first.task.folds[0].test.rows
    x[tested], y[tested] = -x[tested], 1 - y[tested]
    second = qb.search(task={"name": "table", "x": x, "y": y}, out=False, **settings)
    assert first.config["task"]["jitter"] > 0
    assert [trial.score for trial in second.trials] == [trial.score for trial in first.trials]
