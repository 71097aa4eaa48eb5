"""The record of a finished search that a leaderboard ranks, and its settings sorted by kind."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    field_validator,
)

from qas_bench.config.controls import RANDOM_SEARCH
from qas_bench.config.overrides import PLUGIN_SECTIONS, flattened
from qas_bench.config.run import STRATEGY_AIDS, Conditions, RunConfig
from qas_bench.errors import InputError
from qas_bench.plugins.trial import Trial, cost
from qas_bench.storage.comparison import Labels
from qas_bench.storage.files import complete_lines, first_problem, is_absolute_path
from qas_bench.storage.folder import PluginFiles
from qas_bench.storage.result import Summary
from qas_bench.types import Json

TEST_METRICS = ("test_accuracy", "test_r2")
"""A task without a `test_metric` is ranked by its first metric, if that is one of these."""


class SettingsByKind(NamedTuple):
    """The settings of a search under dotted keys, sorted by what they mean for a ranking.

    Attributes:
        method: The strategy, its options, and aids such as `prune`.
        space: The space and its options.
        conditions: What two searches must share to be ranked together.
    """

    method: dict[str, Json]
    space: dict[str, Json]
    conditions: dict[str, Json]

    @property
    def joined(self) -> dict[str, Json]:
        """All the settings in one mapping."""
        return self.method | self.space | self.conditions


def settings_by_kind(identity: Mapping[str, Any], budget: float, data_hash: str) -> SettingsByKind:
    """Sort the settings `identity` of a search by kind.

    The core's settings are left out where they have their defaults, so that an option which a
    later version adds does not separate old runs from new ones.
    """
    defaults = _defaults()
    changed = {
        key: value
        for key, value in flattened(identity).items()
        if key not in defaults or defaults[key] != value
    }
    if changed.get("engine") == "native":
        del changed["engine"]  # It is what `auto` would have chosen, or gives the same numbers.

    def under(*names: str) -> dict[str, Json]:
        prefixes = tuple(f"{name}." for name in names)
        return {key: value for key, value in changed.items() if f"{key}.".startswith(prefixes)}

    conditions = under(*_ranked_conditions(identity))
    if data_hash:
        # The hash says what the data is. Where it lay differs from one machine to the next.
        paths = [key for key, value in under("task").items() if is_absolute_path(value)]
        conditions = {key: value for key, value in conditions.items() if key not in paths}
        conditions["data"] = data_hash
    conditions |= {"budget": budget, "budget_unit": identity["budget_unit"]}
    return SettingsByKind(under("strategy", *STRATEGY_AIDS), under("space"), conditions)


def _ranked_conditions(identity: Mapping[str, Any]) -> list[str]:
    """The conditions that separate rankings: all but the seed and those that have no effect."""
    names = [name for name in Conditions.model_fields if name != "seed"]
    if not identity.get("backend"):
        names.remove("device")
    if identity["budget_unit"] != "seconds":
        # A metric that is only recorded costs time, and changes nothing else.
        names.remove("metrics")
        names.remove("metric")
        used = [*identity.get("penalty", {}), *identity.get("limit", {}), identity.get("objective")]
        names += [f"metric.{name}" for name in used if name]
    return names


class _Validated(BaseModel):
    """A record that may come from someone else's files, and so is validated when it is read."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)


class BaselineScore(_Validated):
    """The task's baseline, or its ceiling, at one seed."""

    name: str
    score: float
    metrics: dict[str, float]
    others: tuple["BaselineScore", ...] = ()


class Winner(_Validated):
    """The best circuit of a search, with its trained angles."""

    description: str
    circuit: dict[str, Json]
    angles: list[float]


class Run(_Validated):
    """One finished search, as a leaderboard needs it. A line of `lookups.jsonl` holds one.

    Attributes:
        settings: Its settings. Files hold them under `terms`, so dump a run `by_alias`.
        score: The best score of any trial that counts; see `within_budget`.
            Under a tolerance, the winner's may be lower.
        winner_score: The winner's score, under a tolerance.
        curve: The cost so far and the score, for each trial that was better than all before it.
            Empty if the winner was measured on a device after the search.
        spent: The cost of all trials, which may pass the budget by part of the last.
        gates_applied: That cost in simulated gates, if it is known.
        device_runs: That cost in the circuit runs that a device would need, if it is known.
        ceiling: What a very large circuit reaches at its seed, if its comparison trained one.
        filled: How many of its trials were drawn at random, for want of proposals.
        metrics: The winner's sizes and test metrics.
        reported: Which of those are the task's.
        winner: The winning circuit, unless it was left out to save room.
        options_set: The plugins' options that are not at their defaults, if that is known.
        plugins: The `file` and `hash` of each plugin that came from a file.
        optimum: The best score of the whole space, where a table gives it.
        smallest_difference: The task's `smallest_difference`.
        test_metric: The metric on test data, after a minus if lower is better.
        acceptable_score: The lowest score within the task's tolerance, if it has one.
        front: With a tolerance, the CX count and score of each circuit that no smaller one beats.
    """

    labels: Labels
    settings: SettingsByKind = Field(validation_alias="terms", serialization_alias="terms")
    seed: int
    budget: PositiveFloat
    unit: Literal["trials", "evaluations", "gates", "seconds"]
    score: float
    curve: list[tuple[NonNegativeFloat, float]]
    spent: NonNegativeFloat
    strategy_seconds: float
    train_seconds: float
    metrics: dict[str, float]
    reported: list[str]
    baseline: BaselineScore | None
    winner: Winner | None
    options_set: list[str] | None = None
    plugins: dict[str, dict[str, str]] = {}
    optimum: float | None = None
    smallest_difference: NonNegativeFloat = 0.0
    test_metric: str | None = None
    acceptable_score: float | None = None
    front: list[tuple[int, float]] = []
    filled: int = 0
    winner_score: float | None = None
    gates_applied: int | None = None
    device_runs: int | None = None
    ceiling: BaselineScore | None = None

    @field_validator("metrics")
    @classmethod
    def _has_sizes(cls, metrics: dict[str, float]) -> dict[str, float]:
        if missing := {"parameters", "gates", "cx_count"} - metrics.keys():
            raise ValueError(f"they lack {', '.join(sorted(missing))}")
        return metrics

    @classmethod
    def from_summary(
        cls,
        summary: Summary,
        trials: Sequence[Trial],
        labels: Labels,
        settings: SettingsByKind,
        plugins: PluginFiles,
        optimum: float | None = None,
    ) -> Self:
        """The run with this content of `result.json` and these trials."""
        counted = trials[:-1] if summary.within_budget else trials
        ranked = summary.within_budget or summary
        best, tolerance = ranked.best, ranked.tolerance
        test_metric = summary.test_metric
        if not test_metric and best.reported and best.reported[0] in TEST_METRICS:
            test_metric = best.reported[0]
        curve = [(at, trial.fitness) for at, trial in improvements(counted, summary.budget_unit)]
        winner = Winner(
            description=best.description,
            circuit=best.circuit,
            angles=(best.final_angles or trials[best.index].angles)[0],
        )
        return cls(
            labels=labels,
            settings=settings,
            seed=summary.seed,
            budget=summary.budget,
            unit=summary.budget_unit,
            score=curve[-1][1] if tolerance else best.score,
            curve=curve,
            spent=sum(cost(trial, summary.budget_unit) for trial in trials),
            gates_applied=summary.gates_applied,
            device_runs=_device_runs(trials),
            filled=sum(trial.filled for trial in trials),
            winner_score=best.score if tolerance else None,
            strategy_seconds=summary.strategy_seconds,
            train_seconds=summary.train_seconds,
            metrics=best.metrics,
            reported=best.reported,
            baseline=BaselineScore(**summary.baseline.to_json()) if summary.baseline else None,
            winner=winner,
            options_set=summary.options_set,
            plugins={role: dict(source) for role, source in plugins.items()},
            optimum=optimum,
            smallest_difference=summary.smallest_difference,
            test_metric=test_metric,
            acceptable_score=tolerance.score if tolerance else None,
            front=[(p.cx_count, p.score) for p in ranked.tradeoff] if tolerance else [],
        )

    @property
    def score_of_winner(self) -> float:
        """The score of the circuit that `metrics` describe."""
        if self.acceptable_score is None:
            return self.score
        if self.winner_score is not None:
            return self.winner_score
        # Older summaries have only the front, with a circuit of the winner's CX count.
        return dict(self.front).get(int(self.metrics["cx_count"]), self.score)

    @property
    def is_random_search(self) -> bool:
        """Whether this is plain random search, the control for its space."""
        method = self.settings.method
        # Random search is shown no history, so `parallel` and `inherit` do nothing for it.
        aids = [
            key for key in STRATEGY_AIDS if key not in ("parallel", "inherit") and key in method
        ]
        unaided = all(method[key] == "none" for key in aids)
        return method.get("strategy.name") == RANDOM_SEARCH and unaided

    @property
    def scored_on(self) -> str:
        """`simulator`, `noisy simulator` or the name of a device."""
        conditions = self.settings.conditions
        if device := conditions.get("measured_on") or conditions.get("backend"):
            return str(device)
        noisy = any(key.startswith("noise.") and key != "noise.trajectories" for key in conditions)
        return "noisy simulator" if noisy else "simulator"


def improvements(trials: Sequence[Trial], unit: str) -> list[tuple[float, Trial]]:
    """The cost so far and the trial, for each trial that scored higher than all before it."""
    found, spent, best = [], 0.0, -math.inf
    for trial in trials:
        spent += cost(trial, unit)
        if trial.fitness > best:
            found.append((spent, trial))
            best = trial.fitness
    return found


def within_budget(trials: Sequence[Trial], budget: float, unit: str) -> Sequence[Trial]:
    """The trials that count in a comparison: those whose training began within the budget.

    Any search may finish the training in which its budget runs out. But the cost of proposing has
    no limit, and a strategy must not gain by spending more on its last round than it had left.
    A search with no other score keeps its last trial.
    """
    *earlier, last = trials
    proposing = {
        "trials": 0,
        "evaluations": last.strategy_evaluations,
        "gates": last.strategy_gates,
        "seconds": last.strategy_seconds,
    }
    spent = sum(cost(trial, unit) for trial in earlier) + proposing[unit]
    if spent > budget and any(trial.status == "ok" for trial in earlier):
        return earlier
    return trials


def _device_runs(trials: Sequence[Trial]) -> int | None:
    """The device runs of `trials`. None if any has no count, as from a table or an old run."""
    if any(t.evaluations > t.strategy_evaluations and not t.device_runs for t in trials):
        return None
    return sum(trial.device_runs + trial.strategy_device_runs for trial in trials)


def read_lookups(path: Path) -> tuple[list[Run], int]:
    """The runs in `path`, and the bytes they take. A torn last line does not count."""
    lines, runs = complete_lines(path), []
    for number, line in enumerate(lines, 1):
        try:
            runs.append(Run.model_validate_json(line))
        except ValidationError as error:
            raise InputError(
                f"{path} is damaged at line {number}: {first_problem(error)}"
            ) from None
    return runs, sum(map(len, lines))


@cache
def _defaults() -> dict[str, Json]:
    core = {k: v for k, v in RunConfig().identity().items() if k not in PLUGIN_SECTIONS}
    return flattened(core)
