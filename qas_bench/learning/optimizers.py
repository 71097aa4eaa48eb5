"""Optimisers of a circuit's angles. Each can be stopped and continued."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from qas_bench.config.training import TrainOptions
from qas_bench.learning.lbfgs import lbfgs_steps
from qas_bench.learning.loss import LossFunction
from qas_bench.types import Array

_MAX_BATCHES_PER_CALL = 1024
_SCHEDULE_STAGES = 16
"""The learning rate is constant within a stage, so that an engine runs it in one compiled loop."""


class Optimizer(ABC):
    """Minimises a loss from one start. `angles` is the current point, after `steps` steps."""

    def __init__(
        self,
        loss: LossFunction,
        angles: Array,
        options: TrainOptions,
        rng: np.random.Generator,
    ) -> None:
        self.loss = loss
        self.angles = np.array(angles, dtype=float)
        self.options = options
        self.rng = rng
        self.steps = 0
        self._start()

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def run(self, steps: int) -> None:
        """Take up to `steps` more steps."""

    def _batches(self, steps: int) -> Array:
        return self.loss.objective.batches(self.rng, steps, self.options.batch_size)


class Adam(Optimizer):
    """Adam, or its AMSGrad variant, on mini-batches."""

    def _start(self) -> None:
        self._moments = np.zeros((3, len(self.angles)))

    def run(self, steps: int) -> None:
        amsgrad, end = self.options.optimizer == "amsgrad", self.steps + steps
        while self.steps < end:
            rate, duration = self._rate()
            batches = self._batches(min(duration, end - self.steps))
            self.loss.adam(self.angles, self._moments, self.steps, batches, rate, amsgrad)
            self.steps += len(batches)

    def _rate(self) -> tuple[float, int]:
        """The current learning rate, and for how many more steps it holds."""
        options = self.options
        if options.schedule == "constant":
            return options.learning_rate, _MAX_BATCHES_PER_CALL
        length = math.ceil(max(1, options.steps) / _SCHEDULE_STAGES)
        stage, done = divmod(self.steps, length)
        progress = min(stage * length / max(1, options.steps), 1 - 1 / _SCHEDULE_STAGES)
        rate = options.learning_rate * (1 + math.cos(math.pi * progress)) / 2
        return rate, min(length - done, _MAX_BATCHES_PER_CALL)


class Lbfgs(Optimizer):
    """SciPy's L-BFGS-B, which stops early once it has converged."""

    def _start(self) -> None:
        self._iterates = lbfgs_steps(self.loss.value_and_gradient, self.angles)

    def run(self, steps: int) -> None:
        for angles in islice(self._iterates, steps):
            self.angles = angles
            self.steps += 1


class SpsaUpdate:
    """Spall's simultaneous perturbation (SPSA): two losses a step, and no gradient.

    It is given the loss anew for each step, so that a device can answer it too.
    """

    def __init__(self, learning_rate: float, rng: np.random.Generator) -> None:
        self.rng = rng
        self._learning_rate = learning_rate
        self._steps = 0
        self._mean_derivative = 0.0

    def step(self, angles: Array, loss: Callable[[Array], float]) -> None:
        """Take one step on `loss`, changing `angles` in place."""
        self._steps += 1
        # The exponents here and in the gain are those that Spall recommends.
        width = 0.2 / self._steps**0.101
        direction = self.rng.choice([-1.0, 1.0], len(angles))
        ahead = loss(angles + width * direction)
        behind = loss(angles - width * direction)
        derivative = (ahead - behind) / (2 * width)
        # Dividing by its mean size makes the learning rate an angle, whatever the loss.
        self._mean_derivative += (abs(derivative) - self._mean_derivative) / self._steps
        gain = self._learning_rate * (11 / (10 + self._steps)) ** 0.602
        angles -= gain * derivative / (self._mean_derivative or 1.0) * direction


class Spsa(Optimizer):
    """SPSA on mini-batches, as a device would train."""

    def _start(self) -> None:
        self._update = SpsaUpdate(self.options.learning_rate, self.rng)

    def run(self, steps: int) -> None:
        for _ in range(steps):
            (rows,) = self._batches(1)
            self._update.step(self.angles, partial(self.loss.value, rows=rows))
            self.steps += 1


class Genetic(Optimizer):
    """MacCormack et al.'s genetic optimiser: angles as bit strings, with crossover and mutation.

    The best fifth of a generation survives unchanged. The rest are children of parents drawn by
    rank, spliced between two angles. The paper gives neither the share nor the weights.
    """

    def _start(self) -> None:
        bits = self.options.bits
        self._place_values = 2 * np.pi / 2.0 ** np.arange(1, bits + 1)
        self._origin = self.angles
        self._genomes = self.rng.random((self.options.population, len(self.angles) * bits)) < 0.5
        self._genomes[0] = False  # Genomes are offsets from the start, so this one is the start.
        self._losses = np.empty(0)

    def run(self, steps: int) -> None:
        rows = self.loss.objective.probe
        for _ in range(steps):
            if self.steps:
                self._breed()
            bits = self._genomes.reshape(len(self._genomes), len(self.angles), -1)
            angles = self._origin + bits @ self._place_values
            new = [self.loss.value(row, rows) for row in angles[len(self._losses) :]]
            self._losses = np.concatenate([self._losses, new])
            self.angles = angles[self._losses.argmin()]
            self.steps += 1

    def _breed(self) -> None:
        (size, length), rng = self._genomes.shape, self.rng
        order, kept = np.argsort(self._losses, kind="stable"), max(1, size // 5)
        weights = np.exp(-np.arange(size) / kept)
        pairs = rng.choice(order, (2, (size - kept + 1) // 2), p=weights / weights.sum())
        cuts = self.options.bits * rng.integers(len(self.angles), size=(pairs.shape[1], 1))
        parents = self._genomes[pairs]
        children = np.concatenate(np.where(np.arange(length) < cuts, parents, parents[::-1]))
        children ^= rng.random(children.shape) < self.options.flips / length
        self._genomes = np.concatenate([self._genomes[order[:kept]], children[: size - kept]])
        self._losses = self._losses[order[:kept]]


OPTIMIZERS: dict[str, type[Optimizer]] = {
    "adam": Adam,
    "amsgrad": Adam,
    "lbfgs": Lbfgs,
    "spsa": Spsa,
    "genetic": Genetic,
}
