"""Converting an estimator's `X` to numbers, with a data frame's categories as integer codes."""

import math
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from qas_bench.errors import InputError
from qas_bench.learning.memory import memory_limit

UNKNOWN = -1
"""The code of a category that no training row has."""
_MISSING = {"", "?", "-", ".", "na", "n/a", "#n/a", "<na>", "nan", "none", "null"}
"""What stands for a missing value in a column of numbers."""
_MAX_CATEGORIES = 16
"""The task tells this many of a column's commonest categories apart."""
_MAX_STRAY_SHARE = 0.1
_MIN_UNKNOWN_ROWS = 10
"""So many rows without one known category suggest another spelling, and not a new category."""
_DENSE_COPIES = 4


class FrameColumns:
    """Learns which training columns hold categories, and converts all rows in the same way.

    A data frame's column holds numbers if its cells are numbers in any form: beside `pd.NA`, as
    `Decimal` or as text. Any other column, and any `Categorical`, holds categories.

    Attributes:
        categories: The names of the categories in each such column, by its position.
    """

    def __init__(self, X: Any) -> None:
        self.categories: dict[int, list[str]] = {}
        self._codes: dict[int, dict[Hashable, int]] = {}
        self._with_strays: set[int] = set()
        if isinstance(X, pd.DataFrame):
            for position, (_, column) in enumerate(X.items()):
                if not pd.api.types.is_numeric_dtype(column):
                    self._fit_column(position, column)

    def as_numbers(self, X: Any) -> Any:
        """`X`, dense and with numbers in every column. What is no table is returned as it is."""
        if sparse.issparse(X):
            return _dense(X)
        if isinstance(X, pd.DataFrame):
            frame = X.copy(deep=False)
        elif self._codes or _holds_objects(X):
            frame = pd.DataFrame(X, dtype=object) if np.ndim(X) == 2 else None
        else:
            frame = None
        if frame is None:
            return X
        for position, (_, column) in enumerate(list(frame.items())):
            if position in self._codes:
                frame.isetitem(position, self._category_codes(position, column))
            elif isinstance(column.dtype, pd.SparseDtype):
                frame.isetitem(position, column.sparse.to_dense())
            elif not pd.api.types.is_numeric_dtype(column):
                frame.isetitem(position, self._parsed(position, column))
        return frame if isinstance(X, pd.DataFrame) else frame.to_numpy()

    def _fit_column(self, position: int, column: pd.Series) -> None:
        """Decide whether a column holds categories, or numbers and at most a few strays."""
        cells = column.dropna().tolist()
        if not isinstance(column.dtype, pd.CategoricalDtype):
            numbers = [_as_number(cell) for cell in cells]
            strays = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
            if not strays:
                return
            distinct = {n for n in numbers if n is not None and not math.isnan(n)}
            if len(distinct) > _MAX_CATEGORIES and len(strays) <= _MAX_STRAY_SHARE * len(cells):
                self._with_strays.add(position)
                return
        keys = _category_keys(cells)
        names = dict(zip(keys, map(str, cells), strict=True))
        ordered = sorted(names, key=names.__getitem__)
        self._codes[position] = {key: code for code, key in enumerate(ordered)}
        self.categories[position] = [names[key] for key in ordered]
        covered = sum(count for _, count in Counter(keys).most_common(_MAX_CATEGORIES))
        if covered < len(cells) / 2:
            warnings.warn(
                f"column {column.name!r} is taken for {len(names)} categories, such as "
                f"{cells[0]!r}, and only the {_MAX_CATEGORIES} commonest are told apart. "
                "If it holds quantities, convert it to numbers",
                stacklevel=2,
            )

    def _category_codes(self, position: int, column: pd.Series) -> Sequence[float]:
        codes = self._codes[position]

        def code(cell: Any) -> int:
            if isinstance(cell, str) and cell in codes:
                return codes[cell]
            return codes.get(_category_key(cell), UNKNOWN)

        coded = [
            math.nan if is_missing else code(cell)
            for cell, is_missing in zip(column, column.isna(), strict=True)
        ]
        if coded.count(UNKNOWN) == column.count() >= _MIN_UNKNOWN_ROWS:
            warnings.warn(
                f"column {column.name!r} has none of the categories that it had in training, "
                f"such as {self.categories[position][:3]}",
                stacklevel=2,
            )
        return coded

    def _parsed(self, position: int, column: pd.Series) -> Sequence[Any]:
        """Parse a column as numbers. Other cells are kept, for scikit-learn to refuse."""
        cells = column.tolist()
        numbers = [
            math.nan if is_missing else _as_number(cell)
            for cell, is_missing in zip(cells, column.isna(), strict=True)
        ]
        if None in numbers and position in self._with_strays:
            warnings.warn(
                f"column {column.name!r} holds numbers, so {numbers.count(None)} of its cells, "
                f"such as {cells[numbers.index(None)]!r}, are taken to be missing",
                stacklevel=2,
            )
            cells = [math.nan] * len(cells)
        return [cell if n is None else n for cell, n in zip(cells, numbers, strict=True)]


def _as_number(cell: Any) -> float | None:
    """The cell as a float, NaN if it marks a missing value, or None if it is no number."""
    if isinstance(cell, str):
        if cell.strip().lower() in _MISSING:
            return math.nan
        if "_" in cell:  # Python reads 1_2 as 12.
            return None
    try:
        return float(cell)
    except (TypeError, ValueError):
        return None


def _category_key(cell: Any) -> Hashable:
    """A key that is equal for all forms of one category, such as 1, 1.0, "1" and True."""
    text = str(cell)
    number = {"True": 1.0, "False": 0.0}.get(text, _as_number(cell))
    if number is None or not math.isfinite(number):
        return text
    if number.is_integer():
        return int(text) if text.isdecimal() else int(number)  # A long code is no exact float.
    return float(f"{number:.7g}")  # As many digits as single precision keeps.


def _category_keys(cells: Sequence[Any]) -> list[Hashable]:
    """The category of each training cell. Codes such as "1.1" and "1.10" stay apart."""
    spellings = Counter(map(_category_key, {cell for cell in cells if isinstance(cell, str)}))
    return [
        cell if isinstance(cell, str) and spellings[key] > 1 else key
        for cell, key in zip(cells, map(_category_key, cells), strict=True)
    ]


def _holds_objects(X: Any) -> bool:
    """Whether an array or a list of rows has cells such as `pd.NA`, which NumPy cannot convert."""
    array = np.asarray(X) if isinstance(X, list | tuple) else X
    return bool(getattr(array, "dtype", None) == np.object_)


def _dense(matrix: Any) -> Any:
    needed = _DENSE_COPIES * 8 * math.prod(matrix.shape)
    if needed > memory_limit():
        raise InputError(
            f"a sparse matrix of shape {matrix.shape} is made dense, which needs about "
            f"{needed / 2**30:.3g} GiB; reduce its columns first, as with TruncatedSVD"
        )
    return matrix.toarray()
