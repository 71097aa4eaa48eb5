"""Which column is the label. It may hold classes or a quantity, or be several one-hot columns."""

import re
from dataclasses import dataclass, replace

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import MAX_CLASSES, first_few, name_key
from qas_tasks.readers.tables.cells import Cells
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import RawTable, default_name
from qas_tasks.readers.tables.roles import is_numeric_date
from qas_tasks.readers.tables.spelling import MISSING, MISSING_NUMBER, is_date

_NAMES = ("label", "class", "target", "y")
_SEPARATORS = "_=.: -"
_FLAGS = {"1": 1.0, "true": 1.0, "0": 0.0, "false": 0.0}
_FLAGS |= dict.fromkeys(MISSING | MISSING_NUMBER, np.nan)
_OTHER = "other"


@dataclass(frozen=True)
class Label:
    """Where a table has its label.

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
        """For each row the position of its class, NaN if it has none; and the classes, sorted."""
        if self.classes:
            return self._read_one_hot(table)
        cells, column = Cells(table, options), self.columns[0]
        values = None if self.textual else _numbers(cells, column)
        if values is None:
            return cells.categories(column)
        classes = np.unique(values[~np.isnan(values)])
        positions = np.where(np.isnan(values), np.nan, np.searchsorted(classes, values))
        return positions, [f"{value:.15g}" for value in classes]

    def _read_one_hot(self, table: RawTable) -> tuple[qb.Array, list[str]]:
        flags = [_flags(table, column) for column in self.columns]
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
        words = np.array([*self.classes, _OTHER])[np.vstack([ones, ~ones.any(axis=0)]).argmax(0)]
        classes = np.unique(words[known])
        return np.where(known, np.searchsorted(classes, words), np.nan), classes.tolist()


def find_label(table: RawTable, options: ReadingOptions) -> Label:
    """The label that the user names or the file marks, or else the only likely one."""
    cells, asked = Cells(table, options), options.label
    if options.legacy:
        column = _legacy_guess(table) if asked is None else table.position(asked, "label")
        return Label(table.names[column], table.title(column), (column,))
    if asked is not None:
        if not table.matches(asked) and (group := _prefixed(table, str(asked))):
            return _one_hot(table, group)
        return _single(cells, table.position(asked, "label"))
    if table.label is not None:
        return _single(cells, table.label)

    named = _named(table)
    classes = [column for column in named if _holds_classes(table, column)]
    # Beside a column x, or beside a class column, y is a coordinate.
    coordinate = table.matches("y") if classes or (table.matches("x") and _ends(table)) else []
    others = [j for j in named if j not in classes + coordinate and not _names_rows(cells, j)]
    if others or classes:
        return _single(cells, _only(table, classes + others))
    for name in (*_NAMES, "labels", "targets"):
        if group := _prefixed(table, name):
            return _one_hot(table, group)
    column = _only(table, [end for end in _ends(table) if not _holds_dates(cells, end)])
    if group := _exclusive_run(table, column):
        return _one_hot(table, group)
    prefix = re.split(f"[{_SEPARATORS}]", table.names[column])[0]
    if table.named and column in (group := _prefixed(table, prefix)):
        ones = np.array([_flags(table, member) for member in group]).sum(axis=0)
        if np.nanmax(np.append(ones, 0)) == 1:
            raise qb.InputError(
                f"{table.source}: the columns that start with {prefix!r} may be one label that "
                f"lacks a class's column; say task.label={prefix} or "
                f"task.label={table.handle(column)}"
            )
    return _single(cells, column)


def _single(cells: Cells, column: int) -> Label:
    table, name = cells.table, cells.table.names[column]
    values = _numbers(cells, column)
    distinct = np.unique([] if values is None else values[~np.isnan(values)])
    fractions = bool((distinct != distinct.round()).any())
    continuous = len(distinct) > MAX_CLASSES or (fractions and len(distinct) > len(table) / 2)
    group = _exclusive_run(table, column)
    shares_prefix = table.named and _prefix([table.names[j] for j in group])
    siblings = tuple(j for j in group if j != column and shares_prefix)
    label = Label(name, table.title(column), (column,), siblings=siblings, continuous=continuous)
    if cells.padded_codes(column) and not continuous:
        return replace(label, textual=True)
    return label


def _one_hot(table: RawTable, group: list[int]) -> Label:
    names = [table.names[column] for column in group]
    if names == list(map(default_name, group)):
        prefix, classes = "", [str(position) for position in range(len(group))]
    else:
        prefix = _prefix(names)
        classes = [name.removeprefix(prefix) for name in names]
    title = f"the one-hot columns {first_few(names)}"
    return Label(prefix.rstrip(_SEPARATORS) or "class", title, tuple(group), tuple(classes))


def _named(table: RawTable) -> list[int]:
    return [column for name in _NAMES for column in table.matches(name)]


def _ends(table: RawTable) -> list[int]:
    return [column for column in (0, len(table.columns) - 1) if _holds_classes(table, column)]


def _legacy_guess(table: RawTable) -> int:
    if table.label is not None:
        return table.label
    return _only(table, [j for j in _named(table) if _holds_classes(table, j)] or _ends(table))


def _only(table: RawTable, likely: list[int]) -> int:
    if len(likely) == 1:
        return likely[0]
    if likely:
        options = " or ".join(f"task.label={table.handle(column)}" for column in likely)
        titles = " or ".join(map(table.title, likely))
        raise qb.InputError(f"{table.source}: the label could be {titles}; say {options}")
    raise qb.InputError(
        f"{table.source}: neither the first nor the last column holds a few classes; "
        "name the label with task.label="
    )


def _holds_classes(table: RawTable, column: int) -> bool:
    cells = table.columns[column]
    return 2 <= len(np.unique(cells)) <= min(MAX_CLASSES, max(2, len(cells) / 4))


def _holds_dates(cells: Cells, column: int) -> bool:
    if (values := _numbers(cells, column)) is None:
        return all(map(is_date, cells.sample(column)))
    return is_numeric_date(cells.table.names[column], values)


def _names_rows(cells: Cells, column: int) -> bool:
    """Whether a text column has a different value in nearly every row, as names do."""
    distinct = len(np.unique(cells.table.columns[column]))
    return not cells.holds_numbers(column) and distinct > 0.9 * len(cells.table)


def _numbers(cells: Cells, column: int) -> qb.Array | None:
    try:
        return cells.numbers(column) if cells.holds_numbers(column) else None
    except qb.InputError:
        return None  # Classes such as 1, 2 and 3+.


def _flags(table: RawTable, column: int) -> qb.Array | None:
    """The column as 0, 1 and NaN, if it holds nothing but 0 and 1, or false and true, and gaps."""
    values, positions = np.unique(table.columns[column], return_inverse=True)
    keys = [name_key(value) for value in values[:9]]
    if len(values) > 8 or not set(keys) <= _FLAGS.keys():
        return None
    return np.array([_FLAGS[key] for key in keys])[positions]


def _prefix(names: list[str]) -> str:
    """What `names` share, up to a separator or a number: `kind_` in `kind_a` and `kind_b`."""
    first = names[0] if names else ""
    ends = [match.end() for match in re.finditer(rf"[{_SEPARATORS}]|\D(?=\d+$)", first)]
    shared = [first[:end] for end in ends if all(name.startswith(first[:end]) for name in names)]
    return max(shared, key=len, default="")


def _prefixed(table: RawTable, prefix: str) -> list[int]:
    """The columns of 0 and 1 that are named `prefix` and a class, if there are several."""
    pattern = re.compile(rf"{re.escape(prefix)}([{_SEPARATORS}].+|\d+)", re.IGNORECASE)
    named = [column for column, name in enumerate(table.names) if pattern.fullmatch(name)]
    group = [column for column in named if _flags(table, column) is not None]
    return group if len(group) > 1 else []


def _exclusive_run(table: RawTable, column: int) -> list[int]:
    """The adjacent columns, `column` among them, that have exactly one 1 in each row."""
    for start in range(column, max(-1, column - MAX_CLASSES), -1):
        if _flags(table, start) is None:
            break
        ones = np.zeros(len(table))
        for end in range(start, len(table.columns)):
            if (flags := _flags(table, end)) is None or ((ones := ones + flags) > 1).any():
                break
            if end >= column and end > start and ones.all() and (ones == 1).mean() > 0.9:
                return list(range(start, end + 1))
    return []
