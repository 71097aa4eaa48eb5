"""From what a user wrote to a search that is ready to run. All bad input is refused here."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qas_bench.config.device import DeviceOptions
from qas_bench.config.options import Options, validated
from qas_bench.config.overrides import PLUGIN_SECTIONS, merged
from qas_bench.config.run import RunConfig
from qas_bench.config.training import TrainOptions
from qas_bench.errors import InputError
from qas_bench.learning.memory import require_memory
from qas_bench.loop.evaluator import CalibratedNoise, Evaluator
from qas_bench.plugins import fixed
from qas_bench.plugins.base import Plugin
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.registry import Registry, plugin_list
from qas_bench.plugins.scorer import Scorer
from qas_bench.plugins.space import Space
from qas_bench.plugins.strategy import Strategy
from qas_bench.plugins.task import Task


@dataclass(frozen=True)
class Setup:
    """The resolved config of a search and the objects that it describes."""

    config: RunConfig
    registry: Registry
    task: Task
    space: Space
    strategy: Strategy
    evaluator: Evaluator
    problem: Problem


@dataclass(frozen=True)
class CheckedSettings:
    """Settings whose names and options are valid, before any data is loaded.

    Attributes:
        config: With every plugin's options filled in, but not yet the task's training defaults.
        classes: The strategy, space and task, by kind.
        instances: Those of them that were given ready-made.
    """

    config: RunConfig
    registry: Registry
    classes: Mapping[str, Any]
    instances: Mapping[str, Any]


def check(settings: Mapping[str, Any]) -> CheckedSettings:
    """Validate nested `settings`, in which a plugin's name may be a class or an instance."""
    registry = Registry(plugin_list(settings.get("plugins")))
    config = validated(RunConfig, {**settings, "plugins": registry.files})
    if config.budget_unit != "seconds" and config.budget != int(config.budget):
        raise InputError(f"budget={config.budget} must be a whole number of {config.budget_unit}")
    if config.address and config.runner == "local":
        raise InputError("address= names a Ray cluster, so it needs runner=ray")
    if not config.backend and config.device != DeviceOptions():
        raise InputError("shots= and device.X= need backend=; in simulation, use noise.shots=")

    classes: dict[str, Any] = {}
    instances, sections = {}, {}
    for kind in PLUGIN_SECTIONS:
        options = dict(getattr(config, kind))
        name = options.pop("name", getattr(RunConfig(), kind)["name"])
        if isinstance(name, Space | Task):
            instances[kind], name, options = name, type(name), dict(name.options)
        if isinstance(name, type):
            registry.add(name)
            name = getattr(name, "name", None)
        special = name == fixed.NAME and kind in fixed.BY_KIND
        classes[kind] = fixed.BY_KIND[kind] if special else registry.get(kind, name)
        sections[kind] = {"name": name, **_filled(classes[kind], options, kind)}

    names = [*config.metrics, *config.penalty, *config.limit, *filter(None, [config.objective])]
    metrics = {
        name: _filled(registry.get("metric", name), config.metric.get(name, {}), f"metric.{name}")
        for name in [*names, *config.metric]
    }
    return CheckedSettings(
        config.model_copy(update={**sections, "metric": metrics}), registry, classes, instances
    )


def prepare(settings: Mapping[str, Any], calibrated: type[CalibratedNoise] | None = None) -> Setup:
    """Validate nested `settings`, load the task, and let each plugin accept or decline."""
    checked = check(settings)
    config = checked.config

    def make(kind: str, *arguments: object) -> Any:
        options = {key: value for key, value in getattr(config, kind).items() if key != "name"}
        return checked.instances.get(kind) or checked.classes[kind](*arguments, **options)

    task: Task = make("task", config.seed)
    if not isinstance(getattr(task, "qubits", None), int):
        raise InputError(f"the task {task.name!r} must set `qubits`")
    require_memory(task.qubits)
    train = merged(task.training(), config.train.model_dump(exclude_unset=True))
    config = config.model_copy(update={"train": validated(TrainOptions, train, "train")})
    space: Space = make("space", task.qubits, task.reads)
    if space.qubits != task.qubits:
        raise InputError(f"the space has {space.qubits} qubits and the task {task.qubits}")

    metrics = {name: checked.registry.get("metric", name)(**o) for name, o in config.metric.items()}
    scorer = Scorer(metrics, config.penalty, config.limit, config.objective)
    evaluator = Evaluator(config, task, scorer, calibrated)
    if config.noise.calibration:
        assert calibrated, "the caller must provide the simulator of a device"
        calibrated(config.noise, np.random.default_rng(0)).check(task)
    problem = Problem(space, config, evaluator.objectives, evaluator.engine, scorer)
    return Setup(
        config, checked.registry, task, space, make("strategy", problem), evaluator, problem
    )


def _filled(plugin: type[Plugin], options: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """All options of `plugin` as JSON, with paths absolute so that a run resumes from anywhere."""
    model: Options = validated(plugin.Options, options, prefix)
    paths = {
        key: str(value.expanduser().absolute()) for key, value in model if isinstance(value, Path)
    }
    return model.model_dump(mode="json") | paths
