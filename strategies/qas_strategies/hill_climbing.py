"""Hill climbing with restarts."""

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.offspring import ATTEMPTS, Offspring, standing

RESTART = "restart"
"""The memo of the random candidates from which a new climb starts."""


class HillClimbing(qb.Strategy):
    """Hill climbing: mutate the best circuit of a climb, and start anew when it is stuck.

    A climb is stuck when its patience runs out or no untried neighbour turns up. The next one
    starts from the best of a round of random candidates.
    """

    name = "local"

    class Options(qb.Strategy.Options):
        batch: PositiveInt = 4
        """How many candidates are proposed in one round."""
        patience: PositiveInt = 40
        """Trials in a row without a higher score that end a climb."""

    options: Options

    def setup(self) -> None:
        self._summit: qb.Trial | None = None
        self._restarted = -1
        self._stale = 0
        self._read = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        for trial in history[self._read :]:
            self._follow(trial)
        self._read = len(history)
        offspring = Offspring(self.problem, history, rng)
        if self._summit and self._stale < self.options.patience:
            for _ in range(ATTEMPTS * n):
                offspring.add(self.space.mutate(self._summit.genotype, rng))
                if len(offspring.genotypes) == n:
                    break
        if offspring.genotypes:
            return offspring.genotypes
        offspring.add_random(n)
        return [qb.Proposal(genotype, memo=RESTART) for genotype in offspring.genotypes]

    def _follow(self, trial: qb.Trial) -> None:
        if trial.memo == RESTART and trial.round != self._restarted:
            self._summit, self._restarted = None, trial.round
        higher = self._summit is None or trial.fitness > self._summit.fitness
        self._stale = 0 if higher else self._stale + 1
        if trial.status == "ok":
            self._summit = min(self._summit or trial, trial, key=standing)
