"""The scikit-learn estimators, as scikit-learn and Qiskit see them."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
from qiskit.quantum_info import Statevector
from sklearn import datasets
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from qas_bench.estimators import QASClassifier, QASRegressor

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
