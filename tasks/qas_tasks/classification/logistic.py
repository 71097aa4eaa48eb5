"""Multinomial logistic regression, the baseline of the tasks on classical data.

scikit-learn has it too, but takes longer to import than a small search takes to run.
"""

import numpy as np

import qas_bench as qb

_MOST_ROWS = 100_000


class LogisticRegression:
    """Fitted on standardised features, with the penalty of scikit-learn's default."""

    def __init__(self, features: qb.Array, labels: qb.Array, classes: int, balanced: bool) -> None:
        from scipy.optimize import minimize

        step = -(-len(labels) // _MOST_ROWS)
        features, labels = features[::step], labels[::step]
        spread = features.std(axis=0)
        self._centre, self._spread = features.mean(axis=0), np.where(spread > 1e-12, spread, 1)
        design, targets = self._design(features), np.eye(classes)[labels]
        weights = row_weights(labels, balanced)[:, np.newaxis]
        # With two classes scikit-learn fits the difference of the two columns used here.
        penalty = np.full((design.shape[1], 1), (2 if classes == 2 else 1) / len(labels))
        penalty[-1] = 0

        def loss(flat: qb.Array) -> tuple[float, qb.Array]:
            matrix = flat.reshape(-1, classes)
            logs = _log_softmax(design @ matrix)
            value = (penalty * matrix**2).sum() / 2 - (weights * targets * logs).sum()
            slope = penalty * matrix + design.T @ (weights * (np.exp(logs) - targets))
            return value, slope.ravel()

        start = np.zeros(design.shape[1] * classes)
        fit = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300})
        self._matrix = fit.x.reshape(-1, classes)

    def probabilities(self, features: qb.Array) -> qb.Array:
        """The chance of each class (columns) for each row."""
        return np.asarray(np.exp(_log_softmax(self._design(features) @ self._matrix)))

    def _design(self, features: qb.Array) -> qb.Array:
        return np.column_stack([(features - self._centre) / self._spread, np.ones(len(features))])


def row_weights(labels: qb.Array, balanced: bool) -> qb.Array:
    """Weights that sum to 1: equal for all rows, or if `balanced` equal for all classes."""
    _, position, counts = np.unique(labels, return_inverse=True, return_counts=True)
    weights = 1 / counts[position] if balanced else np.ones(len(labels))
    return np.asarray(weights / weights.sum())


def _log_softmax(scores: qb.Array) -> qb.Array:
    shifted = scores - scores.max(axis=1, keepdims=True)
    return np.asarray(shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True)))
