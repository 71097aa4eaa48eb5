"""Training for a finite number of shots."""

import zlib

import numpy as np

from qas_bench.learning.measurements import Probabilities
from qas_bench.learning.objectives import Objective
from qas_bench.types import Array


def for_shots(objective: Objective, shots: int) -> Objective:
    """Return `objective` as it is on outputs that are estimated from `shots` shots.

    An energy or a fidelity is a mean, whose expectation is the same at any number of shots.
    """
    is_distribution = isinstance(objective.measurement, Probabilities)
    return _SampledObjective(objective, shots) if is_distribution else objective


class _SampledObjective(Objective):
    """An objective whose probabilities get a differentiable model of shot noise.

    The square root of a frequency has the variance 1/(4 shots), whatever its probability. So normal
    noise is added to the roots, which keeps the frequencies positive and the loss differentiable.
    The noise is decided by the rows and their order: a batch of its own has noise of its own.
    """

    def __init__(self, exact: Objective, shots: int) -> None:
        super().__init__(exact.inputs, exact.measurement)
        self._exact = exact
        self._shots = shots

    def loss(self, outputs: Array, rows: Array) -> tuple[float, Array]:
        rng = np.random.default_rng(zlib.crc32(np.asarray(rows, dtype="<i8").tobytes()))
        # The offset keeps the root of an impossible outcome differentiable.
        offset = 0.25 / self._shots
        roots = np.sqrt(outputs.clip(0) + offset)
        noisy_roots = roots + rng.standard_normal(outputs.shape) / (2 * np.sqrt(self._shots))
        totals = (noisy_roots**2).sum(axis=1, keepdims=True)
        frequencies = noisy_roots**2 / totals
        value, by_frequency = self._exact.loss(frequencies, rows)
        centred = by_frequency - (by_frequency * frequencies).sum(axis=1, keepdims=True)
        return value, centred * noisy_roots / (roots * totals)

    def fresh(self, rng: np.random.Generator) -> Objective:
        exact = self._exact.fresh(rng)
        return self if exact is self._exact else _SampledObjective(exact, self._shots)

    def batches(self, rng: np.random.Generator, steps: int, size: int) -> Array:
        """The exact objective's batches, shuffled, so that no two steps see the same noise."""
        return rng.permuted(self._exact.batches(rng, steps, size), axis=1)
