"""Running one search from its setup to its result, in a folder or in memory."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from qas_bench.config.overrides import PLUGIN_SECTIONS, merged
from qas_bench.errors import InputError, noting, shell_command
from qas_bench.learning.model import Executor, Model
from qas_bench.loop.noise import CalibratedNoise, store_calibration, stored_calibration
from qas_bench.loop.progress import progress_bar
from qas_bench.loop.result import Result
from qas_bench.loop.search import Checkpoints, Search
from qas_bench.loop.setup import Setup, prepare
from qas_bench.loop.stored import note_timeout, require_same, store_task, stored_settings
from qas_bench.loop.summary import choose_winner, summarise
from qas_bench.loop.warm_start import load_warm_start
from qas_bench.plugins.strategy import Proposal
from qas_bench.plugins.task import Task
from qas_bench.plugins.trial import Trial, cost
from qas_bench.runners import drive
from qas_bench.storage.files import write_atomically, write_json
from qas_bench.storage.folder import JOURNAL, RESULT, STRATEGY_STATE, RunFolder, locked, new_folder
from qas_bench.storage.journal import Journal, read_journal
from qas_bench.storage.result import RanOn, Summary

logger = logging.getLogger(__name__)

Draw: TypeAlias = Callable[[Result, Path], None]

BEST = "best.qasm"
_PICTURES = ("circuit", "progress", "smallest", "tradeoff")


class Rescorer(Protocol):
    """Scores trained trials somewhere other than in simulation, such as on a device."""

    def rescore(self, trials: Sequence[Trial]) -> Iterable[Trial]:
        """The `trials` of one round with their new scores, in order."""

    def test_executor(self, winner: Trial) -> Executor:
        """The executor on which the winner's test metrics are measured."""


@dataclass(frozen=True)
class RunHooks:
    """The progress and device callbacks of a run.

    Attributes:
        progress: Whether to show a progress bar.
        rescorer: Gives the search's `Rescorer`, if it has one, for a setup and a run folder.
        calibrated: Aer, for what our own simulator of `noise.calibration` does not take.
        draw: Writes a result's pictures into a run folder, unless the run has `plots=false`.
    """

    progress: bool = False
    rescorer: Callable[[Setup, Path | None], Rescorer | None] = lambda setup, path: None
    calibrated: type[CalibratedNoise] | None = None
    draw: Draw | None = None


def start(setup: Setup, out: Path | bool, hooks: RunHooks) -> Result:
    """Run a new search in the folder `out`: a new one if that is True, and none if False."""
    config = setup.config
    if out is False:
        return _run(setup, None, hooks)
    if setup.task.seed != config.seed:
        raise InputError(
            f"the task has seed {setup.task.seed}, so a stored run needs that seed too"
        )
    # It is loaded first, since a bad one must leave no folder behind.
    warm_start = load_warm_start(setup) if config.warm_start else None
    stem = "-".join(getattr(config, kind)["name"] for kind in PLUGIN_SECTIONS)
    folder = RunFolder(new_folder(stem) if out is True else out)
    with folder.create(config, setup.task.data_hash, setup.plugin_files), _resume_hint(folder.path):
        store_calibration(setup.evaluator.noise, folder.path)
        return _run(setup, folder.path, hooks, warm_start)


def continue_run(path: Path, changes: Mapping[str, Any], hooks: RunHooks) -> Result:
    """Continue the search in the folder `path`, with `changes` to its budget or placement."""
    folder = RunFolder(path)
    stored = stored_settings(folder)
    with locked(path):
        past, size = read_journal(path / JOURNAL)
        setup = prepare(
            merged(stored, changes), hooks.calibrated, calibration=stored_calibration(path)
        )
        config = setup.config
        require_same(folder, config, setup.task.data_hash, setup.registry)
        if config.device.dry_run:
            raise InputError("dry_run=true belongs to the commands run, evaluate and hardware")
        costs = [cost(trial, config.budget_unit) for trial in past]
        if past and sum(costs[:-1]) >= config.budget:
            raise InputError(
                f"budget={config.budget} is less than the {sum(costs):g} {config.budget_unit} "
                f"that {path} has already spent"
            )
        warm_start = None
        if config.warm_start and sum(costs) < config.budget and not any(t.round for t in past):
            warm_start = load_warm_start(setup)  # A bad one must not cost the run its result.
        for change in dict.fromkeys(folder.changed_plugins(setup.plugin_files).values()):
            logger.warning("%s; the run will be ranked apart from those of one version", change)
        if config.budget != stored.get("budget"):
            (path / RESULT).unlink(missing_ok=True)
        note_timeout(folder, config, past)
        folder.update(config, setup.plugin_files)
        with _resume_hint(path):
            return _run(setup, path, hooks, warm_start, past, size)


def write_result(result: Result, task: Task, path: Path, draw: Draw | None = None) -> None:
    """Write the winner, then `result.json`, which marks the run as finished, then the pictures."""
    model = result.model
    if draw or not (path / RESULT).exists():
        _remove_earlier_winner(path, task, model, redrawn=bool(draw))
    write_atomically(path / BEST, model.to_qasm())
    write_atomically(path / "best_pennylane.qasm", model.to_qasm(include=False))
    if not model.circuit.features:
        write_atomically(path / "best_v2.qasm", model.to_qasm(version=2))
    write_atomically(path / "smallest.qasm", result.smallest.to_qasm())
    store_task(task, path)
    write_json(path / RESULT, result.summary)
    if draw:
        draw(result, path)


def _remove_earlier_winner(path: Path, task: Task, model: Model, redrawn: bool) -> None:
    """Remove the files that not every result has, so that none outlives its winner."""
    names = ["best_v2.qasm"]
    if (path / "circuit.png").exists():
        names += [f"{name}.png" for name in _PICTURES]
        if not redrawn:  # Only drawing a task's figures tells their names.
            names += [f"{name}.png" for name in task.figures(model)]
    for name in names:
        (path / name).unlink(missing_ok=True)


def _resume_hint(path: Path) -> AbstractContextManager[None]:
    command = shell_command("resume", path)
    return noting(f"The trials so far are kept. To continue: {command}")


def _run(
    setup: Setup,
    path: Path | None,
    hooks: RunHooks,
    warm_start: Proposal | None = None,
    past: Sequence[Trial] = (),
    journal_size: int = 0,
) -> Result:
    """Search on from the trials `past`, then test the winner and write the result to `path`."""
    config, unit = setup.config, setup.config.budget_unit
    rescorer = hooks.rescorer(setup, path)
    spent = sum(cost(trial, unit) for trial in past)
    best = max((trial.fitness for trial in past), default=-math.inf)
    with ExitStack() as stack:
        journal = None
        if path:
            journal = stack.enter_context(closing(Journal(path / JOURNAL, journal_size)))
        advance = stack.enter_context(progress_bar(spent, config.budget, unit, hooks.progress))

        def record(trial: Trial) -> None:
            nonlocal best
            if journal:
                journal.append(trial)
            best = max(best, trial.fitness)
            remark = f", best score {best:.6g}" if math.isfinite(best) else ", no score yet"
            advance(cost(trial, unit), remark)

        checkpoints = Checkpoints.in_file(path / STRATEGY_STATE) if path else None
        rescore = rescorer.rescore if rescorer else None
        search = Search(setup, past, record, checkpoints, rescore, warm_start)
        usage = drive(search, config, setup.evaluator.engine.uses_gpu)
        if journal:
            journal.sync()
    search.require_success()
    test_executor = None
    if rescorer:
        winner, _ = choose_winner(setup, search.history.ok)
        test_executor = rescorer.test_executor(winner)
    summary = summarise(search, test_executor)
    summary.ran_on = RanOn(**asdict(usage))
    if path and len(search.history) == len(past):
        # No trial was added, so what only the earlier result knows of them still holds.
        with suppress(InputError):
            earlier = Summary.read(path / RESULT)
            summary.ran_on, summary.within_budget = earlier.ran_on, earlier.within_budget
    result = Result(config.to_json(), summary.to_json(), search.history[:], path, setup)
    if path:
        write_result(result, setup.task, path, hooks.draw if config.plots else None)
    return result
