"""Algorithm 3 of Lourens et al., "Hierarchical quantum circuit representations for neural
architecture search"."""

from bisect import insort
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import Offspring, proposed, rank_key


@runtime_checkable
class JoiningSpace(Protocol):
    """A space whose `crossover` keeps the length, and which can also join parents end to end."""

    def join(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json: ...


class Tournament(qb.Strategy):
    """Evolution by tournaments in a pool that never shrinks (Lourens et al.).

    Each tournament gives two children: its winner mutated, and its winner combined with the
    runner-up. The paper has `population=100 entrants=2`.
    """

    name = "ga"
    former_defaults: ClassVar = {"tie": 0.0, "join": False}

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 4
        """How many candidates are proposed in one round."""
        population: PositiveInt = 8
        """How many random candidates open the pool, the search's starting ones included."""
        pressure: float = Field(0.05, gt=0, le=1)
        """The share of the pool that enters a tournament."""
        entrants: int = Field(32, ge=2)
        """The fewest that enter a tournament, which keeps up the pressure in a small pool."""
        tie: NonNegativeFloat = 1e-6
        """Scores and losses are compared to this precision. Of equals the newest wins, so that the
        search moves across a plateau. At 0 nothing is rounded, and the oldest wins."""
        join: bool = True
        """Whether, on `space=gates`, parents are joined as in the paper, so a child can be longer
        than both."""

    options: Options

    def setup(self) -> None:
        self._pool: list[qb.Trial] = []

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        for trial in history.ok[len(self._pool) :]:
            insort(self._pool, trial, key=self._rank_key)
        offspring = Offspring(self.problem, history, rng)
        missing = self.options.population - proposed(history) if len(self._pool) > 1 else n
        if missing > 0:
            offspring.add_random(min(n, missing))
            return offspring.genotypes
        size = len(self._pool)
        entrants = min(size, max(self.options.entrants, round(self.options.pressure * size)))
        for place in range(n):
            if place % 2 == 0:
                winner, runner_up = (self._pool[r].genotype for r in finalists(size, entrants, rng))
            # Counting from the history lets rounds of odd size, even of one, make both kinds.
            if (proposed(history) + place) % 2 == 0:
                offspring.add_near(self.space.mutate(winner, rng), winner)
            else:
                offspring.add_near(self._combined(winner, runner_up, rng), winner)
        return offspring.genotypes

    def _rank_key(self, trial: qb.Trial) -> tuple[float, float, int]:
        """The sort key that puts the best trial first."""
        if not (tie := self.options.tie):
            return rank_key(trial)
        return -round(trial.fitness / tie), round((trial.loss or 0.0) / tie), -trial.index

    def _combined(self, first: qb.Json, second: qb.Json, rng: np.random.Generator) -> qb.Json:
        if self.options.join and isinstance(self.space, JoiningSpace):
            return self.space.join(first, second, rng)
        return self.space.crossover(first, second, rng)


def finalists(size: int, entrants: int, rng: np.random.Generator) -> tuple[int, int]:
    """The ranks, from 0, of the best two of `entrants` drawn from a pool without replacement.

    The number of outsiders ahead of the best entrant is beta-binomial, so the entrants need not
    be drawn and the cost does not grow with the pool.
    """
    outsiders = size - entrants
    ahead = int(rng.binomial(outsiders, rng.beta(1, entrants)))
    between = int(rng.binomial(outsiders - ahead, rng.beta(1, entrants - 1)))
    return ahead, ahead + between + 1
