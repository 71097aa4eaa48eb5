"""Searching at several widths at once, for `sizes=`.

A trial's circuit is that of the largest size. `Space.transfer` gives its counterpart at each
smaller size, with copies of its angles, and one training minimises the mean loss of them all. So
what is scored is exactly what `Result.at_width` later gives.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.family import CircuitFamily, Relative, members
from qas_bench.config.run import RunConfig
from qas_bench.errors import InputError, Unsuitable, describe
from qas_bench.learning.loss import LossFunction
from qas_bench.learning.model import Model
from qas_bench.learning.objectives import Objective
from qas_bench.loop.evaluator import Evaluator, Job, Outcome
from qas_bench.plugins.problem import Problem
from qas_bench.plugins.space import Space
from qas_bench.plugins.task import Baseline, Task, require_objectives
from qas_bench.types import Array, Json


def task_of_width(kind: type[Task], seed: int, options: Mapping[str, Any], qubits: int) -> Task:
    """The task with `task.qubits` set, or `Unsuitable` with the reason why it has no such width."""
    refusal = f"task={kind.name} cannot be set to {qubits} qubits, as sizes= and at_width need"
    if "qubits" not in kind.Options.model_fields:
        raise Unsuitable(f"{refusal}: it has no option task.qubits")
    try:
        task = kind(seed, **{**options, "qubits": qubits})
    except InputError as error:
        raise Unsuitable(f"{refusal}: {error}") from None
    if task.qubits != qubits:
        raise Unsuitable(f"{refusal}: it then has {task.qubits}")
    return task


def space_for(task: Task, like: Space) -> Space:
    """A space with the options of `like` for the task at another width, without a coupling map."""
    return type(like).for_task(task, None, **dict(like.options))


def require_sizable(config: RunConfig, task: Task) -> None:
    """Raise an `InputError` if another setting ties the run to one width."""
    assert config.sizes
    for qubits in (config.task.get("qubits"), task.qubits):
        if qubits not in (None, config.sizes[-1]):
            raise InputError(
                f"sizes={config.sizes} sets the task's width, so drop task.qubits={qubits}. "
                f"qb.load(RUN).at_width({qubits}) then gives the winner on that many qubits"
            )
    if config.backend or config.noise.calibration:
        raise Unsuitable(
            "sizes= cannot be scored on a device, whose layout is for one width. Search in "
            "simulation, and send the winner to the device with `hardware RUN`"
        )
    if config.noise.train:
        raise Unsuitable("sizes= trains without noise, so drop noise.train=true")


class SizedProblem(Problem):
    """A `Problem` that builds each genotype at every size. A strategy sees only the largest.

    Args:
        narrower: The space at each of the smaller sizes.
    """

    def __init__(self, narrower: Sequence[Space], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._narrower = narrower
        genotype = self.space.draw(np.random.default_rng(0))
        try:
            self._relatives(genotype, self.space.build(genotype))
        except Unsuitable as error:
            raise Unsuitable(
                f"sizes= needs a space that can change its width, such as space=motif: {error}"
            ) from None

    def _build(self, text: str) -> Circuit:
        widest = super()._build(text)
        try:
            return CircuitFamily.of(widest, self._relatives(json.loads(text), widest))
        except Exception as error:
            failed = f"{self.space.name} failed at a smaller size: {describe(error)}"
            raise InputError(failed) from error

    def _relatives(self, genotype: Json, widest: Circuit) -> list[Relative]:
        # Each angle is the number of its slot, from 1, which shows where `transfer` copies it to.
        numbers = np.arange(1.0, widest.parameters + 1)
        slots = {0.0: None} | {number: slot for slot, number in enumerate(numbers.tolist())}
        relatives = []
        for space in self._narrower:
            carried, angles = space.transfer(self.space, genotype, numbers[np.newaxis])
            if not slots.keys() >= set(angles[0].tolist()):
                raise Unsuitable(f"{space.name}.transfer makes angles that are not copies or zero")
            sources = [slots[angle] for angle in angles[0].tolist()]
            relatives.append(Relative.of(space.build(carried), sources))
        return relatives


class SizedEvaluator(Evaluator):
    """Trains a family of circuits on its mean loss, and gives it the task's combined score.

    Args:
        tasks: The task at each size, the largest last.
    """

    def __init__(self, tasks: Sequence[Task], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._tasks = {task.qubits: task for task in tasks}
        self._objectives = {task.qubits: require_objectives(task) for task in tasks[:-1]}
        self._objectives[self.task.qubits] = self.objectives
        rows = {tuple(len(o.inputs) for o in each) for each in self._objectives.values()}
        if len(rows) > 1:
            raise Unsuitable("sizes= needs a task that has equally many inputs at every size")
        rng = np.random.default_rng(0)
        if any(objective.fresh(rng) is not objective for objective in self.objectives):
            raise Unsuitable(f"sizes= needs a fixed loss, and that of {self.task.name!r} learns")

    def __call__(self, job: Job) -> Outcome:
        gates = [len(circuit.gates) for circuit, _ in members(job.circuit)]
        return super().__call__(job) | {"gates_by_size": gates}

    def loss_function(self, circuit: Circuit, objective: Objective) -> LossFunction:
        if objective not in self.objectives:  # That of the winner's final training.
            return super().loss_function(circuit, objective)
        part, load = self.objectives.index(objective), super().loss_function
        losses = [
            (load(member, self._objectives[member.qubits][part]), sources)
            for member, sources in members(circuit)
        ]
        return _MeanLoss(objective, losses)

    def score(self, model: Model) -> float:
        scores = {task.qubits: float(task.score(own)) for task, own in self._models(model)}
        return self.task.combined_score(scores)

    def baseline(self) -> Baseline | None:
        """The baseline of the largest size, with its scores at all sizes combined."""
        baselines = [found for task in self._tasks.values() if (found := task.baseline())]
        return self._combined(baselines) if len(baselines) == len(self._tasks) else None

    def score_error(self, score: float, best: float) -> None:
        """None, since a task cannot turn a combined score into an error."""

    def reports_by_size(self, model: Model) -> dict[int, Mapping[str, float]]:
        return {task.qubits: task.report(own) for task, own in self._models(model)}

    def _combined(self, baselines: Sequence[Baseline]) -> Baseline:
        scores = dict(zip(self._tasks, [baseline.score for baseline in baselines], strict=True))
        others = zip(*[baseline.others for baseline in baselines], strict=False)
        return replace(
            baselines[-1],
            score=self.task.combined_score(scores),
            others=[self._combined(same) for same in others],
        )

    def _models(self, model: Model) -> list[tuple[Task, Model]]:
        """The task at each size, with the member of the family `model` that has that size."""
        pairs = []
        for circuit, slots in members(model.circuit):
            member = Model(circuit, model.angles[:, list(slots)], model.executor)
            pairs.append((self._tasks[circuit.qubits], member))
        return pairs


class _MeanLoss(LossFunction):
    """The mean of several losses, each of which reads its angles from the listed slots."""

    def __init__(
        self, objective: Objective, losses: Sequence[tuple[LossFunction, Sequence[int]]]
    ) -> None:
        super().__init__(objective)
        self._losses = [(loss, np.array(sources, dtype=int)) for loss, sources in losses]

    def count(self, evaluations: int) -> None:
        super().count(evaluations * len(self._losses))

    def _value(self, angles: Array, rows: Array) -> float:
        return fmean([loss.value(angles[slots], rows) for loss, slots in self._losses])

    def _value_and_gradient(self, angles: Array, rows: Array) -> tuple[float, Array]:
        total, gradient = 0.0, np.zeros(len(angles))
        for loss, slots in self._losses:
            value, own = loss.value_and_gradient(angles[slots], rows)
            total += value
            gradient += np.bincount(slots, own, len(angles))
        return total / len(self._losses), gradient / len(self._losses)
