"""From a data set's values to comparable columns of numbers, fitted on training rows alone.

scikit-learn does the fitting. What it finds is kept as plain arrays, so that a run folder can
store it, and a worker can apply it without the second that importing scikit-learn takes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import Samples

MOST_CATEGORIES = 16
_QUANTILES = 50
_LARGEST_NORMAL_SCORE = 2.7


@dataclass(frozen=True)
class Columns:
    """Fills missing values, turns words into indicators and scales, column by column.

    Attributes:
        names: The names of the resulting columns. Every array has an entry for each.
        source: Which column of the values it is made from.
        fill: What stands in for a missing value.
        word: The word that it indicates, or NaN for a column of numbers.
        shift: What is subtracted from a number.
        scale: What it is then divided by.
        quantiles: A row per quantile, if numbers are first replaced by their normal scores.
    """

    names: list[str]
    source: qb.Array
    fill: qb.Array
    word: qb.Array
    shift: qb.Array
    scale: qb.Array
    quantiles: qb.Array | None = None

    @classmethod
    def fit(cls, samples: Samples, rows: qb.Array, scaling: str) -> Columns:
        """The columns that suit the training `rows` of `samples`."""
        values = samples.values[rows]
        if scaling == "none" and values.dtype.kind in "iu":  # Pixels, of which none is missing.
            plan = [(name, source, 0.0, np.nan) for source, name in enumerate(samples.columns)]
        else:
            plan = _plan(samples, values, keep_constant=scaling == "none")
        names, source, fill, word = zip(*plan, strict=True)
        arrays = np.array(source), np.array(fill, dtype=float), np.array(word, dtype=float)
        unscaled = cls(list(names), *arrays, np.zeros(len(plan)), np.ones(len(plan)))
        return unscaled if scaling == "none" else unscaled._scaled(values, scaling)

    def __call__(self, values: qb.Array) -> qb.Array:
        """The columns for rows of `values`."""
        columns = values[:, self.source].astype(float, copy=False)
        np.copyto(columns, self.fill, where=np.isnan(columns))
        words = ~np.isnan(self.word)
        indicators = columns[:, words] == self.word[words]
        if self.quantiles is not None:
            columns = _normal_scores(columns, self.quantiles)
        columns -= self.shift
        columns /= self.scale
        columns[:, words] = indicators
        return columns

    def _scaled(self, values: qb.Array, scaling: str) -> Columns:
        from sklearn.preprocessing import MinMaxScaler, QuantileTransformer, StandardScaler

        known, quantiles = values[:, self.source].astype(float, copy=False), None
        if scaling == "minmax":
            ranges = MinMaxScaler().fit(known)
            return replace(self, shift=ranges.data_min_, scale=ranges.data_range_)
        if scaling == "quantile":
            ranks = QuantileTransformer(n_quantiles=min(_QUANTILES, len(known)), subsample=None)
            quantiles = ranks.fit(known).quantiles_
            known = _normal_scores(known, quantiles)
        moments = StandardScaler().fit(known)
        return replace(self, shift=moments.mean_, scale=moments.scale_, quantiles=quantiles)


def _plan(
    samples: Samples, values: qb.Array, keep_constant: bool
) -> list[tuple[str, int, float, float]]:
    """The name, source, fill and word of each column."""
    plan = []
    for source, name in enumerate(samples.columns):
        known = values[:, source].astype(float)
        known = known[~np.isnan(known)]
        if not len(known) or (not keep_constant and known.min() == known.max()):
            continue
        if source in samples.categories:
            counts = np.bincount(known.astype(int))
            common = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
            # Of two words, one says everything.
            for word in sorted(common[:MOST_CATEGORIES])[len(common) == 2 :]:
                plan.append((f"{name}={samples.categories[source][word]}", source, common[0], word))
        else:
            plan.append((name, source, np.median(known), np.nan))
    if not plan:
        raise qb.InputError("no column varies over the training rows: there is nothing to learn")
    return plan


def _normal_scores(columns: qb.Array, quantiles: qb.Array) -> qb.Array:
    """Each value's place among its column's `quantiles`, on the scale of a normal distribution."""
    shares = np.linspace(0, 1, len(quantiles))[1:-1]
    levels = [-_LARGEST_NORMAL_SCORE, *map(NormalDist().inv_cdf, shares), _LARGEST_NORMAL_SCORE]
    scores = np.empty(columns.shape)
    for i, column in enumerate(columns.T):
        distinct, position = np.unique(quantiles[:, i], return_inverse=True)
        means = np.bincount(position, levels) / np.bincount(position)
        scores[:, i] = np.interp(column, distinct, means)
    return scores
