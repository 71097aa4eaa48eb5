"""Algorithm 3 of Lourens et al., "Hierarchical quantum circuit representations for neural
architecture search"."""

from bisect import insort

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_strategies.offspring import Offspring, standing


class Tournament(qb.Strategy):
    """Evolution by tournaments in a pool that never shrinks (Lourens et al.).

    Each tournament gives two children: its winner mutated, and its winner combined with the
    runner-up. The paper has `population=100 entrants=2`.
    """

    name = "ga"

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 4
        """How many candidates are proposed in one round."""
        population: PositiveInt = 8
        """How many random candidates open the pool, the search's starting ones included."""
        pressure: float = Field(0.05, gt=0, le=1)
        """The share of the pool that enters a tournament."""
        entrants: int = Field(32, ge=2)
        """The fewest that enter a tournament, which keeps up the pressure in a small pool."""

    options: Options

    def setup(self) -> None:
        self._pool: list[qb.Trial] = []

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        for trial in history.ok[len(self._pool) :]:
            insort(self._pool, trial, key=standing)
        offspring = Offspring(self.problem, history, rng)
        missing = self.options.population - len(history) if len(self._pool) > 1 else n
        if missing > 0:
            offspring.add_random(min(n, missing))
            return offspring.genotypes
        size = len(self._pool)
        entrants = min(size, max(self.options.entrants, round(self.options.pressure * size)))
        for place in range(n):
            if place % 2 == 0:
                winner, runner_up = (self._pool[r].genotype for r in finalists(size, entrants, rng))
            # Counting from the history lets rounds of odd size, even of one, make both kinds.
            if (len(history) + place) % 2 == 0:
                offspring.add_near(self.space.mutate(winner, rng), winner)
            else:
                offspring.add_near(self.space.crossover(winner, runner_up, rng), winner)
        return offspring.genotypes


def finalists(size: int, entrants: int, rng: np.random.Generator) -> tuple[int, int]:
    """The ranks, from 0, of the best two of `entrants` drawn from a pool without replacement.

    The number of outsiders ahead of the best entrant is beta-binomial, so the entrants need not
    be drawn and the cost does not grow with the pool.
    """
    outsiders = size - entrants
    ahead = int(rng.binomial(outsiders, rng.beta(1, entrants)))
    between = int(rng.binomial(outsiders - ahead, rng.beta(1, entrants - 1)))
    return ahead, ahead + between + 1
