"""Parsing a table's cells: numbers, dates, missing values and categories."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import name_key
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import TEXT, RawTable

MISSING = frozenset(
    {"", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "#n/a", "#nv", "#div/0!", "#value!"}
)
"""Cells, in lower case, that mean a missing value in any column."""
MISSING_NUMBER = frozenset({"-", "--", "–", "—", ".", "none", "missing", "unknown"})
"""Cells that mean a missing value among numbers, but are categories in a column of text."""
SODIUM = "Na"
"""The one spelling of NA that is a category, unless it stands among numbers."""
MARKS = {"point": ".", "comma": ","}

_PLAIN = re.compile(r"-?\d{1,99}(?:[.,]\d{1,99})?")
_CURRENCY = r"(?:[$€£¥₹] ?)?"
_WITH_SYMBOLS = re.compile(rf"{_CURRENCY}([-+]?) ?{_CURRENCY}([\d.,].*?) ?(?:%|[$€£¥₹])?")
_LOOK_ALIKES = str.maketrans(
    "−–－．，\u00a0\u202f\u2009’０１２３４５６７８９", "---.,   '0123456789"
)
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]*\d ?([^\d\s.,][^\d]{0,11})")
_NUMBERS = {
    mark: re.compile(
        rf"(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_DAY = r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d\d(?:\d\d)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_SPELLED_DAY = rf"(?:\d\d?[-. ]+{_MONTH}|{_MONTH} \d\d?,?)[- ]\d\d(?:\d\d)?"
_TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?"
_DATE = re.compile(rf"(?:{_DAY}|{_SPELLED_DAY})(?:,?[t ]{_TIME})?|{_TIME}", re.IGNORECASE)
_MAX_NUMBER_LENGTH = 400

_SAMPLE_CELLS = 200
_MARK_VOTES = 15
_MAX_CELLS_SEARCHED = 10_000
_MAX_VALUE = 1e100
_SWAP_MARKS = str.maketrans(",.", ".,")


def parse_number(cell: str, mark: str) -> float | None:
    """The value of `cell` under the decimal `mark` ("." or ","), or None if it is no number."""
    if len(cell) > _MAX_NUMBER_LENGTH:
        return None
    plain = cell.translate(_LOOK_ALIKES).removeprefix("'")
    if negative := _ACCOUNTANTS_NEGATIVE.fullmatch(plain):
        plain = f"-{negative[1] or negative[2]}"
    if re.fullmatch(r"[-+]?inf(inity)?", plain, re.IGNORECASE | re.ASCII):
        return float(plain)
    match = _WITH_SYMBOLS.fullmatch(plain)
    if not match or not _NUMBERS[mark].fullmatch(match[2]):
        return None
    digits = re.sub(rf"[^\deE+\-{mark}]", "", match[2])
    return float(match[1] + digits.replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return bool(_PLAIN.fullmatch(cell)) or any(
        parse_number(cell, mark) is not None for mark in ".,"
    )


def is_word(cell: str) -> bool:
    """Whether `cell` is text: neither a number nor a marker of a missing value."""
    return not (cell.lower() in MISSING or cell.lower() in MISSING_NUMBER or is_number(cell))


def shared_unit(cells: Sequence[str]) -> str:
    """The unit, such as "mm", that follows the number in nearly all `cells`, or ""."""
    units = Counter(match[1] for cell in cells if (match := _WITH_UNIT.fullmatch(cell)))
    return next((unit for unit, count in units.items() if count >= 0.9 * len(cells)), "")


def is_date(cell: str) -> bool:
    """Whether `cell` is a date, a time of day, or both."""
    return bool(_DATE.fullmatch(cell))


def padded_codes(cells: Iterable[str]) -> set[str]:
    """The cells of digits that differ from another only in leading zeros, as 0 and 00 do."""
    digits = {cell for cell in cells if cell.isdecimal()}
    spellings = Counter(cell.lstrip("0") for cell in digits)
    return {cell for cell in digits if spellings[cell.lstrip("0")] > 1}


class Cells:
    """Parses the columns of a table, as numbers or as categories.

    Attributes:
        commas: The columns that turned out to have decimal commas.
    """

    def __init__(self, table: RawTable, options: ReadingOptions) -> None:
        self.table = table
        self.commas: set[int] = set()
        self._decimal = options.decimal and MARKS[options.decimal]
        self._legacy = options.reads_cells_as_before
        self._samples: dict[int, list[str]] = {}
        self._markers = {name_key(marker) for marker in options.missing}

    def sample(self, column: int) -> list[str]:
        """A few hundred of a text column's cells that are not missing, evenly spread."""
        cells = self.table.columns[column]
        if cells.dtype != TEXT:
            return []
        if column not in self._samples:
            rows = np.flatnonzero(cells != "")
            chosen = cells[rows[:: max(1, len(rows) // _SAMPLE_CELLS)]].tolist()
            self._samples[column] = [cell for cell in chosen if not self._is_missing(cell)]
        return self._samples[column]

    def holds_numbers(self, column: int) -> bool:
        """Whether most of the column's cells are numbers."""
        sample = self.sample(column)
        if not sample or sum(map(is_number, sample)) > sum(map(is_word, sample)):
            return True
        return bool(shared_unit(sample))

    def numbers(self, column: int) -> qb.Array:
        """The column's values, with NaN where they are missing."""
        cells = self.table.columns[column]
        values = self._parsed(column) if cells.dtype == TEXT else cells.astype(float)
        for marker in filter(is_number, self._markers):
            values[values == (parse_number(marker, ".") or parse_number(marker, ",") or 0)] = np.nan
        if len(huge := np.flatnonzero(np.abs(values) > _MAX_VALUE)):
            raise qb.InputError(
                f"{self.table.where(huge[0], column)}: {cells[huge[0]]} is too large to work with; "
                f"if it stands for no value, say task.missing={cells[huge[0]]}"
            )
        return values + 0.0  # No negative zero, which a hash would tell from the other.

    def categories(self, column: int) -> tuple[qb.Array, list[str]]:
        """The index of each cell's category (NaN if missing), and the sorted categories.

        Spellings that differ in case or spacing are one category, named by the commonest. Codes
        that differ in leading zeros stay apart.
        """
        cells = self.table.columns[column].astype(TEXT).tolist()
        counts = Counter(cells)
        keys = {cell: name_key(cell) for cell in counts if self._is_category(cell)}
        keys |= {code: code for code in self.padded_codes(column) if code in keys}
        shown = {keys[cell]: cell for cell, _ in reversed(counts.most_common()) if cell in keys}
        positions = {key: float(i) for i, key in enumerate(sorted(shown))}
        indices = {cell: positions[keys[cell]] if cell in keys else np.nan for cell in counts}
        names = [" ".join(shown[key].split()) for key in positions]
        return np.array([indices[cell] for cell in cells]), names

    def padded_codes(self, column: int) -> set[str]:
        """The cells of a column that differ from another only in leading zeros."""
        cells = self.table.columns[column]
        if self._legacy or cells.dtype != TEXT:
            return set()
        return padded_codes(cells.tolist())

    def notation(self, column: int) -> tuple[str, str]:
        """The unit and the decimal mark of a column of numbers; each is empty if it shows none."""
        if self.table.columns[column].dtype != TEXT:
            return "", ""
        mark = self._mark(column) if any(self._cells_with_mark(column)) else ""
        return shared_unit(self.sample(column)), mark

    def _is_missing(self, cell: str) -> bool:
        return cell.lower() in MISSING or bool(self._markers and name_key(cell) in self._markers)

    def _is_category(self, cell: str) -> bool:
        if cell == SODIUM and not self._legacy:
            return name_key(cell) not in self._markers
        return not self._is_missing(cell)

    def _without_unit(self, column: int) -> qb.Array:
        """The cells of a column of numbers, without a unit that they all have."""
        cells = self.table.columns[column]
        if unit := shared_unit(self.sample(column)):
            cut = np.strings.strip(np.strings.rpartition(cells, np.array(unit, TEXT))[0])
            return np.where(np.strings.endswith(cells, unit), cut, cells)
        return cells

    def _parsed(self, column: int) -> qb.Array:
        """Parse a column of text as numbers."""
        cells, mark = self._without_unit(column), self._mark(column)
        if mark == ",":
            self.commas.add(column)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells.tolist()):
            try:
                # Python reads a plain number twenty times faster than `parse_number` does.
                values[row] = float(cell if mark == "." else cell.translate(_SWAP_MARKS))
            except ValueError:
                if self._is_missing(cell) or cell.lower() in MISSING_NUMBER:
                    continue
                if (value := parse_number(cell, mark)) is None:
                    raise self._not_a_number(row, column, mark) from None
                values[row] = value
        return values

    def _mark(self, column: int) -> str:
        """The column's decimal mark: from the option, else its own cells, else other columns."""
        if self._decimal:
            return self._decimal
        if mark := self._evident_mark(column):
            return mark
        marked = list(islice(self._cells_with_mark(column), _SAMPLE_CELLS))
        ambiguous = next(filter(is_number, marked), None)
        if ambiguous is None:
            return "."
        others = self._evident_marks
        if len(others) == 1:
            return min(others)
        # Where semicolons divide cells, a point may well divide thousands.
        if others or self.table.delimiter == ";" or any("," in cell for cell in marked):
            row = int(np.argmax(self._without_unit(column) == ambiguous))
            with_point, with_comma = parse_number(ambiguous, "."), parse_number(ambiguous, ",")
            raise qb.InputError(
                f"{self.table.where(row, column)}: {ambiguous} could be {with_point:g} "
                f"or {with_comma:g}; say task.decimal=point or task.decimal=comma"
            )
        return "."

    def _cells_with_mark(self, column: int) -> Iterator[str]:
        """The cells with a point or a comma."""
        return (cell for cell in self._without_unit(column) if "." in cell or "," in cell)

    def _evident_mark(self, column: int) -> str | None:
        """The decimal mark that most of the column's first unambiguous cells have, if any."""
        readings = (
            [mark for mark in MARKS.values() if parse_number(cell, mark) is not None]
            for cell in islice(self._cells_with_mark(column), _MAX_CELLS_SEARCHED)
        )
        votes = Counter(islice((marks[0] for marks in readings if len(marks) == 1), _MARK_VOTES))
        return votes.most_common(1)[0][0] if votes else None

    @cached_property
    def _evident_marks(self) -> set[str]:
        texts = [j for j, cells in enumerate(self.table.columns) if cells.dtype == TEXT]
        return {mark for j in texts if self.holds_numbers(j) and (mark := self._evident_mark(j))}

    def _not_a_number(self, row: int, column: int, mark: str) -> qb.InputError:
        cell, where = self.table.columns[column][row], self.table.where(row, column)
        if is_number(cell):
            name = "point" if mark == "." else "comma"
            return qb.InputError(
                f"{where}: {cell!r} is no number with a decimal {name}, which the column is read "
                "with; mend the cell, or set task.decimal="
            )
        return qb.InputError(
            f"{where}: {cell[:60]!r} stands among numbers. Mend it, or say task.missing="
            f"{cell[:60]!r} if it is no value, or task.categorical={self.table.handle(column)} to "
            "read the column as words"
        )
