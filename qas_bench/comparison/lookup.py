"""Table lookup: a space is trained once, and its searches cost only what proposing does.

Such searches come by the thousand, so each is kept as one line instead of a run folder.
"""

from collections.abc import Hashable
from pathlib import Path

from qas_bench.comparison.plan import MOST_CIRCUITS, Entrant
from qas_bench.comparison.queue import Cell, Store
from qas_bench.comparison.work import SearchContext, Trained, WorkItem
from qas_bench.config.formats import CONFIG
from qas_bench.config.overrides import PLUGIN_SECTIONS, differing
from qas_bench.devices.calibrated import Calibrated
from qas_bench.errors import InputError
from qas_bench.loop.result import Result
from qas_bench.loop.run import Caller, continue_run, start
from qas_bench.loop.setup import prepare
from qas_bench.storage.comparison import LOOKUPS, TABLES, slug
from qas_bench.storage.files import writing
from qas_bench.storage.summaries import Run, Terms, read_lookups, terms


class Lookups(Store):
    """A file `TASK/SPACE/STRATEGY/lookups.jsonl` for each entrant, and the tables."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._seeds: dict[Entrant, set[int]] = {}
        self._tables: dict[Path, Trained] = {}
        self._places: dict[Entrant, int] = {}
        self._optima: dict[Entrant, float] = {}

    def train_table(self, entrant: Entrant, progress: bool) -> None:
        """Train the circuits of the entrant's space, unless that has been done."""
        labels, config = entrant.labels, entrant.config
        path = self._out / TABLES / slug(labels.task) / slug(labels.space)
        if config.objective:
            path = path.with_name(f"{path.name}.{slug(config.objective)}")
        if path not in self._tables:
            settings = config.to_json() | {
                "strategy": {"name": "grid", "largest": MOST_CIRCUITS},
                "budget": entrant.table_size,
                "budget_unit": "trials",
                "starts": 0,
                "prune": "auto",
                "halving": None,
                "plugins": [*config.plugins, *entrant.plugins, type(entrant.task)],
            }
            caller = Caller(progress, calibrated=Calibrated)
            if (path / CONFIG).exists():
                table = continue_run(path, settings, caller)
            else:
                table = start(prepare(settings, Calibrated), path, caller)
            self._tables[path] = Trained()
            self._tables[path].add(table.trials)
        self._optima[entrant] = max(trial.fitness for trial in self._tables[path].values())
        self._places[entrant] = len(self.resident)
        self.resident = [*self.resident, SearchContext(entrant, entrant.task, self._tables[path])]

    def is_missing(self, cell: Cell) -> bool:
        entrant = cell.entrant
        if entrant not in self._seeds:
            self._seeds[entrant] = self._stored_seeds(entrant)
        return cell.seed not in self._seeds[entrant]

    def group(self, cell: Cell) -> Hashable:
        return cell.entrant

    def work_item(self, cell: Cell) -> WorkItem:
        return WorkItem(self._places[cell.entrant], cell.seed)

    def save(self, cell: Cell, result: Result) -> None:
        entrant = cell.entrant
        run = Run.of(
            result.summary,
            result.trials,
            entrant.labels,
            self._terms(entrant),
            entrant.files,
            self._optima[entrant],
        )
        path = self._path(entrant)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as file:
                file.write(run.model_dump_json().encode() + b"\n")

    def _path(self, entrant: Entrant) -> Path:
        return self._out / entrant.labels.folder / LOOKUPS

    def _terms(self, entrant: Entrant) -> Terms:
        config = entrant.config
        found = terms(config.identity(), config.budget, entrant.task.data_hash)
        return found._replace(conditions=found.conditions | {"lookup_seed": config.seed})

    def _stored_seeds(self, entrant: Entrant) -> set[int]:
        """The seeds that the entrant's file has. A torn last line is cut off."""
        path = self._path(entrant)
        if not path.exists():
            return set()
        runs, size = read_lookups(path)
        now = self._terms(entrant).joined
        stored = runs[0].terms.joined if runs else now
        # An option that a plugin has gained since is no change.
        now = {k: v for k, v in now.items() if k in stored or not k.startswith(PLUGIN_SECTIONS)}
        if changed := differing([stored, now]):
            raise InputError(
                f"{path} was made with another {' and '.join(changed)}; "
                "restore the setting, or choose another out="
            )
        for role, source in entrant.files.items():
            if runs and runs[0].plugins.get(role, source)["hash"] != source["hash"]:
                raise InputError(
                    f"the plugin file {source['file']} has changed since {path} was made; "
                    "restore it, or choose another out="
                )
        with writing(path), path.open("ab") as file:
            file.truncate(size)
        return {run.seed for run in runs}
