"""Searches that look scores up, and so cost only what proposing does.

The scores come from a table or, with `lookup=true`, from a run that has trained the whole space.
Such searches come by the thousand, so each is kept as one line instead of a run folder.
"""

from collections.abc import Callable, Hashable
from functools import cache, partial
from pathlib import Path

from qas_bench.comparison.plan import MAX_CIRCUITS, Pairing
from qas_bench.comparison.queue import PlannedSearch, Store
from qas_bench.comparison.work import SearchContext, SearchProgress, TrainingCache, WorkItem
from qas_bench.config.controls import EXHAUSTIVE_SEARCH
from qas_bench.config.formats import CONFIG
from qas_bench.config.overrides import PLUGIN_SECTIONS, differing
from qas_bench.devices.calibrated import Calibrated
from qas_bench.errors import InputError
from qas_bench.loop.result import Result
from qas_bench.loop.run import RunHooks, continue_run, start
from qas_bench.loop.search import Search
from qas_bench.loop.setup import prepare
from qas_bench.plugins.problem import share_circuits
from qas_bench.plugins.trial import cost
from qas_bench.ranking.runs import (
    Run,
    SettingsByKind,
    Winner,
    improvements,
    read_lookups,
    settings_by_kind,
    within_budget,
)
from qas_bench.storage.comparison import LOOKUPS, TABLES, slug
from qas_bench.storage.files import JsonLinesWriter, writing
from qas_bench.storage.result import Summary
from qas_bench.tables.queries import Queries

SEARCH_CONDITIONS = ("budget", "budget_unit", "starts", "timeout", "objective")
"""The conditions that a table leaves open."""
MAX_SHARED_CIRCUITS = 20_000


class TableSearches(SearchContext):
    """A pairing's searches on a table.

    A search sees one start of each circuit. It is judged by the mean of all starts of the circuit
    that it takes for the best.
    """

    def __init__(self, pairing: Pairing, queries: Queries) -> None:
        super().__init__(pairing, pairing.task, TrainingCache())
        self._queries = queries
        self._labels = pairing.labels
        self._ranked_settings = _settings_by_kind(pairing)
        self._files = pairing.files

    def search(self, seed: int) -> Search:
        """The finished search of `seed`."""
        setup = self.setup(seed)
        share_circuits(setup.problem, self._queries.circuits, MAX_SHARED_CIRCUITS)
        search = Search(setup)
        search.run_here(partial(self._queries.outcome, starts=self._queries.draw_starts(seed)))
        return search

    def run(self, item: WorkItem, report: Callable[[SearchProgress], None] | None) -> Run:
        search, queries = self.search(item.seed), self._queries
        search.require_success()
        setup, trials, unit = search.setup, search.history, search.setup.config.budget_unit
        leaders = improvements(within_budget(trials, setup.config.budget, unit), unit)
        curve = [
            (spent, float(queries.value[queries.row(setup.problem.circuit(trial))]))
            for spent, trial in leaders
        ]
        _, best = leaders[-1]
        circuit = setup.problem.circuit(best)
        tested = queries.test_figures(queries.row(circuit))
        description = setup.space.describe(best.genotype)
        return Run(
            labels=self._labels,
            settings=self._ranked_settings,
            seed=item.seed,
            budget=setup.config.budget,
            unit=unit,
            score=curve[-1][1],
            curve=curve,
            spent=sum(cost(trial, unit) for trial in trials),
            filled=sum(trial.filled for trial in trials),
            strategy_seconds=round(sum(trial.strategy_seconds for trial in trials), 6),
            train_seconds=0,
            metrics=tested | best.metrics,
            reported=list(tested),
            baseline=None,
            winner=Winner(description=description, circuit=circuit.to_json(), angles=[]),
            plugins={role: dict(source) for role, source in self._files.items()},
            optimum=queries.optimum,
            smallest_difference=setup.task.smallest_difference,
        )


class TrainedSpaceSearches(SearchContext):
    """A pairing's searches on a space that has been trained once. Other circuits are trained."""

    def __init__(self, pairing: Pairing, trained: TrainingCache) -> None:
        super().__init__(pairing, pairing.task, trained)
        self._labels = pairing.labels
        self._ranked_settings = _settings_by_kind(pairing)
        self._files = pairing.files
        self._optimum = max(trial.fitness for trial in trained.trials.values())

    def run(self, item: WorkItem, report: Callable[[SearchProgress], None] | None) -> Run:
        result: Result = super().run(item, report)
        summary = Summary.from_json(result.summary)
        return Run.from_summary(
            summary, result.trials, self._labels, self._ranked_settings, self._files, self._optimum
        )


class Lookups(Store):
    """A file `TASK/SPACE/STRATEGY/lookups.jsonl` for each pairing, and the trained spaces."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._seeds: dict[Pairing, set[int]] = {}
        self._places: dict[Pairing, int] = {}
        self._trained: dict[Path, TrainingCache] = {}
        self._queries = cache(Queries)

    def load(self, pairing: Pairing, progress: bool) -> None:
        """Load or train the scores that the searches of `pairing` look up."""
        context: SearchContext
        if pairing.table:
            context = TableSearches(pairing, self._queries(pairing.table))
        else:
            context = TrainedSpaceSearches(pairing, self._trained_space(pairing, progress))
        self._places[pairing] = len(self.resident)
        self.resident = [*self.resident, context]

    def is_missing(self, search: PlannedSearch) -> bool:
        pairing = search.pairing
        if pairing not in self._seeds:
            self._seeds[pairing] = self._stored_seeds(pairing)
        return search.seed not in self._seeds[pairing]

    def group(self, search: PlannedSearch) -> Hashable:
        return search.pairing

    def work_item(self, search: PlannedSearch) -> WorkItem:
        return WorkItem(self._places[search.pairing], search.seed)

    def save(self, search: PlannedSearch, result: Run) -> None:
        path = self._path(search.pairing)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        with JsonLinesWriter(path) as writer:
            writer.append(result.model_dump_json(by_alias=True))

    def _path(self, pairing: Pairing) -> Path:
        return self._out / pairing.labels.folder / LOOKUPS

    def _trained_space(self, pairing: Pairing, progress: bool) -> TrainingCache:
        """Train the circuits of the pairing's space, unless that has been done."""
        labels, config = pairing.labels, pairing.config
        path = self._out / TABLES / slug(labels.task) / slug(labels.space)
        if config.objective:
            path = path.with_name(f"{path.name}.{slug(config.objective)}")
        if path not in self._trained:
            settings = config.to_json() | {
                "strategy": {"name": EXHAUSTIVE_SEARCH, "largest": MAX_CIRCUITS},
                "budget": pairing.table_size,
                "budget_unit": "trials",
                "starts": 0,
                "prune": "auto",
                "halving": None,
                "plugins": [*config.plugins, *pairing.plugins, type(pairing.task)],
            }
            hooks = RunHooks(progress, calibrated=Calibrated)
            if (path / CONFIG).exists():
                grid = continue_run(path, settings, hooks)
            else:
                grid = start(prepare(settings, Calibrated), path, hooks)
            self._trained[path] = TrainingCache()
            self._trained[path].add(grid.trials)
        return self._trained[path]

    def _stored_seeds(self, pairing: Pairing) -> set[int]:
        """The seeds that the pairing's file has. A torn last line is cut off."""
        path = self._path(pairing)
        if not path.exists():
            return set()
        runs, size = read_lookups(path)
        now = _settings_by_kind(pairing).joined
        stored = runs[0].settings.joined if runs else now
        # An option that a plugin has gained since is no change.
        now = {k: v for k, v in now.items() if k in stored or not k.startswith(PLUGIN_SECTIONS)}
        if changed := differing([stored, now]):
            raise InputError(
                f"{path} was made with another {' and '.join(changed)}; "
                "restore the setting, or choose another out="
            )
        for role, source in pairing.files.items():
            if runs and runs[0].plugins.get(role, source)["hash"] != source["hash"]:
                raise InputError(
                    f"the plugin file {source['file']} has changed since {path} was made; "
                    "restore it, or choose another out="
                )
        JsonLinesWriter(path, size).close()
        return {run.seed for run in runs}


def _settings_by_kind(pairing: Pairing) -> SettingsByKind:
    """The settings that are stored with the searches of `pairing`."""
    config = pairing.config
    found = settings_by_kind(config.identity(), config.budget, pairing.task.data_hash)
    if not pairing.table:
        return found._replace(conditions=found.conditions | {"lookup_seed": config.seed})
    # The checksum stands for the space, the task and the training, however later versions spell
    # their options.
    searching = {k: v for k, v in found.conditions.items() if k in SEARCH_CONDITIONS}
    table = {"task.name": pairing.table.path.stem, "table": pairing.table.checksum[:16]}
    return SettingsByKind(found.method, {"space.name": config.space["name"]}, table | searching)
