"""The Pareto front of energy and CZ count, from which parents are chosen."""

import math

import qas_bench as qb

ROUNDING = 1e-10
"""Energies whose relative difference is less than this count as equal."""
PATIENCE = 8
"""After this many trials without a lower energy, half of the moves try to save gates."""


class Front:
    """The best trials of each size. It only caches what the history says.

    Attributes:
        trials: The trials that are clearly better than all with fewer CZ gates, smallest first.
        winner: The smallest trial that is within the task's tolerance, if there is one.
    """

    def __init__(self, problem: qb.Problem) -> None:
        self.trials: list[qb.Trial] = []
        self.winner: qb.Trial | None = None
        self._problem = problem
        self._has_reference = problem.target_score is not None
        self._has_tolerance = problem.acceptable_score(0.0) is not None
        self._best_score = -math.inf
        self._elites: dict[int, qb.Trial] = {}
        self._seen = 0

    @property
    def best(self) -> qb.Trial:
        """The trial of the lowest energy, or a smaller one that is about as low."""
        return self.trials[-1]

    @property
    def finished(self) -> bool:
        """Whether a circuit without CZ gates is within the tolerance of a reference energy."""
        return self._has_reference and self.winner is not None and size(self.winner) == 0

    def growth_probability(self, trials: int) -> float:
        """How often to try for a lower energy after `trials` trials, once there is a winner."""
        if self._has_reference:
            return 0.0
        since_best = trials - self.best.index
        return max(0.1, PATIENCE / (PATIENCE + since_best))

    def update(self, history: qb.History) -> None:
        """Take in the trials that are new since the last call."""
        for trial in history.ok[self._seen :]:
            score = self._score(trial)
            self._best_score = max(self._best_score, score)
            # A tie goes to the newer trial, so that the search drifts among equally good ones.
            incumbent = self._score(self._elites.setdefault(size(trial), trial))
            if score >= incumbent - ROUNDING * abs(incumbent):
                self._elites[size(trial)] = trial
        self._seen = len(history.ok)
        if not history.ok:
            return
        best = self._best_score
        margin = 10 * ROUNDING * abs(best)
        threshold = self._problem.acceptable_score(best)
        if threshold is not None:
            within = [trial for trial in self._elites.values() if self._score(trial) >= threshold]
            self.winner = min(within, key=size, default=None)
            if not self._has_reference:
                margin = max(margin, (best - threshold) / 20)
        self.trials = qb.pareto_front(
            self._elites.values(), cost=size, score=self._score, margin=margin
        )

    def _score(self, trial: qb.Trial) -> float:
        """The score that chooses the search's winner. A tolerance takes no notice of penalties."""
        return trial.task_fitness if self._has_tolerance else trial.fitness


def size(trial: qb.Trial) -> int:
    """The number of CZ gates in a trial's circuit."""
    return len(trial.genotype["pairs"])
