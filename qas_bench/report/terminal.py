"""A leaderboard as the terminal shows it."""

import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qas_bench.report.formats import Remarks
from qas_bench.report.tables import TextTable

_STYLES = {"better": "green", "worse": "red"}
_GAP = 2


def show_tables(console: Console, tables: Iterable[TextTable]) -> None:
    """Print `tables`. Of one that is too wide, the columns that matter least are left out."""
    complete = True
    for table in tables:
        console.print(Text.assemble("\n", (table.title, "bold"), f"  ({table.caption})"))
        columns = _fitting_columns(table, console.width)
        complete &= len(columns) == len(table.headings)
        console.print()
        console.print(_rich_table(table, columns))
        for note in table.notes:
            console.print(Text(note))
    if not complete:
        console.print(Text("\nThe report, --markdown and --json have more columns.", "dim"))


def show_remarks(console: Console, remarks: Remarks) -> None:
    """Print what was kept apart, skipped or left out."""
    for heading, lines in remarks.items():
        console.print(Text(f"\n{heading}", "bold yellow"))
        for line in lines:
            console.print(Text(f"  {line}"), soft_wrap=True)


def _fitting_columns(table: TextTable, width: int) -> list[int]:
    """The columns that are always shown, and as many of the optional ones as fit in `width`."""
    words = [max(heading.split(), key=len) for heading in table.headings]
    columns = zip(words, *table.rows, *table.footers, strict=True)
    widths = [max(map(len, column)) + _GAP for column in columns]
    shown = [i for i, heading in enumerate(table.headings) if heading not in table.optional]
    for column in map(table.headings.index, table.optional):
        if sum(widths[i] for i in [*shown, column]) - _GAP > width:
            break
        shown.append(column)
    return sorted(shown)


def _rich_table(table: TextTable, columns: Sequence[int]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for i in columns:
        heading = table.headings[i]
        width = max(len(text) for text in [*heading.split(), *(row[i] for row in table.rows)])
        grid.add_column(
            Text("\n".join(textwrap.wrap(heading, width))),
            justify="left" if heading in table.text_columns else "right",
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*(Text(row[i], _STYLES.get(row[i], "")) for i in columns))
    for footer in table.footers:
        if sum(bool(footer[i]) for i in columns) > 1:
            grid.add_row(*(Text(footer[i]) for i in columns), style="dim")
    return grid
