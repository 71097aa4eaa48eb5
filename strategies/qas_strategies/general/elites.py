"""Evolution that breeds from the best genotypes of every length."""

import json
import math
from bisect import bisect_left, insort
from itertools import islice
from typing import NamedTuple

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import MAX_ATTEMPTS, Offspring, rank_key

MAX_RANK = 32
"""A parent is among this many of the best that are small enough."""
BOUND_SHARE = 0.5
"""The probability, for each measure of size, that it bounds the choice of a parent."""
RANDOM_SHARE, CROSSOVER_SHARE = 0.03, 0.07
"""The shares of children that are drawn at random, and that have two parents."""
REPEAT_SHARE = 0.25
"""The probability that a mutation is followed by another."""
DIGITS = 6
"""Scores that agree to this many decimals are taken for one solution, written in two ways."""
MAX_INFIDELITY = 1e-10
"""The infidelity below which a target is met."""
POLISH = 500
"""Once it is, only the best is mutated, until this many trials have brought no better one."""


class Elite(NamedTuple):
    """A trial that may have children. Elites sort best first."""

    rank_key: tuple[float, float, int]
    length: int
    parameters: float
    cx_count: float
    genotype: qb.Json


class Elites(qb.Strategy):
    """Mutates the best genotypes below a random size, for long searches of cheap circuits.

    Under plain selection the descendants of one large, nearly right circuit take over. Here each
    parent is chosen within random bounds on the genotype's length, the angles and the CX gates, so
    small ones go on having children however far they fall behind. Of genotypes with one score and
    equally many angles, only the shortest is kept.
    """

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 16
        """How many candidates are proposed in one round."""

    options: Options

    def setup(self) -> None:
        self._seen = 0
        self._shortest = math.inf
        self._by_score: dict[tuple[float, float], Elite] = {}
        self._ranked: list[Elite] = []

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        exact = self._exact(history)
        if exact and len(history) > exact.index + POLISH:
            raise qb.StopSearch
        for trial in history.ok[self._seen :]:
            self._add(trial)
        self._seen = len(history.ok)
        offspring = Offspring(self.problem, history, rng)
        for _ in range(n * MAX_ATTEMPTS):
            if len(offspring.genotypes) == n:
                break
            offspring.add(self._mutant(exact.genotype, rng) if exact else self._child(rng))
        return offspring.genotypes

    def _exact(self, history: qb.History) -> qb.Trial | None:
        """The best trial, if the task has a target and it meets that."""
        best = history.best
        if best is None or not isinstance(self.problem.objectives[0], qb.Infidelity):
            return None
        return best if best.loss is not None and best.loss < MAX_INFIDELITY else None

    def _add(self, trial: qb.Trial) -> None:
        """Rank `trial`, unless a shorter genotype has the same score and number of angles."""
        length = len(json.dumps(trial.genotype))
        parameters = trial.metrics["parameters"]
        key = round(trial.task_fitness, DIGITS), parameters
        if rival := self._by_score.get(key):
            if rival.length < length:
                return
            del self._ranked[bisect_left(self._ranked, rival)]
        self._by_score[key] = Elite(
            rank_key(trial), length, parameters, trial.metrics["cx_count"], trial.genotype
        )
        self._shortest = min(self._shortest, length)
        insort(self._ranked, self._by_score[key])

    def _child(self, rng: np.random.Generator) -> qb.Json:
        draw = rng.random()
        if not self._ranked or draw < RANDOM_SHARE:
            return self.space.draw(rng)
        if draw < RANDOM_SHARE + CROSSOVER_SHARE:
            return self.space.crossover(self._parent(rng), self._parent(rng), rng)
        return self._mutant(self._parent(rng), rng)

    def _mutant(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        for _ in range(rng.geometric(1 - REPEAT_SHARE)):
            genotype = self.space.mutate(genotype, rng)
        return genotype

    def _parent(self, rng: np.random.Generator) -> qb.Json:
        """Draw a parent. The bounds on its size, and its rank within them, are log-uniform."""
        best = self._ranked[0]
        length = _bound(1.5 * self._shortest, 1.5 * best.length, rng)
        parameters = _bound(0.5, 2 + best.parameters, rng)
        cx_count = _bound(self.space.qubits / 2, 2 * self.space.qubits + best.cx_count, rng)
        rank = int((MAX_RANK + 1) ** rng.random())
        small = (
            e
            for e in self._ranked
            if e.length <= length and e.parameters <= parameters and e.cx_count <= cx_count
        )
        return (list(islice(small, rank)) or self._ranked[:rank])[-1].genotype


def _bound(low: float, high: float, rng: np.random.Generator) -> float:
    """A log-uniform bound between `low` and `high`, or none at all."""
    return low * (high / low) ** rng.random() if rng.random() < BOUND_SHARE else math.inf
