"""The circuits worth growing from: the best of each size since the last restart."""

import math
from statistics import median

import qas_bench as qb

RESTART = "restart"
"""The move of the random candidates from which the archive starts again."""
RECENT = 16
"""So many of the latest trials count as recent."""
PROGRESS = 0.02
"""A gain is progress if it is this share of the best trial's lead over the recent ones."""
TIE = 1e-8
"""Scores closer than this count as equal."""


class Archive:
    """Follows a history, of which it is a pure function.

    Args:
        metric: What counts as size.
        sign: 1 if that metric is better high, -1 if low, 0 if size does not count.

    Attributes:
        front: The trials that beat all smaller ones, smallest first. The last is the best.
        trials: The successful trials since the last restart.
        circuits: How many of them were not the further training of another.
        stale: How many of them came after the front last made progress.
    """

    def __init__(self, metric: str, sign: int) -> None:
        self._metric, self._sign = metric, sign
        self._seen = 0
        self._restart: qb.Trial | None = None
        self._clear()

    def catch_up(self, history: qb.History) -> None:
        """Take in the trials that are new since the last call."""
        for trial in history[self._seen :]:
            if self._starts_anew(trial):
                self._restart = trial
                self._clear()
            if trial.status == "ok":
                self._offer(trial)
        self._seen = len(history)

    def _starts_anew(self, trial: qb.Trial) -> bool:
        """Whether `trial` is a restart that was proposed after the last one had finished."""
        if not trial.memo or trial.memo["move"] != RESTART:
            return False
        if self._restart is None:
            return True
        known: int = trial.memo.get("known", trial.index)
        return trial.round > self._restart.round and known > self._restart.index

    def _clear(self) -> None:
        self.front: list[qb.Trial] = []
        self.trials: list[qb.Trial] = []
        self.circuits = self.stale = 0
        self._elites: dict[float, qb.Trial] = {}

    def _offer(self, trial: qb.Trial) -> None:
        self.trials.append(trial)
        self.circuits += not (trial.memo and trial.memo.get("rung"))
        size = -self._sign * trial.metrics[self._metric]
        bar = max((t.fitness for s, t in self._elites.items() if s <= size), default=-math.inf)
        typical = median(each.fitness for each in self.trials[-RECENT:])
        least = TIE + PROGRESS * abs(bar - typical) if math.isfinite(bar) else 0
        self.stale = 0 if trial.fitness > bar + least else self.stale + 1
        if size in self._elites and _beats(self._elites[size], trial):
            return
        self._elites[size] = trial
        self.front = []
        for _, elite in sorted(self._elites.items()):
            if not self.front or _beats(elite, self.front[-1], by_length=False):
                self.front.append(elite)


def _beats(first: qb.Trial, second: qb.Trial, by_length: bool = True) -> bool:
    """By score, then by training loss, since accuracies often tie, and then by length."""
    for lead in (first.fitness - second.fitness, (second.loss or 0.0) - (first.loss or 0.0)):
        if abs(lead) > TIE:
            return lead > 0
    return by_length and first.metrics["gates"] < second.metrics["gates"]
