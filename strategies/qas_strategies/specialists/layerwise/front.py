"""The circuits worth changing: the best of each size."""

import qas_bench as qb

ROUNDING = 1e-10
"""Energies that differ by less than this share count as equal."""
PATIENCE = 8
"""After this many trials without a lower energy, half of the effort goes to saving gates."""


class Front:
    """Follows a history, of which it is a pure function.

    Attributes:
        trials: The trials that are clearly better than all with fewer CZ gates, smallest first.
        winner: The smallest trial that is within the task's tolerance, if there is one.
    """

    def __init__(self, problem: qb.Problem) -> None:
        self.trials: list[qb.Trial] = []
        self.winner: qb.Trial | None = None
        self._acceptable = problem.acceptable_score
        self._elites: dict[int, qb.Trial] = {}
        self._seen = 0
        self._bar_is_fixed = False

    @property
    def best(self) -> qb.Trial:
        """The trial of the lowest energy, or a smaller one that is about as low."""
        return self.trials[-1]

    @property
    def finished(self) -> bool:
        """Whether a circuit without CZ gates has reached an energy that was given in advance."""
        return self._bar_is_fixed and self.winner is not None and not size(self.winner)

    def hope(self, trials: int) -> float:
        """The share of effort that a lower energy deserves, given a winner and `trials` trials."""
        stale = trials - self.best.index
        return 0.0 if self._bar_is_fixed else max(0.1, PATIENCE / (PATIENCE + stale))

    def catch_up(self, history: qb.History) -> None:
        """Take in the trials that are new since the last call."""
        for trial in history.ok[self._seen :]:
            # A tie goes to the newer trial, so that the search drifts among equally good ones.
            rival = self._elites.setdefault(size(trial), trial)
            if trial.fitness >= rival.fitness - ROUNDING * abs(rival.fitness):
                self._elites[size(trial)] = trial
        self._seen = len(history.ok)
        if not history.best:
            return
        best, elites = history.best.fitness, [trial for _, trial in sorted(self._elites.items())]
        bar, margin = self._acceptable(best), 10 * ROUNDING * abs(best)
        if bar is not None:
            self._bar_is_fixed = bar == self._acceptable(best + 1)
            self.winner = next((trial for trial in elites if trial.fitness >= bar), None)
            margin = margin if self._bar_is_fixed else max(margin, (best - bar) / 20)
        self.trials = elites[:1]
        for trial in elites[1:]:
            if trial.fitness > self.best.fitness + margin:
                self.trials.append(trial)


def size(trial: qb.Trial) -> int:
    """The CZ gates of a trial."""
    return len(trial.genotype["pairs"])
