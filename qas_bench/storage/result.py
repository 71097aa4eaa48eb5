"""The content of `result.json`, as types. docs/reference/run-folder.md explains each field.

The fields are in the order of the file. Those with defaults are missing from some files, because
they do not apply or because an older version wrote the file.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, SkipValidation, ValidationError

from qas_bench.errors import InputError
from qas_bench.plugins.task import Baseline
from qas_bench.storage.files import first_problem, read_json
from qas_bench.types import Json

Metrics: TypeAlias = dict[str, int | float]
PluginText: TypeAlias = SkipValidation[str]
"""Text from a plugin. Any JSON is let through, so that a slip costs no finished search."""
StopReason: TypeAlias = Literal["budget", "converged", "exhausted"]

EVALUATE_SPACE = "fixed"
"""The `space` of a run of `evaluate`. Reading a result runs no plugin, so this name marks one."""


class _Record(BaseModel):
    """A part of the file."""

    model_config = ConfigDict(defer_build=True)
    written_as_null: ClassVar[tuple[str, ...]] = ()

    def to_json(self) -> dict[str, Json]:
        """The record as the file has it, without the optional fields that are None."""
        required = [name for name, field in type(self).model_fields.items() if field.is_required()]
        kept = {*required, *self.written_as_null}
        return {name: _to_json(value) for name, value in self if value is not None or name in kept}


def _to_json(value: object) -> Json:
    if isinstance(value, list):
        return [_to_json(item) for item in value]
    return value.to_json() if isinstance(value, _Record) else value


class BaselineRecord(_Record):
    """A task's `Baseline`."""

    name: str
    score: float
    metrics: Metrics
    others: list["BaselineRecord"] | None = None

    def to_baseline(self) -> Baseline:
        """The baseline as a task gives it."""
        others = tuple(other.to_baseline() for other in self.others or ())
        return Baseline(self.name, self.score, self.metrics, others)


class CircuitRecord(_Record):
    """The circuit of one trial, with its test metrics.

    Attributes:
        reported: The names of the `metrics` that come from the task's `report`.
        final_angles: The angles after the task's final training, if they are not the trial's.
        angles: For `evaluate`, the trained value of each named input of the circuit.
    """

    index: int
    score: float
    description: PluginText
    genotype: Json
    circuit_hash: str
    metrics: Metrics
    reported: list[str]
    circuit: dict[str, Json]
    layout: list[int] | None = None
    final_angles: list[list[float]] | None = None
    angles: dict[str, Json] | None = None


class SmallestRecord(CircuitRecord):
    """The smallest circuit whose score is at least `least_score`."""

    final_angles: list[list[float]]
    least_score: float


class TradeoffPoint(_Record):
    """A trial on the Pareto front of the task's score and the circuit's size."""

    index: int
    score: float
    cx_count: int
    parameters: int
    error: float | None = None


class ParetoPoint(_Record):
    """A trial on the Pareto front under `objective=`. That metric is a further field."""

    model_config = ConfigDict(extra="allow")

    index: int
    score: float


class Tolerance(_Record):
    """The lowest score that the task accepts, and whether a trial has reached it."""

    score: float
    met: bool


class SizeRecord(_Record):
    """Under `sizes=`, the winner's test metrics on one number of qubits."""

    qubits: int
    metrics: Metrics


class RanOn(_Record):
    """Where the trials were trained, as the runner's `Usage` says."""

    runner: Literal["local", "processes", "ray"]
    workers: int
    advice: str | None


class WithinBudget(_Record):
    """The winner without the last trial, if a comparison does not count that trial."""

    best: CircuitRecord
    tolerance: Tolerance | None = None
    tradeoff: list[TradeoffPoint]


class Summary(_Record):
    """The summary of a finished search: what was run, what it cost, and its winner."""

    written_as_null = ("test_metric",)

    format: int
    strategy: str
    space: str
    task: str
    options_set: list[str] | None = None
    seed: int
    backend: str | None
    noisy: bool
    budget: int | float
    budget_unit: Literal["trials", "evaluations", "gates", "seconds"]
    stopped: StopReason
    trials: int
    failed: int
    filled: int = 0
    evaluations: int
    gates_applied: int | None = None
    train_seconds: float
    strategy_seconds: float
    data_hash: PluginText
    data: Json
    notes: list[PluginText] = []
    versions: dict[str, str]
    smallest_difference: float = 0.0
    test_metric: str | None = None
    baseline: BaselineRecord | None
    best: CircuitRecord
    calibration: str | None = None
    test_split: PluginText | None = None
    devices: list[str] | None = None
    by_size: list[SizeRecord] | None = None
    final_evaluations: int | None = None
    tradeoff: list[TradeoffPoint] = []
    smallest: SmallestRecord | None = None
    tolerance: Tolerance | None = None
    initial_state: dict[str, Json] | None = None
    pareto: list[ParetoPoint] | None = None
    ran_on: RanOn | None = None
    within_budget: WithinBudget | None = None

    @classmethod
    def from_json(cls, content: Mapping[str, Any], source: Path | str = "result.json") -> Self:
        """The summary with this `content`, or an `InputError` that says `source` is damaged."""
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise InputError(f"{source} is damaged: {first_problem(error)}") from None

    @classmethod
    def read(cls, path: Path) -> Self:
        """The summary in the file `path`, or an `InputError` if that is missing or damaged."""
        return cls.from_json(read_json(path), path)

    @property
    def searched(self) -> bool:
        """Whether this is the result of a search, and not of `evaluate`."""
        return self.space != EVALUATE_SPACE

    @property
    def title(self) -> str:
        """What was run, in one line."""
        what = f"{self.strategy} on {self.space}" if self.searched else "One circuit"
        title = f"{what} for {self.task}, seed {self.seed}"
        if self.backend:
            return f"{title}, scored on {self.backend}"
        return f"{title}, under noise" if self.noisy else title

    @property
    def smaller(self) -> SmallestRecord | None:
        """The `smallest` circuit, unless that is the winner."""
        if self.smallest and self.smallest.circuit_hash != self.best.circuit_hash:
            return self.smallest
        return None
