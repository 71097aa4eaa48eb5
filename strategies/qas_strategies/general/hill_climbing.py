"""Hill climbing with restarts."""

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_strategies.shared.offspring import MAX_ATTEMPTS, Offspring, rank_key
from qas_strategies.shared.restarts import RESTART, Restarts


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
        self._best: qb.Trial | None = None
        self._restarts = Restarts()
        self._since_gain = 0
        self._seen = 0

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        for trial in history[self._seen :]:
            self._follow(trial)
        self._seen = len(history)
        offspring = Offspring(self.problem, history, rng)
        if self._best and self._since_gain < self.options.patience:
            for _ in range(MAX_ATTEMPTS * n):
                offspring.add(self.space.mutate(self._best.genotype, rng))
                if len(offspring.genotypes) == n:
                    break
        if offspring.genotypes:
            return offspring.genotypes
        offspring.add_random(n)
        memo = [RESTART, len(history)] if history.pending else RESTART
        return [qb.Proposal(genotype, memo=memo) for genotype in offspring.genotypes]

    def _follow(self, trial: qb.Trial) -> None:
        """Update the climb with the next trial of the history."""
        if trial.memo:
            known = trial.index if trial.memo == RESTART else trial.memo[1]
            if self._restarts.register(trial, known):
                self._best = None
        if self._best is None or trial.fitness > self._best.fitness:
            self._since_gain = 0
        else:
            self._since_gain += 1
        if trial.status == "ok":
            self._best = min(self._best or trial, trial, key=rank_key)
