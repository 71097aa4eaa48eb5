"""Labelled rows, as a data set hands them over."""

import hashlib
import json
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import qas_bench as qb


@dataclass(frozen=True)
class Samples:
    """A whole data set, before it is split.

    Attributes:
        values: A row per sample. NaN is a missing value.
        labels: For each row, the position of its class in `classes`, or the number to predict.
        classes: The names of the classes; none for a regression.
        columns: The names of the columns.
        categories: For each text column, by position, the words that its values number.
        test: Which rows are test rows, if the data set has a test part of its own.
        weights: How much each row counts, if they differ. All are positive.
    """

    values: qb.Array
    labels: qb.Array
    classes: Sequence[str]
    columns: Sequence[str]
    categories: Mapping[int, Sequence[str]] = field(default_factory=dict)
    test: qb.Array | None = None
    weights: qb.Array | None = None

    def digest(self) -> str:
        """A hash of the numbers, which does not depend on how a file spelled them."""
        digest = hashlib.sha256(json.dumps([self.values.shape, list(self.categories)]).encode())
        labels = self.labels.astype(np.int64 if self.classes else float)
        for array in (self.values, labels, self.test, self.weights):
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]


def word_key(word: object) -> str:
    """What is equal for two spellings of one word: "Setosa." and "setosa", or "1.0" and "1"."""
    key = " ".join(unicodedata.normalize("NFKC", str(word)).split()).casefold()
    key = key.removesuffix(".") or key
    try:
        number = float(key)
    except ValueError:
        return key
    return f"{number + 0.0:.15g}" if abs(number) < 1e15 else key


def match_categories(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """The position in `names` of each of `wanted`, or None where it has none.

    An equal spelling is preferred to an equivalent one, since 0 and 00 may both be categories.
    """
    exact = {name: position for position, name in enumerate(names)}
    loose = {word_key(name): position for position, name in enumerate(names)}
    return [exact.get(name, loose.get(word_key(name))) for name in wanted]


def numeric_rows(rows: Any, width: int) -> qb.Array:
    """`rows` as a matrix of `width` columns. One row alone will do, and images are flattened."""
    try:
        values = np.atleast_2d(np.asarray(rows, dtype=float))
    except (TypeError, ValueError) as error:
        raise qb.InputError(f"the rows must be an array of numbers: {error}") from None
    if width not in (values.size, np.prod(values.shape[1:])):
        raise qb.InputError(f"each row must have {width} numbers, but the shape is {values.shape}")
    return values.reshape(-1, width)
