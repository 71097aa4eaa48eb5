"""The roles of a table's columns: which is the label, and which hold only ids or dates.

The label may hold classes or a quantity, or be spread over several one-hot columns.
"""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import MAX_CLASSES, first_few, name_key
from qas_tasks.readers.tables.cells import MISSING, MISSING_NUMBER, Cells, is_date
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import RawTable, default_name

_LABEL_NAMES = ("label", "class", "target", "y")
_SEPARATORS = "_=.: -"
_FLAGS = {"1": 1.0, "true": 1.0, "0": 0.0, "false": 0.0}
_FLAGS |= dict.fromkeys(MISSING | MISSING_NUMBER, np.nan)
_OTHER = "other"

_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid)$|^id[\W_])|[a-z]I[dD]$")
_SERIAL_NAME = re.compile(r"(?i)(^|[\W_])(no|nr|number|code|key)\.?$|^(index|row|unnamed: 0|#)$")
_MIN_ROWS_FOR_ID = 10
_DATE_NAME = re.compile(
    r"(?i:(?<![a-z])(date(time)?|datum|fecha|timestamp|ymd|yyyymm(dd)?|dob)(?![a-z]))|[a-z]Date$"
)
_DATE_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_NO_DATE = (0, 99_999_999)


@dataclass(frozen=True)
class Label:
    """The column or columns that hold a table's label.

    Attributes:
        name: The column's name, or the prefix of the one-hot columns.
        title: What a message calls it.
        columns: Its one column, or its one-hot columns.
        classes: The class that each one-hot column stands for.
        siblings: The other one-hot columns, if the user chose to predict just one of them.
        continuous: Whether it is a quantity. Each of its distinct values is then read as a class.
        textual: Whether its cells are categories even where they spell numbers, as 0 and 00 do.
    """

    name: str
    title: str
    columns: tuple[int, ...]
    classes: tuple[str, ...] = ()
    siblings: tuple[int, ...] = ()
    continuous: bool = False
    textual: bool = False

    def read(self, table: RawTable, options: ReadingOptions) -> tuple[qb.Array, list[str]]:
        """Each row's class as a position (NaN if it has no label), and the sorted classes."""
        if self.classes:
            return self._read_one_hot(table)
        cells, column = Cells(table, options), self.columns[0]
        values = None if self.textual else _as_numbers(cells, column)
        if values is None:
            return cells.categories(column)
        classes = np.unique(values[~np.isnan(values)])
        positions = np.where(np.isnan(values), np.nan, np.searchsorted(classes, values))
        return positions, [f"{value:.15g}" for value in classes]

    def _read_one_hot(self, table: RawTable) -> tuple[qb.Array, list[str]]:
        flags = [_as_flags(table, column) for column in self.columns]
        for column, found in zip(self.columns, flags, strict=True):
            if found is None:
                raise qb.InputError(f"{table.source}: {table.title(column)} must hold 0 or 1")
        ones = np.array(flags) == 1
        known = ones.any(axis=0) | ~np.isnan(np.array(flags)).any(axis=0)
        if (several := ones.sum(axis=0) > 1).any():
            raise qb.InputError(
                f"{table.where(int(several.argmax()), self.columns[0])}: the row has a 1 in "
                f"several of {self.title}; name the one to predict with task.label="
            )
        # pandas' drop_first leaves one class without a column.
        with_other = np.vstack([ones, ~ones.any(axis=0)])
        names = np.array([*self.classes, _OTHER])[with_other.argmax(axis=0)]
        classes = np.unique(names[known])
        return np.where(known, np.searchsorted(classes, names), np.nan), classes.tolist()


def find_label(table: RawTable, options: ReadingOptions) -> Label:
    """The label that the user names or the file marks, or else the only likely one."""
    cells, asked = Cells(table, options), options.label
    if options.legacy:
        column = _legacy_guess(table) if asked is None else table.position(asked, "label")
        return Label(table.names[column], table.title(column), (column,))
    if asked is not None:
        if not table.matches(asked) and (group := _prefixed(table, str(asked))):
            return _one_hot_label(table, group)
        return _single_label(cells, table.position(asked, "label"))
    if table.label is not None:
        return _single_label(cells, table.label)

    named = _columns_named_as_labels(table)
    classes = [column for column in named if _holds_classes(table, column)]
    # Beside a column x, or beside a class column, y is a coordinate.
    coordinate = (
        table.matches("y")
        if classes or (table.matches("x") and _end_columns_of_classes(table))
        else []
    )
    others = [j for j in named if j not in classes + coordinate and not _holds_names(cells, j)]
    if others or classes:
        return _single_label(cells, _sole_candidate(table, classes + others))
    for name in (*_LABEL_NAMES, "labels", "targets"):
        if group := _prefixed(table, name):
            return _one_hot_label(table, group)
    column = _sole_candidate(
        table, [end for end in _end_columns_of_classes(table) if not _holds_dates(cells, end)]
    )
    if group := _one_hot_run(table, column):
        return _one_hot_label(table, group)
    prefix = re.split(f"[{_SEPARATORS}]", table.names[column])[0]
    if table.named and column in (group := _prefixed(table, prefix)):
        ones = np.array([_as_flags(table, member) for member in group]).sum(axis=0)
        if np.nanmax(np.append(ones, 0)) == 1:
            raise qb.InputError(
                f"{table.source}: the columns that start with {prefix!r} may be one label that "
                f"lacks a class's column; say task.label={prefix} or "
                f"task.label={table.handle(column)}"
            )
    return _single_label(cells, column)


def _single_label(cells: Cells, column: int) -> Label:
    """The label that is held in one column."""
    table, name = cells.table, cells.table.names[column]
    values = _as_numbers(cells, column)
    distinct = np.unique([] if values is None else values[~np.isnan(values)])
    fractions = bool((distinct != distinct.round()).any())
    continuous = len(distinct) > MAX_CLASSES or (fractions and len(distinct) > len(table) / 2)
    group = _one_hot_run(table, column)
    shares_prefix = table.named and _prefix([table.names[j] for j in group])
    siblings = tuple(j for j in group if j != column and shares_prefix)
    label = Label(name, table.title(column), (column,), siblings=siblings, continuous=continuous)
    if cells.padded_codes(column) and not continuous:
        return replace(label, textual=True)
    return label


def _one_hot_label(table: RawTable, group: list[int]) -> Label:
    """The label that is spread over the one-hot columns in `group`."""
    names = [table.names[column] for column in group]
    if names == list(map(default_name, group)):
        prefix, classes = "", [str(position) for position in range(len(group))]
    else:
        prefix = _prefix(names)
        classes = [name.removeprefix(prefix) for name in names]
    title = f"the one-hot columns {first_few(names)}"
    return Label(prefix.rstrip(_SEPARATORS) or "class", title, tuple(group), tuple(classes))


def _columns_named_as_labels(table: RawTable) -> list[int]:
    return [column for name in _LABEL_NAMES for column in table.matches(name)]


def _end_columns_of_classes(table: RawTable) -> list[int]:
    return [column for column in (0, len(table.columns) - 1) if _holds_classes(table, column)]


def _legacy_guess(table: RawTable) -> int:
    if table.label is not None:
        return table.label
    return _sole_candidate(
        table,
        [j for j in _columns_named_as_labels(table) if _holds_classes(table, j)]
        or _end_columns_of_classes(table),
    )


def _sole_candidate(table: RawTable, candidates: list[int]) -> int:
    """The only one of `candidates`, or an `InputError` that asks the user to choose."""
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        options = " or ".join(f"task.label={table.handle(column)}" for column in candidates)
        titles = " or ".join(map(table.title, candidates))
        raise qb.InputError(f"{table.source}: the label could be {titles}; say {options}")
    raise qb.InputError(
        f"{table.source}: neither the first nor the last column holds a few classes; "
        "name the label with task.label="
    )


def _holds_classes(table: RawTable, column: int) -> bool:
    cells = table.columns[column]
    return 2 <= len(np.unique(cells)) <= min(MAX_CLASSES, max(2, len(cells) / 4))


def _holds_dates(cells: Cells, column: int) -> bool:
    if (values := _as_numbers(cells, column)) is None:
        return all(map(is_date, cells.sample(column)))
    return is_numeric_date(cells.table.names[column], values)


def _holds_names(cells: Cells, column: int) -> bool:
    """Whether a text column has a different value in nearly every row, as names do."""
    distinct = len(np.unique(cells.table.columns[column]))
    return not cells.holds_numbers(column) and distinct > 0.9 * len(cells.table)


def _as_numbers(cells: Cells, column: int) -> qb.Array | None:
    try:
        return cells.numbers(column) if cells.holds_numbers(column) else None
    except qb.InputError:
        return None  # Classes such as 1, 2 and 3+.


def _as_flags(table: RawTable, column: int) -> qb.Array | None:
    """The column as 0, 1 and NaN, or None unless it is boolean with gaps."""
    values, positions = np.unique(table.columns[column], return_inverse=True)
    keys = [name_key(value) for value in values[:9]]
    if len(values) > 8 or not set(keys) <= _FLAGS.keys():
        return None
    return np.array([_FLAGS[key] for key in keys])[positions]


def _prefix(names: list[str]) -> str:
    """The common prefix of `names`, up to a separator or a number: `kind_` for `kind_a`."""
    first = names[0] if names else ""
    ends = [match.end() for match in re.finditer(rf"[{_SEPARATORS}]|\D(?=\d+$)", first)]
    shared = [first[:end] for end in ends if all(name.startswith(first[:end]) for name in names)]
    return max(shared, key=len, default="")


def _prefixed(table: RawTable, prefix: str) -> list[int]:
    """The columns of 0 and 1 that are named `prefix` and a class, if there are several."""
    pattern = re.compile(rf"{re.escape(prefix)}([{_SEPARATORS}].+|\d+)", re.IGNORECASE)
    named = [column for column, name in enumerate(table.names) if pattern.fullmatch(name)]
    group = [column for column in named if _as_flags(table, column) is not None]
    return group if len(group) > 1 else []


def _one_hot_run(table: RawTable, column: int) -> list[int]:
    """The adjacent columns, `column` among them, that have exactly one 1 in each row."""
    for start in range(column, max(-1, column - MAX_CLASSES), -1):
        if _as_flags(table, start) is None:
            break
        ones = np.zeros(len(table))
        for end in range(start, len(table.columns)):
            flags = _as_flags(table, end)
            if flags is None:
                break
            ones += flags
            if (ones > 1).any():
                break
            if end >= column and end > start and ones.all() and (ones == 1).mean() > 0.9:
                return list(range(start, end + 1))
    return []


def is_numeric_date(name: str, values: qb.Array) -> bool:
    """Whether a column of numbers holds dates such as 20240131, or is named as dates are."""
    known = np.unique(values[~np.isnan(values) & ~np.isin(values, _NO_DATE)])
    if not len(known) or known[0] < 10_000:
        return False
    if _DATE_NAME.search(name):
        return True
    # One eight-digit number in a thousand is a date, so a few that all are leave no doubt.
    pattern = _DATE_DIGITS.get(len(f"{known[0]:.0f}"))
    min_dates = 6 if pattern == "%Y%m" else 2
    if not pattern or len(known) < min_dates or (known != known.round()).any():
        return False
    try:
        sample = known[:: max(1, len(known) // 200)]
        dates = {f"{value:.0f}": datetime.strptime(f"{value:.0f}", pattern) for value in sample}
    except ValueError:
        return False
    return all(1900 <= d.year < 2100 and d.strftime(pattern) == text for text, d in dates.items())


def is_id(table: RawTable, column: int, values: qb.Array, is_text: bool) -> bool:
    """Whether a column identifies the rows, like a serial number or a name."""
    name, known = table.names[column], values[~np.isnan(values)]
    if _ID_NAME.search(name):
        return True
    if len(known) < _MIN_ROWS_FOR_ID or (known != known.round()).any():
        return False
    distinct = len(np.unique(known))
    if is_text:
        return distinct > max(len(known) / 2, _MIN_ROWS_FOR_ID - 1)
    if distinct < 0.9 * len(known):
        return False
    counts_rows = distinct == len(known) == np.ptp(known) + 1
    if column == 0 and name == default_name(0):
        rising = bool((np.diff(known) > 0).all())
        return counts_rows or rising or table.named or np.median(known) >= 10_000
    return counts_rows or bool(_SERIAL_NAME.search(name))
