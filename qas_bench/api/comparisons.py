"""Comparing strategies and ranking stored runs. Keywords are the command line's keys."""

import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from qas_bench.comparison.on_tables import (
    TABLES_SUITE,
    plan_on_tables,
    published_beside,
    table_names,
)
from qas_bench.comparison.plan import Pairing, make_plan
from qas_bench.comparison.run import ComparisonRun
from qas_bench.comparison.serialise import as_plain_data, as_saved_settings, command_line
from qas_bench.comparison.settings import checked, list_pairings, on_suite
from qas_bench.comparison.stored_defaults import stored_defaults
from qas_bench.config.options import validated
from qas_bench.config.overrides import gathered
from qas_bench.config.ranking import RankOptions
from qas_bench.config.yaml_text import dump_yaml
from qas_bench.errors import InputError, SearchError, noting, shell_command, unknown
from qas_bench.loop.result import read_result
from qas_bench.loop.stored import relocated
from qas_bench.loop.warm_start import require_unseen_test_rows
from qas_bench.plugins.registry import Registry, plugin_list
from qas_bench.ranking.collect import collect
from qas_bench.ranking.naming import printable
from qas_bench.ranking.runs import Run
from qas_bench.ranking.suites import Suite, read_suite, suite_names
from qas_bench.report.leaderboard import Leaderboard
from qas_bench.runners.cluster import reachable_host
from qas_bench.storage.comparison import REPORT, SETTINGS
from qas_bench.storage.files import make_folder, write_atomically
from qas_bench.storage.folder import LOCK, locked, new_folder


def compare(*, progress: bool = False, **settings: Any) -> Leaderboard:
    """Run several strategies on the same seeds and budget, and rank them.

    Args:
        progress: Whether to show a progress bar.
        **settings: Those of `search`, with lists for `strategy`, `space` and `task`, and `seeds`,
            `pairs`, `lookup`, `ceiling` and `against`. If `out` holds a comparison, its settings
            are the defaults and only the missing searches are run.

    Returns:
        The leaderboard. It names the searches that failed and the pairings that were declined.

    Raises:
        InputError: If a setting is bad, or contradicts the searches that `out` already has.
        SearchError: If no search comes to its end.

    Examples:
        >>> small = {"space": "genes", "task": "iris", "runner": "local", "plots": False}
        >>> board = qb.compare(strategy=["random", "ga"], seeds=2, budget=3, **small)
        >>> sorted(row["strategy"] for row in board.rows)
        ['ga', 'random']
    """
    given, out = _settings_and_folder(settings)
    plugins = plugin_list(given.pop("plugins", None))
    registry = Registry(plugins)
    given = as_plain_data(given, registry)
    if (against := given.get("against")) == TABLES_SUITE:
        if "pairs" in given:
            given["pairs"] = table_names(given)
        config, plan = plan_on_tables(given, registry, plugins)
    else:
        whole = given if against is None else on_suite(given, _suite(against).settings)
        config = checked(whole, registry)
        wanted = list_pairings(whole, config, registry)
        defaults = stored_defaults(out, wanted, registry) if out and not against else {}
        plan = make_plan(wanted, registry, plugins, config.lookup, defaults)
    if not plan.pairings:
        reasons = "".join(f"\n  {k}: {v}" for k, v in (plan.skipped | plan.failed).items())
        raise (SearchError if plan.failed else InputError)(f"nothing can be compared:{reasons}")
    if not config.lookup:
        _require_sound_warm_starts(plan.pairings, config.seed_list)
    if progress:
        for note in dict.fromkeys(n for each in plan.pairings for n in each.task.notes):
            print(f"note: {note}", file=sys.stderr)

    if config.address:
        reachable_host(config.address)

    out = out or new_folder("compare")
    make_folder(out)
    with locked(out):
        comparison = ComparisonRun(out, config, plan, command_line(given, registry.files, out))
        kept = as_saved_settings(given, registry.files, plan.pairings)
        write_atomically(out / SETTINGS, dump_yaml(kept))
        command = shell_command("compare", f"out={out}")
        with noting(f"The finished searches are kept. To continue: {command}"):
            comparison.run(registry.modules, progress)
        found = collect([out])
        if not found.runs:
            name, error = next(iter((found.failed | found.left_out).items()))
            raise SearchError(f"no search came to its end. {name}: {error}")
        found.commands = comparison.commands(len(found.runs) + len(found.left_out))
        ours = {run.labels.strategy for run in found.runs}
        focus = ours.pop() if against and len(ours) == 1 else None
        if against:
            found.join(_published(against, found.runs))
        board = Leaderboard(found, RankOptions(against=config.against, focus=focus))
        if config.plots:
            board.write_report(out / REPORT)
    return board


def leaderboard(*folders: str | PathLike[str], **settings: Any) -> Leaderboard:
    """Rank runs that exist already. This runs none of their plugins' code.

    Args:
        *folders: Run folders, comparisons, or folders that hold some.
        **settings: `target`, the score whose cost is reported; `alpha`, the significance level;
            `smallest_difference`, below which rows tie; `focus`, a strategy to test against each
            of the others; and `against`, a suite of published searches to add.

    Returns:
        The leaderboard. Runs made on unequal terms are in separate rankings.

    Raises:
        InputError: If the folders hold no finished run.

    Examples:
        >>> _ = qb.search(strategy="random", task="iris", budget=2, runner="local", out="runs/a")
        >>> qb.leaderboard("runs").rows[0]["seeds"]
        1
    """
    options = validated(RankOptions, settings)
    if not (folders or options.against) or not all(isinstance(f, str | PathLike) for f in folders):
        raise InputError("name one folder of runs or several, each as an argument of its own")
    found = collect([Path(folder).expanduser() for folder in folders])
    if folders and not found.runs:
        reasons = [f"{name}: {why}" for name, why in (found.left_out | found.failed).items()]
        where = ", ".join(map(str, folders))
        raise InputError("\n  ".join([f"no finished run is in {where}", *map(printable, reasons)]))
    if options.against:
        found.join(_published(options.against, found.runs))
    return Leaderboard(found, options)


def _require_sound_warm_starts(pairings: Sequence[Pairing], seeds: Sequence[int]) -> None:
    """Raise before any search starts if `warm_start=` has seen the test rows of some seed."""
    one_for_each_task = {(each.config.warm_start, each.labels.task): each for each in pairings}
    for (folder, _), pairing in one_for_each_task.items():
        if folder:
            require_unseen_test_rows(read_result(folder), map(pairing.task_at, seeds))


def _published(against: str, runs: Sequence[Run]) -> list[Run]:
    """The published searches that `against=` sets beside `runs`."""
    return published_beside(runs) if against == TABLES_SUITE else _suite(against).runs


def _suite(name: str) -> Suite:
    if name not in suite_names():
        raise unknown("suite", name, [*suite_names(), TABLES_SUITE])
    return read_suite(name)


def _settings_and_folder(settings: Mapping[str, Any]) -> tuple[dict[str, Any], Path | None]:
    """The nested settings and the folder `out`. A comparison stored there gives the defaults."""
    given = gathered(settings)
    named = given.pop("out", None)
    if named is False:
        raise InputError("a comparison needs a folder; name one with out=, or leave out= away")
    if named is None or named is True:
        return given, None
    out = Path(str(named)).expanduser()
    if (out / SETTINGS).is_file():
        if settings.get("config") is None:
            given = relocated(gathered({**settings, "config": out / SETTINGS}), out)
            del given["out"]
    elif out.is_file():
        raise InputError(f"out={out} is a file")
    elif any(entry.name != LOCK and entry.suffix != ".tmp" for entry in out.glob("*")):
        raise InputError(f"{out} is not empty and holds no comparison; choose another out=")
    return given, out
