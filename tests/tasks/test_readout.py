"""The linear readout, regression and saved preprocessing, against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal
from sklearn import datasets, linear_model, metrics, svm

import qas_bench as qb
from qas_bench.testing import check_task
from qas_tasks.classification import readout
from qas_tasks.classification.table import Table

SMALL = {"preset": "classifier", "budget": 4, "task.qubits": 5, "plots": False}


def outcomes_and_signal(rows, columns):
    outcomes = np.random.default_rng(0).dirichlet(np.ones(columns), rows)
    noise = np.random.default_rng(1).normal(size=rows)
    return outcomes, (outcomes[:, :1] - outcomes[:, 1:2]) * columns + 0.3 * noise[:, np.newaxis]


def design(outcomes):
    centred = outcomes - outcomes.mean(axis=0)
    return np.column_stack([centred / centred.var(axis=0).sum() ** 0.5, np.full(len(centred), 3)])


@pytest.mark.parametrize(("rows", "columns"), [(40, 8), (20, 32)])
def test_left_out_outputs_are_those_of_refitting(rows, columns, monkeypatch):
    monkeypatch.setattr(readout, "_PENALTIES", [0.3])
    outcomes, targets = outcomes_and_signal(rows, columns)
    targets -= targets.mean()
    weights = np.linspace(0.5, 1.5, rows)
    fitted = readout.LinearReadout.fit(outcomes, targets, weights / rows, margin=False)
    x, ridge = design(outcomes), linear_model.Ridge(0.3, fit_intercept=False)
    assert np.allclose(fitted(outcomes)[:, 0], ridge.fit(x, targets[:, 0], weights).predict(x))
    for row in range(0, rows, 5):
        rest = np.arange(rows) != row
        ridge.fit(x[rest], targets[rest, 0], weights[rest])
        assert fitted.left_out[row] == pytest.approx(ridge.predict(x[[row]]))


@pytest.mark.parametrize(("rows", "columns"), [(60, 8), (30, 64)])
def test_the_readout_of_classes_is_a_linear_svm(rows, columns, monkeypatch):
    monkeypatch.setattr(readout, "_MARGIN_PENALTIES", [0.05])
    outcomes, signal = outcomes_and_signal(rows, columns)
    signs = np.sign(signal)
    fitted = readout.LinearReadout.fit(outcomes, signs, np.ones(rows) / rows, margin=True)
    machine = svm.LinearSVC(C=1 / 0.1, fit_intercept=False, tol=1e-10, dual=False)
    expected = machine.fit(design(outcomes), signs[:, 0]).decision_function(design(outcomes))
    assert np.allclose(fitted(outcomes)[:, 0], expected, atol=1e-4)


def test_the_evidence_ranks_outcomes_as_a_gaussian_likelihood_does(monkeypatch):
    monkeypatch.setattr(readout, "_NOISE_LEVELS", np.array([0.5]))
    outcomes, targets = outcomes_and_signal(12, 4)
    objective = readout.ReadoutEvidence(qb.Inputs.zero(2), 2, targets)
    contrasts = np.linalg.svd(np.ones((1, 12)))[2][1:]
    gaps = []
    for each in (outcomes, outcomes[::-1]):
        x, y = contrasts @ design(each)[:, :-1], contrasts @ targets[:, 0]
        covariance = x @ x.T + 0.5 * np.eye(11)
        likeliest = covariance * (y @ np.linalg.solve(covariance, y)) / 11
        expected = -2 * multivariate_normal(cov=likeliest).logpdf(y) / 11
        gaps.append(objective.loss(each, np.arange(12))[0] - expected)
    assert gaps[0] == pytest.approx(gaps[1])


@pytest.mark.parametrize("options", [{"readout": "linear"}, {"regression": True}])
def test_the_tasks_conform(options):
    x, y = datasets.load_iris(return_X_y=True)
    check_task(Table, {"x": x[::3], "y": y[::3], **options})


def test_a_continuous_label_is_a_regression_beside_ridge_regression():
    x = np.random.default_rng(0).uniform(-2, 2, (160, 2))
    y = 100 + 5 * np.sin(x[:, 0] * x[:, 1])
    result = qb.search(**SMALL, task={"name": "table", "x": x, "y": y}, out=False)
    test = result.task.folds[0].test.rows
    predicted = result.task.predict(result.model, x[test])
    assert result.metrics["test_r2"] == pytest.approx(metrics.r2_score(y[test], predicted))
    rmse = metrics.root_mean_squared_error(y[test], predicted)
    assert result.metrics["test_rmse"] == pytest.approx(rmse)
    assert result.baseline.name == "ridge regression"
    assert result.baseline.metrics["test_r2"] < 0.2 < 0.9 < result.metrics["test_r2"]
    assert any("continuous" in note and "task.label=" in note for note in result.summary["notes"])
    with pytest.raises(qb.InputError, match="no class probabilities"):
        result.task.probabilities(result.model, x)


def test_auto_scaling_takes_normal_scores_only_where_they_help():
    x = np.random.default_rng(0).normal(size=(200, 4))
    labels = x.sum(axis=1) > 0
    assert Table(x=np.exp(2 * x), y=labels, scaling="auto").facts["scaling"] == "quantile"
    x = np.exp(x)
    assert Table(x=x, y=x[:, 0] > x[:, 1:].mean(axis=1) + 1, scaling="auto").facts["scaling"] == (
        "standard"
    )


def test_whitened_features_are_uncorrelated():
    x, y = datasets.load_wine(return_X_y=True)
    features = Table(x=x, y=y, encoding="circuit", whiten=1).folds[0].train.features
    assert np.allclose(np.cov(features.T, bias=True), np.eye(13), atol=0.03)


def test_the_test_rows_change_neither_the_trials_nor_the_final_training():
    x, y = datasets.load_wine(return_X_y=True)
    held = Table(x=x, y=y).folds[0].test.rows
    other_x, other_y = x.copy(), y.copy()
    other_x[held], other_y[held] = 3 * x[held[::-1]], (y[held] + 1) % 3
    first, second = (
        qb.search(**SMALL, task={"name": "table", "x": x, "y": y}, out=False)
        for x, y in ((x, y), (other_x, other_y))
    )
    assert [trial.score for trial in first.trials] == [trial.score for trial in second.trials]
    assert np.array_equal(first.model.angles, second.model.angles)
    assert not np.allclose(first.model.angles, first.best.angles)


@pytest.mark.parametrize("settings", [SMALL, {"strategy": "random", "space": "genes", "budget": 2}])
@pytest.mark.parametrize("fate", ["edited", "deleted"])
def test_a_saved_run_predicts_the_same_without_its_table(settings, fate, tmp_path):
    frame = datasets.load_wine(as_frame=True).frame.iloc[::2, 3:]
    frame["region"] = np.resize(["north", "south", "west"], len(frame))
    frame.iloc[::9, 0] = np.nan
    frame.to_csv(path := tmp_path / "wine.csv", index=False)
    run = {"runner": "local", "plots": False, "out": tmp_path / "run"}
    result = qb.search(**settings | run, task={"name": "table", "path": path})
    rows = frame.drop(columns="target")
    expected = result.task.probabilities(result.model, rows)
    if fate == "edited":
        pd.concat([frame.iloc[:, :3] ** 2, frame.iloc[:, 3:]], axis=1).to_csv(path, index=False)
    else:
        path.unlink()
    loaded = qb.load(tmp_path / "run")
    assert np.array_equal(loaded.task.probabilities(loaded.model, rows), expected)
    assert loaded.task.predict(loaded.model, rows) == result.task.predict(result.model, rows)
    assert loaded.space.build(loaded.best.genotype) == loaded.circuit
