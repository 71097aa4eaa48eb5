"""A linear function of a circuit's measured outcomes, fitted without gradient descent.

Ridge regression predicts numbers. For classes, it is repeated on the rows inside the margin until
those stay the same, which minimises the squared hinge loss. Either way the fit also says what each
row would get if it were left out, and that chooses the penalty.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import qas_bench as qb

_PENALTIES = 3 * 10.0 ** np.arange(1, -8, -1)
"""Ridge penalties, for outcomes that are scaled to a total variance of 1."""
_MARGIN_PENALTIES = _PENALTIES[:6]
_NOISE_LEVELS = 10.0 ** np.arange(-4, 1.1, 0.5)
_CONSTANT = 3.0
"""The value of the intercept's column: large, so that the penalty hardly touches it."""
_LEAST_SPREAD = 1e-5
"""Outcomes that vary less than this are constant but for rounding."""
_MOST_REPEATS = 25
_GRAM_ROWS = 2000


@dataclass(frozen=True)
class LinearReadout:
    """The function `outcomes @ weights + intercept`, with a column for each target.

    Attributes:
        weights: A row for each outcome of the measured qubits, the first qubit the highest bit.
        intercept: A number for each target.
        left_out: What each fitted row gets from a fit on the others. For classes this is an
            estimate, which supposes that the same other rows stay inside the margin.
    """

    weights: qb.Array
    intercept: qb.Array
    left_out: qb.Array

    @classmethod
    def fit(
        cls, outcomes: qb.Array, targets: qb.Array, importance: qb.Array, margin: bool
    ) -> LinearReadout:
        """The readout with the least leave-one-out loss.

        Args:
            outcomes: The measured probabilities, a row for each of `targets`.
            targets: A column for each number to predict.
            importance: The weight of each row in the loss. They sum to 1.
            margin: Whether the targets are ±1, and an output beyond its target costs nothing.
        """
        centre = outcomes.mean(axis=0)
        used = np.flatnonzero(np.ptp(outcomes, axis=0))
        centred = outcomes[:, used] - centre[used]
        spread = np.sqrt((centred**2).sum(axis=1).mean())
        spread = spread if spread > _LEAST_SPREAD else np.inf
        offset = np.zeros(targets.shape[1]) if margin else targets.mean(axis=0)
        design = np.column_stack([centred / spread, np.full(len(outcomes), _CONSTANT)])
        solution, left_out = _Ridge(design, importance).best(targets - offset, margin)
        weights = np.zeros((outcomes.shape[1], targets.shape[1]))
        weights[used] = solution[:-1] / spread
        return cls(weights, offset + _CONSTANT * solution[-1] - centre @ weights, left_out + offset)

    def __call__(self, outcomes: qb.Array) -> qb.Array:
        """The outputs for rows of measured probabilities."""
        return np.asarray(outcomes @ self.weights + self.intercept)

    def times(self, factor: float) -> LinearReadout:
        """The readout whose outputs are `factor` times these."""
        return LinearReadout(factor * self.weights, factor * self.intercept, factor * self.left_out)


class _Ridge:
    """Weighted ridge regressions on subsets of the rows of one design matrix."""

    def __init__(self, design: qb.Array, importance: qb.Array) -> None:
        self._importance = importance
        self._roots = np.sqrt(importance * len(importance))
        self._design = design * self._roots[:, np.newaxis]
        self._gram = self._design @ self._design.T if len(design) <= _GRAM_ROWS else None

    def best(self, targets: qb.Array, margin: bool) -> tuple[qb.Array, qb.Array]:
        """The weights and the left-out outputs under the best penalty."""
        inside = np.ones(targets.T.shape, dtype=bool)
        fits, losses = [], []
        for penalty in _MARGIN_PENALTIES if margin else _PENALTIES:
            columns = zip(targets.T, inside, strict=True)
            solved = [self._fit(column, rows, penalty, margin) for column, rows in columns]
            weights, left_out = (np.column_stack(part) for part in zip(*solved, strict=True))
            errors = (1 - targets * left_out).clip(0) if margin else targets - left_out
            fits.append((weights, left_out))
            losses.append(self._importance @ (errors**2).sum(axis=1))
            if len(losses) > 2 and losses[-1] > losses[-2] > losses[-3]:
                break
        return fits[np.argmin(losses)]

    def _fit(
        self, target: qb.Array, inside: qb.Array, penalty: float, margin: bool
    ) -> tuple[qb.Array, qb.Array]:
        """One target's weights and left-out outputs. The mask `inside` is updated in place."""
        from scipy.linalg import cho_solve, lapack, solve_triangular

        scaled = target * self._roots
        for _ in range(_MOST_REPEATS):
            rows = np.flatnonzero(inside)
            design = self._design[rows]
            # The system has an unknown for each row or for each column, whichever are fewer.
            by_row = len(rows) <= design.shape[1]
            if not by_row:
                matrix = design.T @ design
            else:
                matrix = design @ design.T if self._gram is None else self._gram[rows][:, rows]
            matrix.flat[:: len(matrix) + 1] += penalty
            factor = lapack.dpotrf(matrix, lower=True)[0]
            known = scaled[rows] if by_row else scaled[rows] @ design
            solution = cho_solve((factor, True), known, check_finite=False)
            weights = solution @ design if by_row else solution
            outputs = self._design @ weights / self._roots
            now = target * outputs < 1
            if not margin or not now.any() or np.array_equal(now, inside):
                break
            inside[:] = now
        if by_row:
            misses = solution / (lapack.dtrtri(factor, lower=True)[0] ** 2).sum(axis=0)
            outputs[rows] = target[rows] - misses / self._roots[rows]
        else:
            projected = solve_triangular(factor, design.T, lower=True, check_finite=False)
            leverage = (projected**2).sum(axis=0)
            outputs[rows] = target[rows] - (target - outputs)[rows] / (1 - leverage)
        return weights, outputs


class ReadoutEvidence(qb.Objective):
    """Trains a circuit to give outcomes of which `targets` are a simple linear function.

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
        if variance < _LEAST_SPREAD**2 or not targets.any():
            return float(np.log((targets**2).sum() / len(rows) or 1.0)), np.zeros(outputs.shape)
        value, axes, precisions = _evidence(centred @ centred.T, targets)
        duals = axes @ (precisions[:, np.newaxis] * (axes.T @ targets))
        slopes = (axes * precisions) @ (axes.T @ centred) / (len(rows) - 1)
        slopes -= duals @ (duals.T @ centred) / (duals * targets).sum()
        slopes -= centred * (slopes * centred).sum() / (len(rows) * variance)
        return value, 2 * slopes / variance

    def batches(self, rng: np.random.Generator, steps: int, size: int) -> qb.Array:
        """As for any objective, but with no row twice in a batch: it would predict itself."""
        count = len(self.inputs)
        if count <= size or not steps:
            return super().batches(rng, steps, size)
        return np.array([rng.choice(count, size, replace=False) for _ in range(steps)])


def negative_evidence(kernel: qb.Array, targets: qb.Array) -> float:
    """The loss of `ReadoutEvidence` for any `kernel` matrix."""
    centred = kernel - kernel.mean(axis=0) - kernel.mean(axis=1, keepdims=True) + kernel.mean()
    if centred.trace() < _LEAST_SPREAD**2 or not np.ptp(targets, axis=0).any():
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
