"""CSV, TSV and their relatives, from text to a grid of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

import qas_bench as qb
from qas_tasks.readers.tables.grid import TEXT, Grid, made_up_name
from qas_tasks.readers.tables.header import Record, Top, find_top
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.text import read_text

# In order of preference: a comma may be a decimal mark, and a space may be anything.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_ROWS = 200
_CHUNK_CELLS = 20_000
_LONGEST_FOOTER = 10
_TOTALS = {
    spelled(word) for word in ("total", "totals", "sum") for spelled in (str, str.title, str.upper)
}


def read_delimited(path: Path, options: ReadingOptions) -> Grid:
    """The cells of the text table at `path`."""
    text, notes = read_text(path, options.charset)
    source, skip = path.name, options.skip
    delimiter = {"tab": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
    if hint := re.match(r'"?sep=([^\w"\n])"?.*\n', text):  # Excel's own way to say it.
        delimiter, skip = delimiter or hint[1], max(skip, 1)
    delimiter = delimiter or _delimiter(text, skip, source)
    records = _records(text, delimiter, skip, source)
    sample = [
        Record(line, [cell.strip() for cell in cells])
        for line, cells in islice(records, _SAMPLE_ROWS)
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
    notes += _layout_notes(sample, top, delimiter)
    body = _body(chain(sample[top.starts :], records), width, header, delimiter, source, notes)
    lines, columns = _gathered(body, width, source)
    return Grid(
        source,
        [
            " ".join(name.split()) or made_up_name(j)
            for j, name in enumerate(header or [""] * width)
        ],
        columns,
        named=header is not None,
        lines=lines,
        delimiter=delimiter,
        label=next((j for j, role in enumerate(top.roles[:width]) if role in ("class", "c")), None),
        unused=tuple(j for j, role in enumerate(top.roles[:width]) if role[:1] not in ("", "c")),
        notes=notes,
    )


def _records(text: str, delimiter: str, skip: int, source: str) -> Iterator[tuple[int, list[str]]]:
    """The first line and the cells of each row that is not blank."""
    lines: Iterator[str] = islice(map(re.Match.group, re.finditer(r".*\n|.+", text)), skip, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = skip + 1
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                if skip + reader.line_num > line and _swallows_rows(cells, delimiter):
                    raise csv.Error
                yield line, cells
            line = skip + reader.line_num + 1
    except csv.Error:
        raise qb.InputError(
            f'{source}, line {line}: a quote (") is never closed, or a cell is far too long'
        ) from None


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell of several lines is no paragraph, but the rows after a stray quote."""
    counts = [line.count(delimiter) for cell in cells for line in cell.split("\n")[1:] if line]
    return delimiter != " " and bool(counts) and min(counts) >= max(2, len(cells) - 1)


def _delimiter(text: str, skip: int, source: str) -> str:
    """The delimiter that gives the most rows of one length."""

    def regularity(delimiter: str) -> float:
        lengths: list[int] = []
        try:
            for _, cells in islice(_records(text, delimiter, skip, source), _SAMPLE_ROWS):
                lengths.append(len(cells))
        except qb.InputError:
            pass  # It is raised again if this delimiter wins.
        counts = Counter(length for length in lengths if length > 1)
        share = max(counts.values(), default=0) / max(1, len(lengths))
        return max(0, share - 2 / 3) if delimiter == " " else share

    shares = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    return next(d for d, share in shares.items() if share >= 0.9 * max(shares.values()))


def _width(sample: Sequence[Record]) -> int:
    """The usual length of a row, less the cells after a delimiter at its end."""
    counts = Counter(len(record.cells) for record in sample)
    width = max(counts, key=lambda length: (length > 1, counts[length], length))
    while width > 1 and not any(r.cells[width - 1] for r in sample if len(r.cells) >= width):
        width -= 1
    return width


def _header_cells(record: Record, width: int, source: str) -> list[str]:
    cells = [record.cells[0].removeprefix("#").strip(), *record.cells[1:]]  # As NumPy writes it.
    if len(cells) == width - 1:
        return ["", *cells]  # R names no column for its row names.
    if len(cells) == width + 1 and record.cells[0] == "#":
        return cells[1:]
    if len(cells) < width or any(cells[width:]):
        raise qb.InputError(
            f"{source}, line {record.line}: the header has {len(cells)} cells and the rows below "
            f"it {width}; if it is no header, pass over it with task.skip={record.line}"
        )
    return cells[:width]


def _layout_notes(sample: Sequence[Record], top: Top, delimiter: str) -> list[str]:
    header = "no header" if top.header is None else f"a header on line {sample[top.header].line}"
    notes = [f"cells divided by {_DELIMITERS.get(delimiter, repr(delimiter))}, with {header}"]
    if passed := [str(r.line) for i, r in enumerate(sample[: top.starts]) if i != top.header]:
        notes.append(f"passed over, as titles or more header: line {', '.join(passed)}")
    return notes


def _body(
    records: Iterable[tuple[int, list[str]]],
    width: int,
    header: list[str] | None,
    delimiter: str,
    source: str,
    notes: list[str],
) -> Iterator[tuple[int, list[str]]]:
    """The rows of data, each of `width` cells. What is left out is told in `notes`."""
    passed: list[int] = []
    footer: list[tuple[int, list[str]]] = []

    def fitted(line: int, cells: list[str]) -> tuple[int, list[str]]:
        if len(cells) < width or "".join(cells[width:]).strip():
            raise qb.InputError(
                f"{source}, line {line}: {len(cells)} cells where the other rows have {width}. "
                f"Mend the row (a cell that holds {delimiter!r} needs quotes), or set "
                "task.delimiter="
            )
        return line, cells[:width]

    for line, cells in records:
        alone = len(cells) == 1 or (width > 2 and not cells[1] and not "".join(cells[1:]).strip())
        if cells == header or (cells[0].startswith("#") and (alone or len(cells) != width)):
            passed.append(line)
        elif (alone or cells[0] in _TOTALS) and len(footer) < _LONGEST_FOOTER:
            footer.append((line, cells))
        else:
            while footer:
                yield fitted(*footer.pop(0))
            yield (line, cells) if len(cells) == width else fitted(line, cells)
    if passed := sorted(passed + [line for line, _ in footer]):
        shown = ", ".join(map(str, passed[:10])) + ", …" * (len(passed) > 10)
        notes.append(f"passed over, as remarks, totals or the header again: line {shown}")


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
