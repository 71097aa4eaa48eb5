"""Tables in Excel's workbooks. A formula is never run: its stored value is read."""

import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.readers.files import MIB, ZIP, reading, require_size
from qas_tasks.readers.tables.cells import padded_codes
from qas_tasks.readers.tables.layout import table_of_rows
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import RawTable

XLS = b"\xd0\xcf\x11\xe0"
MAX_WORKBOOK_BYTES = 128 * MIB
MAX_CELLS = 5_000_000
MAX_TEXT = 32 * MIB
"""A workbook stores each text once, however many cells repeat it. This bounds their sum."""
MAX_COMPRESSION = 100
"""A workbook of more than 4 MiB unpacked may be this many times its file. Tables reach about 20."""

_Rows = list[tuple[int, list[str]]]
_Sheets = Iterator[tuple[str, bool, Iterable[Sequence[Any]]]]
"""For each sheet its name, whether it is visible, and its rows."""


def read_workbook(
    raw: bytes, path: Path, options: ReadingOptions, categories: Collection[str]
) -> RawTable:
    """The table on the sheet `task.sheet`, or on the only sheet that has one."""
    with reading(path, "an Excel workbook"), warnings.catch_warnings(action="ignore"):
        sheets = _xlsx_sheets(raw, path) if raw.startswith(ZIP) else _xls_sheets(raw, path)
        name, rows = _choose_sheet(sheets, options, path)
    # A table need not start in column A, and rows end at their last filled cell.
    first = min((next(j for j, c in enumerate(cells) if c) for _, cells in rows), default=0)
    width = max((len(cells) for _, cells in rows), default=0)
    _require_cells(len(rows) * width, path)
    padded = ((line, (cells + [""] * width)[first:width]) for line, cells in rows)
    table = table_of_rows(padded, options, path.name, f"the sheet {name!r}", categories)
    return replace(table, columns=[_as_numbers(cells, options) for cells in table.columns])


def _choose_sheet(sheets: _Sheets, options: ReadingOptions, path: Path) -> tuple[str, _Rows]:
    """The name and the rows of the sheet to read."""
    names: list[str] = []
    tables: dict[str, _Rows] = {}
    limits = _SizeLimits(path)
    for number, (name, visible, cells) in enumerate(sheets):
        names.append(name)
        if options.sheet == number or str(options.sheet) == name:
            return name, _filled_rows(cells, options.skip, limits)
        if visible and options.sheet is None:
            rows = _filled_rows(cells, options.skip, limits)
            if sum(len(row) - row.count("") > 1 for _, row in rows) > 2:
                tables[name] = rows
    if len(tables) == 1:
        return tables.popitem()
    if options.sheet is None and not tables:
        raise qb.InputError(f"{path} has no sheet with rows of a feature and a label")
    if options.sheet is not None:
        problem = f"has no sheet {options.sheet!r}"
    else:
        problem = f"has tables on {len(tables)} sheets"
    raise qb.InputError(f"{path} {problem}; choose with task.sheet=: {', '.join(tables or names)}")


@dataclass
class _SizeLimits:
    """Counts the cells and the text of all sheets that are read against their limits."""

    path: Path
    cells: int = 0
    text: int = 0

    def count(self, row: Sequence[Any]) -> None:
        self.cells += len(row) or 1
        _require_cells(self.cells, self.path)
        self.text += sum(len(value) for value in row if isinstance(value, str))
        require_size(self.text, MAX_TEXT, f"the text in the cells of {self.path} takes")


def _filled_rows(rows: Iterable[Sequence[Any]], skip: int, limits: _SizeLimits) -> _Rows:
    filled = []
    for line, values in enumerate(rows, 1):
        limits.count(values)
        cells = ["" if value is None else str(value).strip() for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells and line > skip:
            filled.append((line, cells))
    return filled


def _require_cells(count: int, path: Path) -> None:
    if count > MAX_CELLS:
        raise qb.InputError(f"{path} has more than the limit of {MAX_CELLS:,} cells")


def _as_numbers(cells: qb.Array, options: ReadingOptions) -> qb.Array:
    """Convert a column that holds only numbers, so that its decimal mark is never in doubt."""
    is_digits = (np.strings.isdecimal(cells) | (cells == "")).all()
    if is_digits and not options.reads_cells_as_before and padded_codes(cells.tolist()):
        return cells
    with suppress(ValueError):
        return np.where(cells == "", "nan", cells).astype(float)
    return cells


def _xlsx_sheets(raw: bytes, path: Path) -> _Sheets:
    from openpyxl import load_workbook

    members = zipfile.ZipFile(BytesIO(raw)).infolist()
    limit = min(MAX_WORKBOOK_BYTES, max(4 * MIB, MAX_COMPRESSION * len(raw)))
    require_size(sum(member.file_size for member in members), limit, f"{path} unpacks to")
    if any(member.filename in ("mimetype", "xl/workbook.bin") for member in members):
        raise qb.InputError(f"{path} is an .ods or .xlsb workbook; save it as .xlsx or as text")
    book = load_workbook(BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    with closing(book):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state a wrong size.
            yield sheet.title, sheet.sheet_state == "visible", sheet.iter_rows(values_only=True)


def _xls_sheets(raw: bytes, path: Path) -> _Sheets:
    import xlrd

    require_size(len(raw), MAX_WORKBOOK_BYTES, f"{path} holds")
    book = xlrd.open_workbook(file_contents=raw, logfile=StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        match cell.ctype:
            case xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            case xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            case xlrd.XL_CELL_NUMBER if cell.value.is_integer():
                return int(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, not sheet.visibility, ([*map(value, row)] for row in sheet.get_rows())
