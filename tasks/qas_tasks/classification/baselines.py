"""The classical models that a result is compared with, from scikit-learn.

A `Fit` takes features and labels, and returns a predictor. For each row, a predictor gives the
probability of each class, or in a regression the one number.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from sklearn import config_context
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR

import qas_bench as qb
from qas_tasks.classification import scoring, splits
from qas_tasks.classification.folds import Part

Predictor: TypeAlias = Callable[[qb.Array], qb.Array]
Fit: TypeAlias = Callable[[qb.Array, qb.Array], Predictor]

_FOLDS = 5
_MAX_LINEAR_ROWS = 100_000
_MAX_KERNEL_ROWS = 3000
_MAX_TUNING_ROWS = 500
_COSTS = (0.1, 1, 10, 100)
_GAMMAS = (0.02, 0.15, 1, 5, 25)
"""The kernel's inverse squared widths, as multiples of scikit-learn's default."""


def models(train: Part, classes: int, balanced: bool, scale: bool) -> dict[str, Fit]:
    """The `Fit` of each model, by name. Tuning uses the rows `train`, standardised if `scale`."""
    linear = "logistic regression" if classes else "ridge regression"
    return {
        linear: partial(_linear_model, classes=classes, balanced=balanced),
        "tuned RBF SVM": _tuned_svm(train.features, train.labels, classes, balanced, scale),
    }


def _linear_model(features: qb.Array, labels: qb.Array, classes: int, balanced: bool) -> Predictor:
    """Logistic regression with the default penalty, or ridge regression with a tuned one."""
    sample = splits.subsample(len(labels), _MAX_LINEAR_ROWS)
    features, labels = features[sample], labels[sample]
    if len(np.unique(labels)) == 1:
        return _constant(labels[0], classes)
    if not classes:
        ridge = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-3, 3, 13)))
        ridge.fit(features, labels)
        return lambda rows: ridge.predict(rows)[:, np.newaxis]
    weights = "balanced" if balanced else None
    logistic = LogisticRegression(class_weight=weights, tol=1e-6, max_iter=1000)
    model = make_pipeline(StandardScaler(), logistic).fit(features, labels)
    return lambda rows: model.predict_proba(rows) @ np.eye(classes)[model.classes_]


def _tuned_svm(
    features: qb.Array, labels: qb.Array, classes: int, balanced: bool, scale: bool
) -> Fit:
    """The `Fit` of an RBF support vector machine, with C and gamma tuned on these rows."""
    scaler = StandardScaler(with_std=scale).fit(features)
    sample = splits.subsample(len(labels), _MAX_TUNING_ROWS)
    rows = scaler.transform(features[sample]).tobytes(), labels[sample].astype(float).tobytes()
    cost, gamma, factor = _tune_svm(*rows, classes, balanced)

    def fit(features: qb.Array, labels: qb.Array) -> Predictor:
        sample = splits.subsample(len(labels), _MAX_KERNEL_ROWS)
        scaled = scaler.transform(features[sample])
        outputs = _svm(scaled, labels[sample], classes, balanced, C=cost, gamma=gamma)
        if not classes:
            return lambda rows: outputs(scaler.transform(rows))
        return lambda rows: scoring.softmax(factor * outputs(scaler.transform(rows)))

    return fit


def cross_validated(fit: Fit, features: qb.Array, labels: qb.Array) -> qb.Array:
    """Predict each row from a fit on the other folds."""
    folds = splits.fold_splits(labels, min(_FOLDS, len(labels)), np.random.default_rng(0))
    parts = [fit(features[train], labels[train])(features[held]) for train, held in folds]
    return np.concatenate(parts)[np.argsort(np.concatenate([held for _, held in folds]))]


@lru_cache(maxsize=32)
def _tune_svm(
    feature_bytes: bytes, label_bytes: bytes, classes: int, balanced: bool
) -> tuple[float, float, float]:
    """Cross-validate C, gamma and the factor that calibrates the outputs.

    The rows come as bytes so that they can be a cache key: the runs of a comparison share the
    result.
    """
    labels = np.frombuffer(label_bytes).astype(int if classes else float)
    features = np.frombuffer(feature_bytes).reshape(len(labels), -1)
    tried = []
    for gamma in np.divide(_GAMMAS, features.var(axis=0).sum() or 1.0):
        kernel = rbf_kernel(features, gamma=gamma)
        for cost in _COSTS:
            with config_context(assume_finite=True, skip_parameter_validation=True):
                fit = _on_kernel(kernel, classes, balanced, cost)
                outputs = cross_validated(fit, np.arange(len(labels)), labels)
            score = (
                scoring.accuracy_score(scoring.softmax(outputs), labels, balanced)
                if classes
                else scoring.r2_score(outputs, labels)
            )
            tried.append((score, cost, gamma, outputs))
    _, cost, gamma, outputs = max(tried, key=lambda entry: entry[0])
    return cost, gamma, scoring.calibrated_factor(outputs, labels) if classes else 1.0


def _on_kernel(kernel: qb.Array, classes: int, balanced: bool, cost: float) -> Fit:
    """The `Fit` of a machine whose features are positions in a precomputed `kernel` matrix."""

    def fit(train: qb.Array, labels: qb.Array) -> Predictor:
        columns = kernel[:, train]
        outputs = _svm(columns[train], labels, classes, balanced, C=cost, kernel="precomputed")
        return lambda rows: outputs(columns[rows])

    return fit


def _svm(
    features: qb.Array, labels: qb.Array, classes: int, balanced: bool, **settings: Any
) -> Predictor:
    """Fit a machine. Its predictor gives a decision value for each class, or the number."""
    if len(np.unique(labels)) == 1:
        return _constant(labels[0], classes)
    if not classes:
        centre, spread = labels.mean(), labels.std()
        regressor = SVR(**settings).fit(features, (labels - centre) / spread)
        return lambda rows: centre + spread * regressor.predict(rows)[:, np.newaxis]
    machine = SVC(class_weight="balanced" if balanced else None, **settings).fit(features, labels)

    def decisions(rows: qb.Array) -> qb.Array:
        values = machine.decision_function(rows)
        values = np.column_stack([-values, values]) if values.ndim == 1 else values
        all_classes = np.full((len(rows), classes), -1.0)
        all_classes[:, machine.classes_] = values
        return all_classes

    return decisions


def _constant(label: float, classes: int) -> Predictor:
    row = np.eye(classes)[int(label)] if classes else [label]
    return lambda rows: np.tile(row, (len(rows), 1))
