"""Planning `compare against=tables`: which tables, and which strategies they can answer."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from qas_bench.comparison.lookup import SEARCH_CONDITIONS, TableSearches
from qas_bench.comparison.plan import ComparisonPlan, make_plan
from qas_bench.comparison.settings import CompareConfig, checked, list_pairings
from qas_bench.config.run import Method, Placement
from qas_bench.errors import InputError, Unsuitable, located
from qas_bench.plugins.registry import KINDS, Registry
from qas_bench.ranking.runs import Run
from qas_bench.tables.format import SIZES, ScoreTable, read_table
from qas_bench.tables.queries import Queries, TableEngine
from qas_bench.tables.settings import TRAINING_SETTINGS, search_settings
from qas_bench.tables.shipped import read_published, shipped_tables, table_path

TABLES_SUITE = "tables"
DEFAULT_SEEDS = 100
_FIXED = [key for key in TRAINING_SETTINGS if key != "seed"]
"""The settings that a table brings. In a comparison, `seed` is that of the first search."""
_SETTABLE = {
    *("against", "pairs", "seed", "seeds"),
    *SEARCH_CONDITIONS,
    *Method.model_fields,
    *Placement.model_fields,
}


def table_names(settings: Mapping[str, Any]) -> list[str]:
    """The tables that `pairs=` picks: shipped ones by name, and others by their absolute paths."""
    shipped = shipped_tables()
    given = settings.get("pairs", list(shipped))
    names = given if isinstance(given, list) else str(given).split(",")
    paths = [table_path(name) for name in names]
    if not 0 < len(paths) == len({path.stem.lower() for path in paths}):
        raise InputError("pairs= must name at least one table, and no two whose names are equal")
    return [path.stem if path in shipped.values() else str(path) for path in paths]


def plan_on_tables(
    settings: Mapping[str, Any], registry: Registry, plugins: list[Any]
) -> tuple[CompareConfig, ComparisonPlan]:
    """The config and the plan for nested `settings`. `plugins` are what `plugins=` names."""
    searching = {key: value for key, value in settings.items() if key not in (*_FIXED, "pairs")}
    config = checked({"seeds": DEFAULT_SEEDS} | searching, registry)
    _require_answerable(settings, config)
    training = {key: settings[key] for key in _FIXED if key in settings}
    known = [*plugins, *(plugin for kind in KINDS for plugin in registry.uninstalled(kind))]
    plan = ComparisonPlan()
    for name in table_names(settings):
        table = read_table(table_path(name))
        pair = search_settings(table, training | {"plugins": known})
        seed = pair.pop("seed")
        pair |= {"label": table.path.stem, "budget": settings.get("budget", table.budget)}
        pair |= {"budget_unit": settings.get("budget_unit", "evaluations")}
        found = list_pairings(searching, config.model_copy(update={"pairs": [pair]}), registry)
        on_table = {"seed": seed, "engine": TableEngine.name}
        found = [replace(pairing, settings=pairing.settings | on_table) for pairing in found]
        part = make_plan(found, Registry([*known, TableEngine]), [*known, TableEngine], False)
        _add_if_table_suffices(plan, part, table, config.seed_list[0])
    return config, plan


def published_beside(runs: Sequence[Run]) -> list[Run]:
    """The published searches that share a ranking with `runs`. Without any `runs`, all of them."""
    beside = []
    for name in shipped_tables():
        conditions = [run.settings.conditions for run in runs if run.labels.task == name]
        published = read_published(name) if conditions or not runs else []
        if published and (published[0].settings.conditions in conditions or not runs):
            beside += published
    return beside


def _require_answerable(settings: Mapping[str, Any], config: CompareConfig) -> None:
    if "name" not in settings.get("strategy", {}):
        raise InputError("against= needs the strategy to rank: add strategy=NAME")
    if fixed := settings.keys() - {*_SETTABLE, *_FIXED}:
        raise InputError(f"a table's scores are fixed, so {min(fixed)}= cannot be set")
    if config.objective not in (None, *SIZES):
        raise InputError(f"on a table, objective= must be one of {', '.join(SIZES)}")
    if "budget_unit" in settings and config.budget_unit == "seconds":
        raise InputError("a table stores no times; count trials, evaluations or gates")
    if "budget_unit" in settings and "budget" not in settings:
        raise InputError("a table's own budget is in evaluations, so budget_unit= needs budget=")


def _add_if_table_suffices(
    plan: ComparisonPlan, part: ComparisonPlan, table: ScoreTable, seed: int
) -> None:
    """Add `part` to `plan`, after one search of each strategy has shown what it needs."""
    plan.skipped |= part.skipped
    plan.failed |= part.failed
    queries = Queries(table)
    for pairing in (replace(pairing, table=table) for pairing in part.pairings):
        try:
            if pairing.config.inherit:
                raise Unsuitable("inherit=true needs trained angles, which a table does not keep")
            TableSearches(pairing, queries).search(seed)
        except Unsuitable as error:
            plan.skipped[str(pairing.labels)] = str(error)
        except (Exception, SystemExit) as error:
            plan.failed[str(pairing.labels)] = located(error)
        else:
            plan.pairings.append(pairing)
