"""The record of one trained candidate."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from qas_bench.types import Json

STORED_IN_METRICS = ("task_score", "simulated_score")
_FORMER_PICKLE_ORDER = (
    "index round genotype circuit_hash status score error traceback loss angles metrics pruned "
    "variant memo rungs steps evaluations strategy_evaluations strategy_gates seconds "
    "strategy_seconds"
)
"""Older pickles hold the values of these fields as a list."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Trial:
    """One trained and scored candidate, which is one line of the journal.

    Attributes:
        index: Its place in the search, from 0.
        round: The round that proposed it. Round 0 holds the starting candidates.
        genotype: What the space built it from.
        circuit_hash: The hash of the circuit that was trained.
        status: `failed` if it raised, gave no finite score or broke a limit.
        score: The task's score less any penalties, higher being better; None if it failed.
        task_score: If the run has penalties, the task's score before them.
        simulated_score: Under `backend=`, the score in simulation that the device's replaced.
        error: Why it failed.
        traceback: The whole traceback, if an exception was the cause.
        loss: The final training loss, averaged over the task's objectives.
        angles: The trained angles, a row per objective.
        layout: Under `noise.calibration`, the device's qubit for each of the circuit's.
        metrics: `parameters`, `gates`, `cx_count`, `depth` and those the run asked for. It also
            has a copy of `task_score` and `simulated_score`, if they are set.
        pruned: The slots removed from the genotype's circuit.
        variant: A hash of the starting angles and steps, if the strategy set either.
        memo: What the strategy attached to its proposal.
        filled: Whether the search drew it at random, since the strategy offered nothing new.
        overlap: Under `parallel=`, how many trials were pending when its round was proposed.
        rungs: Its scores at the checkpoints of successive halving.
        steps: The optimiser steps taken, over all restarts and objectives.
        evaluations: Circuit evaluations, `strategy_evaluations` included.
        strategy_evaluations: The evaluations that proposing took, on a round's first trial.
        strategy_gates: The gates that proposing applied. It is 0 in older journals, which lack it.
        device_runs: The circuit runs that a device would need to train and score it, with
            gradients by parameter shift. It is 0 in older journals, and if a table answered.
        strategy_device_runs: The device runs that proposing would need, on a round's first trial.
        device: What trained it, such as `cpu` or `cuda`, if its engine can use a GPU.
        gates_by_size: Under `sizes=`, its gates at each size. All are run equally often.
        seconds: The time that training and scoring took.
        strategy_seconds: The time that proposing took, on a round's first trial.
    """

    index: int
    round: int
    genotype: Json
    circuit_hash: str
    status: Literal["ok", "failed"]
    score: float | None = None
    task_score: float | None = None
    simulated_score: float | None = None
    error: str | None = None
    traceback: str = ""
    loss: float | None = None
    angles: list[list[float]] = field(default_factory=list)
    layout: list[int] = field(default_factory=list)
    metrics: dict[str, int | float | bool] = field(default_factory=dict)
    pruned: list[int] = field(default_factory=list)
    variant: str = ""
    memo: Json = None
    filled: bool = False
    overlap: int = 0
    rungs: list[float] = field(default_factory=list)
    steps: int = 0
    evaluations: int = 0
    strategy_evaluations: int = 0
    strategy_gates: int = 0
    device_runs: int = 0
    strategy_device_runs: int = 0
    device: str = ""
    gates_by_size: list[int] = field(default_factory=list)
    seconds: float = 0.0
    strategy_seconds: float = 0.0

    def __post_init__(self) -> None:
        # Journals store these fields under `metrics`, and released programs read them there.
        for name in STORED_IN_METRICS:
            value = getattr(self, name)
            if value is None:
                object.__setattr__(self, name, self.metrics.get(name))
            else:
                object.__setattr__(self, "metrics", self.metrics | {name: value})

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields by name. By position, a new field would shift those after it."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        if isinstance(state, list):
            state = dict(zip(_FORMER_PICKLE_ORDER.split(), state, strict=True))
        Trial.__init__(self, **state)

    @property
    def fitness(self) -> float:
        """The score, or minus infinity after a failure: a key to sort trials by."""
        return float("-inf") if self.score is None else self.score

    @property
    def task_fitness(self) -> float:
        """As `fitness`, but without the penalties."""
        if self.score is None or self.task_score is None:
            return self.fitness
        return self.task_score

    @property
    def gates_applied(self) -> int:
        """The gates applied in all its evaluations, those of proposing included."""
        sizes = self.gates_by_size or [int(self.metrics.get("gates", 0))]
        each = (self.evaluations - self.strategy_evaluations) // len(sizes)
        return each * sum(max(1, size) for size in sizes) + self.strategy_gates

    @property
    def key(self) -> str:
        """The trial's unique key: its circuit's hash and its training variant."""
        return self.circuit_hash + self.variant


def cost(trial: Trial, unit: str) -> float:
    """The cost of `trial` in the budget's `unit`."""
    if unit == "seconds":
        return trial.seconds + trial.strategy_seconds
    if unit == "gates":
        return max(1, trial.gates_applied)
    return max(1, trial.evaluations) if unit == "evaluations" else 1
