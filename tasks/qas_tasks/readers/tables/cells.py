"""Parsing the cells of a column, as numbers or as categories."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import name_key
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import TEXT, RawTable
from qas_tasks.readers.tables.spelling import (
    MARKS,
    MISSING,
    MISSING_NUMBER,
    SODIUM,
    is_number,
    is_word,
    number,
    padded_codes,
    shared_unit,
)

_SAMPLE_CELLS = 200
_MARK_VOTES = 15
_MAX_CELLS_SEARCHED = 10_000
_MAX_VALUE = 1e100
_SWAP_MARKS = str.maketrans(",.", ".,")


class Cells:
    """Interprets the columns of a table.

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
        """Whether most of what the column holds is numbers."""
        sample = self.sample(column)
        if not sample or sum(map(is_number, sample)) > sum(map(is_word, sample)):
            return True
        return bool(shared_unit(sample))

    def numbers(self, column: int) -> qb.Array:
        """The column's values, with NaN where they are missing."""
        cells = self.table.columns[column]
        values = self._parsed(column) if cells.dtype == TEXT else cells.astype(float)
        for marker in filter(is_number, self._markers):
            values[values == (number(marker, ".") or number(marker, ",") or 0)] = np.nan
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
        mark = self._mark(column) if any(self._marked(column)) else ""
        return shared_unit(self.sample(column)), mark

    def _is_missing(self, cell: str) -> bool:
        return cell.lower() in MISSING or bool(self._markers and name_key(cell) in self._markers)

    def _is_category(self, cell: str) -> bool:
        if cell == SODIUM and not self._legacy:
            return name_key(cell) not in self._markers
        return not self._is_missing(cell)

    def _bare(self, column: int) -> qb.Array:
        """The cells of a column of numbers, without a unit that they all have."""
        cells = self.table.columns[column]
        if unit := shared_unit(self.sample(column)):
            cut = np.strings.strip(np.strings.rpartition(cells, np.array(unit, TEXT))[0])
            return np.where(np.strings.endswith(cells, unit), cut, cells)
        return cells

    def _parsed(self, column: int) -> qb.Array:
        cells, mark = self._bare(column), self._mark(column)
        if mark == ",":
            self.commas.add(column)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells.tolist()):
            try:
                # Python reads a plain number twenty times faster than `number` does.
                values[row] = float(cell if mark == "." else cell.translate(_SWAP_MARKS))
            except ValueError:
                if self._is_missing(cell) or cell.lower() in MISSING_NUMBER:
                    continue
                if (value := number(cell, mark)) is None:
                    raise self._no_number(row, column, mark) from None
                values[row] = value
        return values

    def _mark(self, column: int) -> str:
        """The column's decimal mark: the user's, or what its cells show, or the other columns'."""
        if self._decimal:
            return self._decimal
        if mark := self._shown_mark(column):
            return mark
        marked = list(islice(self._marked(column), _SAMPLE_CELLS))
        doubtful = next(filter(is_number, marked), None)
        if doubtful is None:
            return "."
        others = self._shown_marks
        if len(others) == 1:
            return min(others)
        # Where semicolons divide cells, a point may well divide thousands.
        if others or self.table.delimiter == ";" or any("," in cell for cell in marked):
            row = int(np.argmax(self._bare(column) == doubtful))
            raise qb.InputError(
                f"{self.table.where(row, column)}: {doubtful} could be {number(doubtful, '.'):g} "
                f"or {number(doubtful, ','):g}; say task.decimal=point or task.decimal=comma"
            )
        return "."

    def _marked(self, column: int) -> Iterator[str]:
        """The cells with a point or a comma."""
        return (cell for cell in self._bare(column) if "." in cell or "," in cell)

    def _shown_mark(self, column: int) -> str | None:
        """The decimal mark that most of the column's first unambiguous cells have, if any."""
        readings = (
            [mark for mark in MARKS.values() if number(cell, mark) is not None]
            for cell in islice(self._marked(column), _MAX_CELLS_SEARCHED)
        )
        votes = Counter(islice((marks[0] for marks in readings if len(marks) == 1), _MARK_VOTES))
        return votes.most_common(1)[0][0] if votes else None

    @cached_property
    def _shown_marks(self) -> set[str]:
        texts = [j for j, cells in enumerate(self.table.columns) if cells.dtype == TEXT]
        return {mark for j in texts if self.holds_numbers(j) and (mark := self._shown_mark(j))}

    def _no_number(self, row: int, column: int, mark: str) -> qb.InputError:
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
