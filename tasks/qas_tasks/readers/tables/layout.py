"""From the rows of a text file or a worksheet to a table: its titles, header and footer."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import first_few
from qas_tasks.readers.tables.header import TextRow, find_top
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


def table_of_rows(
    rows: Iterator[tuple[int, list[str]]], options: ReadingOptions, source: str, layout: str
) -> RawTable:
    """The table in `rows`, each a line's number and its cells. `layout` starts the first note."""
    sample = [
        TextRow(line, [c.strip() for c in cells]) for line, cells in islice(rows, SAMPLE_ROWS)
    ]
    width = _width(sample) if sample else 0
    if width < 2:
        raise qb.InputError(
            f"{source} has no table with a feature and a label. "
            "If its cells are divided in an unusual way, say how with task.delimiter="
            if sample
            else f"{source} is empty"
        )
    top = find_top(sample, width, options, source)
    header = None if top.header is None else _header_cells(sample[top.header], width, source)
    found = "no header" if top.header is None else f"a header on line {sample[top.header].line}"
    notes = [f"{layout}, with {found}"]
    if passed := [str(r.line) for i, r in enumerate(sample[: top.starts]) if i != top.header]:
        notes.append(f"passed over, as titles or more header: line {', '.join(passed)}")
    statistics = {} if options.reads_cells_as_before else _STATISTICS
    body = _body(chain(sample[top.starts :], rows), width, header, statistics, source, notes)
    lines, columns = _gathered(body, width, source)
    return RawTable(
        source,
        [
            " ".join(name.split()) or default_name(j)
            for j, name in enumerate(header or [""] * width)
        ],
        columns,
        named=header is not None,
        lines=lines,
        label=next((j for j, role in enumerate(top.roles[:width]) if role in ("class", "c")), None),
        unused=tuple(j for j, role in enumerate(top.roles[:width]) if role[:1] not in ("", "c")),
        notes=notes,
    )


def _width(sample: Sequence[TextRow]) -> int:
    """The usual length of a row, less the cells after a delimiter at its end."""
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

    def is_sample(cells: list[str]) -> bool:
        """Whether a row only seems to hold a statistic: "average" may be a category, Max a name."""
        name = statistics.get(cells[0])
        if name is None or _is_remark(cells, width):
            return False
        return statistic_counts[name] > 1 or (name == "max" and not statistic_counts["min"])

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
    while any(is_sample(cells) for _, cells in footer):
        yield checked(*footer.pop(0))
    skipped += [line for line, _ in footer]
    if skipped:
        shown = first_few(sorted(skipped), 10)
        notes.append(f"passed over, as remarks, totals or the header again: line {shown}")


def _is_remark(cells: Sequence[str], width: int) -> bool:
    """Whether only the first cell of a row is filled, where more than two should be."""
    return len(cells) == 1 or (width > 2 and not cells[1] and not "".join(cells[1:]).strip())


def _gathered(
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
