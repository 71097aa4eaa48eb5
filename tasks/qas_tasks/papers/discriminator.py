"""The classical half of the quantum GAN: a small neural network that tells real from generated.

It is plain NumPy because it sees a handful of values a step, which takes less time than a call
into PyTorch does.
"""

from itertools import pairwise

import numpy as np

import qas_bench as qb

HIDDEN = (50, 20)
LEAK = 0.2
LEARNING_RATE = 1e-3


class Discriminator:
    """A leaky-ReLU network from a value to the log odds that it is real, trained by AMSGrad.

    Attributes:
        weights: All weights and biases, in one vector.
        logits: The present log odds for each of the `outcomes`.
    """

    def __init__(self, outcomes: int, rng: np.random.Generator) -> None:
        # The last row of each layer's matrix is its bias.
        shapes = [(before + 1, after) for before, after in pairwise((1, *HIDDEN, 1))]
        self.weights = np.concatenate(
            [rng.uniform(-1, 1, a * b) / np.sqrt(a - 1) for a, b in shapes]
        )
        parts = np.split(self.weights, np.cumsum([a * b for a, b in shapes])[:-1])
        self._layers = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
        self._inputs = [np.ones((outcomes, before)) for before, _ in shapes]
        self._inputs[0][:, 0] = np.linspace(-3.5, 3.5, outcomes)
        self._moments = np.zeros((3, len(self.weights)))
        self._steps = 0
        self.forward()

    def forward(self) -> None:
        """Compute `logits` from the current `weights`."""
        for layer, (before, after) in zip(self._layers, pairwise(self._inputs), strict=False):
            sums = before @ layer
            np.maximum(sums, LEAK * sums, out=after[:, :-1])
        self.logits: qb.Array = self._inputs[-1] @ self._layers[-1][:, 0]

    def gradient(self, real: qb.Array, generated: qb.Array) -> qb.Array:
        """The derivative of -Σ real log D - Σ generated log(1 - D) by each weight."""
        probability = (1 + np.tanh(self.logits / 2)) / 2
        delta = (probability * (real + generated) - real)[:, np.newaxis]
        parts = []
        for layer, before in zip(self._layers[::-1], self._inputs[::-1], strict=True):
            parts.append((before.T @ delta).ravel())
            delta = delta @ layer[:-1].T * np.where(before[:, :-1] > 0, 1, LEAK)
        return np.concatenate(parts[::-1])

    def learn(self, real: qb.Array, generated: qb.Array) -> None:
        """Take one step towards telling these two distributions apart."""
        gradient = self.gradient(real, generated)
        self._steps += 1
        qb.adam_step(
            self.weights, self._moments, gradient, self._steps, LEARNING_RATE, amsgrad=True
        )
        self.forward()
