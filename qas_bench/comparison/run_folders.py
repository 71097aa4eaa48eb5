"""Keeping each search of a comparison in a run folder of its own, journalled as it goes."""

import logging
from collections.abc import Hashable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from qas_bench.comparison.plan import Pairing
from qas_bench.comparison.queue import PlannedSearch, Store
from qas_bench.comparison.work import SearchContext, SearchProgress, TrainingCache, WorkItem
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
from qas_bench.storage.result import Summary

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

    def __init__(self, out: Path, pairings: Sequence[Pairing]) -> None:
        self._out = out
        self._pairings = pairings
        self._groups: dict[Hashable, tuple[Task, TrainingCache]] = {}
        self._open: dict[PlannedSearch, _OpenRun] = {}
        self._outdated: dict[PlannedSearch, str] = {}

    def is_missing(self, search: PlannedSearch) -> bool:
        path, config = self._path(search), search.pairing.at(search.seed)
        if not (path / CONFIG).exists():
            return True
        try:
            read_json(path / IDENTITY)
            had = Summary.read(path / RESULT).budget if (path / RESULT).exists() else 0
        except InputError:
            # Nothing is written over a damaged folder. The leaderboard names it.
            return False
        try:
            self._require_same(search)
        except InputError as error:
            if (path / BEST).exists():
                raise
            # The search never came to an end, and its plugin or a setting may have been mended.
            self._outdated[search] = str(error).partition(";")[0]
        if had > config.budget:
            raise InputError(f"budget={config.budget} is less than the {had} that {path} has had")
        return had != config.budget

    def group(self, search: PlannedSearch) -> Hashable:
        return search.pairing.training_key, search.seed

    def work_item(self, search: PlannedSearch) -> WorkItem:
        path = self._path(search)
        if search in self._outdated:
            self._set_aside(search)
        if not (path / CONFIG).exists():
            RunFolder(path).require_unused()
        if (group := self.group(search)) not in self._groups:
            self._groups[group] = search.pairing.task_at(search.seed), self._trained_before(search)
        past, _ = read_journal(path / JOURNAL)
        checkpoint = Checkpoints.in_file(path / STRATEGY_STATE).stored
        context = SearchContext(search.pairing, *self._groups[group])
        return WorkItem(context, search.seed, past, checkpoint)

    def save_progress(self, search: PlannedSearch, progress: SearchProgress) -> None:
        self._opened(search).append(progress.trials)
        if progress.checkpoint:
            write_atomically(self._path(search) / STRATEGY_STATE, progress.checkpoint)

    def save(self, search: PlannedSearch, result: Result) -> None:
        task, trained = self._groups[self.group(search)]
        run = self._opened(search)
        run.append(result.trials)
        run.journal.sync()
        write_result(result, task, self._path(search))
        trained.add(result.trials)
        trained.baseline = result.baseline

    def close(self, search: PlannedSearch) -> None:
        if search in self._open:
            self._open.pop(search).held.close()

    def release(self, group: Hashable) -> None:
        self._groups.pop(group, None)

    def _path(self, search: PlannedSearch) -> Path:
        return self._out / search.pairing.labels.folder / f"seed-{search.seed}"

    def _require_same(self, search: PlannedSearch) -> None:
        pairing, folder = search.pairing, RunFolder(self._path(search))
        plugins = Registry([*pairing.plugins, type(pairing.task)])
        require_same(folder, pairing.at(search.seed), pairing.task.data_hash, plugins)
        for change in folder.changed_plugins(pairing.files).values():
            raise InputError(f"{change}; restore it, or choose another out=")

    def _set_aside(self, search: PlannedSearch) -> None:
        """Move the folder of `search` to a hidden name, where no leaderboard looks."""
        path = self._path(search)
        names = (path.with_name(f".{path.name}-{number}") for number in count(1))
        aside = next(name for name in names if not name.exists())
        with writing(path):
            path.rename(aside)
        reason = self._outdated.pop(search)
        logger.warning("%s. It starts again, and its trials are kept in %s", reason, aside)

    def _opened(self, search: PlannedSearch) -> _OpenRun:
        """The folder of `search`, which is created or reopened at its first new trial."""
        if search in self._open:
            return self._open[search]
        path, pairing = self._path(search), search.pairing
        config, files = pairing.at(search.seed), pairing.files
        folder = RunFolder(path)
        with ExitStack() as held:
            if (path / CONFIG).exists():
                held.enter_context(locked(path))
                past, size = read_journal(path / JOURNAL)
                (path / RESULT).unlink(missing_ok=True)
                note_timeout(folder, config, past)
                folder.update(config, files)
            else:
                data_hash = self._groups[self.group(search)][0].data_hash
                held.enter_context(folder.create(config, data_hash, files))
                past, size = [], 0
            write_json(path / LABELS, search.pairing.labels._asdict())
            journal = held.enter_context(closing(Journal(path / JOURNAL, size)))
            self._open[search] = _OpenRun(held.pop_all(), journal, len(past))
        return self._open[search]

    def _trained_before(self, search: PlannedSearch) -> TrainingCache:
        """The trainings that earlier commands have journalled for the group of `search`."""
        trained = TrainingCache()
        for pairing in self._pairings:
            other = PlannedSearch(pairing, search.seed)
            if self.group(other) == self.group(search) and other not in self._outdated:
                with suppress(InputError):
                    trained.add(read_journal(self._path(other) / JOURNAL)[0])
        return trained
