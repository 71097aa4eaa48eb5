"""Zhang, Hsieh, Zhang and Yao, "Neural predictor based quantum architecture search"."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from itertools import chain, starmap
from typing import Any
from zlib import crc32

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.shared.network import Perceptron
from qas_strategies.shared.offspring import Offspring, admitted_draws

INPUTS = 1 << 12
"""The features of a circuit are hashed into this many inputs."""
HIDDEN = (32, 32)
UPDATES_PER_TRIAL = 4
UPDATE_SIZE = 16
LEARNING_RATE = 3e-3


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
        chosen = Offspring(self.problem, history, rng)
        if len(history.ok) < self.options.warm_up:
            chosen.add_random(n)
            return chosen.genotypes
        self._fit(history.ok, rng)
        drawn = admitted_draws(self.problem, n * self.options.screened, rng)
        rated = self._network([features(self.problem.build(each)) for each in drawn])
        chosen.add_first((drawn[i] for i in np.argsort(-rated[:, 0], kind="stable")), n)
        return chosen.genotypes

    def state(self) -> Mapping[str, Any]:
        network = self._network
        return {"layers": network.layers, "steps": network.steps, "fitted": self._fitted}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._network, self._fitted = Perceptron(state["layers"], state["steps"]), state["fitted"]

    def _fit(self, trials: list[qb.Trial], rng: np.random.Generator) -> None:
        """Train the network for a few steps for each trial that it has not seen."""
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
    seen: list[tuple[object, ...]] = []
    last = ["start"] * circuit.width
    for name, qubits, _, _ in circuit.gates:
        seen += [("gates",), (name,), (name, qubits)]
        for qubit in qubits:
            seen.append((qubit, last[qubit], name))
            last[qubit] = name
    seen.append(("readout", circuit.readout))
    seen += [("parameters",)] * circuit.parameters.bit_length()
    return list(chain.from_iterable(starmap(_hashed, Counter(seen).items())))


@lru_cache(maxsize=1 << 16)
def _hashed(what: tuple[object, ...], count: int) -> list[int]:
    """An input for each of the first `count` times that `what` occurs."""
    return [crc32(" ".join(map(str, (*what, k))).encode()) % INPUTS for k in range(count)]
