"""Predicting a column of a user's own table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import model_validator

import qas_bench as qb
from qas_tasks.classification.samples import MAX_CLASSES, Samples
from qas_tasks.classification.task import Classifier
from qas_tasks.readers.legacy import note_old_reading
from qas_tasks.readers.tables import read_table
from qas_tasks.readers.tables.arrays import python_table, store_arrays
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import RawTable
from qas_tasks.readers.tables.roles import Label
from qas_tasks.readers.tables.schema import Schema, interpret, with_test_rows


class Arrays(Classifier):
    """A task on rows in memory. The arguments before `options` are those of `Samples`."""

    def __init__(
        self,
        seed: int,
        values: qb.Array,
        labels: qb.Array,
        classes: Sequence[str],
        columns: Sequence[str],
        categories: Mapping[int, Sequence[str]],
        weights: qb.Array | None = None,
        /,
        **options: Any,
    ) -> None:
        self._samples = Samples(values, labels, classes, columns, categories, weights=weights)
        super().__init__(seed, **options)

    def load(self) -> Samples:
        return self._samples


class _TableSource(qb.Task.Options):
    path: Path
    """A table as text, Excel, Parquet or .npz. From Python, give the arrays `x` and `y` instead."""
    test_path: Path | None = None
    """A second file with the same columns, whose rows are the test rows."""
    regression: bool | None = None
    """Whether the label is a number to predict, not a class; by default if it is continuous."""


class Table(Classifier):
    """Your own data: a text, Excel, Parquet or .npz file with a column to predict, or arrays."""

    class Options(Classifier.Options, ReadingOptions, _TableSource):
        @model_validator(mode="before")
        @classmethod
        def _arrays_as_file(cls, given: dict[str, Any]) -> dict[str, Any]:
            if not {"x", "X", "y"} & given.keys():
                return given
            rest = dict(given)
            x, y = rest.pop("x", rest.pop("X", None)), rest.pop("y", None)
            if x is None or y is None or rest.get("path") or rest.get("label") is not None:
                raise ValueError("give both x and y, or else a path and its label")
            path, label = store_arrays(x, y)
            return rest | {"path": path, "label": label}

    options: Options

    def load(self) -> Samples:
        options = self.options
        table = read_table(options.path, options)
        samples, self._schema, notes = interpret(table, options)
        label = self._schema.label
        too_many_classes = options.classes == "all" and len(samples.classes) > MAX_CLASSES
        regression = options.regression
        if regression is None:
            regression = options.classes == "all" and label.continuous and not options.legacy
            if regression:
                notes.append(
                    f"{label.title} is continuous, so this is a regression; task.label= names a "
                    "column of classes, and task.regression=false takes each value for a class"
                )
        if regression and options.classes != "all":
            raise qb.InputError("a regression has no classes; remove task.classes")
        if too_many_classes and not regression:
            raise qb.InputError(
                f"{table.source}: the label, {label.title}, has "
                f"{len(samples.classes)} values, and a classifier takes up to {MAX_CLASSES} "
                "classes. Name another with task.label=, or choose some with task.classes="
            )
        if options.test_path:
            if samples.test is not None:
                raise qb.InputError(f"{table.source} has test rows already; remove task.test_path")
            test_table = self._read_more_rows(options.test_path, samples.classes)
            samples = with_test_rows(samples, self._schema, test_table)
            with suppress(qb.InputError):  # Rows without a label may hold anything.
                notes += self._schema.notation_notes(table, test_table)
        self.notes += notes
        self.facts |= {"label": label.name, "column_names": samples.columns}
        return _as_regression(samples, label.title) if regression else samples

    def setup(self) -> None:
        super().setup()
        note_old_reading(self, self.options)
        facts = self.facts
        counts = ", ".join(f"{name}: {n}" for name, n in facts.get("class_counts", {}).items())
        rows = f"{facts['rows']} rows ({counts})" if counts else f"{facts['rows']} rows"
        self.notes.append(
            f"{rows} and {facts['columns']} columns give "
            f"{len(facts['features'])} features on {self.qubits} qubits"
        )

    def saved_state(self) -> Mapping[str, Any]:
        schema = self._schema
        columns = {"names": list(schema.names), "used": list(schema.used)}
        categories = [[feature, list(names)] for feature, names in schema.categories.items()]
        return {
            **super().saved_state(),
            **columns,
            "label": vars(schema.label),
            "words": categories,
        }

    def load_saved_state(self, state: Mapping[str, Any]) -> None:
        super().load_saved_state(state)
        label, categories = Label(**state["label"]), dict(state["words"])
        self._schema = Schema(state["names"], label, state["used"], categories, self.options)

    def _as_values(self, rows: Any) -> qb.Array:
        if isinstance(rows, str | PathLike):
            return self._schema.values(self._read_more_rows(Path(rows), self.classes))
        return self._schema.values(python_table(rows))

    def _read_more_rows(self, path: Path, classes: Sequence[str]) -> RawTable:
        """Read a second table, which may be too short to show what its own categories are."""
        return read_table(path, self.options, [*classes, *chain(*self._schema.categories.values())])


def _as_regression(samples: Samples, title: str) -> Samples:
    """`samples` with each label replaced by the number that its class's name spells."""
    try:
        numbers = np.array(samples.classes, dtype=float)
    except ValueError as error:
        raise qb.InputError(f"a regression needs numbers in the label, {title}: {error}") from None
    return replace(samples, labels=numbers[samples.labels], classes=())
