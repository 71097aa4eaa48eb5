"""Preprocessing: from a data set's values to the few features that a circuit takes.

`Columns` imputes, one-hot encodes and scales, and `Features` then reduces the dimension. Both are
fitted on training rows alone, by scikit-learn. The fits are kept as plain arrays, so that a run
folder can store them, and a worker can apply them without the slow import of scikit-learn.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.classification.options import ClassifierOptions
from qas_tasks.classification.readout import negative_evidence
from qas_tasks.classification.samples import Samples
from qas_tasks.classification.splits import subsample

MAX_CATEGORIES = 16
_QUANTILES = 50
_MAX_NORMAL_SCORE = 2.7

_MAX_TREE_ROWS = 20_000
_MAX_SIGN_ROWS = 2000
_CHUNK_CELLS = 1 << 21
_MIN_VARIANCE = 1e-3
"""Whitening treats a direction as having at least this share of the mean variance."""
_MAX_COMPARED_ROWS = 400
_KERNEL_WIDTHS = (0.02, 0.15, 0.6, 2, 8)
_MIN_COSINE = 0.5
"""Rows within 60° of their mean are far from each other's negatives."""


@dataclass(frozen=True)
class Columns:
    """Imputes missing values, one-hot encodes categories and scales, column by column.

    Attributes:
        names: The names of the resulting columns. Every array has an entry for each.
        source: Which column of the values it is made from.
        fill: What stands in for a missing value.
        category: The category that it indicates, or NaN for a column of numbers.
        shift: What is subtracted from a number.
        scale: What it is then divided by.
        quantiles: A row per quantile, if numbers are first replaced by their normal scores.
    """

    names: list[str]
    source: qb.Array
    fill: qb.Array
    category: qb.Array
    shift: qb.Array
    scale: qb.Array
    quantiles: qb.Array | None = None

    @classmethod
    def fit(cls, samples: Samples, rows: qb.Array, scaling: str) -> Columns:
        """Fit the columns on the training `rows` of `samples`."""
        values = samples.values[rows]
        if scaling == "none" and values.dtype.kind in "iu":  # Pixels, of which none is missing.
            plan = [(name, source, 0.0, np.nan) for source, name in enumerate(samples.columns)]
        else:
            plan = _column_plan(samples, values, keep_constant=scaling == "none")
        names, source, fill, category = zip(*plan, strict=True)
        arrays = np.array(source), np.array(fill, dtype=float), np.array(category, dtype=float)
        unscaled = cls(list(names), *arrays, np.zeros(len(plan)), np.ones(len(plan)))
        return unscaled if scaling == "none" else unscaled._scaled(values, scaling)

    def __call__(self, values: qb.Array) -> qb.Array:
        """Transform rows of `values`."""
        columns = values[:, self.source].astype(float, copy=False)
        np.copyto(columns, self.fill, where=np.isnan(columns))
        is_indicator = ~np.isnan(self.category)
        indicators = columns[:, is_indicator] == self.category[is_indicator]
        if self.quantiles is not None:
            columns = _normal_scores(columns, self.quantiles)
        columns -= self.shift
        columns /= self.scale
        columns[:, is_indicator] = indicators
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


def _column_plan(
    samples: Samples, values: qb.Array, keep_constant: bool
) -> list[tuple[str, int, float, float]]:
    """The name, source, fill and category of each column."""
    plan = []
    for source, name in enumerate(samples.columns):
        known = values[:, source].astype(float)
        known = known[~np.isnan(known)]
        if not len(known) or (not keep_constant and known.min() == known.max()):
            continue
        if source in samples.categories:
            counts = np.bincount(known.astype(int))
            common = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
            indicated = sorted(common[:MAX_CATEGORIES])
            if len(common) == 2:  # The second's indicator says everything.
                del indicated[0]
            for category in indicated:
                label = f"{name}={samples.categories[source][category]}"
                plan.append((label, source, common[0], category))
        else:
            plan.append((name, source, np.median(known), np.nan))
    if not plan:
        raise qb.InputError("no column varies over the training rows: there is nothing to learn")
    return plan


def _normal_scores(columns: qb.Array, quantiles: qb.Array) -> qb.Array:
    """Map each column to a standard normal distribution, through its `quantiles`."""
    shares = np.linspace(0, 1, len(quantiles))[1:-1]
    levels = [-_MAX_NORMAL_SCORE, *map(NormalDist().inv_cdf, shares), _MAX_NORMAL_SCORE]
    scores = np.empty(columns.shape)
    for i, column in enumerate(columns.T):
        distinct, position = np.unique(quantiles[:, i], return_inverse=True)
        means = np.bincount(position, levels) / np.bincount(position)
        scores[:, i] = np.interp(column, distinct, means)
    return scores


@dataclass(frozen=True)
class Features:
    """An affine map from the prepared columns to the features.

    Attributes:
        columns: What prepares the columns.
        names: What each feature is.
        centre: What is subtracted from the columns.
        axes: The matrix that they are then multiplied by, if any.
        low: The value of each feature that becomes 0, if features are scaled to [0, 1].
        width: How far above `low` it becomes 1.
        constant: The first feature, if one is added that is the same for all rows.
    """

    columns: Columns
    names: list[str]
    centre: qb.Array
    axes: qb.Array | None = None
    low: qb.Array | None = None
    width: qb.Array | None = None
    constant: float | None = None

    @classmethod
    def fit(
        cls,
        columns: Columns,
        count: int,
        qubits: int,
        values: qb.Array,
        labels: qb.Array,
        options: ClassifierOptions,
    ) -> Features:
        """Fit a map to `count` features on the training rows' `values` and `labels`."""
        if _needs_constant(columns, count, values, options):
            features = cls._selected(columns, min(count, 2**qubits - 1), values, labels, options)
            # At the rows' typical length, the state varies most with them.
            length = float(np.sqrt((features(values) ** 2).sum(axis=1).mean()))
            return replace(features, names=["constant", *features.names], constant=length or 1.0)
        features = cls._selected(columns, count, values, labels, options)
        # An image's amplitudes are its pixels, and scaling each on its own would distort it.
        if not options.rescale or (options.encoding, options.scaling) == ("amplitude", "none"):
            return features
        selected = features(values)
        if options.encoding == "circuit":
            return features._centred(values, np.eye(count) / (_spread(selected) or 1.0))
        widths = np.ptp(selected, axis=0)
        # A component beyond the rank of the data is rounding noise, not to be magnified.
        noise = 1e-9 * widths.max() if features.axes is not None else 0.0
        widths = np.where(widths > noise, widths, np.inf)
        return replace(features, low=selected.min(axis=0), width=widths)

    @classmethod
    def _selected(
        cls,
        columns: Columns,
        count: int,
        values: qb.Array,
        labels: qb.Array,
        options: ClassifierOptions,
    ) -> Features:
        """Reduce the columns to `count` features, whitened if asked for but not rescaled."""
        features = cls(columns, columns.names, np.zeros(len(columns.names)))
        if count > len(columns.names):  # A fold in which fewer columns vary than in the first.
            names = [*columns.names, *["nothing"] * (count - len(columns.names))]
            features = replace(features, names=names, axes=np.eye(len(columns.names), count))
        elif count < len(columns.names) and options.selection == "pca":
            centre, axes = _principal_axes(columns(values), count)
            features = cls(columns, [f"component {i + 1}" for i in range(count)], centre, axes)
        elif count < len(columns.names):
            step = math.ceil(len(values) / _MAX_TREE_ROWS)
            chosen = _ranked_by_trees(columns(values[::step]), labels[::step])[:count]
            names = [columns.names[i] for i in chosen]
            axes = (np.arange(len(columns.names))[:, np.newaxis] == chosen).astype(float)
            features = replace(features, names=names, axes=axes)
        if options.whiten:
            features = features._centred(values, _whitening(features(values), options.whiten))
        return features

    def __call__(self, values: qb.Array) -> qb.Array:
        """Transform rows of `values` to features."""
        step = max(1, _CHUNK_CELLS // len(self.centre))
        chunks = (self.columns(values[i : i + step]) for i in range(0, len(values), step))
        if self.axes is not None:
            chunks = ((chunk - self.centre) @ self.axes for chunk in chunks)
        if self.constant is not None:
            chunks = (np.insert(chunk, 0, self.constant, axis=1) for chunk in chunks)
        selected = np.concatenate([np.empty((0, len(self.names))), *chunks])
        if self.low is None:
            return selected
        return np.asarray(((selected - self.low) / self.width).clip(0, 1))

    @property
    def is_centred(self) -> bool:
        """Whether the features are deviations from a mean and nothing else."""
        return self.low is None and self.constant is None and bool(self.centre.any())

    def state(self) -> dict[str, Any]:
        """This map as JSON and arrays, for a run folder."""
        columns = dict(vars(self.columns))
        columns["word"] = columns.pop("category")  # Its key in the format of run folders.
        return vars(self) | {"columns": columns}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Features:
        """The inverse of `state`."""
        columns = dict(state["columns"])
        columns["category"] = columns.pop("word")
        return cls(**{**state, "columns": Columns(**columns)})

    def _centred(self, values: qb.Array, matrix: qb.Array) -> Features:
        """This map, followed by centring on the mean of `values` and multiplying by `matrix`."""
        axes = matrix if self.axes is None else self.axes @ matrix
        return replace(self, centre=self.columns(values).mean(axis=0), axes=axes)


def signs_matter(rows: qb.Array) -> bool:
    """Whether `rows` point in directions so far apart that some could be others' negatives."""
    if ((rows.min(axis=0) >= 0) | (rows.max(axis=0) <= 0)).all():
        return False
    mean = rows.mean(axis=0)
    lengths = np.linalg.norm(rows, axis=1) * np.linalg.norm(mean)
    return not mean.any() or bool((rows @ mean < _MIN_COSINE * lengths).any())


def _needs_constant(
    columns: Columns, count: int, values: qb.Array, options: ClassifierOptions
) -> bool:
    """Whether the features will be signed amplitudes, of which x and -x are the same state."""
    if options.encoding != "amplitude" or not options.constant_amplitude:
        return False
    reduced = count < len(columns.names)
    if options.whiten or (reduced and options.selection == "pca"):
        return True
    rows = columns(values[subsample(len(values), _MAX_SIGN_ROWS)])
    are_states = not reduced and np.allclose(np.linalg.norm(rows, axis=1), 1, atol=1e-4)
    return not are_states and signs_matter(rows)


def best_scaling(samples: Samples, rows: qb.Array, targets: qb.Array) -> str:
    """Choose `standard` or `quantile` scaling, whichever makes `targets` the smoother function.

    Smoothness is the marginal likelihood under a Gaussian kernel of the best width.
    """
    sample = subsample(len(rows), _MAX_COMPARED_ROWS)

    def roughness(scaling: str) -> float:
        columns = Columns.fit(samples, rows, scaling)(samples.values[rows[sample]])
        points = columns @ _whitening(columns, 0.5)
        squares = (points**2).sum(axis=1)
        distances = squares[:, np.newaxis] + squares - 2 * points @ points.T
        distances /= distances.mean() / 2 or 1.0
        return min(
            negative_evidence(np.exp(-k * distances), targets[sample]) for k in _KERNEL_WIDTHS
        )

    return min(("standard", "quantile"), key=roughness)


def _spread(features: qb.Array) -> float:
    return float(np.sqrt(features.var(axis=0).mean()))


def _whitening(features: qb.Array, power: float) -> qb.Array:
    """The symmetric matrix that divides each principal direction by its deviation to `power`."""
    centred = features - features.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred)
    floor = _MIN_VARIANCE * variances.mean() or 1.0
    return np.asarray(axes * (1 + variances.clip(0) / floor) ** (-power / 2) @ axes.T)


def _principal_axes(columns: qb.Array, count: int) -> tuple[qb.Array, qb.Array]:
    """The mean of `columns` and their first `count` axes; zeros where there are too few rows."""
    from sklearn.decomposition import PCA

    centre, (rows, width) = columns.mean(axis=0), columns.shape
    columns -= centre
    solver = "full" if rows < width else "covariance_eigh"
    with np.errstate(invalid="ignore"):
        axes = PCA(min(count, rows), svd_solver=solver, copy=False).fit(columns).components_.T
    return centre, np.pad(axes, ((0, 0), (0, count - axes.shape[1])))


def _ranked_by_trees(columns: qb.Array, labels: qb.Array) -> qb.Array:
    """The positions of the columns, in the order of their importance to extra trees."""
    from sklearn.ensemble import ExtraTreesClassifier, ExtraTreesRegressor

    kind = ExtraTreesRegressor if labels.dtype.kind == "f" else ExtraTreesClassifier
    forest = kind(50, min_samples_leaf=2, random_state=0).fit(columns, labels)
    return np.argsort(-forest.feature_importances_, kind="stable")
