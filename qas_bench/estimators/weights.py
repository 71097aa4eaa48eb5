"""Checking `sample_weight`, and merging duplicate training rows into weighted ones."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array

from qas_bench.types import Array

_MIN_MEASURED_COLUMNS = 2
_MAX_MEAN_COPIES = 4


class WeightedRows(NamedTuple):
    """Rows to train on. Their weights are positive with a mean of 1, or None if all are equal."""

    values: Array
    labels: Array
    weights: Array | None


def weighted_rows(values: Array, labels: Array, sample_weight: Any) -> WeightedRows:
    """Drop the rows of weight 0, and merge copies of a row into one with the summed weight.

    Scores are leave-one-out, and a row that is left out would be predicted by its own copy.
    """
    weights = _checked(sample_weight, len(values))
    if not weights.all():
        values, labels, weights = (array[weights > 0] for array in (values, labels, weights))
    _, first, group = np.unique(_as_bytes(values), return_index=True, return_inverse=True)
    if (labels == labels[first][group]).all() and _are_copies(values[first], len(values)):
        weights = np.bincount(group, weights)
        # Weighted rows are sorted, so that copies and weights give the same fit to the last bit.
        kept = first if np.ptp(weights) else np.sort(first)
        values, labels = values[kept], labels[kept]
    return WeightedRows(values, labels, weights / weights.mean() if np.ptp(weights) else None)


def _checked(sample_weight: Any, rows: int) -> Array:
    if sample_weight is None or np.isscalar(sample_weight):
        sample_weight = np.full(rows, 1.0 if sample_weight is None else sample_weight)
    weights: Array = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (rows,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but there are {rows} rows")
    if weights.min() < 0:
        raise ValueError("sample_weight cannot be negative")
    if not weights.any():
        raise ValueError("every sample_weight is zero, which leaves no row to train on")
    return weights


def _as_bytes(values: Array) -> Array:
    """View each row as one bytes item, so that equal rows with NaN compare as equal."""
    return np.ascontiguousarray(values).view(f"V{values.shape[1] * values.itemsize}").ravel()


def _are_copies(distinct: Array, rows: int) -> bool:
    """Whether `rows` rows repeat the `distinct` ones because they were copied, as by resampling.

    Rows of a few categories repeat too, but so will new rows, and leaving one out is then fair.
    Copied rows repeat seldom, and have measured columns: fractions, of which no two are equal.
    """
    if rows > _MAX_MEAN_COPIES * len(distinct):
        return False
    all_differ = (np.diff(np.sort(distinct, axis=0), axis=0) != 0).all(axis=0)
    fractional = (distinct % 1 > 0).any(axis=0)
    return bool((all_differ & fractional).sum() >= _MIN_MEASURED_COLUMNS)
