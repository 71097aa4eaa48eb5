"""A data set's training, validation and test rows, preprocessed and encoded as input states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

import qas_bench as qb
from qas_tasks.classification import encodings, scoring, splits
from qas_tasks.classification.options import ClassifierOptions
from qas_tasks.classification.preprocessing import Columns, Features, best_scaling
from qas_tasks.classification.samples import Samples


@dataclass(frozen=True)
class Part:
    """The training, validation or test rows.

    Attributes:
        rows: Their positions in the data set.
        features: What is encoded, a row for each.
        inputs: Their input states.
        labels: For each, the position of its class in the task's `classes`, or its number.
        weights: How much each counts, if they differ.
    """

    rows: qb.Array
    features: qb.Array
    inputs: qb.Inputs
    labels: qb.Array
    weights: qb.Array | None = None

    def subsampled(self, max_rows: int) -> Part:
        """At most `max_rows` of these rows, the same ones every time."""
        if len(self.rows) <= max_rows:
            return self
        kept = splits.subsample(len(self.rows), max_rows)
        inputs = self.inputs.take(kept)
        weights = None if self.weights is None else self.weights[kept]
        return Part(self.rows[kept], self.features[kept], inputs, self.labels[kept], weights)


@dataclass(frozen=True)
class Fold:
    """One split of the data, with the preprocessing that was fitted on its training rows.

    Attributes:
        scaling: The scaling of the columns, which `task.scaling=auto` chooses for each fold.
        validation: The very same object as `train`, if no rows are set aside to validate on.
    """

    scaling: str
    preprocessing: Features
    train: Part
    validation: Part
    test: Part

    def subsampled(self, max_rows: int) -> Fold:
        """This fold, with at most `max_rows` rows in each part."""
        train = self.train.subsampled(max_rows)
        validation = (
            train if self.validation is self.train else self.validation.subsampled(max_rows)
        )
        return replace(
            self, train=train, validation=validation, test=self.test.subsampled(max_rows)
        )

    def train_and_validation(self, options: ClassifierOptions) -> Part:
        """The training and the validation rows together."""
        if self.validation is self.train:
            return self.train
        parts = [self.train, self.validation]
        rows = np.concatenate([part.rows for part in parts])
        features = np.concatenate([part.features for part in parts])
        labels = np.concatenate([part.labels for part in parts])
        inputs = encodings.encode(features, self.train.inputs.qubits, options)
        return Part(rows, features, inputs, labels, concatenated_weights(parts))


def concatenated_weights(parts: Sequence[Part]) -> qb.Array | None:
    """The weights of the rows of all `parts`, if they have any."""
    weights = [part.weights for part in parts if part.weights is not None]
    return np.concatenate(weights) if weights else None


def make_folds(
    samples: Samples,
    rows: qb.Array,
    test: qb.Array,
    min_qubits: int,
    options: ClassifierOptions,
    rng: np.random.Generator,
) -> list[Fold]:
    """Split `rows` for training and validation, once or into `options.folds` folds.

    Args:
        samples: The data set, with the task's own classes and labels.
        rows: The rows that the search may see.
        test: The test rows.
        min_qubits: How many qubits the readout needs.
        options: The task's options.
        rng: Draws the splits.
    """
    if options.folds:
        divisions = splits.fold_splits(samples.labels[rows], options.folds, rng)
    else:
        divisions = [splits.validation_split(samples.labels[rows], options.validation, rng)]
    folds: list[Fold] = []
    # The last bits of a matrix product depend on the number of threads, and trials on them.
    with threadpool_limits(1):
        for train, validation in divisions:
            division = rows[train], rows[validation], test
            first = folds[0] if folds else None
            folds.append(_make_fold(samples, division, min_qubits, options, first))
    return folds


def _make_fold(
    samples: Samples,
    division: tuple[qb.Array, qb.Array, qb.Array],
    min_qubits: int,
    options: ClassifierOptions,
    first: Fold | None,
) -> Fold:
    """Fit the preprocessing on the training rows of `division`, and encode its three parts."""
    train, validation, test = division
    labels = samples.labels
    scaling: str = options.scaling
    if scaling == "auto":
        targets = scoring.linear_targets(labels[train], len(samples.classes))
        scaling = best_scaling(samples, train, targets)
    columns = Columns.fit(samples, train, scaling)
    # Folds can differ in which columns vary, but one circuit must fit all of them.
    if first:
        options = options.model_copy(update={"qubits": first.train.inputs.qubits})
    qubits, count = encodings.register_size(len(columns.names), min_qubits, options)
    if first and options.encoding == "circuit":
        count = len(first.preprocessing.names)
    values = samples.values
    preprocessing = Features.fit(columns, count, qubits, values[train], labels[train], options)

    def encoded(rows: qb.Array) -> Part:
        features = preprocessing(values[rows])
        inputs = encodings.encode(features, qubits, options)
        weights = None if samples.weights is None else samples.weights[rows]
        return Part(rows, features, inputs, labels[rows], weights)

    train_part = encoded(train)
    validation_part = train_part if np.array_equal(train, validation) else encoded(validation)
    return Fold(scaling, preprocessing, train_part, validation_part, encoded(test))
