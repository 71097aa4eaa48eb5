"""The circuits that can be parents: the best of each size since the last restart."""

import math
from statistics import median

import qas_bench as qb
from qas_strategies.shared.restarts import RESTART, Restarts

RECENT = 16
"""This many of the latest trials count as recent."""
MIN_PROGRESS = 0.02
"""A gain is progress if it is this share of the best trial's lead over the recent ones."""
TIE = 1e-8
"""Scores closer than this count as equal."""


class Archive:
    """The trials since the last restart, and their Pareto front. It depends on the history alone.

    Args:
        metric: What counts as size.
        sign: 1 if that metric is better high, -1 if low, 0 if size does not count.

    Attributes:
        front: The trials that beat all smaller ones, smallest first. The last is the best.
        trials: The successful trials since the last restart.
        circuits: How many of them were not the further training of another.
        since_progress: How many of them came after the front last made progress.
    """

    def __init__(self, metric: str, sign: int) -> None:
        self._metric = metric
        self._sign = sign
        self._seen = 0
        self._restarts = Restarts()
        self._clear()

    def catch_up(self, history: qb.History) -> None:
        """Take in the trials that are new since the last call."""
        for trial in history[self._seen :]:
            memo = trial.memo or {}
            marked = memo.get("move") == RESTART
            if marked and self._restarts.register(trial, memo.get("known", trial.index)):
                self._clear()
            if trial.status == "ok":
                self._add(trial)
        self._seen = len(history)

    def _clear(self) -> None:
        self.front: list[qb.Trial] = []
        self.trials: list[qb.Trial] = []
        self.circuits = 0
        self.since_progress = 0
        self._best_by_size: dict[float, qb.Trial] = {}

    def _add(self, trial: qb.Trial) -> None:
        self.trials.append(trial)
        if not (trial.memo and trial.memo.get("rung")):
            self.circuits += 1
        size = -self._sign * trial.metrics[self._metric]
        if trial.fitness > self._progress_threshold(size):
            self.since_progress = 0
        else:
            self.since_progress += 1
        if size in self._best_by_size and _beats(self._best_by_size[size], trial):
            return
        self._best_by_size[size] = trial
        # Not `qb.pareto_front`, which compares one number: here the loss breaks ties in the score.
        self.front = []
        for _, best in sorted(self._best_by_size.items()):
            if not self.front or _beats(best, self.front[-1], by_length=False):
                self.front.append(best)

    def _progress_threshold(self, size: float) -> float:
        """The score above which a trial of this size is progress."""
        scores = [trial.fitness for each, trial in self._best_by_size.items() if each <= size]
        if not scores:
            return -math.inf
        typical = median(trial.fitness for trial in self.trials[-RECENT:])
        return max(scores) + (TIE + MIN_PROGRESS * abs(max(scores) - typical))


def _beats(first: qb.Trial, second: qb.Trial, by_length: bool = True) -> bool:
    """Whether `first` is better: by score, then by training loss, and then by fewer gates."""
    for lead in (first.fitness - second.fitness, (second.loss or 0.0) - (first.loss or 0.0)):
        if abs(lead) > TIE:
            return lead > 0
    return by_length and first.metrics["gates"] < second.metrics["gates"]
