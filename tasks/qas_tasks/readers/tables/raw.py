"""A table as it comes from its source: named columns of cells that are not yet parsed."""

from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import first_few, name_key

TEXT = np.dtypes.StringDType()
_MAX_NAMES_SHOWN = 40


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length, each of numbers or of stripped `TEXT`.

    Attributes:
        source: What messages call the table.
        names: A name for each column; made up unless `named`.
        lines: For each row, its line in the file; None for arrays.
        delimiter: What divided the cells, if they come from text.
        label: The column that the source itself marks as the label.
        unused: The columns that the source itself marks as no features.
        test: The rows that the source itself marks as test rows.
        notes: What the user should know about how it was read.
    """

    source: str
    names: list[str]
    columns: list[qb.Array]
    named: bool = True
    lines: qb.Array | None = None
    delimiter: str = ""
    label: int | None = None
    unused: tuple[int, ...] = ()
    test: qb.Array | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0])

    def where(self, row: int, column: int) -> str:
        """The place of a cell, for a message."""
        place = f"row {row}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.source}, {place}, {self.title(column)}"

    def title(self, column: int) -> str:
        """The column's name as it appears in messages."""
        name = self.names[column]
        return name if name == default_name(column) else f"column {name!r}"

    def handle(self, column: int) -> str:
        """The name or number that selects a column in an option such as `task.label`."""
        name = self.names[column]
        return name if name.isidentifier() and len(self.matches(name)) == 1 else str(column)

    def matches(self, name: object) -> list[int]:
        """The columns called `name`, or else those whose name differs only in spelling."""
        exact = [i for i, known in enumerate(self.names) if known == name]
        key = name_key(name)
        return exact or [i for i, known in enumerate(self.names) if name_key(known) == key]

    def position(self, column: int | str, option: str) -> int:
        """The column that the value of `task.OPTION` means: a name, or a number from 0."""
        found, width = self.matches(column), len(self.names)
        if len(found) == 1:
            return found[0]
        if found:
            raise qb.InputError(
                f"task.{option}={column}: columns {found} of {self.source} have that name; "
                "give one of these numbers"
            )
        if isinstance(column, int) and -width <= column < width:
            return column % width
        numbers = f"a number from 0 to {width - 1} (-1 is the last)"
        if not self.named:
            raise qb.InputError(
                f"task.{option}={column}: {self.source} has no header; give {numbers}"
            )
        nearest = get_close_matches(str(column), self.names, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        names = first_few(self.names, _MAX_NAMES_SHOWN)
        raise qb.InputError(
            f"task.{option}={column}: {self.source} has no such column.{hint} "
            f"Choices: {names}; or {numbers}"
        )

    def select_rows(self, rows: qb.Array) -> "RawTable":
        """This table, reduced to the rows in a mask."""
        return replace(
            self,
            columns=[column[rows] for column in self.columns],
            lines=None if self.lines is None else self.lines[rows],
            test=None if self.test is None else self.test[rows],
        )


def default_name(column: int) -> str:
    """The name of a column that has none."""
    return f"column {column}"
