"""Reading tables from delimited text, such as CSV and TSV."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import qas_bench as qb
from qas_tasks.readers.tables.layout import SAMPLE_ROWS, table_of_rows
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import RawTable
from qas_tasks.readers.text import Text

# In order of preference: a comma may be a decimal mark, and a space may be anything.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def parse_delimited(
    decoded: Text, source: str, options: ReadingOptions, categories: Collection[str]
) -> RawTable:
    """The cells of a text table."""
    text, skip = decoded.content, options.skip
    delimiter = {"tab": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
    if hint := re.match(r'"?sep=([^\w"\n])"?.*\n', text):  # Excel's own way to say it.
        delimiter, skip = delimiter or hint[1], max(skip, 1)
    delimiter = delimiter or _delimiter(text, skip, source)
    layout = f"cells divided by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    table = table_of_rows(_rows(text, delimiter, skip, source), options, source, layout, categories)
    return replace(table, delimiter=delimiter, notes=decoded.notes + table.notes)


def _rows(text: str, delimiter: str, skip: int, source: str) -> Iterator[tuple[int, list[str]]]:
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
    """Whether a cell of several lines is really the rows that follow a stray quote."""
    counts = [line.count(delimiter) for cell in cells for line in cell.split("\n")[1:] if line]
    return delimiter != " " and bool(counts) and min(counts) >= max(2, len(cells) - 1)


def _delimiter(text: str, skip: int, source: str) -> str:
    """The delimiter that gives the most rows of one length."""

    def regularity(delimiter: str) -> float:
        lengths: list[int] = []
        try:
            for _, cells in islice(_rows(text, delimiter, skip, source), SAMPLE_ROWS):
                lengths.append(len(cells))
        except qb.InputError:
            pass  # It is raised again if this delimiter wins.
        counts = Counter(length for length in lengths if length > 1)
        share = max(counts.values(), default=0) / max(1, len(lengths))
        return max(0, share - 2 / 3) if delimiter == " " else share

    shares = {delimiter: regularity(delimiter) for delimiter in _DELIMITERS}
    return next(d for d, share in shares.items() if share >= 0.9 * max(shares.values()))
