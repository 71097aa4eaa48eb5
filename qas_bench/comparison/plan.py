"""Setting up every pairing once, so that bad input is refused before any search starts."""

import json
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qas_bench.comparison.settings import PairingSettings
from qas_bench.config.overrides import PLUGIN_SECTIONS, merged
from qas_bench.config.run import STRATEGY_AIDS, RunConfig
from qas_bench.devices.calibrated import Calibrated
from qas_bench.errors import InputError, Unsuitable, located
from qas_bench.loop.setup import Setup, check, prepare
from qas_bench.plugins.registry import Registry
from qas_bench.plugins.task import Task
from qas_bench.storage.comparison import Labels
from qas_bench.storage.folder import PluginFiles
from qas_bench.tables.format import ScoreTable

logger = logging.getLogger(__name__)

MAX_CIRCUITS = 100_000
"""The largest space that table lookup trains."""


@dataclass(frozen=True, eq=False)
class Pairing:
    """One strategy on one space for one task, set up and accepted by its plugins.

    Attributes:
        config: The resolved config of its searches, but for their seeds.
        task: Its task at the comparison's `seed`.
        plugins: The classes of the strategy, the space, the metrics and uninstalled engines.
        files: The plugin files that it uses.
        uses_gpu: Whether its engine uses a GPU.
        table_size: The genotypes in its space, if it is searched by table lookup.
        table: The table that its searches ask instead of training, if there is one.
    """

    labels: Labels
    config: RunConfig
    task: Task
    plugins: tuple[type, ...]
    files: PluginFiles
    uses_gpu: bool
    table_size: int | None
    table: ScoreTable | None = None

    @cached_property
    def training_key(self) -> str:
        """A key that is equal for pairings which, at one seed, train a circuit alike."""
        settings = self.config.identity()
        ignored = ("strategy", *STRATEGY_AIDS)
        return json.dumps({key: settings[key] for key in settings if key not in ignored})

    def at(self, seed: int) -> RunConfig:
        """The config of one of its searches."""
        return self.config.model_copy(update={"seed": seed})

    def task_at(self, seed: int) -> Task:
        """Its task, split by `seed`."""
        if seed == self.task.seed:
            return self.task
        task = type(self.task)(seed, **dict(self.task.options))
        if task.data_hash != self.task.data_hash:
            raise InputError("the task's data has changed since the comparison was set up")
        return task


@dataclass
class ComparisonPlan:
    """The pairings to run, and the reason for each that was declined or failed to set up."""

    pairings: list[Pairing] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)


def make_plan(
    pairings: Iterable[PairingSettings],
    registry: Registry,
    given: list[Any],
    lookup: bool,
    defaults: Mapping[Labels, Mapping[str, Any]] | None = None,
) -> ComparisonPlan:
    """Set up each of `pairings`.

    `given` are the files and classes that `plugins=` names. `defaults` take the place of today's.
    """
    plan = ComparisonPlan()
    tasks: dict[str, Task] = {}
    complete: dict[Labels, dict[str, Any]] = {}
    for pairing in pairings:
        classes = [registry.get(kind, pairing.settings[kind]["name"]) for kind in PLUGIN_SECTIONS]
        added = {"plugins": [*given, *classes], "plots": False}
        complete[pairing.labels] = pairing.settings | added
    disputed = _disputed_tasks(complete)
    for labels, chosen in complete.items():
        settings = merged((defaults or {}).get(labels, {}), chosen)
        try:
            setup = _set_up(settings, tasks, suggestions=labels.task not in disputed)
            size = _table_size(setup) if lookup else None
        except Unsuitable as error:
            plan.skipped[str(labels)] = str(error)
        except InputError as error:
            raise InputError(f"{labels}: {error}") from None
        except Exception as error:
            plan.failed[str(labels)] = located(error)
        else:
            used = setup.strategy, setup.space, *setup.evaluator.scorer.metrics.values()
            plugins = (*map(type, used), *registry.uninstalled("engine"))
            files, gpu = setup.plugin_files, setup.evaluator.engine.uses_gpu
            plan.pairings.append(
                Pairing(labels, setup.config, setup.task, plugins, files, gpu, size)
            )
    return plan


def _disputed_tasks(pairings: Mapping[Labels, dict[str, Any]]) -> set[str]:
    """The labels of the tasks for which the spaces suggest different defaults.

    No suggestion is followed there, since spaces must be ranked on the same problem.
    """
    one_for_each_pair = {(labels.task, labels.space): each for labels, each in pairings.items()}
    first: dict[str, Mapping[str, Any]] = {}
    disputed = set()
    for (task, _), settings in one_for_each_pair.items():
        with suppress(Exception):  # Setting the pairing up will report it.
            suggested = check(settings).suggested
            if first.setdefault(task, suggested) != suggested:
                disputed.add(task)
    for task in sorted(disputed):
        logger.warning(
            "the spaces suggest different defaults for %s, so all are ranked on the task's own. "
            "To let each have its way, list them in pairs= with a label each",
            task,
        )
    return disputed


def _set_up(settings: dict[str, Any], tasks: dict[str, Task], suggestions: bool) -> Setup:
    """As `prepare`, but a task that is in `tasks` does not load its data again."""
    checked = check(settings, suggestions)
    config = checked.config
    if config.backend or config.device.dry_run:
        raise InputError(
            "`compare` sends nothing to a device. Simulate one with noise.*, or make the searches "
            "with `run backend=...` and rank them with `leaderboard`"
        )
    if (key := json.dumps([config.task, config.sizes])) not in tasks:
        tasks[key] = checked.make_task()
    return prepare(settings | {"task": {"name": tasks[key]}}, Calibrated, suggestions)


def _table_size(setup: Setup) -> int:
    size = setup.space.size(MAX_CIRCUITS)
    if size is None:
        raise Unsuitable(
            f"lookup cannot train all of the space {setup.space.name!r}: it has more than "
            f"{MAX_CIRCUITS:,} genotypes. Narrow it with its options"
        )
    return size
