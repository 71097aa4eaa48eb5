"""Sorting runs into boards, each a ranking of the searches that were made on equal terms."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from qas_bench.config.overrides import differing
from qas_bench.config.run import RunConfig
from qas_bench.ranking import anytime
from qas_bench.ranking.naming import distinct_names, printable, spelt
from qas_bench.ranking.statistics import (
    RESOLUTION,
    PairedTest,
    iqm,
    iqm_interval,
    paired_tests,
    seeds_needed,
)
from qas_bench.storage.summaries import BaselineScore, Run

_SCORING = ("noise.", "backend", "measured_on", "shots")
_OVERSPENT = 1.1


@dataclass(frozen=True, eq=False)
class Row:
    """The searches of one strategy on one space, a seed each."""

    strategy: str
    space: str
    runs: Sequence[Run]

    @cached_property
    def scores(self) -> dict[int, float]:
        """The final score by seed."""
        return {run.seed: run.score for run in sorted(self.runs, key=lambda run: run.seed)}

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


class Board:
    """The rows that share a task, its data, a trainer and a budget, best first."""

    def __init__(self, title: str, runs: Sequence[Run], alpha: float, target: float | None) -> None:
        self.title = title
        self.runs = runs
        self.alpha = alpha
        self.first = runs[0]
        self.target = target
        groups = _grouped(runs, lambda run: [run.labels[:2], run.terms])
        methods = distinct_names([(g[0].labels.strategy, g[0].terms.method) for g in groups])
        spaces = distinct_names([(g[0].labels.space, g[0].terms.space) for g in groups])
        rows = map(Row, methods, spaces, groups)
        self.rows = sorted(rows, key=lambda r: (-round(r.score, RESOLUTION), r.strategy, r.space))
        self.spaces = sorted(set(spaces))
        self._tests = paired_tests([row.scores for row in self.rows], alpha)

    @property
    def has_curves(self) -> bool:
        """Whether the scores come from searches, not from later measurements of their winners."""
        return all(run.curve for run in self.runs)

    @cached_property
    def floor(self) -> float:
        """What a search counts as before its first score: the lowest first score of any."""
        return min(run.curve[0][1] for run in self.runs)

    @cached_property
    def baseline(self) -> BaselineScore | None:
        """The task's baseline, as the interquartile mean over the seeds."""
        each = list({run.seed: run.baseline for run in self.runs if run.baseline}.values())
        return _typical_baseline(each) if each else None

    def name(self, row: Row) -> str:
        """What tells `row` from the others."""
        return row.strategy if len(self.spaces) == 1 else f"{row.strategy} on {row.space}"

    def paired_test(self, row: Row, other: Row) -> PairedTest:
        """How `row` fares against `other`."""
        return self._tests[self.rows.index(row), self.rows.index(other)]

    def random(self, space: str) -> Row | None:
        """Random search on `space`."""
        rows = [row for row in self.rows if row.space == space and row.runs[0].is_random_search]
        return max(rows, key=lambda row: (row.strategy == "random", len(row.runs)), default=None)

    def random_scores(self, row: Row) -> list[float]:
        """What random search ended with at each seed of `row`; none if it did not run.

        Each seed splits the data its own way, and so needs a control of its own.
        """
        random = self.random(row.space)
        return [random.scores.get(run.seed, random.score) for run in row.runs] if random else []

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """All figures of each row, as JSON values."""
        return [self._record(row) for row in self.rows]

    @cached_property
    def notes(self) -> list[str]:
        """What a reader must know before trusting the order."""
        notes = []
        short = [d.shared_seeds for d in self._tests.values() if d.verdict == "too few seeds"]
        if short:
            notes.append(
                f"Too few seeds: to tell {len(self.rows)} rows apart takes at least "
                f"{seeds_needed(len(self.rows), self.alpha)} shared seeds, and "
                f"{'they' if len(short) == len(self._tests) else 'some'} share {min(short)}."
            )
        elif len(self.rows) == 1 and len(self.runs) < seeds_needed(2, self.alpha):
            notes.append(f"Too few seeds for an interval to be trusted: {len(self.runs)}.")
        starts = self.first.terms.conditions.get("starts", RunConfig.model_fields["starts"].default)
        idle = (
            self.first.unit == "trials" and isinstance(starts, int) and self.first.budget <= starts
        )
        if idle and len({row.strategy for row in self.rows}) > 1:
            notes.append(f"No strategy had a say: the first {starts} trials are the same for all.")
        leader = self.rows[0]
        if tied := [r for r in self.rows[1:] if self.paired_test(leader, r).verdict == "tie"]:
            everyone = len(tied) == len(self.rows) - 1 > 1
            names = "all others" if everyone else ", ".join(map(self.name, tied))
            notes.append(f"Tied with {self.name(leader)}: {names}.")
        if len({frozenset(row.scores) for row in self.rows}) > 1:
            notes.append("The rows differ in their seeds. A test uses those that both rows have.")
        for row in self.rows:
            if (share := row.typical(lambda run: run.spent / run.budget)) > _OVERSPENT:
                notes.append(
                    f"{self.name(row)} spent {share:.0%} of the budget, as its last trial was long."
                )
        return notes

    def _targets(self, row: Row) -> list[float]:
        """The score for each search to reach: as asked, or what random search ended with."""
        if not self.has_curves:
            return []
        if self.target is not None:
            return [self.target] * len(row.runs)
        return self.random_scores(row)

    def _record(self, row: Row) -> dict[str, Any]:
        others = {other: self.paired_test(row, other) for other in self.rows if other is not row}
        verdicts = Counter(test.verdict for test in others.values())
        random, optimum = self.random(row.space), row.runs[0].optimum
        targets = self._targets(row)
        cost, reached = anytime.cost_to_reach(row.runs, targets) if targets else (None, None)
        low, high = iqm_interval(list(row.scores.values()), self.alpha).tolist()
        auc = row.typical(lambda run: anytime.area(run, self.floor)) if self.has_curves else None
        found = sum(
            round(optimum - s, RESOLUTION) <= 0 for s in row.scores.values() if optimum is not None
        )
        return {
            "strategy": row.strategy,
            "space": row.space,
            "task": printable(self.first.labels.task),
            "board": self.title,
            "scored_on": printable(self.first.scored_on),
            "budget": self.first.terms.conditions.get("budget"),
            "budget_unit": self.first.unit,
            "seeds": len(row.runs),
            "rank_range": [1 + verdicts["worse"], len(self.rows) - verdicts["better"]],
            "score_iqm": row.score,
            "score_ci": [min(low, row.score), max(high, row.score)],
            "vs_random": others[random].verdict if random in others and random else None,
            "metrics": _typical([run.metrics for run in row.runs]),
            "auc": auc,
            "target": float(iqm(targets)) if targets else None,
            "cost_to_target": cost,
            "reached": reached,
            "regret": None if optimum is None else round(optimum - row.score, RESOLUTION) + 0.0,
            "found_optimum": None if optimum is None else found,
            "spent": row.typical(lambda run: run.spent),
            "strategy_seconds": row.typical(lambda run: run.strategy_seconds),
            "train_seconds": row.typical(lambda run: run.train_seconds),
            "baseline": self.baseline and self.baseline.model_dump(exclude_defaults=True),
            "scores": {str(seed): score for seed, score in row.scores.items()},
            "versus": [
                {"strategy": other.strategy, "space": other.space, **asdict(test)}
                for other, test in others.items()
            ],
        }


def make_boards(runs: Sequence[Run], alpha: float, target: float | None) -> list[Board]:
    """The boards of `runs`, those of exact simulation first."""
    groups = _grouped(runs, lambda run: run.terms.conditions)
    groups.sort(key=lambda g: (g[0].scored_on != "simulator", g[0].labels.task))
    named = []
    for run, *_ in groups:
        conditions = run.terms.conditions
        scoring = spelt(conditions, [key for key in conditions if key.startswith(_SCORING)])
        named.append((run.labels.task + f" [{scoring}]" * bool(scoring), conditions))
    titles = distinct_names(named)
    return [Board(title, group, alpha, target) for title, group in zip(titles, groups, strict=True)]


def kept_apart(boards: Sequence[Board]) -> list[str]:
    """For each task with several boards, the settings that part them."""
    notes = []
    for group in _grouped([b.first for b in boards], lambda r: r.terms.conditions.get("task.name")):
        if len(group) > 1:
            conditions = [run.terms.conditions for run in group]
            notes.append(
                f"the runs on {conditions[0].get('task.name')} make {len(group)} rankings, "
                f"as they differ in {', '.join(differing(conditions))}"
            )
    return notes


def _grouped(runs: Iterable[Run], key: Callable[[Run], Any]) -> list[list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        groups.setdefault(json.dumps(key(run), sort_keys=True), []).append(run)
    return list(groups.values())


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
