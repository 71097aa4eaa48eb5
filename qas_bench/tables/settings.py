"""Validating the settings of a table, and turning them into its recipe."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.commutation import commutation_key
from qas_bench.config.controls import RANDOM_SEARCH
from qas_bench.config.formats import as_stored
from qas_bench.config.options import validated
from qas_bench.config.overrides import merged
from qas_bench.config.run import Placement, RunConfig
from qas_bench.config.tables import TableOptions
from qas_bench.errors import InputError, unknown
from qas_bench.learning.model import Model
from qas_bench.loop.setup import Setup, check, prepare
from qas_bench.ranking.runs import TEST_METRICS
from qas_bench.tables.format import Recipe, ScoreTable

TRAINING_SETTINGS = ("space", "task", "seed", "coupling", "engine", "train")
"""The settings of a search that decide a table's circuits and scores."""
METRIC_SETTINGS = ("metrics", "metric")
CHECKED_GENOTYPES = 32


def prepare_table(settings: Mapping[str, Any]) -> tuple[Setup, Recipe]:
    """Validate the nested `settings` of a table, and load its task."""
    allowed = [*TRAINING_SETTINGS, *METRIC_SETTINGS, *Placement.model_fields]
    own = {key: value for key, value in settings.items() if key not in allowed}
    for key in own.keys() - TableOptions.model_fields.keys():
        if key in RunConfig.model_fields:
            raise InputError(f"{key}= belongs to a search; a table trains every circuit alike")
        raise unknown("option", key, [*allowed, *TableOptions.model_fields])
    options = validated(TableOptions, own)
    shared = {key: value for key, value in settings.items() if key in allowed}
    setup = prepare(shared | {"strategy": {"name": RANDOM_SEARCH}})
    train = setup.config.train
    if train.patience:
        raise InputError("a table stores fixed step counts, so it needs train.patience=null")
    earlier = options.checkpoints
    if earlier is None:
        earlier = [steps for steps in (train.steps // 9, train.steps // 3) if steps]
    if max(earlier, default=0) > train.steps:
        raise InputError(f"checkpoints={earlier} go beyond train.steps={train.steps}")

    config = setup.config.to_json()
    recipe = Recipe(
        settings={key: config[key] for key in (*TRAINING_SETTINGS, *METRIC_SETTINGS)},
        starts=options.starts,
        steps=sorted({*earlier, train.steps}),
        devices=options.devices,
        data_hash=setup.task.data_hash,
        plugins={role: source["hash"] for role, source in setup.plugin_files.items()},
        test_metric=_test_metric(setup),
    )
    return setup, recipe


def prepare_again(stored: Recipe, changes: Mapping[str, Any], path: Path) -> Setup:
    """Set up the table `path` again. Raises if `changes`, its data or plugins would alter it."""
    own = {"starts": stored.starts, "checkpoints": stored.steps[:-1], "devices": stored.devices}
    made_with = as_stored(stored.settings)
    # Options that a plugin has gained since count with the values that they had in effect.
    filled = check(made_with | {"plugins": changes.get("plugins")}).config.to_json()
    then = stored.model_copy(update={"settings": {key: filled[key] for key in stored.settings}})
    setup, now = prepare_table(merged(made_with | own, changes))
    then.require_same(now, path)
    return setup


def search_settings(table: ScoreTable, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a search on `table`. Raises if its space now builds other circuits."""
    setup = prepare_again(table.recipe, changes, table.path)
    genotypes, rows, keys = (table.arrays[name] for name in ("genotype", "row", "key"))
    for place in np.linspace(0, len(rows) - 1, CHECKED_GENOTYPES).astype(int):
        genotype, row = json.loads(genotypes[place].item()), rows[place]
        if row >= 0 and commutation_key(setup.problem.build(genotype)) != int(keys[row]):
            raise InputError(
                f"the space {setup.space.name!r} builds other circuits than when the table "
                f"{table.path} was made"
            )
    config = setup.config.to_json()
    return as_stored({key: config[key] for key in TRAINING_SETTINGS})


def _test_metric(setup: Setup) -> str | None:
    """The figure of the task's report that is measured on test rows, if there is one."""
    task = setup.task
    if task.test_metric:
        return task.test_metric.removeprefix("-")
    empty = Model(Circuit(task.qubits), np.empty((setup.problem.parts, 0)), setup.evaluator.engine)
    main = next(iter(task.report(empty)), None)
    return main if main in TEST_METRICS else None
