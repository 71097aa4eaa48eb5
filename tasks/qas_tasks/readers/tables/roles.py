"""Which column is the label, and which columns are no features."""

import re

import numpy as np

import qas_bench as qb
from qas_tasks.classification.classes import MOST_CLASSES
from qas_tasks.readers.tables.grid import Grid, made_up_name

_LABEL_NAMES = ("label", "class", "target", "y")
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid)$|^id[\W_])|[a-z]I[dD]$")
_SERIAL_NAME = re.compile(r"(?i)(^|[\W_])(no|nr|number|code|key)\.?$|^(index|row|unnamed: 0|#)$")
_FEWEST_TO_TELL = 10


def guess_label(grid: Grid) -> int:
    """The column that is marked or named as the label, or the only end that can hold classes."""
    if grid.label is not None:
        return grid.label

    def holds_classes(column: int) -> bool:
        cells = grid.columns[column]
        return 2 <= len(set(cells.tolist())) <= min(MOST_CLASSES, max(2, len(cells) / 4))

    ends = [0, len(grid.columns) - 1]
    named = [column for name in _LABEL_NAMES for column in grid.matches(name)]
    likely = list(filter(holds_classes, named)) or list(filter(holds_classes, ends))
    if len(likely) == 1:
        return likely[0]
    if likely:
        options = " or ".join(f"task.label={grid.handle(column)}" for column in likely)
        titles = " or ".join(map(grid.title, likely))
        raise qb.InputError(f"{grid.source}: the label could be {titles}; say {options}")
    raise qb.InputError(
        f"{grid.source}: neither the first nor the last column holds a few classes; "
        "name the label with task.label="
    )


def is_id(grid: Grid, column: int, values: qb.Array, words: bool) -> bool:
    """Whether a column names its rows instead of describing them."""
    name, known = grid.names[column], values[~np.isnan(values)]
    if _ID_NAME.search(name):
        return True
    if len(known) < _FEWEST_TO_TELL or (known != known.round()).any():
        return False
    distinct = len(np.unique(known))
    if words:
        return distinct > max(len(known) / 2, _FEWEST_TO_TELL - 1)
    if distinct < 0.9 * len(known):
        return False
    counts_rows = distinct == len(known) == np.ptp(known) + 1
    if column == 0 and name == made_up_name(0):
        rising = bool((np.diff(known) > 0).all())
        return counts_rows or rising or grid.named or np.median(known) >= 10_000
    return counts_rows or bool(_SERIAL_NAME.search(name))
