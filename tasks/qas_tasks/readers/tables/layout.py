"""Finding the table in the rows of a text file or a worksheet: its titles, header and footer."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import first_few, name_key
from qas_tasks.readers.tables.cells import MISSING, is_date, is_number, is_word
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import TEXT, RawTable, default_name

SAMPLE_ROWS = 200
_CHUNK_CELLS = 20_000
_MAX_FOOTER_ROWS = 10
_CASES = (str.lower, str.capitalize, str.title, str.upper)
_TOTALS = {case(name) for name in ("total", "totals", "sum") for case in _CASES}
_STATISTIC_NAMES = (
    *("mean", "average", "avg", "median", "count", "grand total"),
    *("min", "max", "minimum", "maximum", "sd", "std", "stdev", "std dev", "standard deviation"),
)
_STATISTICS = {
    case(name) + end: name for name in _STATISTIC_NAMES for case in _CASES for end in ("", ":")
}
"""The spellings of a first cell that may start a row of statistics, and the name in each."""
_ALSO_NAMES = ("min", "max", "sd")
"""Statistics that may as well name a person or a state, unless the rows around them settle it."""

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


class Header(NamedTuple):
    """Where a table's header and data are, as positions among its first rows.

    Attributes:
        row: The header, or None if there is none.
        data_start: The first row of data.
        roles: The third row of a file written by Orange, which marks the class column.
    """

    row: int | None
    data_start: int
    roles: Sequence[str] = ()


def table_of_rows(
    rows: Iterator[tuple[int, list[str]]],
    options: ReadingOptions,
    source: str,
    layout: str,
    categories: Collection[str],
) -> RawTable:
    """The table in `rows`, each a line's number and its cells. `layout` starts the first note."""
    sample = [
        TextRow(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, SAMPLE_ROWS)
    ]
    if not sample:
        raise qb.InputError(f"{source} is empty")
    width = _width(sample)
    if width < 2:
        raise qb.InputError(
            f"{source} has no table with a feature and a label. "
            "If its cells are divided in an unusual way, say how with task.delimiter="
        )
    header_row, data_start, roles = _find_header(sample, width, options, source)
    if header_row is None:
        header, notes = None, [f"{layout}, with no header"]
    else:
        header = _header_cells(sample[header_row], width, source)
        notes = [f"{layout}, with a header on line {sample[header_row].line}"]
    if skipped := [str(row.line) for i, row in enumerate(sample[:data_start]) if i != header_row]:
        notes.append(f"passed over, as titles or more header: line {', '.join(skipped)}")

    statistics = {}
    if not options.reads_cells_as_before:
        known = set(map(name_key, categories))
        statistics = {cell: name for cell, name in _STATISTICS.items() if name not in known}
    body = _body(chain(sample[data_start:], rows), width, header, statistics, source, notes)
    lines, columns = _to_columns(body, width, source)
    names = [" ".join(name.split()) for name in header or [""] * width]
    roles = roles[:width]
    return RawTable(
        source,
        [name or default_name(j) for j, name in enumerate(names)],
        columns,
        named=header is not None,
        lines=lines,
        label=next((j for j, role in enumerate(roles) if role in ("class", "c")), None),
        unused=tuple(j for j, role in enumerate(roles) if role not in ("", "class", "c")),
        notes=notes,
    )


def _width(sample: Sequence[TextRow]) -> int:
    """The commonest length of a row, not counting empty columns at the end."""
    counts = Counter(len(row.cells) for row in sample)
    width = max(counts, key=lambda length: (length > 1, counts[length], length))
    while width > 1 and not any(r.cells[width - 1] for r in sample if len(r.cells) >= width):
        width -= 1
    return width


def _header_cells(row: TextRow, width: int, source: str) -> list[str]:
    cells = [row.cells[0].removeprefix("#").strip(), *row.cells[1:]]  # As NumPy writes it.
    if len(cells) == width - 1:
        return ["", *cells]  # R names no column for its row names.
    if len(cells) == width + 1 and row.cells[0] == "#":
        return cells[1:]
    if len(cells) < width or any(cells[width:]):
        raise qb.InputError(
            f"{source}, line {row.line}: the header has {len(cells)} cells and the rows below "
            f"it {width}; if it is no header, pass over it with task.skip={row.line}"
        )
    return cells[:width]


def _body(
    rows: Iterable[tuple[int, list[str]]],
    width: int,
    header: list[str] | None,
    statistics: Mapping[str, str],
    source: str,
    notes: list[str],
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, each of `width` cells. The lines that are skipped are added to `notes`.

    A row that looks like a footer is held back, and is data after all if more data follows.
    """
    skipped: list[int] = []
    footer: list[tuple[int, list[str]]] = []
    statistic_counts = Counter[str]()

    def checked(line: int, cells: list[str]) -> tuple[int, list[str]]:
        if len(cells) < width or "".join(cells[width:]).strip():
            raise qb.InputError(
                f"{source}, line {line}: {len(cells)} cells where the other rows have {width}. "
                "Mend the row (a cell that holds the delimiter needs quotes), or set "
                "task.delimiter="
            )
        return line, cells[:width]

    def is_sample(cells: list[str], first_statistic: str | None) -> bool:
        """Whether a row only seems to hold a statistic: "average" may be a category, Max a name."""
        name = statistics.get(cells[0])
        if name is None or _is_remark(cells, width):
            return False
        if statistic_counts[name] > 1:
            return True
        has_range = statistic_counts["min"] and statistic_counts["max"]
        return name in _ALSO_NAMES and name == first_statistic and not has_range

    for line, cells in rows:
        is_remark = _is_remark(cells, width)
        is_comment = cells[0].startswith("#") and (is_remark or len(cells) != width)
        if statistic := statistics.get(cells[0]):
            statistic_counts[statistic] += 1
        if cells == header or is_comment:
            skipped.append(line)
        elif (is_remark or statistic or cells[0] in _TOTALS) and len(footer) < _MAX_FOOTER_ROWS:
            footer.append((line, cells))
        else:
            while footer:
                yield checked(*footer.pop(0))
            yield (line, cells) if len(cells) == width else checked(line, cells)
    first_statistic = next(filter(None, (statistics.get(cells[0]) for _, cells in footer)), None)
    while any(is_sample(cells, first_statistic) for _, cells in footer):
        yield checked(*footer.pop(0))
    skipped += [line for line, _ in footer]
    if skipped:
        shown = first_few(sorted(skipped), 10)
        notes.append(f"passed over, as remarks, totals or the header again: line {shown}")


def _is_remark(cells: Sequence[str], width: int) -> bool:
    """Whether only the first cell of a row is filled, where more than two should be."""
    return len(cells) == 1 or (width > 2 and not cells[1] and not "".join(cells[1:]).strip())


def _to_columns(
    body: Iterator[tuple[int, list[str]]], width: int, source: str
) -> tuple[qb.Array, list[qb.Array]]:
    """The lines and the columns, built in chunks because Python's strings are far larger."""
    lines, chunks = [], []
    while rows := list(islice(body, max(1, _CHUNK_CELLS // width))):
        lines.append(np.array([line for line, _ in rows]))
        chunks.append(np.strings.strip(np.array([cells for _, cells in rows], dtype=TEXT)))
    if not chunks:
        raise qb.InputError(f"{source} has a header and no rows")
    return np.concatenate(lines), list(np.concatenate(chunks).T)


def _find_header(
    rows: Sequence[TextRow], width: int, options: ReadingOptions, source: str
) -> Header:
    """Find the header, and the start of the data, in the first `rows` of a table."""
    first = next((i for i, row in enumerate(rows) if not _is_title(row, width)), 0)
    if options.header is False:
        return Header(None, first)
    body = [row.cells for row in rows[first + 1 :] if len(row.cells) >= width]
    numeric = [j for j in range(width) if _mostly_numbers([cells[j] for cells in body])]
    header = first if options.header else _row_of_names(rows, first, numeric, width)
    if header is None:
        if not _is_header(rows[first], body, numeric, options, source):
            return Header(None, first)
        header = first
    below = rows[header + 1 : header + 3]
    if len(below) == 2 and _is_orange(*(row.cells for row in below)):
        return Header(header, header + 3, below[1].cells)
    data_start = header + 1
    while data_start < len(rows) and _is_all_text(rows[data_start].cells, numeric):
        data_start += 1
    return Header(header, data_start)


def _is_title(row: TextRow, width: int) -> bool:
    is_short = len(row.cells) == 1 or len(row.cells) < width - 1
    return is_short or (row.filled == 1 and width > 2)


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return sum(map(is_number, cells)) > sum(map(is_word, cells))


def _is_all_text(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether a row has only text in the `numeric` columns, as a row of units has."""
    in_numeric = [cells[j] for j in numeric if j < len(cells)]
    min_words = 2 if len(numeric) == 1 else 1
    return sum(map(is_word, in_numeric)) >= min_words and not any(map(is_number, in_numeric))


def _row_of_names(
    rows: Sequence[TextRow], first: int, numeric: Sequence[int], width: int
) -> int | None:
    """The fullest row above the data that has text in most `numeric` columns, if any."""
    candidates = []
    for i, row in enumerate(rows[first : first + _MAX_HEADER_ROWS], first):
        in_numeric = [row.cells[j] for j in numeric if j < len(row.cells)]
        if sum(map(is_word, in_numeric)) > sum(map(is_number, in_numeric)):
            candidates.append(i)
        elif row.filled > max(2, width / 2) or row.filled == width:
            break
    return max(candidates, key=lambda i: rows[i].filled, default=None)


def _is_header(
    row: TextRow,
    body: Sequence[Sequence[str]],
    numeric: Sequence[int],
    options: ReadingOptions,
    source: str,
) -> bool:
    """Whether `row` is a header, judged by how its cells differ from those below them."""
    cells = row.cells
    numbered = [cell for cell in cells if cell.isdecimal()]
    counting = [str(i) for i in range(len(numbered))]
    if len(numbered) >= max(3, len(cells) - 2) and numbered == counting:
        return True  # pandas' names for unnamed columns.
    unlike_body = like_body = 0
    for j, cell in enumerate(cells[: len(body[0])] if body else ()):
        if j in numeric:
            unlike_body += is_word(cell) and cell not in options.missing
        elif cell.lower() not in MISSING and not is_date(cell):
            below = {name_key(row[j]) for row in body if j < len(row)}
            like_body += name_key(cell) in below
            is_categorical = len(below) <= len(body) / 2
            unlike_body += is_categorical and name_key(cell) not in below
    if not unlike_body:
        return not numeric and not like_body
    named = isinstance(options.label, str) and name_key(options.label) in map(name_key, cells)
    if named or not (numeric or like_body):
        return True
    raise qb.InputError(
        f"{source}, line {row.line} could be a header or data; "
        "say task.header=true or task.header=false"
    )


def _is_orange(types: Sequence[str], roles: Sequence[str]) -> bool:
    """Whether these are the rows of types and of roles that Orange writes below the header."""
    declared = all(cell in _ORANGE_TYPES or " " in cell or not cell for cell in types)
    spelled_out = {"continuous", "discrete"} & set(types) or "class" in roles
    return declared and bool(spelled_out) and set(roles) <= _ORANGE_ROLES
