"""Setting a search up: `check` validates its settings, and `prepare` makes its plugins.

All bad input is refused here, before anything is trained or written.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.coupling import Coupling, Pair
from qas_bench.circuits.fake_backends import fake_backend
from qas_bench.config.device import DeviceOptions
from qas_bench.config.formats import STORED
from qas_bench.config.options import Options, validated
from qas_bench.config.overrides import PLUGIN_SECTIONS, merged
from qas_bench.config.plugin import call_hook
from qas_bench.config.run import RunConfig
from qas_bench.config.training import TrainOptions
from qas_bench.engines import clock
from qas_bench.engines.auto import AutoEngine
from qas_bench.engines.base import Engine, require_gpu
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.engines.noise.placement import best_coupling
from qas_bench.errors import InputError, Unsuitable
from qas_bench.learning.model import Executor
from qas_bench.loop.evaluator import Evaluator
from qas_bench.loop.noise import CalibratedNoise, read_calibration
from qas_bench.loop.sizes import (
    SizedEvaluator,
    SizedProblem,
    require_sizable,
    space_for,
    task_of_width,
)
from qas_bench.plugins.base import Plugin, former_defaults_of
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.registry import Registry, plugin_files, plugin_list
from qas_bench.plugins.scorer import Scorer
from qas_bench.plugins.space import Space
from qas_bench.plugins.strategy import Strategy
from qas_bench.plugins.task import Task, require_objectives
from qas_bench.storage.folder import PluginFiles

MAX_QUBITS_UNDER_NOISE_TRAINING = 6
"""The width of a task that can choose, under `noise.train`. Each further qubit takes four times as
long to simulate, and halves the shots that an outcome gets."""
_SAMPLES = 16
"""How many random circuits are drawn to see whether a space suits the run."""


@dataclass(frozen=True)
class Setup:
    """The resolved config of a search and the objects that it describes.

    Attributes:
        strategy_seconds: The time that the strategy's `setup` took.
    """

    config: RunConfig
    registry: Registry
    task: Task
    space: Space
    strategy: Strategy
    evaluator: Evaluator
    problem: Problem
    strategy_seconds: float

    @property
    def plugin_files(self) -> PluginFiles:
        """The files of the plugins in use that are not installed."""
        used = {kind: getattr(self, kind) for kind in PLUGIN_SECTIONS}
        metrics = {f"metric.{name}": m for name, m in self.evaluator.scorer.metrics.items()}
        return plugin_files({**used, **metrics, "engine": self.evaluator.engine})


@dataclass(frozen=True)
class CheckedSettings:
    """Settings whose names and options are valid, before any data is loaded.

    Attributes:
        config: With every plugin's options filled in, but not yet the task's training defaults.
        classes: The strategy, space and task, by kind.
        instances: Those of them that were given ready-made.
        suggested: The defaults that the space has brought, which `config` includes.
    """

    config: RunConfig
    registry: Registry
    classes: Mapping[str, Any]
    instances: Mapping[str, Any]
    suggested: Mapping[str, Any] = field(default_factory=dict)

    def options(self, kind: str) -> dict[str, Any]:
        """The options of the strategy, the space or the task."""
        return {key: value for key, value in getattr(self.config, kind).items() if key != "name"}

    def make_task(self, qubits: int | None = None) -> Task:
        """The task, with its data loaded: at the largest of any `sizes`, or on `qubits`."""
        given, kind = self.instances.get("task"), self.classes["task"]
        if qubits is None and self.config.sizes and not given:
            qubits = self.config.sizes[-1]
        if qubits is not None:
            return task_of_width(kind, self.config.seed, self.options("task"), qubits)
        task: Task = given or kind(self.config.seed, **self.options("task"))
        if not isinstance(getattr(task, "qubits", None), int):
            raise InputError(f"the task {task.name!r} must set `qubits`")
        return task

    def make_space(self, task: Task) -> Space:
        """The space, made for `task`."""
        space: Space = self.instances.get("space") or self.classes["space"].for_task(
            task, self.coupling(task), **self.options("space")
        )
        return space

    def with_coupling_of(self, calibration: Calibration, task: Task) -> "CheckedSettings":
        """These settings with a device's coupling, unless they have one or a ready-made space."""
        if self.config.coupling is not None or "space" in self.instances:
            return self
        pairs = _implied_coupling(calibration, task, self.classes["space"], self.options("space"))
        return replace(self, config=self.config.model_copy(update={"coupling": pairs}))

    def coupling(self, task: Task) -> Coupling | None:
        """The run's coupling map on the qubits of `task`, unless all pairs are allowed."""
        described = self.config.coupling
        if described is None or described == "all":
            return None
        return Coupling.of(described, task.qubits)


def check(
    settings: Mapping[str, Any], suggestions: bool = True, calibration: Calibration | None = None
) -> CheckedSettings:
    """Validate nested `settings`, in which a plugin's name may be a class or an instance.

    With `suggestions`, the defaults that the space suggests fill in what `settings` leave open.
    `calibration` is as for `prepare`.
    """
    registry = Registry(plugin_list(settings.get("plugins")))
    if isinstance(engine := settings.get("engine"), type):
        registry.add(engine)
        settings = {**settings, "engine": getattr(engine, "name", None)}
    # A space suggests defaults from valid settings, so any suggestions take a second pass.
    plain = _validate(settings, registry, calibration)
    suggested = _suggested(settings, plain) if suggestions else {}
    if not suggested:
        return plain
    filled = {**suggested, **settings}
    for section in ("space", "task", "train"):
        filled[section] = {**suggested.get(section, {}), **settings.get(section, {})}
    return replace(_validate(filled, registry, calibration), suggested=suggested)


def _suggested(settings: Mapping[str, Any], plain: CheckedSettings) -> Mapping[str, Any]:
    """What the space suggests for a new run, unless the task lacks an option or refuses a value."""
    if "space" in plain.instances or STORED in settings.get("space", {}):
        return {}
    chosen = plain.options("task")
    if "task" not in plain.instances:
        chosen = {key: value for key, value in chosen.items() if key in settings.get("task", {})}
    given = {**settings, "space": plain.options("space"), "task": chosen}
    suggested: Mapping[str, Any] = call_hook(
        plain.classes["space"].suggested_settings, given, default={}
    )
    changes = {key: value for key, value in suggested.get("task", {}).items() if key not in chosen}
    try:
        validated(plain.classes["task"].Options, plain.options("task") | changes)
    except InputError:
        return {}
    return suggested


def _validate(
    settings: Mapping[str, Any], registry: Registry, calibration: Calibration | None
) -> CheckedSettings:
    """Validate the run's own settings, find its plugins, and fill in all their options."""
    config = validated(RunConfig, {**settings, "plugins": registry.files})
    _require_consistent(config)
    registry.get("engine", config.engine)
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
        classes[kind] = plugin = registry.get(kind, name)
        if options.pop(STORED, False):
            options = {**former_defaults_of(plugin), **options}
        elif kind == "task" and (key := plugin.max_qubits_option) and key not in options:
            options |= _qubit_limit(key, config, calibration)
        sections[kind] = {"name": name, **_all_options(plugin, options, kind)}

    config = config.model_copy(update={**sections, "metric": _metric_options(config, registry)})
    return CheckedSettings(config, registry, classes, instances)


def _require_consistent(config: RunConfig) -> None:
    """Raise if two settings contradict each other."""
    if config.budget_unit != "seconds" and config.budget != int(config.budget):
        raise InputError(f"budget={config.budget} must be a whole number of {config.budget_unit}")
    if config.address and config.runner == "local":
        raise InputError("address= names a Ray cluster, so it needs runner=ray")
    uses_account = str(config.noise.calibration).startswith("ibm:")
    if not (config.backend or uses_account) and config.device != DeviceOptions():
        raise InputError("shots= and device.X= need backend=; in simulation, use noise.shots=")


def _metric_options(config: RunConfig, registry: Registry) -> dict[str, dict[str, Any]]:
    """All options of each metric that the run uses in any role."""
    names = [*config.metrics, *config.penalty, *config.limit]
    if config.objective:
        names.append(config.objective)
    options = {}
    for name in [*names, *config.metric]:
        metric = registry.get("metric", name)
        options[name] = _all_options(metric, config.metric.get(name, {}), f"metric.{name}")
    return options


def prepare(
    settings: Mapping[str, Any],
    calibrated: type[CalibratedNoise] | None = None,
    suggestions: bool = True,
    calibration: Calibration | None = None,
) -> Setup:
    """Validate nested `settings`, load the task, and let each plugin accept or decline.

    `calibration` is the one that `noise.calibration` names, if the caller has read it already.
    """
    checked = check(settings, suggestions, calibration)
    task, noise = checked.make_task(), checked.config.noise
    if noise.calibration and noise.simulator != "aer":
        calibration = calibration or read_calibration(noise.calibration)
    if calibration and noise.train:
        checked = checked.with_coupling_of(calibration, task)
    train = merged(task.training(), checked.config.train.model_dump(exclude_unset=True))
    config = checked.config.model_copy(update={"train": validated(TrainOptions, train, "train")})
    engine = _engine(config, checked, task)
    space, coupling = checked.make_space(task), checked.coupling(task)
    if space.qubits != task.qubits:
        raise InputError(f"the space has {space.qubits} qubits and the task {task.qubits}")

    metrics = {name: checked.registry.get("metric", name)(**o) for name, o in config.metric.items()}
    scorer = Scorer(metrics, config.penalty, config.limit, config.objective)

    def executor(circuit: Circuit) -> Executor:
        return evaluator.executor(circuit, "strategy")

    make_problem: Callable[..., Problem] = Problem
    make_evaluator: Callable[..., Evaluator] = Evaluator
    if config.sizes:
        require_sizable(config, task)
        smaller = [checked.make_task(qubits) for qubits in config.sizes[:-1]]
        make_problem = partial(SizedProblem, [space_for(each, space) for each in smaller])
        make_evaluator = partial(SizedEvaluator, [*smaller, task])
    problem = make_problem(
        space, task, config, engine, scorer, coupling, checked.registry, executor
    )
    evaluator = make_evaluator(
        config, task, problem.objectives, engine, scorer, calibrated, calibration
    )
    evaluator.noise.check(task)
    if coupling:
        _require_within_coupling(problem)
    _require_data_in_circuits(problem)
    started = clock.now()
    strategy = checked.classes["strategy"](problem, **checked.options("strategy"))
    seconds = clock.now() - started
    return Setup(config, checked.registry, task, space, strategy, evaluator, problem, seconds)


def _engine(config: RunConfig, checked: CheckedSettings, task: Task) -> Engine:
    """The run's engine, once it has shown that it can take the task with an empty circuit."""
    objective, empty = require_objectives(task)[0], Circuit(task.qubits)
    engine: Engine
    if config.engine == AutoEngine.name:
        limited = not checked.classes["space"].single_circuit
        engine = AutoEngine(config.train.precision, checked.registry.uninstalled("engine"), limited)
        engine.cost(empty, objective.inputs, objective.measurement)
    else:
        engine = checked.registry.get("engine", config.engine)(config.train.precision)
        if engine.gpus is None:  # An engine may keep something of its own under that name.
            engine.gpus = config.gpus
        if not config.address:  # On a cluster it is the workers that need one.
            require_gpu(engine)
        engine.measure(empty, np.empty(0), objective.inputs.take([0]), objective.measurement)
    if config.gpus and config.runner == "local" and not engine.uses_gpu:
        raise InputError(f"gpus={config.gpus:g} needs an engine for CUDA, such as torchquantum")
    return engine


def _qubit_limit(key: str, config: RunConfig, calibration: Calibration | None) -> dict[str, int]:
    """The task's option `key`, set to the qubits that the run's device can take, if it has one."""
    limits = [
        fake_backend(name.removeprefix("fake:")).num_qubits
        for name in (config.coupling, config.backend)
        if isinstance(name, str) and name.startswith("fake:")
    ]
    if config.noise.calibration:
        limits.append(len((calibration or read_calibration(config.noise.calibration)).qubits))
        if config.noise.train:
            limits.append(MAX_QUBITS_UNDER_NOISE_TRAINING)
    return {key: min(limits)} if limits else {}


def _implied_coupling(
    calibration: Calibration, task: Task, space: type[Space], options: dict[str, Any]
) -> list[Pair] | None:
    """The pairs of the device's best qubits for `task`, if the space can keep to them.

    The circuits of any other space are routed with SWAP gates, and pay for those in their scores.
    """
    if task.qubits > len(calibration.qubits):
        return None  # The search is refused later, with the reason.
    pairs, rng = best_coupling(calibration, task.qubits), np.random.default_rng(0)
    coupling = Coupling(task.qubits, tuple(pairs))
    try:
        made = space.for_task(task, coupling, **options)
        circuits = [made.build(made.draw(rng)) for _ in range(_SAMPLES)]
    except InputError:
        return None
    return None if any(map(coupling.violation, circuits)) else pairs


def _require_within_coupling(problem: Problem) -> None:
    """Raise `Unsuitable` if one of some random circuits of the space breaks the coupling map."""
    rng = np.random.default_rng(0)
    for _ in range(_SAMPLES):
        try:
            problem.build(problem.space.draw(rng))
        except Unsuitable:
            raise
        except InputError:
            pass  # A genotype that does not build fails its own trial.


def _require_data_in_circuits(problem: Problem) -> None:
    """Raise `Unsuitable` if the task leaves its data to circuits, and the space's take none."""
    inputs, rng = problem.objectives[0].inputs, np.random.default_rng(0)
    if inputs.features.shape[1] and not inputs.encoding.parameters:
        drawn = (problem.space.draw(rng) for _ in range(_SAMPLES))
        if not any(problem.build(genotype).features for genotype in drawn):
            raise Unsuitable(
                f"the task leaves the encoding to the circuit, and those of {problem.space.name!r} "
                "take no features: use space=reuploading or hierarchical's Qupload, or set "
                "task.encoding=qubit"
            )


def _all_options(plugin: type[Plugin], options: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """All options of `plugin` as JSON, with paths absolute so that a run resumes from anywhere."""
    model: Options = validated(plugin.Options, options, prefix)
    paths = {
        key: str(value.expanduser().absolute()) for key, value in model if isinstance(value, Path)
    }
    return model.model_dump(mode="json") | paths
