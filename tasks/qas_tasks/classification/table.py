"""Classifying the rows of a user's own table."""

from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import model_validator

import qas_bench as qb
from qas_tasks.classification.classes import MOST_CLASSES
from qas_tasks.classification.samples import Samples
from qas_tasks.classification.task import Classifier
from qas_tasks.readers.tables.arrays import python_grid, read_npz, stored
from qas_tasks.readers.tables.delimited import read_delimited
from qas_tasks.readers.tables.grid import Grid
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.schema import interpret, with_test_rows


class _Files(qb.Task.Options):
    path: Path
    """A CSV, TSV or .npz file. From Python, give the arrays `x` and `y` instead."""
    test_path: Path | None = None
    """A second file with the same columns, whose rows are the test rows."""


class Table(Classifier):
    """Your own data: a CSV, TSV or .npz file with a column of classes, or arrays."""

    class Options(Classifier.Options, ReadingOptions, _Files):
        @model_validator(mode="before")
        @classmethod
        def _arrays_as_file(cls, given: dict[str, Any]) -> dict[str, Any]:
            if not {"x", "X", "y"} & given.keys():
                return given
            rest = dict(given)
            x, y = rest.pop("x", rest.pop("X", None)), rest.pop("y", None)
            if x is None or y is None or rest.get("path") or rest.get("label") is not None:
                raise ValueError("give both x and y, or else a path and its label")
            path, label = stored(x, y)
            return rest | {"path": path, "label": label}

    options: Options

    def load(self) -> Samples:
        options = self.options
        grid = self._read(options.path)
        samples, self._schema, notes = interpret(grid, options)
        if options.classes == "all" and len(samples.classes) > MOST_CLASSES:
            raise qb.InputError(
                f"{grid.source}: the label, {grid.title(self._schema.label)}, has "
                f"{len(samples.classes)} values, and a classifier takes up to {MOST_CLASSES} "
                "classes. Name another with task.label=, or choose some with task.classes="
            )
        if options.test_path:
            if samples.test is not None:
                raise qb.InputError(f"{grid.source} has test rows already; remove task.test_path")
            samples = with_test_rows(samples, self._schema, self._read(options.test_path))
        self.notes += notes
        self.facts |= {"label": grid.names[self._schema.label], "column_names": samples.columns}
        return samples

    def setup(self) -> None:
        super().setup()
        facts = self.facts
        counts = ", ".join(f"{name}: {count}" for name, count in facts["class_counts"].items())
        self.notes.append(
            f"{facts['rows']} rows ({counts}) and {facts['columns']} columns give "
            f"{len(facts['features'])} features on {self.qubits} qubits"
        )

    def _read(self, path: Path) -> Grid:
        if path.suffix.lower() == ".npz":
            return read_npz(path.expanduser(), self.options.label)
        return read_delimited(path.expanduser(), self.options)

    def _values(self, rows: Any) -> qb.Array:
        is_path = isinstance(rows, str | PathLike)
        return self._schema.values(self._read(Path(rows)) if is_path else python_grid(rows))
