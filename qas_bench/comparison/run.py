"""Running the searches that a comparison's folder lacks, and keeping its log."""

import logging
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from qas_bench.comparison.ceiling import train_ceiling
from qas_bench.comparison.lookup import Lookups
from qas_bench.comparison.plan import ComparisonPlan
from qas_bench.comparison.queue import Cell, Comparison
from qas_bench.comparison.run_folders import RunFolders
from qas_bench.comparison.settings import CompareConfig
from qas_bench.comparison.work import SearchContext, Trained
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
        looks_up = config.lookup or any(entrant.table for entrant in plan.entrants)
        self._store = Lookups(out) if looks_up else RunFolders(out, plan.entrants)
        self._cells = [Cell(c, seed) for seed in config.seed_list for c in plan.entrants]
        self._missing = [cell for cell in self._cells if self._store.is_missing(cell)]

        self._log = log = read_log(out)
        for name in [*self._cells, *(c.labels for c in plan.entrants), *plan.skipped]:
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
            # It would be out of date.
            (self._out / REPORT).unlink(missing_ok=True)
        entrants = dict.fromkeys(cell.entrant for cell in self._missing)
        if isinstance(self._store, Lookups):
            for entrant in entrants:
                self._store.load(entrant, progress)
        total = len(self._cells)
        with progress_bar(total - len(self._missing), total, "searches", progress) as advance:

            def ended(cell: Cell, error: str | None) -> None:
                if error is not None:
                    self._log.failed[str(cell)] = error
                    self._write_log()
                advance(1, "")

            on_gpu = any(c.uses_gpu for c in entrants)
            with closing(Comparison(self._missing, self._store, modules, ended)) as queue:
                drive(queue, self._config, on_gpu)
        if self._config.ceiling and isinstance(self._store, RunFolders):
            self._add_ceilings()

    def commands(self, stored: int) -> list[str]:
        """The commands that make the folder again, given that it holds `stored` searches."""
        if stored == sum(str(cell) not in self._log.failed for cell in self._cells):
            # This command makes all of it, so the earlier ones are not needed.
            self._log.commands = [self._command]
            self._write_log()
        return self._log.commands

    def _add_ceilings(self) -> None:
        """Train the very large circuit of each task, space and seed that lacks one."""
        for cell in {(c.entrant.labels.folder.parent, c.seed): c for c in self._cells}.values():
            entrant, seed = cell.entrant, cell.seed
            path = self._out / entrant.labels.folder.parent / CEILING.format(seed=seed)
            if path.exists() or not path.parent.exists():
                continue
            setup = SearchContext(entrant, entrant.task_at(seed), Trained()).setup(seed)
            if ceiling := train_ceiling(setup):
                model, score = ceiling
                metrics = finite_numbers(setup.task.report(model))
                write_json(path, {"name": "ceiling", "score": score, "metrics": metrics})
            else:
                logger.warning("%s is too large for a ceiling", entrant.labels.task)

    def _write_log(self) -> None:
        write_json(self._out / LOG, self._log.model_dump())
