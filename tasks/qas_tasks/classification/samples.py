"""A labelled data set, and the choice of the classes that a task tells apart."""

import hashlib
import json
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, Literal, TypeAlias

import numpy as np

import qas_bench as qb

ClassName: TypeAlias = str | int | float | bool
ClassList: TypeAlias = tuple[ClassName | tuple[ClassName, ...], ...]
Classes: TypeAlias = Literal["all"] | ClassList
DigitClasses: TypeAlias = Literal["all", "even_odd", "above_4"] | ClassList

MAX_CLASSES = 32
UNSEEN = -1
"""The label of a test row whose class no other row has."""
_DIGIT_GROUPS: dict[str, ClassList] = {
    "even_odd": ((0, 2, 4, 6, 8), (1, 3, 5, 7, 9)),
    "above_4": ((0, 1, 2, 3, 4), (5, 6, 7, 8, 9)),
}


@dataclass(frozen=True)
class Samples:
    """A whole data set, before it is split.

    Attributes:
        values: A row per sample. NaN is a missing value.
        labels: For each row, the position of its class in `classes`, or the number to predict.
        classes: The names of the classes; none for a regression.
        columns: The names of the columns.
        categories: For each text column, by position, the categories that its values index.
        test: Which rows are test rows, if the data set has a test part of its own.
        weights: How much each row counts, if they differ. All are positive.
    """

    values: qb.Array
    labels: qb.Array
    classes: Sequence[str]
    columns: Sequence[str]
    categories: Mapping[int, Sequence[str]] = field(default_factory=dict)
    test: qb.Array | None = None
    weights: qb.Array | None = None

    def digest(self) -> str:
        """A hash of the values and labels, independent of how a file spelled them."""
        digest = hashlib.sha256(json.dumps([self.values.shape, list(self.categories)]).encode())
        labels = self.labels.astype(np.int64 if self.classes else float)
        for array in (self.values, labels, self.test, self.weights):
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]


def name_key(name: object) -> str:
    """Normalise a name, so that "Setosa." equals "setosa" and "1.0" equals "1"."""
    key = " ".join(unicodedata.normalize("NFKC", str(name)).split()).casefold()
    key = key.removesuffix(".") or key
    try:
        number = float(key)
    except ValueError:
        return key
    return f"{number + 0.0:.15g}" if abs(number) < 1e15 else key


def match_categories(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """The position in `names` of each of `wanted`, or None where it has none.

    An equal spelling is preferred to an equivalent one, since 0 and 00 may both be categories.
    """
    exact = {name: position for position, name in enumerate(names)}
    loose = {name_key(name): position for position, name in enumerate(names)}
    return [exact.get(name, loose.get(name_key(name))) for name in wanted]


def numeric_rows(rows: Any, width: int) -> qb.Array:
    """Convert `rows` to a matrix of `width` columns. It may be one row, or images to flatten."""
    try:
        values = np.atleast_2d(np.asarray(rows, dtype=float))
    except (TypeError, ValueError) as error:
        raise qb.InputError(f"the rows must be an array of numbers: {error}") from None
    if width not in (values.size, np.prod(values.shape[1:])):
        raise qb.InputError(f"each row must have {width} numbers, but the shape is {values.shape}")
    return values.reshape(-1, width)


def select_classes(
    samples: Samples, held_out: qb.Array, wanted: str | ClassList
) -> tuple[Sequence[str], qb.Array]:
    """The names of the `wanted` classes, and each row's label: its class's position or `UNSEEN`."""
    seen = np.unique(samples.labels[~held_out]).tolist()
    groups = [[k] for k in seen] if wanted == "all" else class_groups(wanted, samples.classes)
    names = ["+".join(samples.classes[k] for k in group) for group in groups]
    if not 2 <= len(groups) <= MAX_CLASSES:
        raise qb.InputError(
            f"a classifier needs 2 to {MAX_CLASSES} classes, and the rows to train on have "
            f"{len(groups)}: {first_few(names, 5)}"
        )
    new_labels = np.full(len(samples.classes), UNSEEN)
    for label, group in enumerate(groups):
        new_labels[group] = label
        if not set(group) & set(seen):
            raise qb.InputError(f"every row of the class {names[label]!r} is a test row")
    return names, new_labels[samples.labels]


def class_groups(wanted: str | ClassList, names: Sequence[str]) -> list[list[int]]:
    """The positions in `names` of the members of each `wanted` class."""
    entries = _DIGIT_GROUPS[wanted] if isinstance(wanted, str) else wanted
    groups = []
    for entry in entries:
        joined = entry if isinstance(entry, tuple) else (entry,)
        groups.append([_class_position(name, names) for name in joined])
    members = [position for group in groups for position in group]
    for position in members:
        if members.count(position) > 1:
            raise qb.InputError(f"task.classes names {names[position]!r} twice")
    if len(groups) < 2 or not all(groups):
        choices = first_few(names, MAX_CLASSES)
        raise qb.InputError(f"task.classes must name at least two of {choices}")
    return groups


def _class_position(name: ClassName, names: Sequence[str]) -> int:
    """The position of the class that the user calls `name`, or numbers so."""
    (position,) = match_categories([str(name)], names)
    if position is not None:
        return position
    keys = [name_key(known) for known in names]
    if type(name) is int and 0 <= name < len(names) and not any(map(str.isdigit, keys)):
        return name
    nearest = get_close_matches(name_key(name), keys, n=1)
    hint = f" Did you mean {names[keys.index(nearest[0])]!r}?" if nearest else ""
    choices = first_few(names, MAX_CLASSES)
    raise qb.InputError(f"task.classes: there is no class {name!r}.{hint} Choices: {choices}")


def first_few(items: Sequence[object], count: int = 8) -> str:
    """The first `count` of `items` for a message, with an ellipsis if there are more."""
    shown = ", ".join(map(str, items[:count]))
    return f"{shown}, …" if len(items) > count else shown
