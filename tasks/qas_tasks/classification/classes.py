"""Which of a data set's classes a task tells apart."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Literal, TypeAlias

import qas_bench as qb
from qas_tasks.classification.samples import match_categories, word_key

ClassName: TypeAlias = str | int | float | bool
ClassList: TypeAlias = tuple[ClassName | tuple[ClassName, ...], ...]
Classes: TypeAlias = Literal["all"] | ClassList
DigitClasses: TypeAlias = Literal["all", "even_odd", "above_4"] | ClassList

MOST_CLASSES = 32
_PRESETS: dict[str, ClassList] = {
    "even_odd": ((0, 2, 4, 6, 8), (1, 3, 5, 7, 9)),
    "above_4": ((0, 1, 2, 3, 4), (5, 6, 7, 8, 9)),
}


def class_groups(wanted: str | ClassList, names: Sequence[str]) -> list[list[int]]:
    """For each class that `wanted` asks for, the positions in `names` of those that it joins."""
    entries = _PRESETS[wanted] if isinstance(wanted, str) else wanted
    groups = [
        [_position(name, names) for name in (entry if isinstance(entry, tuple) else (entry,))]
        for entry in entries
    ]
    members = [position for group in groups for position in group]
    for position in members:
        if members.count(position) > 1:
            raise qb.InputError(f"task.classes names {names[position]!r} twice")
    if len(groups) < 2 or not all(groups):
        raise qb.InputError(f"task.classes must name at least two of {_listed(names)}")
    return groups


def _position(name: ClassName, names: Sequence[str]) -> int:
    (position,) = match_categories([str(name)], names)
    if position is not None:
        return position
    keys = [word_key(known) for known in names]
    if type(name) is int and 0 <= name < len(names) and not any(map(str.isdigit, keys)):
        return name
    nearest = get_close_matches(word_key(name), keys, n=1)
    hint = f" Did you mean {names[keys.index(nearest[0])]!r}?" if nearest else ""
    raise qb.InputError(
        f"task.classes: there is no class {name!r}.{hint} Choices: {_listed(names)}"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_CLASSES]) + ", …" * (len(names) > MOST_CLASSES)
