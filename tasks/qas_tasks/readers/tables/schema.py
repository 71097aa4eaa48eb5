"""Turning a table into features and labels, and reading further rows in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import Samples, first_few, match_categories
from qas_tasks.readers.tables.cells import Cells, is_date
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import RawTable
from qas_tasks.readers.tables.roles import Label, find_label, is_id, is_numeric_date

_IDS, _DATES, _SAME_LABEL = "ids or free text", "dates or times", "parts of the one-hot label"


@dataclass(frozen=True)
class Schema:
    """The mapping from a table's columns to `Samples.values`, for reading more rows alike.

    Attributes:
        names: The names of all its columns.
        label: Which of them hold the label.
        used: The positions of the features.
        categories: The categories of each text feature, by its position in `used`.
    """

    names: Sequence[str]
    label: Label
    used: Sequence[int]
    categories: dict[int, Sequence[str]]
    options: ReadingOptions

    def values(self, table: RawTable) -> qb.Array:
        """The features of the rows of another `table`. An unseen category becomes -1."""
        cells, columns = Cells(table, self.options), []
        for feature, column in enumerate(self._positions(table)):
            if feature in self.categories:
                indices, names = cells.categories(column)
                known = match_categories(names, self.categories[feature])
                renumbered = np.array([*(-1 if k is None else k for k in known), np.nan])
                columns.append(renumbered[np.nan_to_num(indices, nan=-1).astype(int)])
            else:
                columns.append(cells.numbers(column))
        return np.column_stack(columns)

    def notation_notes(self, table: RawTable, other: RawTable) -> list[str]:
        """A note on each feature whose unit or decimal mark in `other` is not that in `table`."""
        ours, theirs, notes = Cells(table, self.options), Cells(other, self.options), []
        for feature, position in enumerate(self._positions(other)):
            if feature in self.categories:
                continue
            column = self.used[feature]
            notations = ours.notation(column), theirs.notation(position)
            for what, first, second in zip(("unit", "decimal mark"), *notations, strict=True):
                if first and second and first != second:
                    notes.append(
                        f"{table.title(column)} was read with the {what} {first!r} in "
                        f"{table.source}, but {second!r} in {other.source}; nothing was converted"
                    )
        return notes

    def _positions(self, table: RawTable) -> Sequence[int]:
        """The positions of the features in another `table`.

        They are found by name. Without names, the table may have all columns, all but the label, or
        the features alone.
        """
        if table.named and table.names != self.names:
            found = {self.names[j]: table.matches(self.names[j]) for j in self.used}
            if absent := [name for name, matches in found.items() if len(matches) != 1]:
                raise qb.InputError(f"{table.source} needs one column each for {first_few(absent)}")
            return [found[self.names[j]][0] for j in self.used]
        labels = self.label.columns
        layouts = {
            len(self.used): list(range(len(self.used))),
            len(self.names) - len(labels): [j - sum(j > k for k in labels) for j in self.used],
            len(self.names): self.used,
        }
        if len(table.columns) not in layouts:
            raise qb.InputError(
                f"{table.source} has {len(table.columns)} columns, and the table "
                f"{len(self.names) - len(labels)} besides its label"
            )
        return layouts[len(table.columns)]


def interpret(table: RawTable, options: ReadingOptions) -> tuple[Samples, Schema, list[str]]:
    """Read the samples in `table`. Also returns their schema, and notes for the user."""
    label = find_label(table, options)
    drop, keep, categorical = (
        {table.position(column, option) for column in getattr(options, option)}
        for option in ("drop", "keep", "categorical")
    )
    notes = [*table.notes, f"the label is {label.title}"]
    if label.textual:
        notes.append("labels that differ in leading zeros, as 0 and 00 do, are different classes")
    labels, classes = label.read(table, options)
    if (unlabelled := np.isnan(labels)).all():
        raise qb.InputError(f"{table.source}: the label, {label.title}, is empty")
    if unlabelled.any():
        first = table.where(int(unlabelled.argmax()), label.columns[0])
        notes.append(f"rows left out for want of a label: {unlabelled.sum()} (first at {first})")
        table, labels = table.select_rows(~unlabelled), labels[~unlabelled]

    cells = Cells(table, options)
    used: dict[int, qb.Array] = {}
    categories: dict[int, Sequence[str]] = {}
    left_out: dict[str, list[str]] = {}
    for column, name in enumerate(table.names):
        if column in label.columns or column in drop:
            continue
        values, levels, reason = _feature(cells, column, column in categorical, options.legacy)
        if column in label.siblings:
            reason = _SAME_LABEL
        if reason and column not in keep:
            left_out.setdefault(reason, []).append(name)
            continue
        if levels is not None:
            categories[len(used)] = levels
        used[column] = values
    left_out_notes = [
        f"left out as {reason}: {first_few(names)}" for reason, names in left_out.items()
    ]
    if not used:
        raise qb.InputError(
            "; ".join([f"{table.source} has no column to learn from", *left_out_notes])
        )
    notes += left_out_notes
    if {_IDS, _DATES} & left_out.keys():
        notes.append("task.keep= uses a column that only looks like ids or dates")
    names = [table.names[column] for column in used]
    matrix = np.column_stack(list(used.values()))
    samples = Samples(matrix, labels.astype(int), classes, names, categories, table.test)
    if cells.commas:
        notes.append("numbers read with decimal commas")
    notes += _content_notes(samples)
    return samples, Schema(table.names, label, list(used), categories, options), notes


def with_test_rows(samples: Samples, schema: Schema, table: RawTable) -> Samples:
    """`samples`, followed by the labelled rows of `table` as their test part."""
    label = schema.label
    if table.named and table.names != schema.names:
        columns = tuple(table.position(schema.names[j], "label") for j in label.columns)
        label = replace(label, columns=columns)
    elif len(table.columns) != len(schema.names):
        raise qb.InputError(f"{table.source} must have the table's {len(schema.names)} columns")
    labels, classes = label.read(table, schema.options)
    labelled = ~np.isnan(labels)
    known = match_categories(classes, samples.classes)
    unseen = [name for name, position in zip(classes, known, strict=True) if position is None]
    all_classes = [*samples.classes, *unseen]
    renumbered = np.array(match_categories(classes, all_classes), dtype=int)
    return replace(
        samples,
        values=np.concatenate([samples.values, schema.values(table.select_rows(labelled))]),
        labels=np.concatenate([samples.labels, renumbered[labels[labelled].astype(int)]]),
        classes=all_classes,
        test=np.arange(len(samples.labels) + labelled.sum()) >= len(samples.labels),
    )


def _feature(
    cells: Cells, column: int, categorical: bool, legacy: bool
) -> tuple[qb.Array, list[str] | None, str]:
    """A column's values, its categories if it has any, and any reason to leave it out."""
    if cells.holds_numbers(column) and not categorical:
        values, levels = cells.numbers(column), None
    else:
        values, levels = cells.categories(column)
    sample = [] if levels is None else cells.sample(column)
    dated = levels is None and not legacy and is_numeric_date(cells.table.names[column], values)
    reasons = {
        "marked so in the file": column in cells.table.unused,
        "empty": np.isnan(values).all(),
        "one word throughout": levels is not None and len(levels) == 1,
        _DATES: dated or sum(map(is_date, sample)) > len(sample) / 2,
        _IDS: not categorical and is_id(cells.table, column, values, levels is not None),
    }
    return values, levels, next((reason for reason, found in reasons.items() if found), "")


def _content_notes(samples: Samples) -> list[str]:
    notes = []
    if samples.categories:
        texts = [f"{samples.columns[j]} ({len(names)})" for j, names in samples.categories.items()]
        notes.append(f"words become indicators in: {first_few(texts)}")
    gaps = np.isnan(samples.values).sum(axis=0)
    if gaps.any():
        places = [f"{name} ({count})" for name, count in zip(samples.columns, gaps, strict=True)]
        notes.append(
            f"missing cells ({gaps.sum()}) take the training rows' median or commonest word: "
            + first_few([place for place, count in zip(places, gaps, strict=True) if count])
        )
    return notes
