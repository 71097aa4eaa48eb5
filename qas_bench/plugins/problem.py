"""A strategy's view of a search: the space, and metered access to the task."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.coupling import Coupling
from qas_bench.config.plugin import call_hook
from qas_bench.config.run import RunConfig
from qas_bench.engines.base import Engine
from qas_bench.engines.fisher import fisher_cost, fisher_information
from qas_bench.errors import InputError, Unsuitable, describe
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.model import Executor, Model
from qas_bench.learning.parameter_shift import extra_gradient_runs, fisher_runs
from qas_bench.plugins.bill import Bill, ChargedExecutor
from qas_bench.plugins.metric import Metric, Subject
from qas_bench.plugins.registry import Registry
from qas_bench.plugins.scorer import Scorer, circuit_rng, structural_rng
from qas_bench.plugins.space import Space
from qas_bench.plugins.task import Task, require_objectives
from qas_bench.plugins.trial import Trial
from qas_bench.types import Array, Json

T = TypeVar("T")
R = TypeVar("R")
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Applies a function to items, and gives the results in order."""

MAX_FISHER_INPUTS = 4
MAX_CACHED_CIRCUITS = 2048
_as_text = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def genotype_hash(genotype: Json) -> str:
    """A hash of the genotype itself, used when it builds no circuit."""
    return hashlib.sha256(json.dumps(genotype).encode()).hexdigest()[:16]


class Problem:
    """Builds circuits for free, and charges the budget for every circuit that it runs.

    Attributes:
        space: The space being searched.
        seed: The run's seed.
        train: The trainer's settings.
        objectives: What the task trains on. A strategy that simulates them itself must `charge`.
        parts: How many objectives the task has, each with a row of angles.
        rows: How many training inputs the first of them has.
        objective: The metric that is the second objective, if there is one.
        objective_sign: 1 if that metric is better high, -1 if low.
        limits: The bound on each limited metric.
        noisy: Whether scores are simulated under noise, which the training loss never is.
        bill: The cost of all that the strategy has run so far.
    """

    def __init__(
        self,
        space: Space,
        task: Task,
        config: RunConfig,
        engine: Engine,
        scorer: Scorer,
        coupling: Coupling | None,
        registry: Registry,
        executor: Callable[[Circuit], Executor],
    ) -> None:
        self.space = space
        self.seed = config.seed
        self.train = config.train
        self.objectives = require_objectives(task)
        self.parts = len(self.objectives)
        self.rows = len(self.objectives[0].inputs)
        self.objective = scorer.objective
        self.objective_sign = scorer.sign(scorer.objective) if scorer.objective else -1
        self.limits = scorer.limits
        self.bill = Bill()
        self._task = task
        self._engine = engine
        self._scorer = scorer
        self._coupling = coupling
        self._registry = registry
        self._executor = executor
        self.noisy = config.noise.active
        self.mapper: Mapper | None = None
        self._built: Callable[[str], Circuit] = lru_cache(MAX_CACHED_CIRCUITS)(self._build)
        call_hook(space.prepare_draws, self.objectives, self.limits, default=None)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the mapper and the cache of circuits, which cannot be pickled."""
        return {**vars(self), "mapper": None, "_built": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _built=lru_cache(MAX_CACHED_CIRCUITS)(self._build))

    def __copy__(self) -> Self:
        """A copy that shares the cache of circuits, and is charged separately."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @property
    def evaluations(self) -> int:
        """The circuit evaluations charged so far."""
        return self.bill.evaluations

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        self.bill = replace(self.bill, evaluations=count)

    @property
    def gates_applied(self) -> int:
        """The gates that the charged evaluations have applied."""
        return self.bill.gates_applied

    @gates_applied.setter
    def gates_applied(self, count: int) -> None:
        self.bill = replace(self.bill, gates_applied=count)

    @property
    def device_runs(self) -> int:
        """The circuit runs that a device would have needed for the charged evaluations."""
        return self.bill.device_runs

    @device_runs.setter
    def device_runs(self, count: int) -> None:
        self.bill = replace(self.bill, device_runs=count)

    def build(self, genotype: Json) -> Circuit:
        """The circuit of `genotype`. Recent ones are cached."""
        return self._built(_as_text(genotype))

    def circuit(self, trial: Trial) -> Circuit:
        """The circuit that `trial` trained, to which its angles belong."""
        return self.build(trial.genotype).without(trial.pruned)

    def identity(self, genotype: Json) -> str:
        """The hash of the genotype's circuit, or of the genotype if it builds none."""
        try:
            return self.build(genotype).hash
        except InputError:
            return genotype_hash(genotype)

    def admits(self, genotype: Json) -> bool:
        """Whether `genotype` builds a circuit within the structural limits."""
        try:
            return self._scorer.admits(self.build(genotype), self.objectives[0], self.seed)
        except InputError:
            return False

    def penalty(self, circuit: Circuit) -> float:
        """What the penalties on structural metrics will take off the score of `circuit`."""
        scorer = self._scorer
        subject = Subject(circuit, self.objectives[0], None, structural_rng(self.seed))
        return -sum(
            scorer.sign(name) * weight * scorer.metrics[name].measure(subject)
            for name, weight in scorer.penalties.items()
            if scorer.metrics[name].structural
        )

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """`[function(item) for item in items]`, on the search's workers if it has any.

        Use it for heavy work within `propose`; quick calls stay in this process. The function and
        the items may be pickled, so it must be pure: return what a call has run, and `charge` that
        afterwards. A budget in seconds is charged the time of all calls, wherever they ran.
        """
        if self.mapper is None:
            return [function(item) for item in items]
        return self.mapper(function, list(items))

    def acceptable_score(self, best: float) -> float | None:
        """The lowest score within the task's tolerance, as `Task.acceptable_score` gives it."""
        return self._task.acceptable_score(best)

    @property
    def target_score(self) -> float | None:
        """The lowest acceptable score if it is known in advance, as with a reference energy.

        It is None if the task has no tolerance, or measures it from the best score found.
        """
        score = self._task.acceptable_score(0.0)
        return score if score == self._task.acceptable_score(1.0) else None

    def cost(self, circuit: Circuit) -> float:
        """The engine's estimate of the work that `circuit` takes, as `Engine.cost` gives it.

        Raises:
            Unsuitable: If the engine would decline the circuit.
        """
        objective = self.objectives[0]
        return self._engine.cost(circuit, objective.inputs, objective.measurement)

    def charge(self, circuit: Circuit, evaluations: int) -> None:
        """Charge the budget for taking `evaluations` states through `circuit`."""
        count = int(evaluations)
        self.bill += Bill(count, count * max(1, len(circuit.gates)), count)

    def loss_function(self, circuit: Circuit, part: int = 0) -> LossFunction:
        """The training loss of `circuit`, for many calls. Each is charged as it is made."""
        objective = self.objectives[part].fresh(np.random.default_rng(self.seed))
        loss = self._engine.loss_function(circuit, objective)
        loss.charge = partial(self.charge, circuit)
        loss.charge_gradients = partial(self._charge_shifts, circuit)
        return loss

    def loss(
        self, circuit: Circuit, angles: Array, rows: Array | None = None, part: int = 0
    ) -> float:
        """The training loss on `rows`; by default on those behind `Trial.loss`."""
        return self.loss_function(circuit, part).value(angles, rows)

    def gradient(
        self, circuit: Circuit, angles: Array, rows: Array | None = None, part: int = 0
    ) -> tuple[float, Array]:
        """As `loss`, with its derivative by each angle, at three times the price."""
        return self.loss_function(circuit, part).value_and_gradient(angles, rows)

    def fisher(self, circuit: Circuit, angles: Array) -> Array:
        """The quantum Fisher information matrix, averaged over up to four training inputs."""
        count = min(self.rows, MAX_FISHER_INPUTS)
        rows = np.linspace(0, self.rows - 1, count).round().astype(int)
        self.charge(circuit, count * fisher_cost(circuit))
        self.bill += Bill(device_runs=count * (fisher_runs(circuit) - fisher_cost(circuit)))
        return fisher_information(circuit, angles, self.objectives[0].inputs.take(rows))

    def score(self, circuit: Circuit, angles: Array) -> float:
        """The task's score at `angles`, simulated under the run's noise, without training.

        Args:
            circuit: What is scored. Every input that the task runs through it is charged.
            angles: An angle for each slot, or a row of them for each objective.

        Returns:
            The score before any penalties.
        """
        rows = np.broadcast_to(angles, (self.parts, circuit.parameters)).copy()
        executor = ChargedExecutor(self._executor(circuit), self.charge)
        return float(self._task.score(Model(circuit, rows, executor)))

    def proxy(self, name: str, /, **options: Any) -> Callable[[Circuit], float]:
        """A function that rates untrained circuits by a metric, and charges for what that runs.

        Args:
            name: The metric, such as `path_count` or `expressibility`.
            **options: The metric's options.

        Returns:
            The function. Higher is better: the value of a metric that is better low is negated.

        Raises:
            InputError: If the metric or one of its options is unknown.
            Unsuitable: If the metric does not state its `evaluations`, or declines the task.
        """
        metric: Metric = self._registry.get("metric", name)(**options)

        def subject(circuit: Circuit) -> Subject:
            noisy = self._executor(circuit).measure if self.noisy else None
            seed = self.seed
            rng = structural_rng(seed) if metric.structural else circuit_rng(seed, circuit, name)
            return Subject(circuit, self.objectives[0], None, rng, noisy)

        def rate(circuit: Circuit) -> float:
            untrained = subject(circuit)
            self.charge(circuit, metric.evaluations(untrained) or 0)
            return metric.measure(untrained) * (1 if metric.higher_is_better else -1)

        if metric.evaluations(subject(Circuit(self.space.qubits))) is None:
            raise Unsuitable(f"the metric {name!r} has no `evaluations`, so it cannot be charged")
        return rate

    def _charge_shifts(self, circuit: Circuit, inputs: int) -> None:
        """Charge the further runs that a device needs for gradients by parameter shift."""
        self.bill += Bill(device_runs=int(inputs) * extra_gradient_runs(circuit))

    def _build(self, text: str) -> Circuit:
        try:
            circuit = self.space.build(json.loads(text))
        except Exception as error:
            raise InputError(f"{self.space.name}.build failed: {describe(error)}") from error
        if not isinstance(circuit, Circuit) or circuit.qubits != self.space.qubits:
            raise InputError(
                f"{self.space.name}.build must return a Circuit on {self.space.qubits} qubits, "
                f"not {circuit!r:.80}"
            )
        if self._coupling and (violation := self._coupling.violation(circuit)):
            raise Unsuitable(
                f"the space {self.space.name!r} does not keep to coupling=: {violation}"
            )
        if circuit.features > (columns := self.objectives[0].inputs.features.shape[1]):
            raise InputError(
                f"the circuit reads {circuit.features} features, the task has {columns}"
            )
        return circuit


def share_circuits(problem: Problem, shared: dict[str, Circuit], limit: int) -> None:
    """Make `problem` use the cache `shared` of problems on one space, and fill it to `limit`."""
    build = problem._built

    def built(text: str) -> Circuit:
        if (circuit := shared.get(text)) is None:
            circuit = build(text)
            if len(shared) < limit:
                shared[text] = circuit
        return circuit

    problem._built = built
