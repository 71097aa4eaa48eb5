"""Dividing rows into a test, a training and a validation part.

No label decides which rows are test rows, so no test label can reach the search.
"""

import numpy as np

import qas_bench as qb

MOST_VALIDATION_ROWS = 5000
"""Every trial is scored on all validation rows, so a share of a large table stops here."""


def spread(total: int, count: int, rng: np.random.Generator) -> qb.Array:
    """A mask of `count` among `total` rows: one at random from each of `count` equal stretches.

    Rows that are sorted by class are thus sampled in proportion, without a look at their labels.
    """
    chosen = np.zeros(total, dtype=bool)
    if count:
        edges = np.arange(count + 1) * total // count
        chosen[rng.integers(edges[:-1], edges[1:])] = True
    return chosen


def thinned(total: int, most: int) -> qb.Array:
    """The positions of all `total` rows, or of a fixed random choice of `most` of them."""
    return np.flatnonzero(spread(total, min(total, most), np.random.default_rng(0)))


def row_count(size: float, total: int, option: str) -> int:
    """`size`, which is a share of `total` rows or a number of rows, as a number of rows."""
    count = int(size) if size >= 1 else max(round(size * total), int(size > 0))
    if count >= total:
        raise qb.InputError(f"task.{option}={size:g} takes all {total} rows, leaving none to train")
    return count


def validation_split(
    labels: qb.Array, size: float, rng: np.random.Generator
) -> tuple[qb.Array, qb.Array]:
    """Training and validation rows, alike in class shares. With `size` 0 both are all rows."""
    count = row_count(size, len(labels), "validation")
    order = _shuffled_within_class(labels, rng)
    held = spread(len(order), count if size >= 1 else min(count, MOST_VALIDATION_ROWS), rng)
    if labels.dtype.kind != "f":
        held[np.unique(labels[order], return_index=True)[1]] = False  # Every class is trained on.
    training = np.sort(order[~held])
    if count and not held.any():
        raise qb.InputError(f"{len(labels)} rows are too few to validate on; say task.validation=0")
    return training, np.sort(order[held]) if count else training


def fold_splits(
    labels: qb.Array, folds: int, rng: np.random.Generator
) -> list[tuple[qb.Array, qb.Array]]:
    """Training and validation rows for each of `folds` folds, alike in class shares."""
    if folds > len(labels):
        raise qb.InputError(f"task.folds={folds} is more than the {len(labels)} rows to divide")
    fold = np.empty(len(labels), dtype=int)
    fold[_shuffled_within_class(labels, rng)] = np.arange(len(labels)) % folds
    return [(np.flatnonzero(fold != i), np.flatnonzero(fold == i)) for i in range(folds)]


def _shuffled_within_class(labels: qb.Array, rng: np.random.Generator) -> qb.Array:
    shuffled = rng.permutation(len(labels))
    return shuffled[np.argsort(labels[shuffled], kind="stable")]
