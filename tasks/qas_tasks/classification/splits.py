"""Dividing rows into a test, a training and a validation part.

No label decides which rows are test rows, so no test label can reach the search.
"""

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import Samples

DEFAULT_TEST_SHARE = 0.25
MAX_VALIDATION_ROWS = 5000
"""Every trial is scored on all validation rows, so a share of a large table stops here."""


def subsample(total: int, max_rows: int) -> qb.Array:
    """The positions of up to `max_rows` of `total` rows: a random choice, the same every time."""
    return np.flatnonzero(_even_sample(total, min(total, max_rows), np.random.default_rng(0)))


def held_out_rows(
    samples: Samples, size: float | None, rng: np.random.Generator
) -> tuple[qb.Array, qb.Array]:
    """Masks of the rows that the search never sees, and of those among them that are tested.

    The two differ if the data set has test rows of its own, and `size` asks for fewer.
    """
    total = len(samples.labels)
    if samples.test is None:
        count = _row_count(DEFAULT_TEST_SHARE if size is None else size, total, "test")
        held_out = _even_sample(total, count, rng)
        return held_out, held_out
    tested, available = samples.test.copy(), int(samples.test.sum())
    if size is not None and size < available:
        count = max(1, round(size * available)) if 0 < size < 1 else int(size)
        tested[samples.test] = _even_sample(available, count, rng)
    return samples.test, tested


def validation_split(
    labels: qb.Array, size: float, rng: np.random.Generator
) -> tuple[qb.Array, qb.Array]:
    """Stratified training and validation rows. With `size` 0, both are all rows."""
    count = _row_count(size, len(labels), "validation")
    if size < 1:
        count = min(count, MAX_VALIDATION_ROWS)
    order = _shuffled_within_class(labels, rng)
    held = _even_sample(len(order), count, rng)
    if labels.dtype.kind != "f":
        held[np.unique(labels[order], return_index=True)[1]] = False  # Every class is trained on.
    training = np.sort(order[~held])
    if count and not held.any():
        raise qb.InputError(f"{len(labels)} rows are too few to validate on; say task.validation=0")
    validation = np.sort(order[held]) if count else training
    return training, validation


def fold_splits(
    labels: qb.Array, folds: int, rng: np.random.Generator
) -> list[tuple[qb.Array, qb.Array]]:
    """Stratified training and validation rows for each of `folds` folds."""
    if folds > len(labels):
        raise qb.InputError(f"task.folds={folds} is more than the {len(labels)} rows to divide")
    fold = np.empty(len(labels), dtype=int)
    fold[_shuffled_within_class(labels, rng)] = np.arange(len(labels)) % folds
    return [(np.flatnonzero(fold != i), np.flatnonzero(fold == i)) for i in range(folds)]


def _shuffled_within_class(labels: qb.Array, rng: np.random.Generator) -> qb.Array:
    shuffled = rng.permutation(len(labels))
    return shuffled[np.argsort(labels[shuffled], kind="stable")]


def _even_sample(total: int, count: int, rng: np.random.Generator) -> qb.Array:
    """A mask of `count` random rows of `total`, one from each of `count` equal blocks.

    Rows that are sorted by class are thus sampled in proportion, without a look at their labels.
    """
    chosen = np.zeros(total, dtype=bool)
    if count:
        edges = np.arange(count + 1) * total // count
        chosen[rng.integers(edges[:-1], edges[1:])] = True
    return chosen


def _row_count(size: float, total: int, option: str) -> int:
    """Convert `size`, a share of `total` rows or a number of rows, to a number of rows."""
    count = max(1, round(size * total)) if 0 < size < 1 else int(size)
    if count >= total:
        raise qb.InputError(f"task.{option}={size:g} takes all {total} rows, leaving none to train")
    return count
