"""Searches that look scores up, and so cost only what proposing does.

The scores come from a table or, with `lookup=true`, from a run that has trained the whole space.
Such searches come by the thousand, so each is kept as one line instead of a run folder.
"""

from collections.abc import Callable, Hashable
from functools import cache, partial
from pathlib import Path

from qas_bench.comparison.plan import MOST_CIRCUITS, Entrant
from qas_bench.comparison.queue import Cell, Store
from qas_bench.comparison.work import SearchContext, SearchProgress, Trained, WorkItem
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
from qas_bench.storage.comparison import LOOKUPS, TABLES, slug
from qas_bench.storage.files import JsonLinesWriter, writing
from qas_bench.storage.result import Summary
from qas_bench.storage.summaries import Run, Terms, Winner, read_lookups, terms, within_budget
from qas_bench.tables.queries import Queries

SEARCH_CONDITIONS = ("budget", "budget_unit", "starts", "timeout", "objective")
"""The conditions that a table leaves open."""
MAX_SHARED_CIRCUITS = 20_000


class TableSearches(SearchContext):
    """An entrant's searches on a table. A search sees one start of each circuit, and is judged by
    the mean of all starts of the circuit that it takes for the best."""

    def __init__(self, entrant: Entrant, queries: Queries) -> None:
        super().__init__(entrant, entrant.task, Trained())
        self._queries = queries
        self._labels, self._terms, self._files = entrant.labels, _terms(entrant), entrant.files

    def search(self, seed: int) -> Search:
        """The finished search of `seed`."""
        setup = self.setup(seed)
        share_circuits(setup.problem, self._queries.circuits, MAX_SHARED_CIRCUITS)
        search = Search(setup)
        search.run_here(partial(self._queries.outcome, starts=self._queries.draw_starts(seed)))
        return search

    def run(self, item: WorkItem, report: Callable[[SearchProgress], None] | None) -> Run:
        search, queries = self.search(item.seed), self._queries
        setup, trials, best = search.setup, search.history, search.best()
        curve, spent, seen = [], 0.0, float("-inf")
        for trial in within_budget(trials, setup.config.budget, setup.config.budget_unit):
            spent += cost(trial, setup.config.budget_unit)
            if trial.fitness > seen:
                row, seen = queries.row(setup.problem.circuit(trial)), trial.fitness
                best = trial
                curve.append((spent, float(queries.value[row])))
        tested, circuit = queries.test_figures(row), setup.problem.circuit(best)
        description = setup.space.describe(best.genotype)
        return Run(
            labels=self._labels,
            terms=self._terms,
            seed=item.seed,
            budget=setup.config.budget,
            unit=setup.config.budget_unit,
            score=curve[-1][1],
            curve=curve,
            spent=sum(cost(trial, setup.config.budget_unit) for trial in trials),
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
    """An entrant's searches on a space that has been trained once. What is not there is trained."""

    def __init__(self, entrant: Entrant, trained: Trained) -> None:
        super().__init__(entrant, entrant.task, trained)
        self._labels, self._terms, self._files = entrant.labels, _terms(entrant), entrant.files
        self._optimum = max(trial.fitness for trial in trained.values())

    def run(self, item: WorkItem, report: Callable[[SearchProgress], None] | None) -> Run:
        result: Result = super().run(item, report)
        summary = Summary.from_json(result.summary)
        return Run.of(summary, result.trials, self._labels, self._terms, self._files, self._optimum)


class Lookups(Store):
    """A file `TASK/SPACE/STRATEGY/lookups.jsonl` for each entrant, and the trained spaces."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._seeds: dict[Entrant, set[int]] = {}
        self._places: dict[Entrant, int] = {}
        self._trained: dict[Path, Trained] = {}
        self._queries = cache(Queries)

    def load(self, entrant: Entrant, progress: bool) -> None:
        """Get the scores ready that `entrant` looks up."""
        context: SearchContext
        if entrant.table:
            context = TableSearches(entrant, self._queries(entrant.table))
        else:
            context = TrainedSpaceSearches(entrant, self._trained_space(entrant, progress))
        self._places[entrant] = len(self.resident)
        self.resident = [*self.resident, context]

    def is_missing(self, cell: Cell) -> bool:
        entrant = cell.entrant
        if entrant not in self._seeds:
            self._seeds[entrant] = self._stored_seeds(entrant)
        return cell.seed not in self._seeds[entrant]

    def group(self, cell: Cell) -> Hashable:
        return cell.entrant

    def work_item(self, cell: Cell) -> WorkItem:
        return WorkItem(self._places[cell.entrant], cell.seed)

    def save(self, cell: Cell, result: Run) -> None:
        path = self._path(cell.entrant)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        with JsonLinesWriter(path) as writer:
            writer.append(result.model_dump_json())

    def _path(self, entrant: Entrant) -> Path:
        return self._out / entrant.labels.folder / LOOKUPS

    def _trained_space(self, entrant: Entrant, progress: bool) -> Trained:
        """Train the circuits of the entrant's space, unless that has been done."""
        labels, config = entrant.labels, entrant.config
        path = self._out / TABLES / slug(labels.task) / slug(labels.space)
        if config.objective:
            path = path.with_name(f"{path.name}.{slug(config.objective)}")
        if path not in self._trained:
            settings = config.to_json() | {
                "strategy": {"name": "grid", "largest": MOST_CIRCUITS},
                "budget": entrant.table_size,
                "budget_unit": "trials",
                "starts": 0,
                "prune": "auto",
                "halving": None,
                "plugins": [*config.plugins, *entrant.plugins, type(entrant.task)],
            }
            hooks = RunHooks(progress, calibrated=Calibrated)
            if (path / CONFIG).exists():
                grid = continue_run(path, settings, hooks)
            else:
                grid = start(prepare(settings, Calibrated), path, hooks)
            self._trained[path] = Trained()
            self._trained[path].add(grid.trials)
        return self._trained[path]

    def _stored_seeds(self, entrant: Entrant) -> set[int]:
        """The seeds that the entrant's file has. A torn last line is cut off."""
        path = self._path(entrant)
        if not path.exists():
            return set()
        runs, size = read_lookups(path)
        now = _terms(entrant).joined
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
        JsonLinesWriter(path, size).close()
        return {run.seed for run in runs}


def _terms(entrant: Entrant) -> Terms:
    config = entrant.config
    found = terms(config.identity(), config.budget, entrant.task.data_hash)
    if not entrant.table:
        return found._replace(conditions=found.conditions | {"lookup_seed": config.seed})
    # The checksum stands for the space, the task and the training, however later versions spell
    # their options.
    searching = {k: v for k, v in found.conditions.items() if k in SEARCH_CONDITIONS}
    table = {"task.name": entrant.table.path.stem, "table": entrant.table.checksum[:16]}
    return Terms(found.method, {"space.name": config.space["name"]}, table | searching)
