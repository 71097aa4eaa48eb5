"""What the searches of a board are ranked by: test data, size within a tolerance, or the score."""

from collections.abc import Sequence

from qas_bench.ranking.rows import Criterion
from qas_bench.storage.summaries import Run

SCORE, WITHIN_TOLERANCE = "score", "cx_within_tolerance"


def by_score(smallest_difference: float) -> Criterion:
    """The best validation score of a search."""
    return Criterion(SCORE, lambda run: run.score, smallest_difference)


def by_test_data(runs: Sequence[Run], smallest_difference: float) -> Criterion | None:
    """The winner's test metric, if all of `runs` have it."""
    named = next((run.test_metric for run in runs if run.test_metric), "")
    name, sign = named.removeprefix("-"), -1 if named.startswith("-") else 1
    if not all(name in run.metrics for run in runs):
        return None
    return Criterion(name, lambda run: run.metrics[name], smallest_difference, sign)


class Tolerance:
    """Ranks searches with a tolerance by the fewest CX at which they are within it.

    A search may measure its tolerance from its own best score, and so could meet it by finding
    nothing. At each seed, all are therefore held to the strictest bar that any of them had.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._bars: dict[int, float] = {}
        for run in runs:
            if (bar := run.acceptable_score) is not None:
                self._bars[run.seed] = max(bar, self._bars.get(run.seed, bar))
        self._runs = runs if all(run.acceptable_score is not None for run in runs) else []

    def fewest_cx(self, run: Run) -> int | None:
        """The CX of the smallest circuit of `run` that reaches the bar, if one does."""
        return min((cx for cx, score in run.front if score >= self._bars[run.seed]), default=None)

    def criterion(self) -> Criterion | None:
        """None unless a search is within a tolerance. One that is not counts as larger than all."""
        counts = [count for run in self._runs if (count := self.fewest_cx(run)) is not None]
        if not counts:
            return None
        beyond = max(counts) + 1
        widest = max(self._bars[run.seed] - run.score for run in self._runs)

        def size(run: Run) -> float:
            if (count := self.fewest_cx(run)) is not None:
                return count
            return beyond + ((self._bars[run.seed] - run.score) / widest if widest > 0 else 0)

        return Criterion(WITHIN_TOLERANCE, size, smallest_difference=0.5, sign=-1)
