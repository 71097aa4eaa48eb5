"""One search of a comparison, from start to end. This is what a worker runs."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qas_bench.comparison.plan import Pairing
from qas_bench.devices.calibrated import Calibrated
from qas_bench.engines import clock
from qas_bench.errors import located
from qas_bench.loop.evaluator import Job, Outcome
from qas_bench.loop.result import Result
from qas_bench.loop.search import Checkpoints, Search
from qas_bench.loop.setup import Setup, prepare
from qas_bench.loop.summary import summarise, summarise_within_budget
from qas_bench.plugins.bill import Bill
from qas_bench.plugins.task import Baseline, Task
from qas_bench.plugins.trial import Trial
from qas_bench.ranking.runs import within_budget
from qas_bench.storage.result import WithinBudget

MAX_SECONDS_UNREPORTED = 1.0
WORK_PER_REPORT = 50
"""After a report, a search works this many times as long as that took before it sends the next."""
FIRST_CHECKPOINT_SECONDS = 2.0
"""Before this, replaying the journal is about as quick as restoring a checkpoint."""


@dataclass
class TrainingCache:
    """The trainings that the searches on one space, task and seed share.

    Attributes:
        trials: The full trainings from random angles, by the hash of their circuits.
        baseline: The task's baseline, once one of the searches has computed it.
    """

    trials: dict[str, Trial] = field(default_factory=dict)
    baseline: Baseline | None = None

    def add(self, trials: Iterable[Trial]) -> None:
        """Keep those of `trials` that any other strategy would have got too."""
        for trial in trials:
            if trial.status == "ok" and not trial.variant and not trial.rungs:
                self.trials.setdefault(trial.circuit_hash, trial)


class SearchContext:
    """Sets up and runs the searches of a pairing in a worker. `task` carries its data there.

    The splits and the training follow the seed of `task`, whatever the seed of a search.
    """

    def __init__(self, pairing: Pairing, task: Task, trained: TrainingCache) -> None:
        self.trained = trained
        self._task = task
        self._settings: dict[str, Any] = pairing.at(task.seed).to_json()
        self._settings["plugins"] = list(pairing.plugins)

    def setup(self, seed: int) -> Setup:
        """A new search. Those on one context share the circuits that any of them has built."""
        shared = self._shared
        # A task adds notes and facts as it reports on a winner. They belong to that search alone.
        shared.task.notes, shared.task.facts = list(self._task.notes), dict(self._task.facts)
        problem = copy(shared.problem)
        problem.seed = seed
        problem.bill = Bill()
        started = clock.now()
        strategy = type(shared.strategy)(problem, **dict(shared.strategy.options))
        seconds = clock.now() - started
        config = shared.config.model_copy(update={"seed": seed})
        return replace(
            shared, config=config, problem=problem, strategy=strategy, strategy_seconds=seconds
        )

    def run(self, item: "WorkItem", report: "Callable[[SearchProgress], None] | None") -> Any:
        """Run a search, and return what its store keeps: here its `Result`.

        `report` gets the search's progress.
        """
        reporter, setup = _Reporter(report), self.setup(item.seed)
        checkpoints = Checkpoints(reporter.checkpoint, item.checkpoint)
        checkpoints.due = time.monotonic() + FIRST_CHECKPOINT_SECONDS
        try:
            search = Search(setup, item.past, reporter.record, checkpoints if report else None)
            search.run_here(lambda job: _reused(job, self.trained, setup) or setup.evaluator(job))
            summary = summarise(search, baseline=self.trained.baseline)
            summary.within_budget = _without_late_trial(search)
        except (Exception, SystemExit):
            reporter.flush()
            raise
        result = Result(setup.config.to_json(), summary.to_json(), search.history[:])
        self.trained.baseline = result.baseline
        return result

    @cached_property
    def _shared(self) -> Setup:
        return prepare(self._settings | {"task": {"name": copy(self._task)}}, Calibrated)


@dataclass(frozen=True)
class WorkItem:
    """A search to run.

    Attributes:
        context: Its context, or that context's index in `Worker.resident`.
        past: The trials that it has so far.
        checkpoint: The last saved state of its strategy.
    """

    context: SearchContext | int
    seed: int
    past: Sequence[Trial] = ()
    checkpoint: Mapping[str, Any] | None = None


@dataclass
class SearchProgress:
    """The next trials of a running search, and perhaps a checkpoint that follows them."""

    trials: list[Trial] = field(default_factory=list)
    checkpoint: bytes | None = None


@dataclass(frozen=True)
class Worker:
    """Runs searches. It keeps the contexts `resident` from one search to the next."""

    resident: Sequence[SearchContext]

    def __call__(
        self, item: WorkItem, report: Callable[[SearchProgress], None] | None = None
    ) -> Any:
        """Run `item`, and return its result, or its error as text."""
        context = self.resident[item.context] if isinstance(item.context, int) else item.context
        try:
            return context.run(item, report)
        except (Exception, SystemExit) as error:
            return located(error)


class _Reporter:
    """Sends a search's progress to the driver, in batches if sending is slow."""

    def __init__(self, report: Callable[[SearchProgress], None] | None) -> None:
        self._report = report
        self._unsent = SearchProgress()
        self._due: float | None = None

    def record(self, trial: Trial) -> None:
        self._unsent.trials.append(trial)
        if self._report and time.monotonic() >= (self._due or 0):
            self.flush()

    def checkpoint(self, content: bytes) -> None:
        self._unsent.checkpoint = content
        self.flush()

    def flush(self) -> None:
        progress, self._unsent = self._unsent, SearchProgress()
        if self._report and progress != SearchProgress():
            started = time.monotonic()
            self._report(progress)
            # The first report makes the folder, and says nothing of what the others cost.
            seconds = 0 if self._due is None else time.monotonic() - started
            self._due = started + min(WORK_PER_REPORT * seconds, MAX_SECONDS_UNREPORTED)


def _without_late_trial(search: Search) -> WithinBudget | None:
    """The winner without the last trial, if that began beyond the budget and may have mattered."""
    config, history = search.setup.config, search.history
    counted = within_budget(history, config.budget, config.budget_unit)
    has_tolerance = search.setup.task.acceptable_score(search.best().fitness) is not None
    if len(counted) == len(history) or not (has_tolerance or search.best() is history[-1]):
        return None
    return summarise_within_budget(search.setup, counted)


def _reused(job: Job, trained: TrainingCache, setup: Setup) -> Outcome | None:
    """The outcome of `job` from the cache, with its full cost; None if it is not there."""
    trial = None if job.variant or job.rungs else trained.trials.get(job.circuit.hash)
    if trial is None:
        return None
    # Circuits with one hash may number their slots differently.
    theirs, ours = setup.problem.circuit(trial).canonical[1], job.circuit.canonical[1]
    angles = np.array(trial.angles)[:, list(theirs)][:, np.argsort(ours)]
    return {
        "status": "ok",
        "score": trial.score,
        "task_score": trial.task_score,
        "loss": trial.loss,
        "layout": trial.layout,
        "angles": angles.tolist(),
        "metrics": trial.metrics,
        "steps": trial.steps,
        "evaluations": trial.evaluations - trial.strategy_evaluations,
        "device_runs": trial.device_runs,
        "device": trial.device,
        "gates_by_size": trial.gates_by_size,
        "seconds": trial.seconds,
    }
