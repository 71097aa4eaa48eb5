"""A row of a leaderboard, and the order of rows by one criterion."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from qas_bench.ranking.criteria import Criterion
from qas_bench.ranking.runs import Run
from qas_bench.ranking.statistics import RESOLUTION, PairedTest, iqm, iqm_interval, paired_tests


@dataclass(frozen=True, eq=False)
class Row:
    """The searches of one strategy on one space, one for each seed."""

    strategy: str
    space: str
    runs: Sequence[Run]

    @cached_property
    def score(self) -> float:
        """The interquartile mean of the final scores."""
        return self.typical(lambda run: run.score)

    @property
    def best(self) -> Run:
        """The search with the highest score."""
        return max(self.runs, key=lambda run: run.score)

    def typical(self, value: Callable[[Run], float]) -> float:
        """The interquartile mean of `value` over the seeds."""
        return float(iqm([value(run) for run in self.runs]))


class Ranking:
    """Rows in the order of a criterion, each tested against every other.

    Args:
        focus: A strategy whose tests against all others were planned.
        controls: The random search of each row that has one. Those tests are planned too.

    Attributes:
        rows: The rows, best first.
        values: For each row, the criterion's value by seed.
        typical: For each row, the interquartile mean of those.
    """

    def __init__(
        self,
        rows: Sequence[Row],
        criterion: Criterion,
        alpha: float,
        focus: str | None,
        controls: Mapping[Row, Row],
    ) -> None:
        self.criterion = criterion
        self._alpha = alpha
        self.values = {
            row: dict(sorted((run.seed, criterion.value(run)) for run in row.runs)) for row in rows
        }
        self.typical = {row: row.typical(criterion.value) for row in rows}
        self.rows = sorted(
            rows, key=lambda r: (-round(self.merit(r), RESOLUTION), r.strategy, r.space)
        )
        merits = [
            {seed: criterion.sign * value for seed, value in self.values[row].items()}
            for row in self.rows
        ]
        focused = {place for place, row in enumerate(self.rows) if row.strategy == focus}
        controlled = {(self.rows.index(a), self.rows.index(b)) for a, b in controls.items()}
        tests = paired_tests(merits, alpha, criterion.smallest_difference, focused, controlled)
        self._tests = {(self.rows[a], self.rows[b]): test for (a, b), test in tests.items()}

    def merit(self, row: Row) -> float:
        """The typical value of `row`, with the sign that makes higher better."""
        return self.criterion.sign * self.typical[row]

    def tests(self, row: Row) -> dict[Row, PairedTest]:
        """The paired test of `row` against each other row."""
        return {other: self._tests[row, other] for other in self.rows if other is not row}

    def rank_range(self, row: Row) -> list[int]:
        """The best and the worst rank of `row` that agree with its tests."""
        verdicts = Counter(test.verdict for test in self.tests(row).values())
        return [1 + verdicts["worse"], len(self.rows) - verdicts["better"]]

    def interval(self, row: Row) -> list[float]:
        """The bootstrap interval of the typical value of `row`."""
        low, high = iqm_interval(list(self.values[row].values()), self._alpha).tolist()
        return [min(low, self.typical[row]), max(high, self.typical[row])]
