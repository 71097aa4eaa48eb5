"""Keeping each search of a comparison in a run folder of its own, journalled as it goes."""

import logging
from collections.abc import Hashable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from qas_bench.comparison.plan import Entrant
from qas_bench.comparison.queue import Cell, Store
from qas_bench.comparison.work import SearchContext, SearchProgress, Trained, WorkItem
from qas_bench.config.formats import CONFIG, IDENTITY
from qas_bench.errors import InputError
from qas_bench.loop.result import Result
from qas_bench.loop.run import BEST, write_result
from qas_bench.loop.search import Checkpoints
from qas_bench.loop.stored import note_timeout, require_same
from qas_bench.plugins.registry import Registry
from qas_bench.plugins.task import Task
from qas_bench.plugins.trial import Trial
from qas_bench.storage.comparison import LABELS
from qas_bench.storage.files import read_json, write_atomically, write_json, writing
from qas_bench.storage.folder import JOURNAL, RESULT, STRATEGY_STATE, RunFolder, locked
from qas_bench.storage.journal import Journal, read_journal

logger = logging.getLogger(__name__)


@dataclass
class _OpenRun:
    """A locked run folder, whose journal has `trials` lines."""

    held: ExitStack
    journal: Journal
    trials: int

    def append(self, trials: Sequence[Trial]) -> None:
        """Journal those of `trials` that are not there yet."""
        for trial in trials:
            if trial.index == self.trials:
                self.journal.append(trial)
                self.trials += 1


class RunFolders(Store):
    """The folders `TASK/SPACE/STRATEGY/seed-N` under `out`."""

    def __init__(self, out: Path, entrants: Sequence[Entrant]) -> None:
        self._out = out
        self._entrants = entrants
        self._groups: dict[Hashable, tuple[Task, Trained]] = {}
        self._open: dict[Cell, _OpenRun] = {}
        self._outdated: dict[Cell, str] = {}

    def is_missing(self, cell: Cell) -> bool:
        path, config = self._path(cell), cell.entrant.at(cell.seed)
        if not (path / CONFIG).exists():
            return True
        try:
            read_json(path / IDENTITY)
            had = read_json(path / RESULT).get("budget") if (path / RESULT).exists() else 0
        except InputError:
            # Nothing is written over a damaged folder. The leaderboard names it.
            return False
        try:
            self._require_same(cell)
        except InputError as error:
            if (path / BEST).exists():
                raise
            # The search never came to an end, and its plugin or a setting may have been mended.
            self._outdated[cell] = str(error).partition(";")[0]
        if isinstance(had, int | float) and had > config.budget:
            raise InputError(f"budget={config.budget} is less than the {had} that {path} has had")
        return had != config.budget

    def group(self, cell: Cell) -> Hashable:
        return cell.entrant.training, cell.seed

    def work_item(self, cell: Cell) -> WorkItem:
        path = self._path(cell)
        if cell in self._outdated:
            self._set_aside(cell)
        if not (path / CONFIG).exists():
            RunFolder(path).require_unused()
        if (group := self.group(cell)) not in self._groups:
            self._groups[group] = cell.entrant.task_at(cell.seed), self._trained_before(cell)
        past, _ = read_journal(path / JOURNAL)
        checkpoint = Checkpoints.in_file(path / STRATEGY_STATE).stored
        context = SearchContext(cell.entrant, *self._groups[group])
        return WorkItem(context, cell.seed, past, checkpoint)

    def save_progress(self, cell: Cell, progress: SearchProgress) -> None:
        self._opened(cell).append(progress.trials)
        if progress.checkpoint:
            write_atomically(self._path(cell) / STRATEGY_STATE, progress.checkpoint)

    def save(self, cell: Cell, result: Result) -> None:
        task, trained = self._groups[self.group(cell)]
        run = self._opened(cell)
        run.append(result.trials)
        run.journal.sync()
        write_result(result, task, self._path(cell))
        trained.add(result.trials)
        trained.baseline = result.baseline

    def close(self, cell: Cell) -> None:
        if cell in self._open:
            self._open.pop(cell).held.close()

    def release(self, group: Hashable) -> None:
        self._groups.pop(group, None)

    def _path(self, cell: Cell) -> Path:
        return self._out / cell.entrant.labels.folder / f"seed-{cell.seed}"

    def _require_same(self, cell: Cell) -> None:
        entrant, folder = cell.entrant, RunFolder(self._path(cell))
        plugins = Registry([*entrant.plugins, type(entrant.task)])
        require_same(folder, entrant.at(cell.seed), entrant.task.data_hash, plugins)
        for change in folder.changed_plugins(entrant.files).values():
            raise InputError(f"{change}; restore it, or choose another out=")

    def _set_aside(self, cell: Cell) -> None:
        """Move the folder of `cell` to a hidden name, where no leaderboard looks."""
        path = self._path(cell)
        names = (path.with_name(f".{path.name}-{number}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        with writing(path):
            path.rename(aside)
        reason = self._outdated.pop(cell)
        logger.warning("%s. It starts again, and its trials are kept in %s", reason, aside)

    def _opened(self, cell: Cell) -> _OpenRun:
        """The folder of `cell`, which is made or taken up when it gets its first trial."""
        if cell in self._open:
            return self._open[cell]
        path, config, files = self._path(cell), cell.entrant.at(cell.seed), cell.entrant.files
        folder = RunFolder(path)
        with ExitStack() as held:
            if (path / CONFIG).exists():
                held.enter_context(locked(path))
                past, size = read_journal(path / JOURNAL)
                (path / RESULT).unlink(missing_ok=True)
                note_timeout(folder, config, past)
                folder.update(config, files)
            else:
                data_hash = self._groups[self.group(cell)][0].data_hash
                held.enter_context(folder.create(config, data_hash, files))
                past, size = [], 0
            write_json(path / LABELS, cell.entrant.labels._asdict())
            journal = held.enter_context(closing(Journal(path / JOURNAL, size)))
            self._open[cell] = _OpenRun(held.pop_all(), journal, len(past))
        return self._open[cell]

    def _trained_before(self, cell: Cell) -> Trained:
        """What the group of `cell` has trained in earlier invocations."""
        trained = Trained()
        for entrant in self._entrants:
            other = Cell(entrant, cell.seed)
            if self.group(other) == self.group(cell) and other not in self._outdated:
                with suppress(InputError):
                    trained.add(read_journal(self._path(other) / JOURNAL)[0])
        return trained
