"""Telling titles, the header and rows of units from the data at the top of a text table."""

from collections.abc import Sequence
from typing import NamedTuple

import qas_bench as qb
from qas_tasks.classification.samples import name_key
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.spelling import MISSING, is_date, is_number, is_word

_MAX_HEADER_ROWS = 30
_ORANGE_TYPES = {"continuous", "discrete", "string", "time", "c", "d", "s", "t"}
_ORANGE_ROLES = {"", "class", "meta", "ignore", "weight", "c", "m", "i", "w"}


class TextRow(NamedTuple):
    """The stripped cells of one row, and the line on which it starts."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """How many cells are not empty."""
        return len(self.cells) - self.cells.count("")


class Top(NamedTuple):
    """Where the `header` is among the rows, if anywhere, and where the data `starts`.

    `roles` is the third row of a file written by Orange, which marks the class column.
    """

    header: int | None
    starts: int
    roles: Sequence[str] = ()


def find_top(rows: Sequence[TextRow], width: int, options: ReadingOptions, source: str) -> Top:
    """Find the header, and the start of the data, in the first `rows` of a table."""
    first = next((i for i, row in enumerate(rows) if not _is_title(row, width)), 0)
    if options.header is False:
        return Top(None, first)
    body = [row.cells for row in rows[first + 1 :] if len(row.cells) >= width]
    numeric = [j for j in range(width) if _mostly_numbers([cells[j] for cells in body])]
    header = first if options.header else _worded_row(rows, first, numeric, width)
    if header is None:
        if not _names_columns(rows[first], body, numeric, options, source):
            return Top(None, first)
        header = first
    below = rows[header + 1 : header + 3]
    if len(below) == 2 and _is_orange(*(row.cells for row in below)):
        return Top(header, header + 3, below[1].cells)
    starts = header + 1
    while starts < len(rows) and _is_all_words(rows[starts].cells, numeric):
        starts += 1
    return Top(header, starts)


def _is_title(row: TextRow, width: int) -> bool:
    return len(row.cells) < width - 1 or row.filled == 1 < width - 1 or len(row.cells) == 1


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells)) > sum(map(is_word, cells))


def _is_all_words(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether the columns of numbers hold words here, and no number: a row of units, say."""
    there = [cells[j] for j in numeric if j < len(cells)]
    min_words = 2 if len(numeric) == 1 else 1
    return sum(map(is_word, there)) >= min_words and not any(map(is_number, there))


def _worded_row(
    rows: Sequence[TextRow], first: int, numeric: Sequence[int], width: int
) -> int | None:
    """The fullest row above the data that has words over most columns of numbers."""
    worded = []
    for i, row in enumerate(rows[first : first + _MAX_HEADER_ROWS], first):
        there = [row.cells[j] for j in numeric if j < len(row.cells)]
        if sum(map(is_word, there)) > sum(map(is_number, there)):
            worded.append(i)
        elif row.filled > max(2, width / 2) or row.filled == width:
            break
    return max(worded, key=lambda i: rows[i].filled, default=None)


def _names_columns(
    row: TextRow,
    body: Sequence[Sequence[str]],
    numeric: Sequence[int],
    options: ReadingOptions,
    source: str,
) -> bool:
    """Whether `row` is a header although no column of numbers gives it away."""
    cells = row.cells
    numbered = [cell for cell in cells if cell.isdecimal()]
    counting = [str(i) for i in range(len(numbered))]
    if len(numbered) >= max(3, len(cells) - 2) and numbered == counting:
        return True  # pandas' names for unnamed columns.
    strange = familiar = 0
    for j, cell in enumerate(cells[: len(body[0])] if body else ()):
        if j in numeric:
            strange += is_word(cell) and cell not in options.missing
        elif cell.lower() not in MISSING and not is_date(cell):
            below = {name_key(row[j]) for row in body if j < len(row)}
            familiar += name_key(cell) in below
            strange += name_key(cell) not in below and len(below) <= len(body) / 2
    if not strange:
        return not numeric and not familiar
    named = isinstance(options.label, str) and name_key(options.label) in map(name_key, cells)
    if named or not (numeric or familiar):
        return True
    raise qb.InputError(
        f"{source}, line {row.line} could be a header or data; "
        "say task.header=true or task.header=false"
    )


def _is_orange(types: Sequence[str], roles: Sequence[str]) -> bool:
    declared = all(cell in _ORANGE_TYPES or " " in cell or not cell for cell in types)
    spelled_out = {"continuous", "discrete"} & set(types) or "class" in roles
    return declared and bool(spelled_out) and set(roles) <= _ORANGE_ROLES
