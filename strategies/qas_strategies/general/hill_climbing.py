"""Hill climbing with restarts."""

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import ATTEMPTS, Offspring, standing

RESTART = "restart"
"""The memo of the random candidates from which a new climb starts. While other trials are
unfinished it is a list, of this and how many trials were known."""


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
        self._restart: qb.Trial | None = None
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
        memo = [RESTART, len(history)] if history.pending else RESTART
        return [qb.Proposal(genotype, memo=memo) for genotype in offspring.genotypes]

    def _follow(self, trial: qb.Trial) -> None:
        if self._starts_anew(trial):
            self._summit, self._restart = None, trial
        higher = self._summit is None or trial.fitness > self._summit.fitness
        self._stale = 0 if higher else self._stale + 1
        if trial.status == "ok":
            self._summit = min(self._summit or trial, trial, key=standing)

    def _starts_anew(self, trial: qb.Trial) -> bool:
        """Whether `trial` is a restart that was proposed after the last one had finished."""
        if not trial.memo:
            return False
        if self._restart is None:
            return True
        known: int = trial.index if trial.memo == RESTART else trial.memo[1]
        return trial.round > self._restart.round and known > self._restart.index
