"""Running the searches that a comparison's folder lacks, and keeping its log."""

import logging
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from qas_bench.comparison.ceiling import train_ceiling
from qas_bench.comparison.lookup import Lookups
from qas_bench.comparison.plan import ComparisonPlan
from qas_bench.comparison.queue import PlannedSearch, SearchQueue
from qas_bench.comparison.run_folders import RunFolders
from qas_bench.comparison.settings import CompareConfig
from qas_bench.comparison.work import SearchContext, TrainingCache
from qas_bench.loop.progress import progress_bar
from qas_bench.loop.summary import finite_numbers
from qas_bench.runners import drive
from qas_bench.storage.comparison import CEILING, LOG, REPORT, read_log
from qas_bench.storage.files import write_json

logger = logging.getLogger(__name__)


class ComparisonRun:
    """Finds the searches that `out` lacks, and refuses settings that contradict those it has."""

    def __init__(
        self, out: Path, config: CompareConfig, plan: ComparisonPlan, command: str
    ) -> None:
        self._out = out
        self._config = config
        self._command = command
        looks_up = config.lookup or any(pairing.table for pairing in plan.pairings)
        self._store = Lookups(out) if looks_up else RunFolders(out, plan.pairings)
        self._searches = [
            PlannedSearch(pairing, seed) for seed in config.seed_list for pairing in plan.pairings
        ]
        self._missing = [search for search in self._searches if self._store.is_missing(search)]

        self._log = log = read_log(out)
        for name in [
            *self._searches,
            *(pairing.labels for pairing in plan.pairings),
            *plan.skipped,
        ]:
            log.skipped.pop(str(name), None)
            log.failed.pop(str(name), None)
        log.skipped |= plan.skipped
        log.failed |= plan.failed
        if self._missing and command not in log.commands:
            log.commands.append(command)

    def run(self, modules: Iterable[str], progress: bool) -> None:
        """Run the missing searches. `modules` are those that workers may lack."""
        self._write_log()
        if self._missing:
            # The report would be out of date.
            (self._out / REPORT).unlink(missing_ok=True)
        pairings = dict.fromkeys(search.pairing for search in self._missing)
        if isinstance(self._store, Lookups):
            for pairing in pairings:
                self._store.load(pairing, progress)
        total = len(self._searches)
        with progress_bar(total - len(self._missing), total, "searches", progress) as advance:

            def ended(search: PlannedSearch, error: str | None) -> None:
                if error is not None:
                    self._log.failed[str(search)] = error
                    self._write_log()
                advance(1, "")

            on_gpu = any(pairing.uses_gpu for pairing in pairings)
            with closing(SearchQueue(self._missing, self._store, modules, ended)) as queue:
                drive(queue, self._config, on_gpu)
        if self._config.ceiling and isinstance(self._store, RunFolders):
            self._add_ceilings()

    def commands(self, stored: int) -> list[str]:
        """The commands that reproduce the folder, which holds `stored` searches."""
        if stored == sum(str(search) not in self._log.failed for search in self._searches):
            # This command makes all of it, so the earlier ones are not needed.
            self._log.commands = [self._command]
            self._write_log()
        return self._log.commands

    def _add_ceilings(self) -> None:
        """Train the very large circuit of each task, space and seed that lacks one."""
        one_each = {(each.pairing.labels.folder.parent, each.seed): each for each in self._searches}
        without_ceiling = set()
        for (folder, seed), search in one_each.items():
            pairing, path = search.pairing, self._out / folder / CEILING.format(seed=seed)
            if path.exists() or not path.parent.exists():
                continue
            setup = SearchContext(pairing, pairing.task_at(seed), TrainingCache()).setup(seed)
            if ceiling := train_ceiling(setup):
                model, score = ceiling
                metrics = finite_numbers(setup.task.report(model))
                write_json(path, {"name": "ceiling", "score": score, "metrics": metrics})
            else:
                without_ceiling.add(pairing.labels.task)
        for task in sorted(without_ceiling):
            logger.warning("%s gets no ceiling: it is too large, or has several sizes=", task)

    def _write_log(self) -> None:
        write_json(self._out / LOG, self._log.model_dump())
