"""The scikit-learn estimators, as scikit-learn and Qiskit see them."""

import pickle
import subprocess
import sys
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from qiskit.quantum_info import Statevector
from scipy import sparse
from sklearn import datasets
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import qas_bench as qb
from qas_bench.estimators import QASClassifier, QASRegressor
from qas_tasks.classification.readout import WeightedEvidence
from random_circuits import finite_differences

QUICK = {"qubits": 5, "budget": 2, "settings": {"task.scaling": "standard", "task.final_steps": 1}}


@parametrize_with_checks([QASClassifier(**QUICK), QASRegressor(**QUICK)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_it_is_tuned_inside_a_pipeline():
    x, y = datasets.make_circles(90, noise=0.05, factor=0.5, random_state=0)
    pipeline = make_pipeline(StandardScaler(), QASClassifier(budget=3, random_state=0))
    search = GridSearchCV(pipeline, {"qasclassifier__qubits": [1, 4]}, cv=2).fit(x, y)
    assert search.best_params_ == {"qasclassifier__qubits": 4}
    assert cross_val_score(search.best_estimator_, x, y, cv=2).mean() > 0.95


def test_a_frame_may_have_words_gaps_and_named_labels():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"size": rng.normal(size=80), "town": rng.choice(["a", "b", "c"], 80)})
    labels = np.where((frame["town"] == "b") | (frame["size"] > 1), "yes", "no")
    frame.loc[3, "size"], frame.loc[4, "town"] = np.nan, None
    model = pickle.loads(pickle.dumps(QASClassifier(**QUICK).fit(frame, labels)))
    assert model.score(frame, labels) > 0.9
    new = pd.DataFrame({"size": [-1.0, -1.0, 3.0], "town": ["b", "a", "never seen"]})
    assert model.predict(new).tolist() == ["yes", "no", "yes"]


def test_qiskit_computes_the_same_outputs_from_the_circuit():
    x, y = datasets.load_iris(return_X_y=True)
    model = QASClassifier(**QUICK).fit(x, y)
    circuit = model.to_qiskit()
    rows = model.circuit_inputs(x[::30])
    outcomes = np.array([Statevector(circuit.assign_parameters(r)).probabilities() for r in rows])
    outputs = outcomes @ model.coef_.T + model.intercept_
    assert np.allclose(outputs, model.decision_function(x[::30]), atol=1e-2)


def test_one_standard_error_takes_a_smaller_circuit():
    x, y = datasets.load_breast_cancer(return_X_y=True)
    narrow = {"settings": {"space.scale": 0.6, "task.features": 4}, "qubits": 6}
    best, small = (
        QASClassifier(**narrow, one_standard_error=flag).fit(x[::5], y[::5])
        for flag in (False, True)
    )
    assert small.model_.circuit.cx_count < best.model_.circuit.cx_count
    assert small.best_score_ >= best.summary_["smallest"]["least_score"]


def test_a_fit_starts_no_ray_and_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("QAS_BENCH_CACHE", str(tmp_path))
    script = (
        "import sys; from qas_bench.estimators import QASRegressor\n"
        "QASRegressor(budget=1).fit([[0], [1], [2]], [0, 1, 4]); print('ray' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert run.stdout.strip() == b"False", run.stderr
    assert not list(tmp_path.iterdir())


SIZES = np.random.default_rng(0).normal(size=120)
NUMBER_FORMS = {
    "beside NA": [pd.NA, *SIZES[1:]],
    "Decimal": [None, *map(Decimal, SIZES[1:])],
    "text": ["n/a", *(f" {size} " for size in SIZES[1:])],
    "nullable text": pd.array([None, *map(str, SIZES[1:])], dtype="string"),
}


@pytest.mark.parametrize("form", NUMBER_FORMS)
def test_numbers_in_any_form_give_the_same_model(form):
    frames = [pd.DataFrame({"size": cells}) for cells in ([np.nan, *SIZES[1:]], NUMBER_FORMS[form])]
    plain, other = (
        QASClassifier(**QUICK, random_state=0).fit(f[:80], SIZES[:80] > 0) for f in frames
    )
    assert other.score(frames[1][80:], SIZES[80:] > 0) > 0.9
    for model, frame in [(plain, frames[1]), (other, frames[0]), (other, frames[1].to_numpy())]:
        with warnings.catch_warnings(action="ignore"):  # An array has no column names.
            assert np.allclose(model.predict_proba(frame), plain.predict_proba(frames[0]))


def test_stray_words_among_numbers_and_numbers_that_stay_words_are_pointed_out():
    frame, labels = pd.DataFrame({"size": ["unknown", *SIZES[1:]]}), SIZES > 0
    with pytest.warns(UserWarning, match="1 of its cells, such as 'unknown', are taken to be miss"):
        assert QASClassifier(**QUICK).fit(frame, labels).score(frame, labels) > 0.9
    with pytest.warns(UserWarning, match="is taken for 120 categories"):
        QASClassifier(**QUICK).fit(pd.DataFrame({"size": [f"{s} kg" for s in SIZES]}), labels)


def test_a_category_is_the_same_in_any_form_of_its_number():
    ward = np.tile([1, 2, 3, 4], 20)
    model = QASClassifier(**QUICK).fit(pd.DataFrame({"ward": pd.Categorical(ward)}), ward % 2)
    for cells in [1, 2, 3, 4, None], ["1", "2.0", "3", "4"], list(map(Decimal, "1234")):
        for frame in pd.DataFrame({"ward": cells}), pd.DataFrame({"ward": cells}, dtype="category"):
            assert model.predict(frame)[:4].tolist() == [1, 0, 1, 0]


def test_codes_that_only_look_like_one_number_stay_apart():
    codes = ["1.1", "1.10", "007", "7"]
    frame = pd.DataFrame({"code": codes * 20}, dtype="category")
    model = QASClassifier(**QUICK, random_state=0).fit(frame, [0, 1, 1, 0] * 20)
    assert model.predict(pd.DataFrame({"code": codes})).tolist() == [0, 1, 1, 0]
    with pytest.warns(UserWarning, match="none of the categories that it had in training"):
        model.predict(pd.DataFrame({"code": [f"v{code}" for code in codes * 5]}))


def test_a_list_of_rows_may_hold_na():
    rows = [[size] for size in NUMBER_FORMS["beside NA"]]
    assert QASClassifier(**QUICK, random_state=0).fit(rows, SIZES > 0).score(rows, SIZES > 0) > 0.9


def test_a_sparse_matrix_gives_the_fit_of_its_array():
    x, y = datasets.load_iris(return_X_y=True)
    dense, other = (
        QASRegressor(**QUICK, random_state=0).fit(a, y) for a in (x, sparse.csr_array(x))
    )
    assert np.array_equal(other.predict(sparse.csc_array(x)), dense.predict(x))
    with pytest.raises(ValueError, match="made dense"):
        dense.fit(sparse.csr_array((150, 10**12)), y)


@pytest.mark.parametrize("kind", [QASClassifier, QASRegressor])
@pytest.mark.parametrize("light", [0, 0.01])
def test_heavy_rows_outweigh_twice_as_many_that_contradict_them(kind, light):
    x = np.random.default_rng(0).normal(size=(240, 2))
    truth, heavy = (x[:, 0] > 0).astype(int), np.arange(240) % 3 == 0
    y = np.where(heavy, truth, 1 - truth)
    weighted = kind(**QUICK, random_state=0).fit(x, y, np.where(heavy, 1, light))
    assert np.mean(weighted.predict(x).round() == truth) > 0.9
    assert weighted.best_score_ > 0.5
    assert np.mean(kind(**QUICK, random_state=0).fit(x, y).predict(x).round() == truth) < 0.4


def test_the_weighted_evidence_has_the_gradient_of_finite_differences():
    rng = np.random.default_rng(0)
    outcomes, rows = rng.dirichlet(np.ones(4), 12), np.arange(12)
    objective = WeightedEvidence(
        qb.Inputs.zero(2), 2, outcomes[:, :1] ** 2, rng.uniform(0.1, 3, 12)
    )
    expected = finite_differences(
        lambda p: objective.loss(p.reshape(12, 4), rows)[0], outcomes.ravel()
    )
    assert objective.loss(outcomes, rows)[1].ravel() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("selector", [SelectFromModel, RFE])
def test_selectors_find_the_features_that_decide(selector):
    x = np.random.default_rng(0).normal(size=(150, 8))
    model = QASClassifier(**QUICK | {"qubits": 3}, random_state=0)  # As many outcomes as features.
    options = {"n_features_to_select": 2, "step": 3} if selector is RFE else {"max_features": 2}
    fitted = selector(model, **options).fit(x, x[:, 2] + x[:, 5] > 0)
    assert fitted.get_support(indices=True).tolist() == [2, 5]
    assert fitted.estimator_.coef_.shape == (1, 8)


def test_after_a_failed_fit_the_model_is_not_fitted():
    x, y = datasets.load_iris(return_X_y=True)
    model = QASClassifier(**QUICK).fit(x, y)
    with pytest.raises(ValueError, match="one class"):
        model.fit(x[:50], y[:50])
    with pytest.raises(NotFittedError):
        model.predict(x)
