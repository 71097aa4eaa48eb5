"""The Pareto front of energy and CZ count, from which parents are chosen."""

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
            # A tie goes to the newer trial, so that the search drifts among equally good ones.
            incumbent = self._elites.setdefault(size(trial), trial)
            if trial.fitness >= incumbent.fitness - ROUNDING * abs(incumbent.fitness):
                self._elites[size(trial)] = trial
        self._seen = len(history.ok)
        if not history.best:
            return
        best = history.best.fitness
        margin = 10 * ROUNDING * abs(best)
        threshold = self._problem.acceptable_score(best)
        if threshold is not None:
            within = [trial for trial in self._elites.values() if trial.fitness >= threshold]
            self.winner = min(within, key=size, default=None)
            if not self._has_reference:
                margin = max(margin, (best - threshold) / 20)
        self.trials = qb.pareto_front(
            self._elites.values(), cost=size, score=lambda trial: trial.fitness, margin=margin
        )


def size(trial: qb.Trial) -> int:
    """The number of CZ gates in a trial's circuit."""
    return len(trial.genotype["pairs"])
