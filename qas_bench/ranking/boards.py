"""Sorting runs into boards, each a ranking of the searches that were made on equal terms."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import cached_property, partial
from typing import Any

from qas_bench.config.controls import RANDOM_SEARCH
from qas_bench.config.overrides import differing
from qas_bench.config.ranking import RankOptions
from qas_bench.ranking import anytime, criteria
from qas_bench.ranking.naming import distinct_names, format_settings, printable
from qas_bench.ranking.rows import Ranking, Row
from qas_bench.ranking.runs import BaselineScore, Run
from qas_bench.ranking.statistics import RESOLUTION, iqm

_SCORING_KEYS = ("noise.", "backend", "measured_on", "shots")


class Board:
    """The rows that share a task, its data, a trainer and a budget.

    Attributes:
        runs: The searches of all rows.
        first: One of them, from which to read what all share.
        by_score: Their ranking by the validation score.
        primary: The ranking that is shown first: by test data if the task has some, else by the
            CX within its tolerance if it has one, else `by_score`.
        rows: The rows in the order of `primary`.
    """

    def __init__(self, title: str, runs: Sequence[Run], options: RankOptions) -> None:
        self.title = title
        self.runs = runs
        self.first = runs[0]
        self.alpha = options.alpha
        self.target = options.target
        self.focus = options.focus

        rows = _rows(runs)
        self.spaces = sorted({row.space for row in rows})
        self._randoms = {row.space: _random_search(row, rows) for row in rows}
        controls = {row: random for row in rows if (random := self.random(row.space))}

        difference = options.smallest_difference
        if difference is None:
            difference = max(run.smallest_difference for run in runs)
        self._tolerance = criteria.Tolerance(runs)
        ranking = partial(Ranking, rows, alpha=self.alpha, focus=self.focus, controls=controls)
        self.by_score = ranking(criteria.by_score(difference))
        preferred = criteria.by_test_data(runs, difference) or self._tolerance.criterion()
        self.primary = ranking(preferred) if preferred else self.by_score
        self.rows = self.primary.rows

    @property
    def has_curves(self) -> bool:
        """Whether the scores come from searches, not from later measurements of their winners."""
        return all(run.curve for run in self.runs)

    @cached_property
    def floor(self) -> float:
        """The score of a search before its first trial: the lowest first score of any search."""
        return min(run.curve[0][1] for run in self.runs)

    @cached_property
    def baseline(self) -> BaselineScore | None:
        """The task's baseline, as the interquartile mean over the seeds."""
        each = list({run.seed: run.baseline for run in self.runs if run.baseline}.values())
        return _typical_baseline(each) if each else None

    @property
    def baselines(self) -> Sequence[BaselineScore]:
        """The task's baseline and the others that it brings."""
        return (self.baseline, *self.baseline.others) if self.baseline else ()

    @cached_property
    def ceiling(self) -> BaselineScore | None:
        """The score of a very large circuit, as the interquartile mean over the seeds."""
        found = [(run.seed, run.ceiling) for run in self.runs if run.ceiling]
        # Each space has a ceiling of its own, and the highest counts.
        each = list(dict(sorted(found, key=lambda pair: pair[1].score)).values())
        return _typical_baseline(each) if each else None

    def name(self, row: Row) -> str:
        """The name of `row`: its strategy, with its space if the board has several."""
        return row.strategy if len(self.spaces) == 1 else f"{row.strategy} on {row.space}"

    def focused(self, space: str) -> Row | None:
        """The row in focus on `space`."""
        return next((r for r in self.rows if (r.strategy, r.space) == (self.focus, space)), None)

    def random(self, space: str) -> Row | None:
        """The control of the rows on `space`: random search there, from the best prior."""
        return self._randoms[space]

    def random_scores(self, row: Row) -> list[float]:
        """The final score of random search at each seed of `row`; empty if it did not run.

        Each seed splits the data its own way, and so needs a control of its own.
        """
        random = self.random(row.space)
        if random is None:
            return []
        return [self.by_score.values[random].get(run.seed, random.score) for run in row.runs]

    @cached_property
    def records(self) -> dict[Row, dict[str, Any]]:
        """All figures of each row, as JSON values."""
        return {row: self._record(row) for row in self.rows}

    def _targets(self, row: Row) -> list[float]:
        """The target score of each search: `target`, or else random search's final score."""
        if not self.has_curves:
            return []
        if self.target is not None:
            return [self.target] * len(row.runs)
        return self.random_scores(row)

    def _record(self, row: Row) -> dict[str, Any]:
        validation = self._ranked(self.by_score, row)
        targets = self._targets(row)
        cost, reached = anytime.cost_to_reach(row.runs, targets) if targets else (None, None)
        auc = row.typical(lambda run: anytime.area(run, self.floor)) if self.has_curves else None
        return {
            "strategy": row.strategy,
            "space": row.space,
            "task": printable(self.first.labels.task),
            "board": self.title,
            "scored_on": printable(self.first.scored_on),
            "budget": self.first.settings.conditions.get("budget"),
            "budget_unit": self.first.unit,
            "seeds": len(row.runs),
            "primary": self._primary(row),
            "smallest_difference": self.by_score.criterion.smallest_difference,
            "rank_range": validation["rank_range"],
            "score_iqm": row.score,
            "score_ci": validation["ci"],
            "vs_random": validation["vs_random"],
            "metrics": _typical([run.metrics for run in row.runs]),
            "auc": auc,
            "target": float(iqm(targets)) if targets else None,
            "cost_to_target": cost,
            "reached": reached,
            **_regret(row),
            "filled": sum(run.filled for run in row.runs),
            "spent": row.typical(lambda run: run.spent),
            "gates_applied": _typical_cost([run.gates_applied for run in row.runs]),
            "device_runs": _typical_cost([run.device_runs for run in row.runs]),
            "strategy_seconds": row.typical(lambda run: run.strategy_seconds),
            "train_seconds": row.typical(lambda run: run.train_seconds),
            "baseline": self.baseline and self.baseline.model_dump(exclude_defaults=True),
            "ceiling": self.ceiling and self.ceiling.score,
            "scores": validation["values"],
            "versus": validation["versus"],
        }

    def _primary(self, row: Row) -> dict[str, Any]:
        record = self._ranked(self.primary, row)
        if self.primary.criterion.name == criteria.WITHIN_TOLERANCE:
            counts = [n for run in row.runs if (n := self._tolerance.fewest_cx(run)) is not None]
            record |= {"within": len(counts), "cx_count": float(iqm(counts)) if counts else None}
        return record

    def _ranked(self, ranking: Ranking, row: Row) -> dict[str, Any]:
        """The rank, the interval and the tests of `row` in `ranking`, as JSON values."""
        tests = ranking.tests(row)
        verdicts: dict[Row | None, str] = {other: test.verdict for other, test in tests.items()}
        return {
            "by": printable(ranking.criterion.name),
            "rank_range": ranking.rank_range(row),
            "iqm": ranking.typical[row],
            "ci": ranking.interval(row),
            "vs_random": verdicts.get(self.random(row.space)),
            "vs_focus": verdicts.get(self.focused(row.space)),
            "values": {str(seed): value for seed, value in ranking.values[row].items()},
            "versus": [
                {"strategy": other.strategy, "space": other.space, **asdict(test)}
                for other, test in tests.items()
            ],
        }


def make_boards(runs: Sequence[Run], options: RankOptions) -> list[Board]:
    """The boards of `runs`, those of exact simulation first."""
    groups = _grouped(runs, lambda run: run.settings.conditions)
    groups.sort(key=lambda g: (g[0].scored_on != "simulator", g[0].labels.task))
    named = []
    for run, *_ in groups:
        conditions = run.settings.conditions
        label = run.labels.task
        if keys := [key for key in conditions if key.startswith(_SCORING_KEYS)]:
            label += f" [{format_settings(conditions, keys)}]"
        named.append((label, conditions))
    titles = distinct_names(named)
    return [Board(title, group, options) for title, group in zip(titles, groups, strict=True)]


def kept_apart(boards: Sequence[Board]) -> list[str]:
    """A note for each task with several boards, naming the settings in which they differ."""
    notes = []
    for group in _grouped(
        [b.first for b in boards], lambda r: r.settings.conditions.get("task.name")
    ):
        conditions = [run.settings.conditions for run in group]
        task = conditions[0].get("task.name")
        # Boards that each have a label of their own were meant to be apart.
        if len({run.labels.task for run in group}) < len(group):
            notes.append(
                f"the runs on {task} make {len(group)} rankings, "
                f"as they differ in {', '.join(differing(conditions))}"
            )
    return notes


def _grouped(runs: Iterable[Run], key: Callable[[Run], Any]) -> list[list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(json.dumps(key(run), sort_keys=True), []).append(run)
    return list(groups.values())


def _rows(runs: Sequence[Run]) -> list[Row]:
    """A row for each strategy and space, with their labels and their options."""
    groups = _grouped(runs, lambda run: [run.labels.strategy, run.labels.space, run.settings])
    firsts = [group[0] for group in groups]
    strategies = distinct_names([(run.labels.strategy, run.settings.method) for run in firsts])
    spaces = distinct_names([(run.labels.space, run.settings.space) for run in firsts])
    return list(map(Row, strategies, spaces, groups))


def _regret(row: Row) -> dict[str, float | None]:
    """The gap to the space's optimum and the number of searches that found it, if it is known."""
    optimum = row.runs[0].optimum
    if optimum is None:
        return {"regret": None, "found_optimum": None}
    return {
        "regret": round(optimum - row.score, RESOLUTION) + 0.0,  # Never -0.0.
        "found_optimum": sum(round(optimum - run.score, RESOLUTION) <= 0 for run in row.runs),
    }


def _random_search(row: Row, rows: Sequence[Row]) -> Row | None:
    """The best random search on a space that differs from that of `row` at most in its prior."""

    def without_prior(each: Row) -> dict[str, Any]:
        return each.runs[0].settings.space | {"space.prior": None}

    randoms = [
        other
        for other in rows
        if other.runs[0].is_random_search and without_prior(other) == without_prior(row)
    ]
    # Of several on one space, the best would be the luckiest. So take the one without a label.
    one_for_each_space = [
        max(
            (random for random in randoms if random.space == space),
            key=lambda random: (random.strategy == RANDOM_SEARCH, len(random.runs)),
        )
        for space in sorted({random.space for random in randoms})
    ]
    return max(one_for_each_space, key=lambda r: (r.score, r.space == row.space), default=None)


def _typical_cost(costs: Sequence[int | None]) -> float | None:
    """The interquartile mean of `costs`; None unless every search has counted its own."""
    counted = [cost for cost in costs if cost is not None]
    return float(iqm(counted)) if len(counted) == len(costs) else None


def _typical(metrics: Sequence[dict[str, float]]) -> dict[str, float]:
    """The interquartile mean of each metric that all of `metrics` have."""
    names = [name for name in metrics[0] if all(name in one for one in metrics)]
    return {printable(name): float(iqm([one[name] for one in metrics])) for name in names}


def _typical_baseline(each: Sequence[BaselineScore]) -> BaselineScore:
    others = zip(*(one.others for one in each if one.others), strict=False)
    return BaselineScore(
        name=printable(each[0].name),
        score=float(iqm([one.score for one in each])),
        metrics=_typical([one.metrics for one in each]),
        others=tuple(map(_typical_baseline, others)),
    )
