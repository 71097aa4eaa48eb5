"""The evolution of Zhang and Zhao, "Evolutionary-based quantum architecture search"."""

from collections.abc import Sequence
from heapq import nlargest
from typing import ClassVar, Literal, Protocol, runtime_checkable

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import Offspring, proposed

ELITE_SHARE = 0.25
"""The share of a population from which elitist selection draws."""


@runtime_checkable
class IntersectingSpace(Protocol):
    """A space that has the paper's crossover, which keeps only what both parents have."""

    def intersection(self, first: qb.Json, second: qb.Json) -> qb.Json: ...


class Roulette(qb.Strategy):
    """Evolution by fitness-proportional selection, favouring small circuits (Zhang and Zhao).

    Fitness is (1 - alpha) score + alpha / gates. The paper has `space.dominant=true` and the
    options `population=30 batch=30 survivors=0 rescale=false crossover=1`.
    """

    former_defaults: ClassVar = {"founders": 0}

    class Options(qb.Strategy.Options):
        population: PositiveInt = 16
        """How many of the latest successful trials can be parents."""
        founders: NonNegativeInt | None = None
        """How many random candidates open the search, its starting ones included. By default a
        whole population."""
        survivors: NonNegativeInt = 4
        """How many of the best trials so far can be parents, however old they are."""
        selection: Literal["roulette", "elitist"] = "roulette"
        """`elitist` draws parents evenly from the fittest quarter."""
        alpha: float = Field(0.1, ge=0, le=1)
        """The weight of circuit size in the fitness."""
        rescale: bool = True
        """Stretch the population's scores over [0, 1]. Negative scores always are."""
        crossover: float = Field(0.5, ge=0, le=1)
        """The probability that two parents are crossed."""
        mutation: float = Field(0.4, ge=0, le=1)
        """The probability that a child is mutated. One whose circuit is known always is."""

    options: Options

    def setup(self) -> None:
        self._survivors: list[qb.Trial] = []
        self._seen = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        offspring = Offspring(self.problem, history, rng)
        population = self._population(history)
        founders = self.options.founders
        if founders is None:
            founders = self.options.population
        missing = founders - proposed(history) if population else n
        if missing > 0:
            offspring.add_random(min(n, missing))
            return offspring.genotypes
        drawn = rng.choice(len(population), n + n % 2, p=self.probabilities(population))
        parents = [population[i].genotype for i in drawn]
        for place in range(n):
            child = parent = parents[place]
            if rng.random() < self.options.crossover:
                mate = parents[place - 1 if place % 2 else place + 1]
                child = self._crossed(parent, mate, rng)
            if rng.random() < self.options.mutation:
                child = self.space.mutate(child, rng)
            offspring.add_near(child, parent)
        return offspring.genotypes

    def probabilities(self, population: Sequence[qb.Trial]) -> qb.Array:
        """Each trial's probability of being drawn as a parent."""
        scores = np.array([trial.fitness for trial in population])
        gates = np.array([max(1, trial.metrics["gates"]) for trial in population])
        if self.options.rescale or scores.min() < 0:
            scores = (scores - scores.min()) / (np.ptp(scores) or 1)
        weights = (1 - self.options.alpha) * scores + self.options.alpha / gates
        if self.options.selection == "elitist":
            elite = int(np.ceil(ELITE_SHARE * len(weights)))
            weights = (weights >= np.sort(weights)[-elite]).astype(float)
        if not weights.any():
            weights += 1
        return np.asarray(weights / weights.sum())

    def _crossed(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        if isinstance(self.space, IntersectingSpace):
            return self.space.intersection(first, second)
        return self.space.crossover(first, second, rng)

    def _population(self, history: qb.History) -> list[qb.Trial]:
        """The possible parents: the latest trials, and the best of the older ones."""
        self._survivors = nlargest(
            self.options.survivors,
            self._survivors + history.ok[self._seen :],
            key=lambda trial: (trial.fitness, -trial.metrics["gates"], trial.index),
        )
        self._seen = len(history.ok)
        latest = history.ok[-self.options.population :]
        return [trial for trial in self._survivors if trial.index < latest[0].index] + latest


class Eqas(Roulette):
    """EQAS: `roulette`, with each circuit's redundant parameters pruned before it is trained.

    Children inherit the whole genotype, since a gate that is redundant in a parent need not be
    in its child. The paper's settings are those given for `roulette`.
    """

    prune = "qfim"
