"""Objectives: losses on the outputs that a measurement gives for some inputs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from qas_bench.circuits.circuit import Circuit
from qas_bench.errors import InputError, unknown
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement, Overlap, PauliSum, Probabilities
from qas_bench.types import Array

LossName = Literal["cross_entropy", "squared", "absolute"]
LOSSES: tuple[str, ...] = get_args(LossName)
LOG_FLOOR = 1e-6
"""Added to a probability before its logarithm is taken."""
PROBE_ROWS = 512


class Objective(ABC):
    """A loss on the outputs that `measurement` gives for `inputs`, which training minimises.

    Subclass it for a loss of your own. `Classification`, `Energy` and `Infidelity` run in compiled
    code, and are faster.
    """

    def __init__(self, inputs: Inputs, measurement: Measurement) -> None:
        self.inputs = inputs
        self.measurement = measurement

    @abstractmethod
    def loss(self, outputs: Array, rows: Array) -> tuple[float, Array]:
        """The loss on the `outputs` of the input `rows`, and its derivative by each output."""

    @cached_property
    def is_expectation(self) -> bool:
        """Whether the loss is an expectation value plus a constant, and so linear in the state."""
        return False

    def fresh(self, rng: np.random.Generator) -> Objective:
        """The objective for one training. One with state, as a GAN's has, returns a new copy."""
        return self

    def batches(self, rng: np.random.Generator, steps: int, size: int) -> Array:
        """The input rows of each of `steps` steps: all of them, or `size` drawn at random."""
        count = len(self.inputs)
        if count <= size:
            return np.tile(np.arange(count), (steps, 1))
        return rng.integers(count, size=(steps, size))

    @cached_property
    def probe(self) -> Array:
        """The fixed rows on which whole losses are compared: all, or 512 evenly spread."""
        count = len(self.inputs)
        return np.linspace(0, count - 1, min(count, PROBE_ROWS)).round().astype(np.int64)


class Classification(Objective):
    """A loss between the distribution of the readout qubits and a target for each input.

    Args:
        targets: A class per row, or a distribution per row over 2, 4, 8, ... outcomes.
        loss: The mean over rows of -Σ t log p, ½ Σ (p - t)², or ½ Σ |p - t|. With two classes
            the last two are (P(1) - y)² and |P(1) - y|.
        balanced: Whether every batch takes its rows from the classes in turn.
        weights: A factor on each row's loss.
    """

    def __init__(
        self,
        inputs: Inputs,
        targets: ArrayLike,
        loss: LossName = "cross_entropy",
        *,
        balanced: bool = False,
        weights: ArrayLike | None = None,
    ) -> None:
        given = np.asarray(targets)
        if given.ndim == 1:
            bits = max(1, int(given.max()).bit_length())
            given = np.eye(2**bits)[given.astype(int)]
        reads = given.shape[1].bit_length() - 1
        if given.shape != (len(inputs), 2**reads):
            raise InputError(f"{len(inputs)} inputs do not fit targets of shape {given.shape}")
        if loss not in LOSSES:
            raise unknown("loss", loss, LOSSES)
        super().__init__(inputs, Probabilities(reads))
        self.targets: Array = np.ascontiguousarray(given, dtype=float)
        self.weights: Array = np.ones(len(inputs)) * (1 if weights is None else np.asarray(weights))
        self.kind = loss
        self.balanced = balanced

    def loss(self, outputs: Array, rows: Array) -> tuple[float, Array]:
        targets, weights = self.targets[rows], self.weights[rows, np.newaxis] / len(rows)
        error = outputs - targets
        if self.kind == "cross_entropy":
            floored = outputs + LOG_FLOOR
            terms, derivatives = -targets * np.log(floored), -targets / floored
        elif self.kind == "squared":
            terms, derivatives = error**2 / 2, error
        else:
            terms, derivatives = np.abs(error) / 2, np.sign(error) / 2
        return float((weights * terms).sum()), weights * derivatives

    @cached_property
    def is_expectation(self) -> bool:
        if type(self).loss is not Classification.loss:  # A subclass with its own loss must say.
            return False
        return self.kind == "absolute" and bool(np.isin(self.targets, (0, 1)).all())

    def batches(self, rng: np.random.Generator, steps: int, size: int) -> Array:
        if not self.balanced or len(self.inputs) <= size:
            return super().batches(rng, steps, size)
        by_class, counts = self._classes
        firsts = counts.cumsum() - counts
        classes = np.arange(steps * size).reshape(steps, size) % len(counts)
        return np.asarray(by_class[firsts[classes] + rng.integers(counts[classes])])

    @cached_property
    def _classes(self) -> tuple[Array, Array]:
        """The rows sorted by class, and the size of each class."""
        _, labels, counts = np.unique(self.targets, axis=0, return_inverse=True, return_counts=True)
        return np.argsort(labels.ravel(), kind="stable"), counts


class Energy(Objective):
    """The expectation of `hamiltonian`, by default starting from |0...0>."""

    measurement: PauliSum

    def __init__(self, hamiltonian: PauliSum, inputs: Inputs | None = None) -> None:
        super().__init__(inputs or Inputs.zero(hamiltonian.qubits), hamiltonian)

    def loss(self, outputs: Array, rows: Array) -> tuple[float, Array]:
        return float(outputs.mean()), np.full(outputs.shape, 1 / len(rows))

    @cached_property
    def is_expectation(self) -> bool:
        return type(self).loss is Energy.loss  # A subclass with its own loss must say.


class Infidelity(Objective):
    """One minus the fidelity with `target`, by default starting from |0...0>.

    Attributes:
        circuit: Fixed gates that are known to reach the target, from which a strategy may start.
    """

    measurement: Overlap

    def __init__(
        self, target: ArrayLike, inputs: Inputs | None = None, *, circuit: Circuit | None = None
    ) -> None:
        overlap = Overlap(target)
        super().__init__(inputs or Inputs.zero(overlap.qubits), overlap)
        self.circuit = circuit

    def loss(self, outputs: Array, rows: Array) -> tuple[float, Array]:
        return 1 - float(outputs.mean()), np.full(outputs.shape, -1 / len(rows))

    @cached_property
    def is_expectation(self) -> bool:
        return type(self).loss is Infidelity.loss  # A subclass with its own loss must say.
