"""The options that say how a table is read."""

from typing import Literal

from pydantic import Field, NonNegativeInt

from qas_tasks.readers.legacy import LegacyOptions

Column = int | str


class ReadingOptions(LegacyOptions):
    first_options = frozenset(
        {"label", "drop", "keep", "categorical", "missing", "header", "skip", "delimiter"}
        | {"decimal", "charset", "path", "test_path"}
    )
    legacy_flags = ("legacy", "legacy_cells")

    label: Column | None = None
    """The column to predict: its name, or its number from 0 (-1 is the last). For one-hot
    columns such as `kind_a` and `kind_b`, their prefix `kind`."""
    sheet: int | str | None = None
    """The sheet of a workbook: its name, or its number from 0."""
    drop: tuple[Column, ...] = ()
    """Columns to leave out."""
    keep: tuple[Column, ...] = ()
    """Columns to use although they look like ids or dates."""
    categorical: tuple[Column, ...] = ()
    """Columns to read as categories although they hold numbers."""
    missing: tuple[str, ...] = ()
    """What else marks a missing cell, besides an empty one, ?, NA and the like."""
    header: bool | None = None
    """Whether the first row names the columns; by default that is worked out."""
    skip: NonNegativeInt = 0
    """Lines to pass over at the top of the file."""
    delimiter: str | None = Field(default=None, pattern=r"^(tab|space|[^\w\"\r\n])$")
    """What divides cells: a character, `tab` or `space`; by default that is worked out."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark; by default that is worked out."""
    charset: str | None = None
    """The character set, such as `cp1250`; by default that is worked out."""
    legacy_cells: bool = False
    """Read cells as earlier versions did: `0` and `00` as one class, `Na` as missing, and a last
    row of means as a sample. Runs stored by them get this by themselves."""

    @property
    def reads_cells_as_before(self) -> bool:
        """Whether the corrections that `legacy_cells` describes are turned off."""
        return self.legacy or self.legacy_cells
