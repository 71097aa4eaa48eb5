"""A small neural network on sparse binary inputs."""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

import qas_bench as qb

LEAK = 0.01
INPUT_SCALE = 0.05
"""The spread of the first weights. It is small, so that an input never seen adds little noise."""


def with_moments(values: qb.Array) -> qb.Array:
    """`values`, stacked on the two running moments of Adam."""
    return np.stack([values, np.zeros_like(values), np.zeros_like(values)])


class Perceptron:
    """A multilayer perceptron with leaky ReLUs. An input is the list of its entries that are 1.

    Attributes:
        layers: Each layer's weights with their Adam moments. The last row is the bias.
        steps: The updates so far.
    """

    def __init__(self, layers: Sequence[qb.Array], steps: int = 0) -> None:
        self.layers = [np.array(layer) for layer in layers]
        self.steps = steps

    @classmethod
    def random(cls, sizes: Sequence[int], rng: np.random.Generator) -> "Perceptron":
        """An untrained network with `sizes` units, from its inputs to its outputs."""
        layers: list[qb.Array] = []
        for inputs, outputs in pairwise(sizes):
            weights = rng.standard_normal((inputs + 1, outputs), dtype=np.float32)
            weights *= inputs**-0.5 if layers else INPUT_SCALE
            weights[-1] = 0
            layers.append(with_moments(weights))
        return cls(layers)

    def __call__(self, inputs: Sequence[Sequence[int]]) -> qb.Array:
        """A row of outputs for each of `inputs`."""
        return self._forward(inputs)[0]

    def update(
        self, inputs: Sequence[Sequence[int]], outputs: qb.Array, targets: qb.Array, rate: float
    ) -> None:
        """Take an Adam step on the Huber loss between one output of each input and its target."""
        predicted, used, activations = self._forward(inputs)
        chosen = np.arange(len(inputs)), outputs
        deltas = np.zeros_like(predicted)
        deltas[chosen] = np.clip(predicted[chosen] - targets, -1, 1) / len(inputs)
        self.steps += 1
        for layer, below in zip(self.layers[:0:-1], activations[:0:-1], strict=True):
            gradient = np.vstack([below.T @ deltas, deltas.sum(axis=0)])
            deltas = deltas @ layer[0, :-1].T
            deltas[below < 0] *= LEAK
            qb.adam_step(layer[0], layer[1:], gradient, self.steps, rate)
        rows = self.layers[0].take(used, axis=1)
        qb.adam_step(rows[0], rows[1:], activations[0].T @ deltas, self.steps, rate)
        self.layers[0][:, used] = rows

    def _forward(
        self, inputs: Sequence[Sequence[int]]
    ) -> tuple[qb.Array, qb.Array, list[qb.Array]]:
        """The outputs, the rows of the first layer that were used, and each layer's input."""
        # Only the inputs that are 1 somewhere in the batch, and the bias, get a column.
        ones = np.fromiter(chain(*inputs), int)
        active = np.zeros(self.layers[0].shape[1], bool)
        active[ones] = active[-1] = True
        used = np.flatnonzero(active)
        columns = active.cumsum()[ones] - 1
        dense = np.zeros((len(inputs), len(used)), np.float32)
        dense[np.arange(len(inputs)).repeat(list(map(len, inputs))), columns] = 1
        dense[:, -1] = 1
        activations = [dense]
        values = dense @ self.layers[0][0].take(used, axis=0)
        for weights, *_ in self.layers[1:]:
            activations.append(np.maximum(values, LEAK * values))
            values = activations[-1] @ weights[:-1] + weights[-1]
        return values, used, activations
