"""The linear readout: a linear function of a circuit's outcome probabilities, fitted directly.

Numbers are predicted by ridge regression. For classes, the regression is repeated on the rows
inside the margin until those stay the same, which minimises the squared hinge loss. Either fit also
gives leave-one-out predictions, and those choose the penalty.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import qas_bench as qb

_PENALTIES = 3 * 10.0 ** np.arange(1, -8, -1)
"""Ridge penalties, for outcomes that are scaled to a total variance of 1."""
_MARGIN_PENALTIES = _PENALTIES[:6]
_NOISE_LEVELS = 10.0 ** np.arange(-4, 1.1, 0.5)
_INTERCEPT_COLUMN = 3.0
"""The value of the intercept's column: large, so that the penalty hardly touches it."""
_MIN_SPREAD = 1e-5
"""Outcomes that vary less than this are constant but for rounding."""
_MAX_ITERATIONS = 25
_MAX_GRAM_ROWS = 2000
"""Up to this many rows, their Gram matrix is computed once for all fits."""


@dataclass(frozen=True)
class LinearReadout:
    """The function `outcomes @ weights + intercept`, with a column for each target.

    Attributes:
        weights: A row for each outcome of the measured qubits, the first qubit the highest bit.
        intercept: A number for each target.
        left_out: The leave-one-out output for each fitted row. For classes this is an
            estimate, which supposes that the same other rows stay inside the margin.
    """

    weights: qb.Array
    intercept: qb.Array
    left_out: qb.Array

    @classmethod
    def fit(
        cls, outcomes: qb.Array, targets: qb.Array, row_weights: qb.Array, margin: bool
    ) -> LinearReadout:
        """Fit the readout, with the penalty that has the lowest leave-one-out loss.

        Args:
            outcomes: The measured probabilities, a row for each of `targets`.
            targets: A column for each number to predict.
            row_weights: The weight of each row in the loss. They sum to 1.
            margin: Whether the targets are ±1, and an output beyond its target costs nothing.
        """
        centre = outcomes.mean(axis=0)
        used = np.flatnonzero(np.ptp(outcomes, axis=0))
        centred = outcomes[:, used] - centre[used]
        spread = np.sqrt((centred**2).sum(axis=1).mean())
        if not spread > _MIN_SPREAD:
            spread = np.inf  # This sets every weight to zero.
        offset = np.zeros(targets.shape[1]) if margin else targets.mean(axis=0)
        design = np.column_stack([centred / spread, np.full(len(outcomes), _INTERCEPT_COLUMN)])
        solution, left_out = _Ridge(design, row_weights).best(targets - offset, margin)
        weights = np.zeros((outcomes.shape[1], targets.shape[1]))
        weights[used] = solution[:-1] / spread
        intercept = offset + _INTERCEPT_COLUMN * solution[-1] - centre @ weights
        return cls(weights, intercept, left_out + offset)

    def __call__(self, outcomes: qb.Array) -> qb.Array:
        """The outputs for rows of measured probabilities."""
        return np.asarray(outcomes @ self.weights + self.intercept)

    def multiplied(self, factor: float) -> LinearReadout:
        """The readout whose outputs are `factor` times these."""
        return LinearReadout(factor * self.weights, factor * self.intercept, factor * self.left_out)


class _Ridge:
    """Weighted ridge regressions on subsets of the rows of one design matrix."""

    def __init__(self, design: qb.Array, row_weights: qb.Array) -> None:
        self._row_weights = row_weights
        self._roots = np.sqrt(row_weights * len(row_weights))
        self._design = design * self._roots[:, np.newaxis]
        self._gram = self._design @ self._design.T if len(design) <= _MAX_GRAM_ROWS else None

    def best(self, targets: qb.Array, margin: bool) -> tuple[qb.Array, qb.Array]:
        """The weights and the leave-one-out outputs under the best penalty."""
        inside = np.ones(targets.T.shape, dtype=bool)
        fits, losses = [], []
        for penalty in _MARGIN_PENALTIES if margin else _PENALTIES:
            columns = zip(targets.T, inside, strict=True)
            solved = [self._fit(column, rows, penalty, margin) for column, rows in columns]
            weights, left_out = (np.column_stack(part) for part in zip(*solved, strict=True))
            errors = (1 - targets * left_out).clip(0) if margin else targets - left_out
            fits.append((weights, left_out))
            losses.append(self._row_weights @ (errors**2).sum(axis=1))
            if len(losses) > 2 and losses[-1] > losses[-2] > losses[-3]:  # Past the minimum.
                break
        return fits[np.argmin(losses)]

    def _fit(
        self, target: qb.Array, inside: qb.Array, penalty: float, margin: bool
    ) -> tuple[qb.Array, qb.Array]:
        """Fit one target on the rows `inside` the margin, and update that mask in place."""
        from scipy.linalg import cho_solve, lapack, solve_triangular

        scaled = target * self._roots
        for _ in range(_MAX_ITERATIONS):
            rows = np.flatnonzero(inside)
            design = self._design[rows]
            # The dual system has an unknown for each row, and the primal one for each column.
            dual = len(rows) <= design.shape[1]
            if not dual:
                matrix = design.T @ design
            elif self._gram is None:
                matrix = design @ design.T
            else:
                matrix = self._gram[rows][:, rows]
            matrix.flat[:: len(matrix) + 1] += penalty
            factor = lapack.dpotrf(matrix, lower=True)[0]
            right_side = scaled[rows] if dual else scaled[rows] @ design
            solution = cho_solve((factor, True), right_side, check_finite=False)
            weights = solution @ design if dual else solution
            outputs = self._design @ weights / self._roots
            now_inside = target * outputs < 1
            if not margin or not now_inside.any() or np.array_equal(now_inside, inside):
                break
            inside[:] = now_inside
        # The leave-one-out residuals follow in closed form, from the same Cholesky factor.
        if dual:
            residuals = solution / (lapack.dtrtri(factor, lower=True)[0] ** 2).sum(axis=0)
            outputs[rows] = target[rows] - residuals / self._roots[rows]
        else:
            projected = solve_triangular(factor, design.T, lower=True, check_finite=False)
            leverage = (projected**2).sum(axis=0)
            outputs[rows] = target[rows] - (target - outputs)[rows] / (1 - leverage)
        return weights, outputs


class ReadoutEvidence(qb.Objective):
    """The loss that trains a circuit for a linear readout.

    The loss is the negative log marginal likelihood per row of Bayesian linear regression. Unlike
    the training error, it rises when the readout could fit any targets at all.
    """

    def __init__(self, inputs: qb.Inputs, reads: int, targets: qb.Array) -> None:
        super().__init__(inputs, qb.Probabilities(reads))
        self.targets = targets

    def loss(self, outputs: qb.Array, rows: qb.Array) -> tuple[float, qb.Array]:
        centred = outputs - outputs.mean(axis=0)
        targets = self.targets[rows] - self.targets[rows].mean(axis=0)
        variance = (centred**2).sum() / len(rows)
        if variance < _MIN_SPREAD**2 or not targets.any():
            return float(np.log((targets**2).sum() / len(rows) or 1.0)), np.zeros(outputs.shape)
        value, axes, precisions = _evidence(centred @ centred.T, targets)
        duals = axes @ (precisions[:, np.newaxis] * (axes.T @ targets))
        gradient = (axes * precisions) @ (axes.T @ centred) / (len(rows) - 1)
        gradient -= duals @ (duals.T @ centred) / (duals * targets).sum()
        gradient -= centred * (gradient * centred).sum() / (len(rows) * variance)
        return value, 2 * gradient / variance

    def batches(self, rng: np.random.Generator, steps: int, size: int) -> qb.Array:
        """Draw batches without replacement, since a row that is there twice predicts itself."""
        count = len(self.inputs)
        if count <= size or not steps:
            return super().batches(rng, steps, size)
        return np.array([rng.choice(count, size, replace=False) for _ in range(steps)])


def negative_evidence(kernel: qb.Array, targets: qb.Array) -> float:
    """The loss of `ReadoutEvidence` for any `kernel` matrix."""
    centred = kernel - kernel.mean(axis=0) - kernel.mean(axis=1, keepdims=True) + kernel.mean()
    if centred.trace() < _MIN_SPREAD**2 or not np.ptp(targets, axis=0).any():
        return np.inf
    return _evidence(centred, targets - targets.mean(axis=0))[0]


def _evidence(kernel: qb.Array, targets: qb.Array) -> tuple[float, qb.Array, qb.Array]:
    """The loss at the likeliest noise level, and the eigensystem of the inverse covariance."""
    variances, axes = np.linalg.eigh(kernel)
    precisions = 1 / (variances.clip(0)[:, np.newaxis] / variances.mean() + _NOISE_LEVELS)
    misfit = ((axes.T @ targets) ** 2).sum(axis=1) @ precisions / len(targets)
    # Centring leaves one direction without variance, and it is no part of the likelihood.
    losses = np.log(misfit) - np.log(precisions[1:]).mean(axis=0)
    return float(losses.min()), axes, precisions[:, losses.argmin()]


class WeightedEvidence(ReadoutEvidence):
    """`ReadoutEvidence` for weighted rows, each scaled by the root of its weight."""

    def __init__(self, inputs: qb.Inputs, reads: int, targets: qb.Array, weights: qb.Array) -> None:
        self._weights = weights[:, np.newaxis]
        centred = targets - np.average(targets, axis=0, weights=weights)
        super().__init__(inputs, reads, np.sqrt(self._weights) * centred)

    def loss(self, outputs: qb.Array, rows: qb.Array) -> tuple[float, qb.Array]:
        weights = self._weights[rows]
        roots, shares = np.sqrt(weights), weights / weights.sum()
        value, gradient = super().loss(roots * (outputs - (shares * outputs).sum(axis=0)), rows)
        gradient = roots * gradient
        return value, gradient - shares * gradient.sum(axis=0)
