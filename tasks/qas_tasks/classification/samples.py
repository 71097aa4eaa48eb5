"""Labelled rows, as a data set hands them over."""

import hashlib
import json
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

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
    """

    values: qb.Array
    labels: qb.Array
    classes: Sequence[str]
    columns: Sequence[str]
    categories: Mapping[int, Sequence[str]] = field(default_factory=dict)
    test: qb.Array | None = None

    def digest(self) -> str:
        """A hash of the numbers, which does not depend on how a file spelled them."""
        digest = hashlib.sha256(json.dumps([self.values.shape, list(self.categories)]).encode())
        labels = self.labels.astype(np.int64 if self.classes else float)
        for array in (self.values, labels, self.test):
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
