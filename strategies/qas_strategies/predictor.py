"""Zhang, Hsieh, Zhang and Yao, "Neural predictor based quantum architecture search"."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from zlib import crc32

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.network import Perceptron
from qas_strategies.offspring import Offspring

INPUTS = 1 << 12
"""The features of a circuit are hashed into this many inputs."""
HIDDEN = (32, 32)
UPDATES_PER_TRIAL, UPDATE_SIZE, LEARNING_RATE = 4, 16, 3e-3


class Predictor(qb.LearningStrategy):
    """Fits a network to the trained circuits, and trains the random ones that it rates best.

    The network predicts a circuit's rank among the trials, so a few very poor scores do not
    dominate the fit. It goes on learning from every round.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 4
        """How many circuits are trained in one round."""
        warm_up: PositiveInt = 12
        """Random circuits that are trained before the network is used. The authors take 300."""
        screened: PositiveInt = 24
        """Random circuits that the network rates for each one that is trained."""

    options: Options

    def setup(self) -> None:
        rng = np.random.default_rng(self.problem.seed)
        self._network = Perceptron.random([INPUTS, *HIDDEN, 1], rng)
        self._fitted = 0
        self._features: list[list[int]] = []

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        drawn = Offspring(self.problem, history, rng)
        if len(history.ok) < self.options.warm_up:
            drawn.add_random(n)
            return drawn.genotypes
        self._fit(history.ok, rng)
        drawn.add_random(n * self.options.screened)
        rated = self._network([features(self.problem.build(each)) for each in drawn.genotypes])
        return [drawn.genotypes[i] for i in np.argsort(-rated[:, 0], kind="stable")[:n]]

    def state(self) -> Mapping[str, Any]:
        network = self._network
        return {"layers": network.layers, "steps": network.steps, "fitted": self._fitted}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._network, self._fitted = Perceptron(state["layers"], state["steps"]), state["fitted"]

    def _fit(self, trials: list[qb.Trial], rng: np.random.Generator) -> None:
        new = trials[len(self._features) :]
        self._features += [features(self.problem.build(trial.genotype)) for trial in new]
        scores = np.array([trial.fitness for trial in trials])
        ranks = 2 * np.searchsorted(np.sort(scores), scores) / len(scores) - 1
        for _ in range(UPDATES_PER_TRIAL * (len(trials) - self._fitted)):
            batch = rng.integers(len(trials), size=UPDATE_SIZE)
            inputs = [self._features[i] for i in batch]
            self._network.update(inputs, np.zeros_like(batch), ranks[batch], LEARNING_RATE)
        self._fitted = len(trials)


def features(circuit: qb.Circuit) -> list[int]:
    """The network's inputs that are 1: how often each gate occurs, and what follows what."""
    counts, last = Counter[tuple[object, ...]](), ["start"] * circuit.width
    for name, qubits, *_ in circuit.gates:
        counts["gates",] += 1
        counts[name,] += 1
        counts[name, qubits] += 1
        for qubit in qubits:
            counts[qubit, last[qubit], name] += 1
            last[qubit] = name
    counts["readout", circuit.readout] = 1
    counts["parameters",] = circuit.parameters.bit_length()
    return [_hashed(what, k) for what, count in counts.items() for k in range(count)]


@lru_cache(maxsize=1 << 16)
def _hashed(what: tuple[object, ...], k: int) -> int:
    return crc32(" ".join(map(str, (*what, k))).encode()) % INPUTS
