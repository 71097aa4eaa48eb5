"""A leaderboard as the terminal shows it."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qas_bench.report.formats import Remarks
from qas_bench.report.tables import TextTable

_STYLES = {"better": "green", "worse": "red"}
_GAP = 2


def show_tables(console: Console, tables: Iterable[TextTable]) -> None:
    """Print `tables`. One that is too wide is continued below, so that no figure is cut."""
    for table in tables:
        console.print(Text.assemble("\n", (table.title, "bold"), f"  ({table.caption})"))
        for columns in _parts(table, console.width):
            console.print()
            console.print(_rich_table(table, columns))
        for note in table.notes:
            console.print(Text(note))


def show_remarks(console: Console, remarks: Remarks) -> None:
    """Print what was kept apart, skipped or left out."""
    for heading, lines in remarks.items():
        console.print(Text(f"\n{heading}", "bold yellow"))
        for line in lines:
            console.print(Text(f"  {line}"), soft_wrap=True)


def _parts(table: TextTable, room: int) -> Iterator[list[int]]:
    """The columns in runs that fit in `room`, each led by those that name the row."""
    words = [max(heading.split(), key=len) for heading in table.headings]
    lines = [words, *table.rows, *table.footers]
    widths = [max(map(len, column)) + _GAP for column in zip(*lines, strict=True)]
    names = [i for i, heading in enumerate(table.headings) if heading in ("strategy", "space")]
    first_minor = next((i for i, h in enumerate(table.headings) if h in table.minor), None)
    part: list[int] = []
    for column in range(len(widths)):
        full = sum(widths[i] for i in [*part, column]) > room
        if column > names[-1] + 1 and (full or (column == first_minor and sum(widths) > room)):
            yield part
            part = list(names)
        part.append(column)
    yield part


def _rich_table(table: TextTable, columns: Sequence[int]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for i in columns:
        heading = table.headings[i]
        width = max(len(text) for text in [*heading.split(), *(row[i] for row in table.rows)])
        grid.add_column(
            Text("\n".join(textwrap.wrap(heading, width))),
            justify="left" if heading in table.words else "right",
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*(Text(row[i], _STYLES.get(row[i], "")) for i in columns))
    for footer in table.footers:
        if sum(bool(footer[i]) for i in columns) > 1:
            grid.add_row(*(Text(footer[i]) for i in columns), style="dim")
    return grid
