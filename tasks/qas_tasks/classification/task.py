"""The base of every task on classical data."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import qas_bench as qb
from qas_tasks.classification import encodings, splits
from qas_tasks.classification.classes import MOST_CLASSES, Classes, ClassList, class_groups
from qas_tasks.classification.features import Columns, Features
from qas_tasks.classification.logistic import LogisticRegression, row_weights
from qas_tasks.classification.options import ClassifierOptions
from qas_tasks.classification.samples import Samples

_TEST_SHARE = 0.25
_UNSEEN = -1
"""The label of a test row whose class no other row has."""


@dataclass(frozen=True)
class Part:
    """The training, validation or test rows.

    Attributes:
        rows: Their positions in the data set.
        features: What is encoded, a row for each.
        inputs: Their input states.
        labels: For each, the position of its class in the task's `classes`.
    """

    rows: qb.Array
    features: qb.Array
    inputs: qb.Inputs
    labels: qb.Array


@dataclass(frozen=True)
class Fold:
    """One division of the data, with the preprocessing that was fitted on its training part."""

    preprocessing: Features
    train: Part
    validation: Part
    test: Part


_Chances = Callable[[int, Part], qb.Array]
"""A classifier: from a fold's number and a part of it to each row's chance of each class."""


class Classifier(qb.Task):
    """Classifies the rows that `load` gives. Class k is outcome k of the readout qubits.

    Attributes:
        classes: The names of the classes that are told apart.
        folds: The data, divided and encoded: one fold, unless it is cross-validated.
    """

    class Options(ClassifierOptions):
        classes: Classes = "all"
        """The classes to tell apart, by name. An inner list joins several into one."""

    options: Options

    @abstractmethod
    def load(self) -> Samples:
        """The whole data set."""

    def setup(self) -> None:
        samples, options = self.load(), self.options
        self.data_hash = samples.digest()
        self._width = len(samples.columns)
        rng = np.random.default_rng(self.seed if options.split_seed is None else options.split_seed)
        held, tested = self._test_masks(samples, rng)
        labels, kept = self._relabelled(samples, held, options.classes)
        rest, test = np.flatnonzero(kept & ~held), np.flatnonzero(kept & tested)
        if not len(test):
            raise qb.InputError("no test row belongs to the chosen classes; raise task.test")
        divisions = (
            splits.fold_splits(labels[rest], options.folds, rng)
            if options.folds
            else [splits.validation_split(labels[rest], options.validation, rng)]
        )
        self.folds: list[Fold] = []
        # The last bits of a matrix product depend on the number of threads, and trials on them.
        with threadpool_limits(1):
            for train, validation in divisions:
                self.folds.append(self._fold(samples, labels, rest[train], rest[validation], test))
        first = self.folds[0]
        counts = np.bincount(labels[kept & (labels != _UNSEEN)])
        self.facts |= {
            "rows": int(kept.sum()),
            "columns": len(samples.columns),
            "class_counts": dict(zip(self.classes, counts.tolist(), strict=True)),
            "train_rows": len(first.train.rows),
            "validation_rows": len(first.validation.rows),
            "test_rows": len(test),
            "features": first.preprocessing.names,
        }

    def objectives(self) -> Sequence[qb.Objective]:
        outcomes, options = np.eye(2**self.reads), self.options
        return [
            qb.Classification(
                fold.train.inputs,
                outcomes[fold.train.labels],
                options.loss,
                balanced=options.balanced,
            )
            for fold in self.folds
        ]

    def training(self) -> Mapping[str, Any]:
        return {"steps": 300, "batch_size": 32, "learning_rate": 0.05}

    def score(self, model: qb.Model) -> float:
        """Validation accuracy, less a share of the squared error that is too small to outweigh
        a single row. That breaks the many ties, and gives a search a slope to follow."""
        return self._score(self._circuit_chances(model))

    def report(self, model: qb.Model) -> Mapping[str, float]:
        return self._report(self._circuit_chances(model))

    def baseline(self) -> qb.Baseline:
        fits = [
            LogisticRegression(
                fold.train.features, fold.train.labels, len(self.classes), self.options.balanced
            )
            for fold in self.folds
        ]

        def chances(fold: int, part: Part) -> qb.Array:
            return fits[fold].probabilities(part.features)

        return qb.Baseline("logistic regression", self._score(chances), self._report(chances))

    def encode(self, rows: Any) -> qb.Inputs:
        """The input states of new `rows`, which are given as the data set has them."""
        values = self._values(rows)
        features = self.folds[0].preprocessing(values, np.arange(len(values)))
        return encodings.encode(features, self.qubits, self.options)

    def probabilities(self, model: qb.Model, rows: Any) -> qb.Array:
        """For each of the new `rows`, the chance that `model` reads out each of `classes`."""
        return self._measure(model, self.encode(rows), 0)

    def predict(self, model: qb.Model, rows: Any) -> list[str]:
        """The likeliest class of each of the new `rows`."""
        return [self.classes[k] for k in self.probabilities(model, rows).argmax(axis=1)]

    def _values(self, rows: Any) -> qb.Array:
        """New rows in the form of `Samples.values`."""
        return numeric_rows(rows, self._width)

    def _test_masks(self, samples: Samples, rng: np.random.Generator) -> tuple[qb.Array, qb.Array]:
        """The rows that the search never sees, and those of them that are tested."""
        size, total = self.options.test, len(samples.labels)
        if samples.test is None:
            held = splits.spread(total, splits.row_count(size or _TEST_SHARE, total, "test"), rng)
            return held, held
        tested, own = samples.test.copy(), int(samples.test.sum())
        if size and size < own:
            count = int(size) if size >= 1 else max(1, round(size * own))
            tested[samples.test] = splits.spread(own, count, rng)
        return samples.test, tested

    def _relabelled(
        self, samples: Samples, held: qb.Array, wanted: str | ClassList
    ) -> tuple[qb.Array, qb.Array]:
        """Each row's class in this task, and whether the row takes part."""
        seen = np.unique(samples.labels[~held]).tolist()
        groups = [[k] for k in seen] if wanted == "all" else class_groups(wanted, samples.classes)
        self.classes = ["+".join(samples.classes[k] for k in group) for group in groups]
        if not 2 <= len(groups) <= MOST_CLASSES:
            raise qb.InputError(
                f"a classifier needs 2 to {MOST_CLASSES} classes, and the rows to train on have "
                f"{len(groups)}: {', '.join(self.classes[:5])}{', …' * (len(groups) > 5)}"
            )
        self.reads = (len(groups) - 1).bit_length()
        new = np.full(len(samples.classes), _UNSEEN)
        for label, group in enumerate(groups):
            new[group] = label
            if not set(group) & set(seen):
                raise qb.InputError(f"every row of the class {self.classes[label]!r} is a test row")
        labels = new[samples.labels]
        if wanted != "all":
            return labels, labels != _UNSEEN
        if unseen := int((labels == _UNSEEN).sum()):
            self.notes.append(
                f"test rows of a class that no other row has count as wrong: {unseen}"
            )
        return labels, np.ones(len(labels), dtype=bool)

    def _fold(self, samples: Samples, labels: qb.Array, *division: qb.Array) -> Fold:
        train, options = division[0], self.options
        columns = Columns(samples, train, options.scaling)
        if self.folds:  # Folds can differ in which columns vary, but must not in their qubits.
            options = options.model_copy(update={"qubits": self.qubits})
        self.qubits, count = encodings.register(len(columns.names), self.reads, options)
        preprocessing = Features(columns, count, samples.values, train, labels[train], options)

        def part(rows: qb.Array) -> Part:
            features = preprocessing(samples.values, rows)
            inputs = encodings.encode(features, self.qubits, options)
            return Part(rows, features, inputs, labels[rows])

        return Fold(preprocessing, *map(part, division))

    def _measure(self, model: qb.Model, inputs: qb.Inputs, fold: int) -> qb.Array:
        return model.measure(inputs, qb.Probabilities(self.reads), fold)[:, : len(self.classes)]

    def _circuit_chances(self, model: qb.Model) -> _Chances:
        return lambda fold, part: self._measure(model, part.inputs, fold)

    def _score(self, chances: _Chances) -> float:
        parts = [fold.validation for fold in self.folds]
        labels = np.concatenate([part.labels for part in parts])
        right, error = _marked(
            np.concatenate([chances(*item) for item in enumerate(parts)]), labels
        )
        weights = row_weights(labels, self.options.balanced)
        return float(weights @ right - weights.min() * (weights @ error))

    def _report(self, chances: _Chances) -> dict[str, float]:
        labels = self.folds[0].test.labels
        marks = [_marked(chances(i, fold.test), labels) for i, fold in enumerate(self.folds)]
        right, error = marks[0]
        report = {
            "test_accuracy": right.mean(),
            "test_balanced_accuracy": row_weights(labels, balanced=True) @ right,
            "test_squared_error": error.mean(),
        }
        if len(marks) > 1:
            report["test_accuracy_over_folds"] = np.mean([right for right, _ in marks])
        return {name: float(value) for name, value in report.items()}


def numeric_rows(rows: Any, width: int) -> qb.Array:
    """`rows` as a matrix of `width` columns. One row alone will do, and images are flattened."""
    try:
        values = np.atleast_2d(np.asarray(rows, dtype=float))
    except (TypeError, ValueError) as error:
        raise qb.InputError(f"the rows must be an array of numbers: {error}") from None
    if width not in (values.size, np.prod(values.shape[1:])):
        raise qb.InputError(f"each row must have {width} numbers, but the shape is {values.shape}")
    return values.reshape(-1, width)


def _marked(chances: qb.Array, labels: qb.Array) -> tuple[qb.Array, qb.Array]:
    """For each row, whether the likeliest class is right, and the squared error in [0, 1]."""
    targets = labels[:, np.newaxis] == np.arange(chances.shape[1])
    # An even chance must not be decided by rounding noise, which could carry the label.
    guesses = chances.round(5).argmax(axis=1)
    return guesses == labels, ((chances - targets) ** 2).sum(axis=1) / 2
