"""Scores and metrics of predictions. Integer labels are classes, and float labels are numbers.

A prediction has a row for each label: the probability of each class, or the one number.
"""

from functools import partial

import numpy as np

import qas_bench as qb

_CALIBRATION_FACTORS = np.geomspace(0.1, 100, 61)


def row_weights(
    labels: qb.Array, balanced: bool, sample_weights: qb.Array | None = None
) -> qb.Array:
    """Row weights that sum to 1. If `balanced`, every class gets the same total."""
    weights = np.ones(len(labels)) if sample_weights is None else sample_weights
    if balanced:
        position = np.unique(labels, return_inverse=True)[1]
        weights = weights / np.bincount(position, weights)[position]
    return np.asarray(weights / weights.sum())


def accuracy_score(
    probabilities: qb.Array,
    labels: qb.Array,
    balanced: bool,
    sample_weights: qb.Array | None = None,
) -> float:
    """The accuracy, with ties broken by the squared error.

    The error's weight is too small to outweigh one row, but it gives a search a gradient to follow.
    """
    weights = row_weights(labels, balanced, sample_weights)
    correct, errors = _is_correct(probabilities, labels), _squared_errors(probabilities, labels)
    return float(weights @ correct - weights.min() * (weights @ errors))


def brier_score(
    probabilities: qb.Array,
    labels: qb.Array,
    balanced: bool,
    sample_weights: qb.Array | None = None,
) -> float:
    """One minus the squared error, which tells close circuits apart better than accuracy does."""
    return float(
        1 - row_weights(labels, balanced, sample_weights) @ _squared_errors(probabilities, labels)
    )


def r2_score(predictions: qb.Array, labels: qb.Array, weights: qb.Array | None = None) -> float:
    """The share of the labels' variance that `predictions` explain."""
    mean = partial(np.average, weights=weights)
    variance = mean((labels - mean(labels)) ** 2)
    return float(1 - mean((predictions[:, 0] - labels) ** 2) / (variance or 1.0))


def report_metrics(predictions: qb.Array, labels: qb.Array) -> dict[str, float]:
    """The test metrics that a run reports, the main one first.

    Balanced accuracy is left out if a class has no row, since it would say nothing of that class.
    """
    if labels.dtype.kind == "f":
        error = float(np.sqrt(np.mean((predictions[:, 0] - labels) ** 2)))
        return {"test_r2": r2_score(predictions, labels), "test_rmse": error}
    correct = _is_correct(predictions, labels)
    metrics = {"test_accuracy": float(correct.mean())}
    if np.isin(range(predictions.shape[1]), labels).all():
        metrics["test_balanced_accuracy"] = float(row_weights(labels, balanced=True) @ correct)
    return metrics | {"test_squared_error": float(_squared_errors(predictions, labels).mean())}


def linear_targets(labels: qb.Array, classes: int) -> qb.Array:
    """The targets of a linear readout: +1 in the column of a row's class, and -1 in the others.

    Two classes need only the second's column. With no classes, the one column is the labels.
    """
    if not classes:
        return labels[:, np.newaxis]
    signs = np.asarray(2 * np.eye(classes)[labels] - 1)
    return signs[:, 1:].copy() if classes == 2 else signs


def clipped_probabilities(margins: qb.Array) -> qb.Array:
    """Class probabilities from outputs fitted to `linear_targets`. They need not sum to 1."""
    return np.asarray((1 + _per_class(margins).clip(-1, 1)) / 2)


def softmax(outputs: qb.Array) -> qb.Array:
    """Class probabilities from a logit for each class, or from the log odds of two."""
    scores = _per_class(outputs / 2 if outputs.shape[1] == 1 else outputs)
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def calibrated_factor(
    outputs: qb.Array, labels: qb.Array, weights: qb.Array | None = None
) -> float:
    """The factor on held-out `outputs` that maximises the likelihood of `labels` under softmax.

    As in Platt's scaling, the labels are smoothed a little, so that no probability reaches 1.
    """
    classes, smoothing = max(2, outputs.shape[1]), 1 / (len(labels) + 2)
    targets = np.eye(classes)[labels] * (1 - smoothing) + smoothing / classes
    if weights is not None:
        targets *= weights[:, np.newaxis]
    likelihoods = [
        (targets * np.log(softmax(k * outputs) + 1e-300)).sum() for k in _CALIBRATION_FACTORS
    ]
    return float(_CALIBRATION_FACTORS[np.argmax(likelihoods)])


def _per_class(margins: qb.Array) -> qb.Array:
    return np.column_stack([-margins, margins]) if margins.shape[1] == 1 else margins


def _is_correct(probabilities: qb.Array, labels: qb.Array) -> qb.Array:
    # A tie must not be decided by rounding noise, which could carry the label.
    return np.asarray(probabilities.round(5).argmax(axis=1) == labels)


def _squared_errors(probabilities: qb.Array, labels: qb.Array) -> qb.Array:
    targets = labels[:, np.newaxis] == np.arange(probabilities.shape[1])
    return np.asarray(((probabilities - targets) ** 2).sum(axis=1) / 2)
