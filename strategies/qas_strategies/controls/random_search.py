"""Random search, the control that every other strategy has to beat."""

import math

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb

DRAWS, MAX_MUTATIONS = 4, 100
"""How many draws, and then at most how many mutations, bring a circuit to the wanted size."""
SIZE_TOLERANCE = 0.1
"""The share by which a circuit may miss that size."""


class RandomSearch(qb.Strategy):
    """Independent draws from the space."""

    name = "random"
    adaptive = False

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 32
        """How many candidates are proposed in one round."""

    options: Options

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        return [self.space.draw(rng) for _ in range(n)]


class SizedRandomSearch(RandomSearch):
    """Random circuits of a given size: the control for a strategy that may win by size alone."""

    name = "sized_random"

    class Options(RandomSearch.Options):
        size: PositiveInt | None = None
        """How many gates, to within a tenth; by default as many as in the largest of 100 draws."""

    options: Options

    def setup(self) -> None:
        rng = np.random.default_rng(0)
        drawn = (self.space.draw(rng) for _ in range(100))
        self._size = self.options.size or max(self._gates(genotype) or 1 for genotype in drawn)

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        return [self._sized(rng) for _ in range(n)]

    def _sized(self, rng: np.random.Generator) -> qb.Json:
        """A draw, mutated at random but never away from the size. No score plays a part."""
        genotype = min((self.space.draw(rng) for _ in range(DRAWS)), key=self._distance)
        distance = self._distance(genotype)
        for _ in range(MAX_MUTATIONS):
            if distance <= SIZE_TOLERANCE * self._size:
                break
            mutant = self.space.mutate(genotype, rng)
            if (new := self._distance(mutant)) <= distance:
                genotype, distance = mutant, new
        return genotype

    def _distance(self, genotype: qb.Json) -> float:
        gates = self._gates(genotype)
        return math.inf if gates is None else abs(gates - self._size)

    def _gates(self, genotype: qb.Json) -> int | None:
        """The gates of `genotype`, unless it is over a limit."""
        return len(self.problem.build(genotype).gates) if self.problem.admits(genotype) else None
