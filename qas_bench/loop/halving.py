"""Successive halving, as a rule for stopping early that needs only the trials before a round."""

import math
from bisect import insort

from qas_bench.plugins.trial import Trial


class Halving:
    """At each checkpoint, a candidate goes on if it is in the best 1/`factor` seen there so far."""

    def __init__(self, factor: int, steps: int) -> None:
        self._factor = factor
        self._checkpoints = sorted({steps // factor**2, steps // factor} - {0})
        self._scores: list[list[float]] = [[] for _ in self._checkpoints]

    def observe(self, trial: Trial) -> None:
        """Take note of the scores that `trial` had at the checkpoints it reached."""
        for scores, score in zip(self._scores, trial.rungs, strict=False):
            insort(scores, score)

    def rungs(self) -> tuple[tuple[int, float], ...]:
        """Each checkpoint, and the score that it now takes to pass it."""
        bars = [
            scores[-(len(scores) // self._factor)] if len(scores) >= self._factor else -math.inf
            for scores in self._scores
        ]
        return tuple(zip(self._checkpoints, bars, strict=True))
