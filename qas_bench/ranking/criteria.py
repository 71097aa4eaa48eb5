"""What the searches of a board are ranked by: test data, size within a tolerance, or the score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from qas_bench.ranking.naming import printable
from qas_bench.ranking.runs import BaselineScore, Run

SCORE, WITHIN_TOLERANCE = "score", "cx_within_tolerance"


@dataclass(frozen=True)
class Criterion:
    """A figure by which searches are ranked.

    Attributes:
        name: `score`, the name of a test metric, or `cx_within_tolerance`.
        value: Gives the figure of a search.
        smallest_difference: Gaps below this are ties.
        sign: 1 if higher values are better, -1 if lower ones are.
    """

    name: str
    value: Callable[[Run], float]
    smallest_difference: float
    sign: int = 1

    def value_of_reference(self, reference: BaselineScore) -> float | None:
        """The same figure of a board's baseline or ceiling, if that has it."""
        return (
            reference.score if self.name == SCORE else reference.metrics.get(printable(self.name))
        )


def by_score(smallest_difference: float) -> Criterion:
    """Rank by the best validation score of a search."""
    return Criterion(SCORE, lambda run: run.score, smallest_difference)


def by_test_data(runs: Sequence[Run], smallest_difference: float) -> Criterion | None:
    """Rank by the winner's test metric. None unless all of `runs` have it."""
    signed_name = next((run.test_metric for run in runs if run.test_metric), "")
    name = signed_name.removeprefix("-")
    sign = -1 if signed_name.startswith("-") else 1
    if not all(name in run.metrics for run in runs):
        return None
    return Criterion(name, lambda run: run.metrics[name], smallest_difference, sign)


class Tolerance:
    """Ranks searches with a tolerance by the fewest CX at which they are within it.

    A search may measure its tolerance from its own best score, and so could meet it by finding
    nothing. At each seed, all are therefore held to the strictest threshold that any of them had.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self._thresholds: dict[int, float] = {}
        for run in runs:
            if (own := run.acceptable_score) is not None:
                self._thresholds[run.seed] = max(own, self._thresholds.get(run.seed, own))
        self._runs = runs if all(run.acceptable_score is not None for run in runs) else []

    def fewest_cx(self, run: Run) -> int | None:
        """The CX count of the smallest circuit of `run` that reaches the threshold, if one does."""
        counts = [cx for cx, score in run.front if score >= self._thresholds[run.seed]]
        return min(counts, default=None)

    def criterion(self) -> Criterion | None:
        """Rank by `fewest_cx`. None if no search is within the tolerance.

        Searches that miss it come after all that meet it, in the order of their shortfall.
        """
        counts = [count for run in self._runs if (count := self.fewest_cx(run)) is not None]
        if not counts:
            return None
        after_all = max(counts) + 1
        max_shortfall = max(map(self._shortfall, self._runs))

        def size(run: Run) -> float:
            if (count := self.fewest_cx(run)) is not None:
                return count
            if max_shortfall <= 0:
                return after_all
            return after_all + self._shortfall(run) / max_shortfall

        return Criterion(WITHIN_TOLERANCE, size, smallest_difference=0.5, sign=-1)

    def _shortfall(self, run: Run) -> float:
        return self._thresholds[run.seed] - run.score
