"""From a data set's columns to the few numbers that are encoded, fitted on training rows alone."""

from collections.abc import Iterator

import numpy as np

import qas_bench as qb
from qas_tasks.classification.options import ClassifierOptions
from qas_tasks.classification.samples import Samples

MOST_CATEGORIES = 16
_TREE_ROWS = 20_000
_CHUNK_CELLS = 1 << 21


class Columns:
    """Fills missing values, turns words into indicators and scales, column by column.

    Attributes:
        names: The names of the resulting columns.
    """

    def __init__(self, samples: Samples, rows: qb.Array, scaling: str) -> None:
        self.names: list[str] = []
        if scaling == "none" and samples.values.dtype.kind in "iu":
            self.names, self._plan = list(samples.columns), None
            return
        plan = []
        for source, name in enumerate(samples.columns):
            known = samples.values[rows, source].astype(float)
            known = known[~np.isnan(known)]
            if not len(known) or (scaling != "none" and known.min() == known.max()):
                continue
            if source in samples.categories:
                counts = np.bincount(known.astype(int))
                common = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
                # Of two words, one says everything.
                for word in sorted(common[:MOST_CATEGORIES])[len(common) == 2 :]:
                    plan.append((source, common[0], word, 0.0, 1.0))
                    self.names.append(f"{name}={samples.categories[source][word]}")
            else:
                plan.append((source, np.median(known), np.nan, *_shift_and_scale(known, scaling)))
                self.names.append(name)
        if not plan:
            raise qb.InputError(
                "no column varies over the training rows: there is nothing to learn"
            )
        self._plan = np.array(plan).T

    def __call__(self, values: qb.Array) -> qb.Array:
        if self._plan is None:
            return values.astype(float)
        source, fill, word, shift, scale = self._plan
        columns = values[:, source.astype(int)].astype(float)
        columns = np.where(np.isnan(columns), fill, columns)
        return np.asarray(np.where(np.isnan(word), (columns - shift) / scale, columns == word))


class Features:
    """Selects `count` features from the prepared columns, and scales them to [0, 1].

    Attributes:
        names: What each feature is.
    """

    def __init__(
        self,
        columns: Columns,
        count: int,
        values: qb.Array,
        rows: qb.Array,
        labels: qb.Array,
        options: ClassifierOptions,
    ) -> None:
        self._columns = columns
        width = len(columns.names)
        self._centre: qb.Array = np.zeros(width)
        self._axes: qb.Array | None = None
        self.names = columns.names
        if count < width and options.selection == "pca":
            self._centre, self._axes = self._principal_axes(values, rows, count)
            self.names = [f"component {i + 1}" for i in range(count)]
        elif count < width:
            step = -(-len(rows) // _TREE_ROWS)
            chosen = _favoured_by_trees(columns(values[rows[::step]]), labels[::step])[:count]
            self._axes = (np.arange(width)[:, np.newaxis] == chosen).astype(float)
            self.names = [columns.names[i] for i in chosen]
        self._range: tuple[qb.Array, qb.Array] | None = None
        # An image's amplitudes are its pixels, and scaling each on its own would distort it.
        if options.rescale and (options.encoding, options.scaling) != ("amplitude", "none"):
            selected = self(values, rows)
            widths = np.ptp(selected, axis=0)
            # A component beyond the rank of the data is rounding noise, not to be magnified.
            noise = 1e-9 * widths.max() if self._axes is not None else 0.0
            self._range = selected.min(axis=0), np.where(widths > noise, widths, np.inf)

    def __call__(self, values: qb.Array, rows: qb.Array) -> qb.Array:
        """The features of the chosen `rows` of `values`."""
        chunks = self._chunks(values, rows)
        if self._axes is not None:
            chunks = ((chunk - self._centre) @ self._axes for chunk in chunks)
        selected = np.concatenate([np.empty((0, len(self.names))), *chunks])
        if self._range is None:
            return selected
        low, widths = self._range
        return np.asarray(((selected - low) / widths).clip(0, 1))

    def _chunks(self, values: qb.Array, rows: qb.Array) -> Iterator[qb.Array]:
        step = max(1, _CHUNK_CELLS // len(self._centre))
        for start in range(0, len(rows), step):
            yield self._columns(values[rows[start : start + step]])

    def _principal_axes(
        self, values: qb.Array, rows: qb.Array, count: int
    ) -> tuple[qb.Array, qb.Array]:
        centre = sum(chunk.sum(axis=0) for chunk in self._chunks(values, rows)) / len(rows)
        centred = (chunk - centre for chunk in self._chunks(values, rows))
        if count < len(rows) < len(self._centre):
            axes = np.linalg.svd(np.concatenate([*centred]), full_matrices=False)[2][:count].T
        else:
            axes = np.linalg.eigh(sum(chunk.T @ chunk for chunk in centred))[1][:, ::-1][:, :count]
        # An axis has no sign of its own. This is the one that scikit-learn gives it.
        return np.asarray(centre), axes * np.sign(axes[np.abs(axes).argmax(axis=0), range(count)])


def _shift_and_scale(known: qb.Array, scaling: str) -> tuple[float, float]:
    if scaling == "standard":
        return known.mean(), known.std() or 1.0
    return (known.min(), np.ptp(known)) if scaling == "minmax" else (0.0, 1.0)


def _favoured_by_trees(columns: qb.Array, labels: qb.Array) -> qb.Array:
    from sklearn.ensemble import ExtraTreesClassifier

    forest = ExtraTreesClassifier(50, min_samples_leaf=2, random_state=0).fit(columns, labels)
    return np.argsort(-forest.feature_importances_, kind="stable")
