"""Splits, preprocessing, encodings and scores, against scikit-learn and Qiskit."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector
from sklearn import datasets, decomposition, linear_model, pipeline, preprocessing

import qas_bench as qb
from qas_tasks.classification import data_files
from qas_tasks.classification.digits import Digits
from qas_tasks.classification.iris import Iris
from qas_tasks.classification.table import Table
from running import timeless


def search(task, **changes):
    settings = {"strategy": "local", "space": "genes", "budget": 10, "train": {"steps": 40}}
    return qb.search(task=task, runner="local", out=False, **settings | changes)


def amplitudes(circuit):
    return Statevector(circuit).reverse_qargs().data


@pytest.mark.parametrize("found", [True, False])
def test_bundled_data_is_scikit_learns(found, monkeypatch):
    if not found:
        monkeypatch.setattr(data_files, "find_spec", lambda name: None)
    for task, load in ((Iris, datasets.load_iris), (Digits, datasets.load_digits)):
        samples, (x, y) = task().load(), load(return_X_y=True)
        assert np.array_equal(samples.values, x)
        assert np.array_equal(samples.labels, y)


def test_the_parts_divide_the_rows_and_keep_the_class_shares():
    fold = Iris(3, classes="all", test=30, validation=0.25).folds[0]
    parts = (fold.train, fold.validation, fold.test)
    assert sorted(np.concatenate([part.rows for part in parts])) == list(range(150))
    assert [np.bincount(part.labels).tolist() for part in parts] == [[30] * 3, [10] * 3, [10] * 3]


def test_the_seed_decides_the_split_unless_the_split_has_its_own():
    def rows(seed, **options):
        return Iris(seed, **options).folds[0].test.rows.tolist()

    assert rows(0) == rows(0) != rows(1)
    assert rows(0, split_seed=1) == rows(5, split_seed=1) == rows(1)
    assert Iris(0).data_hash == Iris(1).data_hash != Digits(0).data_hash


@pytest.mark.parametrize(("scaling", "rows"), [("none", 1797), ("standard", 1797), ("minmax", 60)])
def test_features_are_principal_components_of_the_training_rows(scaling, rows):
    x, y = (array[:rows] for array in datasets.load_digits(return_X_y=True))
    fold = Table(x=x, y=y % 2, scaling=scaling).folds[0]
    x = x[:, np.ptp(x[fold.train.rows], axis=0) > 0]
    scalers = {"standard": preprocessing.StandardScaler(), "minmax": preprocessing.MinMaxScaler()}
    reference = pipeline.make_pipeline(
        scalers.get(scaling),
        decomposition.PCA(8, svd_solver="full"),
        preprocessing.MinMaxScaler(clip=True),
    ).fit(x[fold.train.rows])
    assert np.allclose(fold.test.features, reference.transform(x[fold.test.rows]))


def test_trees_select_the_columns_that_decide():
    x = np.random.default_rng(0).normal(size=(300, 12))
    task = Table(x=x, y=x[:, 7] + x[:, 3] / 2 > 0, selection="tree", qubits=2)
    assert task.facts["features"] == ["column 7", "column 3"]


@pytest.mark.parametrize("options", [{}, {"folds": 3}, {"selection": "tree", "classes": [0, 2]}])
def test_nothing_about_the_test_rows_changes_a_trial(options):
    x, y = datasets.load_wine(return_X_y=True)
    x[::7, 0] = np.nan
    held = Table(x=x, y=y).folds[0].test.rows
    other_x, other_y = x.copy(), y.copy()
    other_x[held] = 3 * x[held[::-1]]
    other_y[held] = (y[held] + 1) % 3
    first, second = (
        search({"name": "table", "x": x, "y": y, "qubits": 3, **options})
        for x, y in ((x, y), (other_x, other_y))
    )
    assert timeless(first.trials) == timeless(second.trials)
    assert first.metrics["test_squared_error"] != second.metrics["test_squared_error"]


def test_the_qubit_encoding_is_grants():
    part = Iris().folds[0].train
    state = np.ones(1)
    for x in part.features[0] * np.pi / 2:
        state = np.kron(state, [np.cos(x), np.sin(x)])
    assert np.allclose(part.inputs.states()[0], state)
    assert np.allclose([part.features.min(axis=0), part.features.max(axis=0)], [[0], [1]])


def test_two_qubits_take_four_features_and_a_ring():
    part = Iris(qubits=2, rotation="rx", span=1, ring=True).folds[0].test
    circuit, (a, b, c, d) = QuantumCircuit(2), part.features[0]
    circuit.rx(a, 0), circuit.rx(b, 1), circuit.rz(c, 0), circuit.rz(d, 1)
    circuit.cx(0, 1), circuit.cx(1, 0)
    assert np.allclose(part.inputs.states()[0], amplitudes(circuit))


def test_the_iqp_encoding_is_diagonal_on_the_uniform_state():
    part = Iris(qubits=3, encoding="iqp").folds[0].test
    x = np.pi * part.features[0]
    signs = 1 - 2 * np.array(list(np.ndindex(2, 2, 2)))
    singles = signs @ x
    pairs = (singles**2 - x @ x) / 2
    assert np.allclose(part.inputs.states()[0], np.exp(-0.5j * (singles + pairs)) / 8**0.5)


def test_amplitudes_are_the_pixels():
    task = Digits(encoding="amplitude")
    pixels = datasets.load_digits().data[task.folds[0].test.rows]
    assert task.qubits == 6
    assert np.allclose(task.folds[0].test.inputs.states(), preprocessing.normalize(pixels))
    assert task.encode(np.zeros((8, 8))).states()[0, 0] == 1


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (4, {}),
        (3, {"scaling": "none"}),
        (4, {"scaling": "none"}),
        (4, {"rescale": False}),
        (9, {"scaling": "minmax"}),
        (9, {"scaling": "quantile", "selection": "tree"}),
        (4, {"scaling": "none", "whiten": 0.5}),
    ],
    ids=str,
)
def test_amplitudes_tell_classes_at_x_and_minus_x_apart(columns, options):
    """What a circuit can measure is linear in the density matrix, so that must hold the class."""
    y = np.arange(200) % 2
    x = np.random.default_rng(0).normal(0, 0.5, (200, columns)) + (2 * y[:, np.newaxis] - 1)
    task = Table(x=x, y=y, encoding="amplitude", qubits=2, **options)
    states = task.encode(x).states().real
    first, second = (states[y == k].T @ states[y == k] / 100 for k in (0, 1))
    assert np.linalg.norm(first - second, "nuc") / 2 > 0.7  # The trace distance.
    assert not any("x and -x" in note for note in task.notes)


def test_a_search_on_the_amplitudes_of_principal_components_finds_the_digits():
    task = {"name": "digits", "classes": [3, 8], "qubits": 4, "encoding": "amplitude"}
    assert search(task, strategy="random", budget=40).metrics["test_accuracy"] > 0.85


def test_rows_that_are_states_stay_as_they_are_with_a_note():
    x = preprocessing.normalize(np.random.default_rng(0).normal(size=(40, 4)))
    task = Table(x=x, y=x[:, 0] > 0, encoding="amplitude", scaling="none")
    assert np.allclose(task.encode(x).states(), x)
    assert any("x and -x" in note for note in task.notes)


@pytest.mark.parametrize(("classes", "reads"), [([1, 2], 1), ("all", 2)])
def test_qiskit_gets_the_reported_accuracy_from_the_qasm(classes, reads):
    result = search({"name": "iris", "classes": classes}, train={"steps": 150})
    task, trained = result.task, qasm3.loads(result.model.to_qasm())
    test, read = task.folds[0].test, result.circuit.reads(reads)
    guesses = []
    for features in test.features:
        circuit = QuantumCircuit(4)
        for qubit, feature in enumerate(features):
            circuit.ry(np.pi * feature, qubit)
        chances = Statevector(circuit.compose(trained)).probabilities(read[::-1])
        guesses.append(chances[: len(task.classes)].argmax())
    assert task.reads == reads
    assert result.metrics["test_accuracy"] == np.mean(guesses == test.labels) > 0.7
    new = datasets.load_iris().data[test.rows]
    assert task.predict(result.model, new) == [task.classes[guess] for guess in guesses]


def test_the_score_is_accuracy_with_ties_broken_by_the_error():
    task = Iris(classes=[0, 1])
    rows = len(task.folds[0].validation.rows)

    def reading_petal_length(angle):
        circuit = qb.Circuit(4, (qb.Gate("ry", (2,), (angle,)),), readout=(2,))
        return task.score(qb.exact_model(circuit))

    assert 1 - 1 / rows < reading_petal_length(0.6) < reading_petal_length(0.2) < 1
    assert reading_petal_length(np.pi) < 0.1


def test_a_balanced_score_gives_nothing_for_guessing_the_common_class():
    x = np.random.default_rng(0).normal(size=(400, 2))
    always_zero = qb.exact_model(qb.Circuit(2, ancillas=1, readout=(2,)))
    plain, balanced = (Table(x=x, y=x[:, 0] > 1.3, balanced=flag) for flag in (False, True))
    assert plain.score(always_zero) > 0.85
    assert balanced.score(always_zero) == pytest.approx(0.5, abs=0.01)
    assert plain.report(always_zero)["test_balanced_accuracy"] == pytest.approx(0.5)


def test_every_row_validates_in_one_fold_with_its_own_angles():
    result = search({"name": "iris", "folds": 4}, budget=2)
    folds = result.task.folds
    validated = np.concatenate([fold.validation.rows for fold in folds])
    assert sorted([*validated, *folds[0].test.rows]) == list(range(50, 150))
    assert all(not {*fold.train.rows} & {*fold.validation.rows} for fold in folds)
    assert len({tuple(row) for row in result.best.angles}) == 4
    assert result.baseline.metrics["test_accuracy_over_folds"] > 0.85


@pytest.mark.parametrize("classes", [[1, 2], "all"])
def test_the_first_baseline_is_logistic_regression(classes):
    task = Iris(classes=classes)
    train, test = task.folds[0].train, task.folds[0].test
    reference = pipeline.make_pipeline(
        preprocessing.StandardScaler(), linear_model.LogisticRegression()
    ).fit(train.features, train.labels)
    assert task.baseline().metrics["test_accuracy"] == reference.score(test.features, test.labels)


def test_the_tuned_svm_learns_what_logistic_regression_cannot():
    x, y = datasets.make_circles(200, noise=0.05, factor=0.5, random_state=0)
    linear = Table(x=x, y=y).baseline()
    (svm,) = linear.others
    assert (linear.name, svm.name) == ("logistic regression", "tuned RBF SVM")
    assert linear.metrics["test_accuracy"] < 0.7
    assert svm.metrics["test_accuracy"] == 1


def test_the_probabilities_of_three_classes_sum_to_one():
    task, x = Iris(classes="all"), datasets.load_iris().data
    model = qb.exact_model(qb.Circuit(4, readout=(2, 3)))
    outcomes = model.measure(task.encode(x), qb.Probabilities(2))[:, :3]
    chances = task.probabilities(model, x)
    assert outcomes.sum(axis=1).min() < 0.5
    assert np.allclose(chances.sum(axis=1), 1)
    assert np.allclose(chances * outcomes.sum(axis=1, keepdims=True), outcomes)


def test_a_class_without_test_rows_leaves_no_balanced_accuracy():
    x = np.random.default_rng(0).normal(size=(80, 2))
    rare = Table(x=x, y=np.arange(80) % 2).folds[0].train.rows[:2]
    task = Table(x=x, y=np.where(np.isin(range(80), rare), "faulty", "good"))
    assert any("no test row is 'faulty'" in note for note in task.notes)
    for figures in (task.report(qb.exact_model(qb.Circuit(2))), task.baseline().metrics):
        assert "test_balanced_accuracy" not in figures


def test_classes_go_by_name_number_or_group():
    assert Iris(classes="Setosa,2").classes == ["setosa", "virginica"]
    counts = np.bincount(datasets.load_digits().target)
    assert Digits(classes=[[1, 7], 4]).facts["class_counts"] == {
        "1+7": counts[1] + counts[7],
        "4": counts[4],
    }
    assert Digits().classes == ["0+2+4+6+8", "1+3+5+7+9"]
    assert Digits(classes="all").reads == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": ["setosa", "verginica"]}, "Did you mean 'virginica'"),
        ({"classes": [0, 3]}, "no class 3"),
        ({"classes": [0, "setosa"]}, "twice"),
        ({"classes": [0]}, "at least two"),
        ({"classes": "all", "qubits": 1}, "read from 2 qubits"),
        ({"qubits": 40, "encoding": "amplitude"}, "40 qubits needs .* TiB"),
        ({"qubits": 13, "readout": "linear"}, "up to 12 qubits"),
        ({"test": 150}, "leaving none to train"),
        ({"validation": 99}, "leaving none to train"),
        ({"folds": 99}, "task.folds=99"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(qb.InputError, match=message):
        Iris(**options)


def test_a_worker_imports_nothing_heavy():
    x, y = datasets.load_wine(return_X_y=True)
    tasks = [Iris(), Digits(), Table(x=x, y=y, selection="tree")]
    script = (
        "import pickle, sys\n"
        "for task in pickle.load(sys.stdin.buffer): task.objectives()\n"
        "print(sorted({'sklearn', 'pandas', 'scipy', 'pooch'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(tasks), capture_output=True, check=True
    )
    assert run.stdout.strip() == b"[]"
